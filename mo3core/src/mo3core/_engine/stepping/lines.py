"""Keeping a node to the line or the arc that leads to its goal.

The line is as seen from above. In height, the node heads straight for the goal.
"""

import math

from mo3core._basics.arrays import Triple
from mo3core._contract.step import Step
from mo3core.kernels import angle_of, cos_sin, helper, inlined, wrap_angle
from mo3core.steering import PLANNING_SHARE, flattened, speed_on_slope, speed_to_stop, steer

_ON_THE_LINE = 0.5  # m
_DRIFT = 0.05  # m that the rest of a turn may take a node off its line, if it can slow down


@helper
def _beside(step: Step, row: int, way: Triple) -> Triple:
    """How far the node is to the left of the line, how much of that is ahead, and its heading."""
    heading, curvature = step.plans.line[row, 0], step.plans.line[row, 1]
    east, north = cos_sin(heading)
    ahead, left = way[0] * east + way[1] * north, way[0] * north - way[1] * east
    if abs(curvature) < 1e-9:
        return left, ahead, heading
    x, y = 1 - left * curvature, ahead * curvature
    turn = angle_of(x, y)
    return (1 - math.sqrt(x * x + y * y)) / curvature, turn / curvature, heading - turn


@helper
def has_passed(step: Step, node: int, row: int, way: Triple) -> bool:
    """Whether the node is abreast of its goal. One that cannot slow down may be a turn away."""
    left, ahead, _ = _beside(step, row, way)
    speed, limits = step.previous_speed[node], step.limits
    stride = speed * step.period
    circle = 2 * speed / max(limits.max_turn_rate[node], 1e-12) * (limits.min_speed[node] > 0)
    is_near = max(abs(left), -ahead) <= _ON_THE_LINE + stride + circle
    return bool(ahead <= 0.5 * stride and is_near and abs(way[2]) <= 0.01 + stride)


@helper
def steer_along(step: Step, node: int, row: int, way: Triple, speed: float, bounded: bool) -> None:
    left, ahead, heading = _beside(step, row, way)
    limits, stops, curvature = step.limits, step.plans.stops[row], step.plans.line[row, 1]
    pace = max(step.previous_speed[node], speed)
    is_free = not bounded or (stops and ahead < abs(left))
    if is_free or ahead <= 0.5 * step.previous_speed[node] * step.period + 1e-3:
        steer(step, node, way, speed, bounded, stops)
    else:
        run = math.sqrt(ahead * ahead + left * left)
        elevation = angle_of(run, way[2])
        if stops:
            speed = min(speed, speed_to_stop(step, node, math.sqrt(run * run + way[2] * way[2])))
        if step.has_climb_limits:
            elevation = flattened(limits, node, limits.min_speed[node], elevation)
            speed = min(speed, speed_on_slope(limits, node, elevation))
        stride = step.previous_speed[node] * step.period
        heading += 0.5 * curvature * stride - _approach(step, node, left, pace, curvature)
        step.new_speed[node], step.new_heading[node] = speed, wrap_angle(heading)
        step.new_elevation[node] = elevation
    if bounded and abs(left) < _ON_THE_LINE and limits.min_speed[node] == 0:
        turn = wrap_angle(step.new_heading[node] - step.previous_heading[node])
        pitch = step.new_elevation[node] - step.previous_elevation[node]
        drift = _drift(step, turn, limits.max_turn_rate[node])
        drift *= math.cos(step.previous_elevation[node])
        drift += _drift(step, pitch, limits.max_pitch_rate[node])
        step.new_speed[node] = min(step.new_speed[node], _DRIFT / max(drift, 1e-12))


@inlined
def _approach(step: Step, node: int, left: float, speed: float, curvature: float) -> float:
    """The steepest angle to the line from which the node can turn onto it without crossing it."""
    tightest = step.limits.max_turn_rate[node] / max(speed, 1e-9)
    spare = max(PLANNING_SHARE * tightest - abs(curvature), 0.1 * tightest)
    stride = max(speed * step.period, 1e-9)
    # Turning in whole steps is like braking in them.
    angle, lag = math.acos(max(1 - abs(left) * spare, 0.0)), 0.5 * stride * spare
    angle = min(math.sqrt(angle * angle + lag * lag) - lag, math.asin(min(abs(left) / stride, 1.0)))
    return math.copysign(angle, left)


@inlined
def _drift(step: Step, angle: float, rate: float) -> float:
    """For each m/s: how far off a node gets in the part of a turn that this step leaves."""
    return float((1 - math.cos(max(abs(angle) - rate * step.dt, 0.0))) / max(rate, 1e-12))
