"""The line of figures that `mo3 run` prints."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from mo3core._basics.arrays import Array
from mo3core._traces.trace import Trace


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Summary:
    """Sums over the samples as they pass by, in the last pass over `trace`."""

    def __init__(self, trace: Trace) -> None:
        self._watched = trace
        self._sums: dict[str, float] = defaultdict(float)
        tracks = trace._source.tracks and self._tracks
        sparse = trace._source.sparse and self._sparse
        source = attrs.evolve(trace._source, blocks=self._blocks, tracks=tracks, sparse=sparse)
        self.trace = Trace(source, scenario=trace.scenario, versions=trace.versions)

    def _blocks(self, names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        self._sums.clear()
        for chunk in self._watched.chunks(rows=rows):
            speed = chunk["speed"] * chunk["present"] if "present" in chunk else chunk["speed"]
            self._sums["speed"] += float(speed.sum())
            for name in (name for name, values in chunk.items() if values.dtype == np.bool_):
                self._sums[name] += int(np.count_nonzero(chunk[name]))
            if groups := [chunk[name] > 0 for name in self._watched._source.group_channels]:
                self._sums["in a group"] += int(np.count_nonzero(np.any(groups, axis=0)))
            yield {name: chunk[name] for name in names}

    def _tracks(self) -> Iterator[Mapping[str, Array]]:
        self._sums.clear()
        last = -1
        for block in self._watched.tracks() or ():
            # A sample also stands for those left out before it. A node's first has none.
            weights, last = np.diff(block["sample"], prepend=last).clip(1), block["sample"][-1]
            self._sums["speed"] += float((block["speed"] * weights).sum())
            self._sums["rebounded"] += int(np.count_nonzero(block["rebounded"]))
            yield block

    def _sparse(self) -> Iterator[Mapping[str, Array]]:
        self._sums.clear()
        for block in self._watched.sparse_samples() or ():
            weights = block["stands_for"] * block["present"]
            self._sums["speed"] += float((block["speed"] * weights).sum())
            self._sums["rebounded"] += int(np.count_nonzero(block["rebounded"]))
            if "present" in self._watched.channels:
                self._sums["present"] += int(weights.sum())
            yield block

    def text(self) -> str:
        if not self._sums:
            return "No output needed the movement, so no step was taken."
        sums, samples = dict(self._sums), self.trace.sample_count * self.trace.node_count
        present = sums.pop("present", None)
        count = samples if present is None else max(present, 1)
        parts = [f"Mean speed {sums.pop('speed') / count:.2f} m/s"]
        if present is not None:
            parts.append(f"{present / self.trace.sample_count:,.1f} nodes present on average")
        parts.append(f"{counted(int(sums.pop('rebounded')), 'sample')} at the boundary")
        parts += [f"{name} {total / count:.0%} of the time" for name, total in sums.items()]
        fired = ", ".join(f"{name} at {time:g} s" for name, time in self.trace.events.items())
        return "; ".join(parts) + "." + (f"\nEvents: {fired}." if fired else "")
