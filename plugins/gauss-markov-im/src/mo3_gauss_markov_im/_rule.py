"""The Gauss-Markov model (Liang and Haas, 2003), exact for any period."""

import math

import attrs
import numpy as np

from mo3core import IndividualRule, Setup, Step, parameter
from mo3core.kernels import (
    Floats,
    Struct,
    angle_of,
    cos_sin,
    helper,
    normal_pair,
    to_polar,
    to_velocity,
)


class _Memory(Struct):
    kept: float  # the share of its deviation from the mean that a velocity keeps over a period
    pull: Floats  # (3, N): (1 - kept) times the mean
    may_rotate: bool
    rotation: Floats  # that `pull` has followed so far; NaN at first
    noise: Floats
    vertical_noise: Floats


@attrs.frozen
class GaussMarkov(IndividualRule):
    """Lets each component of the velocity wander about a mean, as a Gaussian process.

    The autocorrelation of a component is deviation² exp(-decay_rate |lag|) + mean².
    Start vectors that the scenario leaves open are drawn from the stationary distribution.
    A bounce mirrors the mean. The model itself keeps no limit: follow it with a bounds rule.
    """

    name = "gauss-markov-im"
    dt_independent = True
    runs_in_threads = True

    speed: float | tuple[float, float] | None = parameter(
        None,
        "[lowest, highest], which sets the defaults below and is no bound. Default: the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )
    decay_rate: float = parameter(
        0.2,
        "How fast the velocity forgets; 0 never changes it.",
        unit="1/s",
        symbol="β",
        at_least=0,
    )
    deviation: float | None = parameter(
        None,
        "Standard deviation of each component. Default: a quarter of the range of speed.",
        unit="m/s",
        symbol="σ",
        at_least=0,
    )
    vertical_deviation: float | None = parameter(
        None, "The same for z. Default: deviation.", unit="m/s", symbol="σ_z", at_least=0
    )
    mean_speed: float | None = parameter(
        None,
        "Length of the mean velocity. Default: the middle of the range of speed.",
        unit="m/s",
        symbol="|μ|",
        at_least=0,
    )
    mean_heading: float | None = parameter(
        None, "Heading of the mean velocity. Default: each node's own start heading.", unit="rad"
    )
    mean_elevation: float = parameter(
        0.0,
        "Elevation of the mean velocity, in 3D.",
        unit="rad",
        at_least=-math.pi / 2,
        at_most=math.pi / 2,
    )

    def prepare(self, setup: Setup) -> _Memory:
        def given_or(value: float | None, default: Floats) -> Floats:
            return default if value is None else np.full(setup.count, value)

        low, high = setup.speed_range(self.speed)
        in_space = ~setup.level & (setup.area.dimensions == 3)
        deviation = given_or(self.deviation, (high - low) / 4)
        vertical = given_or(self.vertical_deviation, deviation) * in_space
        mean = np.array(
            to_velocity(
                given_or(self.mean_speed, (low + high) / 2),
                given_or(self.mean_heading, setup.heading),
                self.mean_elevation * in_space,
            )
        )
        ids = np.arange(setup.count)
        noise = np.array([*normal_pair(setup.key, ids, 0), normal_pair(setup.key, ids, 2)[0]])
        start = mean + noise * [deviation, deviation, vertical]
        setup.speed[:], setup.heading[:], setup.elevation[:] = to_polar(*start)

        kept = math.exp(-self.decay_rate * setup.period)
        fresh = math.sqrt(-math.expm1(-2 * self.decay_rate * setup.period))
        return _Memory(
            kept=kept,
            pull=(1 - kept) * mean * setup.mirror.T,
            may_rotate=bool(setup.obstacles) and "obstacle" in setup.later_stages,
            rotation=np.full(setup.count, np.nan),
            noise=fresh * deviation,
            vertical_noise=fresh * vertical,
        )

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        kept, pull, mirror = memory.kept, memory.pull, step.mirror
        if memory.may_rotate:
            for node in step.nodes:
                _follow_rotation(step, memory, node)
        if step.space.dimensions == 2:
            for node in step.nodes:
                x, y = cos_sin(step.heading[node])
                east, north = normal_pair(step.key, node, 0)
                speed, noise = kept * step.speed[node], memory.noise[node]
                x = speed * x + pull[0, node] * mirror[node, 0] + noise * east
                y = speed * y + pull[1, node] * mirror[node, 1] + noise * north
                step.new_speed[node] = math.sqrt(x * x + y * y)
                step.new_heading[node] = angle_of(x, y)
            return
        for node in step.nodes:
            x, y, z = to_velocity(kept * step.speed[node], step.heading[node], step.elevation[node])
            east, north = normal_pair(step.key, node, 0)
            up, _ = normal_pair(step.key, node, 2)
            x += pull[0, node] * mirror[node, 0] + memory.noise[node] * east
            y += pull[1, node] * mirror[node, 1] + memory.noise[node] * north
            z += pull[2, node] * mirror[node, 2] + memory.vertical_noise[node] * up
            step.new_speed[node], step.new_heading[node], step.new_elevation[node] = to_polar(
                x, y, z
            )


@helper
def _follow_rotation(step: Step, memory: _Memory, node: int) -> None:
    """A bounce off a slanting wall also turns the mean. `pull` is as before any mirror."""
    rotation = step.rotation[node] * step.mirror[node, 0] * step.mirror[node, 1]
    if abs(rotation - memory.rotation[node]) > 0:
        cosine, sine = cos_sin(rotation - memory.rotation[node])
        x, y = memory.pull[0, node], memory.pull[1, node]
        memory.pull[0, node], memory.pull[1, node] = cosine * x - sine * y, sine * x + cosine * y
    memory.rotation[node] = rotation
