"""Choosing a node's next vector: the least change that leaves it a free manoeuvre."""

import math

import numpy as np
from numpy.typing import NDArray

from mo3_guard_oa._bounces import Bounces, insists, is_turning, watch_for_wall
from mo3_guard_oa._escape import added, braking_distance, find_plan, follow_plan, plan_in_the_open
from mo3_guard_oa._local_map import LocalMap, free_fraction, move_to
from mo3_guard_oa._sight import Sights, aim, careful_speed, creeping_speed, note_goal, way_between
from mo3core import Step
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    clamp,
    helper,
    inlined,
    to_velocity,
    uniform,
    wrap_angle,
)
from mo3core.steering import steer, within_limits

JITTER = 1.0  # a node looks further ahead by a random share, up to this
_JITTER_PERIOD = 3.0  # s for which it keeps that share
_STALL = 5.0  # s; a node that has stood for this long counts as stalled for as long again
_NEAR = 0.01  # m
_PROBE = math.pi / 8
_NO_SWERVE, _LEFT, _RIGHT, _UP, _DOWN = range(5)

_AS_ASKED = 0
_EVADE = 1  # at the speed asked for, but straight on, or swerving if that is blocked too
_EVADE_NO_FASTER = 2
_EVADE_AND_BRAKE = 3
_BRAKE = 4  # in the direction asked for
_NO_FASTER = 5  # likewise
# The orders in which those options are tried, each beginning with the smallest change.
_USUAL, _BLOCKED, _ON_COURSE = range(3)
_ORDERS = (
    (_AS_ASKED, _EVADE, _EVADE_NO_FASTER, _EVADE_AND_BRAKE, _BRAKE),
    (_EVADE, _EVADE_NO_FASTER, _EVADE_AND_BRAKE, _AS_ASKED, _BRAKE),
    (_AS_ASKED, _NO_FASTER, _BRAKE, _EVADE_AND_BRAKE, _EVADE_NO_FASTER),
)


class Memory(Struct):
    local: LocalMap
    has_work: bool
    foresight: float
    key: int
    planned_for: Floats  # the limits of each node set
    # For each node.
    is_own: Flags
    doubt: NDArray[np.int8]  # about its plan
    bounded: Flags  # A later bounds rule acts on it in every step.
    is_cut: Flags  # Any bounds rule acts on it, so that earlier rules steer it within its limits.
    lookahead_time: Floats
    plans: Floats
    resume_speed: Floats
    stood_for: Floats  # s
    stalled_until: Floats
    way_out: Floats  # (N, 2): the heading and elevation to which a stalled node turns, or NaN
    swerve: Ints
    bounces: Bounces
    sights: Sights
    # For each node, and shared with an earlier collision rule such as lookahead-ca.
    keeps_line: Flags  # That rule sets it: a turn by us might bring the node too near to another.
    wished_heading: Floats  # We set it: the turn that we then leave to that rule, or NaN.
    clearance: Floats  # We set it, so that that rule steers no nearer to walls.
    is_indoors: Flags  # street-oa sets it: in its own building, or on its way in or out.


