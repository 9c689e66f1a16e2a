"""Any valid mix of rules works: random ones, and one of each kind that once failed."""

import math
import re
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given, note
from hypothesis import strategies as st

import mo3core
from mixes import faults, mix, stuck_nodes, trespasses
from mo3core._contract.registry import registry
from mo3core.goals import go_to, name_goal
from mo3core.testing import limit_breaches
from support import run, scenario, table

DISC = {"shape": "disc", "center": [50, 50], "radius": 35}
GUARDED = ("guard-oa", "bounds-ub")


@given(random=st.randoms(use_true_random=True))
def test_a_random_mix_keeps_its_limits_and_walls_and_gets_on(random, tmp_path):
    keys = mix(random, tmp_path)
    note(keys)
    assume((found := faults(keys)) is not None)
    assert found == []


class Freezes(mo3core.CollisionRule):
    name = "freezes-ca"

    def apply(self, step):
        step.new_speed[step.nodes[:1]] *= step.time < 100


class Turns(mo3core.CollisionRule):
    """Both nodes are to face north, and the first keeps its line."""

    name = "turns-ca"

    def prepare(self, setup):
        setup.node_array("avoidance.keeps_line", bool, False)[0] = True

    def apply(self, step):
        step.new_heading[step.nodes] = math.pi / 2


class Jumps(mo3core.BoundsRule):
    name = "jumps-ub"

    def apply(self, step):
        step.new_speed[step.nodes] = 40 * (step.application % 2)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ((Freezes, "bounds-ub"), r"nodes \[0\] get nowhere"),
        (("guard-oa", Jumps), "max_speed.*bounces.*enters an obstacle"),
    ],
)
def test_faults_are_found(rules, words):
    block = {"shape": "rectangle", "center": [50, 50], "size": [20, 20]}
    walk = {"use": "random-walk-im", "speed": 3}
    keys = table(walk, *rules, nodes=3, dt=1, duration=600, obstacles=[block])
    assert re.search(words, " ".join(faults(keys)))


def test_a_strangers_rule_joins(monkeypatch, tmp_path):
    known = registry().all("rule")
    stranger = type("Extension", (), {"name": Freezes.name, "item": Freezes})
    monkeypatch.setattr(type(registry()), "all", lambda *_: [*known, stranger])
    uses = {x["use"] for n in range(300) for x in mix(Random(n), tmp_path)["rules"]}
    assert uses == {each.name for each in known} | {Freezes.name}


