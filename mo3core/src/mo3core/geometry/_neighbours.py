"""Finding the nodes near a node, in time that does not grow with their number.

Space is cut into cells at least one radius wide, and the cells are folded onto a table of a few
buckets per node. Folding keeps memory linear however large, empty or open the area is.
"""

import math

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints, Triple, read_only
from mo3core.geometry._area import Space, shortest
from mo3core.kernels import Struct, as_int, helper, inlined
from mo3core.kernels._span import span

_BUCKETS_PER_NODE = 4
_PAIRS_AT_ONCE = 512
_PADDING = 8  # slots that may be read past the last


class Census(Struct):
    """Which nodes of a run are present."""

    present: Flags
    runs: Ints  # (first, stop) of each run of present ids
    run_count: Ints  # one entry
    changes: Ints  # one entry, which rises whenever nodes come or go


def _no_census() -> Census:
    runs, run_count, changes = (np.zeros(shape, np.int64) for shape in ((1, 2), 1, 1))
    present = read_only(np.zeros(0, bool))
    return Census(present=present, runs=runs, run_count=run_count, changes=changes)


class Neighbours(Struct):
    """A spatial index of the nodes, for one search radius.

    Call `update_neighbours` when positions have changed, then `find_neighbours` for each node, or
    `find_pairs`. The index sorts the nodes by cell, and a node's rank in that order is its slot.
    Work done in that order suits the processor's cache. Fields not named here are private.

    An index of all nodes that a rule keeps in its memory leaves out the absent ones. They have the
    last slots.

    Args:
        space: The area.
        count: The number of nodes.
        radius: In m.

    Attributes:
        space: As given.
        radius: As given, in m.
        ids: The node in each slot.
        places: `places[axis, slot]` is where that node is, in m.
        used: `used[0]` is the number of slots that hold present nodes.
    """

    space: Space
    radius: float
    cells_per_metre: Floats
    buckets: Ints  # along each axis
    ids: Array
    places: Floats
    starts: Array
    used: Ints
    census: Census
    changes_seen: Ints
    unused_at: Array  # for each node: 1 more than its slot if it is left out, or else 0
    # The nodes in their last order, which is nearly right.
    unsorted_ids: Array
    unsorted_places: Floats
    unsorted_buckets: Array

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
            if buckets[axis] == 2:  # One bucket would lie on both sides of the other.
                buckets[axis] = 1
            most //= int(buckets[axis])
        scale = np.full(3, 1 / width)
        if space.wraps:  # Opposite edges must meet in adjacent buckets.
            scale = cells // buckets * buckets / np.where(size > 0, size, 1)
        super().__init__(
            space=space,
            radius=float(radius),
            cells_per_metre=scale,
            buckets=buckets.astype(np.int64),
            ids=np.arange(count, dtype=np.uint32),
            places=np.zeros((3, count + _PADDING)),
            starts=np.zeros(int(buckets.prod()) + 2, np.uint32),
            used=np.array([count], np.int64),
            census=_no_census(),
            changes_seen=np.zeros(1, np.int64),
            unused_at=np.zeros(count, np.uint32),
            unsorted_ids=np.zeros(count, np.uint32),
            unsorted_places=np.zeros((3, count)),
            unsorted_buckets=np.zeros(count, np.uint32),
        )


@inlined
def _bucket(index: Neighbours, coordinate: float, axis: int) -> int:
    cell = math.floor((coordinate - index.space.low[axis]) * index.cells_per_metre[axis])
    return int(cell if 0 <= cell < index.buckets[axis] else cell % index.buckets[axis])


@inlined
def _follow_census(index: Neighbours) -> None:
    """Swap the nodes that have gone to the end, and those that have come back from there."""
    census, ids, used = index.census, index.ids, index.used[0]
    for slot in range(used - 1, -1, -1):
        node = ids[slot]
        if not census.present[node]:
            used -= 1
            ids[slot], ids[used], index.unused_at[node] = ids[used], node, used + 1
    for run in span(0, census.run_count[0]):
        for comer in span(census.runs[run, 0], census.runs[run, 1]):
            if index.unused_at[comer]:
                slot, other = as_int(index.unused_at[comer]) - 1, ids[used]
                ids[slot], index.unused_at[other] = other, slot + 1
                ids[used], index.unused_at[comer] = comer, 0
                used += 1
    index.used[0], index.changes_seen[0] = used, census.changes[0]


@helper
def update_neighbours(index: Neighbours, position: Floats) -> None:
    """Sort the nodes into the index by where they are now.

    Args:
        index: The Neighbours.
        position: (N, 3), in m.
    """
    starts, places, buckets = index.starts, index.unsorted_places, index.unsorted_buckets
    if index.changes_seen[0] != index.census.changes[0]:
        _follow_census(index)
    count, dimensions = min(len(position), index.used[0]), index.space.dimensions
    for bucket in span(0, len(starts)):
        starts[bucket] = 0
    for slot in span(0, count):
        index.unsorted_ids[slot], buckets[slot] = index.ids[slot], 0
    for back in span(0, dimensions):
        axis = dimensions - 1 - back
        for slot in span(0, count):
            places[axis, slot] = position[index.ids[slot], axis]
        for slot in span(0, count):
            buckets[slot] = buckets[slot] * index.buckets[axis] + _bucket(
                index, places[axis, slot], axis
            )
    for slot in span(0, count):
        starts[buckets[slot] + 2] += 1
    total = 0
    for bucket in span(0, len(starts)):
        total += starts[bucket]
        starts[bucket] = total
    for old in span(0, count):
        slot = starts[buckets[old] + 1]
        starts[buckets[old] + 1] = slot + 1
        index.ids[slot] = index.unsorted_ids[old]
        index.places[0, slot], index.places[1, slot] = places[0, old], places[1, old]
        if dimensions == 3:
            index.places[2, slot] = places[2, old]


