"""The checks with nodes that come and go. A check's docstring is the advice given on failure."""

from typing import Any

import numpy as np

from mo3core._contract.rule import BoundsRule
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import Errands, Flicker, PlainBounds
from mo3core.testing._findings import Broken, simulate, written
from mo3core.testing._general import require_finite
from mo3core.testing._limits import limit_breaches
from mo3core.testing._subject import REPEATABLE, Check, Subject


def nodes_come_and_go(subject: Subject, scenario: Scenario) -> None:
    """`step.nodes` may differ from step to step, and a node may return in another place."""
    trace = simulate(scenario)
    require_finite(trace)
    if breaches := limit_breaches(trace):
        raise Broken(f"{breaches[0]}.", written())
    stays_away = ~(trace.present[1:] | trace.present[:-1])
    if len(moved := np.argwhere(stays_away & np.diff(trace.position, axis=0).any(axis=2))):
        raise Broken(f"node {moved[0, 1]} moves while it is absent.", written())


def ignores_absent_nodes(subject: Subject, scenario: Scenario) -> None:
    """Pass over other nodes for which `step.present` is false."""
    usual, haunted = Simulation(scenario), Simulation(scenario)
    position, area = haunted._run.engine.nodes.position, scenario.area
    while not usual.done:
        absent = ~haunted._step.present
        position[:2, absent] = (area.low + 0.37 * (area.high - area.low))[:2, None]
        usual.step()
        haunted.step()
        here = usual._step.present & haunted._step.present
        if not np.allclose(usual._step.position[here], haunted._step.position[here], 1e-6, 1e-6):
            raise Broken(f"with absent nodes elsewhere, others differ at t = {usual.time:g} s.")


def _scenarios(subject: Subject) -> Any:
    before = (Flicker, Errands) if subject.cls.reads_goals is True else (Flicker,)
    after = () if issubclass(subject.cls, BoundsRule) else (PlainBounds,)
    return subject.scenarios(before=before, after=after)


_FIRST = (*REPEATABLE, "own_nodes_only", "limits_kept")
CHECKS = [
    Check(nodes_come_and_go, _scenarios, explains_errors=True, after=_FIRST),
    # A rule from before nodes could be absent is not wrong, so this only warns.
    Check(ignores_absent_nodes, _scenarios, after=(*_FIRST, "nodes_come_and_go"), only_warns=True),
]
