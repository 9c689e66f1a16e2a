"""Who belongs with whom in a run, for statistics and pictures."""

from collections.abc import Sequence
from functools import lru_cache

import attrs
import numpy as np

from mo3core._basics.arrays import Floats, Ints, count_up


@attrs.frozen(kw_only=True, eq=False)
class Ties:
    """One rule's bindings over time, as one or more tables of each node's mates.

    In table t, a node is bound to `mates[first[t, node] : stop[t, node]]`. That slice may hold the
    node itself, which does not count, so one slice serves a whole group.

    Attributes:
        first: (tables, N): where each node's slice begins.
        stop: (tables, N): where it ends.
        mates: Node ids.
        times: When the table changes, in s.
        tables: The table that holds from each of those times on.
        repeat: The times begin again this often, in s.
    """

    first: Ints
    stop: Ints
    mates: Ints
    times: Floats = attrs.Factory(lambda: np.zeros(1))
    tables: Ints = attrs.Factory(lambda: np.zeros(1, np.int64))
    repeat: float = attrs.field(default=np.inf, converter=float)

    def __attrs_post_init__(self) -> None:
        if not (
            self.first.ndim == 2
            and self.first.shape == self.stop.shape
            and self.times.shape == self.tables.shape != (0,)
            and self.repeat > 0
            and (
                (self.first >= 0) & (self.first <= self.stop) & (self.stop <= len(self.mates))
            ).all()
            and ((self.mates >= 0) & (self.mates < self.first.shape[1])).all()
            and ((self.tables >= 0) & (self.tables < len(self.first))).all()
        ):
            raise ValueError("the arrays of the ties do not fit together")

    def table_at(self, time: Floats) -> Ints:
        """The table that holds at each of these times.

        Args:
            time: An array, in s.
        """
        phase = np.searchsorted(self.times, (time + 1e-9) % self.repeat, side="right") - 1
        return self.tables[np.maximum(phase, 0)]

    def edges(self, table: int, most: int) -> tuple[Ints, Ints]:
        """Two arrays: nodes and their mates, pair by pair.

        Args:
            table: Which table.
            most: How many entries of each node's slice to take.
        """
        lengths = np.minimum(self.stop[table] - self.first[table], most)
        nodes = np.repeat(np.arange(len(lengths)), lengths)
        mates = self.mates[self.first[table][nodes] + count_up(lengths)]
        return nodes[nodes != mates], mates[nodes != mates]

    def _since(self, start: float) -> "Ties":
        """The same ties, with times that count from `start`."""
        times = self.times - start
        times = np.unique([0.0, *(times % self.repeat if self.repeat < np.inf else times.clip(0))])
        return attrs.evolve(self, times=times, tables=self.table_at(times + start))

    def _among(self, ids: Ints) -> "Ties":
        """The ties between these nodes, which are renumbered."""
        kept = np.isin(self.mates, ids)
        places = np.append(0, np.cumsum(kept))
        first, stop = places[self.first[:, ids]], places[self.stop[:, ids]]
        return attrs.evolve(
            self, first=first, stop=stop, mates=np.searchsorted(ids, self.mates[kept])
        )


def joined(pieces: Sequence[tuple[float, Ties | None]], end: float) -> Ties:
    """Ties that are each of these from its time on, until `end`. None means no bindings."""
    some = next(ties for _, ties in pieces if ties)
    if len(pieces) == 1:
        return some
    nothing = np.zeros((1, some.first.shape[1]), np.int64)
    parts = [ties or Ties(first=nothing, stop=nothing, mates=nothing[0, :0]) for _, ties in pieces]
    begins, times, tables, rows = [begin for begin, _ in pieces], [], [], 0
    for ties, begin, stop in zip(parts, begins, [*begins[1:], end], strict=True):
        own = ties.times
        if ties.repeat < np.inf:
            laps = np.arange(begin // ties.repeat, stop // ties.repeat + 1) * ties.repeat
            own = (laps[:, None] + own).ravel()
        times.append(np.append(begin, own[(own > begin) & (own <= stop)]))
        tables.append(rows + ties.table_at(times[-1]))
        rows += len(ties.first)
    shifts = np.cumsum([0, *(len(ties.mates) for ties in parts[:-1])])
    return Ties(
        first=np.vstack([x.first + shift for x, shift in zip(parts, shifts, strict=True)]),
        stop=np.vstack([x.stop + shift for x, shift in zip(parts, shifts, strict=True)]),
        mates=np.concatenate([ties.mates for ties in parts]),
        times=np.concatenate(times),
        tables=np.concatenate(tables),
    )


def groups_at(all_ties: tuple[Ties, ...], count: int, time: Floats) -> Ints:
    if not all_ties:
        return np.full((len(time), count), -1)
    tables = np.column_stack([_always_bound(ties).table_at(time) for ties in all_ties])
    found, which = np.unique(tables, axis=0, return_inverse=True)
    groups = [_groups(all_ties, tuple(row), count) for row in found]
    return np.array(groups, np.int64).reshape(-1, count)[which.ravel()]


@lru_cache(maxsize=8)
def _always_bound(ties: Ties) -> Ties:
    """Each empty table is replaced by the last, or else the first, that is not empty."""
    used = (ties.stop - ties.first).max(axis=1)[ties.tables] > 0
    phases = np.maximum.accumulate(np.where(used, np.arange(len(used)), used.argmax()))
    return attrs.evolve(ties, tables=ties.tables[phases])


@lru_cache(maxsize=8)
def _groups(all_ties: tuple[Ties, ...], tables: tuple[int, ...], count: int) -> Ints:
    # It is enough to join each node to its first mate, and each mate in a run to the next.
    pairs = [np.zeros((2, 0), np.int64)]
    for ties, table in zip(all_ties, tables, strict=True):
        nodes = np.flatnonzero(ties.stop[table] > ties.first[table])
        first, last, size = ties.first[table, nodes], ties.stop[table, nodes] - 1, len(ties.mates)
        runs = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
        inner = np.flatnonzero(runs)
        pairs += [np.array([nodes, ties.mates[first]]), ties.mates[np.array([inner, inner + 1])]]
    ends, label = np.hstack(pairs), np.arange(count)
    while (label[ends[0]] != label[ends[1]]).any():
        np.minimum.at(label, label[ends].max(axis=0), label[ends].min(axis=0))
        while (label[label] != label).any():
            label = label[label]
    return np.where(np.bincount(label)[label] > 1, label, -1)
