"""Which vector the guard picks, and how far from things that keeps a node."""

import math

import numpy as np
import pytest

import mo3core
from mo3_guard_oa import _choice
from mo3core.goals import name_goal
from mo3core.testing import limit_breaches
from support import run, scenario


class Charge(mo3core.IndividualRule):
    """Full speed at the middle of the area, and then at a corner, by turns."""

    name = "charge"

    def apply(self, step):
        target = step.space.high * (0.5 if step.time % 30 < 15 else 1.1)
        _, heading, elevation = mo3core.kernels.to_polar(*(target - step.position[step.nodes]).T)
        step.new_speed[step.nodes] = 100
        step.new_heading[step.nodes], step.new_elevation[step.nodes] = heading, elevation


class Turn(mo3core.IndividualRule):
    name = "turn"

    def apply(self, step):
        step.new_heading[step.nodes] = 3


@pytest.mark.parametrize("bounds", [["bounds-ub"], []])
@pytest.mark.parametrize("foresight", [0, 1.5])
@pytest.mark.parametrize(("slowest", "z"), [(0, None), (2, None), (0, 40), (2, 40)])
def test_paths_keep_the_clearance_and_use_the_space_up_to_it(slowest, z, foresight, bounds):
    ball = {"shape": "ellipsoid", "center": [20, 20, 20], "semi_axes": [5, 5, 5]}
    starts = [[8 + n, 8, 8 + 2 * n][: 3 if z else 2] for n in range(12)]
    keys = {"size": 40, "z": z, "obstacles": [ball], "limits": {"min_speed": slowest}, "dt": 0.25}
    guard = {"use": "guard-oa", "clearance": 1, "foresight": foresight}
    trace = run(Charge, guard, *bounds, nodes={"positions": starts}, duration=120, **keys)
    assert limit_breaches(trace) == []
    position = trace.position[..., : trace.area.dimensions]
    on_the_way = np.linspace(position[:-1], position[1:], 20)
    to_ball = np.linalg.norm(on_the_way - 20, axis=-1).min() - 5
    to_walls = 20 - np.abs(position - 20).max()
    assert 1 - 1e-6 < min(to_ball, to_walls) < 1.2


def test_a_node_that_starts_within_the_clearance_gets_no_nearer():
    node = {"positions": [[99.7, 99.6]], "speeds": 0}
    trace = run(Charge, {"use": "guard-oa", "clearance": 1}, "bounds-ub", nodes=node, duration=60)
    assert (trace.position[:, 0, :2] <= [99.7 + 1e-6, 99.6 + 1e-6]).all()
    assert trace.position[..., 0].min() < 60


@pytest.mark.parametrize(
    ("x", "goal", "options"),
    [
        (50, None, [(2.5, -0.05), (2.5, 0), (2, 0), (1.5, 0), (1.5, -0.05)]),
        (98, None, [(2.5, -0.1), (2, -0.1), (1.5, -0.1), (1.5, 0), (2, 0)]),
        (98, 99, [(2.5, -0.05), (2, -0.05), (1.5, -0.05), (1.5, 0), (2, 0)]),
        (98, 200, [(2.5, 0.1), (2, 0.1), (1.5, 0.1), (2.5, -0.05), (1.5, -0.05)]),
    ],
    ids=["in the open", "bouncing", "goal in sight", "goal behind a wall"],
)
def test_the_options_are_tried_in_the_documented_order(x, goal, options, monkeypatch):
    tried = []
    monkeypatch.setattr(_choice, "plan_in_the_open", lambda *_: False)
    monkeypatch.setattr(_choice, "find_plan", lambda *arguments: tried.append(arguments[3][:2]))
    keys = {
        "nodes": {"positions": [[x, 50]], "speeds": 2, "headings": 0},
        "limits": {"max_acceleration": 5, "max_turn_rate": 1},
        "obstacles": [{"shape": "rectangle", "center": [110, 50], "size": [20, 200]}],
    }
    simulation = mo3core.Simulation(scenario("guard-oa", "bounds-ub", boundary="open", **keys))
    if goal:
        name_goal(simulation._step, 0, (goal, 50, 0), 2.5, True, -1)
    _choice.choose(simulation._step, simulation._run.wiring.rules[0].memory, 0, (2.5, -0.05, 0.0))
    assert tried == options