BLOCKS = [
    {"shape": "rectangle", "center": [x, y], "size": [9, 9], "angle": 0.7}
    for x in (8, 22, 36)
    for y in (8, 22, 36)
]
LOOP = {"use": "route-im", "waypoints": [[25, 25, 15], [75, 70, 25], [70, 25, 15]], "loop": True}
ONCE_STUCK = {
    "a group in a region": table(
        {"use": "random-walk-im", "speed": 3},
        {"use": "rvgm-cm", "group_size": 5},
        "bounds-ub",
        nodes={"count": 10, "region": DISC},
    ),
    "long legs between blocks": table(
        {"use": "markov-walk-im", "leg_time": 6, "axis_speed": 3},
        *GUARDED,
        nodes=20,
        size=44,
        obstacles=BLOCKS,
    ),
    "legs that lead into a block": table(
        {"use": "markov-walk-im", "leg_time": 2, "axis_speed": 3},
        "bounds-ub",
        nodes=20,
        size=44,
        obstacles=BLOCKS,
    ),
    "legs by distance at the edge": table(
        {"use": "random-walk-im", "speed": [3, 5], "leg_distance": 30}, *GUARDED, nodes=60, dt=1
    ),
    "level nodes that miss a goal": table(
        "random-direction-im",
        *GUARDED,
        nodes={"count": 8, "altitude": 20},
        z=40,
        limits={"min_speed": 1},
    ),
    "visits at a slow period": table(
        {"use": "random-waypoint-im", "speed": 1.5},
        {"use": "community-cm", "period": 0.25, "pause": 2},
        "bounds-ub",
        nodes={"count": 10, "altitude": 5},
        z=40,
    ),
    "drones at one waypoint": table(
        LOOP | {"speed": 8, "pause": 4},
        "lookahead-ca",
        *GUARDED,
        nodes=7,
        z=40,
        dt=0.5,
        limits={"max_speed": 12, "max_acceleration": 1.5},
    ),
    "a mean heading into a corner": table(
        "gauss-markov-im", "force-cm", "bounds-ub", nodes=6, limits={"max_speed": 2}
    ),
    "a pair that pulls two ways": table(
        {"use": "route-im", "waypoints": [[10, 50], [90, 50]], "loop": True, "nodes": "a"},
        {"use": "route-im", "waypoints": [[90, 50], [10, 50]], "loop": True, "nodes": "b"},
        "force-cm",
        "bounds-ub",
        nodes=[{"name": "a", "positions": [[48, 50]]}, {"name": "b", "positions": [[52, 50]]}],
        limits={"max_speed": 2},
    ),
    "a car behind its own follower": table(
        {"use": "route-im", "waypoints": [[90, 50], [10, 50]], "loop": True, "speed": 2},
        {"use": "formation-cm", "offsets": [[4, 0]]},
        "following-ca",
        "bounds-ub",
        nodes={"count": 2, "positions": [[20, 50], [24, 50]], "speeds": 0, "headings": 0},
    ),
    "a wall without a top": table(
        {"use": "manhattan-im", "blocks": [4, 4], "mean_speed": 2},
        "geometric-oa",
        *GUARDED,
        nodes={"count": 10, "region": DISC},
        z=30,
    ),
}


@pytest.mark.parametrize("name", ONCE_STUCK)
def test_a_mix_that_once_failed(name):
    assert faults(ONCE_STUCK[name] | {"duration": 600}) == []


@pytest.mark.parametrize("boundary", ["wrap", "open"])
def test_the_guard_alone_keeps_the_limits_where_there_is_no_wall(boundary):
    trace = run("inertia-im", "guard-oa", nodes=5, duration=60, boundary=boundary)
    assert limit_breaches(trace) == []


def test_a_node_that_turns_away_too_late_from_a_building_counts_as_indoors(tmp_path):
    (file := tmp_path / "a.wkt").write_text("LINESTRING (0 20, 100 20)\n")
    house = {"shape": "rectangle", "center": [50, 50], "size": [20, 20]}

    class Wavers(mo3core.IndividualRule):
        name, states_goals = "wavers-im", True

        def apply(self, step):
            y, patience = (50, 5.5) if step.time == 0 else (20, 99)
            go_to(step, step.nodes, (50, y, 0), 5, stops=False, patience=patience)

    rules = Wavers, {"use": "street-oa", "file": file}, *GUARDED
    start = {"positions": [[50, 20]], "speeds": 0, "headings": math.pi / 2}
    limits = {"max_acceleration": 1, "max_turn_rate": 0.3}
    trace = run(*rules, nodes=start, obstacles=[house], limits=limits, duration=30)
    assert trace.position[:, 0, 1].max() > 40
    assert list(trespasses(trace)) == []


def test_flights_end_within_the_walls_of_an_open_area():
    flights = {"use": "levy-walk-im", "speed": 3, "pause": [1, 4], "flight_scale": 30}
    keys = scenario(flights, *GUARDED, nodes={"count": 50, "region": DISC}, boundary="open")
    simulation = mo3core.Simulation(keys, keeps_goals=True)
    simulation.step()
    assert np.linalg.norm(simulation.goals["point"][:, :2] - 50, axis=1).max() < 35


