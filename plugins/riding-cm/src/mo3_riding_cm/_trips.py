"""A passenger on its own feet: choosing between a ride and a walk, and getting to the vehicle."""

import math

from mo3_riding_cm._lines import (
    NONE,
    Lines,
    on_the_ground,
    stop_after,
    time_of_boarding,
    way_between,
)
from mo3core import Step
from mo3core.geometry import ObstacleIndex, first_hit
from mo3core.goals import name_goal, wake_by
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, inlined
from mo3core.presence import carry, is_new
from mo3core.steering import steer

UNDECIDED, WALKS, TO_THE_STOP, WAITS, BOARDS = range(5)  # A passenger's phases.
_SAME = 1e-6  # m
_AT_THE_STOP, _DOOR = 2.0, 2.0  # m
_MOST_ROOM = 3.0  # m of a vehicle's room that count for its door
_UNSEEN = 10.0  # s for which a trip lasts without its goal, whose rule may have a long period
_LATE = 600.0  # s that a passenger waits beyond three times what it expected
_MOST_WAITS = 2
_TOO_FAR = 1000.0  # The time on its own counts so many times beyond max_walk.


class Passengers(Struct):
    lines: Lines
    obstacles: ObstacleIndex
    key: int
    winding: float  # its own way over the straight line
    max_walk: float
    aboard: Ints  # The first `aboard_count[0]` ride.
    aboard_count: Ints
    gave_up: Ints  # one entry: how many waited in vain
    # For each node.
    may_ride: Flags
    bounded: Flags
    level: Flags
    half_size: Floats  # (N, 2): of its length and its width
    phase: Ints
    goal: Floats  # (N, 3)
    speed: Floats
    unseen_for: Floats
    stop: Ints
    legs: Ints  # of its ride
    gives_up_at: Floats
    waits: Ints  # in vain, on the way to this goal
    ride_time: Floats
    vehicle: Ints
    last_leg: Ints  # the vehicle's `stops_made` at which it gets off
    # Shared.
    goes_straight: Flags  # street-oa makes no detour to the door.
    has_own_trips: Flags  # Its goal is only the next corner of a street.
    is_indoors: Flags
    riding: Flags  # the channel


def travel(step: Step, people: Passengers) -> None:
    goals = step.goals
    for node in step.nodes:
        if not people.may_ride[node] or people.has_own_trips[node]:
            continue
        if people.phase[node] == BOARDS:
            people.phase[node], people.goes_straight[node] = TO_THE_STOP, False
        people.unseen_for[node] = 0.0 if goals.active[node] else people.unseen_for[node] + step.dt
        is_its_own = goals.active[node] and (goals.reached[node] or goals.mate[node] >= 0)
        if is_new(step, node) or is_its_own or people.unseen_for[node] > _UNSEEN:
            people.phase[node] = UNDECIDED
        if goals.active[node] and not is_its_own:
            people.speed[node] = goals.speed[node]
            moved = on_the_ground(step, people.goal[node], goals.point[node])
            is_in_vain = (
                people.phase[node] > WALKS and not people.lines.is_served[people.stop[node]]
            )
            if people.phase[node] == UNDECIDED or moved > _SAME or is_in_vain:
                people.waits[node] = 0
                for axis in range(3):
                    people.goal[node, axis] = goals.point[node, axis]
                _decide(step, people, node)
        if people.phase[node] > WALKS and step.time > people.gives_up_at[node]:
            _think_again(step, people, node)
        if people.phase[node] > WALKS:
            _go_to_vehicle(step, people, node)


@inlined
def _think_again(step: Step, people: Passengers, node: int) -> None:
    """It may just have missed its vehicle. If none is about, or it has often waited, it walks."""
    lines, is_running = people.lines, False
    for vehicle in lines.vehicles:
        is_running |= lines.came_at[vehicle] > step.time - _LATE
    people.waits[node] += 1
    if is_running and people.waits[node] <= _MOST_WAITS:
        _decide(step, people, node)
    else:
        people.phase[node] = WALKS
        people.gave_up[0] += 1


