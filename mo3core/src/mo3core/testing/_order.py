"""The check that the order in which a rule meets its nodes does not matter."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from mo3core._basics.arrays import Ints
from mo3core._basics.errors import RuleError
from mo3core._basics.fingerprint import Walk, numerics_only, package_of
from mo3core._contract.step import ArrayStep
from mo3core._engine.setup.build import moving_spans, runs_of, sift_nodes
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core._traces.trace import Trace
from mo3core.testing._findings import Broken, first_difference, simulate
from mo3core.testing._subject import Subject, with_body

_GENERATORS = {"default_rng", "Generator", "RandomState", "Random"}
_READS_REQUESTS = "Read other nodes from `step.speed` and the like, not from the `new_` arrays."
_BY_PLACE = (
    "Find what belongs to a node by its id, as in `memory[step.nodes]`, and not by its place in "
    "`step.nodes`. That changes as nodes come and go, or get their goals."
)
_DRAWS_IN_TURN = "It draws from a generator of its own. `step.uniform` ties each draw to its node."


def order_of_nodes(subject: Subject, scenario: Scenario) -> None:
    """Read other nodes from `step.speed`, not `new_speed`. Do work for all nodes in `survey`."""
    require_any_order(subject, scenario)


def require_any_order(subject: Subject, scenario: Scenario, usual: Trace | None = None) -> None:
    """`usual` is the scenario's trace, if the caller has it."""
    if subject.cls.kernel is None:
        _with_nodes_reversed(subject.cls, scenario, usual or simulate(scenario))
    else:
        _node_by_node(scenario)


def _node_by_node(scenario: Scenario) -> None:
    usual, backwards = Simulation(scenario), Simulation(scenario)
    ids = [x for run in moving_spans(backwards._run.wiring.rules[0].use) for x in range(*run)][::-1]
    everyone = [[0, scenario.node_count]]
    runs = runs_of([[[node, node + 1] for node in ids], everyone, everyone])
    engine, steps = backwards._run.engine, round(scenario.sample_period / scenario.dt)
    engine.own = engine.whole = engine.roster.runs = engine.roster.planned = runs
    if engine.presence.sifts:
        sift_nodes(engine)
    while not usual.done:
        usual.step(steps)
        backwards.step(steps)
        if not np.array_equal(usual._step.position, backwards._step.position):
            raise Broken(f"node by node and backwards, positions differ at t = {usual.time:g} s.")


def _rigged(cls: Any, scenario: Scenario, before: Callable[[ArrayStep], None]) -> Trace:
    def apply(self: Any, step: ArrayStep) -> None:
        before(step)
        cls.apply(self, step)

    return simulate(scenario.replace({"rules.0.use": with_body(cls, apply)}))


def _with_nodes(change: Callable[[Ints], Ints]) -> Callable[[ArrayStep], None]:
    return lambda step: vars(step).update(nodes=change(step.nodes).copy())


def _with_nodes_reversed(cls: Any, scenario: Scenario, usual: Trace) -> None:
    """Ids come in rising order, and a rule may rely on that. Only some such reliance is a fault."""
    what = "with `step.nodes` reversed,"
    try:
        found = first_difference(usual, _rigged(cls, scenario, _with_nodes(np.flip)), 1e-6)
    except RuleError as error:
        raise Broken(f"{what} it {error._finding}", advice=_BY_PLACE, may_be_meant=True) from None
    if not found:
        return
    finding = f"{what} {found[1]}"
    if cls.states_goals is not True and _reads_requests(cls, scenario, usual, found[0]):
        raise Broken(finding, advice=_READS_REQUESTS)
    if _has_a_generator(cls):
        raise Broken(finding, advice=_DRAWS_IN_TURN, may_be_meant=True)
    # The first may be the leader, or go first in a tie.
    has_roles = cls.stage in ("correlated", "collision")
    raise Broken(finding, advice=_BY_PLACE, may_be_meant=has_roles or _needs_all(cls, scenario))


def _reads_requests(cls: Any, scenario: Scenario, usual: Trace, sample: int) -> bool:
    """Whether, in the step before this sample, one node's request changes that of another."""
    short = scenario.replace({"duration": sample * scenario.dt})
    for node in range(scenario.node_count):

        def disturb(step: ArrayStep, node: int = node) -> None:
            if step.time > (sample - 1.5) * step.dt and node in step.nodes:
                for request in step.new_speed, step.new_heading, step.new_elevation:
                    request[node] += 0.37

        others = np.arange(scenario.node_count) != node
        ends = _rigged(cls, short, disturb).position[-1]
        if not np.allclose(ends[others], usual.position[sample, others], 1e-9, 1e-9):
            return True
    return False


def _has_a_generator(cls: Any) -> bool:
    def library(package: str) -> str | None:
        return "" if package == "mo3core" else numerics_only(package)

    functions = (x for x in Walk([cls], library).reached if isinstance(x, FunctionType))
    own = (x for x in functions if library(package_of(x.__module__)) is None)
    return any(_GENERATORS.intersection(each.__code__.co_names) for each in own)


def _needs_all(cls: Any, scenario: Scenario) -> bool:
    """Such a rule has a row for each of `step.nodes`, and the engine always gives it all."""
    try:
        _rigged(cls, scenario, _with_nodes(lambda nodes: nodes[1:]))
    except RuleError:
        return cls.states_goals is not True
    return False
