"""The checks for rules of every stage. A check's docstring is the advice given on failure."""

import pickle
import random
from typing import Any

import attrs
import numpy as np

from mo3core._basics.errors import InputError
from mo3core._contract.node_sets import Limits
from mo3core._contract.rule import BoundsRule, IndividualRule, surveys_of
from mo3core._contract.step import ArrayStep
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import Errands, Erratic, PlainBounds
from mo3core._traces.trace import Trace
from mo3core.kernels._compile import as_python
from mo3core.testing._findings import (
    FILE,
    Broken,
    Commands,
    first_difference,
    require_same,
    simulate,
    written,
)
from mo3core.testing._limits import limit_breaches
from mo3core.testing._order import order_of_nodes
from mo3core.testing._subject import REPEATABLE, Check, Subject, with_body
from mo3core.testing.strategies import Table

_GLOBAL_DRAWS = "Draw only through the Step or its key, never from `random` or `numpy.random`."
_HIDDEN_STATE = (
    "Keep state in what `prepare` returns, not in the class or the module. "
    "Or look for a generator without a seed, a clock, or an array that was never filled."
)


def finite_output(subject: Subject, scenario: Scenario) -> None:
    """Requests and channels must be finite, and speeds 0 or more."""
    require_finite(simulate(scenario))


def require_finite(trace: Trace) -> None:
    for name in trace.channels:
        if not np.isfinite(trace[name]).all():
            raise Broken(f"the channel '{name}' is not finite.", written())


def single_node(subject: Subject, scenario: Scenario) -> None:
    """A node may have no others around it: look for means and minima over nothing."""
    finite_output(subject, scenario)


def coincident_nodes(subject: Subject, scenario: Scenario) -> None:
    """Nodes may be in one place: look for divisions by a distance."""
    finite_output(subject, scenario)


def zero_speed(subject: Subject, scenario: Scenario) -> None:
    """Nodes may stand still: look for divisions by a speed."""
    finite_output(subject, scenario)


def three_dimensions(subject: Subject, scenario: Scenario) -> None:
    """If the rule is planar, give it `dimensions = (2,)`."""
    finite_output(subject, scenario)


def same_seed_same_result(subject: Subject, scenario: Scenario) -> None:
    """A seed must give one trace."""
    require_repeat(scenario, simulate(scenario))


def require_repeat(scenario: Scenario, first: Trace) -> None:
    before, second, seed = _generators(), simulate(scenario), first.seed or 0
    if not (found := first_difference(first, second)):
        return
    # In one process, since state in a class or a module ends with that.
    lines = [f"mo3 run {FILE} --seeds {seed},{seed + 1} -o a.csv"]
    lines += [f"mo3 run {FILE} --seed {seed + 1} -o b.csv"]
    raise Broken(
        f"in a second run, {found[1]}",
        Commands(lines, f"b.csv differs from the first command's file for seed {seed + 1}."),
        advice=_GLOBAL_DRAWS if _generators() != before else _HIDDEN_STATE,
    )


def _generators() -> bytes:
    return pickle.dumps([random.getstate(), np.random.get_state()])


def no_state_between_runs(subject: Subject, scenario: Scenario) -> None:
    """Keep state in what `prepare` returns, not in the class or the module."""
    random.random(), np.random.random()  # A rule that seeds these leaves them alike each time.
    before, alone = _generators(), simulate(scenario)
    first = Simulation(scenario)
    other = Simulation(attrs.evolve(scenario, seed=first.seed + 1))
    for sample in range(1, alone.sample_count):
        other.step()
        first.step()
        if not np.array_equal(first._step.position, alone.position[sample]):
            finding = f"beside another run, positions differ at t = {first.time:g} s."
            raise Broken(finding, advice=_GLOBAL_DRAWS * (_generators() != before))


def own_nodes_only(subject: Subject, scenario: Scenario) -> None:
    """Write only at `step.nodes`."""
    simulation = Simulation(scenario)
    nodes, (running,) = simulation._run.engine.nodes, simulation._run.wiring.rules
    others = np.setdiff1d(np.arange(scenario.node_count), running.moving)
    while not simulation.done:
        simulation.step()
        changed = (nodes.request != nodes.vector)[: scenario.area.dimensions].any(axis=0)
        for values in simulation._run.wiring.preparer.channels.values():
            changed |= values != 0
        if len(written := others[changed[others]]):
            raise Broken(f"it wrote to node {written[0]}, which is not its own.")


def inputs_untouched(subject: Subject, scenario: Scenario) -> None:
    """Only `new_speed`, `new_heading`, `new_elevation` and the rule's memory may be written."""
    seen: list[dict[str, Any]] = []

    class Witness(IndividualRule):
        name = "kit-witness"

        def apply(self, step: ArrayStep) -> None:
            names = (
                "position",
                "mirror",
                "previous_speed",
                "previous_heading",
                "previous_elevation",
            )
            arrays = {name: getattr(step, name) for name in names}
            arrays |= {f"limits.{x}": getattr(step.limits, x) for x in attrs.fields_dict(Limits)}
            arrays |= {"space.low": step.space.low, "space.high": step.space.high}
            seen.append({name: array.copy() for name, array in arrays.items()})

    (use,) = scenario._source["rules"]
    simulate(scenario.replace({"rules": [{"use": Witness}, use, {"use": Witness}]}))
    for before, after in zip(seen[::2], seen[1::2], strict=True):
        for name in before:
            if not np.array_equal(before[name], after[name]):
                raise Broken(f"it changed step.{name}.")


