"""Each node's way as straight legs, for kernels that follow a few nodes through time."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from mo3core import Trace, Waypoints
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, compiled, helper, inlined

TIME, ODOMETER = 3, 4  # the columns after x, y and z


class Paths(Struct):
    """A leg is named by the row at which it begins. Where the area wraps, a path runs on."""

    starts: Ints  # each node's first row, and the end of the last node's
    rows: Floats
    active: Flags  # whether the node exists on this leg


def presence(trace: Trace, points: Waypoints) -> tuple[Ints, Floats]:
    """For each stay of a node, in order: the node, and (count, 2) from when until when it lasts."""
    if "present" not in trace.channels:
        count = trace.node_count
        return np.arange(count), np.tile(np.array(trace.span, np.float64), (count, 1))
    return points.node[points.stays[:, 0]], points.time[points.stays]


def paths_between_samples(
    time: Floats, position: Floats, moves: Floats, active: Flags, wraps: bool
) -> Paths:
    samples, count = position.shape[:2]
    if wraps:
        position = np.cumsum(np.concatenate([position[:1], moves]), axis=0)
    rows, exists = np.empty((count, samples, 5)), np.zeros((count, samples), bool)
    rows[..., :3], rows[..., TIME], exists[:, :-1] = position.swapaxes(0, 1), time, active.T
    return _measured(np.arange(count + 1) * samples, rows.reshape(-1, 5), exists.ravel())


def own_paths(trace: Trace, points: Waypoints | None) -> Callable[[], Paths] | None:
    """A function that makes them from the waypoints when it is first called. Few figures do."""
    return cache(partial(_of_waypoints, trace, points)) if points else None


def _of_waypoints(trace: Trace, points: Waypoints) -> Paths:
    """Each node stands at its ends for the rest of the trace."""
    span = trace.span
    first, last = points.starts[:-1], points.starts[1:] - 1
    late, early = first[points.time[first] > span[0]], last[points.time[last] < span[1]]
    source = np.concatenate([late, np.arange(len(points.node)), early])
    time = np.concatenate([np.full(len(late), span[0]), points.time, np.full(len(early), span[1])])
    order = np.argsort(source, kind="stable")
    source, time, node = source[order], time[order], points.node[source[order]]
    rows = np.column_stack([points.position[source], time, np.zeros(len(time))])
    active = time < span[1]
    if "present" in trace.channels:
        active = np.append(points.travelled[source[1:]] & (np.diff(source) > 0), False)
    return _measured(np.searchsorted(node, np.arange(len(first) + 1)), rows, active)


def _measured(starts: Ints, rows: Floats, active: Flags) -> Paths:
    paths = Paths(starts=starts, rows=np.ascontiguousarray(rows), active=active)
    compiled(_fill_odometer, paths)(paths)
    return paths


def _fill_odometer(paths: Paths) -> None:
    rows = paths.rows
    for node in range(len(paths.starts) - 1):
        way = rows[paths.starts[node], ODOMETER] = 0.0
        for row in range(paths.starts[node] + 1, paths.starts[node + 1]):
            x, y, z = move_on(paths, row - 1)
            way += math.sqrt(x * x + y * y + z * z)
            rows[row, ODOMETER] = way


@inlined
def dot(first: Triple, second: Triple) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@inlined
def plus(point: Triple, way: Triple, share: float) -> Triple:
    return point[0] + share * way[0], point[1] + share * way[1], point[2] + share * way[2]


@inlined
def minus(first: Triple, second: Triple) -> Triple:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


@inlined
def corner(paths: Paths, row: int) -> Triple:
    return paths.rows[row, 0], paths.rows[row, 1], paths.rows[row, 2]


@inlined
def move_on(paths: Paths, leg: int) -> Triple:
    return minus(corner(paths, leg + 1), corner(paths, leg))


@inlined
def end_of(paths: Paths, leg: int) -> float:
    return float(paths.rows[leg + 1, TIME])


@inlined
def share_of(paths: Paths, leg: int, time: float) -> float:
    return float((time - paths.rows[leg, TIME]) / (end_of(paths, leg) - paths.rows[leg, TIME]))


@inlined
def place_on(paths: Paths, leg: int, time: float) -> Triple:
    return plus(corner(paths, leg), move_on(paths, leg), share_of(paths, leg, time))


@inlined
def velocity_on(paths: Paths, leg: int) -> Triple:
    rate = 1 / (end_of(paths, leg) - paths.rows[leg, TIME])
    return plus((0.0, 0.0, 0.0), move_on(paths, leg), rate)


@helper
def leg_at(paths: Paths, node: int, time: float) -> int:
    """At a waypoint it is the leg that begins there, if any does."""
    low, high = paths.starts[node], paths.starts[node + 1] - 2
    if time < end_of(paths, low):
        return int(low)
    while low < high:
        middle = (low + high + 1) // 2
        if paths.rows[middle, TIME] <= time:
            low = middle
        else:
            high = middle - 1
    return int(low)


@inlined
def next_leg(paths: Paths, leg: int, time: float) -> int:
    """The leg from this one on that ends at the time or later."""
    while end_of(paths, leg) < time:
        leg += 1
    return leg
