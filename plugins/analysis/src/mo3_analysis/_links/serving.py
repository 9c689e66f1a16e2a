"""Which station serves each node: the nearest that it has a link to, once that has led enough."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.meter import Chunk, ratio
from mo3_analysis._common.paths import Paths, dot, end_of, leg_at, minus, plus, velocity_on
from mo3_analysis._common.spans import Spans, distribution, mean_of
from mo3_analysis._common.timeline import Timeline, ratios
from mo3_analysis._links.pairs import way_between
from mo3_analysis._links.triggers import begins_to_lead, has_led_for
from mo3_analysis._options import Options
from mo3core.geometry import Space, short_way
from mo3core.kernels import Flags, Floats, Ints, Struct, helper

OUTAGE, ABSENT = -1, -2
_LEAD = 1e-10  # of the squared distance. Another station must be this much nearer, so ties stay.
_MOMENT = 1e-9  # s; a shorter service comes from rounding


class _Job(Struct):
    paths: Paths
    space: Space
    first: float
    last: float
    is_station: Flags
    serving: Ints  # for each node
    handicap: float  # the factor on another station's squared distance
    wait: float  # s for which it must lead
    # The links to stations, in order of node and begin.
    starts: Ints
    station: Ints
    begin: Floats
    end: Floats
    leads_since: Floats  # or NaN
    # For each link that a node has now: which it is, the station's leg, and the squared distance
    # as a polynomial in time.
    live: Ints
    legs: Ints
    squares: Floats
    # The changes found.
    count: Ints
    changes: Ints
    times: Floats


class Serving:
    metrics = ("handovers", "ping_pongs", "mean_dwell_time", "outage_share", "mean_outage_duration")
    details = (
        *("dwell_times", "outage_durations"),
        *("node_handovers", "node_outage_share", "node_load"),
    )

    def __init__(
        self, is_station: Flags, space: Space, timeline: Timeline, options: Options
    ) -> None:
        self.is_station, self.space, self.timeline = is_station, space, timeline
        self.options = options
        self.leading_pairs, self.leads_since = np.zeros(0, np.int64), np.zeros(0)
        self.serving, self.capacity = np.full(len(is_station), ABSENT), Capacity()
        self.changes: list[tuple[Ints, Floats]] = []

    def add(self, chunk: Chunk, links: Spans) -> None:
        """Each of the links is between a station and another node."""
        low, high = np.divmod(links.pair, len(self.serving))
        node = np.where(self.is_station[low], high, low)
        rows = np.lexsort((links.begin, node))
        node = node[rows]
        most, options = int(self.is_station.sum()) + 1, self.options
        pairs, leads_since = links.pair[rows], np.full(len(rows), np.nan)
        goes_on = np.flatnonzero(links.begin[rows] < chunk.time[0])
        _, new, old = np.intersect1d(pairs[goes_on], self.leading_pairs, True, return_indices=True)
        leads_since[goes_on[new]] = self.leads_since[old]

        def job_for(capacity: int) -> _Job:
            return _Job(
                paths=chunk.paths,
                space=self.space,
                first=float(chunk.time[0]),
                last=float(chunk.time[-1]),
                is_station=self.is_station,
                serving=self.serving.copy(),
                handicap=10 ** (options.hysteresis / (5 * options.path_loss_exponent)),
                wait=options.time_to_trigger,
                leads_since=leads_since.copy(),
                starts=np.searchsorted(node, np.arange(len(self.serving) + 1)),
                station=low[rows] + high[rows] - node,
                begin=links.begin[rows],
                end=links.end[rows],
                live=np.zeros(most, np.int64),
                legs=np.zeros(most, np.int64),
                squares=np.zeros((most, 3)),
                count=np.zeros(1, np.int64),
                changes=np.empty((capacity, 2), np.int64),
                times=np.empty(capacity),
            )

        job = self.capacity.run(_serve_all, job_for)
        count = int(job.count[0])
        self.serving, leads = job.serving, ~np.isnan(job.leads_since) & (job.end == np.inf)
        self.leading_pairs, self.leads_since = pairs[leads], job.leads_since[leads]
        self.changes.append((job.changes[:count].copy(), job.times[:count].copy()))

    @cached_property
    def services(self) -> tuple[Spans, Ints]:
        """Each node's stretches in order, with the node as their `pair`; and their stations."""
        changes, time = map(np.concatenate, zip(*self.changes, strict=True))
        order = np.argsort(changes[:, 0], kind="stable")
        (node, station), time = changes[order].T, time[order]
        is_brief = np.append((np.diff(node) == 0) & (np.diff(time) < _MOMENT), False)[: len(node)]
        node, station, time = node[~is_brief], station[~is_brief], time[~is_brief]
        is_new = (np.diff(node, prepend=-1) != 0) | (np.diff(station, prepend=0) != 0)
        node, station, time = node[is_new], station[is_new], time[is_new]
        end = np.where(np.diff(node, append=-1) == 0, np.roll(time, -1), np.inf)
        return Spans(node, time, end), station

    def result(self) -> dict[str, Any]:
        spans, station = self.services
        timeline, count = self.timeline, len(self.serving)
        served, out, there = spans[station >= 0], spans[station == OUTAGE], spans[station != ABSENT]
        is_handover = (np.diff(spans.pair) == 0) & (station[1:] >= 0) & (station[:-1] >= 0)
        handovers = np.bincount(spans.pair[1:][is_handover], minlength=count).tolist()
        times = [np.bincount(x.pair, timeline.lengths(x), count) for x in (out, there)]
        is_back = is_handover[1:] & is_handover[:-1] & (station[2:] == station[:-2])
        is_brief = (spans.end - spans.begin)[1:-1] < self.options.ping_pong_time
        load = np.bincount(station[station >= 0], timeline.lengths(served), count)
        return {
            "handovers": int(is_handover.sum()),
            "ping_pongs": int((is_back & is_brief).sum()),
            "mean_dwell_time": mean_of(timeline.durations(served)),
            "outage_share": ratio(times[0].sum(), times[1].sum()),
            "mean_outage_duration": mean_of(timeline.durations(out)),
            "dwell_times": distribution(timeline.durations(served)),
            "outage_durations": distribution(timeline.durations(out)),
            "node_handovers": [
                None if is_station else x
                for x, is_station in zip(handovers, self.is_station, strict=True)
            ],
            "node_outage_share": ratios(*times),
            "node_load": ratios(load, self.is_station * (timeline.finish - timeline.start)),
            "over_time": {"outage_share": ratios(timeline.covered(out), timeline.covered(there))},
        }


