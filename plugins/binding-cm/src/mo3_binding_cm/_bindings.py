"""Who is bound to whom at one time, stored sparsely."""

from collections.abc import Sequence

import attrs
import numpy as np

from mo3core import InputError
from mo3core.kernels import Floats, Ints


@attrs.frozen(eq=False)
class Bindings:
    """The mates of a node are `mates[first[node] : stop[node]]`, in rising order.

    A run may hold the node itself, which does not count. So a group needs one run for all.
    """

    first: Ints
    stop: Ints
    mates: Ints
    distances: Floats  # beside `mates`; NaN stands for the rule's own distance


def from_edges(count: int, nodes: Ints, mates: Ints, distances: Floats | None = None) -> Bindings:
    distances = np.full(len(nodes), np.nan) if distances is None else distances
    order = np.lexsort((mates, nodes))
    nodes, mates, distances = nodes[order], mates[order], distances[order]
    again = np.flatnonzero((np.diff(nodes) == 0) & (np.diff(mates) == 0))
    differs = ~np.isclose(distances[again], distances[again + 1], equal_nan=True)
    if differs.any():
        edge = again[differs.argmax()]
        raise InputError(
            f"node {nodes[edge]} is bound to {mates[edge]} with two distances. Keep one."
        )
    starts = np.searchsorted(np.delete(nodes, again), np.arange(count + 1))
    return Bindings(starts[:-1], starts[1:], np.delete(mates, again), np.delete(distances, again))


def from_matrix(count: int, own: Ints, rows: Sequence[Sequence[int]]) -> Bindings:
    """`rows` is over all nodes, or over the rule's `own` nodes."""
    if len(rows) not in (count, len(own)):
        size = f"{count}" if count == len(own) else f"{len(own)} (the rule's) or {count} (all)"
        raise InputError(
            f"the matrix has {len(rows)} rows for {size} nodes. "
            "Give one row and one column for each node, or change count."
        )
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"row {index} of the matrix has {len(row)} entries. Give it {len(rows)}."
            )
    ids = own if len(rows) == len(own) else np.arange(count)
    nodes, mates = np.nonzero(np.array(rows))
    return from_edges(count, ids[nodes], ids[mates])


def from_pattern(count: int, own: Ints, group_starts: Ints, pattern: str) -> Bindings:
    """A pattern within each group of `own`; a group's first node leads it."""
    sizes = np.diff(group_starts)
    leader, end = np.repeat(group_starts[:-1], sizes), np.repeat(group_starts[1:], sizes)
    place = np.arange(len(own))
    first, stop = np.zeros(count, np.int64), np.zeros(count, np.int64)
    first[own], stop[own] = {
        "none": (leader, leader),
        "group": (leader, end),
        "pursue": (leader, leader + 1),
        "column": (np.maximum(place - 1, leader), place),
        "leader": (leader, np.where(place == leader, leader, end)),
    }[pattern]
    return Bindings(first, stop, np.array(own), np.full(len(own), np.nan))
