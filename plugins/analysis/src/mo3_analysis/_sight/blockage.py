"""How often, how long and at what distances obstacles block the pairs that are in range."""

from typing import Any

import numpy as np

from mo3_analysis._common.meter import Chunk, ratio
from mo3_analysis._common.spans import History, Spans, distribution, mean_of
from mo3_analysis._common.timeline import Timeline, ratios
from mo3_analysis._links.pairs import add_time_by_distance
from mo3core.geometry import Space
from mo3core.kernels import Flags

_BINS = 20


class Blockage:
    metrics = ("los_share", "blockages", "mean_blockage_duration")
    details = ("blockage_durations", "los_probability")

    def __init__(
        self, radio_range: float, space: Space, timeline: Timeline, by_distance: bool
    ) -> None:
        self.width, self.space, self.timeline = max(radio_range, 1e-9) / _BINS, space, timeline
        self.times = np.zeros((2, _BINS)) if by_distance else None
        self.free, self.blocked = History(), History()

    def add(self, chunk: Chunk, pieces: Spans, is_blocked: Flags) -> None:
        self.free.add(pieces[~is_blocked])
        self.blocked.add(pieces[is_blocked])
        if self.times is not None:
            add_time_by_distance(
                self.times, self.width, chunk.paths, self.space, pieces, is_blocked, chunk.time
            )

    def result(self) -> dict[str, Any]:
        timeline = self.timeline
        blocked = self.blocked.whole(timeline.finish)
        free = timeline.covered(self.free.whole(timeline.finish))
        in_range, durations = free + timeline.covered(blocked), timeline.durations(blocked)
        found = {
            "los_share": ratio(free.sum(), in_range.sum()),
            "blockages": len(blocked.pair),
            "mean_blockage_duration": mean_of(durations),
            "blockage_durations": distribution(durations),
            "over_time": {"los_share": ratios(free, in_range)},
        }
        if self.times is not None:
            found["los_probability"] = {
                "edges": (self.width * np.arange(_BINS + 1)).tolist(),
                "values": ratios(self.times[0], self.times.sum(axis=0)),
                "times": self.times.sum(axis=0).tolist(),
            }
        return found
