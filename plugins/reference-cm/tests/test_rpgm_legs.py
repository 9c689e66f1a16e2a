"""rpgm-im against its definition."""

import numpy as np
import pytest
from scipy import stats

import mo3core
from mo3core.testing import conformance_tests, limit_breaches
from support import run, scenario

RARE = 1e-3  # the tests are seeded; a right model fails one seed in a thousand
RULE = {"use": "rpgm-im", "group_size": 4, "distance": 10, "speed": [1, 3], "pause": [5, 20]}

test_conformance = conformance_tests("rpgm-im")


def widths(position):
    groups = position.reshape(len(position), -1, 4, 3)
    return np.linalg.norm(groups[:, :, None] - groups[:, :, :, None], axis=-1).max(axis=(2, 3))


@pytest.mark.parametrize("z", [None, 100])
def test_members_go_and_pause_together_on_straight_legs(z):
    trace = run(RULE, nodes=12, size=200, z=z, duration=1500, dt=0.5)
    moves = np.diff(trace.position, axis=0) / 0.5
    speed = np.linalg.norm(moves, axis=-1)
    goes = speed > 1e-6
    assert (goes.reshape(-1, 3, 4) == goes[:, ::4, None]).all()
    assert (goes[:, 0] != goes[:, 4]).any()
    assert np.abs(np.diff(moves, axis=0))[goes[1:] & goes[:-1]].max() < 1e-6
    assert 0.95 < speed[goes].min() < speed.max() <= 3 + 1e-9
    assert 15 < widths(trace.position).max() <= 20
    assert not trace.rebounded.any()
    pauses = np.diff(np.flatnonzero(np.diff(goes[:, 0])))[::2] * 0.5
    assert 5 <= pauses.min() < pauses.max() <= 20


def test_points_and_places_are_uniform():
    """With groups of 400, the mean of a pausing group is its point, to some 0.2 m."""
    rule = RULE | {"speed": [1, 300], "pause": 3, "group_size": 400}
    trace = run(rule, nodes=400, duration=1500, dt=1)
    stands = np.abs(np.diff(trace.position, axis=0)).max(axis=(1, 2)) < 1e-6
    places = trace.position[1:-1][stands[1:] & ~stands[:-1]][..., :2]
    points = places.mean(axis=1)
    assert stats.kstest((points.ravel() - 10) / 80, "uniform").pvalue > RARE
    distances = np.linalg.norm(places - points[:, None], axis=-1)
    assert np.quantile(distances, [0.25, 0.5, 0.75]) == pytest.approx([2.5, 5, 7.5], abs=0.15)


def test_with_one_speed_a_group_keeps_its_shape():
    trace = run(RULE | {"speed": 2, "pause": 0}, nodes=4, duration=300)
    assert np.ptp(trace.position - trace.position[:, :1], axis=0).max() < 1e-6
    assert np.median(trace.speed) == pytest.approx(2, rel=0.01)


def test_under_bounds_and_among_obstacles_groups_keep_together():
    walls = [{"shape": "rectangle", "center": [100, 100], "size": [40, 40]}]
    rules = RULE, "navigate-oa", "guard-oa", "bounds-ub"
    trace = run(*rules, nodes=12, size=200, duration=1500, obstacles=walls)
    assert limit_breaches(trace) == []
    assert np.quantile(widths(trace.position), 0.9) < 20


def test_members_that_start_apart_or_come_late_find_their_group():
    nodes = [
        {"name": "a", "count": 2, "positions": [[0, 0], [199, 199]]},
        {"name": "b", "count": 2, "present": [[300, 900]]},
    ]
    trace = run(RULE, "bounds-ub", nodes=nodes, size=200, duration=900)
    assert widths(trace.position[-2000:-1]).max() < 21


def test_a_change_of_limits_leaves_the_groups_on_their_way():
    setting = scenario(RULE, "bounds-ub", nodes=8, size=200, duration=400)
    events = [{"at": 150, "set": {"limits.max_acceleration": 4}}]
    usual, changed = (mo3core.simulate(x) for x in (setting, setting.replace({"events": events})))
    assert np.abs(usual.position - changed.position).max() < 3
