"""Turning a node that has no goal away from a wall, as a bounce would.

The turn begins half its own time before the node would hit. It then spends as long near the wall as
a bounce does, which leaves the density of nodes even.
"""

import math

import numpy as np

from mo3_guard_oa._local_map import LocalMap, first_wall
from mo3core import Step
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, inlined, to_velocity, wrap_angle
from mo3core.steering import bounce

_FACING = -0.7  # the cosine between the normals of two walls that make a corridor
_MOST_WALLS = 3  # in one turn
_REPEATS = 3  # steps in which a rule asks for the wall again, before the node counts as insisting
_INSISTS_FOR = 10.0  # s
_HOP = math.pi / 8  # a drone climbs or dives by this much rather than bounce off an obstacle


class Bounces(Struct):
    """For each node."""

    away: Floats  # (N, 2): the heading and the elevation that it is turning to
    normal: Floats  # (N, 3): of the last wall
    walls: Ints  # met in this turn; 0 if it is in none
    until: Floats  # when the turn is given up
    request: Floats  # (N, 2): the heading and the elevation that were last asked for
    repeats: Ints
    insists_until: Floats


def no_bounces(count: int) -> Bounces:
    return Bounces(
        away=np.zeros((count, 2)),
        normal=np.zeros((count, 3)),
        walls=np.zeros(count, np.int64),
        until=np.zeros(count),
        request=np.zeros((count, 2)),
        repeats=np.zeros(count, np.int64),
        insists_until=np.full(count, -np.inf),
    )


@inlined
def _dot(a: Triple, b: Floats) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


@helper
def is_turning(step: Step, bounces: Bounces, node: int) -> bool:
    """Whether the node's turn goes on. It ends early if a rule keeps asking for the wall."""
    if not bounces.walls[node]:
        return False
    heading, elevation = step.heading[node], step.elevation[node]
    request, away = bounces.request[node], bounces.away[node]
    change = abs(wrap_angle(heading - request[0])) + abs(elevation - request[1])
    is_repeat = change < 0.25 * step.limits.max_turn_rate[node] * step.dt
    is_repeat &= _dot(to_velocity(1.0, heading, elevation), bounces.normal[node]) < 0
    is_repeat &= bounces.repeats[node] >= 0  # A model that has followed the bounce does not insist.
    bounces.repeats[node] = bounces.repeats[node] + 1 if is_repeat else -1
    request[0], request[1] = heading, elevation
    left = abs(wrap_angle(away[0] - step.previous_heading[node]))
    left += abs(away[1] - step.previous_elevation[node])
    if bounces.repeats[node] >= _REPEATS:
        bounces.walls[node], bounces.insists_until[node] = 0, step.time + _INSISTS_FOR
    elif (left < 1e-9 and not is_repeat) or step.time > bounces.until[node]:
        bounces.walls[node] = 0
    return bool(bounces.walls[node])


@helper
def insists(step: Step, bounces: Bounces, node: int, is_blocked: bool) -> bool:
    """Whether a rule steers the node to something behind a wall, so that it must follow that."""
    if step.time >= bounces.insists_until[node]:
        return False
    if is_blocked:
        bounces.insists_until[node] = step.time + _INSISTS_FOR
    return True


@helper
def watch_for_wall(
    step: Step, local: LocalMap, bounces: Bounces, node: int, vector: Triple, time: float
) -> bool:
    """Begin a turn if it is time to. False if a bounce would not do, as in a narrow corridor.

    `time` is how long before a head-on hit the turn begins.
    """
    speed, heading, elevation = vector
    place = local.place[0], local.place[1], local.place[2]
    head_on, margin = speed * (time + step.dt), 2 * local.clearance
    distance = min(head_on + margin, 0.99 * local.reach - local.clearance)
    share, normal, is_edge = first_wall(local, place, to_velocity(distance, heading, elevation))
    if share == 1:
        return True
    if normal[2] ** 2 > 0.5:
        away, turn = (heading, -elevation), 2 * abs(elevation)
    else:
        mirrored = wrap_angle(2 * math.atan2(normal[1], normal[0]) + math.pi - heading)
        away, turn = (mirrored, elevation), abs(wrap_angle(mirrored - heading))
    if share * distance > head_on * turn / math.pi + margin:
        return True
    can_pitch = local.space.dimensions == 3 and step.limits.max_pitch_rate[node] > 0
    if can_pitch and not is_edge:
        for hop in (_HOP, -_HOP):
            if first_wall(local, place, to_velocity(distance, heading, elevation + hop))[0] == 1:
                return False
    if bounces.walls[node]:
        if bounces.walls[node] >= _MOST_WALLS or _dot(normal, bounces.normal[node]) < _FACING:
            return True
    else:
        bounces.normal[node, 0], bounces.normal[node, 1], bounces.normal[node, 2] = normal
        onward, opposite, _ = first_wall(local, place, to_velocity(distance, away[0], away[1]))
        if onward < 1 and _dot(opposite, bounces.normal[node]) < _FACING:
            return False
        bounces.request[node, 0] = step.heading[node]
        bounces.request[node, 1], bounces.repeats[node] = step.elevation[node], 0
    bounce(step, node, normal)
    bounces.normal[node, 0], bounces.normal[node, 1], bounces.normal[node, 2] = normal
    bounces.away[node, 0], bounces.away[node, 1] = away
    bounces.walls[node] += 1
    bounces.until[node] = step.time + 4 * time + _REPEATS * step.dt
    return True
