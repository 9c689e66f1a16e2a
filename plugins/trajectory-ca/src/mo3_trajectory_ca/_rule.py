"""Collision avoidance by speed, where paths cross (appendix B of the Mo3 paper)."""

import math

import attrs
import numpy as np

from mo3_trajectory_ca._speed import choose_speed
from mo3core import CollisionRule, Setup, Step, parameter
from mo3core.geometry import Neighbours, find_neighbours, offset, update_neighbours
from mo3core.kernels import Floats, Ints, Struct, cos_sin, helper, inlined, wrap_angle

_OPPOSITE = 2e-3  # rad; wide enough for a heading typed as 3.14
_AT_NODE = 1e-9  # m
_TIE = 1e-9
_MOST_DEFLECTIONS = 8


class _Memory(Struct):
    min_distance: float
    deflection: float
    neighbours: Neighbours
    direction: Floats  # (N, 2)
    near: Ints
    lower: Floats
    upper: Floats


@attrs.frozen
class Trajectory(CollisionRule):
    """Changes a node's speed so that it reaches a crossing well before or after the other.

    Only a head-on approach changes its heading. It does not see overtaking or parked nodes.
    """

    name = "trajectory-ca"
    dimensions = (2,)

    trigger_distance: float = parameter(
        20.0, "Nodes within this distance are looked at.", unit="m", symbol="d_trigger", at_least=0
    )
    min_distance: float = parameter(
        2.0, "The distance to keep at a crossing.", unit="m", symbol="d_min", at_least=0
    )
    deflection: float = parameter(
        0.1,
        "The turn for head-on cases, to the left; negative to the right.",
        unit="rad",
        symbol="θ_CA",
        at_least=-math.pi,
        at_most=math.pi,
    )

    def prepare(self, setup: Setup) -> _Memory:
        return _Memory(
            min_distance=self.min_distance,
            deflection=self.deflection,
            neighbours=Neighbours(setup.area.space(), setup.count, self.trigger_distance),
            direction=np.zeros((setup.count, 2)),
            near=np.zeros(setup.count, np.int64),
            lower=np.zeros(setup.count),
            upper=np.zeros(setup.count),
        )

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        update_neighbours(memory.neighbours, step.position)
        for node in step.nodes:
            memory.direction[node, 0], memory.direction[node, 1] = cos_sin(step.heading[node])

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        for node in step.nodes:
            count = find_neighbours(memory.neighbours, step.position, node, memory.near)
            east, north = memory.direction[node, 0], memory.direction[node, 1]
            for _ in range(_MOST_DEFLECTIONS):
                if step.speed[node] == 0 or not _meets_head_on(
                    step, memory, node, count, east, north
                ):
                    break
                step.new_heading[node] = wrap_angle(step.new_heading[node] + memory.deflection)
                east, north = cos_sin(step.new_heading[node])
            lowers, uppers = _collect_bounds(step, memory, node, count, east, north)
            if lowers + uppers:
                step.new_speed[node] = choose_speed(
                    step.speed[node],
                    step.limits.min_speed[node],
                    step.limits.max_speed[node],
                    memory.lower[:lowers],
                    memory.upper[:uppers],
                )


@helper
def _meets_head_on(
    step: Step, memory: _Memory, node: int, count: int, east: float, north: float
) -> bool:
    for place in range(count):
        other = memory.near[place]
        its_east, its_north = memory.direction[other, 0], memory.direction[other, 1]
        if abs(its_east * north - its_north * east) > _OPPOSITE or step.speed[other] == 0:
            continue
        x, y, _ = offset(step.space, step.position, node, other)
        approaching = its_east * east + its_north * north < 0 < x * east + y * north
        if approaching and abs(y * east - x * north) < memory.min_distance:
            return True
    return False


@inlined
def _beyond_wall(step: Step, node: int, axis: int, travel: float) -> bool:
    place = step.position[node, axis] + travel
    return step.space.reflects and not step.space.low[axis] <= place <= step.space.high[axis]


@helper
def _collect_bounds(
    step: Step, memory: _Memory, node: int, count: int, east: float, north: float
) -> tuple[int, int]:
    """Note a lower or an upper bound on the speed for each crossing, and count them."""
    lowers = uppers = 0
    for place in range(count):
        other = memory.near[place]
        its_east, its_north = memory.direction[other, 0], memory.direction[other, 1]
        sine = its_east * north - its_north * east
        if abs(sine) < 1e-12 or step.speed[other] == 0:
            continue
        x, y, _ = offset(step.space, step.position, node, other)
        my_way, its_way = (y * its_east - x * its_north) / sine, (y * east - x * north) / sine
        if my_way <= _AT_NODE or its_way <= _AT_NODE:
            continue
        if _beyond_wall(step, node, 0, east * my_way) or _beyond_wall(
            step, node, 1, north * my_way
        ):
            continue
        # The times to the crossing, each multiplied by both speeds so that 0 cannot divide.
        my_time, its_time = my_way * step.speed[other], its_way * step.speed[node]
        tied = abs(my_time - its_time) <= _TIE * (my_time + its_time)
        if (node < other) if tied else (my_time < its_time):
            memory.lower[lowers] = step.speed[other] * (memory.min_distance + my_way) / its_way
            lowers += 1
        else:
            memory.upper[uppers] = step.speed[other] * my_way / (memory.min_distance + its_way)
            uppers += 1
    return lowers, uppers
