"""Finding the nodes whose route doubles back exactly."""

from typing import Any

import numpy as np

from mo3core.kernels import Flags, Floats, Ints

_SAME = 1e-6  # m and rad


def doubles_back(points: Floats, first: Ints, stop: Ints, again: Ints, starts: Floats) -> Flags:
    """Seen from above. Each node's route is some rows of `points`, and goes on at `again`."""
    found = np.zeros(len(first), bool)
    nodes = np.flatnonzero(stop > first)
    nodes = nodes[np.lexsort((again[nodes], first[nodes]))]
    changes = np.flatnonzero(np.diff(first[nodes]) | np.diff(again[nodes]))
    for same in np.split(nodes, changes + 1) if len(nodes) else ():
        node = same[0]
        rows = np.r_[first[node] : stop[node], again[node] : stop[node] if again[node] >= 0 else -1]
        places = points[rows, 0] + 1j * points[rows, 1]
        legs = np.diff(places)
        legs = legs[abs(legs) > _SAME]
        approach = places[0] - (starts[same, 0] + 1j * starts[same, 1])
        found[same] = _is_reversal(legs[:-1], legs[1:]).any()
        if len(legs):
            found[same] |= (abs(approach) > _SAME) & _is_reversal(approach, legs[0])
    return found


def _is_reversal(before: Any, after: Any) -> Any:
    return abs(np.angle(-after * np.conj(before))) < _SAME
