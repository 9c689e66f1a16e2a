"""Filling prisms with boxes along the axes, which are all that ns-3's buildings can be.

The boxes never stick out, or ns-3 would take a node that passes close to a wall to be indoors.
They are strips from south to north, and narrow enough that no line passes between two of them.
"""

from collections.abc import Sequence

import numpy as np

from mo3_formats._buildings.solids import Solid
from mo3core.kernels import Floats

_NARROWEST = 0.02  # of the error; so much it takes for a wall that is thinner than the error
_APART = 1e-8  # m between boxes, since ns-3 stops if a point is in two


def boxes_within(solids: Sequence[Solid], error: float) -> Floats:
    """Rows of the least and the greatest x, y and z."""
    strips = np.vstack(
        [_strips(ring, x.bottom, x.top) for x in solids for ring in x.outline.convex_parts()]
    )
    boxes = []
    while len(strips):
        x, low, high, levels = np.split(strips, 4, axis=1)
        width = x[:, 1] - x[:, 0]
        rise = np.maximum(abs(low[:, 1] - low[:, 0]), abs(high[:, 1] - high[:, 0]))
        south, north = low.max(axis=1), high.min(axis=1)
        is_coarse = width * rise > error * np.hypot(width, rise)
        # Steps must overlap. At a pointed end they cannot, and there a short strip is left out.
        is_loose = (north - south < rise) & (np.hypot(width, rise) > error * _NARROWEST)
        is_tip = (high - low).min(axis=1) < 1e-9
        is_cut = is_coarse | (is_loose & ~(is_tip & (np.hypot(width, rise) <= error)))
        kept = np.column_stack([x, south, north, levels])[~is_cut]
        boxes.append(kept + _APART * np.array([1, -1, 1, -1, 0, -1]))
        strips = _halves(strips[is_cut])
    found = np.vstack(boxes)
    return np.asarray(found[(found[:, 0] < found[:, 1]) & (found[:, 2] < found[:, 3])])


def _strips(ring: Floats, bottom: float, top: float) -> Floats:
    """A convex ring cut at its corners: x, the lower and the upper y, each at both ends; and z."""
    after, cuts = np.roll(ring, -1, axis=0), np.unique(ring[:, 0])
    x, chains = np.column_stack([cuts[:-1], cuts[1:]]), []
    for starts, ends in ((ring, after), (after, ring)):  # The ring runs east along its lower side.
        sides = np.flatnonzero(starts[:, 0] < ends[:, 0])
        sides = sides[np.argsort(starts[sides, 0])]
        side = sides[np.searchsorted(starts[sides, 0], x[:, 0], side="right") - 1]
        start, way = starts[side], ends[side] - starts[side]
        chains.append(start[:, 1:] + (x - start[:, :1]) / way[:, :1] * way[:, 1:])
    return np.column_stack([x, *chains, np.tile([bottom, top], (len(x), 1))])


def _halves(strips: Floats) -> Floats:
    left, right = strips.copy(), strips.copy()
    left[:, 1:6:2] = right[:, 0:6:2] = (strips[:, 0:6:2] + strips[:, 1:6:2]) / 2
    return np.vstack([left, right])
