"""riding-cm: who rides, from where to where, and what holds meanwhile."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st

import mo3core
from mo3_analysis import measure
from mo3core.testing import check_rule, checks_for, limit_breaches
from support import example, overlaps, run, scenario

WALKER = {"max_speed": 2, "max_acceleration": 3, "max_turn_rate": 2 * math.pi}
BUS = {"max_speed": 12, "max_acceleration": 1.5, "max_turn_rate": 1}
STOPS = [[100, 500], [500, 500], [900, 500], [500, 500]]
RIDING = {"use": "riding-cm", "vehicles": "bus"}


def some_line(table):
    table["nodes"][0]["name"] = name = table["nodes"][0].get("name", "bus")
    return st.just(
        {"vehicles": name, "stops": np.transpose([table["area"][x] for x in "xy"]).tolist()}
    )


# The kit gives a correlated rule no goals, so it cannot see this one act.
@pytest.mark.parametrize("check", [x for x in checks_for("riding-cm") if x != "heeds_other_nodes"])
def test_conformance(check):
    check_rule("riding-cm", check, keys=some_line)


def table(trips, *later, riding=(), line=(), bus=(), people=(), **keys):
    """Each trip is a start and a goal. The last node is the bus."""
    nodes = [
        {"name": f"p{n}", "positions": [x[0]], "limits": WALKER, **dict(people)}
        for n, x in enumerate(trips)
    ]
    nodes.append({"name": "bus", "positions": [[100, 480]], "limits": BUS, **dict(bus)})
    rules = [
        {"use": "route-im", "nodes": f"p{n}", "waypoints": [x[1]], "speed": 1}
        for n, x in enumerate(trips)
    ]
    route = {
        "use": "route-im",
        "nodes": "bus",
        "waypoints": STOPS,
        "speed": 10,
        "pause": 15,
        "loop": True,
    }
    rules += [route | dict(line), RIDING | dict(riding), *later, "bounds-ub"]
    return rules, {"nodes": nodes, "size": 1000, "duration": 900, "dt": 0.2} | keys


def trace_of(*arguments, **keys):
    rules, keys = table(*arguments, **keys)
    return run(*rules, **keys)


def rides(trace, node):
    """Where each began and ended."""
    edges = np.flatnonzero(np.diff(trace["on-board"][:, node], prepend=False)).reshape(-1, 2)
    return trace.position[edges, node, :2]


def plain_choice(start, goal):
    """The two stops that make a trip shortest, for a bus that is much faster than a walker."""
    first, last = (min(STOPS, key=lambda stop: math.dist(stop, x)) for x in (start, goal))
    saved = math.dist(start, goal) - math.dist(start, first) - math.dist(last, goal)
    return [[first, last]] * (saved > 250)


def test_passengers_ride_between_the_best_stops_or_walk():
    trips = [([90, 540], [920, 470]), ([880, 450], [120, 560]), ([520, 530], [890, 520])]
    trips += [([480, 460], [110, 480]), ([100, 540], [180, 560]), ([300, 100], [700, 100])]
    trace = trace_of(trips)
    for node, (start, goal) in enumerate(trips):
        expected = np.reshape(plain_choice(start, goal), (-1, 2, 2))
        assert rides(trace, node) == pytest.approx(expected, abs=3)
        assert trace.position[-1, node, :2] == pytest.approx(goal, abs=0.05)
        arrival = trace.time[np.flatnonzero(trace.speed[:, node])[-1]]
        assert arrival < math.dist(start, goal) + 2
        assert trace["on-board"][:, node].sum() * 0.2 < 150  # It never goes the wrong way first.
    is_under_way = trace["on-board"] & (trace.speed[:, -1:] > 0)
    assert is_under_way.sum() > 1000
    assert (trace.position == trace.position[:, -1:]).all(axis=2)[is_under_way].all()
    assert np.abs(trace.speed - trace.speed[:, -1:])[is_under_way].max() < 1e-9
    own = np.diff(trace.position - trace.position[:, -1:], axis=0)[trace["on-board"][:-1]]
    assert np.linalg.norm(own, axis=1).max() <= 1.5 * 0.2 + 1e-9


def test_a_ride_breaks_no_limit_and_is_no_near_miss():
    trace = trace_of([([90, 540], [920, 470])])
    assert trace.speed[:, 0].max() > 9
    assert limit_breaches(trace) == []
    names = ["speed_violations", "acceleration_violations", "turn_violations", "near_misses"]
    assert measure(trace, names) == dict.fromkeys(names, 0)
    assert measure(trace, ["mean_link_duration"], range=1)["mean_link_duration"] > 90


@pytest.mark.parametrize(
    "avoidance", [("crowd-ca", "guard-oa"), ("following-ca",), ("lookahead-ca",)]
)
def test_a_vehicle_and_its_passengers_do_not_avoid_each_other(avoidance):
    trips = [([90 + 3 * n, 520], [920 - 3 * n, 470]) for n in range(4)]
    rules = [{"use": x, "nodes": "bus"} if x == "following-ca" else x for x in avoidance]
    trace = trace_of(trips, *rules, bus={"size": [8, 2.5, 3]}, people={"size": 0.4}, duration=500)
    assert [len(rides(trace, node)) for node in range(4)] == [1] * 4
    assert trace.speed[trace["on-board"].all(axis=1, where=np.arange(5) < 4), -1].max() > 9.9
    assert trace.position[-1, :4, :2] == pytest.approx(np.array(trips)[:, 1], abs=0.5)
    riding = dict(zip(trace.time, trace["on-board"], strict=True))
    assert [x for x in overlaps(trace, every=5) if x[2] == 4 and not riding[x[0]][x[1]]] == []
    assert limit_breaches(trace) == []


def test_a_drone_rides_on_a_truck_to_save_its_range():
    drone = {"limits": {"max_speed": 15, "max_acceleration": 5, "max_turn_rate": 3}}
    rules, keys = table([([110, 480, 10], [900, 560, 30])], people=drone, z=50, duration=400)
    rules[0]["speed"], rules[1]["waypoints"] = 15, STOPS
    keys["nodes"][1] |= {"altitude": 1, "positions": [[100, 480, 1]]}
    assert not run(*rules, **keys)["on-board"].any()
    rules[2]["max_walk"] = 200
    trace = run(*rules, **keys)
    assert rides(trace, 0) == pytest.approx(np.array([[STOPS[0], STOPS[2]]]), abs=3)
    assert trace.position[-1, 0] == pytest.approx([900, 560, 30], abs=0.1)
    assert limit_breaches(trace) == []


def test_a_passenger_walks_if_no_vehicle_halts():
    with pytest.warns(mo3core.Mo3Warning, match="on 1 trips no vehicle came"):
        trace = trace_of(
            [([90, 540], [920, 470])],
            riding={"stops": STOPS},
            line={"pause": 0},
            duration=3000,
            dt=1,
        )
    assert trace.position[-1, 0, :2] == pytest.approx([920, 470], abs=0.05)


@pytest.mark.parametrize(
    "change",
    [
        {"rules.2.enabled": False},
        {"nodes.bus.present": False},
        {"rules.2.reach": 30},
        {"nodes.p0.limits.max_speed": 3},
    ],
)
def test_a_change_in_mid_ride_leaves_nobody_behind(change):
    trip = [100, 490], [920, 470]
    trace = trace_of([trip], events=[{"at": 50, "set": change}], duration=2500, dt=0.5)
    assert trace["on-board"][99, 0]
    assert trace.position[-1, 0, :2] == pytest.approx(trip[1], abs=0.05)
    assert np.linalg.norm(np.diff(trace.position[:, 0], axis=0), axis=1).max() < 10.1 * 0.5
    assert limit_breaches(trace) == []


def test_a_copy_in_mid_ride_goes_on_alike():
    rules, keys = table([([100, 490], [920, 470])])
    first = mo3core.Simulation(scenario(*rules, **keys))
    first.step(250)
    assert first.channels["on-board"][0]
    second = first.__copy__()
    first.step(1000)
    second.step(1000)
    assert np.array_equal(first.position, second.position)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"riding": {"vehicles": "buss"}}, "vehicles.*'bus'"),
        ({"line": {"pause": 0}}, "vehicle 1 has no two stops"),
        ({"riding": {"period": 1}}, "every step"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(mo3core.InputError, match=words):
        trace_of([([1, 1], [9, 9])], **keys)


def test_visitors_take_the_shuttle_in_the_example():
    assert example("shuttle")["on-board"].any(axis=0).sum() >= 5


def test_a_node_with_trips_of_its_own_along_streets_never_rides():
    rules, keys = table([([100, 490], [920, 470])], riding={"max_walk": 0}, duration=200)
    rules[0] = {"use": "manhattan-im", "nodes": "p0", "blocks": [2, 2]}
    with_riding, without = run(*rules, **keys), run(*rules[:2], rules[3], **keys)
    assert with_riding.position == pytest.approx(without.position, abs=1e-6)


@pytest.mark.parametrize("ending", ["npz", "csv"])
def test_a_stored_trace_knows_who_rides(tmp_path, ending):
    mo3core.save_trace(trace := example("shuttle"), file := tmp_path / f"a.{ending}")
    assert np.array_equal(mo3core.load_trace(file)["on-board"], trace["on-board"])
