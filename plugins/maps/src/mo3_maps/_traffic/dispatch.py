"""What is settled for all vehicles in turn: who is on the rails, who may cross, and who parks."""

import math

from mo3_maps._streets.handover import LINKS, add_link, link_at
from mo3_maps._streets.network import LENGTH, NONE, X, Y, nearest_piece, piece_towards
from mo3_maps._traffic.crossings import ASKING_PERIOD, ask_to_cross
from mo3_maps._traffic.curves import ALONG, HEADING, TURN
from mo3_maps._traffic.driving import WITHIN, catch_up, note_rails_ahead
from mo3_maps._traffic.fleet import (
    BEFORE_THE_LINE,
    Traffic,
    drop_oldest,
    free_bay,
    rail_of,
    release,
    ticket_of,
)
from mo3_maps._traffic.parking import join_queue, pass_ends, seek_bay, stay_parked
from mo3core import Step
from mo3core.geometry import ObstacleIndex
from mo3core.kernels import Flags, cos_sin, helper, inlined, wrap_angle
from mo3core.presence import is_new

_LOST = 3.0  # m off its rail
_IN_LANE, _ALIGNED = 2.0, 0.25  # m and rad, within which a vehicle gets onto a rail
_AT_ITS_BAY = 0.1  # m
_STEERED = 3.0  # s for which a vehicle is left to another rule that has steered it
_HINDERED = 15.0  # s after which the guard may find a way for one that it holds, and for as long
_EARLY, _NEAR = 1.5, 8.0  # s and m before it would have to brake, from which it asks to cross
_REVIEW = 1.0  # s between looks at its trip
_LINKS_AHEAD = 8


@helper
def dispatch(step: Step, traffic: Traffic | None, may_drive: Flags, walls: ObstacleIndex) -> int:
    """Returns how many nodes are present and not on the rails."""
    if traffic is None:
        return len(may_drive)
    fleet, handover, others = traffic.fleet, traffic.handover, 0
    for node in step.nodes:
        if handover.taken[node] != traffic.layout:
            continue
        is_steered = step.heading[node] != step.previous_heading[node]
        is_gone = not (may_drive[node] and step.present[node]) or is_new(step, node)
        if step.previous_speed[node] > 0 and not is_gone:
            catch_up(step, traffic, node)
        is_hindered = fleet.hindered_for[node] > _HINDERED
        is_astray = is_steered or is_hindered or abs(fleet.off_rail[node]) > _LOST
        if is_gone or is_astray or handover.offered[node] != traffic.layout:
            release(traffic, node)
            break_time = _HINDERED if is_hindered else _STEERED * (not is_gone)
            fleet.review_at[node] = step.time + break_time
    for node in step.nodes:
        is_offered = may_drive[node] and handover.offered[node] == traffic.layout
        is_due = step.time >= fleet.review_at[node] and step.present[node]
        if is_offered and is_due and handover.taken[node] != traffic.layout:
            fleet.review_at[node] = step.time + ASKING_PERIOD
            _get_on(step, traffic, node, walls)
    for node in step.nodes:
        if handover.taken[node] != traffic.layout:
            others += step.present[node]
            continue
        if handover.has_new_goal[node]:
            _drop_route(step, traffic, node)
        if fleet.odometer[node] >= fleet.next_end[node]:
            pass_ends(traffic, node)
        if step.time >= fleet.review_at[node]:
            _review(step, traffic, node)
        handover.is_parked[node] = fleet.is_parked[node]
    return others


@inlined
def _drop_route(step: Step, traffic: Traffic, node: int) -> None:
    """Keep only the links that the vehicle has a claim on, and end its pause."""
    roads, fleet, handover = traffic.roads, traffic.fleet, traffic.handover
    last, speed = fleet.last_link[node], step.previous_speed[node]
    reading = fleet.odometer[node] + roads.ramp + speed * speed / (2 * traffic.planned_braking)
    along = reading - fleet.link_begins[node, last & (LINKS - 1)]
    handover.restart_at[node] = max(along + roads.setback[link_at(handover, node, last)], 0.0)
    handover.link_count[node], handover.end_count[node] = last + 1, handover.ends_passed[node]
    handover.has_new_goal[node], fleet.stop_end[node] = False, NONE
    fleet.pause_owed[node], fleet.parked_until[node] = 0.0, step.time
    fleet.next_end[node], fleet.asking_since[node] = math.inf, math.nan
    fleet.review_at[node] = step.time + step.dt / 2  # when the new route is there


