"""The kernel of models in which a node goes to a point, pauses, and picks the next."""

import math

from mo3core import Step
from mo3core.geometry import ObstacleIndex, gap_to, parts_near, shortest
from mo3core.kernels import (
    Flags,
    Floats,
    Struct,
    Triple,
    helper,
    random_direction,
    to_velocity,
    uniform,
)
from mo3core.steering import has_arrived, steer

_MOST_TRIES = 200
_INSET = 1e-7  # m; keeps a node that stops at the edge from bouncing by rounding


class Trips(Struct):
    to_edge: bool
    min_pause: float
    max_pause: float
    lowest_speed: Floats
    highest_speed: Floats
    obstacles: ObstacleIndex
    bounded: Flags
    target: Floats  # (N, 3)
    speed: Floats
    pausing: Flags
    until: Floats  # when a pause ends, or a trip is given up


def travel(step: Step, trips: Trips) -> None:
    stops = trips.to_edge or trips.max_pause > 0
    for node in step.nodes:
        bounded, way = trips.bounded[node], _way(step, trips, node)
        if not trips.pausing[node] and has_arrived(step, node, _length(way), bounded, stops):
            pause = trips.min_pause + (trips.max_pause - trips.min_pause) * uniform(
                step.key, node, 0
            )
            trips.pausing[node], trips.until[node] = True, step.time + pause
        if step.time >= trips.until[node] - 0.5 * step.dt:
            _begin_trip(step, trips, node)
            way = _way(step, trips, node)
        speed = trips.speed[node]
        if trips.pausing[node]:  # A node that may not stand still circles.
            speed = step.limits.min_speed[node] if bounded else 0.0
        steer(step, node, way, speed, bounded, stops)


@helper
def _length(way: Triple) -> float:
    return math.sqrt(way[0] ** 2 + way[1] ** 2 + way[2] ** 2)


@helper
def _way(step: Step, trips: Trips, node: int) -> Triple:
    x = trips.target[node, 0] - step.position[node, 0]
    y = trips.target[node, 1] - step.position[node, 1]
    z = trips.target[node, 2] - step.position[node, 2]
    if trips.to_edge:
        return x, y, z
    return shortest(step.space, x, 0), shortest(step.space, y, 1), shortest(step.space, z, 2)


@helper
def _begin_trip(step: Step, trips: Trips, node: int) -> None:
    space, limits, target = step.space, step.limits, trips.target
    # From the point on the edge, rather than from near it, exactly the inward directions are open.
    start = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    if trips.pausing[node]:
        start = target[node, 0], target[node, 1], target[node, 2]
    for attempt in range(_MOST_TRIES):
        draw = 2 + 3 * attempt
        if not trips.to_edge:
            for axis in range(3):
                share = uniform(step.key, node, draw + axis)
                target[node, axis] = space.low[axis] + (space.high[axis] - space.low[axis]) * share
        elif not _aim_at_edge(step, trips, node, start, draw):
            continue
        if not _is_blocked(trips.obstacles, (target[node, 0], target[node, 1], target[node, 2])):
            break
    low, high = trips.lowest_speed[node], trips.highest_speed[node]
    trips.speed[node] = low + (high - low) * uniform(step.key, node, 1)
    # Other rules may keep a node from its target for ever, so its patience has an end.
    straight = _length(_way(step, trips, node)) / max(trips.speed[node], 1e-12)
    circle = math.tau / max(limits.max_turn_rate[node], 1e-12)
    if space.dimensions == 3:
        circle += math.tau / max(limits.max_pitch_rate[node], 1e-12)
    manoeuvres = circle + high / max(limits.max_acceleration[node], 1e-12) + 10 * step.period
    trips.pausing[node], trips.until[node] = False, step.time + 3 * (straight + manoeuvres)


@helper
def _aim_at_edge(step: Step, trips: Trips, node: int, start: Triple, draw: int) -> bool:
    """Set the target where a random direction meets the edge. False if it leads out at once."""
    space = step.space
    heading, elevation = random_direction(step.key, node, draw, space.dimensions)
    way, run = to_velocity(1.0, heading, elevation), math.inf
    for axis in range(space.dimensions):
        if way[axis] != 0:
            edge = space.high[axis] - _INSET if way[axis] > 0 else space.low[axis] + _INSET
            run = min(run, (edge - start[axis]) / way[axis])
    for axis in range(space.dimensions):
        place = start[axis] + max(run, 0.0) * way[axis]
        trips.target[node, axis] = min(
            max(place, space.low[axis] + _INSET), space.high[axis] - _INSET
        )
    return run > 100 * _INSET


@helper
def _is_blocked(obstacles: ObstacleIndex, place: Triple) -> bool:
    blocked = False
    for part in parts_near(obstacles, place[0], place[1]):
        blocked |= gap_to(obstacles, part, place) < 0
    return blocked