@helper
def choose(step: Step, memory: Memory, node: int, request: Triple) -> Triple:
    """The first option that is safe, or else the next step of the node's manoeuvre."""
    local, plan, limits = memory.local, memory.plans[node], step.limits
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    free = move_to(local, place)
    # Only a start outside the limits is changed by this.
    speed = clamp(step.previous_speed[node], limits.min_speed[node], limits.max_speed[node])
    was = speed, step.previous_heading[node], step.previous_elevation[node]
    lookahead = _lookahead(step, memory, node, max(request[0], speed))
    last_swerve, memory.swerve[node] = memory.swerve[node], _NO_SWERVE
    waits = step.goals.active[node] and request[0] == 0
    memory.stood_for[node] = (memory.stood_for[node] + step.dt * (not waits)) * (speed == 0)
    if memory.stood_for[node] > _STALL:
        memory.stalled_until[node] = step.time + _STALL
    goals, bounces = step.goals, memory.bounces
    memory.clearance[node], asked = local.clearance, request
    if goals.active[node]:
        note_goal(step, memory.sights, node)
        bounces.walls[node] = 0
        careful = careful_speed(step, memory.sights, node)
        if careful < request[0]:
            asked = within_limits(step, node, (careful, request[1], request[2]))
    memory.wished_heading[node], order, wished = math.nan, _USUAL, asked
    is_busy = is_turning(step, bounces, node) or (
        goals.active[node] and memory.sights.rejoins[node]
    )
    keeps_line = memory.keeps_line[node]
    if lookahead < free and not is_busy:
        free -= asked[0] * step.dt
        has_line = not keeps_line or braking_distance(local, node, asked[0]) < free
        if has_line and plan_in_the_open(local, node, asked, free, plan):
            return asked
    else:
        order, wished = _course(step, memory, node, asked, lookahead)
    evading = was
    if order == _BLOCKED and _free_ahead(local, place, lookahead, was[1], was[2]) < 1:
        memory.swerve[node] = _best_swerve(step, local, node, place, lookahead, last_swerve)
        evading = _swerved(step, node, memory.swerve[node], math.pi / 2)
    if keeps_line:  # The collision rule makes the turn, from the next step on.
        if order == _BLOCKED or wished[1] != asked[1]:
            memory.wished_heading[node] = evading[1] if order == _BLOCKED else wished[1]
        order, evading = _ON_COURSE, was
    else:
        asked, evading = within_limits(step, node, wished), within_limits(step, node, evading)
    braked = within_limits(step, node, (0.0, was[1], was[2]))[0]
    for option in _ORDERS[order]:
        towards = asked if option in (_AS_ASKED, _NO_FASTER, _BRAKE) else evading
        pace = min(asked[0], speed) if option in (_NO_FASTER, _EVADE_NO_FASTER) else asked[0]
        if option == _NO_FASTER and goals.active[node]:
            pace = max(pace, creeping_speed(step, local, node, asked[0]))
        vector = braked if option in (_BRAKE, _EVADE_AND_BRAKE) else pace, towards[1], towards[2]
        if is_too_steep(step, node, vector):
            vector = within_limits(step, node, vector)
        # A node that keeps its line must be able to stop on it.
        run = vector[0] * step.dt + (
            braking_distance(local, node, vector[0]) if keeps_line else 0.0
        )
        if _free_ahead(local, place, run, vector[1], vector[2]) == 1:
            move = to_velocity(vector[0] * step.dt, vector[1], vector[2])
            if find_plan(local, node, added(place, move), vector, plan):
                return vector
    if order == _ON_COURSE and goals.active[node] and not (keeps_line or goals.stops[node]):
        memory.sights.was_turned_away[node] = True
    return within_limits(step, node, follow_plan(local, node, was, plan))


@helper
def is_too_steep(step: Step, node: int, vector: Triple) -> bool:
    limits = step.limits
    rise = vector[0] * math.sin(vector[2]) * (1 - 1e-12) if step.space.dimensions == 3 else 0.0
    return bool(rise > limits.max_climb_speed[node] or -rise > limits.max_sink_speed[node])


@helper
def _course(
    step: Step, memory: Memory, node: int, asked: Triple, lookahead: float
) -> tuple[int, Triple]:
    """Near a wall: the order of the options, and the vector to take as asked for."""
    local, bounces, time = memory.local, memory.bounces, memory.lookahead_time[node]
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    is_stalled = step.time < memory.stalled_until[node]
    way_out = memory.way_out[node]
    if is_stalled and step.previous_speed[node] == 0 and not memory.keeps_line[node]:
        _choose_way_out(step, memory, node, asked[0], lookahead)
        if not math.isnan(way_out[0]):
            return _ON_COURSE, (asked[0], way_out[0], way_out[1])
    way_out[0] = math.nan
    if step.goals.active[node]:
        is_in_sight, is_new, point = aim(step, local, memory.sights, node, lookahead)
        if is_in_sight:
            # Another rule may have turned a standing node to where it cannot set out.
            if is_stalled and asked[0] > 0 and not memory.keeps_line[node]:
                heading, elevation = step.heading[node], step.elevation[node]
                is_new |= _free_ahead(local, place, lookahead, heading, elevation) < 1
            return _ON_COURSE, _steered(step, memory, node, point) if is_new else asked
    if is_stalled and asked[0] == 0 == step.previous_speed[node]:
        return _USUAL, asked  # On the spot, it may turn past a wall.
    is_blocked = _free_ahead(local, place, lookahead, asked[1], asked[2]) < 1
    if time > 0 and not step.goals.active[node] and not insists(step, bounces, node, is_blocked):
        away = bounces.away[node]
        watched = (asked[0], away[0], away[1]) if bounces.walls[node] else asked
        if not (is_blocked or bounces.walls[node]):
            return _USUAL, asked
        if watch_for_wall(step, local, bounces, node, watched, time):
            return (
                (_ON_COURSE, (asked[0], away[0], away[1]))
                if bounces.walls[node]
                else (_USUAL, asked)
            )
    return _BLOCKED if is_blocked else _USUAL, asked


