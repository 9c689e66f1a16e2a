"""Routes: order, times, pauses, loops, files, and arriving under limits."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import mo3core
from mo3core.testing import conformance_tests, limit_breaches, strategies
from support import run, saved_as_people_do

START = {"positions": [[0, 0]]}


def any_route(table):
    points = strategies.states(3, table["area"], table["limits"])
    return st.builds(
        lambda keys, state: keys | {"waypoints": state["positions"]},
        strategies.parameters("route-im"),
        points,
    )


test_conformance = conformance_tests("route-im", keys=any_route)


def follow(*more, duration, nodes=START, **keys):
    return run({"use": "route-im", **keys}, *more, nodes=nodes, duration=duration)


def assert_follows(trace, times, points, node=0):
    """The plain version of a route is linear interpolation."""
    for axis in range(2):
        expected = np.interp(trace.time, times, np.array(points)[:, axis])
        assert trace.position[:, node, axis] == pytest.approx(expected, abs=1e-6)


def test_speeds_times_and_pauses():
    stops = [
        {"position": [20, 0], "pause": 5},
        {"position": [20, 30], "time": 30, "pause": 2},
        {"position": [0, 30], "speed": 4},
    ]
    trace = follow(waypoints=stops, speed=2, duration=50)
    points = [[0, 0], [20, 0], [20, 0], [20, 30], [20, 30], [0, 30]]
    assert_follows(trace, [0, 10, 15, 30, 32, 37], points)


@pytest.mark.parametrize("timed", [False, True])
def test_a_loop_repeats(timed):
    corners = [[10, 0], [10, 10], [0, 10], [0, 0]]
    stops = [{"position": x, "time": 10 * n} for n, x in enumerate(corners, 1)]
    trace = follow(waypoints=stops if timed else corners, speed=1, loop=True, duration=120)
    assert_follows(trace, np.arange(13) * 10, [[0, 0], *corners * 3])


CSV = "node,time,x,y\n1,10,5.5,0\n0,20,0,8\n0,10,4,8\n"
FILES = saved_as_people_do(CSV) | {
    "semicolons": b"Routes\n\nY;X;Time;Node\n0;5,5;10;1\n8;4;10;0\n8;0;20;0\n",
    "tabs": CSV.replace(",", "\t").encode(),
}


@pytest.mark.parametrize("form", FILES)
def test_a_file_gives_each_node_its_route(form, tmp_path):
    (tmp_path / "r.csv").write_bytes(FILES[form])
    trace = follow(file=tmp_path / "r.csv", nodes={"positions": [[0, 0]] * 2}, duration=25)
    assert_follows(trace, [0, 10, 20], [[0, 0], [4, 8], [0, 8]], node=0)
    assert_follows(trace, [0, 10], [[0, 0], [5.5, 0]], node=1)


@given(
    points=st.lists(st.tuples(*[st.integers(0, 60)] * 3), min_size=1, max_size=4),
    slowest=st.sampled_from([0, 0.5, 3]),
    turn=st.floats(0.2, 3),
    braking=st.floats(0.3, 5),
    pause=st.sampled_from([0, 2]),
    period=st.sampled_from([0.1, 0.5]),
    in_space=st.booleans(),
)
@example(
    points=[(0, 0, 0), (0, 7, 0)],
    slowest=0.5,
    turn=0.5,
    braking=3,
    pause=2,
    period=0.5,
    in_space=False,
)
def test_under_bounds_every_point_is_reached_in_order(
    points, slowest, turn, braking, pause, period, in_space
):
    points = np.array(points)[:, : 2 + in_space]
    limits = {"min_speed": slowest, "max_turn_rate": turn, "max_acceleration": braking}
    rule = {"use": "route-im", "waypoints": points, "speed": 4, "pause": pause, "period": period}
    trace = run(rule, "bounds-ub", z=60 * in_space, boundary="open", limits=limits, duration=500)
    assert limit_breaches(trace) == []
    sample = 0
    for point in points:
        near = (
            np.linalg.norm(trace.position[sample:, 0, : len(point)] - point, axis=1) <= 4 * period
        )
        assert near.any()
        sample += near.argmax()


def test_under_bounds_times_are_kept():
    stops = [{"position": [40, 0], "time": 30}, {"position": [40, 40], "time": 50}]
    trace = follow("bounds-ub", waypoints=stops, duration=60)
    assert trace.position[[300, 500, 600], 0, :2] == pytest.approx(
        np.array([[40, 0], [40, 40], [40, 40]]), abs=0.3
    )


@pytest.mark.parametrize(
    ("waypoints", "message"),
    [
        ([], "the list is empty"),
        ([[1, 1], [500, 1]], r"waypoints\[1\]: this point is outside the area"),
        ([[1, 1, 1]], "the area is flat"),
        ([{"position": [1, 1], "time": 1, "speed": 1}], "Give one of the two"),
        ([{"position": [1, 1], "time": 2}, {"position": [2, 1], "time": 1}], "times must rise"),
    ],
)
def test_bad_routes(waypoints, message):
    with pytest.raises(mo3core.InputError, match=message):
        follow(waypoints=waypoints, duration=1)


def test_ranges_and_a_spread_are_drawn_anew_for_each_visit():
    stop = {"position": [50, 50], "spread": 10, "speed": [4, 8], "pause": [2, 6]}
    trace = follow(waypoints=[stop, [0, 0]], speed=20, loop=True, nodes=30, duration=400)
    stands = trace.speed == 0
    places = trace.position[1:][stands[1:] & ~stands[:-1]][:, :2]
    assert len(np.unique(places, axis=0)) == len(places) > 500
    radii = np.linalg.norm(places - 50, axis=1)
    assert radii.max() <= 10
    assert stats.kstest((radii / 10) ** 2, "uniform").pvalue > 1e-3
    assert stands.sum() * 0.1 / len(places) == pytest.approx(4, abs=0.2)
    steady = trace.speed[1:][np.abs(np.diff(trace.speed, axis=0)) < 1e-9]
    assert np.quantile(steady[(steady > 0) & (steady < 19)], [0, 1]) == pytest.approx([4, 8], 0.02)


def test_a_spread_stays_in_the_area_and_on_this_side_of_a_wall():
    wall = {"shape": "rectangle", "center": [50, 5], "size": [40, 1]}
    route = {"use": "route-im", "waypoints": [{"position": [50, 2], "spread": 10}], "speed": 50}
    ends = run(route, nodes=200, duration=5, obstacles=[wall]).position[-1]
    assert 0 < ends[:, 1].min() < ends[:, 1].max() < 4.5
    assert np.ptp(ends[:, 0]) > 18


def test_a_range_in_the_wrong_order_is_refused():
    with pytest.raises(mo3core.InputError, match=r"waypoints\[1\]: the first value"):
        follow(waypoints=[[1, 1], {"position": [5, 5], "pause": [3, 1]}], duration=1)


@pytest.mark.parametrize("from_file", [False, True])
def test_a_node_leaves_no_earlier_than_its_time(from_file, tmp_path):
    points = [{"position": [20, 10], "leave": 30, "pause": 5}, {"position": [60, 10], "leave": 100}]
    points.insert(1, {"position": [40, 10], "leave": 45, "pause": 5})  # It comes late.
    (file := tmp_path / "a.csv").write_text("x,y,leave,pause\n20,10,30,5\n40,10,45,5\n60,10,100,\n")
    rule = {"use": "route-im", "speed": 1, "loop": True}
    rule |= {"file": file} if from_file else {"waypoints": points}
    trace = run(rule, nodes={"positions": [[10, 10]]}, duration=150, dt=1)
    sets_out = trace.time[:-1][(trace.speed[:-1, 0] == 0) & (trace.speed[1:, 0] > 0)]
    assert sets_out[sets_out > 0].tolist() == [30, 55, 100, 145]
    with pytest.raises(mo3core.InputError, match="leave before it arrives"):
        run({"use": "route-im", "waypoints": [{"position": [1, 1], "time": 9, "leave": 5}]})
