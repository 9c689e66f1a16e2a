"""Cutting a polygon into convex pieces, by vertical lines through its corners."""

import itertools
import math
from collections.abc import Sequence

Point = tuple[float, float]
Ring = tuple[Point, ...]
Edge = tuple[Point, Point]

_TINY = 1e-9  # m


def convex_pieces(rings: Sequence[Ring]) -> list[Ring]:
    """Anticlockwise rings that cover the points with an odd number of edges below them."""
    rings = [_distinct(ring) for ring in rings]
    if len(rings) == 1 and (whole := _if_convex(rings[0])):
        return [whole]
    sides = [(a, b) for ring in rings for a, b in zip(ring, ring[1:] + ring[:1], strict=True)]
    waiting = sorted(((min(a, b), max(a, b)) for a, b in sides if a[0] != b[0]), reverse=True)
    lines = sorted({x for edge in waiting for x, _ in edge}, reverse=True)
    pieces: list[Ring] = []
    active: list[Edge] = []
    begun: dict[tuple[Edge, Edge], float] = {}  # a piece goes on while its two edges do
    while lines:
        west = lines.pop()
        active = [edge for edge in active if edge[1][0] > west]
        while waiting and waiting[-1][0][0] <= west:
            active.append(waiting.pop())
        while active and (crossing := _sort_between(active, west, lines[-1])) is not None:
            lines.append(crossing)
        pairs = dict.fromkeys(zip(active[::2], active[1::2], strict=True))
        for low, high in [pair for pair in begun if pair not in pairs]:
            start = begun.pop((low, high))
            corners = [(low, start), (low, west), (high, west), (high, start)]
            pieces.append(_distinct(tuple((x, _height(edge, x)) for edge, x in corners)))
        for pair in pairs:
            begun.setdefault(pair, west)
    return [piece for piece in pieces if len(piece) > 2 and signed_area(piece) > _TINY**2]


def _distinct(ring: Ring) -> Ring:
    kept: list[Point] = []
    for point in ring:
        if not kept or math.dist(point, kept[-1]) > _TINY:
            kept.append(point)
    while len(kept) > 1 and math.dist(kept[0], kept[-1]) <= _TINY:
        kept.pop()
    return tuple(kept)


def signed_area(ring: Ring) -> float:
    """Negative if it runs clockwise."""
    (x, y), rest = ring[0], itertools.pairwise(ring[1:])
    return sum((a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x) for a, b in rest) / 2


def _if_convex(ring: Ring) -> Ring | None:
    if len(ring) < 3 or abs(area := signed_area(ring)) <= _TINY**2:
        return None
    ring = ring if area > 0 else ring[::-1]
    angles = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in itertools.pairwise(ring + ring[:2])]
    turns = [(b - a + 1e-12) % math.tau for a, b in itertools.pairwise(angles)]
    return ring if max(turns) < math.pi and sum(turns) < 1.5 * math.tau else None


def _height(edge: Edge, x: float) -> float:
    (west, left), (east, right) = edge
    return right if x == east else left + (right - left) * (x - west) / (east - west)


def _sort_between(edges: list[Edge], west: float, east: float) -> float | None:
    """Sort edges upwards. If two cross between these lines, say where, so one more is drawn."""
    edges.sort(key=lambda edge: _height(edge, west) + _height(edge, east))
    for low, high in itertools.pairwise(edges):
        left, right = (_height(high, x) - _height(low, x) for x in (west, east))
        if min(left, right) < -_TINY and left != right:
            crossing = west + (east - west) * left / (left - right)
            if west + _TINY < crossing < east - _TINY:
                return crossing
    return None
