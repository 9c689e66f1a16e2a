"""Integrals over each of the even intervals into which a trace's time is cut."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.spans import Spans
from mo3core import InputError, Trace
from mo3core.kernels import Floats

_USUAL_INTERVALS = 100
_MOST_INTERVALS = 1_000_000


class Timeline:
    """A lone sample counts as a second in which nothing moves."""

    def __init__(self, trace: Trace, interval: float | None) -> None:
        self.start, end = trace.span
        self.is_timed = end > self.start
        self.finish = end + (not self.is_timed)
        whole = self.finish - self.start
        interval = (interval or whole / _USUAL_INTERVALS) if self.is_timed else whole
        if whole / interval > _MOST_INTERVALS:
            message = f"this makes over {_MOST_INTERVALS:,} intervals. Give a longer time."
            raise InputError(message, key="interval")
        count = max(math.ceil(whole / interval - 1e-6), 1)
        self.edges = np.append(self.start + interval * np.arange(count), self.finish)

    def zeros(self) -> Floats:
        return np.zeros(len(self.edges) - 1)

    def add_steps(self, sums: Floats, times: Floats, values: Floats) -> None:
        """Add the integrals of a function that has one value between each two times."""
        first = max(int(np.searchsorted(self.edges, times[0], side="right")) - 1, 0)
        stop = int(np.searchsorted(self.edges, times[-1]))
        so_far = np.append(0, np.cumsum(values * np.diff(times)))
        sums[first:stop] += np.diff(np.interp(self.edges[first : stop + 1], times, so_far))

    def covered(self, spans: Spans) -> Floats:
        """The integrals of how many spans there are."""
        sums, widths = self.zeros(), np.diff(self.edges)
        for sign, times in ((1, spans.begin), (-1, spans.end)):
            times = times[times < self.finish]
            slot = np.searchsorted(self.edges, times, side="right") - 1
            counts = np.bincount(slot, minlength=len(sums))
            within = np.bincount(slot, self.edges[slot + 1] - times, len(sums))
            sums += sign * (within + (np.cumsum(counts) - counts) * widths)
        return sums.clip(0)

    def lengths(self, spans: Spans) -> Floats:
        return np.asarray(np.minimum(spans.end, self.finish) - spans.begin)

    def durations(self, spans: Spans) -> Floats:
        """As `lengths`, but a lone sample has none."""
        return self.lengths(spans)[: None if self.is_timed else 0]


def ratios(parts: Any, wholes: Any) -> list[float | None]:
    return [
        x / y if y > 1e-12 else None for x, y in zip(parts.tolist(), wholes.tolist(), strict=True)
    ]
