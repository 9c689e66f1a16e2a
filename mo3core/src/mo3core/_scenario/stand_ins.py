"""The rules that the test kit puts beside the one under test.

No plugin provides them, and no list shows them. Any scenario may name them, so that the kit's
reports can be run.
"""

import math
from typing import Any

import numpy as np

from mo3core._contract.rule import BoundsRule, IndividualRule, Rule
from mo3core._contract.setup import Setup
from mo3core._contract.step import ArrayStep
from mo3core.goals import go_to
from mo3core.kernels import wrap_angle
from mo3core.presence import appear, vanish

_CHANCE = 0.2  # in each step, for a node to come or to go


class Erratic(IndividualRule):
    """Asks for any vector at all."""

    name = "kit-erratic"

    def apply(self, step: ArrayStep) -> None:
        step.new_speed[step.nodes] = step.uniform(0, 30)
        step.new_heading[step.nodes] = step.uniform(-math.pi, math.pi)
        step.new_elevation[step.nodes] = step.uniform(-math.pi / 2, math.pi / 2)


class Errands(IndividualRule):
    """Sends nodes to any point of the area, for rules that read goals."""

    name = "kit-errands"
    states_goals = True

    def apply(self, step: ArrayStep) -> None:
        point = tuple(map(step.uniform, step.space.low, step.space.high))
        go_to(step, step.nodes, point, step.limits.max_speed[step.nodes])


class PlainBounds(BoundsRule):
    """Stands in for a bounds plugin, which need not be installed."""

    name = "kit-bounds"

    def apply(self, step: ArrayStep) -> None:
        def cut(change: Any, rate: Any) -> Any:
            return np.clip(change, -rate * step.dt, rate * step.dt)

        limits, nodes = step.limits, step.nodes
        speed = step.previous_speed + cut(step.speed - step.previous_speed, limits.max_acceleration)
        turn = cut(wrap_angle(step.heading - step.previous_heading), limits.max_turn_rate)
        speed, elevation = np.clip(speed, limits.min_speed, limits.max_speed), step.elevation
        if step.has_climb_limits:  # It keeps its speed, if it can level out fast enough.
            fastest = np.maximum(np.maximum(speed, step.previous_speed), 1e-12)
            ends = np.minimum([limits.max_sink_speed, limits.max_climb_speed] / fastest, 1)
            elevation = np.clip(elevation, -np.arcsin(ends[0]), np.arcsin(ends[1]))
        pitch = cut(elevation - step.previous_elevation, limits.max_pitch_rate)
        if step.has_climb_limits:
            slope = np.sin(step.previous_elevation + pitch)
            most = np.where(slope > 0, limits.max_climb_speed, limits.max_sink_speed)
            speed = np.minimum(speed, most / np.maximum(np.abs(slope), 1e-12))
        step.new_speed[nodes] = speed[nodes]
        step.new_heading[nodes] = (step.previous_heading + turn)[nodes]
        step.new_elevation[nodes] = (step.previous_elevation + pitch)[nodes]


class Gentle(IndividualRule):
    """Asks for changes well within the limits."""

    name = "kit-gentle"

    def apply(self, step: ArrayStep) -> None:
        nodes, limits, share = step.nodes, step.limits, 0.9 * step.dt
        speed = step.speed[nodes] + step.uniform(-share, share) * limits.max_acceleration[nodes]
        step.new_speed[nodes] = np.clip(speed, limits.min_speed[nodes], limits.max_speed[nodes])
        step.new_heading[nodes] += step.uniform(-share, share) * limits.max_turn_rate[nodes]
        step.new_elevation[nodes] += step.uniform(-share, share) * limits.max_pitch_rate[nodes]


class Flicker(IndividualRule):
    """Takes nodes away at random, and brings each back as it started. Some start absent."""

    name = "kit-flicker"

    def prepare(self, setup: Setup) -> Any:
        nodes = setup.nodes
        setup.control_presence(nodes[::3])
        vector = setup.speed[nodes], setup.heading[nodes], setup.elevation[nodes]
        return nodes, setup.position[nodes].T, np.array(vector)

    def apply(self, step: ArrayStep) -> None:
        nodes, point, vector = step.memory
        switches = ArrayStep(step, nodes, None).uniform() < _CHANCE
        comes = switches & ~step.present[nodes]
        vanish(step, nodes[switches & ~comes])
        appear(step, nodes[comes], tuple(point[:, comes]), tuple(vector[:, comes]))


STAND_INS: dict[str, type[Rule]] = {
    cls.name: cls for cls in (Erratic, Errands, Flicker, Gentle, PlainBounds)
}