@pytest.mark.parametrize("foresight", [1.5, 8])
@pytest.mark.parametrize("barrier", ["wall", "obstacle"])
def test_it_turns_within_its_foresight_and_loses_no_speed(barrier, foresight):
    block = {"shape": "rectangle", "center": [110, 50], "size": [20, 200]}
    keys = {"boundary": "open", "obstacles": [block]} if barrier == "obstacle" else {}
    node = {"positions": [[50, 50]], "speeds": 4, "headings": 0}
    limits = {"max_speed": 4, "max_turn_rate": 2}  # a turning radius of 2 m
    guard = {"use": "guard-oa", "foresight": foresight}
    trace = run(guard, "bounds-ub", nodes=node, limits=limits, duration=15, **keys)
    last_straight = np.flatnonzero(trace.heading[:, 0])[0] - 1
    assert 2 * foresight < 100 - trace.position[last_straight, 0, 0] < 2 * 2 * foresight + 0.5
    assert (trace.speed == 4).all()


def test_a_node_goes_straight_on_if_only_the_turn_that_it_asks_for_is_blocked():
    node = {"positions": [[10, 99.5]], "speeds": 5, "headings": 0}
    wall = {"shape": "rectangle", "center": [50, 101], "size": [200, 2]}
    route = {"use": "route-im", "waypoints": [[10, 150]], "speed": 5}
    keys = {"nodes": node, "obstacles": [wall], "size": 200, "duration": 5}
    assert not run(route, "guard-oa", "bounds-ub", **keys).heading.any()


def test_a_drone_climbs_over_a_low_wall():
    wall = {"shape": "rectangle", "center": [70, 50], "size": [1, 100], "height": 11}
    node = {"positions": [[50, 50, 10]], "speeds": 4, "headings": 0, "elevations": 0}
    trace = run("guard-oa", "bounds-ub", nodes=node, z=100, obstacles=[wall], duration=8)
    assert trace.position[-1, 0, 0] > 75
    assert not trace.heading.any()


def test_a_slow_rules_turn_stays_held_while_the_guard_has_nothing_to_do():
    node = {"positions": [[50, 50]], "speeds": 1, "headings": 0}
    trace = run({"use": Turn, "period": 9}, "guard-oa", "bounds-ub", nodes=node, duration=3)
    assert trace.heading[:, 0] == pytest.approx(np.minimum(trace.time * math.pi / 2, 3))


def test_an_unsafe_start_is_first_made_slower():
    nodes = {"positions": [[99.5, y] for y in range(30, 70)]}
    drawn, safe = run("bounds-ub", nodes=nodes), run("guard-oa", "bounds-ub", nodes=nodes)
    slowed, turned = safe.speed[0] <= drawn.speed[0] / 2, safe.heading[0] != drawn.heading[0]
    assert (slowed & ~turned).any()
    assert not (turned & ~slowed).any()


def test_starts_that_are_drawn_again_spread_over_the_area():
    keys = {"nodes": 900, "size": 20, "limits": {"min_speed": 5, "max_turn_rate": 0.8}}
    drawn, safe = run("bounds-ub", **keys), run("guard-oa", "bounds-ub", **keys)
    moved = safe.position[0, (safe.position[0] != drawn.position[0]).any(axis=1), :2]
    assert len(moved) > 30
    assert moved.mean(axis=0) == pytest.approx([10, 10], abs=2)


def test_a_start_on_an_obstacles_edge_is_refused():
    block = {"shape": "rectangle", "center": [50, 50], "size": [10, 10]}
    with pytest.raises(mo3core.InputError, match="node 0 has no safe start"):
        run(
            "guard-oa", "bounds-ub", nodes={"positions": [[55, 50]], "speeds": 0}, obstacles=[block]
        )
