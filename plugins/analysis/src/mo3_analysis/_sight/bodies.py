"""Nodes' bodies as blockers: their shapes, their antennas, and the pieces that they cut."""

import math

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.meter import Chunk
from mo3_analysis._common.spans import Spans, joined
from mo3_analysis._options import Options
from mo3_analysis._sight.shadows import (
    HALF_LENGTH,
    HALF_WIDTH,
    HEIGHT,
    RADIUS,
    Job,
    Scene,
    find_shadows,
)
from mo3core import InputError, Trace
from mo3core.geometry import Neighbours
from mo3core.kernels import Flags, Floats, Ints, wrap_angle

_WINDOW = 0.15  # of the usual distance between nodes: how far the fastest gets in a window
_LEAST_WINDOW = 0.5  # m
_USUAL_SHADOWS = 30  # on a piece, for which there is room at the first try


class Bodies:
    def __init__(
        self, trace: Trace, options: Options, is_station: Flags, has_heights: bool
    ) -> None:
        self.shapes, self.has_heights = np.zeros((trace.node_count, 4)), has_heights
        for each in trace.node_sets:
            if isinstance(each.size, tuple):
                length, width, height = each.size
                self.shapes[each.ids] = length / 2, width / 2, height, math.hypot(length, width) / 2
            elif each.size:
                self.shapes[each.ids] = 0, each.size / 2, options.body_height, each.size / 2
        if not self.shapes.any():
            raise InputError(
                "the trace's nodes are points. Give their sets a size, and run the scenario again. "
                "replay-im can give one to a recording.",
                key="bodies",
            )
        ahead, left = options.antenna_offset or (0, 0)
        self.offset = complex(ahead, left) * ((self.shapes[:, RADIUS] > 0) & ~is_station)
        half_length, half_width = self.shapes[:, HALF_LENGTH], self.shapes[:, HALF_WIDTH]
        is_beside_a_box = (abs(ahead) > half_length) | (abs(left) > half_width)
        is_outside = np.where(half_length > 0, is_beside_a_box, abs(self.offset) > half_width)
        self.blocks_own = is_outside & (self.offset != 0)

    def to_antennas(self, chunk: Chunk) -> Floats:
        """From each node, level, at each sample."""
        way = self.offset * np.exp(1j * chunk.arrays["heading"]) if self.offset.any() else 0j
        return np.stack(np.broadcast_arrays(way.real, way.imag, 0.0), axis=-1)

    def scene(self, chunk: Chunk, to_antennas: Floats) -> Scene:
        moves = chunk.moves * chunk.active[..., None]
        place, heading = chunk.position, np.zeros(chunk.position.shape[:2])
        if chunk.area.boundary == "wrap":
            place = np.cumsum(np.concatenate([place[:1], chunk.moves]), axis=0)
        if self.shapes[:, HALF_LENGTH].any():
            turns = wrap_angle(np.diff(chunk.arrays["heading"], axis=0, prepend=0))
            heading = np.cumsum(turns * (self.shapes[:, HALF_LENGTH] > 0), axis=0)
        antennas = place + to_antennas
        ways = np.linalg.norm(moves, axis=2)
        ways += chunk.active * abs(np.diff(heading, axis=0)) * self.shapes[:, RADIUS]
        if self.offset.any():
            ways += chunk.active * np.linalg.norm(np.diff(antennas - place, axis=0), axis=2)
        windows = _windows(chunk, ways)
        return Scene(
            time=chunk.time,
            antennas=np.ascontiguousarray(antennas.swapaxes(0, 1)),
            bodies=np.ascontiguousarray(np.dstack([place, heading]).swapaxes(0, 1)),
            shapes=self.shapes,
            blocks_own=self.blocks_own,
            has_heights=self.has_heights,
            active=chunk.active,
            windows=windows,
            reach=np.add.reduceat(ways, windows[:-1]) + abs(self.offset),
            rate=np.maximum.reduceat(ways / chunk.durations[:, None], windows[:-1]),
            is_level=np.logical_and.reduceat(moves[..., 2] == 0, windows[:-1]),
        )


