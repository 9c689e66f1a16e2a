"""Where the samples of a trace come from: memory, a file, a run, or another source."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Floats
from mo3core._basics.capacity import check_memory
from mo3core._traces.story import Story
from mo3core._traces.waypoints import Waypoints

CORE_TYPES: dict[str, np.dtype[Any]] = {
    name: np.dtype(bool if name == "rebounded" else np.float64)
    for name in ("time", "position", "speed", "heading", "elevation", "rebounded")
}
TOO_LARGE = "Raise sample_period, or go through it with `chunks` from `stream` or `open_trace`."
_NODE_SAMPLES_PER_CHUNK = 50_000

Blocks = Callable[[Sequence[str], int], Iterator[Mapping[str, Array]]]


@attrs.frozen(kw_only=True)
class Source:
    """Where samples come from. `blocks(names, rows)` yields those arrays, `rows` at a time."""

    sample_count: int
    node_count: int
    types: Mapping[str, np.dtype[Any]]
    blocks: Blocks
    is_computed: bool = False  # all arrays come at once, so load them at once and in one block
    story: Callable[[], Story] = Story  # It may take a run to know it.
    group_channels: tuple[str, ...] = ()
    streets: Floats | None = None
    files: tuple[str, ...] = ()  # such as maps, of which the resolved scenario holds only shapes
    span: tuple[float, float] | None = None  # if it is known without a look at the samples
    waypoints: Waypoints | None = None
    tracks: Callable[[], Iterator[Mapping[str, Array]]] | None = None  # see `Trace.tracks`
    sparse: Callable[[], Iterator[Mapping[str, Array]]] | None = None  # and `sparse_samples`

    def shape(self, name: str) -> tuple[int, ...]:
        tail = {"time": (), "position": (self.node_count, 3)}.get(name, (self.node_count,))
        return (self.sample_count, *tail)

    def size(self, name: str) -> int:
        return math.prod(self.shape(name)) * self.types[name].itemsize

    def chunks(
        self, *names: str, rows: int | None = None, overlap: bool = False
    ) -> Iterator[Mapping[str, Array]]:
        """See `Trace.chunks`."""
        names = names or tuple(self.types)
        rows = rows or max(_NODE_SAMPLES_PER_CHUNK // max(self.node_count, 1), 1)
        last = None
        for chunk in self.blocks(names, rows):
            yield {x: np.concatenate([last[x][-1:], chunk[x]]) for x in names} if last else chunk
            last = chunk if overlap else None

    def read(self, names: Sequence[str]) -> dict[str, Array]:
        """At least these arrays, whole."""
        names = list(self.types) if self.is_computed else names
        check_memory(sum(map(self.size, names)), "the trace", TOO_LARGE)
        if self.is_computed:
            (whole,) = self.chunks(*names, rows=self.sample_count)
            return {name: np.ascontiguousarray(whole[name]) for name in names}
        arrays = {name: np.empty(self.shape(name), self.types[name]) for name in names}
        first = 0
        for chunk in self.chunks(*names):
            for name in names:
                arrays[name][first : first + len(chunk[name])] = chunk[name]
            first += len(chunk[names[0]])
        return arrays


def source_of(arrays: Mapping[str, Array]) -> Source:
    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        for first in range(0, len(arrays["time"]), rows):
            yield {name: arrays[name][first : first + rows] for name in names}

    samples, nodes = arrays["position"].shape[:2]
    types = {name: array.dtype for name, array in arrays.items()}
    return Source(sample_count=samples, node_count=nodes, types=types, blocks=blocks)
