"""Traces made from waypoints or from other traces."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mo3core._arrays import Array, Floats
from mo3core._errors import InputError, located
from mo3core._parameters import to_table
from mo3core._pipeline import named_sets
from mo3core._scenario import MOST_STEPS
from mo3core._trace import CORE_TYPES, Source, Trace
from mo3core._waypoints import Waypoints, area_around, number_nodes, sort_rows
from mo3core.geometry import shortest


def trace_from_waypoints(
    node: ArrayLike,
    time: ArrayLike,
    position: ArrayLike,
    *,
    corners: Sequence[Sequence[float]] = (),
    come_and_go: bool = False,
    error: Callable[[int, str], InputError] = lambda row, text: InputError(f"row {row}: {text}"),
) -> Trace:
    """A trace from rows of a node's number or name, a time and a position, in any order.

    It has a sample at every waypoint's time, computed when it is read. Its area holds all
    positions and `corners`. With `come_and_go`, a node exists only from its first waypoint to its
    last, which the channel `present` tells. `error` makes the complaint about a row.
    """
    time, position = np.asarray(time, np.float64), np.asarray(position, np.float64)
    if not len(time):
        raise InputError("there are no positions in it. Check that it is the right file.")
    position = np.pad(position, [(0, 0), (0, 3 - position.shape[1])])
    ids, names = number_nodes(node)
    rows = sort_rows(ids, time, position, error)
    waypoints = Waypoints(ids[rows], time[rows], position[rows])
    times, starts = np.unique(time), waypoints.starts
    whole = (waypoints.time[starts[:-1]] == times[0]) & (
        waypoints.time[starts[1:] - 1] == times[-1]
    )
    types = CORE_TYPES | ({"present": np.dtype(bool)} if come_and_go and not whole.all() else {})
    source = _sampling(waypoints, types, len(times), lambda index: times[index])
    about = {
        "area": to_table(area_around(position, corners)),
        "nodes": [{"count": len(names)}],
        "node_names": names,
    }
    return Trace(source, scenario=about, versions={})


def _sampling(
    waypoints: Waypoints, types: Mapping[str, Any], count: int, clock: Callable[[Array], Floats]
) -> Source:
    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for first in range(0, count, rows):
            time = clock(np.arange(first, min(first + rows, count)))
            arrays = {"time": time} if list(names) == ["time"] else waypoints._sample(time)
            yield {name: arrays[name] for name in names}

    nodes = len(waypoints.starts) - 1
    return Source(
        sample_count=count, node_count=nodes, types=types, blocks=blocks, waypoints=waypoints
    )


def selected(trace: Trace, set_names: Sequence[str]) -> Trace:
    with located("nodes"):
        sets = named_sets(trace.node_sets, list(set_names))
    ids = np.concatenate([np.array(each.ids) for each in sets])

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for chunk in trace.chunks(*names, rows=max(rows * len(ids) // trace.node_count, 1)):
            yield {name: x if name == "time" else x[:, ids] for name, x in chunk.items()}

    source = attrs.evolve(
        trace._source,
        node_count=len(ids),
        blocks=blocks,
        is_computed=False,
        ties=tuple(ties._among(ids) for ties in trace.ties),
        waypoints=trace.waypoints and trace.waypoints._among(ids),
    )
    tables = zip(trace.scenario["nodes"], trace.node_sets, strict=True)
    about = {
        "nodes": [table for table, each in tables if each in sets],
        "node_names": [trace.node_names[node] for node in ids],
    }
    return Trace(source, scenario={**trace.scenario, **about}, versions=trace.versions)


def resampled(trace: Trace, period: float) -> Trace:
    start, end = trace.span
    if not (0 < period < math.inf and (end - start) / period <= MOST_STEPS):
        raise InputError(f"{period:g} s cannot be used. Give a longer time.", key="sample_period")
    count = max(math.ceil((end - start) / period - 1e-6), int(end > start)) + 1

    def clock(index: Array) -> Floats:
        return np.where(index == count - 1, end, start + index * float(period))

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for chunk in _between(trace, count, clock, rows):
            yield {name: chunk[name] for name in names}

    source = attrs.evolve(trace._source, sample_count=count, blocks=blocks, is_computed=False)
    if trace.waypoints and set(trace.channels) <= {"present"}:
        blocks_at_once = _sampling(trace.waypoints, source.types, count, clock).blocks
        source = attrs.evolve(source, blocks=blocks_at_once)
    about = {**trace.scenario, "sample_period": period}
    return Trace(attrs.evolve(source, waypoints=None), scenario=about, versions=trace.versions)


def _between(
    trace: Trace, count: int, clock: Callable[[Array], Floats], rows: int
) -> Iterator[dict[str, Array]]:
    """Positions on the line between two samples, and all else as at the later one."""
    area, space, done, met = trace.area, trace.area.space(), 0, np.zeros(trace.node_count, np.int64)
    owed = met
    for chunk in trace.chunks(overlap=True):
        known = chunk["time"]
        bounces = met + np.cumsum(chunk["rebounded"], axis=0) - chunk["rebounded"][0]
        met = bounces[-1]
        while done < count and clock(np.array(done)) <= known[-1] + 1e-9:
            time = clock(np.arange(done, min(done + rows, count)))
            time = time[time <= known[-1] + 1e-9]
            end = np.minimum(np.searchsorted(known, time - 1e-9), len(known) - 1)
            begin = np.maximum(end - 1, 0)
            arrays = {name: values[end] for name, values in chunk.items()}
            left = (known[end] - time) / np.where(end > begin, known[end] - known[begin], np.inf)
            for axis in range(area.dimensions):
                place, low, high = arrays["position"][..., axis], area.low[axis], area.high[axis]
                place += left[:, None] * shortest(
                    space, chunk["position"][begin, :, axis] - place, axis
                )
                place += space.wraps * (high - low) * ((place < low) * 1.0 - (place > high))
            # It is not known when within its stretch a bounce was, so all that overlap it count.
            since = np.vstack([owed, bounces[np.where(known[end] > time + 1e-9, begin, end)]])
            owed, done = since[-1], done + len(time)
            yield arrays | {"time": time, "rebounded": bounces[end] > since[:-1]}
