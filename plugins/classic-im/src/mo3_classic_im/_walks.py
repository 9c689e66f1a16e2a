"""Models that draw a new vector for each leg: Random Walk, Ko and Vaidya's, and Inertia."""

import math

import attrs
import numpy as np

from mo3_classic_im._speeds import DrawsSpeeds
from mo3core import InputError, Setup, Step, parameter
from mo3core.goals import STARTED, extend_leg, outcome, start_leg
from mo3core.kernels import Floats, Struct, random_direction, uniform
from mo3core.presence import is_new

_USUAL_LEG_TIME = 5.0
_LEG_TIME = "How long a leg lasts. Default: the rule's period if that is above dt, or else 5 s."


class _Legs(Struct):
    length: float  # in seconds or metres
    by_distance: bool
    exponential: bool
    keep: float
    lowest_speed: Floats
    highest_speed: Floats
    first_length: Floats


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
            first_length=np.full(setup.count, length) * scale,
        )

    @staticmethod
    def kernel(step: Step, legs: _Legs) -> None:
        for node in step.nodes:
            # A node that stands still would never get to the end of a distance.
            can_begin = step.speed[node] > 0 or not (legs.by_distance or is_new(step, node))
            if outcome(step, node) == STARTED and can_begin:
                extend_leg(step, node, legs.first_length[node], legs.by_distance)
                continue
            scale = -math.log1p(-uniform(step.key, node, 0)) if legs.exponential else 1.0
            if uniform(step.key, node, 1) < legs.keep:
                extend_leg(step, node, legs.length * scale, legs.by_distance)
                continue
            low, high = legs.lowest_speed[node], legs.highest_speed[node]
            speed = low + (high - low) * uniform(step.key, node, 2)
            heading, elevation = random_direction(step.key, node, 3, step.space.dimensions)
            vector = speed, heading, elevation
            start_leg(step, node, vector, legs.length * scale, legs.by_distance, mirrored=True)


@attrs.frozen
class RandomWalk(_Walk):
    """Draws a new speed and direction after a fixed time or distance.

    The speed is uniform within its range, and all directions are alike.
    """

    name = "random-walk-im"
    runs_in_threads = True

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
    runs_in_threads = True

    mean_distance: float = parameter(
        20.0, "The mean length of a leg.", unit="m", symbol="d", above=0
    )

    def prepare(self, setup: Setup) -> _Legs:
        return self._legs(setup, self.mean_distance, by_distance=True, exponential=True)


@attrs.frozen
class Inertia(_Walk):
    """After each leg, keeps the vector with some probability, and otherwise draws a new one."""

    name = "inertia-im"
    runs_in_threads = True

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
