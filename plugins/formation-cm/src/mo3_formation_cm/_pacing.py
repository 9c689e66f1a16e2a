"""Keeping up with a point that moves, without looping round it."""

import math

from mo3_formation_cm._places import NOWHERE, Target, length_of, moved
from mo3core import Step
from mo3core.kernels import Triple, helper, to_polar, wrap_angle
from mo3core.steering import steer

_CLOSING_TIME = 1.0  # s, at the least
_BRAKING_SHARE = 0.7
_WAITING_TIME = 4.0  # s: a point that comes this soon is left to catch up
_DAWDLING = 0.45  # the share of its pace that a member keeps meanwhile
_STANDING = 0.02  # m/s


@helper
def keep_up(step: Step, node: int, to: Target, bounded: bool, slack: float) -> None:
    """Ask for the target's velocity, and for what closes the way to it.

    Within `slack` of a target that stands, the member stops.
    """
    limits, (way, course, swing, _) = step.limits, to
    if bounded and limits.max_pitch_rate[node] == 0:
        way, course = (way[0], way[1], 0.0), (course[0], course[1], 0.0)
    distance, pace, velocity = length_of(way), length_of(course), moved(course, swing, 1.0)
    heading, elevation = step.previous_heading[node], step.previous_elevation[node]
    if pace <= _STANDING and distance <= slack:
        speed = 0.0
    elif pace <= _STANDING:
        speed = min(limits.max_speed[node], distance / _CLOSING_TIME)
        steer(step, node, way, speed, bounded, True)
        return
    else:
        wish = moved(velocity, way, _closing_speed(step, node, distance, bounded))
        if distance < slack + _WAITING_TIME * pace:
            wish = _onward(wish, velocity, course)
        speed, heading, elevation = to_polar(wish[0], wish[1], wish[2])
        if speed < _DAWDLING * pace and math.cos(heading - step.previous_heading[node]) < 0.7:
            # On the inside of a sharp turn, it stands and turns with the leader.
            speed, (_, heading, elevation) = 0.0, to_polar(course[0], course[1], course[2])
        elif speed == 0:
            heading, elevation = step.previous_heading[node], step.previous_elevation[node]
        if bounded:
            # It must be able to stop with the point. And it turns first, or the turn would be wide.
            braking = _BRAKING_SHARE * limits.max_acceleration[node]
            speed = min(speed, math.sqrt(length_of(velocity) ** 2 + 2 * braking * distance))
            turn = wrap_angle(heading - step.previous_heading[node])
            speed = min(speed, limits.max_speed[node]) * max(math.cos(turn), 0.0)
    step.new_speed[node] = min(speed, limits.max_speed[node]) if bounded else speed
    step.new_heading[node], step.new_elevation[node] = heading, elevation


@helper
def _onward(wish: Triple, velocity: Triple, course: Triple) -> Triple:
    """Rather than turn round or dart aside, a member falls back, and edges over."""
    share = _share_of(course, wish)
    aside = moved(wish, course, -share)
    share = max(share, _DAWDLING * _share_of(course, velocity), 0.0)
    most = share * (length_of(course) + 3 * length_of(moved(velocity, course, -1.0)))
    scale = min(most / max(length_of(aside), 1e-12), 1.0)
    return moved(moved(NOWHERE, course, share), aside, scale)


@helper
def _share_of(course: Triple, way: Triple) -> float:
    return (way[0] * course[0] + way[1] * course[1] + way[2] * course[2]) / length_of(course) ** 2


@helper
def _closing_speed(step: Step, node: int, distance: float, bounded: bool) -> float:
    """For each metre of the distance."""
    limits, time = step.limits, max(_CLOSING_TIME, 2 * step.period)
    speed = min(distance / time, 2 * limits.max_speed[node])
    if bounded:
        braking = _BRAKING_SHARE * limits.max_acceleration[node]
        speed = min(speed, math.sqrt(2 * braking * distance))
        speed = min(speed, 0.7 * limits.max_turn_rate[node] * distance)
    return float(speed / max(distance, 1e-12))
