"""The Boundless model (Haas, 1997), with the Mo3 paper's minimum speed and elevation."""

import math

import attrs

from mo3core import IndividualRule, Step
from mo3core.kernels import Struct, clamp, uniform, wrap_angle


@attrs.frozen
class Boundless(IndividualRule):
    """Changes speed and direction at random, by as much as the limits allow in one period.

    It has no keys of its own: [limits] and period decide how fast it changes course.
    """

    name = "boundless-im"

    @staticmethod
    def kernel(step: Step, memory: Struct) -> None:
        limits = step.limits
        for node in step.nodes:
            gain = (2 * uniform(step.key, node, 0) - 1) * limits.max_acceleration[node]
            turn = (2 * uniform(step.key, node, 1) - 1) * limits.max_turn_rate[node]
            speed = step.speed[node] + gain * step.period
            step.new_speed[node] = clamp(speed, limits.min_speed[node], limits.max_speed[node])
            step.new_heading[node] = wrap_angle(step.heading[node] + turn * step.period)
        if step.space.dimensions == 3:
            for node in step.nodes:
                pitch = (2 * uniform(step.key, node, 2) - 1) * limits.max_pitch_rate[node]
                elevation = step.elevation[node] + pitch * step.period
                step.new_elevation[node] = clamp(elevation, -math.pi / 2, math.pi / 2)
