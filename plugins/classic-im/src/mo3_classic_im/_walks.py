"""Models that draw a new vector for each leg: Random Walk, Ko and Vaidya's, and Inertia."""

import math

import attrs
import numpy as np

from mo3_classic_im._speeds import DrawsSpeeds
from mo3core import InputError, Setup, Step, parameter
from mo3core.kernels import (
    Flags,
    Floats,
    Struct,
    helper,
    random_direction,
    uniform,
    wrap_angle,
)

_USUAL_LEG_TIME = 5.0
_LEG_TIME = "How long a leg lasts. Default: the rule's period if that is above dt, or else 5 s."


class _Legs(Struct):
    length: float  # in seconds or metres
    by_distance: bool
    exponential: bool
    keep: float
    lowest_speed: Floats
    highest_speed: Floats
    left: Floats
    # The leg's speed, heading and elevation as they would be without any bounce, so (N, 3).
    wanted: Floats
    pending: Flags  # (N, 3): a bounds rule has not let it through yet


def _leg_time(given: float | None, setup: Setup) -> float:
    return given or (setup.period if setup.period > setup.dt else _USUAL_LEG_TIME)


class _Walk(DrawsSpeeds):
    def _legs(
        self,
        setup: Setup,
        length: float,
        *,
        by_distance: bool,
        exponential: bool = False,
        keep: float = 0.0,
    ) -> _Legs:
        """The start vector makes the first leg."""
        scale = -np.log1p(-uniform(setup.key, np.arange(setup.count), 0)) if exponential else 1.0
        low, high = self._speeds(setup)
        return _Legs(
            length=length,
            by_distance=by_distance,
            exponential=exponential,
            keep=keep,
            lowest_speed=low,
            highest_speed=high,
            left=np.full(setup.count, length) * scale,
            wanted=np.zeros((setup.count, 3)),
            pending=np.zeros((setup.count, 3), bool),
        )

    @staticmethod
    def kernel(step: Step, legs: _Legs) -> None:
        for node in step.nodes:
            stalled = legs.by_distance and step.speed[node] == 0 and not legs.pending[node, 0]
            if stalled:  # This leg would never end.
                legs.left[node] = 0.0
            if legs.left[node] <= 1e-9 * legs.length:
                _begin_leg(step, legs, node)
            _ask(step, legs, node)
            speed = step.new_speed[node] if step.period > step.dt else step.previous_speed[node]
            legs.left[node] -= step.period * (speed if legs.by_distance else 1.0)


@helper
def _begin_leg(step: Step, legs: _Legs, node: int) -> None:
    scale = -math.log1p(-uniform(step.key, node, 0)) if legs.exponential else 1.0
    # What the last leg overran is taken off, so legs keep their mean length.
    legs.left[node] = max(legs.left[node] + legs.length * scale, 0.0)
    if uniform(step.key, node, 1) < legs.keep:
        return
    low, high = legs.lowest_speed[node], legs.highest_speed[node]
    legs.wanted[node, 0] = low + (high - low) * uniform(step.key, node, 2)
    legs.wanted[node, 1], legs.wanted[node, 2] = random_direction(
        step.key, node, 3, step.space.dimensions
    )
    for part in range(3):
        legs.pending[node, part] = True


@helper
def _ask(step: Step, legs: _Legs, node: int) -> None:
    """Ask for each part of the leg's vector until the node has it, and then let it be."""
    pending, speed, heading = legs.pending, legs.wanted[node, 0], legs.wanted[node, 1]
    if pending[node, 0]:
        pending[node, 0] = abs(speed - step.previous_speed[node]) > 1e-12
        step.new_speed[node] = speed
    if pending[node, 1]:
        heading = heading if step.mirror[node, 0] > 0 else math.pi - heading
        heading *= step.mirror[node, 1]
        pending[node, 1] = abs(wrap_angle(heading - step.previous_heading[node])) > 1e-12
        step.new_heading[node] = wrap_angle(heading)
    if pending[node, 2]:
        elevation = legs.wanted[node, 2] * step.mirror[node, 2]
        pending[node, 2] = abs(elevation - step.previous_elevation[node]) > 1e-12
        step.new_elevation[node] = elevation


@attrs.frozen
class RandomWalk(_Walk):
    """Draws a new speed and direction after a fixed time or distance.

    The speed is uniform within its range, and all directions are alike.
    """

    name = "random-walk-im"

    leg_time: float | None = parameter(None, _LEG_TIME, unit="s", symbol="T", above=0)
    leg_distance: float | None = parameter(
        None, "How far a leg goes, instead of leg_time.", unit="m", symbol="D", above=0
    )

    def prepare(self, setup: Setup) -> _Legs:
        if self.leg_distance is None:
            return self._legs(setup, _leg_time(self.leg_time, setup), by_distance=False)
        if self.leg_time is not None:
            raise InputError("leg_time already ends the legs. Keep one.", key="leg_distance")
        return self._legs(setup, self.leg_distance, by_distance=True)


@attrs.frozen
class KoVaidya(_Walk):
    """Draws a new speed and direction after a distance that is exponentially distributed."""

    name = "ko-vaidya-im"

    mean_distance: float = parameter(
        20.0, "The mean length of a leg.", unit="m", symbol="d", above=0
    )

    def prepare(self, setup: Setup) -> _Legs:
        return self._legs(setup, self.mean_distance, by_distance=True, exponential=True)


@attrs.frozen
class Inertia(_Walk):
    """After each leg, keeps the vector with some probability, and otherwise draws a new one."""

    name = "inertia-im"

    keep_probability: float = parameter(
        0.5,
        "The chance of keeping the vector; 0 is Random Walk.",
        symbol="ρ",
        at_least=0,
        at_most=1,
    )
    leg_time: float | None = parameter(None, _LEG_TIME, unit="s", symbol="T", above=0)

    def prepare(self, setup: Setup) -> _Legs:
        length = _leg_time(self.leg_time, setup)
        return self._legs(setup, length, by_distance=False, keep=self.keep_probability)
