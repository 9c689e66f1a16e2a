"""What one node sees of the obstacles around it."""

import math

from mo3core import Step
from mo3core.geometry import ObstacleIndex
from mo3core.kernels import Flags, Floats, Ints, Struct, inlined


class View(Struct):
    """The rule's memory. The arrays describe the parts in range of the node at hand."""

    obstacles: ObstacleIndex
    # One of these is None, so that only the code for the other is compiled.
    flat: bool | None
    solid: bool | None
    trigger_distance: float
    margin: float
    is_followed: bool  # by another obstacle rule
    keeps_line: Flags  # A collision rule sets it for a node that is among others.
    wished_heading: Floats  # A later obstacle rule asks that rule for this turn, or it is NaN.
    is_indoors: Flags  # street-oa sets it: walls do not count.
    nodes: Ints  # those with some part near
    parts: Ints
    begins: Floats  # where each forbidden range begins, anticlockwise from the node's heading
    widths: Floats


@inlined
def is_left_to_others(step: Step, view: View, node: int) -> bool:
    """To get free, a node that other rules turn may have to face an obstacle for a moment."""
    if view.is_indoors[node]:
        return True
    if step.speed[node] == 0:
        return bool(view.keeps_line[node] or (view.is_followed and step.previous_speed[node] == 0))
    return bool(view.keeps_line[node] and not math.isnan(view.wished_heading[node]))
