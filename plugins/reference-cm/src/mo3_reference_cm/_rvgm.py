"""Reference Velocity Group Mobility (Wang and Li, 2002)."""

import math
from typing import Literal

import attrs
import numpy as np

from mo3_reference_cm._groups import GroupRule, Groups, begins_leg, follow_switches, is_on
from mo3core import Setup, Step, parameter
from mo3core.kernels import Floats, Struct, clamp, helper, normal_pair, random_direction, uniform

_MOST_TRIES = 50
_ANGLE_DRAWS, _SPEED_DRAWS = 0, 4


class _Memory(Struct):
    groups: Groups
    speed_deviation: float
    heading_deviation: float
    is_normal: bool
    is_fixed: bool
    redraws: bool
    leg_time: float
    lowest_speed: Floats
    highest_speed: Floats
    speed: float
    heading: float


@attrs.frozen
class ReferenceVelocity(GroupRule):
    """Gives each member its group's reference vector plus a new random deviation, every period.

    Speeds are truncated to the limits. Nothing keeps the members near each other.
    While group behaviour is off, every node moves as a leader does.
    """

    name = "rvgm-cm"
    dt_independent = False

    speed_deviation: float = parameter(1.0, "Of the speed.", unit="m/s", symbol="σ_v", at_least=0)
    heading_deviation: float = parameter(
        0.26, "Of the heading, and in 3D the elevation.", unit="rad", symbol="σ_θ", at_least=0
    )
    distribution: Literal["normal", "uniform"] = parameter(
        "normal", 'Deviations are standard deviations if "normal", and half-widths if "uniform".'
    )
    reference: Literal["leader", "random", "fixed"] = parameter(
        "leader",
        'The vector that the individual rule gives the "leader"; a "random" one that the leader '
        'draws every leg_time; or a "fixed" one, from which all members deviate.',
    )
    leg_time: float = parameter(
        5.0, "How long a random vector lasts.", unit="s", symbol="T", above=0
    )
    speed: float | tuple[float, float] = parameter(
        1.0,
        "Of the fixed vector. Or [lowest, highest] for all speeds that it draws, instead of the "
        "limits; a fixed vector then has the middle.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )
    heading: float = parameter(0.0, "Of the fixed vector; a bounce mirrors it.", unit="rad")

    def prepare(self, setup: Setup) -> _Memory:
        low, high = setup.speed_range(self.speed if isinstance(self.speed, tuple) else None)
        return _Memory(
            groups=self._groups(setup),
            speed_deviation=self.speed_deviation,
            heading_deviation=self.heading_deviation,
            is_normal=self.distribution == "normal",
            is_fixed=self.reference == "fixed",
            redraws=self.reference == "random",
            leg_time=self.leg_time,
            lowest_speed=low,
            highest_speed=high,
            speed=float(np.mean(self.speed)),
            heading=self.heading,
        )

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        follow_switches(step, memory.groups)

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        groups = memory.groups
        redraws = memory.redraws and begins_leg(step, memory.leg_time)
        for node in step.nodes:
            leader = groups.leader[groups.group[node]]
            leader = leader if is_on(groups) and step.present[leader] else node
            speed, heading, elevation = (
                step.speed[leader],
                step.heading[leader],
                step.elevation[leader],
            )
            if redraws:
                middle = (memory.lowest_speed[leader] + memory.highest_speed[leader]) / 2
                speed = _speed_about(step, memory, leader, middle)
                heading, elevation = random_direction(
                    step.key, leader, _ANGLE_DRAWS, step.space.dimensions
                )
            follows = leader != node
            if memory.is_fixed and is_on(groups):
                heading = memory.heading if step.mirror[node, 0] > 0 else math.pi - memory.heading
                speed, heading, elevation = memory.speed, heading * step.mirror[node, 1], 0.0
                follows = True
            if follows:
                turn, pitch = _deviations(step, memory, node, _ANGLE_DRAWS)
                speed = _speed_about(step, memory, node, speed)
                heading += memory.heading_deviation * turn
                elevation += memory.heading_deviation * pitch
            step.new_speed[node], step.new_heading[node] = speed, heading
            step.new_elevation[node] = elevation


@helper
def _deviations(step: Step, memory: _Memory, node: int, draw: int) -> tuple[float, float]:
    if memory.is_normal:
        return normal_pair(step.key, node, draw)
    return 2 * uniform(step.key, node, draw) - 1, 2 * uniform(step.key, node, draw + 1) - 1


@helper
def _speed_about(step: Step, memory: _Memory, node: int, mean: float) -> float:
    low, high = memory.lowest_speed[node], memory.highest_speed[node]
    mean = clamp(mean, low, high)
    for attempt in range(_MOST_TRIES):
        deviation = _deviations(step, memory, node, _SPEED_DRAWS + 2 * attempt)[0]
        speed = mean + memory.speed_deviation * deviation
        if low <= speed <= high:
            return float(speed)
    # Only a range far narrower than the deviation gets here, and within that it is flat.
    return float(low + (high - low) * uniform(step.key, node, _SPEED_DRAWS - 1))
