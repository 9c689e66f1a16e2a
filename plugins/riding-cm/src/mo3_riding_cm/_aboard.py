"""A passenger on a vehicle: from the door to the middle, and out again at its stop."""

import math

from mo3_riding_cm._lines import NONE, stands, watch_vehicles, way_between
from mo3_riding_cm._trips import UNDECIDED, WALKS, Passengers
from mo3core import Step
from mo3core.geometry import first_hit
from mo3core.kernels import Triple, cos_sin, helper, inlined, uniform
from mo3core.presence import carry, set_down

_PACE = 1.5  # m/s, on the vehicle
_STEPS_OFF = 1.5, 0.5  # m from its side: out of its driver's way, or else as far as walls allow
_OFF_THE_WALL = 0.3  # m
_THERE = 1e-6  # m


def survey(step: Step, people: Passengers) -> None:
    watch_vehicles(step, people.lines)
    count = 0
    for node in people.aboard[: people.aboard_count[0]]:
        if people.riding[node] and _stays_on(step, people, node):
            people.aboard[count], count = node, count + 1
        else:
            people.riding[node] = people.goes_straight[node] = False
            set_down(step, node)
    people.aboard_count[0] = count


@inlined
def _stays_on(step: Step, people: Passengers, node: int) -> bool:
    lines, vehicle = people.lines, people.vehicle[node]
    is_due = lines.is_at_stop[vehicle] and lines.stops_made[vehicle] >= people.last_leg[node]
    is_stuck = step.time > people.gives_up_at[node] and stands(step, vehicle)
    people.phase[node] = WALKS if is_stuck else UNDECIDED
    seat = _exit(step, people, node, vehicle) if is_due or is_stuck else (0.0, 0.0, 0.0)
    x, y, z = way_between(step, step.position[vehicle], step.position[node])
    way = seat[0] - x, seat[1] - y, 0.0 if people.level[node] else seat[2] - z
    left = math.sqrt(way[0] ** 2 + way[1] ** 2 + way[2] ** 2)
    if left > _THERE:
        share = min(min(_PACE, step.limits.max_speed[node]) * step.dt / left, 1.0)
        carry(step, node, vehicle, (x + share * way[0], y + share * way[1], z + share * way[2]))
    return bool(step.present[vehicle] and not (left <= _THERE and (is_due or is_stuck)))


@helper
def _exit(step: Step, people: Passengers, node: int, vehicle: int) -> Triple:
    """From the vehicle to a free point beside it, if it can be on the side of the stop."""
    (east, north), space = cos_sin(step.previous_heading[vehicle]), step.space
    place, stop = step.position[vehicle], people.lines.last_stop[vehicle]
    x, y, _ = way_between(step, place, place if stop == NONE else people.lines.point[stop])
    radius, left = people.half_size[node, 0], 1.0 if y * east - x * north > _OFF_THE_WALL else -1.0
    along = people.half_size[vehicle, 0] * (2 * uniform(people.key, node, 0) - 1)
    start, keep = (place[0], place[1], step.position[node, 2]), radius + _OFF_THE_WALL
    for attempt in range(4):
        side = people.half_size[vehicle, 1] + radius + _STEPS_OFF[attempt % 2]
        side *= left if attempt < 2 else -left
        way = along * east - side * north, along * north + side * east, 0.0
        is_inside = True
        for axis in range(2 * space.reflects):
            is_inside &= space.low[axis] + keep < place[axis] + way[axis] < space.high[axis] - keep
        if is_inside and first_hit(people.obstacles, start, way, keep)[1] < 0:
            return way
    return 0.0, 0.0, 0.0
