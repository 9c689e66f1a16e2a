"""What a rule is given: a Setup before the run, and a Step at each application."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._basics.errors import InputError
from mo3core._plugins.nodes import NodeSet
from mo3core._plugins.ties import Ties
from mo3core.geometry import Area, Obstacle, Space
from mo3core.kernels import Struct, normal_pair, uniform


class NodeLimits(Struct):
    """The keys of `[limits]`, each as an array over all nodes."""

    min_speed: Floats
    max_speed: Floats
    max_acceleration: Floats
    max_turn_rate: Floats
    max_pitch_rate: Floats


@attrs.frozen(kw_only=True, eq=False)
class Setup:
    """The run that a rule is being prepared for. Arrays are over all nodes.

    A rule may choose the start of its own nodes by writing into `position`, `speed`, `heading`
    and `elevation`. The engine keeps those values only where `drawn` is true.
    """

    area: Area
    obstacles: tuple[Obstacle, ...]
    node_sets: tuple[NodeSet, ...]
    limits: NodeLimits
    duration: float
    dt: float
    period: float
    time: float
    """0, or later if `Simulation.update` prepares the rule again."""
    nodes: Ints
    """The ids of the rule's nodes, static ones too."""
    static: Flags
    bounded: Flags
    """The nodes on which a bounds rule acts."""
    later_stages: tuple[str, ...]
    """The stages of the rules after this one that act on any of its nodes."""
    mirror: Array
    """As in Step; all 1 at the start."""
    key: int
    """For `uniform` and `normal_pair`; no application of the rule has the same."""
    position: Floats
    speed: Floats
    heading: Floats
    elevation: Floats
    drawn: Mapping[str, Flags]
    """For each of those four names, the nodes whose start the scenario leaves open."""
    channels: Mapping[str, Array]
    """The arrays of the rule's channels. Keep them, and write into them as the rule runs."""
    ties: list[Ties] = attrs.Factory(list)
    """Append who belongs with whom, and statistics and the viewer know the groups."""

    @property
    def count(self) -> int:
        """The number of nodes in the scenario."""
        return len(self.speed)

    def groups(self, group_size: int | Sequence[int] | None) -> Ints:
        """Where each group begins in `nodes`, and where the last ends, for a `group_size` key.

        One size may leave a smaller last group. Several must add up. None is one group.
        """
        count = len(self.nodes)
        if group_size is None or isinstance(group_size, int):
            return np.append(np.arange(0, count, group_size or count), count)
        if sum(group_size) != count:
            message = f"the sizes add up to {sum(group_size)}. Make them add up to {count} nodes."
            raise InputError(message, key="group_size")
        return np.cumsum([0, *group_size])


class Step(Struct):
    """One application of a rule. Arrays are over all nodes; only `new_...` can be written."""

    _rewritten = ("nodes", "time", "period", "application", "key")  # by the step loop

    nodes: Any
    """The moving nodes to act on: an array of ids in `apply`; in a kernel, only to loop over."""
    time: float
    dt: float
    period: float
    application: int
    """How often the rule has run before."""
    key: int
    """For `uniform` and `normal_pair`; made from the seed, the rule and the application."""
    space: Space
    limits: NodeLimits
    position: Floats
    """(N, 3)"""
    speed: Floats
    """With `heading` and `elevation`, the vector as the earlier rules of this step left it."""
    heading: Floats
    elevation: Floats
    new_speed: Floats
    """With its kin, what the rule asks for. It starts as a copy of the above."""
    new_heading: Floats
    new_elevation: Floats
    previous_speed: Floats
    """With its kin, the vector with which the node arrived, before any rule of this step."""
    previous_heading: Floats
    previous_elevation: Floats
    mirror: Array
    """(N, 3): -1 where the node has bounced an odd number of times on that axis, else 1."""


class ArrayStep(Step):
    """The Step that `apply` gets, with random draws for all of its nodes at once."""

    memory: Any
    """What `prepare` returned."""

    def __init__(self, step: Step, nodes: Ints, memory: Any) -> None:
        vars(self).update(vars(step), nodes=nodes, memory=memory, _draws=[0])

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"step.{name} cannot be replaced. Write step.new_speed[step.nodes] = ..."
        )

    def uniform(self, low: Any = 0.0, high: Any = 1.0) -> Floats:
        """A new uniform draw for each of `nodes`."""
        draws: Floats = low + (high - low) * uniform(self.key, self.nodes, self._next_draw(1))
        return draws

    def normal(self, mean: Any = 0.0, deviation: Any = 1.0) -> Floats:
        """A new normal draw for each of `nodes`."""
        draws: Floats = mean + deviation * normal_pair(self.key, self.nodes, self._next_draw(2))[0]
        return draws

    def _next_draw(self, needed: int) -> int:
        used: list[int] = vars(self)["_draws"]
        used[0] += needed
        return used[0] - needed
