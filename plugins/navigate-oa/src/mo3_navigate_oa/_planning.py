"""Planning a node's way in the world: onto the roadmap, along it, and off again."""

import math

from mo3_navigate_oa._roadmap import Roadmap
from mo3_navigate_oa._search import Point, Search, component_at, find_way
from mo3_navigate_oa._walls import cell_of, is_free
from mo3core.geometry import ObstacleIndex, Space, first_hit
from mo3core.kernels import Floats, Struct, Triple, clamp, helper, inlined

CLEAR = 0.97  # of the clearance: what a short cut must keep
NO_WAY, NO_START = -1, -2  # A node in an obstacle, or deep in a slit, has no start.
# In clearances from the roadmap: where a goal may lie, as in a corner of 60 degrees; and from
# where a node that has strayed into a slit still finds its way out.
DEEPEST_GOAL, DEEPEST = 2.1, 8.0
_CLIMBING = 0.3  # what a metre up or down costs more than the slope that it makes
_HALVINGS = 8


class Planner(Struct):
    space: Space
    clearance: float
    obstacles: ObstacleIndex
    roadmap: Roadmap
    search: Search


@inlined
def distance_between(a: Triple, b: Triple) -> float:
    x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    return math.sqrt(x * x + y * y + z * z)


@inlined
def between(a: Triple, b: Triple, share: float) -> Triple:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@inlined
def point_in(points: Floats, row: int) -> Triple:
    return points[row, 0], points[row, 1], points[row, 2]


