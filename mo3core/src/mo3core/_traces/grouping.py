"""Groups that rules form as a run goes, read from the channels in which they record them."""

from collections.abc import Iterable, Mapping

import numpy as np

from mo3core._basics.arrays import Array, Floats, Ints
from mo3core._contract.ties import Ties


class Regrouping:
    """One channel's changes alone, which take far less memory than its samples."""

    def __init__(self, chunks: Iterable[Mapping[str, Array]], name: str, count: int) -> None:
        last, found = np.zeros(count, np.int64), [(np.zeros(0), np.zeros((2, 0), np.int64))]
        for chunk in chunks:
            labels = chunk[name]
            row, node = np.nonzero(np.diff(labels, axis=0, prepend=last[None]))
            found.append((chunk["time"][row], np.array([node, labels[row, node]])))
            last = labels[-1]
        self._time = np.concatenate([time for time, _ in found])
        node, label = np.hstack([changes for _, changes in found])
        # One rising key for each change, so that one search serves all nodes.
        order = np.argsort(node, kind="stable")
        self._stride, self._count = len(node) + 1, count
        self._keys = np.append(-1, node[order] * self._stride + order)
        self._labels = np.append(0, label[order])

    def changes_until(self, time: Floats) -> Ints:
        """For each time, a number that is the same as long as the groups are."""
        return np.searchsorted(self._time, time + 1e-9, side="right")

    def ties_after(self, changes: int) -> Ties:
        base = np.arange(self._count) * self._stride
        row = np.searchsorted(self._keys, base + changes) - 1
        labels = np.where(self._keys[row] >= base, self._labels[row], 0)
        order = np.argsort(labels, kind="stable")
        first, stop = (np.searchsorted(labels[order], labels, x) for x in ("left", "right"))
        return Ties(first=first[None], stop=np.where(labels > 0, stop, first)[None], mates=order)
