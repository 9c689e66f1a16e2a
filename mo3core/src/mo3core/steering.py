"""Steering within the limits, one node at a time. A vector is (speed, heading, elevation)."""

import math

import numpy as np

from mo3core._basics.arrays import Triple
from mo3core._contract.step import NodeLimits, Step
from mo3core.kernels import Floats, clamp, helper, inlined, select, to_polar, wrap_angle

__all__ = [
    "ask_for",
    "bounce",
    "defer_limits",
    "has_arrived",
    "steer",
    "wanted_speed",
    "within_limits",
]

_EXACT = 1e-6  # m
_CLOSE = 0.01  # m
_LEVEL = 1e-14  # what rounding adds to a slope
PLANNING_SHARE = 0.8  # the share of its turn and braking limits that a node plans with


@inlined
def within_limits(step: Step, node: int, vector: Triple) -> Triple:
    """The vector that the limits leave of a request in this step. `bounds-ub` applies just this.

    A node that would climb or sink too fast slows down, and keeps its direction. If it cannot slow
    down enough, it flies flatter. If an event has left a node outside its limits, it gets back as
    fast as its rates allow.

    Args:
        step: The Step.
        node: The node's id.
        vector: The request, in m/s, rad and rad.
    """
    limits, (speed, heading, elevation) = step.limits, vector
    index = np.uint64(node)  # With a signed index, a vectorised loop would gather its values.
    was, most = step.previous_speed[index], limits.max_acceleration[index] * step.dt
    low = min(limits.min_speed[index], was + most + step.leap)
    high = max(limits.max_speed[index], was - most - step.leap)
    speed = clamp(clamp(speed, was - most, was + most), low, high)
    slowest = clamp(was - most, low, high)
    if step.has_climb_limits:
        elevation = flattened(limits, node, slowest, elevation)
    was, most = step.previous_heading[index], limits.max_turn_rate[index] * step.dt
    turn = wrap_angle(heading - was)
    heading = wrap_angle(select(abs(turn) > most, was + math.copysign(most, turn), heading))
    was, most = step.previous_elevation[index], limits.max_pitch_rate[index] * step.dt
    elevation = clamp(clamp(elevation, -math.pi / 2, math.pi / 2), was - most, was + most)
    if step.has_climb_limits:
        speed = min(speed, max(speed_on_slope(limits, node, elevation), slowest))
    return speed, heading, elevation


@helper
def speed_on_slope(limits: NodeLimits, node: int, elevation: float) -> float:
    """The highest speed at which a node keeps its climb and sink limits. It may be infinite."""
    most = limits.max_climb_speed[node] if elevation > 0 else limits.max_sink_speed[node]
    slope = abs(math.sin(elevation))
    return float(most / slope) if slope > _LEVEL else math.inf


@helper
def flattened(limits: NodeLimits, node: int, speed: float, elevation: float) -> float:
    """The nearest elevation at which a node with this speed keeps its climb and sink limits."""
    most = limits.max_climb_speed[node] if elevation > 0 else limits.max_sink_speed[node]
    if most == 0:
        return 0.0
    if speed * math.sin(min(abs(elevation), math.pi / 2)) <= most * (1 + _LEVEL):
        return elevation
    return math.copysign(math.asin(most / speed), elevation)


@helper
def defer_limits(step: Step, node: int, defers: bool) -> None:
    """Give a node the limits that it had before they last changed, or give it the new ones again.

    This is for a rule whose promise rests on the old limits, until it can keep it with the new.

    Args:
        step: The Step.
        node: The node's id.
        defers: Whether the old limits are to hold.
    """
    tables = step.limit_tables
    for key in range(len(tables.now) if tables.after.size else 0):
        tables.now[key, node] = tables.before[key, node] if defers else tables.after[key, node]


@helper
def ask_for(step: Step, node: int, vector: Triple) -> None:
    """Ask for a vector, but only for the components that the current request would not reach.

    Earlier rules' held requests for the other components therefore stay.

    Args:
        step: The Step.
        node: The node's id.
        vector: One that is within the limits, in m/s, rad and rad.
    """
    usual = within_limits(step, node, (step.speed[node], step.heading[node], step.elevation[node]))
    if step.has_climb_limits:  # The speed that is left depends on the elevation.
        usual = within_limits(step, node, (step.speed[node], 0.0, vector[2]))[0], usual[1], usual[2]
    if vector[0] != usual[0]:
        step.new_speed[node] = vector[0]
    if vector[1] != usual[1]:
        step.new_heading[node] = vector[1]
    if vector[2] != usual[2]:
        step.new_elevation[node] = vector[2]


@helper
def wanted_speed(step: Step, node: int, owed: Floats) -> float:
    """The speed that a node should return to after a rule has slowed it down, in m/s.

    That is `step.speed[node]`, or the speed in `owed` if it is higher and no earlier rule has asked
    for a change. Once that is reached or replaced, `owed[node]` is set to 0.

    Args:
        step: The Step.
        node: The node's id.
        owed: An array over all nodes, in m/s, that starts as zeros. When the rule slows a node, it
            stores there the speed that this function gave.
    """
    if step.speed[node] != step.previous_speed[node] or step.speed[node] >= owed[node]:
        owed[node] = 0.0
    return float(max(step.speed[node], owed[node]))


