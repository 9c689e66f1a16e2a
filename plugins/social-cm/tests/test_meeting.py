import pickle

import numpy as np
import pytest

import mo3core
from mo3_analysis import measure
from mo3core.testing import conformance_tests, limit_breaches
from support import angle_between, example, run

test_conformance = conformance_tests("meeting-cm")
WALK = {"use": "random-waypoint-im", "speed": [1, 1.4]}
LIMITS = {"max_speed": 1.8, "max_acceleration": 1.5, "max_turn_rate": 3}


def meeting(**keys):
    return {"use": "meeting-cm", **keys}


@pytest.fixture(scope="module")
def square():
    return example("meetings", sample_period=0.1)


@pytest.mark.parametrize("dt", [0.05, 0.5])
def test_each_meeting_has_one_chance(dt):
    """600 pairs pass each other once."""
    starts = [[x, 20 * row + side] for row in range(600) for x, side in [(10, 1), (30, 2)]]
    nodes = {"positions": starts, "speeds": 1, "headings": [0, np.pi] * 600}
    area = {"x": [-100, 100], "y": [0, 12_000]}
    trace = run(meeting(join_probability=0.3), nodes=nodes, area=area, dt=dt, duration=20)
    assert (trace.company[-1] > 0).mean() == pytest.approx(0.3, abs=0.05)
    met = 10 - np.sqrt(5**2 - 1) / 2
    assert met + dt < trace.time[trace.company.any(axis=1).argmax()] < met + 2 * dt


def test_a_pair_parts_after_its_time_and_does_not_join_again_on_the_spot():
    rule = meeting(join_probability=1, together_time=30)
    nodes = {"positions": [[50, 50], [52, 50]]}
    trace = run(WALK, rule, "bounds-ub", nodes=nodes, limits=LIMITS, duration=45)
    assert trace.time[trace.company[:, 1] > 0][[0, -1]] == pytest.approx([0.1, 30])
    apart = np.linalg.norm(trace.position[:, 0] - trace.position[:, 1], axis=1)
    assert np.median(apart[100:300]) == pytest.approx(0.8, abs=0.05)
    assert apart[-1] > 5


def test_nobody_meets_through_a_wall():
    wall = {"shape": "rectangle", "center": [51, 50], "size": [0.2, 20]}
    nodes = {"positions": [[50, 50], [52, 50], [49, 50]], "speeds": 0}
    trace = run(meeting(join_probability=1), nodes=nodes, obstacles=[wall], duration=1)
    assert trace.company[-1].tolist() == [1, 0, 1]


def test_a_group_ends_when_its_leader_vanishes():
    sets = [{"positions": [[50, 50]], "present": [0, 5]}, {"positions": [[52, 50]]}]
    trace = run(WALK, meeting(join_probability=1), "bounds-ub", nodes=sets, duration=8)
    assert trace.groups(np.array([4.0, 6.0])).tolist() == [[0, 0], [-1, -1]]


def test_companions_walk_abreast_and_in_groups_of_up_to_four(square):
    sizes = [np.bincount(row)[1:].max(initial=1) for row in square.company]
    assert max(sizes) == 4
    sample, node = np.nonzero((square.company > 0) & (square.company != np.arange(24) + 1))
    leader = square.company[sample, node] - 1
    is_pair = (square.company[sample] == leader[:, None] + 1).sum(axis=1) == 2
    walks = is_pair & (square.speed[sample, leader] > 0.5)
    x, y, _ = (square.position[sample, node] - square.position[sample, leader])[walks].T
    bearing = angle_between(np.arctan2(y, x), square.heading[sample, leader][walks])
    assert ((abs(bearing - np.pi / 2) < 0.5) & (np.hypot(x, y) < 1.5)).mean() > 0.75
    assert limit_breaches(square) == []


def test_the_groups_reach_every_form_of_the_trace(square, tmp_path):
    rows = np.arange(0, square.sample_count, 97)
    same = (square.company[rows, :, None] == square.company[rows, None]).argmax(axis=2)
    expected = np.where(square.company[rows] > 0, same, -1)
    assert len(np.unique(expected, axis=0)) > 20
    forms = [square, pickle.loads(pickle.dumps(square))]
    for name in ("a.npz", "a.csv"):
        mo3core.save_trace(square, tmp_path / name)
        forms.append(mo3core.load_trace(tmp_path / name))
    for trace in forms:
        assert np.array_equal(trace.groups(square.time[rows]), expected)
    assert np.array_equal(square.between(97).groups(square.time[rows[10:]] - 97), expected[10:])
    assert measure(square, ["mean_group_distance"])["mean_group_distance"] < 2


def test_new_keys_leave_groups_together():
    events = [{"at": 5, "set": {"rules.1.join_probability": 0, "rules.1.max_group_size": 2}}]
    nodes = {"positions": [[50, 50], [52, 50], [60, 50]], "speeds": [0, 0, 2], "headings": np.pi}
    trace = run(
        "bounds-ub",
        meeting(join_probability=1),
        "bounds-ub",
        nodes=nodes,
        duration=8,
        events=events,
    )
    assert trace.company[[45, 70]].tolist() == [[1, 1, 1], [1, 1, 0]]