@helper
def _review(step: Step, traffic: Traffic, node: int) -> None:
    roads, fleet, handover = traffic.roads, traffic.fleet, traffic.handover
    reading, speed = fleet.odometer[node], step.previous_speed[node]
    fleet.review_at[node] = step.time + ASKING_PERIOD - step.dt / 2
    wanted = max(handover.links_wanted[node], fleet.last_link[node] + _LINKS_AHEAD)
    handover.links_wanted[node] = min(wanted, fleet.link_number[node] + LINKS - 2)
    while fleet.oldest[node] < fleet.newest[node]:
        if reading < fleet.entry[ticket_of(node, fleet.oldest[node] + 1)]:
            break
        drop_oldest(fleet, node)
    if fleet.is_pulling_out[node] and reading > fleet.bay_at[node] + roads.ramp:
        free_bay(fleet, node)
    if fleet.bay[node] != NONE and not fleet.is_pulling_out[node]:
        if fleet.is_parked[node] or (speed == 0 and reading > fleet.bay_at[node] - _AT_ITS_BAY):
            stay_parked(step, traffic, node)
        return
    pass_ends(traffic, node)
    while True:
        if fleet.bay[node] == NONE:
            seek_bay(step, traffic, node)
        left = fleet.line[node] - reading - _NEAR
        left -= speed * (_EARLY + step.dt + speed / (2 * traffic.planned_braking))
        if fleet.bay[node] != NONE and not fleet.is_pulling_out[node]:
            return
        if left > 0:
            if left > 3 * (speed + 1) * _REVIEW and fleet.oldest[node] == fleet.newest[node]:
                fleet.review_at[node] = step.time + _REVIEW
            return
        if step.time <= fleet.held_until[node] or not ask_to_cross(step, traffic, node):
            return
        note_rails_ahead(traffic, node)


@helper
def _get_on(step: Step, traffic: Traffic, node: int, walls: ObstacleIndex) -> None:
    """Take a vehicle from its street rule, if it is in its lane on a stretch and has a gap."""
    roads, fleet, handover = traffic.roads, traffic.fleet, traffic.handover
    x, y, z = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    network, cells, speed = roads.network, roads.cells, step.previous_speed[node]
    link, least, found, stretch = fleet.last_link[node], math.inf, NONE, NONE
    if step.time > 0 or fleet.line[node] >= 0:  # Otherwise it was put on that link.
        piece = nearest_piece(network, walls, (x, y, z))
        east, north = cos_sin(step.previous_heading[node])
        link = network.link[piece_towards(network, piece, east, north)]
    fleet.lane[node], fleet.hindered_for[node] = handover.lane[node], 0.0
    rail, is_in_bay = rail_of(traffic, node, link), fleet.bay[node] != NONE
    for each in range(roads.first_stretch[rail], roads.first_stretch[rail + 1]):
        for cell in range(roads.stretch_cells[each, 0], roads.stretch_cells[each, 1]):
            along, left = _seen_from(traffic, cell, x, y)
            beyond = max(max(-along, along - cells[cell, LENGTH]), 0.0)
            miss = abs(left - roads.kerb * is_in_bay) + beyond
            if miss < least:
                least, found, stretch = miss, cell, each
    if least > _IN_LANE:
        free_bay(fleet, node)
        return
    along, left = _seen_from(traffic, found, x, y)
    heading = cells[found, HEADING] + cells[found, TURN] * along / cells[found, LENGTH]
    reading = fleet.odometer[node]
    begin = reading - along - cells[found, ALONG]
    entry, line = begin + roads.stretch_span[stretch, 0], begin + roads.stretch_span[stretch, 1]
    run = speed * (step.dt + speed / (2 * traffic.planned_braking))
    is_fit = abs(wrap_angle(step.previous_heading[node] - heading)) < _ALIGNED
    is_fit &= entry <= reading <= line - run - BEFORE_THE_LINE / 2
    is_fit &= speed <= 1.05 * traffic.speeds[found, WITHIN]
    is_fit &= fleet.on_the_road[0] < traffic.most_on_the_road
    if is_in_bay:  # It has no ticket, but `stay_parked` finds its stretch by its last.
        ticket = ticket_of(node, fleet.newest[node])
        fleet.stretch[ticket], fleet.entry[ticket], fleet.bay_at[node] = stretch, entry, reading
        fleet.is_parked[node], fleet.parked_until[node] = True, step.time
    elif not (is_fit and join_queue(step, traffic, node, stretch, entry)):
        return
    fleet.cell[node], fleet.cell_begin[node], fleet.rail[node] = found, reading - along, rail
    fleet.link_number[node] = fleet.last_link[node] = number = handover.link_count[node]
    fleet.link_begins[node, number & (LINKS - 1)], fleet.line[node] = begin, line
    fleet.off_rail[node], fleet.next_end[node] = left - roads.kerb * is_in_bay, math.inf
    fleet.pause_owed[node], fleet.held_until[node], fleet.stop_end[node] = 0.0, -1.0, NONE
    fleet.review_at[node] = step.time
    add_link(handover, node, link)
    note_rails_ahead(traffic, node)
    handover.restart_at[node] = roads.setback[link] + reading - begin
    handover.speed[node], handover.taken[node] = max(speed, step.speed[node]), traffic.layout


@inlined
def _seen_from(traffic: Traffic, cell: int, x: float, y: float) -> tuple[float, float]:
    """How far along a cell a point is, and how far to its left."""
    own = traffic.roads.cells[cell]
    east, north = cos_sin(own[HEADING] + own[TURN] / 2)
    x, y = x - own[X], y - own[Y]
    return x * east + y * north, y * east - x * north