@pytest.mark.parametrize(
    ("distance", "start", "boundary"),
    [
        (2, {"positions": [[50, 47], [50, 53]], "speeds": 5, "headings": [0, math.pi]}, "open"),
        (30, {"positions": [[50, 10], [50, 43], [50, 77]]}, "wrap"),
    ],
    ids=["in a circle", "round the area"],
)
def test_mates_that_chase_each_other_get_on(distance, start, boundary):
    binding = {"use": "binding-cm", "distance": distance}
    keys = {"nodes": start, "boundary": boundary, "duration": 600, "dt": 1}
    limits = {"max_turn_rate": 1.0 if boundary == "open" else math.pi}
    walk = {"use": "random-walk-im", "speed": 2}
    trace = run(walk, binding, "bounds-ub", limits=limits, **keys)
    assert not len(stuck_nodes(trace, somewhere=20))
    trace = run(walk, binding | {"rally": False}, "bounds-ub", limits=limits, **keys)
    assert len(stuck_nodes(trace, somewhere=20)) == trace.node_count


@pytest.mark.filterwarnings("ignore:there is no bounds rule")
def test_a_node_that_stands_among_others_may_turn_to_face_a_wall():
    wall = {"shape": "rectangle", "center": [50, 56], "size": [90, 2]}
    start = {"positions": [[49.8, 50], [50.2, 50]], "speeds": 0}
    simulation = mo3core.Simulation(scenario(Turns, "geometric-oa", nodes=start, obstacles=[wall]))
    simulation.step()
    assert simulation.heading[0] == math.pi / 2 != simulation.heading[1]


def test_a_node_at_the_clearance_sets_out_although_another_rule_turns_it():
    class Askew(mo3core.CollisionRule):
        name = "askew-ca"

        def apply(self, step):
            step.new_heading[step.nodes] = math.pi / 2 + 0.1

    wall = {"shape": "rectangle", "center": [45, 50], "size": [10, 60]}
    route = {"use": "route-im", "waypoints": [[50.21, 90]]}
    guard, start = {"use": "guard-oa", "clearance": 0.2}, {"positions": [[50.2, 50]], "speeds": 0}
    with pytest.warns(mo3core.Mo3Warning, match="still on its way"):
        trace = run(route, Askew, guard, "bounds-ub", nodes=start, obstacles=[wall], duration=200)
    assert trace.position[-1, 0, 1] > 55


def test_a_node_that_faces_a_wall_turns_round_although_its_requests_waver():
    class Wavers(mo3core.IndividualRule):
        name = "wavers-im"

        def apply(self, step):
            step.new_speed[step.nodes] = 1
            step.new_heading[step.nodes] = -math.pi / 2 + 0.3 * (-1) ** step.application
            name_goal(step, step.nodes, (50.0, 10.0, 0.0), 1.0, False, -1)

    start = {"positions": [[50, 99.985]], "speeds": 0, "headings": math.pi / 2}
    assert run(Wavers, *GUARDED, nodes=start, duration=30).position[-1, 0, 1] < 90


def test_the_guard_alone_brings_a_node_to_its_goal():
    route = {"use": "route-im", "waypoints": [[52, 53], [20, 20]], "speed": 5}
    start = {"positions": [[50, 50]], "speeds": 5, "headings": 0}
    trace = run(route, "guard-oa", nodes=start, duration=30)
    assert math.dist(trace.position[-1, 0], (20, 20, 0)) < 3
    assert limit_breaches(trace) == []


@pytest.mark.parametrize(
    ("group", "key"),
    [
        ({"use": "formation-cm", "offsets": [[0, 0.6], [0, -0.6], [-0.6, 0]]}, "offsets"),
        ({"use": "binding-cm", "group_size": 4, "distance": 1}, "distance"),
    ],
)
def test_a_group_that_is_tighter_than_min_distance_is_warned_of(group, key):
    rules = {"use": "random-waypoint-im", "speed": 1.4}, group, "lookahead-ca", *GUARDED
    with pytest.warns(mo3core.Mo3Warning, match=f"`{key}`.*`min_distance` is 2 m"):
        trace = run(*rules, nodes=16, z=20, duration=600 if key == "offsets" else 1)
    assert list(trespasses(trace)) == []
    assert key == "distance" or stuck_nodes(trace).tolist() == []


