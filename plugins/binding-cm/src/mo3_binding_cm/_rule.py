"""Correlated mobility: a node that has lost too many of its mates heads for them."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from mo3_binding_cm._layout import Layout, Phase, Timeline, scheduled
from mo3_binding_cm._smooth import blend, pull_of
from mo3_binding_cm._stalls import is_rallying, new_stalls, rallies
from mo3core import CorrelatedRule, InputError, Setup, Step, Ties, parameter, warn
from mo3core.geometry import offset
from mo3core.goals import name_goal
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    angle_of,
    as_int,
    helper,
    inlined,
    select,
    span,
    to_polar,
)
from mo3core.presence import is_present

_MOST_CHECKED = 1000  # nodes
_LAYOUT_KEYS = tuple(attrs.fields_dict(Layout))


class _Memory(Struct):
    times: Floats
    repeat: float
    warmup: float
    table_from: Ints  # beside `times`: the row of `first` and `stop` that then holds
    first: Ints
    stop: Ints
    mates: NDArray[np.uint32]  # unsigned, so that indexing needs no test for negative ids
    reach: Floats  # beside `mates`: the squared distance up to which they are connected
    min_grouping: float
    to_centroid: bool
    may_rally: bool
    is_smooth: bool
    forced: Flags
    static: Flags
    stalls: Floats
    listed: NDArray[np.uint32]  # the Forced nodes of one call


@attrs.frozen(slots=False)
class Binding(CorrelatedRule, Layout):
    """Sends a node to its mates at full speed while too few of them are near.

    Such a node is Forced, and the trace records it in `forced`. Give the bindings by one of:
    group_size and pattern, matrix, edges, file, or a schedule of these.
    """

    name = "binding-cm"
    dt_independent = True
    channels: ClassVar = {"forced": bool}
    runs_in_threads = True
    thread_scratch = ("listed",)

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
    rally: bool = parameter(
        True, "Whether mates that chase each other on the spot follow one of them for a while."
    )
    smooth: bool = parameter(
        False, "Whether a node falls in with its mates gradually, before it has lost them."
    )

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
            warmup=setup.warmup,
            table_from=np.array([rows[bindings] for _, bindings in timeline]),
            first=np.array([bindings.first for bindings in rows]) + shifts,
            stop=np.array([bindings.stop for bindings in rows]) + shifts,
            mates=np.concatenate([bindings.mates for bindings in rows]).astype(np.uint32),
            reach=np.where(np.isnan(distances), self.distance, distances) ** 2,
            min_grouping=self.min_grouping,
            to_centroid=self.target == "centroid",
            may_rally=self.rally,
            is_smooth=self.smooth,
            forced=setup.channels["forced"],
            static=setup.static,
            stalls=new_stalls(setup.count),
            listed=np.zeros(setup.count, np.uint32),
        )
        runs = {"first": memory.first, "stop": memory.stop, "mates": memory.mates.astype(np.int64)}
        setup.ties.append(Ties(**runs, times=memory.times, tables=memory.table_from, repeat=repeat))
        # A collision rule warns if it is to keep nodes further apart.
        least = math.sqrt(memory.reach.min(initial=np.inf))
        setup.node_array("binding.distance", float, np.inf)[setup.nodes] = least
        self._warn_of_levels(setup, memory)
        return memory

    def _warn_of_levels(self, setup: Setup, memory: _Memory) -> None:
        """Nodes that keep their altitudes would circle above each other for ever."""
        z, nodes = setup.position[:, 2], setup.nodes[setup.level[setup.nodes]][:_MOST_CHECKED]
        for node in nodes if self.min_grouping == 1 and len(nodes) and np.ptp(z) else ():
            own = slice(memory.first[0, node], memory.stop[0, node])
            mates = memory.mates[own]
            is_beyond = setup.level[mates] & ((z[mates] - z[node]) ** 2 >= memory.reach[own])
            if is_beyond.any():
                warn(
                    f"the altitudes of node {node} and its mate {mates[is_beyond][0]} differ by "
                    "more than `distance`. They cannot keep to both. Raise the distance, or give "
                    "them the same `altitude`."
                )
                return

    def _in_time(self, setup: Setup) -> tuple[Timeline, float]:
        if self.schedule is not None:
            if given := [key for key in _LAYOUT_KEYS if getattr(self, key) is not None]:
                message = "the schedule gives the bindings. Move this into it."
                raise InputError(message, key=given[0])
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
        table, count = memory.table_from[_phase(step, memory)], 0
        # Who is Forced cannot be predicted, so they are first listed without a branch.
        for node in step.nodes:
            mates = lost = 0
            for binding in span(memory.first[table, node], memory.stop[table, node]):
                mate = memory.mates[binding]
                if not is_present(step, mate):
                    continue
                x, y, z = offset(step.space, step.position, node, mate)
                mates += mate != node
                lost += x * x + y * y + z * z > memory.reach[binding]
            is_forced = (lost > 0) & ((mates - lost) / max(mates, 1) < memory.min_grouping)
            memory.forced[node], memory.listed[np.uint64(count)] = is_forced, node
            count += is_forced
        for place in span(0, count):
            _head_for_mates(step, memory, table, memory.listed[place])
        if memory.is_smooth:
            for node in step.nodes:
                _fall_in(step, memory, table, node)


@helper
def _fall_in(step: Step, memory: _Memory, table: int, node: int) -> None:
    """For a Forced node this replaces the paper's request, unless it rallies."""
    mates, total, x, y, z = 0, 0.0, 0.0, 0.0, 0.0
    for binding in span(memory.first[table, node], memory.stop[table, node]):
        mate = as_int(memory.mates[binding])
        if mate != node and is_present(step, mate):
            weight, pull = pull_of(step, node, mate, math.sqrt(memory.reach[binding]))
            x, y, z = x + weight * pull[0], y + weight * pull[1], z + weight * pull[2]
            mates, total = mates + 1, total + weight
    share = min(total - (mates - math.ceil(memory.min_grouping * mates - 1e-9)), 1.0)
    if share > 0 and not (memory.forced[node] and is_rallying(step, memory.stalls, node)):
        blend(step, node, share, (x / total, y / total, z / total))