@helper
def free_share(planner: Planner, start: Triple, end: Triple, keep: float) -> float:
    """How much of a line keeps this share of the clearance, also across an edge that wraps."""
    space, least = planner.space, 1.0
    way = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    images = 9 if space.wraps else 1
    for image in range(images):
        east = ((image + 1) % 3 - 1) * (space.high[0] - space.low[0])
        north = ((image // 3 + 1) % 3 - 1) * (space.high[1] - space.low[1])
        moved = start[0] + east, start[1] + north, start[2]
        least = min(least, first_hit(planner.obstacles, moved, way, keep * planner.clearance)[0])
    return least


@inlined
def sees(planner: Planner, start: Triple, end: Triple, keep: float) -> bool:
    return free_share(planner, start, end, keep) == 1


@helper
def foothold(planner: Planner, layer: int, point: Triple, depth: float) -> Point:
    """The nearest free point of the roadmap that this one sees within `depth`, or NaN."""
    roadmap, walls, inner = planner.roadmap, planner.roadmap.walls, planner.roadmap.inner
    west, south = roadmap.origin[layer, 0], roadmap.origin[layer, 1]
    x, y = clamp(point[0], inner[0], inner[2]) - west, clamp(point[1], inner[1], inner[3]) - south
    if is_free(walls, x, y) and sees(planner, point, (x + west, y + south, point[2]), 0.0):
        return x, y
    least, best = depth * planner.clearance, (math.nan, math.nan)
    first_column, first_row = cell_of(walls, x - least, y - least)
    last_column, last_row = cell_of(walls, x + least, y + least)
    for row in range(first_row, last_row + 1):
        cell = row * walls.columns
        for entry in range(walls.starts[cell + first_column], walls.starts[cell + last_column + 1]):
            edge = walls.listed[entry]
            start, end = walls.posts[edge], walls.posts[walls.after[edge]]
            east, north = end[0] - start[0], end[1] - start[1]
            along = (x - start[0]) * east + (y - start[1]) * north
            share = clamp(along / max(east * east + north * north, 1e-300), 0.0, 1.0)
            near_x, near_y = start[0] + share * east, start[1] + share * north
            distance = math.sqrt((near_x - x) ** 2 + (near_y - y) ** 2)
            is_own = inner[0] - walls.nudge <= near_x + west <= inner[2] + walls.nudge
            if (
                distance < least
                and is_own
                and sees(planner, point, (near_x + west, near_y + south, point[2]), 0.0)
            ):
                least, best = distance, (near_x, near_y)
    return best


@helper
def is_shut_in(planner: Planner, point: Triple) -> bool:
    """Whether no level way leads from a point to the largest part of its layer."""
    roadmap = planner.roadmap
    for layer in range(len(roadmap.heights)):
        if roadmap.heights[layer, 0] <= point[2] <= roadmap.heights[layer, 1]:
            nearest = foothold(planner, layer, point, DEEPEST_GOAL)
            if math.isnan(nearest[0]):
                return bool(roadmap.main[layer] >= 0)
            return bool(component_at(roadmap, planner.search, nearest) != roadmap.main[layer])
    return False


@helper
def plan(
    planner: Planner, start: Triple, goal: Triple, can_climb: bool, way: Floats
) -> tuple[int, float]:
    """Write the first points of the way into `way`. The goal itself is the last of a whole way.

    Returns their number, or NO_WAY or NO_START; and the length of the way that did not fit.
    """
    if sees(planner, start, goal, CLEAR):
        way[0, 0], way[0, 1], way[0, 2] = goal
        return 1, 0.0
    roadmap, found = planner.roadmap, planner.search.way
    straight = math.hypot(goal[0] - start[0], goal[1] - start[1])
    result, least = (NO_START, 0.0), math.inf
    for layer in range(len(roadmap.heights)):
        z = clamp(start[2], roadmap.heights[layer, 0], roadmap.heights[layer, 1])
        up, down = (start[0], start[1], z), (goal[0], goal[1], z)
        climb = abs(z - start[2]) + abs(z - goal[2])
        if (z != start[2] and not can_climb) or _cost(straight, climb) >= least:
            continue
        first = foothold(planner, layer, up, DEEPEST)
        if math.isnan(first[0]) or not sees(planner, start, up, 0.5):
            continue
        if result[0] == NO_START:
            result = NO_WAY, 0.0
        last = foothold(planner, layer, down, DEEPEST_GOAL)
        if math.isnan(last[0]) or not sees(planner, down, goal, 0.5):
            continue
        count, length = find_way(roadmap, planner.search, first, last), 0.0
        for place in range(1, count):
            length += math.hypot(
                found[place, 0] - found[place - 1, 0], found[place, 1] - found[place - 1, 1]
            )
        if count and _cost(length, climb) < least:
            least = _cost(length, climb)
            result = _write(planner, layer, z, count, start, goal, way)
    return result


@inlined
def _cost(length: float, climb: float) -> float:
    return math.sqrt(length * length + climb * climb) + _CLIMBING * climb


@inlined
def _found(planner: Planner, layer: int, z: float, place: int) -> Triple:
    origin, found = planner.roadmap.origin[layer], planner.search.way[place]
    return found[0] + origin[0], found[1] + origin[1], z


@helper
def _write(
    planner: Planner, layer: int, z: float, count: int, start: Triple, goal: Triple, way: Floats
) -> tuple[int, float]:
    """The way that was found, with slopes to its layer, and without points that repeat."""
    last, written, beyond = start, 0, 0.0
    for place in range(count + 1):
        point = goal if place == count else _found(planner, layer, z, place)
        if place == 0 and z != start[2]:
            point = _furthest_seen(planner, start, point, _found(planner, layer, z, 1))
        elif place == count - 1 and z != goal[2]:
            point = _furthest_seen(planner, goal, point, last)
        distance = distance_between(last, point)
        if place < count and min(distance, distance_between(point, goal)) < 1e-6:
            continue
        if written < len(way):
            way[written, 0], way[written, 1], way[written, 2] = point
            written += 1
        else:
            beyond += distance
        last = point
    return written, beyond


@helper
def _furthest_seen(planner: Planner, eye: Triple, near: Triple, far: Triple) -> Triple:
    """A point on the line from `near` to `far`, as far on as can be seen."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_seen = sees(planner, eye, between(near, far, middle), CLEAR)
        low, high = (middle, high) if is_seen else (low, middle)
    return between(near, far, low)
