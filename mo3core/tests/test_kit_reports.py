"""The kit catches a newcomer's mistakes, names their causes, and its reports can be followed."""

import re
import shlex
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import Phase, settings

import mo3core
import planted
from mo3core.goals import go_to
from mo3core.testing import ConformanceError, _search, check_rule, checks_for


@pytest.fixture(autouse=True)
def _quick_reports(monkeypatch, install):
    """Shrinking would take most of the time. test_kit.py has it."""
    usual = _search.kit_settings
    monkeypatch.setattr(
        _search, "kit_settings", lambda *_, **keys: settings(usual(Phase.generate, **keys))
    )
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    install(planted)


def follow(report, cli, monkeypatch):
    """Do as it says. Returns what the last command did."""
    advice, _, table = report.partition("The scenario:")
    Path("fault.toml").write_text(table)
    assert cli("check", "fault.toml").status == 0
    for line in re.findall(r"^    (.*)", advice, re.MULTILINE):
        program, *words = shlex.split(line)
        if program == "NUMBA_BOUNDSCHECK=1":
            monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
            program, *words = words
        if program == "python":
            with pytest.raises(ConformanceError) as caught:
                exec(words[1])
            return str(caught.value)
        done = cli(*words)
    return done


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", planted.MISTAKES)
def test_a_mistake_is_named_and_can_be_seen(name, cli, monkeypatch):
    _, check, words = planted.MISTAKES[name]
    with pytest.raises(ConformanceError, match=re.escape(words)) as caught:
        check_rule(name, check)
    done, report = follow(str(caught.value), cli, monkeypatch), str(caught.value)
    if "only the check makes this test" in report:
        assert words in done
        assert cli("run", "fault.toml").status == 0
    elif "It stops with this error" in report:
        assert (done.status, "kit-" in report) == (1, False)
        assert re.search(r"fails \w+: it (.*?\.)( [A-Z]|\n)", report)[1] in done.err
    elif "It warns of them" in report:
        assert re.search(r"goals failed.*outside the area", done.err)
    elif "The file shows it" in report:
        trace = mo3core.simulate(mo3core.load_scenario("fault.toml"))
        assert words in " ".join(mo3core.testing.limit_breaches(trace))
    else:
        first = max(Path().glob("a*.csv"), key=lambda path: (len(path.name), path.name))
        assert first.read_text() != Path("b.csv").read_text()


@pytest.mark.parametrize("rule", planted.SOUND, ids=lambda rule: rule.name)
def test_conformance_of_the_sound_rules_where_their_mistakes_show(rule):
    wanted = {check for cls, check, _ in planted.MISTAKES.values() if issubclass(cls, rule)}
    assert wanted <= set(checks_for(rule))
    for check in wanted:
        check_rule(rule, check)


def test_the_special_case_is_blamed_only_if_an_ordinary_one_passes():
    class Misspells(planted.GiveWay):
        def brake(self, step, nodes, gap):
            step.new_speed[nodes] = self.slwo if len(nodes) else 0

    with pytest.raises(ConformanceError, match="slwo") as caught:
        check_rule(Misspells, "coincident_nodes")
    assert "in one place" not in str(caught.value)

    class Divides(planted.GiveWay):
        def brake(self, step, nodes, gap):
            step.new_speed[nodes] = [1 / float(x) for x in gap]

    with pytest.raises(ConformanceError, match="in one place"):
        check_rule(Divides, "coincident_nodes")


class FirstLeads(mo3core.CorrelatedRule):
    name = "first-leads"

    def apply(self, step):
        step.new_heading[step.nodes] = step.heading[step.nodes[0]]


class RowForEachNode(mo3core.IndividualRule):
    name = "row-for-each-node"

    def prepare(self, setup):
        return 1.0 + np.arange(np.count_nonzero(~setup.static[setup.nodes]))

    def apply(self, step):
        step.new_speed[step.nodes] = step.memory


class OwnGenerator(mo3core.IndividualRule):
    name = "own-generator"
    states_goals = True

    def apply(self, step):
        draws = np.random.default_rng(step.key).random((3, len(step.nodes)))
        go_to(step, step.nodes, tuple(step.space.low[:, None] + 0.4 * draws), 1.0)


@pytest.mark.parametrize("rule", [FirstLeads, RowForEachNode, OwnGenerator])
def test_a_reliance_on_the_order_that_may_be_meant_only_warns(rule):
    with pytest.warns(mo3core.Mo3Warning, match="(?s)depends on the order.*The scenario:"):
        check_rule(rule, "order_of_nodes")
    check_rule(rule, "later_states")


def test_a_rule_that_takes_no_crowd_is_told_what_was_left_out():
    class ForPairs(FirstLeads):
        def prepare(self, setup):
            if setup.count > 2:
                raise mo3core.InputError("give it two nodes.")

    with pytest.warns(mo3core.Mo3Warning, match="in_a_crowd is left out"):
        check_rule(ForPairs, "in_a_crowd")
