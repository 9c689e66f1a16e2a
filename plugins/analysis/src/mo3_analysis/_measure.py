"""Measuring a trace, in one pass over its samples."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mo3_analysis._base import EVEN_SAMPLES, Chunk, Options, sparse_waypoints
from mo3_analysis._closeness import NearMisses, Risk
from mo3_analysis._entries import Entries
from mo3_analysis._links import Links
from mo3_analysis._motion import Motion
from mo3_analysis._spread import Density, Distances, distances
from mo3core import InputError, Trace, from_table, suggestion
from mo3core.kernels import Floats

_METERS = (Motion, Distances, Density, Risk, NearMisses, Entries, Links)

METRICS = tuple(name for meter in _METERS for name in meter.metrics)


def measure(
    trace: Trace,
    metrics: Iterable[str] | None = None,
    *,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The figures of a trace, as `mo3 stats --json` prints them.

    A figure without a meaning for the trace is None.

    Args:
        trace: What to measure.
        metrics: Work out only these of METRICS. Default: everything.
        progress: Called now and then with the trace's time covered since its last call, in s.
        **options: The keys of Options.
    """
    wanted = None if metrics is None else list(metrics)
    settings = check_metrics(wanted or (), **options)
    trace = trace.grouped(settings.group_size) if settings.group_size else trace
    chunks = _chunks(trace)
    meters = [
        meter(trace, settings)
        for meter in _METERS
        if (wanted is None or set(wanted) & set(meter.metrics))
        and (meter is not Links or settings.range is not None)
    ]
    if meters:
        for chunk in chunks:
            for each in meters:
                each.add(chunk)
            if progress:
                progress(float(chunk.time[-1] - chunk.time[0]))
    start, end = trace.span
    found = {"nodes": trace.node_count, "samples": trace.sample_count, "duration": end - start}
    for each in meters:
        found |= each.result()
    return found if wanted is None else {name: found[name] for name in wanted}


def check_metrics(metrics: Iterable[str], **options: Any) -> Options:
    """Raise InputError for what `measure` would refuse, without a trace.

    Args:
        metrics: Names from METRICS.
        **options: The keys of Options.
    """
    settings = from_table(Options, options)
    for name in metrics:
        if name not in METRICS:
            raise InputError(
                f"there is no metric '{name}'. {suggestion(name, METRICS)}", key="metrics"
            )
        if name in Links.metrics and settings.range is None:
            raise InputError(f"{name} needs a radio range. Give one.", key="range")
    return settings


def over_time(trace: Trace) -> dict[str, Floats]:
    """Means over the nodes at each sample. What has no meaning is NaN.

    Args:
        trace: What to measure.

    Returns:
        Arrays by name: `time` in s, `mean_speed` since the sample before in m/s, and
        `mean_group_distance` and `mean_distance` in m.
    """
    moving = np.repeat(
        [not x.static for x in trace.node_sets], [len(x.ids) for x in trace.node_sets]
    )
    blocks = []
    for chunk in _chunks(trace):
        rows, counted = slice(int(not chunk.is_first), None), chunk.active & moving
        way = (np.linalg.norm(chunk.moves, axis=2) * counted).sum(axis=1)
        speed = np.append(
            np.nan,
            way / np.where(counted.any(axis=1), counted.sum(axis=1) * chunk.durations, np.nan),
        )
        blocks.append([chunk.time[rows], speed[rows], *distances(trace, chunk, rows)])
    names = ("time", "mean_speed", *Distances.metrics)
    return dict(zip(names, np.hstack(blocks), strict=True))


def _rows(count: int) -> int:
    """Each chunk costs something for every standing link, so it should not be very short."""
    return max(50_000 // count, min(500_000 // count, 20), 2)


def _chunks(trace: Trace) -> Iterator[Chunk]:
    if not (trace.sample_count and trace.node_count):
        raise InputError("the trace is empty, so there is nothing to measure.")
    if points := sparse_waypoints(trace):
        count = max(EVEN_SAMPLES, 2 * len(points.node) // trace.node_count)
        trace = trace.resample((trace.span[1] - trace.span[0]) / count)
    names = [
        "time",
        "position",
        "rebounded",
        *(x for x in ("forced", "present") if x in trace.channels),
    ]
    blocks = trace.chunks(*names, rows=_rows(trace.node_count), overlap=True)
    return (Chunk(arrays, trace.area, index == 0) for index, arrays in enumerate(blocks))
