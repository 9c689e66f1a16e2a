"""The manoeuvres that keep a node safe for ever: go straight and brake, level out, then circle.

A plan is the number of straight steps, the number of levelling steps, and the side to circle to.
"""

import math

import numpy as np

from mo3_guard_oa._local_map import LocalMap, free_fraction, is_disc_free
from mo3core.kernels import Floats, Triple, cos_sin, helper, inlined, to_velocity

_STRAIGHT_STEPS, _LEVELLING_STEPS, _SIDE = range(3)  # the entries of a plan
# The manoeuvres in the order in which they are tried. From `_RUN_ON`, there is one for each run.
_BRAKE_THEN_CIRCLE, _CIRCLE_AT_ONCE, _RUN_ON = range(3)
# How far a node goes on at its lowest speed before it circles, in radii of that circle.
# This takes it through a door that is too narrow to turn in.
_RUNS = (1.5, 3.0, 5.0, 8.0)
LONGEST_RUN = _RUNS[-1]
_ALMOST_ZERO = 1e-100  # stands in for a limit of 0 as a divisor


@inlined
def _rates(local: LocalMap, node: int) -> Triple:
    """The most that speed, heading and elevation change in a step."""
    limits = local.limits
    return (
        max(limits.max_acceleration[node] * local.dt, _ALMOST_ZERO),
        max(min(limits.max_turn_rate[node] * local.dt, math.pi), _ALMOST_ZERO),
        max(min(limits.max_pitch_rate[node] * local.dt, math.pi), _ALMOST_ZERO),
    )


@helper
def _braking(local: LocalMap, node: int, speed: float) -> tuple[float, float]:
    """The steps down to the lowest speed, and the distance that they cover."""
    slowest, braking_step = local.limits.min_speed[node], _rates(local, node)[0]
    steps = np.ceil((speed - slowest) / braking_step)
    if steps > 0:
        return steps, ((steps - 1) * (speed - braking_step * steps / 2) + slowest) * local.dt
    return steps, 0.0


@inlined
def braking_distance(local: LocalMap, node: int, speed: float) -> float:
    return _braking(local, node, speed)[1]


@helper
def reach_of_manoeuvres(
    local: LocalMap, node: int, speed: float, elevation: float
) -> tuple[float, float]:
    """Bounds on how far a node gets if it brakes first, and if it does not."""
    _, turn, pitch = _rates(local, node)
    # The diameter of the circle is at most pi / turn steps.
    time = (math.pi / turn + np.ceil(elevation / pitch)) * local.dt
    return _braking(local, node, speed)[1] + time * local.limits.min_speed[node], time * speed


@helper
def plan_in_the_open(local: LocalMap, node: int, vector: Triple, free: float, plan: Floats) -> bool:
    """A quick `find_plan`, for a node with `free` metres all round."""
    braking, turning = reach_of_manoeuvres(local, node, vector[0], abs(vector[2]))
    if not min(braking, turning) < free:
        return False
    plan[_STRAIGHT_STEPS] = _braking(local, node, vector[0])[0] if braking < turning else 0.0
    plan[_LEVELLING_STEPS], plan[_SIDE] = np.ceil(abs(vector[2]) / _rates(local, node)[2]), 1.0
    return True


@helper
def find_plan(local: LocalMap, node: int, place: Triple, vector: Triple, plan: Floats) -> bool:
    """Set `plan` if some manoeuvre is free for a node that has come to `place` with `vector`."""
    (speed, heading, elevation), slowest = vector, local.limits.min_speed[node]
    _, turn, pitch = _rates(local, node)
    steps, distance = _braking(local, node, speed)
    runs = len(_RUNS) if slowest > 0 else 0
    for manoeuvre in range(_RUN_ON + runs):
        straight, start, circle_speed = 0.0, place, speed
        if manoeuvre != _CIRCLE_AT_ONCE:
            extra = np.ceil(_RUNS[manoeuvre - _RUN_ON] / turn) if manoeuvre >= _RUN_ON else 0.0
            move = to_velocity(distance + extra * slowest * local.dt, heading, elevation)
            if free_fraction(local, place, move, 0.0) < 1:
                if manoeuvre == _BRAKE_THEN_CIRCLE:
                    continue
                return False  # Longer runs are blocked too.
            straight, start, circle_speed = steps + extra, added(place, move), slowest
        side = _free_side(local, node, start, (circle_speed, heading, elevation))
        if side:
            plan[_STRAIGHT_STEPS], plan[_SIDE] = straight, side
            plan[_LEVELLING_STEPS] = np.ceil(abs(elevation) / pitch)
            return True
    return False


@inlined
def added(place: Triple, move: Triple) -> Triple:
    return place[0] + move[0], place[1] + move[1], place[2] + move[2]


@helper
def _free_side(local: LocalMap, node: int, place: Triple, vector: Triple) -> float:
    """1 or -1 if the node can level out and circle to the left or right, and otherwise 0."""
    (speed, heading, elevation), (braking_step, turn, pitch) = vector, _rates(local, node)
    if speed == 0:
        return 1.0
    if elevation != 0:
        if pitch <= _ALMOST_ZERO:
            return 0.0
        # Equal steps whose elevations fall evenly add up to a chord; the last step is level.
        sloping, step = np.ceil(abs(elevation) / pitch) - 1, speed * local.dt
        chord = step * math.sin(sloping * pitch / 2) / math.sin(pitch / 2)
        level, up = cos_sin(elevation - math.copysign((sloping + 1) * pitch / 2, elevation))
        level, up = chord * level + step, chord * up
        east, north = cos_sin(heading)
        move = level * east, level * north, up
        thickness = math.sqrt(level * level + up * up) / 2 * math.tan(abs(elevation) / 2)
        if free_fraction(local, place, move, thickness) < 1:
            return 0.0
        place = added(place, move)
    # Braking while it turns, a node stays within the circle of its first step.
    first_step = max(speed - braking_step, local.limits.min_speed[node]) * local.dt
    radius = first_step / (2 * math.sin(turn / 2))
    for side in (1.0, -1.0):
        east, north = cos_sin(heading + side * (math.pi + turn) / 2)
        if is_disc_free(local, added(place, (radius * east, radius * north, 0.0)), radius):
            return side
    return 0.0


@helper
def follow_plan(local: LocalMap, node: int, vector: Triple, plan: Floats) -> Triple:
    """The next vector of the manoeuvre under way."""
    (speed, heading, elevation), (braking_step, turn, pitch) = vector, _rates(local, node)
    slower = max(speed - braking_step, local.limits.min_speed[node])
    if plan[_STRAIGHT_STEPS] > 0:
        plan[_STRAIGHT_STEPS] -= 1
        return slower, heading, elevation
    if plan[_LEVELLING_STEPS] > 0 and pitch > _ALMOST_ZERO:
        plan[_LEVELLING_STEPS] -= 1
        if plan[_LEVELLING_STEPS] > 0:
            return speed, heading, elevation - math.copysign(pitch, elevation)
        return speed, heading, 0.0
    return slower, heading + plan[_SIDE] * turn, 0.0
