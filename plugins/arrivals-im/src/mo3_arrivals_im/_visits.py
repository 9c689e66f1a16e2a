"""A visitor's stay, and its way out."""

import math

from mo3_arrivals_im._doors import NOBODY, Doors
from mo3core import Step
from mo3core.geometry import first_hit, shortest
from mo3core.goals import name_goal
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, to_polar, uniform
from mo3core.presence import is_new, vanish
from mo3core.steering import steer

_AT_THE_EXIT = 0.5  # m
# A visitor that is near its exit, and gets no nearer for so long, is let out where it is.
_NEAR, _NEARER = 15.0, 0.5  # m
_PATIENCE = 45.0  # s


class Visits(Struct):
    doors: Doors
    exits: Floats  # (count, 3); z is NaN for nodes that keep their altitude
    to_nearest: bool
    shortest_stay: float
    longest_stay: float
    # For each node.
    came_at: Floats
    shares: Floats  # (N, 2): where its stay and its speed lie in their ranges
    leaves_at: Floats
    exit: Ints  # for which it is making, or NOBODY
    least_distance: Floats  # from that exit so far
    gained_at: Floats  # when that last fell
    kept_off: Ints  # how many visitors with this id never got to their exit
    lowest_speed: Floats
    highest_speed: Floats
    bounded: Flags
    level: Flags
    is_there: Flags  # Shared: a vehicle has passed its exit as nearly as its lane allows.


def see_out(step: Step, visits: Visits) -> None:
    busy = 0  # Few nodes come or go in a step, and this loop vectorises.
    for node in step.nodes:
        busy += is_new(step, node) | (step.time >= visits.leaves_at[node] - 0.5 * step.dt)
    if not busy:
        return
    for node in step.nodes:
        if is_new(step, node):
            _welcome(step, visits, node)
        if step.time >= visits.leaves_at[node] - 0.5 * step.dt:
            _leave(step, visits, node)


@helper
def _welcome(step: Step, visits: Visits, node: int) -> None:
    shares, came_at = visits.shares[node], step.present_since[node]
    shares[0], shares[1] = uniform(step.key, node, 0), uniform(step.key, node, 1)
    stay = visits.shortest_stay + (visits.longest_stay - visits.shortest_stay) * shares[0]
    visits.came_at[node], visits.leaves_at[node], visits.exit[node] = (
        came_at,
        came_at + stay,
        NOBODY,
    )


@helper
def _way_to(step: Step, visits: Visits, node: int, row: int) -> Triple:
    point, place, space = visits.exits[row], step.position[node], step.space
    z = 0.0 if visits.level[node] else shortest(space, point[2] - place[2], 2)
    return shortest(space, point[0] - place[0], 0), shortest(space, point[1] - place[1], 1), z


@helper
def _choose_exit(step: Step, visits: Visits, node: int) -> int:
    best, least = int(len(visits.exits) * uniform(step.key, node, 2)), math.inf
    for row in range(len(visits.exits) if visits.to_nearest else 0):
        x, y, z = _way_to(step, visits, node, row)
        if x * x + y * y + z * z < least:
            best, least = row, x * x + y * y + z * z
    return best


@helper
def _leave(step: Step, visits: Visits, node: int) -> None:
    if not len(visits.exits) or (visits.exit[node] != NOBODY and visits.is_there[node]):
        vanish(step, node)
        return
    if visits.exit[node] == NOBODY:
        visits.exit[node], visits.least_distance[node] = _choose_exit(step, visits, node), math.inf
    way = _way_to(step, visits, node, visits.exit[node])
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    distance = to_polar(way[0], way[1], way[2])[0]
    if distance < visits.least_distance[node] - _NEARER:
        visits.least_distance[node], visits.gained_at[node] = distance, step.time
    reach = max(visits.doors.spread, _AT_THE_EXIT, step.previous_speed[node] * step.period)
    is_kept_off = reach < distance < _NEAR and step.time > visits.gained_at[node] + _PATIENCE
    is_out = distance <= reach or is_kept_off
    if is_out and first_hit(visits.doors.free.obstacles, place, way, 0.0)[0] > 1 - 1e-6:
        vanish(step, node)
        visits.kept_off[node] += is_kept_off
    low, high = visits.lowest_speed[node], visits.highest_speed[node]
    speed = low + (high - low) * visits.shares[node, 1]
    steer(step, node, way, speed, visits.bounded[node], False)
    point = place[0] + way[0], place[1] + way[1], place[2] + way[2]
    name_goal(step, node, point, speed, False, -1)