@helper
def _choose_way_out(step: Step, memory: Memory, node: int, speed: float, lookahead: float) -> None:
    """A stalled node keeps to the first free direction asked for, until it faces that way."""
    way_out, heading, elevation = memory.way_out[node], step.heading[node], step.elevation[node]
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    turn = wrap_angle(way_out[0] - step.previous_heading[node])
    pitch = (way_out[1] - step.previous_elevation[node]) * (step.limits.max_pitch_rate[node] > 0)
    if not abs(turn) + abs(pitch) * (step.space.dimensions == 3) > 1e-6:
        is_free = speed > 0 and _free_ahead(memory.local, place, lookahead, heading, elevation) == 1
        way_out[0], way_out[1] = heading if is_free else math.nan, elevation


@helper
def request_within_limits(step: Step, memory: Memory, node: int, speed: float) -> Triple:
    """Without a bounds rule, a node is steered as if it had no limits, and would orbit its goal."""
    goals, vector = step.goals, (speed, step.heading[node], step.elevation[node])
    if not memory.is_cut[node] and goals.active[node] and goals.mate[node] < 0:
        goals.near_enough[node] = max(
            goals.near_enough[node], _NEAR + step.previous_speed[node] * step.dt
        )
        if within_limits(step, node, vector)[1:] != vector[1:] and not memory.keeps_line[node]:
            via = goals.via[node, 0], goals.via[node, 1], goals.via[node, 2]
            vector = min(speed, _steered(step, memory, node, via)[0]), vector[1], vector[2]
    return within_limits(step, node, vector)


@helper
def _steered(step: Step, memory: Memory, node: int, point: Triple) -> Triple:
    """The vector that `steer` would ask for. The step's requests are left as they were."""
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    stops = step.goals.stops[node] and not memory.sights.rejoins[node]
    speed = min(step.goals.speed[node], careful_speed(step, memory.sights, node))
    steer(step, node, way_between(place, point)[0], speed, True, stops)
    vector = step.new_speed[node], step.new_heading[node], step.new_elevation[node]
    step.new_speed[node], step.new_heading[node] = step.speed[node], step.heading[node]
    step.new_elevation[node] = step.elevation[node]
    return vector


@inlined
def _lookahead(step: Step, memory: Memory, node: int, speed: float) -> float:
    """How far ahead it looks. Were that fixed, a group could circle beside a wall for ever."""
    period = int(step.time / _JITTER_PERIOD + uniform(memory.key, node, 0))
    jitter = JITTER * uniform(memory.key, node, 1 + period % 2**30)
    time, local = memory.lookahead_time[node] * (1 + jitter), memory.local
    distance = speed * (time + step.dt) + 2 * local.clearance
    return float(min(distance, 0.99 * local.reach - local.clearance))


@helper
def _free_ahead(
    local: LocalMap, place: Triple, distance: float, heading: float, elevation: float
) -> float:
    return free_fraction(local, place, to_velocity(distance, heading, elevation), 0.0)


@helper
def _swerved(step: Step, node: int, swerve: int, angle: float) -> Triple:
    """The vector with which the node arrived, turned that way."""
    turn = angle if swerve == _LEFT else -angle if swerve == _RIGHT else 0.0
    pitch = angle if swerve == _UP else -angle if swerve == _DOWN else 0.0
    elevation = clamp(step.previous_elevation[node] + pitch, -math.pi / 2, math.pi / 2)
    return step.previous_speed[node], step.previous_heading[node] + turn, elevation


@helper
def _best_swerve(
    step: Step, local: LocalMap, node: int, place: Triple, lookahead: float, last: int
) -> int:
    """The side on which the least turn finds a free line. Favouring the last stops dithering."""
    can_pitch = local.space.dimensions == 3 and step.limits.max_pitch_rate[node] > 0
    sides = _DOWN if can_pitch else _RIGHT
    best, most = _LEFT if last == _NO_SWERVE else last, -1.0
    for ring in range(1, round(math.pi / _PROBE)):
        for probe in range(2 + sides):
            if probe < 2:  # The last side goes first, and opens out twice as fast.
                swerve, angle = last, (2 * ring - 1 + probe) * _PROBE
            else:
                swerve, angle = _LEFT + probe - 2, ring * _PROBE
            if swerve != _NO_SWERVE and angle < math.pi:
                _, heading, elevation = _swerved(step, node, swerve, angle)
                share = _free_ahead(local, place, lookahead, heading, elevation)
                if share == 1:
                    return swerve
                if share > most and last == _NO_SWERVE:
                    best, most = swerve, share
    return best
