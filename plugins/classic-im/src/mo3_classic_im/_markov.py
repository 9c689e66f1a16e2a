"""The probabilistic random walk (Camp, Boleng and Davies, 2002)."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from mo3core import IndividualRule, Setup, Step, parameter
from mo3core.geometry import ObstacleIndex, first_hit
from mo3core.goals import start_leg
from mo3core.kernels import Flags, Struct, Triple, clamp, helper, to_polar, uniform
from mo3core.presence import is_new

_INSET = 1e-7  # m; keeps a node that stops at the edge from bouncing by rounding
_SHORT_OF_A_WALL = 0.01  # m
_GAP = 0.05  # m, that a shortened leg leaves


class _Chains(Struct):
    leg_time: float
    axis_speed: float
    keep: float
    obstacles: ObstacleIndex
    has_obstacles: bool
    level: Flags
    state: NDArray[np.int8]  # (N, 3): -1, 0 or 1


@attrs.frozen
class MarkovWalk(IndividualRule):
    """Goes forwards, backwards or not at all along each axis, by a Markov chain for each.

    After a leg, an axis at rest starts either way alike. A moving one goes on, or comes to rest.
    The edge and obstacles hold a node back, and it slides along them.
    """

    name = "markov-walk-im"
    dt_independent = True
    yields_name = True
    states_goals = True
    runs_in_threads = True
    lasting = ("state",)

    leg_time: float = parameter(1.0, "How long a leg lasts.", unit="s", symbol="T", above=0)
    axis_speed: float = parameter(1.0, "The speed along a moving axis.", unit="m/s", at_least=0)
    keep_probability: float = parameter(
        0.7, "The chance that a moving axis goes on.", at_least=0, at_most=1
    )

    def prepare(self, setup: Setup) -> _Chains:
        setup.speed[:] = setup.limits.min_speed * setup.bounded
        return _Chains(
            leg_time=self.leg_time,
            axis_speed=self.axis_speed,
            keep=self.keep_probability,
            obstacles=setup.obstacle_index(_SHORT_OF_A_WALL),
            has_obstacles=bool(setup.obstacles),
            level=setup.level,
            state=np.zeros((setup.count, 3), np.int8),
        )

    @staticmethod
    def kernel(step: Step, chains: _Chains) -> None:
        for node in step.nodes:
            if is_new(step, node):
                chains.state[node, 0] = chains.state[node, 1] = chains.state[node, 2] = 0
            x, y = _velocity(step, chains, node, 0), _velocity(step, chains, node, 1)
            climbs = step.space.dimensions == 3 and not chains.level[node]
            z = _velocity(step, chains, node, 2) if climbs else 0.0
            if chains.has_obstacles and _is_blocked(step, chains, node, x, y, z):
                x, y, z = _held_back(step, chains, node, (x, y, z))
            speed, heading, elevation = to_polar(x, y, z)
            heading = heading if x != 0 or y != 0 else step.heading[node]
            start_leg(step, node, (speed, heading, elevation), chains.leg_time)


@helper
def _velocity(step: Step, chains: _Chains, node: int, axis: int) -> float:
    """Move this axis's chain on."""
    state, share = chains.state[node, axis], uniform(step.key, node, axis)
    if state == 0:
        chains.state[node, axis] = 1 if share < 0.5 else -1
    elif share >= chains.keep:
        chains.state[node, axis] = 0
    velocity, space = float(chains.state[node, axis]) * chains.axis_speed, step.space
    if space.reflects:
        place = step.position[node, axis]
        behind, ahead = place - space.low[axis], space.high[axis] - place
        behind = behind - _INSET if behind > 2 * _INSET else 0.0
        ahead = ahead - _INSET if ahead > 2 * _INSET else 0.0
        velocity = clamp(velocity, -behind / chains.leg_time, ahead / chains.leg_time)
    return float(velocity)


@helper
def _held_back(step: Step, chains: _Chains, node: int, velocity: Triple) -> Triple:
    """The axes that are free for the whole leg. If none is, it goes as far as it can."""
    x, y, z = velocity
    x = 0.0 if _is_blocked(step, chains, node, x, 0.0, 0.0) else x
    y = 0.0 if _is_blocked(step, chains, node, x, y, 0.0) else y
    z = 0.0 if _is_blocked(step, chains, node, x, y, z) else z
    if x != 0 or y != 0 or z != 0:
        return x, y, z
    (x, y, z), place, time = velocity, step.position[node], max(chains.leg_time, step.period)
    start, way = (place[0], place[1], place[2]), (x * time, y * time, z * time)
    if first_hit(chains.obstacles, start, (0.0, 0.0, 0.0), 0.0)[1] >= 0:
        return velocity  # Other rules have taken it into an obstacle.
    gap = _GAP / max(math.sqrt(x * x + y * y + z * z) * time, _GAP)
    share = max(first_hit(chains.obstacles, start, way, 0.0)[0] - gap, 0.0)
    return share * x, share * y, share * z


@helper
def _is_blocked(step: Step, chains: _Chains, node: int, x: float, y: float, z: float) -> bool:
    place, time = step.position[node], max(chains.leg_time, step.period)
    start, way = (place[0], place[1], place[2]), (x * time, y * time, z * time)
    return bool(first_hit(chains.obstacles, start, way, _SHORT_OF_A_WALL)[0] < 1)
