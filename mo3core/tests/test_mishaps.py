"""Goals that fail are counted, and points are never read the wrong way round in silence."""

import logging
import warnings

import numpy as np
import pytest
import tomli_w

import mo3core
from mo3core.goals import FAILED, STARTED, excuse_delay, go_to, outcome, start_leg, wait_until
from mo3core.presence import appear
from support import run, scenario, table

WALL = {"shape": "rectangle", "center": [50, 80], "size": [20, 10]}
POINTS = np.array([[10.0, 20, 0], [30, 40, 0], [50, 60, 0], [70, 10, 0]])


def rule(body, **members):
    members = {"name": "errand", "states_goals": True, "apply": body} | members
    return type("Errand", (mo3core.IndividualRule,), members)


def tries(points, times=1, excuses=False, **keys):
    """Node n is sent to point n, so many times."""

    def apply(self, step):
        if excuses:
            excuse_delay(step, step.nodes)
        step.memory[step.nodes] += 1
        nodes = step.nodes[step.memory[step.nodes] <= times]
        wait_until(step, step.nodes, np.inf)
        go_to(step, nodes, tuple(np.array(points, float)[nodes].T), 1.0, **keys)

    return rule(apply, prepare=lambda self, setup: np.zeros(setup.count))


def said(*rules, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(*rules, **keys)
    return [str(x.message) for x in caught if "bounds rule" not in str(x.message)]


def test_failed_goals_are_counted_by_cause():
    points = [[-5, 500, 0], [50, 80, 0], [90, 10, 0], [2, 2, 0]]
    nodes = {"positions": [[1, 1]] * 4}
    (text,) = said(tries(points, 2, patience=5), nodes=nodes, obstacles=[WALL], duration=20)
    assert text.startswith(
        "rules[0] (errand): 6 goals failed, for 3 nodes (0, 1, 2): "
        "2 outside the area, 2 inside an obstacle, 2 not reached in time."
    )


def test_the_count_is_what_the_rule_was_told_also_across_events():
    told = []

    def apply(self, step):
        told.extend(outcome(step, step.nodes) == FAILED)
        go_to(step, step.nodes, (step.uniform(0, 100), 50, 0), 3.0, patience=8)

    events = [{"at": 30, "set": {"limits.max_speed": 4}}]
    (text,) = said(rule(apply), "bounds-ub", nodes=20, duration=60, events=events)
    assert sum(told) > 20
    assert f": {sum(told)} goals failed" in text


def test_a_goal_with_no_way_there():
    room = {"shape": "polygon", "points": [[30, 30], [70, 30], [70, 70], [30, 70]]}
    room["holes"] = [[[35, 35], [65, 35], [65, 65], [35, 65]]]
    rules = tries([[50, 50, 0]]), "navigate-oa", "bounds-ub"
    found = said(*rules, nodes={"positions": [[5, 5]]}, obstacles=[room], duration=5)
    assert any("1 goal failed, for node 0: 1 with no way there" in text for text in found)


def test_only_a_delay_can_be_excused():
    errand = tries([[90, 90, 0], [-5, 5, 0]], 3, excuses=True, patience=1)
    (text,) = said(errand, nodes={"positions": [[1, 1]] * 2}, duration=9)
    assert "3 goals failed, for node 1: 3 outside the area." in text


def test_lagging_members_of_a_group_have_not_failed(caplog):
    caplog.set_level(logging.INFO, "mo3")
    limits = {"max_speed": 2, "max_acceleration": 0.05}
    assert not said("rpgm-im", "bounds-ub", nodes=12, limits=limits, duration=300)
    assert "failed" not in caplog.text


def test_a_delay_that_a_later_rule_may_explain_is_only_a_note(caplog):
    caplog.set_level(logging.INFO, "mo3")
    halt = {"name": "halt", "apply": lambda self, step: step.new_speed.fill(0)}
    rules = tries([[90, 90, 0]], patience=1), type("Halt", (mo3core.CollisionRule,), halt)
    assert not said(*rules, duration=3)
    assert "note: rules[0] (errand): 1 goal failed" in caplog.text


def test_so_is_any_failure_of_a_rule_that_gives_its_own_warnings(caplog):
    caplog.set_level(logging.INFO, "mo3")
    errand = type("Errand", (tries([[-5, 5, 0]]),), {"after_run": lambda self, step: None})
    assert not said(errand)
    assert "note: rules[0] (errand): 1 goal failed" in caplog.text


def test_a_program_that_makes_warnings_errors_still_gets_its_trace(caplog):
    assert run(tries([[-5, 5, 0]])).sample_count == 2
    assert "1 goal failed" in caplog.text


@pytest.mark.parametrize("ending", ["npz", "ns_movements"])
def test_the_command_says_so(cli, install, tmp_path, ending):
    hook = mo3core.hookimpl(lambda: [tries([[-5, 5, 0]])])
    install(type("Plugin", (), {"mo3_individual_rules": hook}))
    (tmp_path / "a.toml").write_text(tomli_w.dumps(table("errand", "bounds-ub", duration=5)))
    assert cli("run", "a.toml", "-o", f"a.{ending}").err.count("1 goal failed") == 1


def giving(form, function=go_to):
    def apply(self, step):
        nodes = step.nodes[outcome(step, step.nodes) == STARTED]
        wait_until(step, step.nodes, np.inf)
        if len(nodes):
            function(step, nodes, form(POINTS[nodes]), 5.0)

    return rule(apply)


@pytest.mark.parametrize("function", [go_to, start_leg])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "form",
    [np.array, list, np.ndarray.tolist, lambda x: tuple(map(tuple, x)), lambda x: x[:, :2]],
    ids=["array", "rows", "lists", "tuples", "flat"],
)
def test_a_row_for_each_node_is_never_taken_in_silence(form, count, function):
    """Here the warning is an error too."""
    with pytest.raises((mo3core.RuleError, mo3core.Mo3Warning), match=r"tuple\(array.T\)|Index"):
        run(giving(form, function), nodes=count)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_parts_in_a_tuple_are_never_in_doubt(count):
    trace = run(giving(lambda points: tuple(points.T)), nodes=count, duration=60)
    assert trace.position[-1] == pytest.approx(POINTS[:count], abs=0.01)