def _serve_all(job: _Job) -> None:
    paths = job.paths
    for node in range(len(job.serving)):
        now, waiting, count = job.first, job.starts[node], 0
        leg = leg_at(paths, node, now)
        while now < job.last and not job.is_station[node]:
            then, kept = min(job.last, end_of(paths, leg)), 0
            for entry in range(count):
                if job.end[job.live[entry]] > now:
                    job.live[kept], job.legs[kept] = job.live[entry], job.legs[entry]
                    kept += 1
            count = kept
            while waiting < job.starts[node + 1] and job.begin[waiting] <= now:
                if job.end[waiting] > now:
                    job.live[count] = waiting
                    job.legs[count] = leg_at(paths, job.station[waiting], now)
                    count += 1
                waiting += 1
            if waiting < job.starts[node + 1]:
                then = min(then, job.begin[waiting])
            for entry in range(count):
                job.legs[entry] += end_of(paths, job.legs[entry]) <= now
                then = min(then, min(job.end[job.live[entry]], end_of(paths, job.legs[entry])))
            for entry in range(count if job.space.wraps_cells else 0):
                then = _until_another_copy(job, leg, job.legs[entry], now, then)
            if count:
                _serve(job, node, leg, count, now, then - now)
            else:
                _note(job, node, OUTAGE if paths.active[leg] else ABSENT, now)
            now, leg = then, leg + (end_of(paths, leg) <= then)


@helper
def _until_another_copy(job: _Job, leg: int, other: int, now: float, then: float) -> float:
    """When another copy of a station becomes the nearest, or `then` if that is earlier."""
    way = way_between(job.paths, job.space, leg, other, now)
    velocity = minus(velocity_on(job.paths, other), velocity_on(job.paths, leg))
    same, time = now, then
    while then - same > _MOMENT + 1e-15 * abs(then):
        straight = plus(way, velocity, time - now)
        if short_way(job.space, straight) == straight:
            same = time
        else:
            then = time
        time = (same + then) / 2
    return then


@helper
def _serve(job: _Job, node: int, leg: int, count: int, now: float, took: float) -> None:
    """Through a time in which the links stay, and no one turns."""
    squares, own, chosen, is_kept = job.squares, velocity_on(job.paths, leg), 0, False
    for entry in range(count):
        way = way_between(job.paths, job.space, leg, job.legs[entry], now)
        move = plus((0.0, 0.0, 0.0), minus(velocity_on(job.paths, job.legs[entry]), own), took)
        squares[entry, 0], squares[entry, 1] = dot(way, way), 2 * dot(way, move)
        squares[entry, 2] = dot(move, move)
        if job.station[job.live[entry]] == job.serving[node]:
            chosen, is_kept = entry, True
        elif not is_kept and squares[entry, 0] < squares[chosen, 0]:
            chosen = entry
    share = 0.0
    while share < 1:
        if job.station[job.live[chosen]] != job.serving[node]:
            _note(job, node, job.station[job.live[chosen]], now + share * took)
            for entry in range(count):
                job.leads_since[job.live[entry]] = math.nan
        since, share, serving = share, 1.0, chosen
        margin = _LEAD * (1 + squares[serving, 0] + squares[serving, 2])
        for entry in range(count):
            lead = (
                job.handicap * squares[entry, 0] - squares[serving, 0] + margin,
                job.handicap * squares[entry, 1] - squares[serving, 1],
                job.handicap * squares[entry, 2] - squares[serving, 2],
            )
            if job.wait > 0:
                began = (job.leads_since[job.live[entry]] - now) / took
                due, began = has_led_for(lead, since, began, job.wait / took)
                job.leads_since[job.live[entry]] = now + began * took
            else:
                due = begins_to_lead(lead, since)
            is_nearer = squares[entry, 0] < squares[chosen, 0]
            if due < share or (job.wait > 0 and due == share < 1 and is_nearer):
                share, chosen = due, entry


@helper
def _note(job: _Job, node: int, station: int, time: float) -> None:
    if station != job.serving[node]:
        slot, job.serving[node] = job.count[0], station
        if slot < len(job.times):
            job.changes[slot, 0], job.changes[slot, 1], job.times[slot] = node, station, time
        job.count[0] += 1
