"""What a rule is given at each application."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._contract.goals import Goals, Plans
from mo3core._contract.layouts import Layouts
from mo3core._contract.presence import Presence
from mo3core.geometry import FreeSpace, Space, random_point
from mo3core.geometry._free_space import MOST_DRAWS
from mo3core.kernels import Struct, normal_pair, uniform


class NodeLimits(Struct):
    """The keys of `[limits]`, each as an array over all nodes. What has no limit is infinite."""

    min_speed: Floats
    max_speed: Floats
    max_acceleration: Floats
    max_turn_rate: Floats
    max_pitch_rate: Floats
    max_climb_speed: Floats
    max_sink_speed: Floats


class LimitTables(Struct):
    """Each is (keys, N), in the order of NodeLimits. The last two are empty until limits change."""

    now: Floats  # what NodeLimits shows
    before: Floats
    after: Floats
    changed_at: int  # the step


class BouncesAsked(Struct):
    """What `steering.bounce` leaves for the engine to do at the end of the step."""

    any: Flags  # one entry: whether a rule has ever asked
    axis: Array  # over all nodes: 1 more than the axis to mirror, or 0
    rotation: Floats


class Step(Struct):
    """One application of a rule. Arrays are over all nodes.

    Only `new_speed`, `new_heading` and `new_elevation` may be written, and only at `nodes`.
    Fields not named here are private.

    Attributes:
        nodes: The moving nodes to act on, without those that are absent or carried. A kernel can
            only loop over it.
        time: At the start of this step, in s. It counts from the start of the warm-up.
        dt: The time step, in s.
        period: The time between two applications of the rule, in s.
        application: How often the rule has run before.
        key: For `uniform` and `normal_pair`. It is made from the seed, the rule and the
            application.
        space: The area, as a Space.
        limits: The keys of Limits, each as an array: `limits.max_speed[node]`.
        position: (N, 3), in m.
        speed: As the earlier rules of this step left it, in m/s.
        heading: Likewise, in rad.
        elevation: Likewise, in rad.
        new_speed: What the rule asks for, in m/s. It starts as a copy of `speed`.
        new_heading: Likewise, in rad.
        new_elevation: Likewise, in rad.
        previous_speed: With which the node arrived, before any rule of this step, in m/s.
        previous_heading: Likewise, in rad.
        previous_elevation: Likewise, in rad.
        mirror: (N, 3): -1 where the node has bounced an odd number of times on that axis, else 1.
        rotation: What `steering.bounce` at slanting walls has added to the heading, after those
            mirrors, in rad.
        goals: The Goals that nodes have, for a rule with `reads_goals`.
        present: Which nodes exist. An absent one stands where it last was.
        present_since: When each node last appeared, in s; 0 if it was there from the start.
        room: The largest distance that any rule has written into `Setup.room`, in m.
    """

    # The fields that the compiled step loop changes.
    _rewritten = ("nodes", "time", "period", "application", "key", "rule", "first_plan", "ran_at")

    nodes: range
    time: float
    dt: float
    period: float
    application: int
    key: int
    space: Space
    limits: NodeLimits
    position: Floats
    speed: Floats
    heading: Floats
    elevation: Floats
    new_speed: Floats
    new_heading: Floats
    new_elevation: Floats
    previous_speed: Floats
    previous_heading: Floats
    previous_elevation: Floats
    mirror: Array
    rotation: Floats
    goals: Goals
    present: Flags
    present_since: Floats
    room: Floats
    # Private, for `goals`, `presence` and `steering`.
    presence: Presence
    ran_at: float  # when the rule last did
    limit_tables: LimitTables
    leap: float  # m/s that a speed outside the limits may jump: all at first, none after a change
    has_climb_limits: bool  # or sink limits, for any node, now or earlier
    rule: int
    plans: Plans
    first_plan: int  # the row of node 0 for this rule
    bounces_asked: BouncesAsked


class ArrayStep(Step):
    """The Step that `apply` gets, with random draws for all of its nodes at once.

    Attributes:
        nodes: The ids of the moving nodes to act on.
        memory: What `prepare` returned.
    """

    nodes: Ints  # type: ignore[assignment]
    memory: Any

    def __init__(
        self, step: Step, nodes: Ints, memory: Any, _layouts: Layouts | None = None
    ) -> None:
        own = {"nodes": nodes, "memory": memory, "_draws": [0], "_layouts": _layouts or Layouts()}
        vars(self).update(vars(step), **own)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"step.{name} cannot be replaced. Write step.new_speed[step.nodes] = ..."
        )

    def uniform(self, low: Any = 0.0, high: Any = 1.0) -> Floats:
        """A new uniform draw for each of `nodes`.

        Args:
            low: The lowest value, in any unit: a number, or one for each of `nodes`.
            high: The upper end, in the same unit.
        """
        draws: Floats = low + (high - low) * uniform(self.key, self.nodes, self._next_draw(1))
        return draws

    def normal(self, mean: Any = 0.0, deviation: Any = 1.0) -> Floats:
        """A new normal draw for each of `nodes`.

        Args:
            mean: In any unit: a number, or one for each of `nodes`.
            deviation: The standard deviation, in the same unit.
        """
        draws: Floats = mean + deviation * normal_pair(self.key, self.nodes, self._next_draw(2))[0]
        return draws

    def random_points(self, free: FreeSpace, region: int = 0) -> tuple[Floats, Floats, Floats]:
        """For each of `nodes`, a new point that it can get to, as the x, y and z for `go_to`.

        Args:
            free: From `Setup.free_space`.
            region: As for `geometry.random_point`.
        """
        draw = self._next_draw(MOST_DRAWS)
        points = [random_point(free, region, self.key, node, draw) for node in self.nodes.tolist()]
        x, y, z = np.reshape(points, (-1, 3)).T
        return x, y, z

    def _next_draw(self, needed: int) -> int:
        used: list[int] = vars(self)["_draws"]
        used[0] += needed
        return used[0] - needed
