"""Trips' ends: a vehicle that is to pause pulls into a bay beside its lane."""

import math

from mo3_maps._streets.handover import ALONG, LINKS, NEXT_SPEED, ON_LINK, PAUSE, end_at, link_at
from mo3_maps._streets.network import NONE
from mo3_maps._traffic.fleet import (
    BEFORE_THE_LINE,
    TICKETS,
    Traffic,
    has_room,
    is_free_to_leave,
    leave_the_queues,
    need_of,
    place_of,
    rail_length,
    rail_of,
    take_ticket,
    ticket_of,
)
from mo3core import Step
from mo3core.kernels import clamp, helper, inlined

_EARLY = 25.0  # m before a trip's end from which a bay will do
_WAIT = 3.0  # s after which others let a parked vehicle out
_RENEWAL = 1.0  # s for which each such request lasts
_SQUEEZE = 0.3  # m less than a queue's gap that will do for joining it
# s for which its stretch is closed to others meanwhile, in each round. For ever, that could lock.
_CLOSED, _ROUND = 80.0, 90.0


@inlined
def _reading_of(traffic: Traffic, node: int, number: int) -> float:
    """Of a trip's end; infinite if it is not known yet."""
    fleet, handover, roads = traffic.fleet, traffic.handover, traffic.roads
    if number >= handover.end_count[node] or not math.isnan(handover.restart_at[node]):
        return math.inf
    end = end_at(handover, node, number)
    on_link = int(end[ON_LINK])
    if on_link > fleet.last_link[node]:
        return math.inf
    link = link_at(handover, node, on_link)
    along = clamp(
        end[ALONG] - roads.setback[link], 0.0, rail_length(roads, rail_of(traffic, node, link))
    )
    return float(fleet.link_begins[node, on_link & (LINKS - 1)] + along)


@helper
def pass_ends(traffic: Traffic, node: int) -> None:
    """Take up the speed of each trip that has begun, and note the pause before it."""
    fleet, handover = traffic.fleet, traffic.handover
    while True:
        number = handover.ends_passed[node]
        fleet.next_end[node] = reading = _reading_of(traffic, node, number)
        is_served = fleet.is_parked[node] and number <= fleet.stop_end[node]
        if reading == math.inf or not (reading <= fleet.odometer[node] or is_served):
            return
        end = end_at(handover, node, number)
        handover.speed[node], handover.ends_passed[node] = end[NEXT_SPEED], number + 1
        if end[PAUSE] > 0:
            fleet.pauses_missed[node] += fleet.pause_owed[node] > 0 and not fleet.is_parked[node]
            fleet.pause_owed[node] = end[PAUSE]


@helper
def seek_bay(step: Step, traffic: Traffic, node: int) -> None:
    """If a pause is due on its newest stretch, take the free bay that is nearest to that."""
    fleet, handover, roads = traffic.fleet, traffic.handover, traffic.roads
    speed, target, number = step.previous_speed[node], -math.inf, handover.ends_passed[node] - 1
    while fleet.pause_owed[node] == 0:
        number += 1
        target = _reading_of(traffic, node, number)
        if target > fleet.line[node] + roads.ramp:
            return
        if end_at(handover, node, number)[PAUSE] > 0:
            break
    earliest = fleet.odometer[node] + roads.ramp + speed * speed / (2 * traffic.planned_braking)
    ticket, target = ticket_of(node, fleet.newest[node]), max(target, fleet.odometer[node])
    stretch, least = fleet.stretch[ticket], math.inf
    for bay in range(roads.first_bay[stretch], roads.first_bay[stretch + 1]):
        reading = fleet.entry[ticket] + roads.bay_along[bay] - roads.stretch_span[stretch, 0]
        is_usable = reading >= max(earliest, target - _EARLY) and not fleet.is_bay_taken[bay]
        if is_usable and abs(reading - target) < least:
            fleet.bay[node], fleet.bay_at[node], least = bay, reading, abs(reading - target)
    if least < math.inf:
        fleet.is_bay_taken[fleet.bay[node]], fleet.stop_end[node] = True, number
        fleet.asking_since[node] = math.nan


