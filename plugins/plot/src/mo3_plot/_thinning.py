"""As much of a trace as a picture can show, read in bounded memory."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mo3core import Trace
from mo3core.geometry import short_way
from mo3core.kernels import Flags, Floats, Ints


@attrs.frozen(eq=False)
class Samples:
    """By time and node, or in one row."""

    position: Floats  # NaN where a node is not present
    heading: Floats
    forced: Flags
    jumps: Ints  # so far: wraps round the area, and samples of absence

    def __getitem__(self, which: Flags) -> "Samples":
        return Samples(*(x[which] for x in attrs.astuple(self, recurse=False)))

    @property
    def jumped(self) -> Flags:
        """Since the sample before."""
        return np.asarray(np.diff(self.jumps, axis=0, prepend=self.jumps[:1]) > 0)


def chosen(trace: Trace, most: int) -> tuple[Ints, list[str]]:
    """An even share of all nodes, but a few stations are all shown. And a note that says so."""
    ids = np.arange(trace.node_count)
    fixed = np.array([node for x in trace.node_sets if x.static for node in x.ids], np.int64)
    fixed = fixed[: len(fixed) * (len(fixed) <= most // 4)]
    others = np.setdiff1d(ids, fixed)
    count = min(len(others), most - len(fixed))
    ids = np.union1d(fixed, others[np.arange(count) * len(others) // max(count, 1)])
    return ids, [f"{len(ids)} of {trace.node_count:,} nodes"] * (len(ids) < trace.node_count)


def all_samples(trace: Trace, ids: Ints) -> Samples:
    return _joined([samples for samples, _ in _chunks(trace, ids)])


def thinned_paths(trace: Trace, ids: Ints, most_points: int) -> tuple[list[Samples], int]:
    """Each node's path, and of how many samples it keeps one.

    Standing takes none of the points, so a day's few trips keep their corners.
    """
    fits = trace.sample_count * len(ids) <= most_points
    parts: list[tuple[Samples, Ints, Ints]] = []  # with each point's column and number
    counts, stride, seen = np.full(len(ids), -1), 1, 0
    for samples, has_moved in _chunks(trace, ids):
        is_present = np.isfinite(samples.position[..., 0])
        is_point = is_present & (has_moved | fits)
        number = counts + np.cumsum(is_point, axis=0)
        counts, seen = number[-1].copy(), seen + len(number)
        if seen == trace.sample_count:
            is_point[-1], number[-1] = is_present[-1], 0  # The ends stay, as the starts do.
        keep = is_point & (number % stride == 0)
        parts.append((samples[keep], keep.nonzero()[1], number[keep]))
        while sum(np.count_nonzero(part[2]) for part in parts) > most_points:
            stride *= 2
            keeps = [part[2] % stride == 0 for part in parts]
            parts = [(a[k], b[k], c[k]) for (a, b, c), k in zip(parts, keeps, strict=True)]
    points, column = _joined([x[0] for x in parts]), np.concatenate([x[1] for x in parts])
    return [points[column == each] for each in range(len(ids))], stride


def _joined(parts: Sequence[Samples]) -> Samples:
    columns = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
    return Samples(*map(np.concatenate, columns))


def _chunks(trace: Trace, ids: Ints) -> Iterator[tuple[Samples, Flags]]:
    """With whether each node is elsewhere than in the sample before."""
    space = trace.area.space()
    last, jumps = np.full((1, len(ids), 3), np.nan), np.zeros((1, len(ids)), np.int64)
    for chunk in trace.chunks("position", "heading", *{"forced", "present"} & set(trace.channels)):
        position, heading = chunk["position"][:, ids], chunk["heading"][:, ids]
        if "present" in chunk:
            position[~chunk["present"][:, ids]] = np.nan
        forced = chunk["forced"][:, ids] if "forced" in chunk else np.zeros(heading.shape)
        way, last = np.diff(position, axis=0, prepend=last), position[-1:]
        shorter = np.stack(short_way(space, np.moveaxis(way, 2, 0)), axis=2)
        is_jump = (np.abs(way - shorter) > 0).any(axis=2) | np.isnan(position[..., 0])
        jumps = jumps[-1] + np.cumsum(is_jump, axis=0)
        yield Samples(position, heading, forced.astype(bool), jumps), (way != 0).any(axis=2)