def _windows(chunk: Chunk, ways: Floats) -> Ints:
    """One also ends where a node comes or goes."""
    spread = np.ptp(chunk.position[0, :, :2], axis=0)
    length = max(_WINDOW * math.sqrt(spread.prod() / ways.shape[1]), _LEAST_WINDOW)
    number = np.cumsum(ways.max(axis=1)) // length
    is_new = (np.diff(number) > 0) | (chunk.active[1:] != chunk.active[:-1]).any(axis=1)
    return np.flatnonzero(np.r_[True, is_new, True])


class Shadows:
    """Cuts the pieces that obstacles leave free, from one chunk to the next."""

    def __init__(self, trace: Trace, radio_range: float, lift: float) -> None:
        self.space, self.count = trace.area.space(), trace.node_count
        self.range, self.capacity = radio_range + lift, Capacity()
        self.open = Spans(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        self.open_is_blocked = np.zeros(0, bool)

    def split(self, pieces: Spans, is_blocked: Flags, scene: Scene) -> tuple[Spans, Flags]:
        first, last = scene.time[[0, -1]]
        free = np.flatnonzero(~is_blocked)
        piece, begin, end = self._find(pieces[free], scene)
        # Each row begins a part of a piece. `change` counts the bodies that are in the way.
        piece, has_end = free[piece], end < np.minimum(pieces.end[free[piece]], last)
        rows = np.r_[np.arange(len(is_blocked)), piece, piece[has_end]]
        time = np.r_[np.maximum(pieces.begin, first), begin, end[has_end]]
        change = np.r_[is_blocked, np.ones(len(piece), int), -np.ones(has_end.sum(), int)]
        order = np.lexsort((time, rows))
        rows, time, change = rows[order], time[order], change[order]
        total, is_first = np.cumsum(change), np.diff(rows, prepend=-1) > 0
        blocked = total > (total - change)[is_first][rows]
        until = np.where(np.roll(is_first, -1), pieces.end[rows], np.roll(time, -1))
        carried = Spans(self.open.pair, self.open.begin, np.full(len(self.open.pair), first))
        parts = joined([carried, Spans(pieces.pair[rows], time, until)])
        order = np.argsort(parts.pair, kind="stable")
        order = order[(parts.end > parts.begin)[order]]
        whole, blocked = _merged(parts[order], np.r_[self.open_is_blocked, blocked][order])
        self.open, self.open_is_blocked = whole[whole.end == np.inf], blocked[whole.end == np.inf]
        return whole, blocked

    def _find(self, free: Spans, scene: Scene) -> tuple[Ints, Floats, Floats]:
        widest = scene.shapes[:, RADIUS].max() + scene.shapes[:, HEIGHT].max() * scene.has_heights
        index = Neighbours(self.space, self.count, self.range + widest + 2 * scene.reach.max())

        def job_for(capacity: int) -> Job:
            return Job(
                scene=scene,
                index=index,
                places=np.zeros((self.count, 3)),
                near=np.zeros(self.count, np.int64),
                sifted=np.zeros((4, self.count)),
                shifts=np.zeros((2, 3)),
                pair=free.pair,
                begin=free.begin,
                end=free.end,
                last_blocker=np.full(len(free.pair), -1),
                last_slot=np.full(len(free.pair), -1),
                count=np.zeros(1, np.int64),
                pieces=np.empty(capacity, np.int64),
                times=np.empty((2, capacity)),
            )

        job = self.capacity.run(find_shadows, job_for, _USUAL_SHADOWS * len(free.pair))
        return job.pieces[: job.count[0]], *job.times[:, : job.count[0]]


def _merged(parts: Spans, is_blocked: Flags) -> tuple[Spans, Flags]:
    """Parts of a pair that touch, and are alike, become one."""
    is_first = np.ones(len(is_blocked), bool)
    is_first[1:] = (np.diff(parts.pair) != 0) | (parts.begin[1:] != parts.end[:-1])
    is_first[1:] |= is_blocked[1:] != is_blocked[:-1]
    ends = parts.end[np.roll(is_first, -1)]
    return Spans(parts.pair[is_first], parts.begin[is_first], ends), is_blocked[is_first]
