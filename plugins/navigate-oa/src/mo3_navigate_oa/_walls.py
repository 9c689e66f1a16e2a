"""The edges of the free space in a grid, and what a point sees of them. All of it is flat."""

import math

import numpy as np

from mo3core.kernels import Floats, Ints, Struct, clamp, helper, inlined

RAYS = 16  # that look for corners
MOST_SEEN = 96  # corners tried from one point
# None is along an axis or a diagonal, where walls tend to be.
_ANGLES = 0.1234 + np.arange(RAYS) * math.tau / RAYS


class Walls(Struct):
    """Edge n runs from corner n to corner `after[n]`, and has the free space on its left."""

    corners: Floats  # (n, 2), from the south-west corner of the grid
    posts: Floats  # beside each corner, just within the free space: where ways turn
    after: Ints
    nudge: float  # from a corner to its post
    rays: Floats  # (RAYS, 2), each long enough to cross the grid
    cell_size: float
    columns: int
    rows: int
    starts: Ints
    listed: Ints


class Lookout(Struct):
    """Room for `look_round`."""

    queue: Ints
    tried: Ints  # for each corner, the number of the last look that tried it
    looks: Ints  # one entry


def new_lookout(walls: Walls) -> Lookout:
    return Lookout(
        queue=np.zeros(MOST_SEEN + 2, np.int64),
        tried=np.zeros(len(walls.corners), np.int64),
        looks=np.zeros(1, np.int64),
    )


def make_walls(corners: Floats, after: Ints, size: Floats, nudge: float) -> Walls:
    ways = corners[after] - corners
    lengths = np.hypot(*ways.T)
    normals = ways[:, ::-1] * (-1, 1) / lengths[:, None]
    outward = normals.copy()
    outward[after] += normals
    outward /= np.maximum(np.hypot(*outward.T), 1e-12)[:, None]

    count = max(len(corners), 1)
    cell_size = max(math.sqrt(size.prod() / count), size.max() / count, lengths.sum() / (8 * count))
    columns, rows = (size / cell_size).astype(np.int64) + 1
    # A piece that is shorter than a cell lies in the cells of the corners of its box.
    pieces = (1.01 * lengths / cell_size).astype(np.int64) + 1
    edge = np.repeat(np.arange(len(corners)), pieces)
    number = np.arange(len(edge)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    ends = [corners[edge] + ways[edge] * ((number + n) / pieces[edge])[:, None] for n in (0, 1)]
    box = np.array([np.minimum(*ends) / cell_size - 1e-6, np.maximum(*ends) / cell_size + 1e-6])
    x, y = np.clip(box, 0, (columns - 1, rows - 1)).astype(np.int64).transpose(2, 0, 1)
    entries = np.sort(((y[:, None] * columns + x) * count + edge).ravel())
    cell, listed = np.divmod(entries[np.diff(entries, prepend=-1) > 0], count)
    return Walls(
        corners=corners,
        posts=corners + nudge * outward,
        after=after,
        nudge=nudge,
        rays=np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) * np.hypot(*size),
        cell_size=float(cell_size),
        columns=columns,
        rows=rows,
        starts=np.searchsorted(cell, np.arange(columns * rows + 1)),
        listed=listed,
    )


@inlined
def cell_of(walls: Walls, x: float, y: float) -> tuple[int, int]:
    column = int(clamp(x / walls.cell_size, 0, walls.columns - 1))
    return column, int(clamp(y / walls.cell_size, 0, walls.rows - 1))


@helper
def first_edge(walls: Walls, x: float, y: float, east: float, north: float) -> int:
    """The first edge that the line from (x, y) along (east, north) crosses, or -1."""
    corners, size, least, found = walls.corners, walls.cell_size, 1.0, -1
    column, row = cell_of(walls, x, y)
    next_x = ((column + (east > 0)) * size - x) / east if east != 0 else math.inf
    next_y = ((row + (north > 0)) * size - y) / north if north != 0 else math.inf
    while 0 <= column < walls.columns and 0 <= row < walls.rows:
        cell = row * walls.columns + column
        for entry in range(walls.starts[cell], walls.starts[cell + 1]):
            edge = walls.listed[entry]
            end = walls.after[edge]
            from_x, from_y = corners[edge, 0] - x, corners[edge, 1] - y
            to_x, to_y = corners[end, 0] - x, corners[end, 1] - y
            first, second = east * from_y - north * from_x, east * to_y - north * to_x
            if (first <= 0) != (second <= 0):
                share = (from_x * to_y - from_y * to_x) / (second - first)
                if 0 <= share < least:
                    least, found = share, edge
        if not min(next_x, next_y) < least:
            break
        if next_x < next_y:
            column, next_x = column + (1 if east > 0 else -1), next_x + size / abs(east)
        else:
            row, next_y = row + (1 if north > 0 else -1), next_y + size / abs(north)
    return found


@helper
def is_free(walls: Walls, x: float, y: float) -> bool:
    """Whether a point is in the free space: then it is left of the first edge that it sees."""
    edge = first_edge(walls, x, y, walls.rays[0, 0], walls.rays[0, 1])
    if edge < 0:
        return False
    start, end = walls.corners[edge], walls.corners[walls.after[edge]]
    return bool((start[0] - x) * (end[1] - y) > (start[1] - y) * (end[0] - x))


@helper
def look_round(
    walls: Walls, lookout: Lookout, x: float, y: float, towards: tuple[float, float], seen: Ints
) -> int:
    """List corners that a free point sees, and return their number.

    It tries the ends of the edges that some rays hit, and of the edges that hide those.
    """
    lookout.looks[0] += 1
    queued = done = count = 0
    for ray in range(-1, RAYS):
        east, north = towards if ray < 0 else (walls.rays[ray, 0], walls.rays[ray, 1])
        queued = _enqueue(walls, lookout, first_edge(walls, x, y, east, north), queued)
    while done < queued:
        corner, done = lookout.queue[done], done + 1
        edge = first_edge(walls, x, y, walls.posts[corner, 0] - x, walls.posts[corner, 1] - y)
        if edge < 0:
            seen[count], count = corner, count + 1
        else:
            queued = _enqueue(walls, lookout, edge, queued)
    return count


@inlined
def _enqueue(walls: Walls, lookout: Lookout, edge: int, queued: int) -> int:
    if edge >= 0:
        for corner in (edge, walls.after[edge]):
            if queued < MOST_SEEN and lookout.tried[corner] != lookout.looks[0]:
                lookout.tried[corner], lookout.queue[queued] = lookout.looks[0], corner
                queued += 1
    return queued
