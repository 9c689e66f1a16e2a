"""Walkers: all get through, and none comes too near."""

import crowds
import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

import mo3core
from mo3_lookahead_ca._half_planes import best_velocity, least_change
from mo3_lookahead_ca._stopping import room_towards
from mo3core.testing import limit_breaches
from support import run, shared

AVOID = {"use": "lookahead-ca", "min_distance": crowds.DISTANCE}
WALKERS = {"max_speed": 1.5, "max_acceleration": 1.5}
pairs = st.tuples(*[st.integers(-40, 40).map(lambda x: x / 10)] * 2)


@given(pairs, pairs, pairs)
def test_a_room_leaves_half_of_the_spare_gap(own, way, other):
    mine, theirs = shapely.LineString([(0, 0), own]), shapely.LineString([way, np.add(way, other)])
    gap = shapely.distance(*shapely.make_valid([mine, theirs]))
    assume(gap > 0.5)
    *normal, room = room_towards(own, way, other, 0.5)
    assert room - max(np.dot(own, normal), 0) == pytest.approx((gap - 0.5) / 2)
    nearest = min(np.dot(way, normal), np.dot(np.add(way, other), normal))
    assert nearest - room == pytest.approx(0.5 + (gap - 0.5) / 2)


@given(pairs, pairs)
def test_the_least_change_ends_in_a_graze(way, closing):
    assume(np.hypot(*way) > 1.01)
    *normal, change = least_change(way, closing, 1.0, 2.0)
    times = np.linspace(0, 2, 20_001)[:, None]

    def closest(velocity):
        return np.linalg.norm(way - times * velocity, axis=1).min()

    assert closest(closing + change * np.array(normal)) == pytest.approx(1, abs=1e-3)
    assert abs(change) < 1e-3 or (closest(np.array(closing)) < 1) == (change > 0)


@given(pairs, st.lists(st.tuples(st.integers(0, 62), st.integers(-20, 10)), max_size=4))
def test_the_best_velocity_agrees_with_a_general_solver(wanted, sides):
    planes = np.reshape([(np.cos(a / 10), np.sin(a / 10), b / 10, 30) for a, b in sides], (-1, 4))

    def cost(velocity):
        short = np.maximum(planes[:, 2] - planes[:, :2] @ velocity, 0)
        return np.sum(np.subtract(velocity, wanted) ** 2) + planes[:, 3] @ short**2

    assert cost(best_velocity(planes, len(planes), wanted)) <= minimize(cost, wanted).fun + 1e-6


# With twice the time that ORCA takes, in s. The benchmark `crowding` measures that.
@pytest.mark.parametrize(
    ("scene", "time"),
    [
        (crowds.circle(20), 40),
        (crowds.circle(100), 94),
        (crowds.corridor(), 88),
        (crowds.door(), 68),
    ],
    ids=["circle of 20", "circle of 100", "corridor", "door"],
)
def test_all_get_through_and_stay(scene, time):
    trace = crowds.simulate(*scene, duration=time + 20)
    assert crowds.settling_time(trace.position, scene[1][:, -1]) <= time
    assert crowds.closest(trace.position) >= crowds.DISTANCE - 1e-9
    assert limit_breaches(trace) == []


@pytest.mark.parametrize("name", ["circle", "corridor", "door"])
def test_the_reference_crowds(name):
    file = shared(f"cases/motion/{name}.toml")
    stops = np.genfromtxt(file.with_suffix(".csv"), delimiter=",", names=True)
    ends = {int(row["node"]): (row["x"], row["y"]) for row in stops}
    position = mo3core.simulate(mo3core.load_scenario(file, {"duration": 110})).position
    assert crowds.settling_time(position, [ends[node] for node in sorted(ends)]) < 90
    assert crowds.closest(position) >= 0.45


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("each_way", [2, 4])
def test_one_side_backs_out_of_an_aisle_for_one(each_way, seed):
    walls = [{"shape": "rectangle", "center": [20, y], "size": [8, 9.72]} for y in (4.86, 15.14)]
    west = np.array([[14 - row, 10] for row in range(each_way)])
    starts = np.vstack([west, [40, 20] - west])
    ends = [40, 20] - starts + [0, 2]
    setting = {"area": {"x": [0, 40], "y": [0, 20]}, "obstacles": walls}
    position = crowds.simulate(starts, ends[:, None], setting, ["navigate-oa"], seed=seed).position
    assert crowds.settling_time(position, ends) < 120
    assert crowds.closest(position) > 0.999 * crowds.DISTANCE


def test_those_who_have_arrived_make_way_and_return():
    """They stand across a corridor, too close together for anyone to pass."""
    row = np.array([[10, y] for y in (0.3, 1.0, 1.7, 2.4)])
    starts, ends = np.vstack([row, [2, 1.3]]), np.vstack([row, [18, 1.3]])
    area = {"x": [0, 20], "y": [0, 2.7]}
    position = crowds.simulate(starts, ends[:, None], {"area": area}, duration=40).position
    assert np.linalg.norm(position[:, :4, :2] - row, axis=2).max() > 0.15
    assert crowds.settling_time(position, ends, within=0.05) < 30


@pytest.mark.parametrize("clearance", [0.1, 0.3])
def test_the_guard_does_not_pin_one_who_passes_between_a_wall_and_another(clearance):
    """The way between them is too narrow, but only because of the clearance."""
    nodes = [
        {"name": "walker", "positions": [[1, clearance + 0.05]], "speeds": 0, "headings": 0},
        {"positions": [[6, clearance + 0.55]], "static": True},
    ]
    route = {"use": "route-im", "waypoints": [[12, 0]], "speed": 1.3, "nodes": ["walker"]}
    guard = {"use": "guard-oa", "clearance": clearance}
    trace = run(route, AVOID, guard, "bounds-ub", nodes=nodes, size=14, duration=30, limits=WALKERS)
    assert np.linalg.norm(trace.position[-1, 0, :2] - [12, 0]) < 2 * clearance


def test_many_with_one_goal_gather_round_it_and_come_to_rest():
    route = {"use": "route-im", "waypoints": [[10, 10]], "speed": 1.3}
    nodes = {"positions": crowds.circle(12, 8)[0] + 10, "speeds": 0}
    trace = run(route, AVOID, "bounds-ub", nodes=nodes, size=20, duration=60, limits=WALKERS)
    assert np.linalg.norm(trace.position[-1, :, :2] - 10, axis=1).max() < 2
    assert trace.speed[-50:].max() < 0.05


@given(
    model=st.sampled_from(["random-waypoint-im", "boundless-im", "gauss-markov-im"]),
    seed=st.integers(0, 999),
    dt=st.sampled_from([0.05, 0.1, 0.5]),
    guard=st.sampled_from([(), ("guard-oa",)]),
    boundary=st.sampled_from(["reflect", "open"]),
    limits=st.fixed_dictionaries(
        {key: st.floats(0.5, 4) for key in ("max_speed", "max_acceleration", "max_turn_rate")}
    ),
)
def test_walkers_that_start_apart_stay_apart(model, seed, dt, guard, boundary, limits):
    nodes = {"positions": np.indices((5, 5)).reshape(2, -1).T * 1.4 + 1.2, "speeds": 0}
    keys = {"seed": seed, "dt": dt, "boundary": boundary, "limits": limits}
    trace = run(model, AVOID, *guard, "bounds-ub", nodes=nodes, size=8, duration=30, **keys)
    assert min(pdist(each).min() for each in trace.position) >= crowds.DISTANCE - 1e-9
    assert limit_breaches(trace) == []
