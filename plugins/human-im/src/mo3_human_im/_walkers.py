"""What the models share: the key `speed`, and flights that end where a node can be."""

import logging
import math

import attrs
import numpy as np

from mo3_human_im._laws import Law, draw_from
from mo3core import IndividualRule, Setup, Step
from mo3core.geometry import FreeSpace, Space, random_point, region_at
from mo3core.goals import go_to
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    clamp,
    helper,
    inlined,
    random_direction,
    to_velocity,
    uniform,
)

INSET = 1e-7  # m; keeps a node that stops at the edge from bouncing by rounding
SPEED_DRAW, PAUSE_DRAW, OWN_DRAWS = 0, 1, 2
_FLIGHT_DRAWS = 1000
_LENGTHS, _DIRECTIONS = 20, 100  # tries for a flight


class Walkers(Struct):
    draws_speeds: bool
    is_walled_in: bool  # in an open area, so that there is no way to the free space beyond it
    lowest_speed: Floats
    highest_speed: Floats
    level: Flags
    free: FreeSpace


@attrs.frozen
class HumanRule(IndividualRule):
    dt_independent = True
    states_goals = True

    @staticmethod
    def _walkers(setup: Setup, speed: float | tuple[float, float] | None) -> Walkers:
        """Nodes start at rest, as far as their limits allow."""
        low, high = setup.speed_range(speed)
        if speed is None:  # The model's own speeds count, and are only cut to the limits.
            low, high = np.where(setup.bounded, low, 0.0), np.where(setup.bounded, high, np.inf)
        setup.speed[:] = setup.limits.min_speed * setup.bounded
        if setup.speed[moving_nodes(setup)].any():
            logging.getLogger("mo3").info(
                "note: nodes circle through their pauses. To let them stop, set min_speed = 0."
            )
        return Walkers(
            draws_speeds=speed is not None,
            is_walled_in=setup.area.boundary == "open" and _has_outer_walls(setup),
            lowest_speed=low,
            highest_speed=high,
            level=setup.level,
            free=setup.free_space(),
        )


def _has_outer_walls(setup: Setup) -> bool:
    """A region or a floor plan is a hole in an obstacle that covers the area."""
    low, high = setup.area.low[:2], setup.area.high[:2]
    rings = (each.outlines()[0] for each in setup.obstacles if each.holes)
    return any((x.min(axis=0) < low).all() and (x.max(axis=0) > high).all() for x in rings)


def moving_nodes(setup: Setup) -> Ints:
    return setup.nodes[~setup.static[setup.nodes]]


@inlined
def point_in(points: Floats, row: int) -> Triple:
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def distance_between(first: Triple, second: Triple) -> float:
    x, y, z = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    return math.sqrt(x * x + y * y + z * z)


@helper
def speed_of(walkers: Walkers, key: int, node: int, natural: float) -> float:
    """`natural` is the speed that the model gives this flight."""
    low, high = walkers.lowest_speed[node], walkers.highest_speed[node]
    if walkers.draws_speeds:
        return float(low + (high - low) * uniform(key, node, SPEED_DRAW))
    return float(clamp(natural, low, high))


@helper
def speed_by_length(length: float) -> float:
    """People cover long ways in vehicles, and dawdle on short ones."""
    length = max(length, 1e-3)
    return float(length**0.79 / 18.72 if length < 500 else length**0.36 / 1.37)


@helper
def visit(step: Step, node: int, point: Triple, speed: float, pause: float) -> None:
    """Go there within the area, even if that wraps."""
    go_to(step, node, point, speed, True, pause, math.nan, math.nan, False)


@helper
def fold(space: Space, value: float, axis: int) -> float:
    """Where a straight line to this coordinate ends, after its bounces or wraps."""
    low, size = space.low[axis], space.high[axis] - space.low[axis]
    if axis >= space.dimensions or not (space.reflects or space.wraps):
        return value
    if space.wraps:
        return float(low + (value - low) % size)
    return float(low + clamp(size - abs((value - low) % (2 * size) - size), INSET, size - INSET))


@helper
def flight_end(step: Step, walkers: Walkers, node: int, lengths: Law, is_free: bool) -> Triple:
    """The end of a flight in a random direction, in the node's own part of the free space.

    A free flight may climb and meet the boundary. Any other is level, and stays in the area.
    """
    space, here, draw = step.space, point_in(step.position, node), _FLIGHT_DRAWS
    dimensions = space.dimensions if is_free and not walkers.level[node] else 2
    region = max(region_at(walkers.free, here), 0)
    longest = math.hypot(space.high[0] - space.low[0], space.high[1] - space.low[1])
    for _ in range(_LENGTHS):
        length, draw = draw_from(lengths, uniform(step.key, node, draw)), draw + 1
        for _ in range(_DIRECTIONS if is_free or length < longest else 0):
            heading, elevation = random_direction(step.key, node, draw, dimensions)
            x, y, z = to_velocity(length, heading, elevation)
            x, y, z, draw = here[0] + x, here[1] + y, here[2] + z, draw + 2
            if is_free and not walkers.is_walled_in:
                x, y, z = fold(space, x, 0), fold(space, y, 1), fold(space, z, 2)
            elif not (space.low[0] < x < space.high[0] and space.low[1] < y < space.high[1]):
                continue
            if region_at(walkers.free, (x, y, z)) == region:
                return x, y, z
    x, y, z = random_point(walkers.free, region, step.key, node, draw)
    return x, y, z if dimensions == 3 else here[2]
