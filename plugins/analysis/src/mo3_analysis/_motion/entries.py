"""Entries into obstacles, on the lines between samples too."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.meter import Chunk, Meter, Subject, ratio
from mo3core.geometry import ObstacleIndex, gap_to, parts_near, path_span
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, compiled, helper

_TOUCH = 1e-9  # m; a path that gets no deeper only touches
_ASIDE = 3e-9  # m


class _Job(Struct):
    index: ObstacleIndex
    reach: float
    position: Floats
    moves: Floats
    durations: Floats
    active: Flags
    inside: Flags  # for each node, at the end of the last interval
    seen: Ints  # for each part, the last move that was tried on it
    spans: Floats
    sums: Floats  # moves, entries, and the time inside


class Entries(Meter):
    metrics = ("obstacle_entries", "obstacle_share")

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        trace, obstacles = self.trace, subject.obstacles or ()
        size = (trace.area.high - trace.area.low)[:2]
        self.reach = math.sqrt(size.prod() / max(len(obstacles), 1)) / 20
        self.index = ObstacleIndex(obstacles, trace.area, self.reach)
        self.seen = np.zeros(len(self.index.owner), np.int64)
        self.inside, self.sums = np.zeros(trace.node_count, bool), np.zeros(3)
        self.time = 0.0  # for which nodes existed

    def add(self, chunk: Chunk) -> None:
        self.time += chunk.durations @ chunk.active.sum(axis=1)
        if not self.subject.obstacles:
            return
        job = _Job(
            index=self.index,
            reach=self.reach,
            position=chunk.position,
            moves=chunk.moves,
            durations=chunk.durations,
            active=chunk.without("on-board", "in-building").active,
            inside=self.inside,
            seen=self.seen,
            spans=np.zeros((len(self.seen), 2)),
            sums=self.sums,
        )
        compiled(_count, job)(job)

    def result(self) -> dict[str, Any]:
        if self.subject.obstacles is None:
            return dict.fromkeys(self.metrics)
        share = ratio(self.sums[2], self.time)
        return {"obstacle_entries": int(self.sums[1]), "obstacle_share": share}


def _count(job: _Job) -> None:
    for row in range(len(job.durations)):
        for node in range(len(job.inside)):
            if not job.active[row, node]:
                job.inside[node] = False
                continue
            here, move = job.position[row, node], job.moves[row, node]
            count = _crossed(job, (here[0], here[1], here[2]), (move[0], move[1], move[2]))
            # Spans that overlap or abut are one stay.
            covered = 0.0 if job.inside[node] else -1.0
            for _ in range(count):
                first = np.argmin(job.spans[:count, 0])
                enter, leave = job.spans[first, 0], job.spans[first, 1]
                job.sums[1] += enter > covered + 1e-6
                job.sums[2] += max(leave - max(enter, covered), 0.0) * job.durations[row]
                covered, job.spans[first, 0] = max(covered, leave), math.inf
            job.inside[node] = covered >= 1 - 1e-6


@helper
def _crossed(job: _Job, start: Triple, way: Triple) -> int:
    """Note the shares of the move at which it enters and leaves each part, and count them."""
    job.sums[0] += 1
    count, move = 0, int(job.sums[0])
    pieces = int(min(math.sqrt(way[0] ** 2 + way[1] ** 2) / (2 * job.reach), 1e6)) + 1
    for piece in range(pieces):
        share = (piece + 0.5) / pieces
        for part in parts_near(job.index, start[0] + share * way[0], start[1] + share * way[1]):
            if job.seen[part] == move:
                continue
            job.seen[part] = move
            enter, leave = path_span(job.index, part, start, way, 0.0)
            enter, leave = max(enter, 0.0), min(leave, 1.0)
            middle = (enter + leave) / 2
            if enter < leave:
                x, y, z = (
                    start[0] + middle * way[0],
                    start[1] + middle * way[1],
                    start[2] + middle * way[2],
                )
                if gap_to(job.index, part, (x, y, z)) < -_TOUCH or _is_seam(job.index, x, y, z):
                    job.spans[count, 0], job.spans[count, 1] = enter, leave
                    count += 1
    return count


@helper
def _is_seam(index: ObstacleIndex, x: float, y: float, z: float) -> bool:
    """Whether a point on a part's edge has obstacles on both sides."""
    sides = 0
    for side in (-1.0, 1.0):
        place, blocked = (x + side * _ASIDE, y + side * 0.618 * _ASIDE, z), False
        for part in parts_near(index, x, y):
            blocked |= gap_to(index, part, place) < 0
        sides += blocked
    return sides == 2
