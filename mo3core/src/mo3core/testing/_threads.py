"""The check of a rule with `runs_in_threads`. It uses no threads, so a race shows every time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Ints
from mo3core._contract.rule import is_local, is_parallel
from mo3core._contract.step import ArrayStep
from mo3core._engine.drivers.runner import raise_fault
from mo3core._engine.drivers.threads import InParts
from mo3core._engine.setup.rule_instance import with_own_scratch
from mo3core._engine.simulation import Simulation
from mo3core._engine.stepping.state import UNTIL
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import Errands, PlainBounds
from mo3core.kernels import Struct
from mo3core.kernels._compile import UNCOMPILED, as_python
from mo3core.testing._findings import Broken, simulate
from mo3core.testing._subject import REPEATABLE, Check, Subject, with_body

_STEPS = 4  # in plain Python


def safe_in_threads(subject: Subject, scenario: Scenario) -> None:
    """Write only a node's own entries, read none that the call for another writes, and name all
    scratch arrays in `thread_scratch`. Or remove `runs_in_threads`.
    """
    cls = subject.cls
    place = scenario.rule_classes.index(cls)
    clashes: list[str] = []

    @as_python
    def apply(self: Any, step: ArrayStep) -> None:
        everyone = np.arange(len(step.speed))
        if cls.survey:
            cls.survey(ArrayStep(step, everyone, None), step.memory)
        for function, nodes in (cls.split_survey, everyone), (cls.kernel, step.nodes):
            if function:
                clashes.extend(_clashes(function, step, nodes, cls.thread_scratch))

    simulation = Simulation(scenario)
    simulation.step(0)  # It reports a wrong name in `thread_scratch`.
    duration = min(scenario.duration, _STEPS * scenario.dt)
    simulate(scenario.replace({f"rules.{place}.use": with_body(cls, apply), "duration": duration}))
    if clashes:
        raise Broken(clashes[0])
    if all(is_local(prepared.rule) for prepared in simulation._run.wiring.rules) and not UNCOMPILED:
        _one_node_at_a_time(simulation)


def _clashes(function: Any, step: ArrayStep, nodes: Ints, scratch: Any) -> Iterator[str]:
    """Each half runs from the same state, and then one after the other. That result stays."""
    memories = step.memory, with_own_scratch(step.memory, scratch)
    first, second = (dict(_arrays(memory, "")) for memory in memories)
    shared = {name: x for name, x in first.items() if x is second[name]}
    shared |= {f"step.{x}": getattr(step, x) for x in ("new_speed", "new_heading", "new_elevation")}
    shared |= dict(_arrays(step.goals, "step.goals."))
    halves = np.array_split(nodes, 2)

    def run(*threads: int) -> dict[str, Array]:
        for name, values in shared.items():
            values[...] = before[name]
        for thread in threads:
            function(ArrayStep(step, halves[thread], None), memories[thread])
        return {name: values.copy() for name, values in shared.items()}

    before = {name: values.copy() for name, values in shared.items()}
    if vars(step)["first_plan"] >= 0:  # A goal that is stated twice must not add up.
        plans = dict(_arrays(step.plans, "step.plans."))
        shared, before = shared | plans, before | {k: x.copy() for k, x in plans.items()}
    one, other, backwards, both = run(0), run(1), run(1, 0), run(0, 1)
    for name in shared:
        by_one, by_other = _differ(one[name], before[name]), _differ(other[name], before[name])
        merged = np.where(by_one, one[name], other[name])
        if (by_one & by_other & _differ(one[name], other[name])).any():
            yield f"two threads would write to the same entry of `{name}`."
        elif _differ(merged, both[name]).any() or _differ(merged, backwards[name]).any():
            yield f"`{name}` depends on which of two threads comes first."


def _differ(first: Array, second: Array) -> Array:
    return np.asarray((first != second) & ((first == first) | (second == second)))


def _arrays(struct: Struct, path: str) -> Iterator[tuple[str, Array]]:
    for name, value in struct.__getstate__().items():
        if isinstance(value, Struct):
            yield from _arrays(value, f"{path}{name}.")
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield path + name, value


def _one_node_at_a_time(apart: Simulation) -> None:
    usual, run = Simulation(apart.scenario), apart._run
    usual.step(apart.scenario.step_count)
    run.engine.cursor[UNTIL] = apart.scenario.step_count
    pool = InParts(run.engine, run.step, run.wiring.rules, 1, run.runner.loop, part=1)
    if worker := pool.advance(run.no_samples):
        raise_fault(run.wiring.rules, worker.engine, worker.step, worker.error)
    if not np.array_equal(usual._step.position, apart._step.position):
        raise Broken("it depends on other nodes: taken through the run alone, they end elsewhere.")


def _scenarios(subject: Subject) -> Any:
    if subject.cls.reads_goals is True:
        return subject.scenarios(before=(Errands,), after=(PlainBounds,))
    return subject.scenarios()


CHECK = Check(
    safe_in_threads,
    _scenarios,
    is_parallel,
    after=(*REPEATABLE, "own_nodes_only", "order_of_nodes", "kernel_as_python"),
)
