"""The Smooth-Turn model of Wan, Namuduri, Zhou and Fu (2013)."""

import math

import attrs
import numpy as np

from mo3_flight_im._aircraft import flying
from mo3core import IndividualRule, Setup, Step, parameter
from mo3core.kernels import Flags, Floats, Struct, clamp, normal_pair, uniform
from mo3core.presence import is_new


class _Turns(Struct):
    spread: float  # of the curvature, in 1/m
    turn_time: float
    bounded: Flags
    speed: Floats
    curvature: Floats  # as it was before any bounce
    until: Floats


@attrs.frozen
class SmoothTurn(IndividualRule):
    """Flies level arcs at a constant speed. Each has a random curvature and duration."""

    name = "smooth-turn-im"
    yields_name = True
    dt_independent = True
    runs_in_threads = True
    lasting = ("curvature", "until")

    speed: float | tuple[float, float] | None = parameter(
        None,
        "Or [lowest, highest], where each node draws one. Default: halfway between the limits.",
        unit="m/s",
        at_least=0,
    )
    radius: float = parameter(
        100.0,
        "The curvature is normal about 0, with one over this as its standard deviation.",
        unit="m",
        symbol="1/σ",
        at_least=0.1,
    )
    turn_time: float = parameter(
        10.0, "The mean time of an arc, which is exponential.", unit="s", symbol="1/λ", above=0
    )

    def prepare(self, setup: Setup) -> _Turns:
        (low, high), nodes = setup.speed_range(self.speed), flying(setup)
        share = 0.5 if self.speed is None else uniform(setup.key, np.arange(setup.count), 0)
        speed = low + (high - low) * share
        setup.speed[nodes], setup.elevation[nodes] = speed[nodes], 0.0
        return _Turns(
            spread=1 / self.radius,
            turn_time=self.turn_time,
            bounded=setup.bounded,
            speed=speed,
            curvature=np.zeros(setup.count),
            until=np.zeros(setup.count),
        )

    @staticmethod
    def kernel(step: Step, turns: _Turns) -> None:
        for node in step.nodes:
            if is_new(step, node) or step.time >= turns.until[node]:
                turns.curvature[node] = turns.spread * normal_pair(step.key, node, 0)[0]
                lasts = -turns.turn_time * math.log(1 - uniform(step.key, node, 2))
                turns.until[node] = step.time + lasts - 0.5 * step.period
            sense = step.mirror[node, 0] * step.mirror[node, 1]
            rate = sense * turns.curvature[node] * turns.speed[node]
            if turns.bounded[node]:
                most = step.limits.max_turn_rate[node]
                rate = clamp(rate, -most, most)
            step.new_speed[node], step.new_elevation[node] = turns.speed[node], 0.0
            step.new_heading[node] = step.heading[node] + rate * step.period
