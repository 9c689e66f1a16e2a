"""Upper bounds enforcement."""

import math

import attrs
import numpy as np

from mo3core import BoundsRule, Setup, Step, warn
from mo3core.kernels import Struct, clamp, wrap_angle


@attrs.frozen
class Bounds(BoundsRule):
    """Keeps speed, acceleration, turn rate and pitch rate within each node's limits.

    It has no keys of its own. Put it last, and let it run at every step.
    """

    name = "bounds-ub"

    def prepare(self, setup: Setup) -> Struct:
        allowed = np.clip(setup.speed, setup.limits.min_speed, setup.limits.max_speed)
        given = ~setup.drawn["speed"] & ~setup.static & (setup.time == 0)
        for node in setup.nodes[(given & (allowed != setup.speed))[setup.nodes]][:1]:
            warn(
                f"node {node} starts at {setup.speed[node]:g} m/s, outside its limits. "
                "The first step brings it within them at once."
            )
        setup.speed[:] = allowed
        return Struct()

    @staticmethod
    def kernel(step: Step, memory: Struct) -> None:
        limits = step.limits
        for node in step.nodes:
            was, most = step.previous_speed[node], limits.max_acceleration[node] * step.dt
            speed = clamp(step.speed[node], was - most, was + most)
            step.new_speed[node] = clamp(speed, limits.min_speed[node], limits.max_speed[node])
        for node in step.nodes:
            was, most = step.previous_heading[node], limits.max_turn_rate[node] * step.dt
            asked = step.heading[node]
            turn = wrap_angle(asked - was)
            cut = wrap_angle(was + math.copysign(most, turn))
            step.new_heading[node] = cut if abs(turn) > most else asked
        if step.space.dimensions == 3:
            for node in step.nodes:
                was, most = step.previous_elevation[node], limits.max_pitch_rate[node] * step.dt
                step.new_elevation[node] = clamp(step.elevation[node], was - most, was + most)
