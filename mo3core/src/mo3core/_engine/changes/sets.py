"""Node sets that exist only at times."""

import math

import numpy as np

from mo3core._basics.errors import warn
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.presence import APPEAR, VANISH, settle_again
from mo3core._engine.setup.build import steps_for
from mo3core._engine.setup.wiring import Wiring
from mo3core._engine.stepping.state import SPEED
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario


def _switches(scenario: Scenario, nodes: NodeSet) -> list[tuple[float, float]]:
    """The first step of each time in which the set exists, and the first after it.

    A set that exists at time 0 also does in the warm-up.
    """
    if nodes.present is None:
        return [(0, math.inf)]
    dt, warmup = scenario.dt, scenario._warmup_steps
    return [
        (
            begin and warmup + steps_for(begin, dt),
            warmup + int(end / dt + STEP_TOLERANCE) + 1,
        )
        for begin, end in nodes.present
    ]


def _exists(scenario: Scenario, nodes: NodeSet, now: int) -> bool:
    return any(begin <= now < end for begin, end in _switches(scenario, nodes))


def start_sets(wiring: Wiring) -> None:
    """Take away the nodes that are not there at the start."""
    presence, nodes = wiring.engine.presence, wiring.engine.nodes
    for each in wiring.scenario.node_sets:
        presence.is_allowed[each.ids.start : each.ids.stop] = _exists(wiring.scenario, each, 0)
    presence.present[:] = presence.is_allowed & ~presence.is_called
    for vector in nodes.previous, nodes.vector, nodes.request:
        vector[SPEED, ~presence.present] = 0
    for values in wiring.preparer.channels.values():
        values[~presence.present] = 0


def switch_sets(wiring: Wiring) -> float:
    """Ask the sets to come and go that should now. Returns the step at which the next does."""
    scenario, presence, now = wiring.scenario, wiring.engine.presence, wiring.steps
    for each in scenario.node_sets:
        exists, own = _exists(scenario, each, now), slice(each.ids.start, each.ids.stop)
        if exists == presence.is_allowed[own.start]:
            continue
        presence.is_allowed[own] = exists
        if exists:
            ids = own.start + np.flatnonzero(~presence.is_called[own])
            start = wiring.start
            presence.arrival[ids] = np.hstack([start.position[ids], start.vector.T[ids]])
            presence.asked[ids] = APPEAR
        else:
            presence.asked[own], presence.returns[own] = VANISH, False
        settle_again(presence)
    steps = (x for each in scenario.node_sets for ends in _switches(scenario, each) for x in ends)
    return min((step for step in steps if step > now), default=math.inf)


def warn_of_waiting(wiring: Wiring) -> None:
    presence = wiring.engine.presence
    if len(ids := np.flatnonzero((presence.asked == APPEAR) & ~presence.is_called)):
        place = presence.arrival[ids[0], : wiring.scenario.area.dimensions].round(3).tolist()
        others = f", as are {len(ids) - 1} more" if len(ids) > 1 else ""
        warn(
            f"at the end, node {ids[0]} is still waiting for room to appear at {place}{others}. "
            "Move that place, or the nodes that stand there."
        )