@inlined
def _beside(bucket: int, step: int, size: int) -> int:
    bucket += step
    return size - 1 if bucket < 0 else 0 if bucket == size else bucket


@inlined
def _scan(index: Neighbours, place: Triple, first: int, stop: int, found: Array, count: int) -> int:
    """Add the slots of this run that are within the radius. It has no branch to mispredict."""
    space, places = index.space, index.places
    for slot in span(first, stop):
        x, y = (
            shortest(space, places[0, slot] - place[0], 0),
            shortest(space, places[1, slot] - place[1], 1),
        )
        z = shortest(space, places[2, slot] - place[2], 2) if space.dimensions == 3 else 0.0
        found[np.uint64(count)] = slot
        count += x * x + y * y + z * z <= index.radius * index.radius
    return count


@inlined
def _scan_few(
    index: Neighbours, place: Triple, first: int, stop: int, found: Array, count: int, usual: int
) -> int:
    """`_scan` in a plain, flat area. Always trying the usual number makes its end predictable."""
    places, square = index.places, index.radius * index.radius
    for step in span(0, max(usual, stop - first)):
        slot = np.uint64(first + step)
        x, y = places[0, slot] - place[0], places[1, slot] - place[1]
        found[np.uint64(count)] = slot
        count += (x * x + y * y <= square) & (first + step < stop)
    return count


@helper
def _scan_around(index: Neighbours, place: Triple, after: int, found: Array, count: int) -> int:
    """Add the slots from `after` on that are within the radius."""
    columns, rows, layers = index.buckets[0], index.buckets[1], index.buckets[2]
    column, row, layer = (
        _bucket(index, place[0], 0),
        _bucket(index, place[1], 1),
        _bucket(index, place[2], 2),
    )
    # Three buckets side by side are one run of slots, unless they fold round.
    runs = 1 if 0 < column < columns - 1 or columns == 1 else 3
    for up in range(min(layers, 3)):
        for north in range(min(rows, 3)):
            base = (
                _beside(layer, up - (layers > 1), layers) * rows
                + _beside(row, north - (rows > 1), rows)
            ) * columns
            for east in range(runs):
                first = base + (
                    max(column - 1, 0) if runs == 1 else _beside(column, east - 1, columns)
                )
                stop = first + (min(columns, 3) if runs == 1 else 1)
                begin = max(as_int(index.starts[first]), after)
                count = _scan(index, place, begin, as_int(index.starts[stop]), found, count)
    return count


@helper
def find_neighbours(index: Neighbours, position: Floats, node: int, found: Ints) -> int:
    """Find the other nodes within the radius, and return their number.

    Args:
        index: The Neighbours, up to date.
        position: (N, 3), in m.
        node: The node's id.
        found: An array of N integers. It gets their ids, in no set order.
    """
    place, count = (position[node, 0], position[node, 1], position[node, 2]), 0
    for hit in span(0, _scan_around(index, place, as_int(0), found, as_int(0))):
        other = index.ids[found[hit]]
        found[count] = other
        count += other != node
    return count


def room_for_pairs(count: int) -> Array:
    """The array that `find_pairs` fills.

    Args:
        count: The number of nodes.
    """
    return np.zeros((2, count + _PAIRS_AT_ONCE + _PADDING), np.uint32)


@helper
def find_pairs(index: Neighbours, slot: int, pairs: Array) -> tuple[int, int]:
    """Find the next few hundred pairs within the radius. Each pair comes once.

    Args:
        index: The Neighbours, up to date.
        slot: 0 at first, and then what the last call returned.
        pairs: From `room_for_pairs`. Each column gets the two slots of a pair.

    Returns:
        The number of pairs, and the slot to go on from. That is N after the last pair.
    """
    count, starts, columns, found = as_int(0), index.starts, index.buckets[0], pairs[1]
    stop_slot, is_plain = index.used[0], index.space.dimensions == 2 and not index.space.wraps
    while slot < stop_slot and count < _PAIRS_AT_ONCE:
        place, before = (index.places[0, slot], index.places[1, slot], index.places[2, slot]), count
        column, row = _bucket(index, place[0], 0), _bucket(index, place[1], 1)
        if is_plain and 0 < column < columns - 1 and 0 < row < index.buckets[1] - 1:
            # The usual case: all later neighbours are further on in this row, or in the next.
            own = row * columns + column
            count = _scan_few(index, place, slot + 1, as_int(starts[own + 2]), found, count, 4)
            first, stop = as_int(starts[own + columns - 1]), as_int(starts[own + columns + 2])
            count = _scan_few(index, place, first, stop, found, count, 7)
        else:
            count = _scan_around(index, place, slot + 1, found, count)
        for pair in span(before, before + _PADDING):  # always as many, and so without a branch
            pairs[0, pair] = slot
        for pair in span(before + _PADDING, count):
            pairs[0, pair] = slot
        slot += 1
    return count, slot if slot < stop_slot else len(index.ids)
