"""Streets as a file or a grid gives them: points, and straight pieces between them."""

import attrs
import numpy as np

from mo3_maps._osm.tags import Use
from mo3core.kernels import Floats, Ints

ANY_USE = Use(np.inf, np.inf, 0.0)
_SHORTEST_STUB = 1.0  # m, of a piece that the edge has cut


@attrs.frozen(eq=False)
class Lines:
    place: Floats  # (points, 2)
    ends: Ints  # (pieces, 2)
    use: Floats  # (pieces, 3), as in Use
    is_whole: bool = False  # It is known that a way leads from each point to each other.


def grid_lines(low: Floats, high: Floats, blocks: tuple[int, int]) -> Lines:
    x, y = (np.linspace(low[axis], high[axis], blocks[axis] + 1) for axis in range(2))
    ids = np.arange(len(x) * len(y)).reshape(len(y), len(x))
    pairs = ((ids[:, :-1], ids[:, 1:]), (ids[:-1], ids[1:]))
    ends = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    place = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return Lines(place, ends, np.tile(ANY_USE, (len(ends), 1)), is_whole=True)


def within(lines: Lines, low: Floats, high: Floats, margin: float) -> Lines:
    """What lies in a box. A piece that crosses its edge ends `margin` before that."""
    start, end = lines.place[lines.ends.T]
    is_out = np.any((lines.place[lines.ends] < low) | (lines.place[lines.ends] > high), axis=2)
    way = np.where(start == end, 1e-100, end - start)
    edges = np.sort([(low + margin - start) / way, (high - margin - start) / way], axis=0)
    shares = np.where(is_out, np.column_stack([edges[0].max(axis=1), edges[1].min(axis=1)]), (0, 1))
    shares = shares.clip(0, 1)
    is_kept = np.diff(shares)[:, 0] * np.hypot(*way.T) > _SHORTEST_STUB
    is_kept |= ~is_out.any(axis=1)
    piece, side = np.nonzero(is_out & is_kept[:, None])
    ends = lines.ends.copy()
    ends[piece, side] = len(lines.place) + np.arange(len(piece))
    cuts = start[piece] + shares[piece, side, None] * way[piece]
    return Lines(np.vstack([lines.place, cuts]), ends[is_kept], lines.use[is_kept])