@inlined
def _head_for_mates(step: Step, memory: _Memory, table: int, node: int) -> None:
    least, nearest, x, y, z = math.inf, 0.0, 0.0, 0.0, 0.0
    sum_x = sum_y = sum_z = 0.0
    for binding in span(memory.first[table, node], memory.stop[table, node]):
        if not is_present(step, memory.mates[binding]):
            continue
        way = offset(step.space, step.position, node, memory.mates[binding])
        square = way[0] * way[0] + way[1] * way[1] + way[2] * way[2]
        is_nearest = (square > memory.reach[binding]) & (square < least)
        sum_x, sum_y, sum_z = sum_x + way[0], sum_y + way[1], sum_z + way[2]
        least, x = select(is_nearest, square, least), select(is_nearest, way[0], x)
        y, z = select(is_nearest, way[1], y), select(is_nearest, way[2], z)
        nearest = select(is_nearest, memory.mates[binding], nearest)
    if memory.may_rally and rallies(step, memory.stalls, node):
        first = _first_to_chase(step, memory, table, node)
        if first == node:
            return
        if first >= 0:
            x, y, z = sum_x, sum_y, sum_z = offset(step.space, step.position, node, first)
            nearest = first
    fastest, place = step.limits.max_speed[node], step.position[node]
    # The goal is a mate and never the centroid, which could lie in a wall.
    if len(step.goals.active):
        point = place[0] + x, place[1] + y, place[2] + z
        name_goal(step, node, point, fastest, False, as_int(nearest))
    # A node that sits on the centroid has no direction to it.
    if memory.to_centroid and (sum_x != 0 or sum_y != 0 or sum_z != 0):
        x, y, z = sum_x, sum_y, sum_z
    step.new_speed[node], step.new_heading[node] = fastest, angle_of(x, y)
    if step.space.dimensions == 3:
        step.new_elevation[node] = to_polar(x, y, z)[2]


@helper
def _first_to_chase(step: Step, memory: _Memory, table: int, node: int) -> int:
    """The lowest id among a node and those of its mates that chase others too. -1 if none does."""
    first = -1
    for binding in span(memory.first[table, node], memory.stop[table, node]):
        mate = as_int(memory.mates[binding])
        has_mates = memory.stop[table, mate] > memory.first[table, mate]
        if mate != node and has_mates and step.present[mate] and not memory.static[mate]:
            first = min(mate, node if first < 0 else first)
    return first


@helper
def _phase(step: Step, memory: _Memory) -> int:
    """The last entry of the timeline that has begun."""
    time = step.time - memory.warmup + 1e-6 * step.dt  # Rounding must not delay a switch.
    if memory.repeat < math.inf:
        time %= memory.repeat
    low, high = 0, len(memory.times)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if memory.times[middle] <= time else (low, middle)
    return low
