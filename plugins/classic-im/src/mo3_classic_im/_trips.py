"""The kernel of models in which a node goes to a point, pauses, and picks the next."""

import math

from mo3core import Step
from mo3core.geometry import FreeSpace, first_hit, random_point, region_at, shortest
from mo3core.goals import ARRIVED, FAILED, STARTED, go_to, outcome, usual_patience, wait_until
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    clamp,
    helper,
    random_direction,
    to_velocity,
    uniform,
)
from mo3core.presence import is_new
from mo3core.steering import has_arrived

_MOST_TRIES = 200
_INSET = 1e-7  # m; keeps a node that stops at the edge from bouncing by rounding
_SHORT_OF_A_WALL = 0.01  # m


class Trips(Struct):
    to_edge: bool
    has_region: bool  # Its wall is then the edge.
    stops: bool
    min_pause: float
    max_pause: float
    lowest_speed: Floats
    highest_speed: Floats
    free: FreeSpace
    region: Ints  # in which the node began
    bounded: Flags
    level: Flags
    target: Floats  # (N, 3)
    # Only for a start in the steady state: the trip or the pause that a node is in.
    speed: Floats
    pausing: Flags
    until: Floats  # when the pause ends, or the trip is given up; NaN for any other start


def travel(step: Step, trips: Trips) -> None:
    for node in step.nodes:
        news, target = outcome(step, node), _point(trips.target, node)
        if news == STARTED:
            trips.region[node] = max(region_at(trips.free, _point(step.position, node)), 0)
            if is_new(step, node):
                target = _point(step.position, node)
            elif not math.isnan(trips.until[node]):
                news = _resume(step, trips, node)
                if news == STARTED:
                    continue
        if news == ARRIVED:
            share = uniform(step.key, node, 0)
            until = step.time + (trips.min_pause + (trips.max_pause - trips.min_pause) * share)
            if step.time < until - 0.5 * step.dt:
                wait_until(step, node, until)
                continue
        # From the point on the edge, not from near it, exactly the inward directions are open.
        _begin_trip(step, trips, node, _point(step.position, node) if news == FAILED else target)


@helper
def _point(points: Floats, node: int) -> Triple:
    return points[node, 0], points[node, 1], points[node, 2]


@helper
def _distance(step: Step, trips: Trips, node: int) -> float:
    total = 0.0
    for axis in range(3):
        way = trips.target[node, axis] - step.position[node, axis]
        way = way if trips.to_edge else shortest(step.space, way, axis)
        total += way * way
    return math.sqrt(total)


@helper
def _go(step: Step, trips: Trips, node: int, speed: float, patience: float) -> None:
    point = _point(trips.target, node)
    go_to(step, node, point, speed, trips.stops, patience=patience, wraps=not trips.to_edge)


@helper
def _resume(step: Step, trips: Trips, node: int) -> int:
    """Take up the trip or the pause of a steady start. Returns its outcome if that is over."""
    _go(step, trips, node, trips.speed[node], trips.until[node] - step.time)
    if trips.pausing[node]:
        wait_until(step, node, trips.until[node])
    elif has_arrived(step, node, _distance(step, trips, node), trips.bounded[node], trips.stops):
        return ARRIVED
    return FAILED if step.time >= trips.until[node] - 0.5 * step.dt else STARTED


@helper
def _begin_trip(step: Step, trips: Trips, node: int, start: Triple) -> None:
    if trips.to_edge:
        point = _point_on_edge(step, trips, node, start)
    else:
        point = random_point(trips.free, trips.region[node], step.key, node, 2)
    trips.target[node, 0], trips.target[node, 1] = point[0], point[1]
    trips.target[node, 2] = step.position[node, 2] if trips.level[node] else point[2]
    low, high = trips.lowest_speed[node], trips.highest_speed[node]
    speed = low + (high - low) * uniform(step.key, node, 1)
    patience = usual_patience(step, node, _distance(step, trips, node), speed, high)
    _go(step, trips, node, speed, patience)


@helper
def _point_on_edge(step: Step, trips: Trips, node: int, start: Triple) -> Triple:
    """Where a random direction meets the edge; or a wall, if walls hide all of the edge."""
    point, dimensions = start, 2 if trips.level[node] else step.space.dimensions
    for attempt in range(_MOST_TRIES):
        run, point = _run_to_edge(step, node, start, 2 + 3 * attempt, dimensions)
        if trips.has_region:
            run, point = _short_of_a_wall(trips, start, point, run)
        if run > 100 * _INSET and region_at(trips.free, point) == trips.region[node]:
            return point
    return _short_of_a_wall(trips, start, point, run)[1]


@helper
def _short_of_a_wall(
    trips: Trips, start: Triple, point: Triple, run: float
) -> tuple[float, Triple]:
    way = point[0] - start[0], point[1] - start[1], point[2] - start[2]
    share = first_hit(trips.free.obstacles, start, way, 0.0)[0]
    share = max(share - _SHORT_OF_A_WALL / max(run, _SHORT_OF_A_WALL), 0.0)
    point = start[0] + share * way[0], start[1] + share * way[1], start[2] + share * way[2]
    return share * run, point


@helper
def _run_to_edge(
    step: Step, node: int, start: Triple, draw: int, dimensions: int
) -> tuple[float, Triple]:
    """How far a random direction leads before it meets the edge, and to which point."""
    low, high = step.space.low, step.space.high
    heading, elevation = random_direction(step.key, node, draw, dimensions)
    way, run = to_velocity(1.0, heading, elevation), math.inf
    for axis in range(dimensions):
        if way[axis] != 0:
            edge = high[axis] - _INSET if way[axis] > 0 else low[axis] + _INSET
            run = min(run, (edge - start[axis]) / way[axis])
    run = max(run, 0.0)
    x = clamp(start[0] + run * way[0], low[0] + _INSET, high[0] - _INSET)
    y = clamp(start[1] + run * way[1], low[1] + _INSET, high[1] - _INSET)
    z = clamp(start[2] + run * way[2], low[2] + _INSET, high[2] - _INSET)
    return run, (x, y, z if dimensions == 3 else start[2])
