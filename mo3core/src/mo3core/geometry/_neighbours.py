"""Finding the nodes near a node, in time that does not grow with their number.

Space is cut into cells at least one radius wide, and the cells are folded onto a table of a few
buckets per node. Folding keeps memory linear however large, empty or open the area is.
"""

import math

import numpy as np

from mo3core._arrays import Floats, Ints
from mo3core.geometry._area import Space, shortest
from mo3core.kernels import Struct, helper, inlined

_BUCKETS_PER_NODE = 4


class Neighbours(Struct):
    """An index of `count` nodes for one search radius.

    Call `update_neighbours` when positions have changed, then `find_neighbours` for each node.
    """

    space: Space
    radius: float
    cells_per_metre: Floats
    buckets: Ints  # along each axis
    starts: Ints
    bucket_of: Ints
    ids: Ints  # sorted by bucket
    places: Floats  # the positions of `ids`

    def __init__(self, space: Space, count: int, radius: float) -> None:
        size = space.high - space.low
        # The margin keeps a pair at exactly one radius in adjacent cells despite rounding.
        width = max(radius * (1 + 1e-6), float(size.max()) * 1e-9)
        cells = np.maximum(np.floor(size / width), 1)
        buckets = cells.copy()
        if not (space.reflects or space.wraps):
            buckets[: space.dimensions] = np.inf
        most = max(_BUCKETS_PER_NODE * count, 64)
        for done, axis in enumerate(np.argsort(buckets)):
            buckets[axis] = min(buckets[axis], max(int(most ** (1 / (3 - done))), 1))
            most //= int(buckets[axis])
        scale = np.full(3, 1 / width)
        if space.wraps:  # Opposite edges must meet in adjacent buckets.
            scale = cells // buckets * buckets / np.where(size > 0, size, 1)
        super().__init__(
            space=space,
            radius=float(radius),
            cells_per_metre=scale,
            buckets=buckets.astype(np.int64),
            starts=np.zeros(int(buckets.prod()) + 2, np.int64),
            bucket_of=np.zeros(count, np.int64),
            ids=np.zeros(count, np.int64),
            places=np.zeros((count, 3)),
        )


@inlined
def _bucket(index: Neighbours, coordinate: float, axis: int) -> int:
    cell = math.floor((coordinate - index.space.low[axis]) * index.cells_per_metre[axis])
    return int(cell if 0 <= cell < index.buckets[axis] else cell % index.buckets[axis])


@helper
def update_neighbours(index: Neighbours, position: Floats) -> None:
    """Sort the nodes into the index by where they are now."""
    starts = index.starts
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for node in range(len(position)):
        bucket = 0
        for axis in range(index.space.dimensions - 1, -1, -1):
            bucket = bucket * index.buckets[axis] + _bucket(index, position[node, axis], axis)
        index.bucket_of[node] = bucket
        starts[bucket + 2] += 1
    for bucket in range(2, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for node in range(len(position)):
        slot = starts[index.bucket_of[node] + 1]
        starts[index.bucket_of[node] + 1] += 1
        index.ids[slot] = node
        for axis in range(3):
            index.places[slot, axis] = position[node, axis]


@inlined
def _around(index: Neighbours, coordinate: float, axis: int, turn: int) -> int:
    """The bucket itself, the next one, or the one before, for `turn` 0, 1 and 2."""
    bucket = _bucket(index, coordinate, axis) + (turn if turn < 2 else -1)
    size = index.buckets[axis]
    return int(size - 1 if bucket < 0 else 0 if bucket == size else bucket)


@helper
def find_neighbours(index: Neighbours, position: Floats, node: int, found: Ints) -> int:
    """Put the other nodes within the radius into `found`, in no set order, and count them.

    `found` needs room for all nodes.
    """
    x, y, z = position[node, 0], position[node, 1], position[node, 2]
    count = 0
    for up in range(min(3, index.buckets[2])):
        for north in range(min(3, index.buckets[1])):
            row = _around(index, z, 2, up) * index.buckets[1] + _around(index, y, 1, north)
            for east in range(min(3, index.buckets[0])):
                bucket = row * index.buckets[0] + _around(index, x, 0, east)
                for slot in range(index.starts[bucket], index.starts[bucket + 1]):
                    dx = shortest(index.space, index.places[slot, 0] - x, 0)
                    dy = shortest(index.space, index.places[slot, 1] - y, 1)
                    dz = shortest(index.space, index.places[slot, 2] - z, 2)
                    other = index.ids[slot]
                    if dx * dx + dy * dy + dz * dz <= index.radius**2 and other != node:
                        found[count] = other
                        count += 1
    return count
