"""What is free about one node: lines and discs that keep clear of obstacles and walls."""

import math
from typing import Any

from mo3core.geometry import ObstacleIndex, Space, gap_to, nearest_edge, parts_near, path_span
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, inlined

TOUCHING = 1e-7  # m; nearer than this, rounding could carry a node across
_NO_NEARER = 1 - 1e-9


class Room(Struct):
    space: Space
    limits: Any
    dt: float
    obstacles: ObstacleIndex
    reach: float  # of the index: nothing is known of obstacles further off
    clearance: float
    # About the node at hand.
    place: Floats
    count: Ints
    parts: Ints
    gaps: Floats


@helper
def look_around(room: Room, place: Triple) -> float:
    """Make this the place at hand. Returns a distance within which all is free."""
    count, nearest = 0, room.reach
    for part in parts_near(room.obstacles, place[0], place[1]):
        gap = gap_to(room.obstacles, part, place)
        if gap <= room.reach:
            room.parts[count], room.gaps[count] = part, gap
            count, nearest = count + 1, min(nearest, gap)
    room.count[0] = count
    for axis in range(3):
        room.place[axis] = place[axis]
    for axis in range(room.space.dimensions * room.space.reflects):
        nearest = min(
            nearest, min(place[axis] - room.space.low[axis], room.space.high[axis] - place[axis])
        )
    return nearest - room.clearance


@inlined
def _kept(room: Room, gap: float) -> float:
    """A node that starts within the clearance must only get no nearer."""
    return min(room.clearance, gap * _NO_NEARER)


@inlined
def _walls(room: Room, axis: int) -> tuple[float, float]:
    low, high, place = room.space.low[axis], room.space.high[axis], room.place[axis]
    return low + _kept(room, place - low), high - _kept(room, high - place)


@helper
def _distance_to(room: Room, point: Triple) -> float:
    x, y, z = point[0] - room.place[0], point[1] - room.place[1], point[2] - room.place[2]
    return math.sqrt(x * x + y * y + z * z)


@helper
def free_share(room: Room, start: Triple, way: Triple, thickness: float) -> float:
    """How much of the line from `start` along `way` is free, up to 1. It keeps `thickness` more
    from obstacles. Beyond the reach, nothing counts as free.
    """
    length = math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])
    furthest = _distance_to(room, start) + length + thickness + room.clearance
    if not furthest <= room.reach:
        return 0.0
    share = 1.0
    for axis in range(room.space.dimensions * room.space.reflects):
        low, high = _walls(room, axis)
        if way[axis] > 0 and start[axis] + way[axis] > high:
            share = min(share, min((high - start[axis]) / way[axis], _NO_NEARER))
        if way[axis] < 0 and start[axis] + way[axis] < low:
            share = min(share, min((low - start[axis]) / way[axis], _NO_NEARER))
    for index in range(room.count[0]):
        if room.gaps[index] <= furthest:
            grow = max(_kept(room, room.gaps[index]), TOUCHING) + thickness
            enter, leave = path_span(room.obstacles, room.parts[index], start, way, grow)
            if leave >= 0 and enter < share:
                share = enter
    return max(share, 0.0)


@helper
def is_disc_free(room: Room, center: Triple, radius: float) -> bool:
    """Whether a level disc is free."""
    furthest = _distance_to(room, center) + radius + room.clearance
    if not furthest <= room.reach:
        return False
    for axis in range(2 * room.space.reflects):
        low, high = _walls(room, axis)
        low, high = (
            max(low, room.space.low[axis] + TOUCHING),
            min(high, room.space.high[axis] - TOUCHING),
        )
        if not low + radius <= center[axis] <= high - radius:
            return False
    obstacles = room.obstacles
    for index in range(room.count[0]):
        part, kept = room.parts[index], max(_kept(room, room.gaps[index]), TOUCHING)
        if room.gaps[index] > furthest or gap_to(obstacles, part, center) >= radius + kept:
            continue
        # Seen from above it may overlap the part, if it passes over or under it.
        bottom, top = obstacles.levels[part, 0], obstacles.levels[part, 1]
        if (
            bottom - kept < center[2] < top + kept
            and nearest_edge(obstacles, part, center[0], center[1])[0] < radius + kept
        ):
            return False
    return True
