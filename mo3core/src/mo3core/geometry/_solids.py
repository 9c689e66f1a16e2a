"""One convex part of an obstacle, in space. In a flat area a part has no top or underside."""

import math

from mo3core._basics.arrays import Triple
from mo3core.geometry._obstacle_index import BOX, ELLIPSOID, POLYGON, ObstacleIndex
from mo3core.geometry._parts import (
    between,
    from_center,
    outline_span,
    to_local,
    within_ball,
)
from mo3core.kernels import clamp, helper


@helper
def gap_to(index: ObstacleIndex, part: int, place: Triple) -> float:
    """How far a part must grow to reach a point, in m: at most the distance, and negative inside.

    A part grows by moving each side out. A round one is scaled, within the box that grows about it.

    Args:
        index: The ObstacleIndex.
        part: One of its parts.
        place: The point's x, y and z, in m.
    """
    x, y = from_center(index, part, place[0], place[1])
    half_x, half_y, half_z = (
        index.half_size[part, 0],
        index.half_size[part, 1],
        index.half_size[part, 2],
    )
    gap = max(abs(x) - half_x, abs(y) - half_y)
    gap = max(gap, max(index.levels[part, 0] - place[2], place[2] - index.levels[part, 1]))
    if index.kind[part] >= POLYGON:
        sides = index.corners
        for side in range(index.corner_span[part, 0], index.corner_span[part, 1]):
            beyond = (x - sides[side, 0]) * sides[side, 2] + (y - sides[side, 1]) * sides[side, 3]
            gap = max(gap, beyond)
    elif index.kind[part] != BOX:
        square, shortest = (x / half_x) ** 2 + (y / half_y) ** 2, min(half_x, half_y)
        if index.kind[part] == ELLIPSOID:
            square += ((place[2] - index.center[part, 2]) / half_z) ** 2
            shortest = min(shortest, half_z)
        gap = max(gap, (math.sqrt(square) - 1) * shortest)
    return float(gap)


@helper
def path_span(
    index: ObstacleIndex, part: int, start: Triple, way: Triple, grow: float
) -> tuple[float, float]:
    """Where the line start + t way meets a part, in space.

    Args:
        index: The ObstacleIndex.
        part: One of its parts.
        start: The line's x, y and z at t = 0, in m.
        way: Their change for each unit of t, in m.
        grow: How far to grow the part first, as `gap_to` measures it, in m.

    Returns:
        The t at which it enters, and the t at which it leaves. A miss is (inf, -inf).
    """
    is_ellipsoid = index.kind[part] == ELLIPSOID
    half_x, half_y, half_z = (
        index.half_size[part, 0],
        index.half_size[part, 1],
        index.half_size[part, 2],
    )
    if is_ellipsoid:
        x, y = from_center(index, part, start[0], start[1])
        east, north = to_local(index, part, way[0], way[1])
        enter, leave = between(x, east, -half_x - grow, half_x + grow, -math.inf, math.inf)
        enter, leave = between(y, north, -half_y - grow, half_y + grow, enter, leave)
        scaled = x / half_x, y / half_y, (start[2] - index.center[part, 2]) / half_z
        rates = east / half_x, north / half_y, way[2] / half_z
        radius = 1 + grow / min(min(half_x, half_y), half_z)
        enter, leave = within_ball(scaled, rates, radius, enter, leave)
    else:
        enter, leave = outline_span(index, part, start[0], start[1], way[0], way[1], grow)
    bottom, top = index.levels[part, 0] - grow, index.levels[part, 1] + grow
    enter, leave = between(start[2], way[2], bottom, top, enter, leave)
    return (enter, leave) if enter <= leave else (math.inf, -math.inf)


@helper
def first_hit(index: ObstacleIndex, start: Triple, way: Triple, grow: float) -> tuple[float, int]:
    """Where a line of any length first meets an obstacle.

    Args:
        index: The ObstacleIndex. Its reach must be at least `grow`.
        start: The line's x, y and z at its start, in m.
        way: From there to its end, in m.
        grow: The distance to keep, as `gap_to` measures it, in m. From a part that an end of the
            line is nearer to, it need only keep that distance.

    Returns:
        The share of the line that is free, and the part that it meets; or 1 and -1.
    """
    scale, least, found = index.cells_per_metre, 1.0, -1
    x, y = (start[0] - index.west) * scale, (start[1] - index.south) * scale
    east, north = way[0] * scale, way[1] * scale
    end = start[0] + way[0], start[1] + way[1], start[2] + way[2]
    column, row = int(clamp(x, 0, index.columns - 1)), int(clamp(y, 0, index.rows - 1))
    while True:
        cell = row * index.columns + column
        for part in index.listed[index.starts[cell] : index.starts[cell + 1]]:
            enter, leave = path_span(index, part, start, way, grow)
            if leave < 0 or enter >= least:
                continue
            if enter <= 0 or leave >= 1:
                gap = min(gap_to(index, part, start), gap_to(index, part, end))
                enter, leave = path_span(index, part, start, way, max(min(gap, grow) - 1e-6, 0.0))
            if leave >= 0 and enter < least:
                least, found = max(enter, 0.0), part
        # The cells of the rim have no outer side.
        to_column, to_row = _exit(x, east, column, index.columns), _exit(y, north, row, index.rows)
        if not min(to_column, to_row) < least:
            return least, found
        if to_column < to_row:
            column += 1 if east > 0 else -1
        else:
            row += 1 if north > 0 else -1


@helper
def _exit(start: float, rate: float, cell: int, cells: int) -> float:
    """When start + t rate leaves this cell for another."""
    if rate > 0 and cell < cells - 1:
        return (cell + 1 - start) / rate
    return (cell - start) / rate if rate < 0 and cell > 0 else math.inf
