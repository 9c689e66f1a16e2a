"""Collision avoidance by speed, where paths cross (appendix B of the Mo3 paper)."""

import math

import attrs
import numpy as np

from mo3_trajectory_ca._crossings import (
    KEPT_BOUNDS,
    LOOK_ALONE,
    OPPOSITE,
    Memory,
    bound_from,
    settle_pairs,
    survey,
)
from mo3_trajectory_ca._speed import choose_speed
from mo3core import CollisionRule, Setup, Step, parameter
from mo3core.geometry import Neighbours, find_neighbours, offset, room_for_pairs
from mo3core.kernels import cos_sin, helper, select, wrap_angle

_MOST_DEFLECTIONS = 8


@attrs.frozen
class Trajectory(CollisionRule):
    """Changes a node's speed so that it reaches a crossing well before or after the other.

    Only a head-on approach changes its heading. It does not see overtaking or parked nodes.
    """

    name = "trajectory-ca"
    dt_independent = True
    dimensions = (2,)
    runs_in_threads = True
    thread_scratch = ("pairs", "near", "own_bounds")

    trigger_distance: float = parameter(
        20.0, "Nodes within this distance are looked at.", unit="m", symbol="d_trigger", at_least=0
    )
    min_distance: float = parameter(
        2.0,
        "The distance to keep at a crossing. The largest bodies raise it to their radii.",
        unit="m",
        symbol="d_min",
        at_least=0,
    )
    deflection: float = parameter(
        0.1,
        "The turn for head-on cases, to the left; negative to the right.",
        unit="rad",
        symbol="θ_CA",
        at_least=-math.pi,
        at_most=math.pi,
    )

    survey = staticmethod(survey)
    split_survey = staticmethod(settle_pairs)

    def prepare(self, setup: Setup) -> Memory:
        distance = max(
            self.min_distance, float(setup.radius[setup.nodes].max() + setup.radius.max())
        )
        count, setup.room[setup.nodes] = setup.count, distance
        return Memory(
            min_distance=distance,
            deflection=self.deflection,
            index=Neighbours(setup.area.space(), count, self.trigger_distance),
            pairs=room_for_pairs(count),
            vector=np.zeros((3, count)),
            counts=np.zeros(count, np.uint32),
            bounds=np.zeros((count, KEPT_BOUNDS)),
            is_pressed=np.zeros(count, np.uint8),
            speed=np.zeros(count),
            is_on_seam=np.zeros(count, bool),
            near=np.zeros(count, np.int64),
            own_bounds=np.zeros(count),
        )

    @staticmethod
    def kernel(step: Step, memory: Memory) -> None:
        for node in step.nodes:
            step.new_speed[node] = select(
                memory.speed[node] >= 0, memory.speed[node], step.speed[node]
            )
        for node in step.nodes:
            if (memory.speed[node] == LOOK_ALONE) | memory.is_on_seam[node]:
                _look_alone(step, memory, node)


@helper
def _look_alone(step: Step, memory: Memory, node: int) -> None:
    """The whole rule, for a node that may meet another head-on, or has many crossings."""
    count, speed = find_neighbours(memory.index, step.position, node, memory.near), step.speed[node]
    place, bounds = (step.position[node, 0], step.position[node, 1]), 0
    for deflections in range(_MOST_DEFLECTIONS + 1):
        mine, is_head_on, bounds = cos_sin(step.new_heading[node]), False, 0
        for index in range(count):
            other = memory.near[index]
            its, speeds = cos_sin(step.heading[other]), (speed, step.speed[other])
            x, y, _ = offset(step.space, step.position, node, other)
            is_head_on |= (
                min(speeds) > 0
                and abs(its[0] * mine[1] - its[1] * mine[0]) <= OPPOSITE
                and its[0] * mine[0] + its[1] * mine[1] < 0 < x * mine[0] + y * mine[1]
                and abs(y * mine[0] - x * mine[1]) < memory.min_distance
            )
            memory.own_bounds[bounds] = bound_from(
                step, memory, place, (x, y), mine, its, speeds, node < other
            )
            bounds += memory.own_bounds[bounds] != 0
        if not is_head_on or deflections == _MOST_DEFLECTIONS:
            break
        step.new_heading[node] = wrap_angle(step.new_heading[node] + memory.deflection)
    slowest, fastest = step.limits.min_speed[node], step.limits.max_speed[node]
    step.new_speed[node] = choose_speed(speed, slowest, fastest, memory.own_bounds[:bounds])
