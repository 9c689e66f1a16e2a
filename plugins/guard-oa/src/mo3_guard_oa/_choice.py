"""Choosing a node's next vector: the least change that leaves it a free manoeuvre."""

import math

from mo3_guard_oa._escape import added, find_plan, follow_plan, plan_in_the_open
from mo3_guard_oa._local_map import LocalMap, free_fraction, move_to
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
)
from mo3core.steering import within_limits

JITTER = 1.0  # a node looks further ahead by a random share, up to this
_JITTER_PERIOD = 3.0  # s for which it keeps that share
_PROBE = math.pi / 8
_NO_SWERVE, _LEFT, _RIGHT, _UP, _DOWN = range(5)

# The options, in the order in which they are tried: from the one that loses least.
_AS_ASKED = 0  # skipped if the node is heading for something
_EVADE = 1  # at the speed asked for, but straight on, or swerving if that is blocked too
_EVADE_NO_FASTER = 2
_EVADE_AND_BRAKE = 3
_AS_ASKED_ANYWAY = 4
_BRAKE = 5  # in the direction asked for


class Memory(Struct):
    local: LocalMap
    has_work: bool
    foresight: float
    key: int
    # For each node.
    bounded: Flags
    lookahead_time: Floats
    plans: Floats
    resume_speed: Floats
    swerve: Ints


@helper
def choose(step: Step, memory: Memory, node: int, asked: Triple) -> Triple:
    """The first option that is safe, or else the next step of the node's manoeuvre."""
    local, plan, limits = memory.local, memory.plans[node], step.limits
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    free = move_to(local, place)
    # Only a start outside the limits is changed by this.
    speed = clamp(step.previous_speed[node], limits.min_speed[node], limits.max_speed[node])
    was = speed, step.previous_heading[node], step.previous_elevation[node]
    lookahead = _lookahead(step, memory, node, max(asked[0], speed))
    last_swerve, memory.swerve[node] = memory.swerve[node], _NO_SWERVE
    if lookahead < free and plan_in_the_open(local, node, asked, free - asked[0] * step.dt, plan):
        return asked
    is_blocked, evading = _free_ahead(local, place, lookahead, asked[1], asked[2]) < 1, was
    if is_blocked and _free_ahead(local, place, lookahead, was[1], was[2]) < 1:
        memory.swerve[node] = _best_swerve(step, local, node, place, lookahead, last_swerve)
        evading = within_limits(step, node, _swerved(step, node, memory.swerve[node], math.pi / 2))
    braked = within_limits(step, node, (0.0, was[1], was[2]))[0]
    for option in range(_EVADE if is_blocked else _AS_ASKED, _BRAKE + 1):
        if option == _EVADE:
            vector = asked[0], evading[1], evading[2]
        elif option == _EVADE_NO_FASTER:
            vector = min(asked[0], speed), evading[1], evading[2]
        elif option == _EVADE_AND_BRAKE:
            vector = braked, evading[1], evading[2]
        elif option == _BRAKE:
            vector = braked, asked[1], asked[2]
        else:  # _AS_ASKED and _AS_ASKED_ANYWAY
            vector = asked
        move = to_velocity(vector[0] * step.dt, vector[1], vector[2])
        is_free = free_fraction(local, place, move, 0.0) == 1
        if is_free and find_plan(local, node, added(place, move), vector, plan):
            return vector
    return within_limits(step, node, follow_plan(local, node, was, plan))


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