@helper
def bounce(step: Step, node: int, normal: Triple) -> None:
    """Count a turn away from a wall as a bounce, so that models mirror their course as at the edge.

    It changes `mirror` and `rotation` from the next step on. The turn itself is the caller's job.

    Args:
        step: The Step.
        node: The node's id.
        normal: x, y and z of a line at right angles to the wall, in any unit.
    """
    asked, (x, y, z) = step.bounces_asked, normal
    asked.any[0] = True
    if z * z > x * x + y * y:
        asked.axis[node] = 3
    elif abs(x) >= abs(y):
        asked.axis[node], asked.rotation[node] = 1, 2 * math.atan(y / x)
    else:
        asked.axis[node], asked.rotation[node] = 2, -2 * math.atan(x / y)


@helper
def has_arrived(step: Step, node: int, distance: float, bounded: bool, stops: bool) -> bool:
    """Whether a node that is being steered is as near to its point as it will get.

    Args:
        step: The Step.
        node: The node's id.
        distance: From the node to the point, in m.
        bounded: `Setup.bounded[node]`: whether a bounds rule acts on it.
        stops: Whether it is to stop there, rather than pass through.
    """
    if not bounded:
        return distance <= _EXACT
    # Of the places at which the rule sees a node pass, one is within half a period's way.
    can_stop = stops and step.limits.min_speed[node] == 0
    speed = _slowest(step, node, step.period) if can_stop else step.previous_speed[node]
    return bool(distance <= max(_CLOSE, 0.6 * speed * step.period))


@helper
def steer(step: Step, node: int, way: Triple, speed: float, bounded: bool, stops: bool) -> None:
    """Ask for the vector that takes a node to a point.

    A bounded node slows down for a turn that would be too wide, and brakes in time if it stops. If
    it cannot slow down enough, it first goes straight on to make room, and so never orbits. It does
    the same if the way is too steep for it.

    Args:
        step: The Step.
        node: The node's id.
        way: x, y and z from the node to the point, in m.
        speed: The highest speed to use, in m/s.
        bounded: `Setup.bounded[node]`: whether a bounds rule acts on it.
        stops: Whether it is to stop there, rather than pass through.
    """
    distance, heading, elevation = to_polar(way[0], way[1], way[2])
    if distance <= _EXACT:
        step.new_speed[node] = 0.0
        return
    if stops or not bounded:
        speed = min(speed, distance / step.period)
    if bounded:
        limits = step.limits
        if stops:
            speed = min(speed, speed_to_stop(step, node, distance))
        turn = abs(wrap_angle(heading - step.previous_heading[node]))
        pitch = abs(elevation - step.previous_elevation[node])
        turn_time, turn_reach = _turning(turn, limits.max_turn_rate[node])
        pitch_time, pitch_reach = _turning(pitch, limits.max_pitch_rate[node])
        reach = max(turn_reach * (math.cos(elevation) if elevation else 1.0), pitch_reach, 1e-12)
        speed = min(speed, PLANNING_SHARE * distance / reach)
        if _slowest(step, node, max(turn_time, pitch_time)) * reach > PLANNING_SHARE * distance:
            heading, elevation = step.previous_heading[node], step.previous_elevation[node]
        elif step.has_climb_limits:
            possible = flattened(limits, node, limits.min_speed[node], elevation)
            if possible != elevation and possible != 0:
                heading = step.previous_heading[node]
            speed, elevation = min(speed, speed_on_slope(limits, node, possible)), possible
    step.new_speed[node] = speed
    step.new_heading[node], step.new_elevation[node] = heading, elevation


@inlined
def speed_to_stop(step: Step, node: int, distance: float) -> float:
    """The highest from which a node stops within this distance."""
    # Braking from v in steps of `lag` covers v² / 2a + v lag / 2.
    braking = PLANNING_SHARE * step.limits.max_acceleration[node]
    lag = 0.5 * braking * step.period
    return float(min(math.sqrt(lag * lag + 2 * braking * distance) - lag, distance / step.period))


@inlined
def speed_to_pass_at(step: Step, node: int, distance: float, passing_speed: float) -> float:
    """The highest from which a node is down to `passing_speed` a step before its point."""
    braking = PLANNING_SHARE * step.limits.max_acceleration[node]
    lag, left = 0.5 * braking * step.period, max(distance - passing_speed * step.period, 0.0)
    return float(
        max(math.sqrt(lag**2 + passing_speed**2 + 2 * braking * left) - lag, passing_speed)
    )


@inlined
def cruising_until(step: Step, node: int, speed: float, bounded: bool, stops: bool) -> float:
    """Further from its point than this, a node on course neither slows down nor arrives."""
    reserve = 1.001 * speed * step.period + _CLOSE
    if bounded and stops:
        reserve += speed * speed / (2 * PLANNING_SHARE * step.limits.max_acceleration[node])
    return float(reserve)


@helper
def _turning(angle: float, rate: float) -> tuple[float, float]:
    """The time that a turn takes, and the chord that it needs for each m/s of speed."""
    if angle == 0:
        return 0.0, 0.0
    rate = max(rate, 1e-12)
    return angle / rate, 2 * math.sin(min(angle, math.pi / 2)) / rate


@helper
def _slowest(step: Step, node: int, time: float) -> float:
    """The lowest speed that the node can have after this time."""
    braked = step.previous_speed[node] - step.limits.max_acceleration[node] * time
    return float(max(braked, step.limits.min_speed[node]))
