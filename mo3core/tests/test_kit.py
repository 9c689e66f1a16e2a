"""Each conformance check catches a rule that is broken in its way."""

import itertools
import random
import warnings
from typing import ClassVar

import attrs
import numba
import numpy as np
import pytest
import tomli
from hypothesis import given

import mo3core
import planted
from mo3core.kernels import Struct, helper, wrap_angle
from mo3core.testing import ConformanceError, check_rule, checks_for, conformance_tests, strategies
from support import run

RATES = ("max_acceleration", "max_turn_rate", "max_pitch_rate")


@pytest.fixture(autouse=True)
def _kit_decides_on_index_checks(monkeypatch):
    """nox sets NUMBA_BOUNDSCHECK, which would override the kit."""
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)


class Individual(mo3core.IndividualRule):
    name = "broken"


class NotFinite(Individual):
    def apply(self, step):
        step.new_speed[step.nodes] = np.where(step.time > 0, np.nan, 1)


class Unseeded(Individual):
    def apply(self, step):
        step.new_speed[step.nodes] = random.SystemRandom().random()


class Leaky(Individual):
    calls: ClassVar = [0]

    def prepare(self, setup):
        self.calls[0] = 0

    def apply(self, step):
        self.calls[0] += 1
        step.new_speed[step.nodes] = self.calls[0]


class Greedy(Individual):
    def apply(self, step):
        step.new_speed[:] = 1


class Meddling(Individual):
    def apply(self, step):
        step.position.base[:] += 0.001


class NeedsCompany(Individual):
    def apply(self, step):
        step.new_speed[step.nodes] = 1 / (len(step.speed) - 1)


class DividesByDistance(Individual):
    def apply(self, step):
        step.new_speed[step.nodes] = 1 / float(np.ptp(step.position, axis=0).sum())


class DividesBySpeed(Individual):
    def apply(self, step):
        step.new_heading[step.nodes] = 1 / float(step.speed[step.nodes].sum())


class Flat(Individual):
    def apply(self, step):
        step.position[:, : step.space.dimensions] @ np.ones(2)


class ReadsItsOwnOutput(Individual):
    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            step.new_speed[node] = step.new_speed[max(node - 1, 0)] + 1


class ReadsPastItsArray(Individual):
    def prepare(self, setup):
        return Struct(values=np.ones(1000)[:1])

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            step.new_speed[node] = memory.values[node]


class Sociable(Individual):
    def apply(self, step):
        step.new_speed[step.nodes] = step.speed.mean()


class PerStep(Individual):
    dt_independent = True

    def apply(self, step):
        step.new_heading[step.nodes] += 0.01


class KnowsOnlyTheFirstNodes(Individual):
    def prepare(self, setup):
        return {}

    def apply(self, step):
        if not step.memory:
            step.memory.update(dict.fromkeys(step.nodes.tolist(), 1.0))
        step.new_speed[step.nodes] = [step.memory[node] for node in step.nodes.tolist()]


def doing(base, body):
    return type(base.__name__, (base,), {"name": "broken", "apply": lambda self, step: body(step)})


def nothing(step):
    pass


def halt(step):
    step.new_speed[step.nodes] = 0


BROKEN = {
    "finite_output": NotFinite,
    "same_seed_same_result": Unseeded,
    "no_state_between_runs": Leaky,
    "own_nodes_only": Greedy,
    "inputs_untouched": Meddling,
    "single_node": NeedsCompany,
    "coincident_nodes": DividesByDistance,
    "zero_speed": DividesBySpeed,
    "three_dimensions": Flat,
    "limits_kept": doing(mo3core.BoundsRule, nothing),
    "order_of_nodes": ReadsItsOwnOutput,
    "kernel_as_python": ReadsPastItsArray,
    "same_at_any_dt": PerStep,
    "nodes_come_and_go": KnowsOnlyTheFirstNodes,
    "ignores_other_nodes": Sociable,
    "heeds_other_nodes": doing(mo3core.CorrelatedRule, nothing),
    "leaves_a_lone_node": doing(mo3core.CollisionRule, halt),
    "heeds_obstacles": doing(mo3core.ObstacleRule, nothing),
    "leaves_open_space": doing(mo3core.ObstacleRule, halt),
    "leaves_lawful_requests": doing(mo3core.BoundsRule, halt),
}


