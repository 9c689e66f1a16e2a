"""Radio links: two nodes are linked while they are within range."""

from typing import Any

import numpy as np

from mo3_analysis._base import Chunk, Meter, Options, ratio, sparse_waypoints
from mo3_analysis._contacts import Contacts
from mo3_analysis._meetings import presence
from mo3_analysis._partitions import partition_time
from mo3core import Trace
from mo3core.files import render_rows, whole_output
from mo3core.kernels import Floats, Ints

_PERCENTILES = (5, 25, 50, 75, 95)
_BINS = 30
_BLOCK = 100_000


class Links(Meter):
    metrics = (
        *("mean_degree", "mean_partitions", "mean_link_duration", "links", "link_breaks"),
        *("mean_time_to_link_break", "mean_inter_contact_time"),
    )

    def __init__(self, trace: Trace, options: Options) -> None:
        super().__init__(trace, options)
        self.contacts = Contacts(trace, options.range or 0)
        self.ended: list[tuple[Ints, Floats, Floats]] = []
        self.node_time = self.partition_time = 0.0
        points = sparse_waypoints(trace)
        self.presence = presence(trace, points) if points else None

    def add(self, chunk: Chunk) -> None:
        if self.trace.sample_count == 1:
            chunk = chunk.as_interval()
        if len(chunk.time) == 1:
            return
        spans, count = self.contacts.add(chunk), self.trace.node_count
        over = spans.end < np.inf
        self.ended.append((spans.pair[over], spans.begin[over], spans.end[over]))
        begin, end = chunk.time[[0, -1]]
        if self.presence is None:
            present = chunk.durations @ chunk.active.sum(axis=1)
        else:
            present = np.diff(self.presence.clip(begin, end)).sum()
        self.node_time += present
        self.partition_time += partition_time(spans, count, begin, end)
        self.partition_time -= count * (end - begin) - present  # One that is absent is none.

    def result(self) -> dict[str, Any]:
        start, finish = self.trace.span
        timed = finish > start
        finish += not timed
        since = self.contacts.open_since
        lasting = (self.contacts.open_pairs, since, np.full(len(since), np.inf))
        pair, begin, end = map(np.concatenate, zip(*self.ended, lasting, strict=True))
        order = np.argsort(pair, kind="stable")
        order = order[np.minimum(end, finish)[order] > begin[order]]  # a mere touch is no link
        pair, begin, end = pair[order], begin[order], end[order]
        if self.options.events:
            self._write_events(pair, begin, end)
        lives = np.minimum(end, finish) - begin
        whole, gaps = (
            lives[(begin > start) & (end < finish)],
            (begin[1:] - end[:-1])[np.diff(pair) == 0],
        )
        return {
            "range": self.options.range,
            "mean_degree": ratio(2 * lives.sum(), self.node_time),
            "mean_partitions": ratio(self.partition_time, finish - start),
            "mean_link_duration": ratio(lives.sum(), len(lives) * timed),
            "links": len(lives),
            "link_breaks": len(whole),
            "mean_time_to_link_break": ratio(whole.sum(), len(whole)),
            "mean_inter_contact_time": ratio(gaps.sum(), len(gaps)),
            "contact_times": _distribution(lives[: len(lives) * timed]),
            "inter_contact_times": _distribution(gaps),
        }

    def _write_events(self, pair: Ints, begin: Floats, end: Floats) -> None:
        time = np.column_stack([begin, end]).ravel()
        order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
        assert self.options.events
        with whole_output(self.options.events) as draft, draft.open("wb") as file:
            file.write(b"time,node,other,event\n")
            for rows in np.split(order, range(_BLOCK, len(order), _BLOCK)):
                columns = [time[rows], *np.divmod(pair[rows // 2], self.trace.node_count), rows % 2]
                file.write(render_rows("{:9},{:0},{:0},{:label}\n", columns, ["up", "down"]))


def _distribution(times: Floats) -> dict[str, Any] | None:
    if not len(times):
        return None
    counts, edges = np.histogram(times, _BINS, (0, times.max() or 1))
    percentiles = dict(
        zip(map(str, _PERCENTILES), np.percentile(times, _PERCENTILES).tolist(), strict=True)
    )
    return {
        "count": len(times),
        "percentiles": percentiles,
        "edges": edges.tolist(),
        "counts": counts.tolist(),
    }
