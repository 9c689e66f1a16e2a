"""Our own figures, which are measured together in one pass over the samples."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from mo3_analysis._common.meter import EVEN_SAMPLES, Chunk, Subject
from mo3_analysis._common.paths import own_paths
from mo3_analysis._files import write_per_node, write_series
from mo3_analysis._labels import UNITS, sections_of
from mo3_analysis._links.serving import Serving
from mo3_analysis._motion.closeness import NearMisses, Risk
from mo3_analysis._motion.entries import Entries
from mo3_analysis._motion.flights import Flights
from mo3_analysis._motion.speeds import Motion
from mo3_analysis._motion.spread import Density, Distances, distances
from mo3_analysis._options import OUTPUTS, Options
from mo3_analysis._radio import Radio
from mo3_analysis._sight.blockage import Blockage
from mo3core import InputError, Statistic, Trace
from mo3core.files import check_writable
from mo3core.kernels import Floats

_METERS = (Motion, Flights, Distances, Density, Risk, NearMisses, Entries, Radio)

METRICS = tuple(name for meter in _METERS for name in meter.metrics)
_DETAILS = tuple(name for meter in _METERS for name in meter.details)
_NEEDS = (
    (Radio, "range", "a radio range. Give one"),
    (Blockage, "line_of_sight", "the line of sight. Switch it on"),
    (Serving, "stations", "stations. Name their node set"),
)


@attrs.frozen(kw_only=True)
class Standard(Options, Statistic):
    """Limits, flights, groups, near misses and radio links."""

    name = "Motion and links"
    figures = {each: UNITS[each] for each in METRICS}  # noqa: RUF012
    details = _DETAILS

    def check(self, wanted: Collection[str]) -> None:
        for name in wanted:
            for part, key, what in _NEEDS:
                value = getattr(self, key)
                if name in (*part.metrics, *part.details) and (value is None or value is False):
                    who = "this" if name in _DETAILS else name
                    raise InputError(f"{who} needs {what}.", key=key)

    def measure_only(
        self,
        trace: Trace,
        wanted: Collection[str] | None,
        progress: Callable[[float], object] | None,
    ) -> dict[str, Any]:
        for path in filter(None, (getattr(self, key) for key in OUTPUTS)):
            check_writable(path)
        trace = trace.grouped(self.group_size) if self.group_size else trace
        subject = Subject(trace, self, None if wanted is None else _needed(wanted, self))
        chunks = _chunks(subject)
        meters = [
            meter(subject)
            for meter in _METERS
            if subject.wants(*meter.metrics, *meter.details)
            and (meter is not Radio or self.range is not None)
            and not (meter in (Risk, NearMisses) and self.stations_only and wanted is None)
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
        if self.series:
            write_series(self.series, found)
        if self.per_node:
            write_per_node(self.per_node, trace, found)
        return found

    def sections(self, found: Mapping[str, Any]) -> list[tuple[str, dict[str, tuple[Any, str]]]]:
        return sections_of(found)


def _needed(wanted: Iterable[str], settings: Options) -> frozenset[str]:
    """With the figures that the files are made from."""
    return frozenset(
        [
            *wanted,
            *(["links"] if settings.events or settings.contacts else []),
            *(["handovers"] if settings.serving else []),
            *(["over_time"] if settings.series else []),
            *(x for x in _DETAILS if settings.per_node and x.startswith("node_")),
        ]
    )


def over_time(trace: Trace) -> dict[str, Floats]:
    """Means over the nodes at each sample. What has no meaning is NaN.

    Args:
        trace: What to measure.

    Returns:
        Arrays by name: `time` in s, `mean_speed` since the sample before in m/s, and
        `mean_group_distance` and `mean_distance` in m.
    """
    subject, blocks = Subject(trace, Options()), []
    for chunk in _chunks(subject):
        rows, counted = slice(int(not chunk.is_first), None), chunk.active & subject.moving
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


def _chunks(subject: Subject) -> Iterator[Chunk]:
    trace = subject.trace
    if not (trace.sample_count and trace.node_count):
        raise InputError("the trace is empty, so there is nothing to measure.")
    if points := subject.points:
        count = max(EVEN_SAMPLES, 2 * len(points.node) // trace.node_count)
        trace = trace.resample((trace.span[1] - trace.span[0]) / count)
    names = [
        "time",
        "position",
        "rebounded",
        *(x for x in ("forced", "present", "on-board", "in-building") if x in trace.channels),
        *["heading"] * subject.options.bodies,
    ]
    blocks = trace.chunks(*names, rows=_rows(trace.node_count), overlap=True)
    paths = own_paths(subject.trace, subject.points)
    return (Chunk(x, trace.area, index == 0, paths) for index, x in enumerate(blocks))
