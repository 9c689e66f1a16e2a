"""Ways across pedestrian squares, which a map gives only as outlines."""

import numpy as np
import shapely

from mo3core.kernels import Flags, Floats, Ints

_MOST_ENTRIES = 24  # of one square; each two of them are joined
_SLACK = 0.01  # m


def crossings(place: Floats, node: Ints, sizes: Ints, is_open: Flags, is_square: Flags) -> Ints:
    """(count, 2): rows of `place` between which a straight line stays on a square.

    They are the points at which other open lines meet its rim. The flags are for each line.
    """
    stops, pairs = np.cumsum(sizes), [np.zeros((0, 2), np.int64)]
    ids, lines_at = np.unique(node[np.repeat(is_open, sizes)], return_counts=True)
    for line in np.flatnonzero(is_square & is_open):
        rim = np.arange(stops[line] - sizes[line], stops[line])
        if len(rim) < 4 or node[rim[0]] != node[rim[-1]]:
            continue
        # The first point of a ring is also its last.
        entries = rim[1:][lines_at[np.searchsorted(ids, node[rim[1:]])] > 1 + (rim[1:] == rim[-1])]
        entries = entries[:: -(-len(entries) // _MOST_ENTRIES) or 1]
        ends = entries[np.column_stack(np.triu_indices(len(entries), 1))]
        square = shapely.make_valid(shapely.Polygon(place[rim])).buffer(_SLACK)
        if len(ends):
            pairs.append(ends[shapely.covers(square, shapely.linestrings(place[ends]))])
    return np.vstack(pairs)
