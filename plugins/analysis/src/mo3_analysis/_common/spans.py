"""Stretches of time that belong to a pair of nodes, and sums over them."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from mo3core.kernels import Floats, Ints

_PERCENTILES = (5, 25, 50, 75, 95)
_BINS = 30
_TAIL_POINTS = 100


@attrs.frozen(eq=False)
class Spans:
    """A pair is `node * N + other`, with the lower id first. What goes on has an infinite end."""

    pair: Ints
    begin: Floats
    end: Floats

    def __getitem__(self, rows: Any) -> "Spans":
        return Spans(self.pair[rows], self.begin[rows], self.end[rows])


def joined(parts: Iterable[Spans]) -> Spans:
    columns = zip(*((x.pair, x.begin, x.end) for x in parts), strict=True)
    return Spans(*map(np.concatenate, columns))


class History:
    """Collects the spans that touch one chunk after another."""

    def __init__(self) -> None:
        self._ended: list[Spans] = []
        self._lasting = Spans(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    def add(self, spans: Spans) -> None:
        is_over = spans.end < np.inf
        self._ended.append(spans[is_over])
        self._lasting = spans[~is_over]

    def whole(self, finish: float) -> Spans:
        """In order of pair and time, without those that take no time."""
        spans = joined([*self._ended, self._lasting])
        order = np.argsort(spans.pair, kind="stable")
        return spans[order[(np.minimum(spans.end, finish) > spans.begin)[order]]]


def mean_of(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def distribution(values: Floats) -> dict[str, Any] | None:
    if not len(values):
        return None
    values = np.sort(values)
    counts, edges = np.histogram(values, _BINS, (0, values[-1] or 1))
    percentiles = np.percentile(values, _PERCENTILES).tolist()
    # Even steps draw the body of the curve, and geometric ones its two ends.
    ranks = np.geomspace(1, len(values), _TAIL_POINTS // 2)
    ranks = np.r_[len(values) - ranks, ranks - 1, np.linspace(0, len(values) - 1, _TAIL_POINTS)]
    marks = np.unique(values[ranks.round().astype(int)])
    return {
        "count": len(values),
        "percentiles": dict(zip(map(str, _PERCENTILES), percentiles, strict=True)),
        "edges": edges.tolist(),
        "counts": counts.tolist(),
        "tail": {
            "values": marks.tolist(),
            "shares": (1 - np.searchsorted(values, marks) / len(values)).tolist(),
        },
    }
