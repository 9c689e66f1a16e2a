"""A graph of the corners of the free space, with a few links from each to corners that it sees."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mo3_navigate_oa._walls import MOST_SEEN, Lookout, Walls, look_round, make_walls, new_lookout
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Floats, Ints, Struct, compiled, inlined

LANDMARKS = 8
_MOST_LINKS = 28  # that one corner makes
_OCTANTS = 8


class Roadmap(Struct):
    """The layers lie side by side in one plane. A point is there at `point - origin[layer]`."""

    walls: Walls
    heights: Floats  # (layers, 2)
    origin: Floats  # (layers, 2)
    inner: Floats  # the west, south, east and north within which every layer lies, in the world
    main: Ints  # for each layer, its largest component
    # For each corner.
    component: Ints
    first_link: Ints
    from_landmarks: NDArray[np.float32]  # (corners, LANDMARKS): the length of the way from each
    # For each link.
    linked: NDArray[np.int32]
    length: NDArray[np.float32]


class _Job(Struct):
    walls: Walls
    lookout: Lookout
    before: Ints
    seen: Ints
    nearest: Ints
    links: NDArray[np.int32]  # (corners, _MOST_LINKS), filled up with -1


def make_roadmap(
    area: Area, obstacles: Sequence[Obstacle], clearance: float, heights: Floats
) -> Roadmap:
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    from mo3_navigate_oa._layers import free_polygons, rings_of

    layers, bounds = free_polygons(area, obstacles, clearance, heights)
    size = (bounds[2:] - bounds[:2]) * 1.02
    origin = bounds[:2] - 0.01 * size - np.outer(np.arange(len(layers)), (size[0], 0))
    layer = np.repeat(np.arange(len(layers)), [len(x) for x in layers])
    nudge = clearance / 500
    corners, after, polygon = rings_of(np.concatenate(layers), nudge / 10)
    walls = make_walls(corners - origin[layer[polygon]], after, size * (len(layers), 1), nudge)

    count = len(corners)
    job = _Job(
        walls=walls,
        lookout=new_lookout(walls),
        before=np.argsort(after),
        seen=np.zeros(MOST_SEEN, np.int64),
        nearest=np.zeros(_OCTANTS, np.int64),
        links=np.full((count, _MOST_LINKS), -1, np.int32),
    )
    compiled(_link, job)(job)
    start, place = np.nonzero(job.links >= 0)
    ends = start.astype(np.int32), job.links[start, place]
    graph = coo_array((np.ones(len(start), np.int8), ends), (count, count)).tocsr()
    graph = (graph + graph.T).tocsr().astype(np.float64)
    start = np.repeat(np.arange(count), np.diff(graph.indptr))
    graph.data = np.hypot(*(walls.posts[start] - walls.posts[graph.indices]).T) + 1e-9
    component = connected_components(graph, directed=False)[1].astype(np.int64)

    # A landmark is the corner that lies furthest in some direction. Each component has its own.
    from_landmarks = np.zeros((count, LANDMARKS), np.float32)
    for number in range(LANDMARKS if count else 0):
        angle = number * math.tau / LANDMARKS
        order = np.lexsort((walls.posts @ (math.cos(angle), math.sin(angle)), component))
        furthest = order[np.diff(component[order], append=-1) != 0]
        from_landmarks[:, number] = dijkstra(graph, indices=furthest, min_only=True)
    sizes, main = shapely.area(np.concatenate(layers)), np.full(len(layers), -1)
    for number in np.unique(layer):
        main[number] = component[(polygon == (sizes * (layer == number)).argmax()).argmax()]
    return Roadmap(
        walls=walls,
        heights=heights,
        origin=origin,
        inner=bounds + np.array([1, 1, -1, -1]) * nudge,
        main=main,
        component=component,
        first_link=graph.indptr.astype(np.int64),
        from_landmarks=from_landmarks,
        linked=graph.indices.astype(np.int32),
        length=graph.data.astype(np.float32),
    )


def _link(job: _Job) -> None:
    """Shortest ways use only links that graze both corners. The nearest all round fill the gaps."""
    walls, posts = job.walls, job.walls.posts
    for corner in range(len(posts)):
        x, y, links, count = posts[corner, 0], posts[corner, 1], job.links[corner], 1
        links[0] = walls.after[corner]
        for octant in range(_OCTANTS):
            job.nearest[octant] = -1
        for place in range(look_round(walls, job.lookout, x, y, (0.0, 0.0), job.seen)):
            other = job.seen[place]
            east, north = posts[other, 0] - x, posts[other, 1] - y
            if other == corner:
                continue
            is_taut = _grazes(job, corner, east, north) and _grazes(job, other, east, north)
            if is_taut and count < _MOST_LINKS - _OCTANTS:
                links[count], count = other, count + 1
            octant = 4 * (east < 0) + 2 * (north < 0) + (abs(east) < abs(north))
            best = job.nearest[octant]
            if (
                best < 0
                or east**2 + north**2 < (posts[best, 0] - x) ** 2 + (posts[best, 1] - y) ** 2
            ):
                job.nearest[octant] = other
        for octant in range(_OCTANTS):
            links[count + octant] = job.nearest[octant]


@inlined
def _grazes(job: _Job, corner: int, east: float, north: float) -> bool:
    """Whether the line through a corner has both its edges on one side."""
    corners = job.walls.corners
    here, last, following = (
        corners[corner],
        corners[job.before[corner]],
        corners[job.walls.after[corner]],
    )
    back = east * (last[1] - here[1]) - north * (last[0] - here[0])
    return bool(back * (east * (following[1] - here[1]) - north * (following[0] - here[0])) >= 0)