@helper
def stay_parked(step: Step, traffic: Traffic, node: int) -> None:
    """For a vehicle that stands in its bay: begin or end its pause."""
    fleet = traffic.fleet
    if not fleet.is_parked[node]:
        leave_the_queues(traffic, node)
        fleet.is_parked[node], fleet.parked_until[node] = True, step.time
    if step.time < fleet.parked_until[node]:
        return
    pass_ends(traffic, node)
    if fleet.pause_owed[node] > 0:
        fleet.parked_until[node], fleet.pause_owed[node] = step.time + fleet.pause_owed[node], 0.0
        return
    if fleet.on_the_road[0] >= traffic.most_on_the_road:
        return
    ticket, waited = ticket_of(node, fleet.newest[node]), step.time - fleet.parked_until[node]
    stretch, entry = fleet.stretch[ticket], fleet.entry[ticket]
    if join_queue(step, traffic, node, stretch, entry):
        fleet.is_parked[node], fleet.is_pulling_out[node] = False, True
    elif waited > _WAIT:
        _let_out(step, traffic, node, stretch, fleet.odometer[node] - entry)
        if waited % _ROUND < _CLOSED:
            fleet.closed_until[stretch] = step.time + _RENEWAL + step.dt


@helper
def _let_out(step: Step, traffic: Traffic, node: int, stretch: int, place: float) -> None:
    """Hold those who can stop behind a parked vehicle, and whose queue then fits on the stretch."""
    fleet, roads = traffic.fleet, traffic.roads
    queue = BEFORE_THE_LINE + (roads.spacing - roads.least_gap - traffic.shortest) / 2
    ticket = fleet.last[stretch]
    while ticket != NONE and not is_free_to_leave(fleet, ticket):
        other = ticket // TICKETS
        stop = place - (need_of(traffic, node) + need_of(traffic, other)) / 2
        if (
            queue > stop
            or _room_behind(step, traffic, other, node, place - place_of(fleet, ticket)) < 0
        ):
            return
        if step.time > fleet.held_until[other] or fleet.entry[ticket] + stop < fleet.held_at[other]:
            fleet.held_at[other] = fleet.entry[ticket] + stop
        if fleet.held_at[other] == fleet.entry[ticket] + stop:
            fleet.held_until[other] = step.time + _RENEWAL + step.dt
        ticket, queue = fleet.ahead[ticket], queue + need_of(traffic, other)


@inlined
def _room_behind(
    step: Step, traffic: Traffic, follower: int, leader: int, distance: float
) -> float:
    """What is left of the distance between two if the follower stops, and the leader stands."""
    speed = step.previous_speed[follower]
    spacing = (need_of(traffic, follower) + need_of(traffic, leader)) / 2 - _SQUEEZE
    return float(distance - spacing - speed * (step.dt + speed / (2 * traffic.planned_braking)))


@helper
def join_queue(step: Step, traffic: Traffic, node: int, stretch: int, entry: float) -> bool:
    """From the side, if there is a gap."""
    fleet = traffic.fleet
    place, behind, ahead = fleet.odometer[node] - entry, NONE, fleet.last[stretch]
    while ahead != NONE and place_of(fleet, ahead) < place:
        behind, ahead = ahead, fleet.ahead[ahead]
    if not has_room(traffic, node, stretch):
        return False
    if behind != NONE:
        distance = place - place_of(fleet, behind)
        if (
            is_free_to_leave(fleet, behind)
            or _room_behind(step, traffic, behind // TICKETS, node, distance) < 0
        ):
            return False
    if ahead != NONE:
        other, distance = ahead // TICKETS, place_of(fleet, ahead) - place
        pace = step.previous_speed[other]
        distance += (
            pace
            * pace
            / (2 * step.limits.max_acceleration[other])
            * (distance > traffic.roads.spacing)
        )
        if _room_behind(step, traffic, node, other, distance) < 0:
            return False
    take_ticket(traffic, node, stretch, entry, behind)
    return True
