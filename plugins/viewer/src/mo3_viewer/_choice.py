"""Which nodes a page holds, if it cannot hold all."""

import numpy as np

from mo3core import Trace
from mo3core.kernels import Ints

MOST_NODES = 5000
_MOST_STATIONS = 4000


def shown_ids(trace: Trace, stations: str | None) -> Ints:
    """The stations, and the first nodes of every other set. Small sets stay whole."""
    sets, room = trace.node_sets, MOST_NODES
    counts = [0] * len(sets)
    serves = [stations is not None and each.name == stations for each in sets]
    order = sorted(range(len(sets)), key=lambda n: (not serves[n], len(sets[n].ids)))
    for done, index in enumerate(order):
        share = -(-room // (len(sets) - done))
        if serves[index]:
            share = max(_MOST_STATIONS, room - trace.node_count + len(sets[index].ids))
        counts[index] = min(len(sets[index].ids), share)
        room -= counts[index]
    return np.concatenate([x.ids.start + np.arange(n) for x, n in zip(sets, counts, strict=True)])
