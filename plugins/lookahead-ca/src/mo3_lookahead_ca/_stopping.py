"""Keeping apart the lines on which nodes would stop, and so the nodes themselves.

Between two such lines runs a gap. In each step, each node may take half of what the gap has beyond
the distance to keep. Braking straight on takes none of it, so that is always allowed.
"""

import math

import numpy as np

from mo3core import Step
from mo3core.kernels import Floats, Triple, clamp, cos_sin, helper, inlined, wrap_angle
from mo3core.steering import within_limits

Flat = tuple[float, float]


@inlined
def run_at(step: Step, node: int, speed: float) -> float:
    """How far a node gets in one period at this speed and then braking."""
    if speed <= 0:
        return 0.0
    loss = max(step.limits.max_acceleration[node] * step.period, 1e-12)
    periods = np.ceil(speed / loss)
    return float(periods * (speed - loss * (periods - 1) / 2) * step.period)


@inlined
def speed_for(step: Step, node: int, run: float) -> float:
    """The inverse of `run_at`."""
    loss = max(step.limits.max_acceleration[node] * step.period, 1e-12)
    periods = max(np.ceil(math.sqrt(0.25 + 2 * run / (loss * step.period)) - 0.5), 1.0)
    return float(run / (periods * step.period) + loss * (periods - 1) / 2)


@inlined
def _nearest_on(line: Flat, x: float, y: float) -> Flat:
    """On the line from the origin to `line`."""
    square = max(line[0] * line[0] + line[1] * line[1], 1e-300)
    share = clamp((x * line[0] + y * line[1]) / square, 0.0, 1.0)
    return share * line[0], share * line[1]


@helper
def room_towards(own: Flat, way: Flat, other: Flat, distance: float) -> tuple[float, float, float]:
    """A unit vector, and how far along it the node's line may reach.

    Its line runs from the origin to `own`, and the other's from `way` on by `other`.
    """
    least, gap, mine = math.inf, (0.0, 0.0), (0.0, 0.0)
    for option in range(4):  # Of two lines that do not cross, one is nearest at an end.
        end = option // 2
        if option % 2:
            here = end * own[0], end * own[1]
            there = _nearest_on(other, here[0] - way[0], here[1] - way[1])
        else:
            there = end * other[0], end * other[1]
            here = _nearest_on(own, way[0] + there[0], way[1] + there[1])
        x, y = way[0] + there[0] - here[0], way[1] + there[1] - here[1]
        if x * x + y * y < least:
            least, gap, mine = x * x + y * y, (x, y), here
    across = own[0] * other[1] - own[1] * other[0]
    first, second = way[0] * other[1] - way[1] * other[0], way[0] * own[1] - way[1] * own[0]
    if least < 1e-18 or (across != 0 and 0 <= first / across <= 1 and 0 <= second / across <= 1):
        length = max(math.hypot(way[0], way[1]), 1e-300)  # They cross, as after a careless start.
        return way[0] / length, way[1] / length, 0.0
    length = math.sqrt(least)
    x, y = gap[0] / length, gap[1] / length
    return x, y, max(mine[0] * x + mine[1] * y, 0.0) + max(length - distance, 0.0) / 2


@helper
def within_rooms(step: Step, node: int, rooms: Floats, count: int, vector: Triple) -> Triple:
    """As much of this turn, and then of this speed, as keeps the node's line in its rooms."""
    if not count:
        return vector
    speed, heading, elevation = within_limits(step, node, vector)
    was = step.previous_heading[node]
    slowest = within_limits(step, node, (0.0, was, elevation))[0]
    slowest = 0.0 if slowest == step.limits.min_speed[node] else slowest
    for share in (1.0, 0.5, 0.25, 0.0):
        turned = heading if share == 1 else was + share * wrap_angle(heading - was)
        east, north = cos_sin(turned)
        run = run_at(step, node, speed)
        for row in range(count):
            towards = east * rooms[row, 0] + north * rooms[row, 1]
            if towards * run > rooms[row, 2]:
                run = rooms[row, 2] / towards
        allowed = speed_for(step, node, run)
        if allowed >= slowest:
            return speed if allowed > speed - 1e-9 else allowed, turned, elevation
    return 0.0, was, elevation