def test_a_square_array_keeps_its_meaning_and_another_call_clears_it():
    with pytest.warns(mo3core.Mo3Warning, match="(?s)test_mishaps.py, line .*go_to only|bounds"):
        trace = run(giving(np.transpose), nodes=3, duration=60)
    assert trace.position[-1] == pytest.approx(POINTS[:3], abs=0.01)

    def apply(self, step):
        go_to(step, step.nodes, np.array([step.uniform(0, 100) for _ in range(3)]), 5.0)

    assert not said(rule(apply), nodes=3, duration=60)


def test_a_stepped_run_warns_at_its_end_and_appear_is_checked_too():
    def apply(self, step):
        appear(step, np.arange(3), POINTS[:3], (1, 0, 0))

    comes = rule(apply, states_goals=False, prepare=lambda self, setup: setup.control_presence())
    simulation = mo3core.Simulation(scenario(comes, nodes=3))
    with pytest.warns(mo3core.Mo3Warning, match="appear only got arrays"):
        simulation.step()


def test_a_mask_is_no_list_of_nodes():
    with pytest.raises(mo3core.RuleError, match="go_to takes ids, not a mask"):
        run(rule(lambda self, step: go_to(step, step.nodes > 0, (1, 1, 0), 1.0)), nodes=3)


def test_random_points_are_free_and_new_at_each_call():
    drawn = []

    def apply(self, step):
        drawn.extend([step.random_points(step.memory), step.random_points(step.memory)])
        go_to(step, step.nodes, drawn[-1], 1.0)

    block = WALL | {"center": [50, 50], "size": [60, 60]}
    errand = rule(apply, prepare=lambda self, setup: setup.free_space())
    assert not said(errand, nodes=50, obstacles=[block])
    assert len(np.unique(np.array(drawn)[:, :2])) == 200
