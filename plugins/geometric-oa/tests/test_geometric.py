import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core.geometry import ObstacleIndex
from mo3core.testing import conformance_tests
from support import angle_between, run, saved_as_people_do, scenario, shared


def rectangle(x, y, width, height):
    return {"shape": "rectangle", "center": [x, y], "size": [width, height]}


def ellipse(x, y, *semi_axes):
    return {"shape": "ellipse", "center": [x, y], "semi_axes": list(semi_axes)}


def steered(obstacles, heading, at=(50, 50), margin=0.1, trigger=30, **keys):
    rule = {"use": "geometric-oa", "margin": margin, "trigger_distance": trigger}
    node = {"positions": [at], "headings": heading, "speeds": 0}
    return run(rule, nodes=node, obstacles=obstacles, **keys).heading[1, 0]


BINS = 7200


def forbidden_turns(obstacles, point, heading, trigger):
    """Which of BINS turns from the heading hit a near obstacle, by points along its edge."""
    forbidden = np.zeros(BINS, bool)
    for obstacle in obstacles:
        ring = np.exp(1j * np.linspace(0, math.tau, 8001))
        if obstacle.shape == "rectangle":
            ring /= np.maximum(abs(ring.real), abs(ring.imag))
        middle = complex(*obstacle.center) - complex(*point[:2])
        rays = middle + ring.real * obstacle.half_size[0] + 1j * ring.imag * obstacle.half_size[1]
        if abs(rays).min() < trigger:
            turns = (np.angle(rays / middle) + np.angle(middle) - heading) / math.tau * BINS
            forbidden[np.arange(math.ceil(turns.min()), math.floor(turns.max()) + 1) % BINS] = True
    return forbidden


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_it_matches_a_search_over_directions(seed, count):
    random = np.random.default_rng(seed)
    shapes = [
        random.choice([rectangle, ellipse])(*random.uniform(20, 80, 2), *random.uniform(1, 15, 2))
        for _ in range(count)
    ]
    rule = {"use": "geometric-oa", "margin": 0, "trigger_distance": 25}
    trace = run(rule, nodes=10, obstacles=shapes, seed=seed, boundary="open")
    for point, was, asked in zip(trace.position[0], *trace.heading, strict=True):
        forbidden = forbidden_turns(trace.obstacles, point, was, 25)
        turns = np.flatnonzero(~forbidden) * math.tau / BINS
        if len(turns):
            # Two bins of slack; a gap narrower than a bin may be nearer than any found here.
            assert angle_between(asked, was) <= angle_between(turns, 0).min() + 2e-3
            place = round((asked - was) / math.tau * BINS)
            beside = forbidden[np.arange(place - 1, place + 2) % BINS]
            assert not beside.all() or angle_between(asked, was) < angle_between(turns, 0).min()
            assert forbidden[0] or angle_between(asked, was) < 2e-3


def test_it_turns_the_short_way_with_its_margin_also_across_pi():
    assert steered([rectangle(65, 50, 10, 20)], 0.2) == pytest.approx(math.pi / 4 + 0.1)
    assert steered([rectangle(35, 50, 10, 20)], -3) == pytest.approx(-0.75 * math.pi + 0.1)
    assert steered([ellipse(60, 50, 5, 5)], -0.1) == pytest.approx(-math.pi / 6 - 0.1)


def test_a_long_ellipse_is_seen_by_its_true_distance():
    assert steered([ellipse(20, 53, 40, 1)], math.pi / 2, trigger=3) != math.pi / 2
    assert steered([ellipse(20, 53, 40, 1)], math.pi / 2, trigger=2) == math.pi / 2


def test_a_narrow_gap_is_taken_in_the_middle():
    gate = [rectangle(60, 55.5, 1, 10), rectangle(60, 44.5, 1, 10)]
    assert steered(gate, 0.1, margin=0.3) == pytest.approx(0, abs=1e-9)


def test_obstacles_that_touch_leave_no_gap():
    wall = [rectangle(60, 55, 1, 10), rectangle(60, 45, 1, 10)]
    assert steered(wall, 0.01) == pytest.approx(math.atan2(10, 9.5) + 0.1)


def test_hemmed_in_it_takes_the_longest_run():
    room = [rectangle(48, 55, 2, 30), rectangle(71, 55, 2, 30)]
    room += [rectangle(60, 48, 30, 2), rectangle(60, 61, 30, 2)]
    assert steered(room, 3) == pytest.approx(math.atan2(10, 20), abs=math.tau / 128)


def test_obstacles_are_seen_across_a_wrapping_edge():
    turned = steered([rectangle(10, 50, 10, 20)], 0.2, at=(95, 50), boundary="wrap")
    assert turned == pytest.approx(math.pi / 4 + 0.1)


@pytest.mark.parametrize(
    ("obstacles", "expected"),
    [
        ([rectangle(60, 52, 40, 6)], -math.pi / 2),
        ([ellipse(50, 45, 9, 6)], math.pi / 2),
        ([rectangle(60, 52, 40, 6), rectangle(60, 40, 40, 19)], math.pi / 2),
        ([rectangle(50, 50, 4, 40), rectangle(70, 50, 37, 40)], math.pi),
    ],
)
def test_inside_it_takes_the_nearest_way_out(obstacles, expected):
    """The node drives in from the north before the rule's second turn comes."""
    node = {"positions": [[50, 90]], "headings": "-pi/2", "speeds": 4}
    rule = {"use": "geometric-oa", "period": 10, "trigger_distance": 15}
    trace = run(rule, nodes=node, obstacles=obstacles, duration=10.1)
    assert ObstacleIndex(trace.obstacles, trace.area, 0).containing(trace.position[-2]) >= 0
    assert angle_between(trace.heading[-1, 0], expected) < 1e-6


def test_on_an_edge_it_does_not_head_in():
    assert steered([rectangle(55, 50, 10, 10)], 0.3) == pytest.approx(math.pi)
    assert steered([rectangle(55, 50, 10, 10)], 2) == 2


LIST = "% two\nObstacle 1 20 20 15.5 15\nObstacle 2 70 70 3 4\n"
FILES = saved_as_people_do(LIST) | {
    "spreadsheet": b"Obstacle list\nOBSTACLE;1;20;20;15,5;15\nobstacle\t2\t70\t70\t3\t4\n"
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_an_obstacle_file_as_people_save_it(tmp_path, content):
    (tmp_path / "o.txt").write_bytes(content)
    read = scenario(obstacles=[{"file": tmp_path / "o.txt"}]).obstacles
    assert (
        read == scenario(obstacles=[rectangle(20, 20, 15.5, 15), ellipse(70, 70, 3, 4)]).obstacles
    )


@pytest.mark.parametrize("line", ["Obstacle 3 1 1 1 1", "Obstacle 1 1 1 1", "Obstacle 1 1 1 0 1"])
def test_a_bad_obstacle_names_its_line(tmp_path, line):
    (tmp_path / "o.txt").write_text(LIST + line)
    with pytest.raises(mo3core.InputError, match=r"o\.txt: line 4"):
        scenario(obstacles=[{"file": tmp_path / "o.txt"}])


def test_the_authors_file_runs_unchanged():
    file = shared("samples/mo3-authors/Mo3_ObstacleList.txt")
    trace = run("geometric-oa", obstacles=[{"file": file}])
    assert trace.scenario["obstacles"] == [rectangle(20, 20, 15, 15)]


test_conformance = conformance_tests("geometric-oa")
