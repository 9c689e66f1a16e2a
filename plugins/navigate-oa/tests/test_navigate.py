"""Every goal that can be reached is, by a way that is little longer than the shortest."""

import numpy as np
import plans
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from plans import RULES, WALKERS, wall

import mo3core
from mo3_analysis import measure
from mo3core.testing import conformance_tests, limit_breaches
from support import run, scenario, shared

test_conformance = conformance_tests("navigate-oa")
SCREEN = [wall((50, 10), (50, 90), 2)]
AROUND = 2 * np.hypot(29, 40) + 2  # from (20, 50) to (80, 50)


def assert_safe(trace):
    assert limit_breaches(trace) == []
    assert not any(measure(trace, ["obstacle_entries", "bounces"]).values())


def trip(start, end, *, rules=RULES, route=(), node=(), **keys):
    route = {"use": "route-im", "waypoints": [end], "speed": 1.4} | dict(route)
    nodes = {"positions": [start], "speeds": 0, "elevations": 0} | dict(node)
    keys = {"limits": WALKERS, "duration": 100, "obstacles": SCREEN} | keys
    return run(route, *rules, nodes=nodes, **keys)


@given(
    seed=st.integers(0, 2**32),
    across=st.integers(2, 5),
    side=st.sampled_from([2, 4, 7]),
    loops=st.sampled_from([0, 0.3]),
    dt=st.sampled_from([0.1, 0.25]),
)
def test_trips_in_offices_and_mazes(seed, across, side, loops, dt):
    random = np.random.default_rng(seed)
    walls = plans.rooms(random, across, side, loops=loops)
    keys = {"obstacles": walls, "size": across * side, "dt": dt}
    trace, detours = plans.trips(random, 12, clearance=0.2, facing=True, **keys)
    assert trace["arrived"][-1].all()
    assert np.median(detours) < 1.1
    assert_safe(trace)


SHAPES = st.fixed_dictionaries(
    {
        "center": st.tuples(*[st.integers(0, 40)] * 2),
        "size": st.tuples(*[st.sampled_from([0.1, 1, 4, 10, 30])] * 2),
        "angle": st.sampled_from([0, 0.3, np.pi / 4, 2]),
        "shape": st.sampled_from(["rectangle", "ellipse"]),
    }
).map(lambda x: x if x["shape"] == "rectangle" else x | {"semi_axes": np.divide(x.pop("size"), 2)})


@given(st.lists(SHAPES, min_size=1, max_size=8), st.integers(0, 99))
def test_trips_among_shapes_that_overlap(shapes, seed):
    shapes = [{k: x for k, x in each.items() if k != "size" or len(each) == 4} for each in shapes]
    keys = {"obstacles": shapes, "size": 40}
    assume(plans.free_space(scenario("guard-oa", nodes={"positions": [[0, 0]]}, **keys)).area > 300)
    trace, detours = plans.trips(np.random.default_rng(seed), 6, facing=True, **keys)
    assert trace["arrived"][-1].all()
    assert np.median(detours) < 1.1
    assert_safe(trace)


@pytest.mark.parametrize("name", ["office_rooms", "campus"])
def test_trips_in_real_floor_plans(name):
    area = {"walkable": str(shared(f"samples/maps/{name}.wkt"))}
    trace, detours = plans.trips(np.random.default_rng(1), 60, area=area)
    assert trace["arrived"][-1].all()
    assert np.median(detours) < 1.1
    assert_safe(trace)


@pytest.mark.parametrize("rules", [RULES, RULES[:1]], ids=["bounded", "unbounded"])
def test_the_way_round_a_screen(rules):
    trace = trip((20, 50), (80, 50), rules=rules)
    assert trace.position[-1, 0, :2] == pytest.approx([80, 50], abs=0.02)
    assert AROUND < plans.walked(trace)[0] < 1.02 * AROUND


def test_a_timed_stop_counts_the_real_length():
    trace = trip((20, 50), {"position": [80, 50], "time": 90}, route={"speed": None})
    distance = np.linalg.norm(trace.position[:, 0, :2] - [80, 50], axis=1)
    assert trace.time[(distance < 0.1).argmax()] == pytest.approx(90, abs=1)
    assert np.median(trace.speed) == pytest.approx(AROUND / 90, abs=0.05)


def test_patience_counts_the_real_length():
    trace = trip((48, 50), (52, 50))
    assert trace.position[-1, 0, :2] == pytest.approx([52, 50], abs=0.02)


def test_a_route_left_unfinished_gets_a_warning():
    with pytest.warns(mo3core.Mo3Warning, match=r"node 0 is still on its way to \[80.0, 50.0\]"):
        trip((20, 50), (80, 50), duration=30)


