"""The ground on which a model lays out its places."""

import math

import numpy as np

from mo3_human_im._walkers import INSET, moving_nodes
from mo3core import Setup
from mo3core.geometry import FreeSpace, region_at
from mo3core.kernels import Flags, Floats, Ints, compiled, uniform

_NUDGES = 120
_FIRST_NUDGE = 1e-3  # of the ground's diagonal


def ground_of(setup: Setup) -> tuple[Floats, Floats]:
    """The south-west corner and the size of the box about the nodes' region, or of the area."""
    low, high = setup.area.low[:2], setup.area.high[:2]
    first = moving_nodes(setup)[:1]
    for each in setup.node_sets:
        if each.region and each.ids[0] in first:
            outline = each.region.outlines()[0]
            low, high = np.clip([outline.min(axis=0), outline.max(axis=0)], low, high)
    return low + INSET, np.maximum(high - low - 2 * INSET, INSET)


def scattered(key: int, ids: Ints, draw: int, radius: float | Floats) -> Floats:
    """(count, 2): offsets with a uniform angle and a uniform length. It uses two draws."""
    angle, length = math.tau * uniform(key, ids, draw), uniform(key, ids, draw + 1)
    offsets: Floats = np.column_stack([np.cos(angle), np.sin(angle)]) * length[:, None] * radius
    return offsets


def into_free_space(setup: Setup, points: Floats, ids: Ints, draw: int) -> Floats:
    """Each point, or a free one near it. So a crowd of places stays where it is, beside a house.

    It uses 240 draws of each id.
    """
    (corner, size), free = ground_of(setup), setup.free_space()
    starts = setup.position[moving_nodes(setup) if len(moving_nodes(setup)) else setup.nodes]
    height, result, waiting = np.median(starts[:, 2]), points.copy(), np.arange(len(points))
    for radius in np.geomspace(_FIRST_NUDGE, 1, _NUDGES) * np.hypot(*size):
        tried = result[waiting]
        is_free = np.asarray(((tried >= corner) & (tried <= corner + size)).all(axis=1))
        if setup.obstacles:
            arguments = free, np.ascontiguousarray(tried), float(height), is_free
            compiled(_strike_blocked, *arguments)(*arguments)
        waiting = waiting[~is_free]
        if not len(waiting):
            return result
        result[waiting] = points[waiting] + scattered(setup.key, ids[waiting], draw, radius)
        draw += 2
    result[waiting] = starts[waiting % len(starts), :2]
    return result


def _strike_blocked(free: FreeSpace, points: Floats, height: float, is_free: Flags) -> None:
    """Clear the flags of the points that are in an obstacle, or are shut in by obstacles."""
    for row in range(len(points)):
        if is_free[row]:
            is_free[row] = region_at(free, (points[row, 0], points[row, 1], height)) == 0