def test_mates_at_altitudes_too_far_apart_are_warned_of():
    nodes = [{"count": 1, "altitude": 2}, {"count": 1, "altitude": 12}]
    with pytest.warns(mo3core.Mo3Warning, match="altitudes of node 0 and its mate 1"):
        run({"use": "binding-cm", "distance": 9}, nodes=nodes, z=20)
    run({"use": "binding-cm", "distance": 11}, nodes=nodes, z=20)


def test_a_model_that_silences_another_is_warned_of():
    nodes = [{"name": "a", "count": 2}, {"name": "b", "count": 1}]
    with pytest.warns(mo3core.Mo3Warning, match=r"\(route-im\) overrides rules\[0\] \(boundless"):
        mo3core.Simulation(scenario("boundless-im", "route-im", nodes=nodes))
    # One set may be singled out, and a model may add its noise to another's course.
    mo3core.Simulation(scenario("boundless-im", {"use": "route-im", "nodes": "b"}, nodes=nodes))
    mo3core.Simulation(scenario("route-im", "boundless-im", nodes=nodes))


def test_a_crowd_passes_a_door_with_a_wide_clearance():
    walls = [{"shape": "rectangle", "center": [15, y], "size": [0.2, 9.5]} for y in (4.75, 15.25)]
    route = {"use": "route-im", "waypoints": [[15, 10], {"position": [26, 10], "spread": 3.5}]}
    starts = [[x, y] for x in (4, 5.5, 7, 8.5, 10) for y in (7, 8.5, 10, 11.5, 13)]
    trace = run(
        route | {"speed": 1.3},
        {"use": "lookahead-ca", "min_distance": 0.5},
        {"use": "guard-oa", "clearance": 0.2},
        "bounds-ub",
        nodes={"positions": starts, "speeds": 0, "headings": 0},
        area={"x": [0, 30], "y": [0, 20]},
        limits={"max_speed": 1.5, "max_acceleration": 1.5},
        obstacles=walls,
        duration=120,
    )
    assert (trace.position[-1, :, 0] > 20).all()


def test_a_drone_brakes_before_a_slow_leg():
    points = [{"position": [90, 50, 40], "speed": 12}, {"position": [90, 50, 2], "speed": 1.5}]
    start = {"positions": [[5, 50, 40]], "speeds": 0, "headings": 0, "elevations": 0}
    keys = {"nodes": start, "z": 50, "limits": {"max_speed": 12, "max_acceleration": 3}}
    trace = run({"use": "route-im", "waypoints": points}, "bounds-ub", duration=60, **keys)
    assert (trace.speed.max(), trace.position[-1, 0, 2]) == pytest.approx((12, 2), abs=0.02)
    assert trace.velocity[..., 2].min() >= -1.5 - 1e-9
    assert trace.position[..., 0].max() < 90 + 1.5 / (np.pi / 2) + 0.2  # its turning radius


def test_a_route_goes_on_from_a_point_that_another_rule_keeps_it_off():
    block = {"shape": "rectangle", "center": [85, 50], "size": [6, 60]}
    route = {"use": "route-im", "waypoints": [[81.9, 50], [10, 50]], "speed": 2}
    keys = {"nodes": {"positions": [[20, 50]]}, "obstacles": [block], "duration": 400}
    with pytest.warns(mo3core.Mo3Warning, match="kept node 0 off a point"):
        trace = run(route, "geometric-oa", "bounds-ub", **keys)
    assert trace.position[-1, 0] == pytest.approx([10, 50, 0], abs=0.1)
