"""Integrals over the time that pairs of nodes spend together."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.paths import (
    Paths,
    dot,
    end_of,
    leg_at,
    minus,
    place_on,
    plus,
    velocity_on,
)
from mo3_analysis._common.spans import Spans
from mo3_analysis._links.meetings import crossing
from mo3core.geometry import Space, short_way
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, clamp, compiled, helper, inlined


class _Job(Struct):
    paths: Paths
    space: Space
    pair: Ints
    begin: Floats
    end: Floats
    blocked: Flags
    width: float  # of a bin, in m
    sums: Floats


def _job(paths: Paths, space: Space, spans: Spans, times: Floats, **fields: Any) -> _Job:
    begin, end = np.maximum(spans.begin, times[0]), np.minimum(spans.end, times[-1])
    usual: dict[str, Any] = {"blocked": np.zeros(0, bool), "width": 1.0, "sums": np.zeros((1, 1))}
    return _Job(paths=paths, space=space, pair=spans.pair, begin=begin, end=end, **usual | fields)


def relative_way(paths: Paths, space: Space, spans: Spans, times: Floats) -> float:
    """The integral of each pair's relative speed over its span, within these times."""
    job = _job(paths, space, spans, times)
    compiled(_add_ways, job)(job)
    return float(job.sums[0, 0])


def add_time_by_distance(
    sums: Floats,
    width: float,
    paths: Paths,
    space: Space,
    spans: Spans,
    blocked: Flags,
    times: Floats,
) -> None:
    """`sums` has a row for free lines and one for blocked ones, and a column for each bin."""
    job = _job(paths, space, spans, times, blocked=blocked, width=width, sums=sums)
    compiled(_add_times, job)(job)


def _add_ways(job: _Job) -> None:
    paths, total = job.paths, 0.0
    for span in range(len(job.pair)):
        node, other = divmod(job.pair[span], len(paths.starts) - 1)
        now, stop = job.begin[span], job.end[span]
        mine, its = leg_at(paths, node, now), leg_at(paths, other, now)
        while now < stop:
            then = min(stop, min(end_of(paths, mine), end_of(paths, its)))
            relative = minus(velocity_on(paths, its), velocity_on(paths, mine))
            total += math.sqrt(dot(relative, relative)) * (then - now)
            now, mine, its = (
                then,
                mine + (end_of(paths, mine) <= then),
                its + (end_of(paths, its) <= then),
            )
    job.sums[0, 0] = total


def _add_times(job: _Job) -> None:
    paths, space, bins = job.paths, job.space, job.sums.shape[1]
    for span in range(len(job.pair)):
        node, other = divmod(job.pair[span], len(paths.starts) - 1)
        now, stop, sums = job.begin[span], job.end[span], job.sums[int(job.blocked[span])]
        mine, its = leg_at(paths, node, now), leg_at(paths, other, now)
        was = way_between(paths, space, mine, its, now)
        slot = _bin_of(job, dot(was, was))
        while now < stop:
            then = min(stop, min(end_of(paths, mine), end_of(paths, its)))
            way = minus(place_on(paths, its, then), place_on(paths, mine, then))
            if space.wraps:
                way = plus(
                    was, minus(velocity_on(paths, its), velocity_on(paths, mine)), then - now
                )
            square, both = dot(way, way), dot(way, was)
            # On the way from `was` to `way`, the squared distance is at least the least of their
            # three dot products.
            is_within = min(square, both) >= (slot * job.width) ** 2
            if is_within and (square <= ((slot + 1) * job.width) ** 2 or slot == bins - 1):
                sums[slot] += then - now
            else:
                _spread(job, sums, was, way, then - now)
                slot = _bin_of(job, square)
            now, was = then, way
            mine, its = mine + (end_of(paths, mine) <= then), its + (end_of(paths, its) <= then)


@inlined
def way_between(paths: Paths, space: Space, mine: int, its: int, time: float) -> Triple:
    """From the node on one leg to that on another; the short way round if the area wraps."""
    return short_way(space, minus(place_on(paths, its, time), place_on(paths, mine, time)))


@inlined
def _bin_of(job: _Job, square: float) -> int:
    return int(min(math.sqrt(square) / job.width, job.sums.shape[1] - 1))


@helper
def _spread(job: _Job, sums: Floats, was: Triple, way: Triple, took: float) -> None:
    """Share this time out among the bins that the distance passes through."""
    move = minus(way, was)
    nearest = plus(was, move, clamp(crossing(was, move, 0.0)[0], 0.0, 1.0))
    last, before = _bin_of(job, max(dot(was, was), dot(way, way))), 0.0
    for slot in range(_bin_of(job, dot(nearest, nearest)), last):
        middle, half = crossing(was, move, ((slot + 1) * job.width) ** 2)
        within = clamp(middle + half, 0.0, 1.0) - clamp(middle - half, 0.0, 1.0)
        sums[slot] += (within - before) * took
        before = within
    sums[last] += (1 - before) * took
