"""What one node sees of the obstacles around it."""

from mo3core.geometry import ObstacleIndex
from mo3core.kernels import Floats, Ints, Struct


class View(Struct):
    """The rule's memory. The arrays describe the parts in range of the node at hand."""

    obstacles: ObstacleIndex
    # One of these is None, so that only the code for the other is compiled.
    flat: bool | None
    solid: bool | None
    trigger_distance: float
    margin: float
    nodes: Ints  # those with some part near
    parts: Ints
    begins: Floats  # where each forbidden range begins, anticlockwise from the node's heading
    widths: Floats
