"""The shortest way between two free points of a roadmap, by A* with landmarks."""

import heapq
import math

import numpy as np

from mo3_navigate_oa._roadmap import LANDMARKS, Roadmap
from mo3_navigate_oa._walls import MOST_SEEN, Lookout, first_edge, look_round, new_lookout
from mo3core.kernels import Floats, Ints, Struct, as_int, helper, inlined

Point = tuple[float, float]
# On a large map, trusting the estimate a little too much saves most of the work.
_LARGE, _HASTE = 5000, 1.08


class Search(Struct):
    """Room for one search at a time."""

    lookout: Lookout
    haste: float
    near_start: Ints
    near_end: Ints
    end_from_landmarks: Floats
    searches: Ints  # one entry
    # For each corner. Its entries count only if `reached` or `sees_end` has this search's number.
    reached: Ints
    done: Ints
    sees_end: Ints
    distance: Floats
    parent: Ints
    way: Floats  # (corners + 2, 2): the result


def new_search(roadmap: Roadmap) -> Search:
    count = len(roadmap.component)
    return Search(
        lookout=new_lookout(roadmap.walls),
        haste=_HASTE if count > _LARGE else 1.0,
        near_start=np.zeros(MOST_SEEN, np.int64),
        near_end=np.zeros(MOST_SEEN, np.int64),
        end_from_landmarks=np.zeros(LANDMARKS),
        searches=np.zeros(1, np.int64),
        reached=np.zeros(count, np.int64),
        done=np.zeros(count, np.int64),
        sees_end=np.zeros(count, np.int64),
        distance=np.zeros(count),
        parent=np.zeros(count, np.int64),
        way=np.zeros((count + 2, 2)),
    )


@inlined
def _to(roadmap: Roadmap, corner: int, point: Point) -> float:
    x, y = roadmap.walls.posts[corner, 0] - point[0], roadmap.walls.posts[corner, 1] - point[1]
    return math.sqrt(x * x + y * y)


@helper
def component_at(roadmap: Roadmap, search: Search, point: Point) -> int:
    seen = search.near_start
    count = look_round(roadmap.walls, search.lookout, point[0], point[1], (0.0, 0.0), seen)
    return int(roadmap.component[seen[0]]) if count else -1


@helper
def find_way(roadmap: Roadmap, search: Search, start: Point, end: Point) -> int:
    """Put the way, with both its ends, into `search.way`. Returns its number of points, or 0."""
    # Two mates who make for each other must choose the same side of a block.
    is_reversed = start < end
    if is_reversed:
        start, end = end, start
    way, posts, count = search.way, roadmap.walls.posts, 1
    way[0, 0], way[0, 1] = end
    if first_edge(roadmap.walls, start[0], start[1], end[0] - start[0], end[1] - start[1]) >= 0:
        corner = _last_corner(roadmap, search, start, end)
        if corner < 0:
            return 0
        while corner >= 0:
            way[count, 0], way[count, 1] = posts[corner, 0], posts[corner, 1]
            corner, count = search.parent[corner], count + 1
    way[count, 0], way[count, 1] = start
    count = _pull_taut(roadmap, way, count + 1)
    for place in range(0 if is_reversed else count // 2):
        for axis in range(2):
            other = count - 1 - place
            way[place, axis], way[other, axis] = way[other, axis], way[place, axis]
    return count


@helper
def _last_corner(roadmap: Roadmap, search: Search, start: Point, end: Point) -> int:
    """The corner from which the way goes to its end, or -1. `parent` leads back from it."""
    walls, lookout = roadmap.walls, search.lookout
    east, north = end[0] - start[0], end[1] - start[1]
    firsts = look_round(walls, lookout, start[0], start[1], (east, north), search.near_start)
    lasts = look_round(walls, lookout, end[0], end[1], (-east, -north), search.near_end)
    if not (firsts and lasts):
        return -1
    if roadmap.component[search.near_start[0]] != roadmap.component[search.near_end[0]]:
        return -1
    search.searches[0] += 1
    number, known = search.searches[0], search.end_from_landmarks
    for place in range(lasts):
        corner = search.near_end[place]
        search.sees_end[corner] = number
        for mark in range(LANDMARKS):
            length = roadmap.from_landmarks[corner, mark] + _to(roadmap, corner, end)
            known[mark] = min(known[mark], length) if place else length

    heap, best, shortest = [(math.inf, -1)], -1, math.inf
    for place in range(firsts):
        corner = search.near_start[place]
        _reach(roadmap, search, heap, corner, -1, _to(roadmap, corner, start), end)
    while heap[0][0] < shortest:
        corner = heapq.heappop(heap)[1]
        if search.done[corner] == number:
            continue
        search.done[corner], distance = number, search.distance[corner]
        if search.sees_end[corner] == number and distance + _to(roadmap, corner, end) < shortest:
            best, shortest = corner, distance + _to(roadmap, corner, end)
        for link in range(roadmap.first_link[corner], roadmap.first_link[corner + 1]):
            other = int(roadmap.linked[link])
            _reach(
                roadmap, search, heap, other, corner, distance + float(roadmap.length[link]), end
            )
    return best


@inlined
def _reach(
    roadmap: Roadmap,
    search: Search,
    heap: list[tuple[float, int]],
    corner: int,
    parent: int,
    distance: float,
    end: Point,
) -> None:
    number = search.searches[0]
    if search.reached[corner] == number and (
        search.done[corner] == number or search.distance[corner] <= distance
    ):
        return
    search.reached[corner], search.distance[corner] = number, distance
    search.parent[corner], estimate = parent, _to(roadmap, corner, end)
    for mark in range(LANDMARKS):
        known = search.end_from_landmarks[mark]
        estimate = max(estimate, abs(roadmap.from_landmarks[corner, mark] - known))
    heapq.heappush(heap, (distance + search.haste * estimate, as_int(corner)))


@helper
def _pull_taut(roadmap: Roadmap, way: Floats, count: int) -> int:
    """Leave out each point whose neighbours see each other."""
    kept = 1
    for place in range(1, count):
        x, y = way[place, 0], way[place, 1]
        while (
            kept > 1
            and first_edge(roadmap.walls, x, y, way[kept - 2, 0] - x, way[kept - 2, 1] - y) < 0
        ):
            kept -= 1
        way[kept, 0], way[kept, 1], kept = x, y, kept + 1
    return kept
