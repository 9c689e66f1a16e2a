"""Making nodes appear and vanish, and letting one carry another.

For the first, a rule calls `Setup.control_presence`; for the second, it has `carries = True`. What
it asks for happens at the end of the step. Absent and carried nodes are not among `step.nodes`, so
a kernel looks after them in its `survey`.

In NumPy, `node` may be an array of ids. Each part of a point or a vector may then be an array too.
"""

from typing import Any

import numpy as np

from mo3core._contract.presence import APPEAR, IS_ASKED, IS_STALE, NOTHING, ON_ITS_OWN, VANISH
from mo3core._contract.step import Step
from mo3core.kernels import helper, inlined
from mo3core.kernels._calls import check_parts

__all__ = [
    "appear",
    "carry",
    "is_new",
    "is_present",
    "may_appear",
    "set_down",
    "stay_away",
    "vanish",
]


@inlined
def _ask(step: Step, node: Any, what: int) -> None:
    if not step.presence.varies:
        raise RuntimeError("to make nodes come and go, call setup.control_presence in prepare")
    step.presence.asked[node], step.presence.state[IS_ASKED] = what, 1


@helper
def appear(step: Step, node: Any, point: Any, vector: Any) -> None:
    """Make an absent node appear at a point, as soon as there is room for it.

    There is none outside the area, in an obstacle, or within `step.room` of another node. The
    node also waits until its set exists, and until it has been away for a sample period.

    Args:
        step: The Step.
        node: The node's id.
        point: x, y and z, in m. In a flat area, or if its set has an altitude, z is ignored.
        vector: Speed, heading and elevation, in m/s, rad and rad. If a bounds rule acts on the
            node, or if limits have changed, the speed is cut to its limits.
    """
    check_parts(step, node, point)
    check_parts(step, node, vector)
    _ask(step, node, APPEAR)
    arrival = step.presence.arrival
    arrival[node, 0], arrival[node, 1], arrival[node, 2] = point[0], point[1], point[2]
    arrival[node, 3], arrival[node, 4], arrival[node, 5] = vector[0], vector[1], vector[2]


@helper
def vanish(step: Step, node: Any) -> None:
    """Make a node absent. One that is waiting to appear stops waiting.

    Args:
        step: The Step.
        node: The node's id.
    """
    _ask(step, node, VANISH)
    step.presence.returns[node] = False


@helper
def stay_away(step: Step, node: Any, until: Any) -> None:
    """Make a node absent for a while. It then appears by itself, standing where it was.

    Args:
        step: The Step.
        node: The node's id.
        until: When it comes back, in s.
    """
    _ask(step, node, VANISH)
    step.presence.returns[node], step.presence.away_until[node] = True, until


@helper
def carry(step: Step, node: Any, carrier: Any, seat: Any) -> None:
    """Let a node move with another, until `set_down`. Call it again to give it another seat.

    No rule is called for it meanwhile, and Neighbours leaves it out. Statistics do not hold it to
    its limits while the rule's channel `on-board` is true for it.

    Args:
        step: The Step.
        node: The node's id.
        carrier: The id of a node that is not carried itself.
        seat: x, y and z from the carrier to the node, in m. A node with an altitude ignores z.
    """
    check_parts(step, node, seat)
    presence = step.presence
    if not presence.sifts:
        raise RuntimeError("to let one node carry another, a rule needs carries = True")
    presence.state[IS_ASKED] = 1
    presence.state[IS_STALE] |= np.any(np.asarray(presence.carrier[node] == ON_ITS_OWN))
    presence.carrier[node] = carrier
    presence.seat[node, 0], presence.seat[node, 1], presence.seat[node, 2] = (
        seat[0],
        seat[1],
        seat[2],
    )


@helper
def set_down(step: Step, node: Any) -> None:
    """Leave a carried node standing where it is. To avoidance rules, it is then new.

    Args:
        step: The Step.
        node: The node's id.
    """
    presence = step.presence
    presence.carrier[node], presence.state[IS_ASKED], presence.state[IS_STALE] = ON_ITS_OWN, 1, 1


@inlined
def may_appear(step: Step, node: Any) -> Any:
    """Whether a node is absent, is not asked to appear yet, and would have to wait only for room.

    Args:
        step: The Step.
        node: The node's id.
    """
    presence = step.presence
    is_free = (presence.asked[node] == NOTHING) & (presence.present[node] == 0)
    has_rested = step.time + 1.5 * step.dt > presence.away_until[node]
    return is_free & has_rested & presence.is_allowed[node]


@inlined
def is_present(step: Step, node: Any) -> Any:
    """`step.present[node]`, but in a kernel it costs nothing where all nodes always are.

    Args:
        step: The Step.
        node: The node's id.
    """
    return not step.presence.varies or step.present[node]


@inlined
def is_new(step: Step, node: Any) -> Any:
    """Whether a node has appeared since this rule last ran. The rule should then start it afresh.

    To all but individual and correlated rules, so has one that was set down.

    Args:
        step: The Step.
        node: The node's id.
    """
    presence = step.presence
    # After a change of the rules, a condition may see the number of one that is gone.
    if presence.sifts and not presence.leads[min(step.rule, len(presence.leads) - 1)]:
        return (step.present_since[node] > step.ran_at) | (presence.set_down_at[node] > step.ran_at)
    return presence.varies & (step.present_since[node] > step.ran_at)
