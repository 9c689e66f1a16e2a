"""The free space about one node: lines and discs that keep clear of obstacles and walls."""

import math
from typing import Any

from mo3core.geometry import ObstacleIndex, Space, gap_to, nearest_edge, parts_near, path_span
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, inlined

TOUCHING = 1e-7  # m; nearer than this, rounding could carry a node across
_NO_NEARER = 1 - 1e-9


class LocalMap(Struct):
    """The obstacles and walls within reach of one place at a time."""

    space: Space
    limits: Any
    dt: float
    obstacles: ObstacleIndex
    reach: float  # of the index: nothing is known of obstacles further off
    clearance: float
    # About the current place: the parts within reach, and the gap to each.
    place: Floats
    count: Ints
    parts: Ints
    gaps: Floats


@helper
def move_to(local: LocalMap, place: Triple) -> float:
    """Make this the current place. Returns a distance within which all is free."""
    count, nearest = 0, local.reach
    for part in parts_near(local.obstacles, place[0], place[1]):
        gap = gap_to(local.obstacles, part, place)
        if gap <= local.reach:
            local.parts[count], local.gaps[count] = part, gap
            count, nearest = count + 1, min(nearest, gap)
    local.count[0] = count
    for axis in range(3):
        local.place[axis] = place[axis]
    if local.space.reflects:
        for axis in range(local.space.dimensions):
            low, high = local.space.low[axis], local.space.high[axis]
            nearest = min(nearest, min(place[axis] - low, high - place[axis]))
    return nearest - local.clearance


@inlined
def _clearance_from(local: LocalMap, gap: float) -> float:
    """A node that starts within the clearance must only get no nearer."""
    return min(local.clearance, gap * _NO_NEARER)


@inlined
def _walls(local: LocalMap, axis: int) -> tuple[float, float]:
    low, high, place = local.space.low[axis], local.space.high[axis], local.place[axis]
    return low + _clearance_from(local, place - low), high - _clearance_from(local, high - place)


@helper
def _distance_to(local: LocalMap, point: Triple) -> float:
    x, y, z = point[0] - local.place[0], point[1] - local.place[1], point[2] - local.place[2]
    return math.sqrt(x * x + y * y + z * z)


@helper
def normal_at(index: ObstacleIndex, part: int, place: Triple) -> Triple:
    """The unit vector along which `gap_to` grows at a point: away from the part."""
    (x, y, z), gap, step = place, gap_to(index, part, place), 1e-5
    east, north = gap_to(index, part, (x + step, y, z)), gap_to(index, part, (x, y + step, z))
    east, north, up = east - gap, north - gap, gap_to(index, part, (x, y, z + step)) - gap
    length = max(math.sqrt(east * east + north * north + up * up), 1e-300)
    return east / length, north / length, up / length


@inlined
def free_fraction(local: LocalMap, start: Triple, way: Triple, thickness: float) -> float:
    """How much of the line from `start` along `way` is free, up to 1. It keeps `thickness` more
    from obstacles. Beyond the reach, nothing counts as free.
    """
    return _first_in_the_way(local, start, way, thickness)[0]


@helper
def first_wall(local: LocalMap, start: Triple, way: Triple) -> tuple[float, Triple, bool]:
    """`free_fraction`, the normal of what ends it, and whether that is the area's edge."""
    share, part, axis = _first_in_the_way(local, start, way, 0.0)
    if part >= 0:
        hit = start[0] + share * way[0], start[1] + share * way[1], start[2] + share * way[2]
        return share, normal_at(local.obstacles, part, hit), False
    if axis < 0:
        return 1.0, (0.0, 0.0, 0.0), False
    sign = -math.copysign(1.0, way[axis])
    return share, (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)), True


@helper
def _first_in_the_way(
    local: LocalMap, start: Triple, way: Triple, thickness: float
) -> tuple[float, int, int]:
    """The free share of a line, and the part or else the axis of the wall that ends it, or -1."""
    length = math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])
    furthest = _distance_to(local, start) + length + thickness + local.clearance
    share, part, wall = 1.0, -1, -1
    if not furthest <= local.reach:
        return 0.0, part, wall
    if local.space.reflects:
        for axis in range(local.space.dimensions):
            low, high = _walls(local, axis)
            end = start[axis] + way[axis]
            if (way[axis] > 0 and end > high) or (way[axis] < 0 and end < low):
                enter = ((high if way[axis] > 0 else low) - start[axis]) / way[axis]
                if min(enter, _NO_NEARER) < share:
                    share, wall = min(enter, _NO_NEARER), axis
    for index in range(local.count[0]):
        if local.gaps[index] <= furthest:
            grow = max(_clearance_from(local, local.gaps[index]), TOUCHING) + thickness
            enter, leave = path_span(local.obstacles, local.parts[index], start, way, grow)
            if leave >= 0 and enter < share:
                share, part = enter, local.parts[index]
    return max(share, 0.0), part, wall


@helper
def is_disc_free(local: LocalMap, center: Triple, radius: float) -> bool:
    """Whether a level disc is free."""
    furthest = _distance_to(local, center) + radius + local.clearance
    if not furthest <= local.reach:
        return False
    if local.space.reflects:
        for axis in range(2):
            low, high = _walls(local, axis)
            low = max(low, local.space.low[axis] + TOUCHING)
            high = min(high, local.space.high[axis] - TOUCHING)
            if not low + radius <= center[axis] <= high - radius:
                return False
    obstacles = local.obstacles
    for index in range(local.count[0]):
        part = local.parts[index]
        clearance = max(_clearance_from(local, local.gaps[index]), TOUCHING)
        if local.gaps[index] > furthest or gap_to(obstacles, part, center) >= radius + clearance:
            continue
        # Seen from above it may overlap the part, if it passes over or under it.
        bottom, top = obstacles.levels[part, 0], obstacles.levels[part, 1]
        if (
            bottom - clearance < center[2] < top + clearance
            and nearest_edge(obstacles, part, center[0], center[1])[0] < radius + clearance
        ):
            return False
    return True
