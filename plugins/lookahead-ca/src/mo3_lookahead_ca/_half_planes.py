"""The velocities that avoid others and walls, as half-planes, and the best within them.

A neighbour's is that of ORCA (van den Berg, Guy, Lin and Manocha, 2011). A row of `planes` holds a
unit normal, the least that a velocity should have along it, and what falling short costs.
"""

import math

from mo3_lookahead_ca._stopping import Flat
from mo3core.kernels import Floats, helper

_ROUNDS = 6
_PARTING = 0.5  # s in which two who are too near should get apart


@helper
def least_change(
    way: Flat, closing: Flat, radius: float, horizon: float
) -> tuple[float, float, float]:
    """A unit normal, and by how much the relative velocity must grow along it to avoid a hit.

    `way` leads to the other, and `closing` is the node's velocity less the other's.
    """
    square = way[0] * way[0] + way[1] * way[1]
    is_apart = square > radius * radius
    time = horizon if is_apart else _PARTING
    x, y = closing[0] - way[0] / time, closing[1] - way[1] / time
    along, length = x * way[0] + y * way[1], math.sqrt(x * x + y * y)
    if not is_apart and (along >= 0 or length < 1e-12):
        length = math.sqrt(square)
        x, y = -way[0] / length, -way[1] / length
        return x, y, (radius - length) / time - (closing[0] * x + closing[1] * y)
    if not is_apart or (along < 0 and along * along > (radius * length) ** 2):
        return x / length, y / length, radius / time - length
    # The nearer side of the cone of velocities that hit. Head-on, that is the right.
    side = 1.0 if way[0] * y - way[1] * x > 1e-9 else -1.0
    tangent = math.sqrt(square - radius * radius)
    x = (-side * tangent * way[1] - radius * way[0]) / square
    y = (side * tangent * way[0] - radius * way[1]) / square
    return x, y, -(closing[0] * x + closing[1] * y)


@helper
def best_velocity(planes: Floats, count: int, wanted: Flat) -> Flat:
    """It minimises the squares of its distance from `wanted` and of its shortfalls.

    Unlike a linear programme, this has an answer when a crowd leaves no velocity free.
    """
    x, y = wanted
    for _ in range(_ROUNDS):
        xx, xy, yy, pull_x, pull_y = 1.0, 0.0, 1.0, wanted[0] - x, wanted[1] - y
        for row in range(count):
            east, north, cost = planes[row, 0], planes[row, 1], planes[row, 3]
            short = planes[row, 2] - (x * east + y * north)
            if short > 0:
                xx, xy, yy = (
                    xx + cost * east * east,
                    xy + cost * east * north,
                    yy + cost * north * north,
                )
                pull_x, pull_y = pull_x + cost * short * east, pull_y + cost * short * north
        if pull_x * pull_x + pull_y * pull_y < 1e-10:
            break
        scale = 1 / (xx * yy - xy * xy)
        x, y = x + scale * (yy * pull_x - xy * pull_y), y + scale * (xx * pull_y - xy * pull_x)
    return x, y
