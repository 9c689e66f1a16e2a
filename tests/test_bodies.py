"""`size`: starts, routing, the guard and avoidance all read it."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import mo3core
from mo3_analysis import measure
from support import example, outlines, overlaps, run, scenario

CART = [1.2, 0.7, 1.0]
WALKER = {"max_speed": 2, "max_acceleration": 2, "max_turn_rate": math.pi}
# Doors of 0.6 m at y = 5, and of 2 m at y = 15.
WALL = [
    {"shape": "rectangle", "center": [10, y], "size": [0.4, length]}
    for y, length in ((2.35, 4.7), (9.65, 8.7), (18, 4))
]
ROUTED = ("navigate-oa", "guard-oa", "bounds-ub")


def walls_of(trace):
    edge = shapely.box(*trace.area.low[:2], *trace.area.high[:2]).boundary
    return shapely.union_all([edge, *(shapely.Polygon(x.outlines()[0]) for x in trace.obstacles)])


@pytest.mark.parametrize("size", [0.4, CART, None])
def test_a_stored_trace_keeps_the_size(size, tmp_path):
    trace = run("bounds-ub", nodes={"count": 2, "size": size} if size else 2)
    mo3core.save_trace(trace, tmp_path / "a.npz")
    (nodes,) = mo3core.load_trace(tmp_path / "a.npz").node_sets
    assert nodes.size == (tuple(size) if size is CART else size)
    assert ("size" in trace.scenario["nodes"][0]) == bool(size)


@pytest.mark.parametrize("size", [0, -1, [4, 2], [4, 2, 0], "big", True])
def test_a_wrong_size_is_refused(size):
    with pytest.raises(mo3core.InputError, match=r"nodes\[0\].size"):
        scenario(nodes={"count": 1, "size": size})


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), placement=st.sampled_from(["uniform", "together"]))
def test_random_starts_touch_no_body_and_no_wall(seed, placement):
    nodes = [
        {"count": 200, "size": 0.5, "placement": placement},
        {"count": 20, "size": CART},
        {"positions": [[5, 5]], "size": 3, "static": True},
    ]
    trace = run("bounds-ub", nodes=nodes, size=20, obstacles=WALL, seed=seed, duration=0)
    assert overlaps(trace) == []
    assert not shapely.intersects(walls_of(trace), outlines(trace, 0)).any()
    assert trace.position[0, -1].tolist() == [5, 5, 0]


def test_bodies_that_have_room_start_where_points_would():
    points, bodies = (run(nodes={"count": 5} | x, duration=0) for x in ({}, {"size": 0.1}))
    assert np.array_equal(points.position, bodies.position)


def test_too_many_bodies_are_refused():
    with pytest.raises(mo3core.InputError, match=r"nodes\[0\]: .*no room for \d+ of its 40"):
        run("bounds-ub", nodes={"count": 40, "size": 2}, size=10)


def test_each_body_takes_the_nearest_door_that_it_fits():
    nodes = [{"positions": [[3, 4 + n]], "size": x} for n, x in enumerate((0.4, 0.7, CART))]
    route = {"use": "route-im", "waypoints": [[17, 5]], "speed": 1.2}
    keys = {"size": 20, "obstacles": WALL, "limits": WALKER, "duration": 40}
    trace = run(route, *ROUTED, nodes=[x | {"speeds": 0} for x in nodes], **keys)
    passes = abs(trace.position[..., 0] - 10).argmin(axis=0)
    assert trace.position[passes, range(3), 1] == pytest.approx([5, 15, 15], abs=0.8)
    assert trace.position[-1, :, :2] == pytest.approx(np.tile([17, 5], (3, 1)), abs=0.1)


def test_a_point_behind_a_gap_that_is_too_narrow_is_refused():
    route, nodes = {"use": "route-im", "waypoints": [[17, 5]]}, {"positions": [[3, 5]], "size": 2.2}
    with pytest.raises(mo3core.InputError, match=r"cannot reach .* the node's size"):
        run(route, *ROUTED, nodes=nodes, size=20, obstacles=WALL)


@pytest.mark.parametrize("model", ["boundless-im", "random-waypoint-im"])
def test_the_guard_keeps_whole_bodies_off_the_walls(model):
    nodes = [{"count": 6, "size": 0.5}, {"count": 3, "size": CART}]
    trace = run(model, *ROUTED, nodes=nodes, size=20, obstacles=WALL, limits=WALKER, duration=200)
    gaps = shapely.distance(walls_of(trace), shapely.points(trace.position[..., :2]))
    assert gaps[:, :6].min() == pytest.approx(0.26, abs=0.011)
    assert gaps[:, 6:].min() == pytest.approx(math.hypot(0.6, 0.35) + 0.02, abs=0.021)


@pytest.mark.parametrize("gap", [0, 0.5])
def test_lookahead_keeps_each_pair_apart_by_its_own_radii(gap):
    nodes = [{"count": 10, "size": 0.3}, {"count": 3, "size": 2}]
    rules = {"use": "random-waypoint-im", "speed": 1.3}, {"use": "lookahead-ca", "gap": gap}
    trace = run(*rules, *ROUTED[1:], nodes=nodes, size=14, limits=WALKER, duration=120)
    place, radius = trace.position[100:], np.repeat([0.15, 1], [10, 3])
    free = np.linalg.norm(place[:, None] - place[:, :, None], axis=3) - radius - radius[:, None]
    free = (free + 99 * np.eye(13)).min(axis=0)
    assert gap - 1e-6 <= free.min() <= free[:10, :10].min() < gap + 0.2


def test_min_distance_among_bodies_is_warned_of():
    with pytest.warns(mo3core.Mo3Warning, match="min_distance does nothing. Use `gap`"):
        run({"use": "lookahead-ca", "min_distance": 1}, "bounds-ub", nodes={"count": 2, "size": 1})


def test_a_body_waits_to_appear_until_it_has_room():
    nodes = [
        {"positions": [[49, 50]], "speeds": 1, "headings": 0, "size": 2},
        {"positions": [[50, 50]], "speeds": 0, "size": 2, "present": [[0.5, 9]]},
    ]
    trace = run("bounds-ub", nodes=nodes, duration=9)
    assert trace.time[trace.present[:, 1].argmax()] == pytest.approx(3, abs=0.11)


def test_near_misses_are_counted_at_the_narrowest_body():
    trace = run("bounds-ub", nodes=[{"count": 1, "size": 0.9}, {"count": 1, "size": CART}])
    assert measure(trace)["min_distance"] == 0.7


def test_carts_and_children_share_the_hall():
    trace = example("hall", duration=600)
    carts = trace.position[:, 18:, :2]
    in_the_wall = carts[abs(carts[..., 0] - 12) < 0.2]
    assert in_the_wall[:, 1].min() > 11
    assert (np.diff(carts[..., 0] > 12, axis=0).sum(axis=0) >= 4).all()
    assert [x for x in overlaps(trace, 5) if x[1] >= 18] == []


def test_large_bodies_widen_the_papers_distance():
    start = {"positions": [[40, 50], [50, 41]], "speeds": 2, "headings": [0, math.pi / 2]}
    points = run({"use": "trajectory-ca", "min_distance": 5}, nodes=start, duration=9)
    bodies, plain = (run("trajectory-ca", nodes=start | x, duration=9) for x in ({"size": 5}, {}))
    assert np.array_equal(bodies.position, points.position)
    assert not np.array_equal(bodies.position, plain.position)
