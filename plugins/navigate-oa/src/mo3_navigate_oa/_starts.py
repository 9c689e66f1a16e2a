"""Before the run: no random start is shut in, and every given point can be reached."""

import numpy as np

from mo3_navigate_oa._planning import NO_WAY, Planner, is_shut_in, plan, point_in
from mo3core import Destinations, Setup
from mo3core.geometry import FreeSpace, random_point, shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, compiled

_MOST_TRIES = 50
_DRAWS = 1024  # for each try


class _Starts(Struct):
    planner: Planner
    free: FreeSpace
    key: int
    nodes: Ints
    level: Flags
    position: Floats


class _Trips(Struct):
    planner: Planner
    start: Floats
    end: Floats
    can_climb: Flags
    way: Floats


def free_starts(setup: Setup, planner: Planner, can_climb: Flags) -> None:
    """Draw again the starts behind gaps that are too narrow for the clearance."""
    is_level = ~can_climb | (len(planner.roadmap.heights) == 1)
    nodes = setup.nodes[(setup.drawn["position"] & ~setup.static & is_level)[setup.nodes]]
    if len(nodes):
        position = np.array(setup.position, order="C")
        job = _Starts(
            planner=planner,
            free=setup.free_space(),
            key=setup.key,
            nodes=nodes,
            level=setup.level,
            position=position,
        )
        compiled(_draw_again, job)(job)
        setup.position[:] = position


def _draw_again(job: _Starts) -> None:
    for node in job.nodes:
        point = point_in(job.position, node)
        for attempt in range(_MOST_TRIES):
            if not is_shut_in(job.planner, point):
                job.position[node, 0], job.position[node, 1], job.position[node, 2] = point
                break
            x, y, z = random_point(job.free, 0, job.key, node, attempt * _DRAWS)
            point = x, y, point[2] if job.level[node] else z


def check_destinations(
    setup: Setup, planner: Planner, can_climb: Flags, given: Destinations
) -> None:
    nodes = setup.nodes[((given.stop > given.first) & ~setup.static)[setup.nodes]]
    if not len(nodes):
        return
    # Each node to its first point; and from point to point, once for nodes that are alike.
    routes = np.column_stack([given.first, given.stop, can_climb])[nodes]
    samples = nodes[np.sort(np.unique(routes, axis=0, return_index=True)[1])]
    later = [np.arange(given.first[node] + 1, given.stop[node]) for node in samples]
    rows = np.concatenate([given.first[nodes], *later])
    whose = np.concatenate([nodes, np.repeat(samples, [len(x) for x in later])])
    start = np.vstack([setup.position[nodes], given.points[rows[len(nodes) :] - 1]])
    space = setup.area.space()
    way = [shortest(space, given.points[rows, axis] - start[:, axis], axis) for axis in range(3)]
    level = setup.level[whose]
    start[level, 2], way[2][level] = setup.position[whose[level], 2], 0.0
    job = _Trips(
        planner=planner,
        start=np.ascontiguousarray(start),
        end=np.ascontiguousarray(start + np.transpose(way)),
        can_climb=can_climb[whose],
        way=np.zeros((2, 4)),
    )
    if (trip := compiled(_first_without_way, job)(job)) >= 0:
        here, there = (
            x[: space.dimensions].round(3).tolist() for x in (start[trip], given.points[rows[trip]])
        )
        raise given.error(
            int(rows[trip]),
            f"node {whose[trip]} cannot reach {there} from {here}: no way keeps navigate-oa's "
            f"clearance of {planner.clearance:g} m. Move the point, open a door, or lower that"
            + (" or the node's size." if setup.radius[whose[trip]] else "."),
        )


def _first_without_way(job: _Trips) -> int:
    for trip in range(len(job.start)):
        start, end = point_in(job.start, trip), point_in(job.end, trip)
        if plan(job.planner, start, end, job.can_climb[trip], job.way)[0] == NO_WAY:
            return trip
    return -1
