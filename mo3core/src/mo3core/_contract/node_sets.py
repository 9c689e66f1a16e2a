"""Node sets and their limits, as rules see them."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._basics.errors import InputError
from mo3core._basics.parameters import parameter
from mo3core.geometry import Obstacle

Span = tuple[float, float]


@attrs.frozen(kw_only=True)
class Hotspot:
    center: tuple[float, float] = parameter(doc="Its middle, as [x, y].", unit="m")
    spread: float = parameter(doc="The standard deviation along x and y.", unit="m", at_least=0)
    weight: float = parameter(1.0, "How often it is picked, beside the others.", above=0)


@attrs.frozen(kw_only=True)
class Limits:
    """The `[limits]` table: what a node can physically do."""

    min_speed: float = parameter(0.0, "Lowest speed.", unit="m/s", symbol="v_min", at_least=0)
    max_speed: float = parameter(5.0, "Highest speed.", unit="m/s", symbol="v_max", at_least=0)
    max_acceleration: float = parameter(
        5.0, "Fastest change of speed.", unit="m/s²", symbol="a_max", at_least=0
    )
    max_turn_rate: float = parameter(
        math.pi / 2, "Fastest change of heading.", unit="rad/s", symbol="γ_max", at_least=0
    )
    max_pitch_rate: float = parameter(
        math.pi / 2, "Fastest change of elevation.", unit="rad/s", symbol="δ_max", at_least=0
    )
    max_climb_speed: float | None = parameter(
        None, "Fastest rise. Default: no limit.", unit="m/s", at_least=0
    )
    max_sink_speed: float | None = parameter(
        None, "Fastest descent. Default: no limit.", unit="m/s", at_least=0
    )

    def __attrs_post_init__(self) -> None:
        if self.min_speed > self.max_speed:
            message = f"{self.min_speed:g} is above max_speed, {self.max_speed:g}. Lower it."
            raise InputError(message, key="min_speed")

    @property
    def _values(self) -> tuple[float, ...]:
        return tuple(math.inf if x is None else x for x in attrs.astuple(self))


@attrs.frozen(kw_only=True)
class NodeSet:
    """A `[[nodes]]` table: nodes with consecutive ids and the same limits.

    Attributes:
        name: What rules and outputs call the set, or None.
        ids: The range of its nodes' ids.
        static: Whether they never move.
        limits: Its Limits.
        region: The Obstacle within whose outline it stays, or None.
        altitude: The lowest and the highest z at which its nodes move level, in m, or None.
        hotspots: The places that it favours, each with a `center`, a `spread` and a `weight`.
        present: The (from, until) of each time in which it exists, in s. None if it always does.
        size: Of each node's body, in m: a disc's diameter, or a box's (length, width, height).
            None for points.
    """

    name: str | None
    ids: range
    static: bool
    limits: Limits
    region: Obstacle | None = attrs.field(default=None, hash=False)
    altitude: Span | None = None
    hotspots: tuple[Hotspot, ...] = attrs.field(default=(), hash=False)
    present: tuple[Span, ...] | None = None
    size: float | tuple[float, float, float] | None = None

    @property
    def _radius(self) -> float:
        return (math.hypot(*self.size[:2]) if isinstance(self.size, tuple) else self.size or 0) / 2

    @property
    def _zone(self) -> dict[str, Any]:
        keys = {"region": self.region, "altitude": self.altitude, "hotspots": self.hotspots}
        return {name: value for name, value in keys.items() if value}


def limit_table(node_sets: Sequence[NodeSet]) -> Floats:
    """(keys, N)."""
    values = np.array([each.limits._values for each in node_sets], np.float64)
    return np.ascontiguousarray(np.repeat(values.T, [len(x.ids) for x in node_sets], axis=1))
