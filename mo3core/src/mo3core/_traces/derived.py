"""Samples made from waypoints, or from other samples."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Floats, Ints
from mo3core._basics.errors import InputError
from mo3core._scenario.scenario import MOST_STEPS
from mo3core._traces.source import CORE_TYPES, Blocks, Source
from mo3core._traces.waypoints import Waypoints
from mo3core.geometry import Area, into_cells, short_way

_MOST_SAMPLES, _MOST_ROWS = 10**8, 10**10  # that resampling may make


def sampled(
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


def selected(source: Source, ids: Ints) -> Source:
    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for chunk in source.chunks(*names, rows=max(rows * len(ids) // source.node_count, 1)):
            yield {name: x if name == "time" else x[:, ids] for name, x in chunk.items()}

    def own_rows(
        of_all: Callable[[], Iterator[Mapping[str, Array]]],
    ) -> Iterator[Mapping[str, Array]]:
        for block in of_all():
            if (kept := np.isin(block["node"], ids)).any():
                rows = {name: values[kept] for name, values in block.items()}
                yield rows | {"node": np.searchsorted(ids, rows["node"])}

    return attrs.evolve(
        source,
        node_count=len(ids),
        tracks=source.tracks and partial(own_rows, source.tracks),
        sparse=source.sparse and partial(own_rows, source.sparse),
        blocks=blocks,
        is_computed=False,
        story=cache(lambda: source.story().among(ids)),
        waypoints=source.waypoints and source.waypoints._among(ids),
    )


def _whole_waypoints(source: Source) -> Waypoints | None:
    """Its waypoints, if all its arrays follow from them."""
    return source.waypoints if set(source.types) <= {*CORE_TYPES, "present"} else None


def _other_samples(source: Source, count: int, blocks: Blocks) -> Source:
    return attrs.evolve(
        source,
        sample_count=count,
        blocks=blocks,
        is_computed=False,
        waypoints=None,
        tracks=None,
        sparse=None,
    )


def resampled(source: Source, area: Area, span: tuple[float, float], period: float) -> Source:
    start, end = span
    if not (0 < period < math.inf and (end - start) / period <= MOST_STEPS):
        raise InputError(f"{period:g} s cannot be used. Give a longer time.", key="sample_period")
    count = max(math.ceil((end - start) / period - 1e-6), int(end > start)) + 1
    if count > max(
        min(_MOST_SAMPLES, _MOST_ROWS // max(source.node_count, 1)), source.sample_count
    ):
        raise InputError(
            f"every {period:g} s makes {count:.3g} samples. The limit is {_MOST_SAMPLES:.0e}, and "
            f"{_MOST_ROWS:.0e} for all nodes together. Give a longer time, or cut the trace.",
            key="sample_period",
        )

    def clock(index: Array) -> Floats:
        return np.where(index == count - 1, end, start + index * float(period))

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for chunk in _interpolated(source, area, count, clock, rows):
            yield {name: chunk[name] for name in names}

    result = _other_samples(source, count, blocks)
    if waypoints := _whole_waypoints(source):
        direct = sampled(waypoints, source.types, count, clock)
        return attrs.evolve(result, blocks=direct.blocks)
    return result


def cut(source: Source, area: Area, start: float, end: float, shift: float) -> Source:
    """The samples within two times and at both of them, with `shift` taken off all times."""
    story = cache(lambda: source.story().between(start, end, shift))
    if waypoints := _whole_waypoints(source):
        kept = waypoints._between(start, end, "present" in source.types)
        kept = attrs.evolve(kept, time=kept.time - shift)
        times = np.union1d(kept.time, [start - shift, end - shift])
        direct = sampled(kept, source.types, len(times), times.__getitem__)
        return attrs.evolve(direct, story=story, streets=source.streets)
    known = np.concatenate([chunk["time"] for chunk in source.chunks("time", rows=2**20)])
    times = np.r_[start, known[(known > start + 1e-9) & (known < end - 1e-9)], end]

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for chunk in _interpolated(source, area, len(times), times.__getitem__, rows):
            chunk["rebounded"][chunk["time"] == start] = False
            chunk["time"] = chunk["time"] - shift
            yield {name: chunk[name] for name in names}

    span = (start - shift, end - shift)
    return attrs.evolve(_other_samples(source, len(times), blocks), story=story, span=span)


def _interpolated(
    source: Source, area: Area, count: int, clock: Callable[[Array], Floats], rows: int
) -> Iterator[dict[str, Array]]:
    """Positions on the line between two samples, and all else as at the later one."""
    space, done = area.space(), 0
    met = reported = np.zeros(source.node_count, np.int64)  # bounces of each node
    for chunk in source.chunks(overlap=True):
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
            places = np.moveaxis(arrays["position"], 2, 0)
            places += left[:, None] * short_way(
                space, np.moveaxis(chunk["position"][begin], 2, 0) - places
            )
            places[:2] = into_cells(space, places[0], places[1])
            for axis in range(area.dimensions if space.wraps else 0):
                place, low, high = places[axis], area.low[axis], area.high[axis]
                place += (high - low) * ((place < low) * 1.0 - (place > high))
            if "present" in arrays:  # A node that has just appeared was not on that line.
                is_early = (known[end] > time + 1e-9)[:, None] & ~chunk["present"][begin]
                arrays["present"] &= ~is_early
                arrays["speed"] *= ~is_early
            # The time of a bounce is unknown, so every interval that may hold it is marked.
            since = np.vstack([reported, bounces[np.where(known[end] > time + 1e-9, begin, end)]])
            reported, done = since[-1], done + len(time)
            yield arrays | {"time": time, "rebounded": bounces[end] > since[:-1]}
        if done == count and not source.is_computed:  # A run must end, to give its warnings.
            return
