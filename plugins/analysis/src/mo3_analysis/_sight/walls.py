"""Obstacles as convex parts in a grid, and how far a line is from touching one.

A gap is measured along the axis that best separates the line from the part. It is negative if they
overlap, and never changes by more than the furthest that an end of the line moves.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mo3_analysis._common.paths import dot, minus, plus
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Floats, Ints, Struct, Triple, clamp, helper, inlined

_CELLS_PER_PART = 16  # at the most
_LISTINGS_PER_PART = 30
_BOTTOM, _TOP = 4, 5  # the columns of a box after its middle's x and y, and half its sides


class Walls(Struct):
    boxes: Floats  # about each part
    corner_starts: Ints  # of each part; an ellipsoid has none
    corners: Floats  # x, y, and the outward normal of the side that begins there
    ellipsoid: Ints  # for each part, its row in `ellipsoids`
    ellipsoids: Floats  # the semi-axes, and the cosine and sine of the rotation
    west: float
    south: float
    cell: float  # m
    columns: int
    rows: int
    starts: Ints  # of each cell's listings
    listed: Ints
    listed_boxes: Floats  # a copy in the order of the search, for the processor's cache


def make_walls(obstacles: Sequence[Obstacle], area: Area, heights: bool, reach: float) -> Walls:
    """Without `heights`, only outlines count. A wrapping area has images up to `reach` away."""
    rings: list[Floats] = []
    levels, ellipsoid, ellipsoids = [], [], []
    floor = min(area.low[2], 0) if area.boundary == "open" else area.low[2]
    for each in obstacles:
        bottom, top = each.levels if heights else (-math.inf, math.inf)
        if top <= floor:
            continue
        if is_round := heights and each.shape == "ellipsoid":
            angle = each.angle or 0
            ellipsoids.append([*each.half_size, math.cos(angle), math.sin(angle)])
        elif bottom <= floor:  # Nothing passes under what stands on the floor.
            bottom = -math.inf
        for ring in each.convex_parts():
            rings.append(ring)
            levels.append((bottom, top))
            ellipsoid.append(len(ellipsoids) - 1 if is_round else -1)
    parts = np.reshape(levels, (-1, 2)), np.array(ellipsoid, np.int64)
    if area.boundary == "wrap":
        rings, parts = _with_images(rings, *parts, area, reach)
    starts = np.cumsum([0, *map(len, rings)])
    points = np.concatenate([np.zeros((0, 2)), *rings])
    after = np.arange(1, len(points) + 1)
    after[starts[1:] - 1] = starts[:-1]
    east, north = (points[after] - points).T
    normals = np.column_stack([north, -east]) / np.hypot(east, north)[:, None]
    low, high = np.minimum.reduceat(points, starts[:-1]), np.maximum.reduceat(points, starts[:-1])
    # An ellipsoid bulges a little beyond the corners of its outline.
    half = (high - low) / 2 * np.where(parts[1] < 0, 1, 1.002)[:, None]
    boxes = np.column_stack([(low + high) / 2, half, parts[0]])
    corner, cell, shape, part, place = _grid(boxes, area)
    return Walls(
        boxes=boxes,
        corner_starts=starts,
        corners=np.column_stack([points, normals]),
        ellipsoid=parts[1],
        ellipsoids=np.reshape(ellipsoids, (-1, 5)).astype(float),
        west=float(corner[0]),
        south=float(corner[1]),
        cell=cell,
        columns=int(shape[0]),
        rows=int(shape[1]),
        starts=np.searchsorted(place, np.arange(shape.prod() + 1)),
        listed=part,
        listed_boxes=np.ascontiguousarray(boxes[part, :4]),
    )


def _with_images(
    rings: list[Floats], levels: Floats, ellipsoid: Ints, area: Area, reach: float
) -> tuple[list[Floats], tuple[Floats, Ints]]:
    size, found = area.high - area.low, []
    ups = (-1, 0, 1) if area.z else (0,)
    for part, ring in enumerate(rings):
        low, high = np.append(ring.min(0), levels[part, 0]), np.append(ring.max(0), levels[part, 1])
        if area.z and low[2] == -math.inf and high[2] < area.z[1]:
            low[2] = area.z[0]  # Its image above does not reach down.
        for step in itertools.product((-1, 0, 1), (-1, 0, 1), ups):
            shift = size * step
            is_near = (low + shift <= area.high + reach) & (high + shift >= area.low - reach)
            if is_near[:2].all():
                found.append((ring + shift[:2], (low[2] + shift[2], high[2] + shift[2]), part))
    parts = np.array([x[2] for x in found], np.int64)
    return [x[0] for x in found], (np.reshape([x[1] for x in found], (-1, 2)), ellipsoid[parts])


def _grid(boxes: Floats, area: Area) -> tuple[Floats, float, Ints, Ints, Ints]:
    """Its corner, cell size and shape; and the parts that it lists, with their cells, in order.

    The cells of its rim stand for all beyond them.
    """
    corner, extent, count = area.low[:2], (area.high - area.low)[:2], max(len(boxes), 1)
    even = max(math.sqrt(extent.prod() / count), extent.max() / count)
    usual = 2 * float(np.median(boxes[:, 2:4].max(axis=1))) if len(boxes) else even
    # Where the parts crowd into some of the area, cells must be smaller than an even share.
    cell = max(min(even, 2 * usual), even / math.sqrt(_CELLS_PER_PART))
    while True:
        shape = (extent / cell).astype(np.int64) + 1
        first, last = (
            np.clip((boxes[:, :2] + side * boxes[:, 2:4] - corner) / cell, 0, shape - 1).astype(int)
            for side in (-1, 1)
        )
        spread = last - first + 1
        if (sizes := spread.prod(axis=1)).sum() <= _LISTINGS_PER_PART * count:
            break
        cell *= 1.5
    part = np.repeat(np.arange(len(boxes)), sizes)
    north, east = np.divmod(
        np.arange(len(part)) - (np.cumsum(sizes) - sizes)[part], spread[part, 0]
    )
    place = (first[part, 1] + north) * shape[0] + first[part, 0] + east
    order = np.argsort(place, kind="stable")
    return corner, cell, shape, part[order], place[order]


@inlined
def _cell_at(walls: Walls, offset: float, cells: int) -> int:
    return int(clamp(offset / walls.cell, 0, cells - 1))


@helper
def parts_along(
    walls: Walls, start: Triple, end: Triple, reach: float, found: Ints, seen: Ints
) -> int:
    """List every part within `reach` of a line, and some that are further.

    `seen` has an entry for each part and a last one, and is kept from call to call.
    """
    seen[-1] += 1
    count, call = 0, seen[-1]
    x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    east, north = (end[0] - start[0]) / 2, (end[1] - start[1]) / 2
    wide, tall, aside = abs(east) + reach, abs(north) + reach, reach * (abs(east) + abs(north))
    first_row = _cell_at(walls, y - tall - walls.south, walls.rows)
    for row in range(first_row, _cell_at(walls, y + tall - walls.south, walls.rows) + 1):
        left, right = -wide, wide
        if 0 < row < walls.rows - 1 and abs(north) > walls.cell:
            middle = (walls.south + (row + 0.5) * walls.cell - y) * east / north
            half = (walls.cell / 2 + reach) * abs(east / north) + reach
            left, right = max(left, middle - half), min(right, middle + half)
        first = row * walls.columns + _cell_at(walls, x + left - walls.west, walls.columns)
        last = row * walls.columns + _cell_at(walls, x + right - walls.west, walls.columns)
        for listing in range(walls.starts[first], walls.starts[last + 1]):
            box = walls.listed_boxes[listing]
            to_x, to_y = box[0] - x, box[1] - y
            across = abs(to_x * north - to_y * east) - box[2] * abs(north) - box[3] * abs(east)
            if (abs(to_x) <= wide + box[2]) & (abs(to_y) <= tall + box[3]) & (across <= aside):
                part = walls.listed[listing]
                found[count] = part
                count += seen[part] != call
                seen[part] = call
    return count


@helper
def line_gap(walls: Walls, part: int, start: Triple, end: Triple) -> tuple[float, Triple]:
    """The gap in m, and its axis: a unit vector from the part towards the line."""
    if walls.ellipsoid[part] >= 0:
        return _ellipsoid_gap(walls, part, start, end)
    bottom, top, way = walls.boxes[part, _BOTTOM], walls.boxes[part, _TOP], minus(end, start)
    gap, axis = min(start[2], end[2]) - top, (0.0, 0.0, 1.0)
    if bottom - max(start[2], end[2]) > gap:
        gap, axis = bottom - max(start[2], end[2]), (0.0, 0.0, -1.0)
    leftmost, rightmost, corners = -math.inf, math.inf, walls.corners
    for side in range(walls.corner_starts[part], walls.corner_starts[part + 1]):
        x, y = start[0] - corners[side, 0], start[1] - corners[side, 1]
        east, north = corners[side, 2], corners[side, 3]
        beyond, rate = x * east + y * north, way[0] * east + way[1] * north
        if beyond + min(rate, 0.0) > gap:
            gap, axis = beyond + min(rate, 0.0), (east, north, 0.0)
        left = x * way[1] - y * way[0]
        leftmost, rightmost = max(leftmost, left), min(rightmost, left)
        # A sloping line may pass over this side's upper edge, or under its lower one.
        level = top if rate * way[2] < 0 else bottom
        if way[2] != 0 and abs(level) < math.inf:
            scale = 1 / math.sqrt(way[2] * way[2] + rate * rate)
            out, up = abs(way[2]) * scale, -rate * math.copysign(scale, way[2])
            if out * beyond + up * (start[2] - level) > gap:
                gap, axis = out * beyond + up * (start[2] - level), (out * east, out * north, up)
    scale = 1 / max(math.sqrt(way[0] * way[0] + way[1] * way[1]), 1e-300)
    if scale < 1e9 and max(rightmost, -leftmost) * scale > gap:
        gap = max(rightmost, -leftmost) * scale
        scale = scale if rightmost > -leftmost else -scale
        axis = way[1] * scale, -way[0] * scale, 0.0
    return gap, axis


@helper
def _ellipsoid_gap(walls: Walls, part: int, start: Triple, end: Triple) -> tuple[float, Triple]:
    box, shape = walls.boxes[part], walls.ellipsoids[walls.ellipsoid[part]]
    middle = box[0], box[1], (box[_BOTTOM] + box[_TOP]) / 2
    point, way = _scaled(shape, minus(start, middle)), _scaled(shape, minus(end, start))
    nearest = plus(point, way, clamp(-dot(point, way) / max(dot(way, way), 1e-300), 0.0, 1.0))
    radius = math.sqrt(dot(nearest, nearest))
    if radius <= 1:
        return (radius - 1) * min(shape[0], shape[1], shape[2]), (0.0, 0.0, 1.0)
    x, y, z = nearest[0] / shape[0], nearest[1] / shape[1], nearest[2] / shape[2]
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    x, y = x * shape[3] - y * shape[4], x * shape[4] + y * shape[3]
    return (radius - 1) * radius * scale, (x * scale, y * scale, z * scale)


@inlined
def _scaled(shape: Floats, way: Triple) -> Triple:
    """In the space where the ellipsoid is a ball of radius 1."""
    x, y = way[0] * shape[3] + way[1] * shape[4], way[1] * shape[3] - way[0] * shape[4]
    return x / shape[0], y / shape[1], way[2] / shape[2]
