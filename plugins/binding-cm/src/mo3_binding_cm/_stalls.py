"""Noticing a Forced node that gets nowhere.

Mates that chase each other can circle on the spot, or be torn between two ways round an area
that wraps. Nothing in the paper's rule ends that.
"""

import numpy as np

from mo3core import Step
from mo3core.kernels import Floats, inlined

_PATIENCE, _RALLY = 60.0, 60.0  # s
_LAPSE = 5.0  # s in all for which a node may be free while it counts as stalled
_SLACK = 2.0  # m
# The columns of a node's row, after the place at which it has been since that time.
_SINCE, _FORCED_FOR, _RALLY_ENDS = 3, 4, 5


def new_stalls(count: int) -> Floats:
    return np.zeros((count, _RALLY_ENDS + 1))


@inlined
def is_rallying(step: Step, stalls: Floats, node: int) -> bool:
    has_stayed = step.present_since[node] <= stalls[node, _SINCE]
    return bool(step.time < stalls[node, _RALLY_ENDS] and has_stayed)


@inlined
def rallies(step: Step, stalls: Floats, node: int) -> bool:
    """Whether the node rallies after a stall. Call it whenever the node is Forced."""
    own, place, fastest = stalls[node], step.position[node], step.limits.max_speed[node]
    if is_rallying(step, stalls, node):
        return True
    circle = 2 * fastest * (1 / max(step.limits.max_turn_rate[node], 0.1) + step.period)
    x, y, z = place[0] - own[0], place[1] - own[1], place[2] - own[2]
    has_left = x * x + y * y + z * z > min(circle + _SLACK, 0.1 * _PATIENCE * fastest) ** 2
    if has_left or step.time - own[_SINCE] > own[_FORCED_FOR] + _LAPSE:
        own[0], own[1], own[2], own[_SINCE] = place[0], place[1], place[2], step.time
        own[_FORCED_FOR] = 0.0
    elif step.time > own[_SINCE] + _PATIENCE:
        own[_RALLY_ENDS] = step.time + _RALLY
    own[_FORCED_FOR] += step.period
    return False
