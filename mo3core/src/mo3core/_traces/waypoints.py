"""Movement given as each node's own waypoints, as other tools record it."""

from functools import cached_property

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core.kernels import to_polar


@attrs.frozen(eq=False, slots=False)
class Waypoints:
    """Rows in order of node, then time. Between its waypoints a node moves straight and steadily.

    Every node from 0 up has a row. Before its first and after its last, it stands still.

    Attributes:
        node: The id in each row.
        time: In s.
        position: (rows, 3), in m.
        returns: Whether the node was absent since the row before. None if no node ever returns.
    """

    node: Ints
    time: Floats
    position: Floats
    returns: Flags | None = None

    def __setstate__(self, state: dict[str, Array]) -> None:
        vars(self).update({"returns": None, **state})  # Earlier releases pickled no `returns`.

    @cached_property
    def travelled(self) -> Flags:
        """For each row, whether the node came there from the row before, and existed on the way."""
        follows = np.diff(self.node, prepend=-1) == 0
        return np.asarray(follows if self.returns is None else follows & ~self.returns)

    @cached_property
    def stays(self) -> Ints:
        """(count, 2): the first and the last row of each stretch for which a node exists."""
        firsts = np.flatnonzero(~self.travelled)
        return np.column_stack([firsts, np.append(firsts[1:], len(self.node)) - 1])

    @cached_property
    def starts(self) -> Ints:
        """Each node's first row, and the end of the last node's."""
        return np.searchsorted(self.node, np.arange(self.node[-1] + 2))

    @cached_property
    def _index(self) -> tuple[Floats, Ints]:
        """All times, and one rising key for each row, so that one search serves all nodes."""
        times, rank = np.unique(self.time, return_inverse=True)
        return times, self.node * (len(times) + 1) + rank

    @cached_property
    def _vectors(self) -> Floats:
        """For each row, the vector of the leg that ends there; for a first row, of the next leg."""
        rows = np.arange(len(self.node))
        first, last = self.stays[np.cumsum(~self.travelled) - 1].T
        end = np.where(rows == first, np.minimum(rows + 1, last), rows)
        begin = np.maximum(end - 1, first)
        took = np.where(end > begin, self.time[end] - self.time[begin], 1)
        way = (self.position[end] - self.position[begin]) / took[:, None]
        speed, heading, elevation = to_polar(*way.T)
        moved = np.maximum.accumulate(np.where((speed > 0) | (rows == first), rows, 0))
        return np.array([speed, heading[moved], elevation[moved]])  # a pause keeps the direction

    def _sample(self, time: Floats) -> dict[str, Array]:
        times, keys = self._index
        first, last, now = self.starts[:-1], self.starts[1:] - 1, time[:, None]
        wanted = (np.arange(len(first)) * (len(times) + 1))[:, None] + np.searchsorted(times, time)
        end = np.minimum(np.searchsorted(keys, wanted).T, last)
        begin = np.maximum(end - 1, first)
        took = np.where(end > begin, self.time[end] - self.time[begin], np.inf)
        left = np.maximum(self.time[end] - now, 0) / took
        target = self.position[end]
        speed, heading, elevation = self._vectors[:, end]
        travels = self.travelled[end]
        present = (now <= self.time[last]) & (travels | (now == self.time[end]))
        return {
            "time": time,
            "position": target + left[..., None] * (self.position[begin] - target),
            "speed": speed * (present & (travels | (now == times[0]))),
            "heading": heading,
            "elevation": elevation,
            "rebounded": np.zeros_like(present),
            "present": present,
        }

    def _between(self, start: float, end: float, come_and_go: bool) -> "Waypoints":
        """Each node begins and ends within these times. It must be present at some of them."""
        edges = self._sample(np.array([start, end]))
        is_cut = edges["present"] | (not come_and_go)
        side, cut = np.nonzero(is_cut)
        inner = np.flatnonzero((self.time > start) & (self.time < end))
        node = np.append(cut, self.node[inner])
        time = np.append(np.array([start, end])[side], self.time[inner])
        position = np.vstack([edges["position"][is_cut], self.position[inner]])
        order = np.lexsort((time, node))
        if self.returns is None:
            return Waypoints(node[order], time[order], position[order])
        at_the_end = np.isin(cut, self.node[self.returns & (self.time == end)]) & (side == 1)
        returns = np.append(at_the_end, self.returns[inner])
        return Waypoints(node[order], time[order], position[order], returns[order])

    def _among(self, ids: Ints) -> "Waypoints":
        kept = np.isin(self.node, ids)
        returns = None if self.returns is None else self.returns[kept]
        node = np.searchsorted(ids, self.node[kept])
        return Waypoints(node, self.time[kept], self.position[kept], returns)
