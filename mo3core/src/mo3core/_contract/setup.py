"""What a rule is given before the run."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints, read_only
from mo3core._basics.errors import InputError, warn
from mo3core._contract.destinations import Destinations
from mo3core._contract.extras import Extras
from mo3core._contract.ground import Ground
from mo3core._contract.node_arrays import NodeArrays
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.step import NodeLimits
from mo3core._contract.ties import Ties
from mo3core.geometry import Area, FreeSpace, Obstacle, ObstacleIndex

T = TypeVar("T")


def body_radii(shared: NodeArrays, sets: Sequence[NodeSet]) -> Floats:
    radii = np.repeat([each._radius for each in sets], [len(each.ids) for each in sets])
    return shared.get("body.radius", float, radii)


def may_enter(shared: NodeArrays) -> Flags:
    """The nodes that may start, appear and have goals inside obstacles."""
    return shared.get("obstacles.may_enter", bool, False)


def is_there(shared: NodeArrays) -> Flags:
    """The nodes that have arrived by a router's word, wherever they are."""
    return shared.get("goals.is_there", bool, False)


@attrs.frozen(kw_only=True, eq=False)
class Setup:
    """The run that a rule is being prepared for. Arrays are over all nodes.

    A rule may choose the start of its own nodes by writing into `position`, `speed`, `heading`
    and `elevation`. The engine keeps those values only where `drawn` is true.

    Attributes:
        area: The Area.
        obstacles: Every Obstacle. If the rule's nodes share a `region`, the last is its outside.
        node_sets: Every NodeSet.
        limits: The keys of Limits, each as an array.
        duration: Of the run with its warm-up, in s.
        dt: The time step, in s.
        period: The time between two applications of the rule, in s.
        time: In s. It is 0, or later if an event or `Simulation.update` prepares the rule.
        nodes: The ids of the rule's nodes, static ones too.
        static: Which nodes never move. An individual or obstacle rule is prepared once for each
            `region`, `altitude` and `hotspots` among its nodes, and an obstacle rule also for each
            radius of body. The others then count as static.
        bounded: The nodes on which a bounds rule acts.
        later_stages: The stages of the rules after this one that act on any of its nodes.
        mirror: As in Step; all 1 at the start.
        key: For `uniform` and `normal_pair`. No application of the rule has the same.
        position: (N, 3), in m.
        speed: In m/s.
        heading: In rad.
        elevation: In rad.
        drawn: For each of those four names, the nodes whose start the scenario leaves open.
        channels: The arrays of the rule's channels. Keep them, and write into them as the rule
            runs.
        ties: A rule that forms groups appends its Ties here, for the statistics and the viewer.
        destinations: A rule that sends nodes to given points appends its Destinations here. Those
            of earlier rules are in it.
        bounded_after: The nodes on which a bounds rule acts after this rule, in every step.
        earlier_memory: If the rule is prepared again during a run, its memory so far. Otherwise
            None.
        by_event: Whether an event is the cause. An InputError then ends the run, whereas it
            only refuses a `Simulation.update`.
        may_rest: The nodes that need not be steered while they are on course, which changes the
            last digits of their paths. A rule that states goals may clear entries.
        warmup: The rule's time at which the trace begins, in s. Add it to times that users write.
        level: The nodes that keep their `altitude`.
        extras: The Extras of the run.
        present: As in Step; all True at the start.
        room: A rule that keeps nodes apart writes that distance here, in m. No node appears nearer.
    """

    area: Area
    obstacles: tuple[Obstacle, ...]
    node_sets: tuple[NodeSet, ...]
    limits: NodeLimits
    duration: float
    dt: float
    period: float
    time: float
    nodes: Ints
    static: Flags
    bounded: Flags
    later_stages: tuple[str, ...]
    mirror: Array
    key: int
    position: Floats
    speed: Floats
    heading: Floats
    elevation: Floats
    drawn: Mapping[str, Flags]
    channels: Mapping[str, Array]
    ties: list[Ties] = attrs.Factory(list)
    destinations: list[Destinations] = attrs.Factory(list)
    bounded_after: Flags = attrs.Factory(lambda self: self.bounded, takes_self=True)
    earlier_memory: Any = None
    may_rest: Flags = attrs.Factory(lambda self: np.zeros(self.count, bool), takes_self=True)
    warmup: float = 0.0
    level: Flags = attrs.Factory(lambda self: np.zeros(self.count, bool), takes_self=True)
    extras: Extras = attrs.Factory(Extras)
    by_event: bool = False
    present: Flags = attrs.Factory(lambda self: np.ones(self.count, bool), takes_self=True)
    room: Floats = attrs.Factory(lambda self: np.zeros(self.count), takes_self=True)
    _has_same_keys: bool = False  # It is prepared again for what has changed around it.
    _called: list[Ints] = attrs.field(factory=list, init=False)
    _ground: Ground = attrs.Factory(lambda self: Ground(self.area, self.obstacles), takes_self=True)
    _node_arrays: NodeArrays = attrs.Factory(lambda self: NodeArrays(self.count), takes_self=True)

    @property
    def count(self) -> int:
        """The number of nodes in the scenario."""
        return len(self.speed)

    @property
    def radius(self) -> Floats:
        """Of the disc that holds each node's body at any heading, in m; 0 for a point.

        A rule that itself keeps long bodies in their lanes sets their entries to 0.
        """
        return body_radii(self._node_arrays, self.node_sets)

    def may_circle(self, stops: bool = True) -> Flags:
        """The bounded nodes that may miss a goal and circle: they climb, or cannot stand still.

        The last digit may decide which way round they go. Clear their `may_rest`, if a seed is to
        give one trace whether nodes rest or not.

        Args:
            stops: Whether the rule's goals are places to stop at.
        """
        climbs = ~self.level & (self.area.dimensions == 3)
        return self.bounded & ~self.static & (climbs | (stops & (self.limits.min_speed > 0)))

    def node_array(self, name: str, dtype: Any = float, fill: Any = 0) -> Array:
        """An array over all nodes that every rule of this run gets when it asks for this name.

        Keep it in the rule's memory, and write only the entries of `step.nodes`. Its values last
        from step to step, and through events and updates. The trace does not record it.

        Args:
            name: Begin it with your package or its subject, as in "battery.charge".
            dtype: Such as `bool`, `int` or `float`. `(float, 3)` gives three for each node. All
                who share the array must agree on it. Kernels cannot take an array of `object`.
            fill: The value with which it starts. Only the first call for a name sets it.
        """
        return self._node_arrays.get(name, dtype, fill)

    def control_presence(self, absent: Any = ()) -> None:
        """Say that the rule makes nodes come and go, with `mo3core.presence`.

        Its `apply` is then called even if none of its nodes is present.

        Args:
            absent: The ids of nodes that are absent at the start, and that appear only when a rule
                says so, not with their set. In mid-run, none is taken away by this.
        """
        self._called.append(np.asarray(absent, np.int64).ravel())

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something costly, such as a roadmap, made once for all rules and runs of this scenario.

        It must depend on no seed, and nothing may write into it.

        Args:
            key: What it is, with all that it depends on besides the area and the obstacles.
            make: Makes it, if that is still to do.
        """
        return self._ground.shared(key, make)

    def obstacle_index(self, reach: float) -> ObstacleIndex:
        """The shared ObstacleIndex of the scenario.

        Args:
            reach: Its search radius, in m.
        """
        return self._ground.obstacle_index(reach)

    def free_space(self) -> FreeSpace:
        """The shared FreeSpace of the scenario, for drawing places that nodes can get to."""
        return self._ground.free_space()

    def speed_range(self, speed: float | Sequence[float] | None) -> tuple[Floats, Floats]:
        """The lowest and the highest speed that a rule should draw for each node, in m/s.

        Where a bounds rule acts, the range is cut to the limits, with a warning.

        Args:
            speed: The rule's key `speed`, in m/s: one value, or the two ends of a range. None
                gives the limits.
        """
        least, most = self.limits.min_speed, self.limits.max_speed
        if speed is None:
            return least, most
        ends = np.broadcast_to(np.asarray(speed, np.float64), 2)
        if ends[0] > ends[1]:
            raise InputError("the first value is above the second. Swap them.", key="speed")
        low, high = (np.where(self.bounded, np.clip(end, least, most), end) for end in ends)
        cut = self.nodes[(((low != ends[0]) | (high != ends[1])) & ~self.static)[self.nodes]]
        if len(cut) and not self._has_same_keys:
            node = cut[0]
            warn(
                f"a rule's speed is {ends[0]:g} to {ends[1]:g} m/s, but the limits of node {node} "
                f"keep it to {low[node]:g} to {high[node]:g}. Change min_speed or max_speed."
            )
        return read_only(low), read_only(high)

    def groups(self, group_size: int | Sequence[int] | None) -> Ints:
        """Where each group begins in `nodes`, and where the last ends.

        Args:
            group_size: One size, which may leave a smaller last group. Or several, which must add
                up to the rule's nodes. None makes one group.
        """
        count = len(self.nodes)
        if group_size is None or isinstance(group_size, int):
            return np.append(np.arange(0, count, group_size or count), count)
        if sum(group_size) != count:
            message = f"the sizes add up to {sum(group_size)}. Make them add up to {count} nodes."
            raise InputError(message, key="group_size")
        return np.cumsum([0, *group_size])