def test_every_check_has_a_broken_rule():
    assert set(itertools.chain(*map(checks_for, BROKEN.values()))) == {
        *BROKEN,
        "ignores_absent_nodes",
        *(check for _, check, _ in planted.MISTAKES.values() if check != "goals_within_the_area"),
    }


def test_a_rule_that_sees_absent_nodes_is_warned_of():
    def to_the_middle(step):
        x, y, _ = (step.position.mean(axis=0) - step.position[step.nodes]).T
        step.new_heading[step.nodes] = np.arctan2(y, x)

    with pytest.warns(mo3core.Mo3Warning, match="broken fails ignores_absent_nodes"):
        check_rule(doing(mo3core.CorrelatedRule, to_the_middle), "ignores_absent_nodes")


@pytest.mark.parametrize("check", BROKEN)
def test_check_catches_its_fault(check):
    with pytest.raises(ConformanceError, match=f"(?s)broken fails {check}.*use = .broken."):
        check_rule(BROKEN[check], check)


class Teleports(Individual):
    def apply(self, step):
        step.position.base[0] += 1


class TrustsItsInput(Individual):
    def apply(self, step):
        nodes = step.nodes
        step.new_speed[nodes] = step.limits.max_speed[nodes] - step.speed[nodes] + 1e-9


@pytest.mark.parametrize(
    ("rule", "finding"), [(Teleports, "breaks max_"), (TrustsItsInput, "asked for the speed -")]
)
def test_what_limits_kept_shows_of_a_rule_that_is_no_bounds_rule(rule, finding):
    with pytest.raises(ConformanceError, match=finding):
        check_rule(rule, "limits_kept")


def test_a_failure_shrinks_to_a_scenario_that_shows_it():
    with pytest.raises(ConformanceError) as caught:
        check_rule(NotFinite, "finite_output")
    table = tomli.loads(str(caught.value).partition("The scenario:")[2])
    table["rules"][0]["use"] = NotFinite
    scenario = mo3core.Scenario.from_dict(table)
    assert (scenario.node_count, scenario.step_count, scenario.obstacles) == (1, 2, ())
    with pytest.raises(mo3core.RuleError, match="NaN"):
        mo3core.simulate(scenario)


class Flights(Individual):
    """Flies for 4 s and rests for 2, but asks for each change only once."""

    def prepare(self, setup):
        return {"phase": None}

    def apply(self, step):
        flies = step.time % 6 < 4
        if flies != step.memory["phase"]:
            step.memory["phase"], step.memory["speed"] = flies, step.uniform(1, 5) * flies
            step.new_speed[step.nodes] = step.memory["speed"]


class SteadyFlights(Flights):
    dt_independent = True

    def apply(self, step):
        super().apply(step)
        step.new_speed[step.nodes] = step.memory["speed"]


@pytest.mark.parametrize(
    "body",
    [
        Flights.apply,
        lambda self, step: step.new_speed.__iadd__(0.01),
        lambda self, step: step.new_heading.__iadd__(step.uniform(-2, 2) * step.period),
    ],
    ids=["asks once", "per step", "noise times period"],
)
def test_step_sizes_matter_as_the_rule_declares(body):
    def declaring(value):
        return type("Rule", (Flights,), {"apply": body, "dt_independent": value})

    with pytest.raises(ConformanceError, match=r"at dt = 0\.25 s, but .* at dt = 0\.025 s"):
        check_rule(declaring(True), "same_at_any_dt")
    with pytest.warns(mo3core.Mo3Warning, match="may depend on the step size"):
        check_rule(declaring(None), "same_at_any_dt")
    assert "same_at_any_dt" not in checks_for(declaring(False))


