"""The figures of the links, and of the network that they make."""

from functools import cached_property
from typing import Any

import numpy as np

from mo3_analysis._common.meter import Chunk, Subject, ratio
from mo3_analysis._common.paths import presence
from mo3_analysis._common.spans import History, Spans, distribution, mean_of
from mo3_analysis._common.timeline import Timeline, ratios
from mo3_analysis._links.pairs import relative_way
from mo3_analysis._links.partitions import partitions
from mo3core.kernels import Floats


class Links:
    metrics = (
        *("mean_degree", "mean_partitions", "mean_link_duration", "links", "link_breaks"),
        *("mean_time_to_link_break", "mean_inter_contact_time"),
        *("path_availability", "mean_relative_speed"),
    )
    details = ("contact_times", "inter_contact_times", "node_degree", "over_time")

    def __init__(self, subject: Subject, timeline: Timeline) -> None:
        trace, self.subject, self.timeline = subject.trace, subject, timeline
        self.count, self.space, self.history = trace.node_count, trace.area.space(), History()
        # The integrals over each interval.
        self.nodes, self.pairs, self.joins, self.connected = (timeline.zeros() for _ in range(4))
        self.node_time, self.relative_way = np.zeros(self.count), 0.0
        if subject.points:
            whose, exists = presence(trace, subject.points)
            order = np.argsort(exists, axis=None)
            self._add_nodes(exists.ravel()[order], np.cumsum(1 - 2 * (order % 2))[:-1])
            self.node_time += np.bincount(whose, np.diff(exists).ravel(), self.count)

    def _add_nodes(self, times: Floats, counts: Any) -> None:
        self.timeline.add_steps(self.nodes, times, counts)
        self.timeline.add_steps(self.pairs, times, counts * (counts - 1) / 2)

    def add(self, chunk: Chunk, links: Spans) -> None:
        self.history.add(links)
        if not self.subject.points:
            self._add_nodes(chunk.time, chunk.active.sum(axis=1))
            self.node_time += chunk.durations @ chunk.active
        if self.subject.wants("mean_partitions", "path_availability", "over_time"):
            times, counts, connected = partitions(links, self.count, *chunk.time[[0, -1]])
            self.timeline.add_steps(self.joins, times, self.count - counts)
            self.timeline.add_steps(self.connected, times, connected)
        if self.subject.wants("mean_relative_speed"):
            self.relative_way += relative_way(chunk.paths, self.space, links, chunk.time)

    @cached_property
    def whole(self) -> Spans:
        return self.history.whole(self.timeline.finish)

    def result(self) -> dict[str, Any]:
        timeline, links = self.timeline, self.whole
        lives, durations = timeline.lengths(links), timeline.durations(links)
        whole = lives[(links.begin > timeline.start) & (links.end < timeline.finish)]
        gaps = (links.begin[1:] - links.end[:-1])[np.diff(links.pair) == 0]
        ends = np.concatenate(np.divmod(links.pair, self.count))
        groups = self.nodes - self.joins
        return {
            "mean_degree": ratio(2 * lives.sum(), self.node_time.sum()),
            "mean_partitions": ratio(groups.sum(), timeline.finish - timeline.start),
            "path_availability": ratio(self.connected.sum(), self.pairs.sum()),
            "mean_link_duration": mean_of(durations),
            "links": len(lives),
            "link_breaks": len(whole),
            "mean_time_to_link_break": mean_of(whole),
            "mean_inter_contact_time": mean_of(gaps),
            "mean_relative_speed": ratio(self.relative_way, durations.sum()),
            "contact_times": distribution(durations),
            "inter_contact_times": distribution(gaps),
            "node_degree": ratios(np.bincount(ends, np.tile(lives, 2), self.count), self.node_time),
            "over_time": {
                "mean_degree": ratios(2 * timeline.covered(links), self.nodes),
                "mean_partitions": ratios(groups, np.diff(timeline.edges)),
                "path_availability": ratios(self.connected, self.pairs),
            },
        }