@helper
def _decide(step: Step, people: Passengers, node: int) -> None:
    """Take the two stops of one line with which the node expects to be at its goal soonest."""
    lines, place, goal = people.lines, step.position[node], people.goal[node]
    distance = on_the_ground(step, place, goal)
    pace = people.winding / max(people.speed[node], 1e-9)
    effort = _TOO_FAR if distance > people.max_walk else 1.0
    least, people.phase[node] = distance * pace * effort, WALKS
    for line in range(len(lines.first_stop) - 1):
        first, end = lines.first_stop[line], lines.first_stop[line + 1]
        for stop in range(first, end):
            walk = on_the_ground(step, place, lines.point[stop]) * pace
            if walk * effort >= least or not lines.is_served[stop]:
                continue
            boarding, ride, there = time_of_boarding(step, lines, line, stop, walk), 0.0, stop
            for legs in range(1, end - first):
                ride, there = ride + lines.leg_time[there], stop_after(lines, line, there)
                last_walk = on_the_ground(step, lines.point[there], goal) * pace
                cost = boarding + ride + (effort - 1) * walk + effort * last_walk
                if cost < least and lines.is_served[there]:
                    least, people.phase[node] = cost, TO_THE_STOP
                    people.stop[node], people.legs[node], people.ride_time[node] = stop, legs, ride
                    people.gives_up_at[node] = step.time + 3 * boarding + _LATE


@inlined
def _go_to_vehicle(step: Step, people: Passengers, node: int) -> None:
    lines, place, speed = people.lines, step.position[node], people.speed[node]
    stop, vehicle = lines.point[people.stop[node]], lines.standing[people.stop[node]]
    distance, near = on_the_ground(step, place, stop), _AT_THE_STOP + 2 * step.room[node]
    if distance <= near and not people.is_indoors[node]:
        people.phase[node] = WAITS
    is_close = people.phase[node] == WAITS or (
        distance < lines.reach and not people.is_indoors[node]
    )
    if vehicle != NONE and is_close and _boards(step, people, node, vehicle):
        wake_by(step, node, step.time)
    elif people.phase[node] == WAITS:
        _head_for(step, people, node, (0.0, 0.0, 0.0), NONE)
        step.goals.reached[node] = True
        wake_by(step, node, step.time)
    else:
        _head_for(step, people, node, way_between(step, place, stop), NONE)
        braking = speed * speed / max(step.limits.max_acceleration[node], 1e-9)
        wake_by(step, node, step.time + (distance - lines.reach - braking) / max(speed, 1e-9))


@helper
def _head_for(step: Step, people: Passengers, node: int, way: Triple, mate: int) -> None:
    place, way = step.position[node], (way[0], way[1], 0.0 if people.level[node] else way[2])
    point = place[0] + way[0], place[1] + way[1], place[2] + way[2]
    step.new_heading[node] = step.previous_heading[node]
    step.new_elevation[node] = step.previous_elevation[node]
    steer(step, node, way, people.speed[node], people.bounded[node], True)
    name_goal(step, node, point, people.speed[node], True, mate)


@inlined
def _boards(step: Step, people: Passengers, node: int, vehicle: int) -> bool:
    """Go up to a vehicle that stands, and get on. False if a wall is between."""
    here = step.position[node]
    x, y, z = way_between(step, here, step.position[vehicle])
    if first_hit(people.obstacles, (here[0], here[1], here[2]), (x, y, 0.0), 0.0)[1] >= 0:
        return False
    distance = math.sqrt(x * x + y * y + z * z * (not people.level[node]))
    door = people.half_size[vehicle, 0] + people.half_size[node, 0]
    door = max(max(door, step.room[node]), min(step.room[vehicle], _MOST_ROOM)) + _DOOR
    share = max(1 - (door - _DOOR / 4) / max(distance, 1e-9), 0.0)
    _head_for(step, people, node, (share * x, share * y, share * z), vehicle)
    people.phase[node], people.goes_straight[node] = BOARDS, True
    can_halt = step.previous_speed[node] <= step.limits.max_acceleration[node] * step.dt
    if distance <= door and (can_halt or not people.bounded[node]):
        step.new_speed[node], people.riding[node], people.vehicle[node] = 0.0, True, vehicle
        people.last_leg[node] = people.lines.stops_made[vehicle] + people.legs[node]
        people.gives_up_at[node] = step.time + 3 * people.ride_time[node] + _LATE
        people.aboard[people.aboard_count[0]] = node
        people.aboard_count[0] += 1
        carry(step, node, vehicle, (-x, -y, -z))
    return True