def test_a_rule_that_keeps_asking_is_alike_at_any_step_size():
    check_rule(SteadyFlights, "same_at_any_dt")


@helper
def mark(memory, node):
    memory.seen[node * 10**9] = True


class WritesFarAway(Individual):
    def prepare(self, setup):
        return Struct(seen=np.zeros(setup.count, bool))

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            mark(memory, node)


class DoesNotCompile(Individual):
    @staticmethod
    def kernel(step, memory):
        step.new_speed[0] = step.uniform()


class CannotPrepare(NotFinite):
    def prepare(self, setup):
        return {}["no such key"]


class SeedsNumpy(Individual):
    def prepare(self, setup):
        np.random.seed(1)

    def apply(self, step):
        step.new_speed[step.nodes] = np.random.random()


class NanAtRest(Individual):
    dt_independent = False

    def apply(self, step):
        if not step.speed.any() and step.application == 0:
            step.new_speed[step.nodes] = np.nan


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (NotFinite, "asked for the speed NaN"),
        (NanAtRest, "asked for the speed NaN"),
        (WritesFarAway, "IndexError (memory.seen[node * 10 ** 9]: index 1000000000"),
        (DoesNotCompile, "step.uniform is for apply only"),
        (CannotPrepare, "KeyError ('no such key')"),
        (Unseeded, "in a second run"),
        (Leaky, "beside another run"),
        (SeedsNumpy, "never from `random`"),
        (Greedy, "not its own"),
    ],
)
def test_one_fault_gives_one_short_report(rule, words):
    test, reports = conformance_tests(rule), []
    for check in checks_for(rule):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", mo3core.Mo3Warning)
                test(rule, check)
        except pytest.fail.Exception as failure:
            reports.append(str(failure))
        except pytest.skip.Exception:
            assert reports
    (report,) = reports
    assert words in report
    assert len(report.splitlines()) <= 16


def test_bounds_checks_end_with_the_check():
    with pytest.raises(ConformanceError, match=r"memory.values\[node\].*test_kit.py, line"):
        check_rule(ReadsPastItsArray, "finite_output")
    assert run(ReadsPastItsArray, nodes=2).speed[1].tolist() == [1, 1]


@attrs.frozen
class Tuned(Individual):
    gain: float = mo3core.parameter(doc="Needed.", above=1, at_most=2)
    turns: int = mo3core.parameter(0, at_least=-1, at_most=3)

    def apply(self, step):
        pass


@given(strategies.parameters(Tuned))
def test_parameters_keep_their_ranges(keys):
    assert 1 < keys["gain"] <= 2
    assert keys.get("turns", 0) in range(-1, 4)


class Older(mo3core.BoundsRule):
    """Keeps the paper's limits, and knows no others."""

    name = "older"

    def apply(self, step):
        nodes, limits = step.nodes, step.limits
        for part, rate in zip(("speed", "heading", "elevation"), RATES, strict=True):
            was, most = getattr(step, f"previous_{part}"), getattr(limits, rate) * step.dt
            change = getattr(step, part) - was
            change = wrap_angle(change) if part == "heading" else change
            getattr(step, f"new_{part}")[nodes] = (was + np.clip(change, -most, most))[nodes]
        step.new_speed[nodes] = np.clip(step.new_speed, limits.min_speed, limits.max_speed)[nodes]


class OnlyClimbs(Older):
    name = "only-climbs"

    def apply(self, step):
        super().apply(step)
        is_limited = np.isfinite(step.limits.max_climb_speed) & (step.new_elevation > 0)
        step.new_elevation[is_limited] = 0


def test_a_bounds_rule_that_heeds_climb_limits_must_keep_them():
    check_rule(Older, "limits_kept")
    with pytest.raises(ConformanceError, match=r"max_sink_speed = 0\.5, level starts"):
        check_rule(OnlyClimbs, "limits_kept")
