"""Goals and legs, as a stranger's rule states and reads them."""

import copy
import pickle
from typing import ClassVar

import numpy as np
import pytest

import mo3core
from mo3core import goals
from mo3core.kernels import uniform
from mo3core.testing import conformance_tests, limit_breaches
from support import angle_between, run, scenario

START = {"positions": [[10, 10]], "speeds": 0, "headings": 0}
BLOCK = {"shape": "rectangle", "center": [50, 50], "size": [10, 10]}


def script(*orders):
    """A rule that gives its node these orders in turn, and the times and outcomes that it hears."""
    heard = []

    class Script(mo3core.IndividualRule):
        name = "script"
        states_goals = True

        def apply(self, step):
            (node,) = step.nodes
            function, *arguments = [*orders, (goals.wait_until, np.inf)][len(heard)]
            heard.append((step.time, goals.outcome(step, node)))
            function(step, node, *arguments)

    return Script, heard


class Legs(mo3core.IndividualRule):
    name = "legs"
    states_goals = dt_independent = True

    def apply(self, step):
        speed, heading = (uniform(step.key, step.nodes, draw) for draw in (0, 1))
        goals.start_leg(step, step.nodes, (4 * speed, 6 * heading, 0.0), 7.0)


class LegsKernel(mo3core.IndividualRule):
    name = "legs"
    states_goals = dt_independent = True

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            speed, heading = uniform(step.key, node, 0), uniform(step.key, node, 1)
            goals.start_leg(step, node, (4 * speed, 6 * heading, 0.0), 7.0)


test_conformance = conformance_tests(Legs, LegsKernel)


def test_numpy_and_a_kernel_give_the_same_bits():
    sets = [{"count": 3}, {"count": 1, "static": True}, {"count": 3}]
    first, second = (run(x, "bounds-ub", nodes=sets, duration=60) for x in (Legs, LegsKernel))
    assert np.array_equal(first.position, second.position)


@pytest.mark.parametrize("dt", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("bounds", [(), ("bounds-ub",)])
def test_a_rule_is_called_only_when_something_has_ended(dt, bounds):
    rule, heard = script(
        (goals.go_to, (30, 10, 0), 2.0, True, 3.0),
        (goals.start_leg, (1.0, np.pi / 2, 0.0), 10.0),
        (goals.extend_leg, 5.0, True),
    )
    trace = run(rule, *bounds, nodes=START, duration=40, dt=dt)
    times, outcomes = zip(*heard, strict=True)
    assert outcomes == (goals.STARTED, goals.ARRIVED, goals.ENDED, goals.ENDED)
    assert np.diff(times) == pytest.approx([13, 10, 5], abs=dt + 0.5 * len(bounds))
    assert trace.position[round(12 / dt), 0, :2] == pytest.approx([30, 10], abs=0.01)
    assert angle_between(trace.heading[round(20 / dt)], np.pi / 2) < 1e-9
    assert trace.speed[-1] == 0
    assert not bounds or limit_breaches(trace) == []


@pytest.mark.parametrize("ahead", [0.016, 0.0276, 0.04])
def test_a_node_that_speeds_up_over_its_point_has_arrived(ahead):
    rule, heard = script((goals.go_to, (10 + ahead, 10, 0), 2.0, False))
    run(rule, "bounds-ub", nodes=START | {"speeds": 0.25}, duration=5)
    assert heard[1] == (pytest.approx(0.1), goals.ARRIVED)


def test_a_goal_is_reached_at_the_time_given():
    rule, heard = script((goals.go_to, (30, 10, 0), 5.0, True, 0.0, np.nan, 25.0))
    run(rule, "bounds-ub", nodes=START, duration=40)
    assert heard[1] == (pytest.approx(25, abs=0.2), goals.ARRIVED)


@pytest.mark.parametrize("point", [(50, 50, 0), (-1, 10, 0)], ids=["in a block", "outside"])
def test_a_goal_where_no_node_can_be_fails_at_once(point):
    rule, heard = script((goals.go_to, point, 2.0))
    run(rule, nodes=START, obstacles=[BLOCK], duration=5)
    assert heard[1] == (pytest.approx(0.1), goals.FAILED)


def test_a_goal_fails_when_patience_runs_out():
    rule, heard = script((goals.go_to, (90, 10, 0), 2.0, True, 0.0, 4.0))
    run(rule, nodes=START, duration=10)
    assert heard[1] == (pytest.approx(4), goals.FAILED)


def test_a_leg_goes_on_from_a_bounce():
    rule, _ = script((goals.start_leg, (2.0, np.pi, 0.0), 20.0))
    assert run(rule, nodes=START, duration=20).position[-1, 0, 0] == pytest.approx(30)


def test_a_goal_that_is_not_a_number_names_the_rule():
    rule, _ = script((goals.go_to, (np.nan, 10, 0), 2.0))
    with pytest.raises(mo3core.RuleError, match=r"the rule script .* NaN"):
        run(rule, nodes=START)


@pytest.mark.parametrize("base", [Legs, LegsKernel])
def test_stating_goals_without_saying_so_is_reported(base):
    forgetful = type("Forgetful", (base,), {"states_goals": False})
    with pytest.raises(mo3core.RuleError, match="states_goals = True"):
        run(forgetful, nodes=3)


class Reader(mo3core.ObstacleRule):
    name = "reader"
    reads_goals = True
    channels: ClassVar = {"goal_x": float, "mate": int}

    def prepare(self, setup):
        return setup.channels

    def apply(self, step):
        step.memory["goal_x"][:] = np.where(step.goals.active, step.goals.point[:, 0], -1)
        step.memory["mate"][:] = step.goals.mate


def test_a_later_rule_reads_the_goal_of_whichever_rule_leads():
    route = {"use": "route-im", "waypoints": [[90, 10]], "speed": 1}
    binding = {"use": "binding-cm", "edges": [[1, 0]], "distance": 20}
    trace = run(route, binding, Reader, nodes={"positions": [[50, 10], [10, 10]]}, duration=20)
    assert (trace["goal_x"][1].tolist(), trace["mate"][1].tolist()) == ([90, 50], [-1, 0])
    assert (trace["goal_x"][-1].tolist(), trace["mate"][-1].tolist()) == ([90, 90], [-1, -1])


def test_a_later_model_that_steers_ends_the_goal():
    route = {"use": "route-im", "waypoints": [[90, 10]], "speed": 1}
    assert run(route, "boundless-im", Reader, nodes=START)["goal_x"][1] == -1


@pytest.mark.parametrize("name", ["rescue", "city-block"])
def test_copies_go_on_with_their_goals(name):
    first = mo3core.Simulation(mo3core.load_scenario(name))
    first.step(150)
    others = [copy.deepcopy(first), pickle.loads(pickle.dumps(first))]
    for each in (first, *others):
        each.step(300)
    assert all(np.array_equal(first.position, each.position) for each in others)


def test_an_updated_rule_states_its_goals_anew():
    route = {"use": "route-im", "waypoints": [[90, 10]], "speed": 2}
    simulation = mo3core.Simulation(scenario(route, "bounds-ub", nodes=START, duration=60))
    simulation.step(50)
    simulation.update("route-im", waypoints=[[20, 40]])
    simulation.step(300)
    assert simulation.position[0, :2] == pytest.approx([20, 40], abs=0.01)
