"""The manoeuvres that keep a node safe for ever: go straight and brake, level out, then circle.

A plan is the number of straight steps, the number of levelling steps, and the side to circle to.
"""

import math

import numpy as np

from mo3_guard_oa._room import Room, free_share, is_disc_free
from mo3core.kernels import Floats, Triple, cos_sin, helper, inlined, to_velocity

# How far a node goes on at its lowest speed before it circles, in radii of that circle.
# This takes it through a door that is too narrow to turn in.
_RUNS = (0.0, 1.5, 3.0, 5.0, 8.0)
LONGEST_RUN = _RUNS[-1]
_NEVER = 1e-100  # stands in for a limit of 0 as a divisor


@inlined
def _rates(room: Room, node: int) -> Triple:
    """The most that speed, heading and elevation change in a step."""
    limits = room.limits
    return (
        max(limits.max_acceleration[node] * room.dt, _NEVER),
        max(min(limits.max_turn_rate[node] * room.dt, math.pi), _NEVER),
        max(min(limits.max_pitch_rate[node] * room.dt, math.pi), _NEVER),
    )


@helper
def _braking(room: Room, node: int, speed: float) -> tuple[float, float]:
    """The steps down to the lowest speed, and the way that they cover."""
    slowest, cut = room.limits.min_speed[node], _rates(room, node)[0]
    steps = np.ceil((speed - slowest) / cut)
    return steps, (
        (steps - 1) * (speed - cut * steps / 2) + slowest
    ) * room.dt if steps > 0 else 0.0


@helper
def extents(room: Room, node: int, speed: float, elevation: float) -> tuple[float, float]:
    """Bounds on how far a node gets if it brakes first, and if it does not."""
    _, turn, pitch = _rates(room, node)
    # The diameter of the circle is at most pi / turn steps.
    way = (math.pi / turn + np.ceil(elevation / pitch)) * room.dt
    return _braking(room, node, speed)[1] + way * room.limits.min_speed[node], way * speed


@helper
def plan_in_the_open(room: Room, node: int, vector: Triple, free: float, plan: Floats) -> bool:
    """The quick way, for a node with `free` metres all round."""
    braking, turning = extents(room, node, vector[0], abs(vector[2]))
    if not min(braking, turning) < free:
        return False
    plan[0] = _braking(room, node, vector[0])[0] if braking < turning else 0.0
    plan[1], plan[2] = np.ceil(abs(vector[2]) / _rates(room, node)[2]), 1.0
    return True


@helper
def find_plan(room: Room, node: int, place: Triple, vector: Triple, plan: Floats) -> bool:
    """Set `plan` if some manoeuvre is free for a node that has come to `place` with `vector`."""
    (speed, heading, elevation), slowest = vector, room.limits.min_speed[node]
    _, turn, pitch = _rates(room, node)
    steps, way = _braking(room, node, speed)
    for option in range(len(_RUNS) + 1 if slowest > 0 else 2):
        straight, start, pace = 0.0, place, speed
        if option != 1:  # which turns at once
            extra = np.ceil(_RUNS[max(option - 1, 0)] / turn)
            move = to_velocity(way + extra * slowest * room.dt, heading, elevation)
            if free_share(room, place, move, 0.0) < 1:
                if option > 1:
                    return False
                continue
            straight, start, pace = steps + extra, added(place, move), slowest
        side = _free_side(room, node, start, (pace, heading, elevation))
        if side:
            plan[0], plan[1], plan[2] = straight, np.ceil(abs(elevation) / pitch), side
            return True
    return False


@inlined
def added(place: Triple, move: Triple) -> Triple:
    return place[0] + move[0], place[1] + move[1], place[2] + move[2]


@helper
def _free_side(room: Room, node: int, place: Triple, vector: Triple) -> float:
    """1 or -1 if the node can level out and circle to the left or right, and otherwise 0."""
    (speed, heading, elevation), (cut, turn, pitch) = vector, _rates(room, node)
    if speed == 0:
        return 1.0
    if elevation != 0:
        if pitch <= _NEVER:
            return 0.0
        # Equal steps whose elevations fall evenly add up to a chord; the last step is level.
        sloping, step = np.ceil(abs(elevation) / pitch) - 1, speed * room.dt
        chord = step * math.sin(sloping * pitch / 2) / math.sin(pitch / 2)
        level, up = cos_sin(elevation - math.copysign((sloping + 1) * pitch / 2, elevation))
        level, up = chord * level + step, chord * up
        east, north = cos_sin(heading)
        move = level * east, level * north, up
        bulge = math.sqrt(level * level + up * up) / 2 * math.tan(abs(elevation) / 2)
        if free_share(room, place, move, bulge) < 1:
            return 0.0
        place = added(place, move)
    # Braking while it turns, a node stays within the circle of its first step.
    radius = max(speed - cut, room.limits.min_speed[node]) * room.dt / (2 * math.sin(turn / 2))
    for side in (1.0, -1.0):
        east, north = cos_sin(heading + side * (math.pi + turn) / 2)
        if is_disc_free(room, added(place, (radius * east, radius * north, 0.0)), radius):
            return side
    return 0.0


@helper
def follow_plan(room: Room, node: int, vector: Triple, plan: Floats) -> Triple:
    """The next vector of the manoeuvre under way."""
    (speed, heading, elevation), (cut, turn, pitch) = vector, _rates(room, node)
    slower = max(speed - cut, room.limits.min_speed[node])
    if plan[0] > 0:
        plan[0] -= 1
        return slower, heading, elevation
    if plan[1] > 0 and pitch > _NEVER:
        plan[1] -= 1
        return speed, heading, elevation - math.copysign(pitch, elevation) if plan[1] else 0.0
    return slower, heading + plan[2] * turn, 0.0
