"""Sorting waypoints by node on disk, so that memory does not grow with the duration."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from mo3_formats._waypoints.simplify import Rows
from mo3core.kernels import Ints

_RUN = 200_000  # rows in memory at once
_PIECE = 20_000  # rows handed on at once, few enough to stay in the processor's cache


def by_node(blocks: Iterable[Rows], count: int, folder: Path) -> Iterator[Rows]:
    """The same rows, node by node. A node may go on in the next block."""
    with tempfile.TemporaryFile(dir=folder) as ids, tempfile.TemporaryFile(dir=folder) as values:
        totals, runs = np.zeros(count, np.int64), [0]
        for node, rows in map(_sorted, _batches(blocks)):
            ids.write(node.data)
            values.write(rows.data)
            totals += np.bincount(node, minlength=count)
            runs.append(runs[-1] + len(node))
        edges = _buckets(totals)
        cuts = np.array(
            [
                a + np.searchsorted(_read(ids, a, b, np.int64, 1), edges)
                for a, b in itertools.pairwise(runs)
            ]
        ).reshape(-1, len(edges))
        for bucket in range(len(edges) - 1):
            parts = (
                (_read(ids, a, b, np.int64, 1), _read(values, a, b, np.float64, 4).reshape(-1, 4))
                for a, b in cuts[:, bucket : bucket + 2]
            )
            if not totals[edges[bucket] : edges[bucket + 1]].any():
                continue
            alone = edges[bucket + 1] - edges[bucket] == 1  # then it is in order, and may be long
            for node, rows in _batches(parts) if alone else [_sorted(_joined(parts))]:
                for first in range(0, len(node), _PIECE):
                    yield node[first : first + _PIECE], rows[first : first + _PIECE]


def _buckets(totals: Ints) -> list[int]:
    """The edges of runs of nodes that fit into memory together, or are one node."""
    edges, before = [0], np.append(0, np.cumsum(totals))
    while edges[-1] < len(totals):
        fitting = np.searchsorted(before, before[edges[-1]] + _RUN, side="right") - 1
        edges.append(max(int(fitting), edges[-1] + 1))
    return edges


def _batches(blocks: Iterable[Rows]) -> Iterator[Rows]:
    waiting, size = [], 0
    for block in (each for each in blocks if len(each[0])):
        waiting.append(block)
        size += len(block[0])
        if size >= _RUN:
            yield _joined(waiting)
            waiting, size = [], 0
        elif len(waiting) > 8:  # Small blocks may be views that keep large arrays alive.
            waiting = [_joined(waiting)]
    if size:
        yield _joined(waiting)


def _joined(blocks: Iterable[Rows]) -> Rows:
    nodes, rows = zip(*blocks, strict=True)
    return np.concatenate(nodes), np.concatenate(rows)


def _sorted(block: Rows) -> Rows:
    node, rows = block
    near = node - node.min()
    order = np.argsort(near.astype(np.min_scalar_type(near.max())), kind="stable")  # radix if small
    return node[order], rows.take(order, axis=0)


def _read(file: IO[bytes], first: int, stop: int, kind: Any, width: int) -> Any:
    file.seek(first * width * 8)
    return np.frombuffer(file.read((stop - first) * width * 8), kind)
