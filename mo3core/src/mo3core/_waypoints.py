"""Movement given as each node's own waypoints, as other tools record it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mo3core._arrays import Array, Floats, Ints
from mo3core._errors import InputError
from mo3core.geometry import Area
from mo3core.kernels import to_polar


@attrs.frozen(eq=False, slots=False)
class Waypoints:
    """Rows in order of node, then time. Between its waypoints a node moves straight and steadily.

    Every node from 0 up has a row. Before its first and after its last, it stands still.
    """

    node: Ints
    time: Floats
    position: Floats
    """(rows, 3)"""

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
        first = self.starts[self.node]
        end = np.where(rows == first, np.minimum(rows + 1, self.starts[self.node + 1] - 1), rows)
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
        present = (now >= self.time[first]) & (now <= self.time[last])
        return {
            "time": time,
            "position": target + left[..., None] * (self.position[begin] - target),
            "speed": speed * (present & ((end > first) | (now == times[0]))),
            "heading": heading,
            "elevation": elevation,
            "rebounded": np.zeros_like(present),
            "present": present,
        }

    def _among(self, ids: Ints) -> "Waypoints":
        kept = np.isin(self.node, ids)
        return Waypoints(
            np.searchsorted(ids, self.node[kept]), self.time[kept], self.position[kept]
        )


def sort_rows(
    node: Ints, time: Floats, position: Floats, error: Callable[[int, str], InputError]
) -> Ints:
    """The rows in order of node and time, less repeats. `error` makes the complaint about a row."""
    for row in np.flatnonzero(time < 0)[:1]:
        raise error(row, "the time is negative. Shift all times, so that they begin at 0.")
    order = np.lexsort((time, node))
    again = np.flatnonzero((np.diff(node[order]) == 0) & (np.diff(time[order]) == 0)) + 1
    for row in order[again][(position[order[again]] != position[order[again - 1]]).any(axis=1)][:1]:
        raise error(row, f"this node has another position at t = {time[row]:g} s. Remove one.")
    return np.delete(order, again)


def number_nodes(labels: ArrayLike) -> tuple[Ints, list[str]]:
    """Ids from 0 for labels: in numerical order if all are whole numbers, else as they come."""
    found, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    names = [str(name) for name in found]
    numeric = all(name.removeprefix("-").isdecimal() and len(name) < 19 for name in names)
    order = np.argsort([int(name) for name in names] if numeric else first, kind="stable")
    return np.argsort(order)[inverse], [names[place] for place in order]


def area_around(position: Floats, corners: Sequence[Sequence[float]]) -> Area:
    """An open area that holds these points. It is flat if all of them have a z of 0."""
    points = np.vstack([position, *([*corner, 0][:3] for corner in corners)])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.where(high - low < 1e-3, 0.5, 0)
    x, y, z = zip((low - margin).tolist(), (high + margin).tolist(), strict=True)
    return Area(x=x, y=y, z=z if position[:, 2].any() else None, boundary="open")
