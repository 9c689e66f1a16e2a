"""Correlated mobility: a node that has lost too many of its mates heads for them."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from mo3_binding_cm._layout import Layout, Phase, Timeline, scheduled
from mo3core import CorrelatedRule, InputError, Setup, Step, Ties, parameter
from mo3core.geometry import offset
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, to_polar

_LAYOUT_KEYS = tuple(attrs.fields_dict(Layout))


class _Memory(Struct):
    times: Floats
    repeat: float
    table_from: Ints  # beside `times`: the row of `first` and `stop` that then holds
    first: Ints
    stop: Ints
    mates: Ints
    reach: Floats  # beside `mates`: the squared distance up to which they are connected
    min_grouping: float
    to_centroid: bool
    forced: Flags


@attrs.frozen(slots=False)
class Binding(CorrelatedRule, Layout):
    """Sends a node to its mates at full speed while too few of them are near.

    Such a node is Forced, and the trace records it in `forced`. Give the bindings by one of:
    group_size and pattern, matrix, edges, file, or a schedule of these.
    """

    name = "binding-cm"
    channels: ClassVar = {"forced": bool}

    distance: float = parameter(
        30.0, "A mate within this distance is connected.", unit="m", symbol="D_c", at_least=0
    )
    min_grouping: float = parameter(
        1.0, "The share of mates that must be connected.", symbol="ρ_min", at_least=0, at_most=1
    )
    target: Literal["nearest", "centroid"] = parameter(
        "nearest", 'Head for the "nearest" mate that is not connected, or the mates\' "centroid".'
    )
    schedule: tuple[Phase, ...] | None = parameter(
        None, "Tables with a time `at` and the keys that give bindings. None hold before the first."
    )
    repeat: float | None = parameter(
        None, "A schedule, or a file's, begins again this often.", unit="s", above=0
    )
    moving_time: float = parameter(100.0, "How long nomads follow their leader.", unit="s", above=0)
    roaming_time: float = parameter(100.0, "How long they then roam freely.", unit="s", above=0)

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """New bindings replace the old ones, in whichever way those were given."""
        if changes.keys() & {*_LAYOUT_KEYS, "schedule"} - {"setup"}:
            keys = {k: x for k, x in keys.items() if k not in (*_LAYOUT_KEYS, "schedule", "repeat")}
        return {**keys, **changes}

    def prepare(self, setup: Setup) -> _Memory:
        timeline, repeat = self._in_time(setup)
        rows = {bindings: row for row, bindings in enumerate(dict.fromkeys(x for _, x in timeline))}
        shifts = np.cumsum([0, *(len(bindings.mates) for bindings in rows)])[:-1, None]
        distances = np.concatenate([bindings.distances for bindings in rows])
        memory = _Memory(
            times=np.array([time for time, _ in timeline], np.float64),
            repeat=repeat,
            table_from=np.array([rows[bindings] for _, bindings in timeline]),
            first=np.array([bindings.first for bindings in rows]) + shifts,
            stop=np.array([bindings.stop for bindings in rows]) + shifts,
            mates=np.concatenate([bindings.mates for bindings in rows]),
            reach=np.where(np.isnan(distances), self.distance, distances) ** 2,
            min_grouping=self.min_grouping,
            to_centroid=self.target == "centroid",
            forced=setup.channels["forced"],
        )
        runs = {"first": memory.first, "stop": memory.stop, "mates": memory.mates}
        setup.ties.append(Ties(**runs, times=memory.times, tables=memory.table_from, repeat=repeat))
        return memory

    def _in_time(self, setup: Setup) -> tuple[Timeline, float]:
        if self.schedule is not None:
            for key in (key for key in _LAYOUT_KEYS if getattr(self, key) is not None):
                raise InputError("the schedule gives the bindings. Move this into it.", key=key)
            timeline = scheduled(self.schedule, setup)
        elif self.pattern == "nomadic":
            if self.repeat is not None:
                raise InputError("nomads repeat by themselves. Remove this.", key="repeat")
            moving = attrs.evolve(self, pattern="leader").timeline(setup)
            ((_, roaming),) = Layout(pattern="none").timeline(setup)
            return [*moving, (self.moving_time, roaming)], self.moving_time + self.roaming_time
        else:
            timeline = self.timeline(setup)
        if self.repeat is not None and self.repeat <= timeline[-1][0]:
            message = f"the last switch is at {timeline[-1][0]:g} s. Give a longer time."
            raise InputError(message, key="repeat")
        return timeline, self.repeat or math.inf

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        table = memory.table_from[_phase(step, memory)]
        for node in step.nodes:
            mates = connected = 0
            nearest, least = node, math.inf
            sum_x = sum_y = sum_z = 0.0
            for binding in range(memory.first[table, node], memory.stop[table, node]):
                mate = memory.mates[binding]
                if mate == node:
                    continue
                x, y, z = offset(step.space, step.position, node, mate)
                square = x * x + y * y + z * z
                mates += 1
                sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
                if square <= memory.reach[binding]:
                    connected += 1
                elif square < least:
                    nearest, least = mate, square
            forced = connected < mates and connected / mates < memory.min_grouping
            memory.forced[node] = forced
            if forced:
                x, y, z = sum_x, sum_y, sum_z
                # A node that sits on the centroid has no direction to it.
                if not memory.to_centroid or (x == 0 and y == 0 and z == 0):
                    x, y, z = offset(step.space, step.position, node, nearest)
                _, step.new_heading[node], step.new_elevation[node] = to_polar(x, y, z)
                step.new_speed[node] = step.limits.max_speed[node]


@helper
def _phase(step: Step, memory: _Memory) -> int:
    """The last entry of the timeline that has begun."""
    time = step.time + 1e-6 * step.dt  # so that rounding cannot delay a switch by a step
    if time >= memory.repeat:
        time %= memory.repeat
    low, high = 0, len(memory.times)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if memory.times[middle] <= time else (low, middle)
    return low
