"""Forbidden ranges of heading, merged on the circle."""

import math

from mo3_geometric_oa._view import View
from mo3core.kernels import helper, inlined

_TOUCHING = 1e-9  # rad; obstacles that share a corner leave no gap


@helper
def free_turn(view: View, count: int) -> float:
    """The least turn out of the forbidden ranges, margin included; NaN if they close the circle."""
    left, left_gap = _edge(view, count, 1.0)
    if left >= math.tau:
        return math.nan
    right, right_gap = _edge(view, count, -1.0)
    side, edge, gap = (
        (1.0, left, left_gap) if left <= right + _TOUCHING else (-1.0, right, right_gap)
    )
    for index in range(count):
        if _past_begin(view, index, side, edge + view.margin + _TOUCHING) < view.widths[index]:
            return side * (edge + gap / 2)
    return side * (edge + view.margin)


@inlined
def _past_begin(view: View, index: int, side: float, turn: float) -> float:
    """How far a turn to this side (1 is left) has gone past the near end of a range."""
    begin = view.begins[index] if side > 0 else -view.begins[index] - view.widths[index]
    return float(turn - begin - math.tau * math.floor((turn - begin) / math.tau))


@helper
def _edge(view: View, count: int, side: float) -> tuple[float, float]:
    """How far the merged range about the heading goes to one side, and the gap beyond it."""
    edge, gap = 0.0, math.tau
    for _ in range(count + 2):
        before, gap = edge, math.tau
        for index in range(count):
            past = _past_begin(view, index, side, edge + _TOUCHING)
            if past < view.widths[index]:
                edge += view.widths[index] - past + _TOUCHING
            else:
                gap = min(gap, math.tau - past + _TOUCHING)
        if edge == before or edge >= math.tau:
            break
    return edge, gap
