"""The Boundless model (Haas, 1997), with the Mo3 paper's minimum speed and elevation."""

import math

import attrs
import numpy as np

from mo3core import IndividualRule, Setup, Step, parameter
from mo3core.kernels import Floats, Struct, clamp, uniform, wrap_angle


class _Range(Struct):
    low: Floats
    high: Floats


@attrs.frozen
class Boundless(IndividualRule):
    """Changes speed and direction at random, by as much as the limits allow in one period.

    [limits] and period decide how fast it changes course. A shorter period straightens
    the paths.
    """

    name = "boundless-im"
    dt_independent = False
    runs_in_threads = True

    speed: float | tuple[float, float] | None = parameter(
        None,
        "[lowest, highest] within which the speed wanders, or one speed. Default: the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> _Range:
        low, high = setup.speed_range(self.speed)
        if self.speed is not None:
            setup.speed[:] = low + (high - low) * uniform(setup.key, np.arange(setup.count), 0)
        return _Range(low=low, high=high)

    @staticmethod
    def kernel(step: Step, speeds: _Range) -> None:
        limits = step.limits
        for node in step.nodes:
            gain = (2 * uniform(step.key, node, 0) - 1) * limits.max_acceleration[node]
            turn = (2 * uniform(step.key, node, 1) - 1) * limits.max_turn_rate[node]
            speed = step.speed[node] + gain * step.period
            step.new_speed[node] = clamp(speed, speeds.low[node], speeds.high[node])
            step.new_heading[node] = wrap_angle(step.heading[node] + turn * step.period)
        if step.space.dimensions == 3:
            for node in step.nodes:
                pitch = (2 * uniform(step.key, node, 2) - 1) * limits.max_pitch_rate[node]
                elevation = step.elevation[node] + pitch * step.period
                step.new_elevation[node] = clamp(elevation, -math.pi / 2, math.pi / 2)