def kernel_as_python(subject: Subject, scenario: Scenario) -> None:
    """A kernel must also run, and agree, as plain Python: look for integers that overflow."""
    cls = subject.cls

    @as_python
    def apply(self: Any, step: ArrayStep) -> None:
        for survey in surveys_of(cls):
            survey(ArrayStep(step, np.arange(len(step.speed)), None), step.memory)
        cls.kernel(step, step.memory)

    uncompiled = simulate(scenario.replace({"rules.0.use": with_body(cls, apply)}))
    require_same(uncompiled, simulate(scenario), "when it is compiled", 1e-6)


def limits_kept(subject: Subject, scenario: Scenario) -> None:
    """A bounds rule must cut any request down to the limits."""
    if breaches := limit_breaches(usual := simulate(scenario)):
        advice = "" if issubclass(subject.cls, BoundsRule) else "Move nodes only by asking."
        raise Broken(f"{breaches[0]}.", written(), advice=advice)
    if scenario.area.dimensions == 3:
        _keeps_climb_limits(subject, scenario, usual)


def _keeps_climb_limits(subject: Subject, scenario: Scenario, usual: Trace) -> None:
    """They are optional: a bounds rule that never heeds them passes."""
    changes: dict[str, Any] = {"limits.max_climb_speed": 1, "limits.max_sink_speed": 0.5}
    level: dict[str, Any] = {f"nodes.{n}.elevations": 0 for n in range(len(scenario.node_sets))}
    level |= {"area.boundary": "open"}
    try:
        trace = simulate(limited := scenario.replace(changes | level))
        if issubclass(subject.cls, BoundsRule):
            usual = simulate(scenario.replace(level))
    except InputError:
        return
    if (breaches := limit_breaches(trace)) and not np.array_equal(usual.position, trace.position):
        keys = ", ".join(f"{key} = {value}" for key, value in changes.items())
        raise Broken(
            f"with {keys}, level starts and an open area, {breaches[0]}.",
            written(),
            scenario=limited,
        )


def copes_with_goals(subject: Subject, scenario: Scenario) -> None:
    """A goal may lie anywhere, in an obstacle or at the node itself, and may change at any step."""
    limits_kept(subject, scenario)
    same_seed_same_result(subject, scenario)


def _in_pipeline(subject: Subject, first: type[IndividualRule] = Erratic) -> Any:
    if issubclass(subject.cls, BoundsRule):
        return subject.scenarios(_at_times_narrow, before=(first,))
    return subject.scenarios(before=(first,), after=(PlainBounds,))


def _at_times_narrow(table: Table) -> None:
    """Drawn limits seldom let a node get down to a `min_speed`."""
    if table["seed"] % 3 == 1:
        limits = table["limits"] | {"min_speed": 4, "max_speed": 5, "max_acceleration": 90}
        table["nodes"].append({"name": "narrow", "count": 8, "limits": limits})


def lone(table: Table) -> None:
    table["nodes"] = [{"name": "a", "count": 1}]


def _with_mast(table: Table) -> None:
    table["nodes"].append({"name": "mast", "count": 1, "static": True})


def _together(table: Table) -> None:
    area, table["obstacles"] = table["area"], []
    middle = [sum(area[axis]) / 2 for axis in "xyz" if axis in area]
    for each in table["nodes"]:
        if "speeds" not in each and "positions" not in each:
            each["count"] += 1
        each["positions"] = [middle] * each["count"]


def _standing(table: Table) -> None:
    table["limits"]["min_speed"] = 0
    for each in table["nodes"]:
        each.get("limits", {})["min_speed"] = 0
        each["speeds"] = 0


def _brief(table: Table) -> None:
    table["duration"] = min(table["duration"], 4 * table["dt"])


def _has_kernel(rule: Any) -> bool:
    return rule.kernel is not None


def _has_height(rule: Any) -> bool:
    return 3 in rule.dimensions


_LIMITS = Check(
    limits_kept,
    _in_pipeline,
    lambda rule: rule.stage != "bounds",
    after=("inputs_untouched", "own_nodes_only"),
)
CHECKS = [
    Check(finite_output, examples=int),
    Check(same_seed_same_result),
    Check(no_state_between_runs, after=("same_seed_same_result",)),
    Check(own_nodes_only, lambda subject: subject.scenarios(_with_mast)),
    Check(inputs_untouched),
    Check(single_node, lambda subject: subject.scenarios(lone), explains_errors=True),
    Check(coincident_nodes, lambda subject: subject.scenarios(_together), explains_errors=True),
    Check(zero_speed, lambda subject: subject.scenarios(_standing), explains_errors=True),
    Check(three_dimensions, lambda x: x.scenarios(dimensions=3), _has_height, explains_errors=True),
    _LIMITS,
    attrs.evolve(_LIMITS, applies=lambda rule: rule.stage == "bounds", examples=int),
    Check(
        copes_with_goals,
        lambda subject: _in_pipeline(subject, Errands),
        lambda rule: rule.reads_goals,
        after=(*REPEATABLE, "own_nodes_only", "limits_kept"),
    ),
    Check(order_of_nodes, after=(*REPEATABLE, "own_nodes_only")),
    Check(
        kernel_as_python,
        lambda x: x.scenarios(_brief),
        _has_kernel,
        after=(*REPEATABLE, "order_of_nodes", "own_nodes_only"),
    ),
]