def test_a_point_that_cannot_be_reached_is_named():
    with pytest.raises(mo3core.InputError, match=r"node 0 cannot reach \[80.0, 50.0\] from \[20"):
        trip((20, 50), (80, 50), obstacles=[wall((50, 0), (50, 99.7))])


def test_a_drawn_goal_that_cannot_be_reached_fails_at_once():
    keys = {"nodes": {"positions": [[20, 50]]}, "obstacles": [wall((50, 0), (50, 100))]}
    trace = run({"use": plans.one_trip(np.array([[80, 50, 0]]))}, *RULES, duration=1, **keys)
    assert trace["failed"][-1].all()


def test_a_slit_holds_no_goal():
    walls = [wall((40, y), (50, y), 1) for y in (49.44, 50.56)]
    with pytest.raises(mo3core.InputError, match="cannot reach"):
        trip([45, 40], [49, 50], obstacles=walls)


@pytest.mark.parametrize("heading", [0, 1.5, 2.4, 3, -2])
def test_a_node_finds_its_way_out_of_a_slit(heading):
    # The slit goes on beyond an aisle, which is round a corner.
    walls = [wall((30, 50.56), (60, 50.56), 1), wall((30, 47.44), (50, 47.44), 5)]
    walls.append(wall((50.6, 47.44), (60, 47.44), 5))
    keys = {"obstacles": walls, "node": {"headings": heading}, "duration": 40}
    trace = trip([49.2, 50.04], [45, 40], limits={"max_speed": 1.8, "max_turn_rate": "pi"}, **keys)
    assert trace.position[-1, 0, :2] == pytest.approx([45, 40], abs=0.02)
    assert_safe(trace)


def test_no_start_is_drawn_behind_a_gap_that_is_too_narrow():
    walls = [wall((30, 0), (30, 99.7))]
    trace = run("random-waypoint-im", *RULES, nodes=100, obstacles=walls)
    assert (trace.position[0, :, 0] > 30).all()


@pytest.mark.parametrize(("pitch_rate", "goes_over"), [(1, True), (0, False)])
def test_a_drone_goes_over_and_a_walker_round(pitch_rate, goes_over):
    keys = {"obstacles": [SCREEN[0] | {"height": 8}], "z": 30}
    trace = trip((20, 50, 2), (80, 50, 2), limits=WALKERS | {"max_pitch_rate": pitch_rate}, **keys)
    assert trace.position[-1, 0] == pytest.approx([80, 50, 2], abs=0.02)
    assert (trace.position[..., 2].max() > 8) == goes_over
    assert plans.walked(trace)[0] < 1.03 * (2 * np.hypot(29, 6) + 2 if goes_over else AROUND)
    assert_safe(trace)


@pytest.mark.parametrize(("boundary", "length"), [("wrap", 40), ("open", 2 * np.hypot(29, 55) + 2)])
def test_ways_cross_the_edge_of_the_area(boundary, length):
    if boundary == "wrap":
        ends, walls = ((20, 50), (80, 50)), [wall((5, 45), (5, 55), 1)]
    else:
        ends, walls = ((20, 50), (80, 50)), [wall((50, -5), (50, 105), 2)]
    trace = trip(*ends, obstacles=walls, boundary=boundary)
    assert trace.position[-1, 0, :2] == pytest.approx([80, 50], abs=0.02)
    assert length < trace.speed.sum() * 0.1 < 1.08 * length


@pytest.mark.parametrize("model", ["random-waypoint-im", "boundless-im"])
def test_groups_parted_by_walls_gather_and_stay_together(model):
    assert plans.share_together(model, groups=6, duration=400).min() >= 0.95


def test_the_parted_pair_meets():
    file = shared("cases/motion/parted-pair.toml")
    parted = mo3core.load_scenario(file)
    rules = list(parted._source["rules"])
    rules.insert([x["use"] for x in rules].index("guard-oa"), {"use": "navigate-oa"})
    assert mo3core.simulate(parted).forced.all(axis=1)[1:].all()
    assert not mo3core.simulate(parted.replace({"rules": rules})).forced[-1000:].all()


def test_random_waypoints_reach_every_room():
    walls = plans.rooms(np.random.default_rng(0), 3, 5)
    keys = {"obstacles": walls, "size": 15, "limits": WALKERS | {"min_speed": 0}, "duration": 600}
    trace = run({"use": "random-waypoint-im", "speed": 1.4}, *RULES, nodes=10, **keys)
    rooms = (trace.position[..., :2] // 5) @ [1, 3]
    assert all(len(np.unique(each)) == 9 for each in rooms.T)


def test_a_later_model_gets_a_warning():
    with pytest.warns(mo3core.Mo3Warning, match="does not see the goals of later rules"):
        run("navigate-oa", "random-waypoint-im")
