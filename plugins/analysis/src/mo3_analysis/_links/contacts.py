"""When pairs of nodes come within a distance and leave it, solved on the lines between samples."""

import math
from collections.abc import Sequence

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.meter import Chunk
from mo3_analysis._common.spans import Spans
from mo3_analysis._links.meetings import Meetings, crossing
from mo3_analysis._links.nearby import Nearby, Pairs, find_members, nearby, sort_members
from mo3core import Trace, Waypoints
from mo3core.geometry import Area, offset
from mo3core.kernels import Flags, Floats, Ints, Struct, clamp, helper


class _Job(Struct):
    distance: float
    near: Nearby
    seekers: Ints
    is_both: Flags  # seeker and member
    time: Floats
    position: Floats
    moves: Floats
    middle: Floats
    active: Flags  # for the interval before the first, and then for each
    count: Ints
    pairs: Ints
    times: Floats


class Contacts:
    """Follows contacts from one chunk to the next, on the waypoints `points` if there are any."""

    def __init__(self, trace: Trace, pairs: Sequence[Pairs], points: Waypoints | None) -> None:
        self.open_pairs, self.open_since = np.zeros(0, np.int64), np.zeros(0)
        self.finders = [
            Meetings(trace, points, x.distance)
            if points and x.seekers.all()
            else _Finder(trace.area, x)
            for x in pairs
        ]

    def add(self, chunk: Chunk) -> Spans:
        """Every contact that touches the chunk. One that goes on has an infinite end."""
        changes = [(self.open_pairs, self.open_since), *(x.changes(chunk) for x in self.finders)]
        pairs, times = map(np.concatenate, zip(*changes, strict=True))
        order = np.argsort(pairs, kind="stable")
        pairs, times, rows = pairs[order], times[order], np.arange(len(order))
        # A pair's changes are up, down, up and so on.
        first = np.maximum.accumulate(rows * (np.diff(pairs, prepend=-1) != 0))
        ups = np.flatnonzero((rows - first) % 2 == 0)
        goes_on = np.append(pairs, -1)[ups + 1] != pairs[ups]
        spans = Spans(
            pairs[ups], times[ups], np.where(goes_on, np.inf, np.append(times, 0)[ups + 1])
        )
        self.open_pairs, self.open_since = spans.pair[goes_on], spans.begin[goes_on]
        return spans


class _Finder:
    def __init__(self, area: Area, pairs: Pairs) -> None:
        self.area, self.pairs = area, pairs
        self.active, self.capacity = np.zeros(len(pairs.members), bool), Capacity()
        self.near: Nearby | None = None

    def changes(self, chunk: Chunk) -> tuple[Ints, Floats]:
        # The jump to where a node appears would widen the search for all.
        moves = chunk.moves if chunk.active.all() else chunk.moves * chunk.active[..., None]
        # Two nodes that meet in an interval are this near at its middle.
        longest = math.sqrt(np.einsum("tnx,tnx->tn", moves, moves).max(initial=0))
        radius = (self.pairs.distance + longest) * (1 + 1e-9) + 1e-9
        if self.near is None or not radius <= self.near.index.radius <= 1.3 * radius:
            self.near = nearby(self.area, np.flatnonzero(self.pairs.members), 1.02 * radius)
        active = np.vstack([self.active, chunk.active])
        self.active, near = active[-1], self.near

        def job_for(capacity: int) -> _Job:
            return _Job(
                distance=self.pairs.distance,
                near=near,
                seekers=np.flatnonzero(self.pairs.seekers),
                is_both=self.pairs.seekers & self.pairs.members,
                time=chunk.time,
                position=chunk.position,
                moves=moves,
                middle=chunk.position[:-1] + moves / 2,
                active=active,
                count=np.zeros(1, np.int64),
                pairs=np.empty(capacity, np.int64),
                times=np.empty(capacity),
            )

        job = self.capacity.run(_find, job_for)
        return job.pairs[: job.count[0]], job.times[: job.count[0]]


def _find(job: _Job) -> None:
    near, are_all = job.near, len(job.seekers) == len(job.is_both)
    for row in range(len(job.moves)):
        sort_members(near, job.middle[row])
        for slot in range(len(job.seekers)):
            # If it can, it goes in order of place, which the processor's cache likes.
            node = job.seekers[near.index.ids[slot]] if are_all else job.seekers[slot]
            if not (job.active[row, node] or job.active[row + 1, node]):
                continue
            for place in range(find_members(near, job.middle[row], node)):
                other = near.found[place]
                if other > node or not job.is_both[other]:
                    _follow(job, row, min(node, other), max(node, other))


@helper
def _follow(job: _Job, row: int, node: int, other: int) -> None:
    space, square, pair = job.near.index.space, job.distance**2, node * len(job.is_both) + other
    x, y, z = offset(space, job.position[row], node, other)
    was_in = x * x + y * y + z * z <= square
    is_active = job.active[row + 1, node] and job.active[row + 1, other]
    if was_in and is_active != (job.active[row, node] and job.active[row, other]):
        _note(job, pair, row, 0.0)
    if not is_active:
        return
    end_x, end_y, end_z = offset(space, job.position[row + 1], node, other)
    is_in = end_x * end_x + end_y * end_y + end_z * end_z <= square
    if was_in and is_in and not (space.wraps or space.wraps_cells):
        return
    moves = job.moves[row]
    east, north = moves[other, 0] - moves[node, 0], moves[other, 1] - moves[node, 1]
    up = moves[other, 2] - moves[node, 2]
    if was_in and is_in:
        if abs(x + east - end_x) + abs(y + north - end_y) + abs(z + up - end_z) < 1e-6:
            return
        # The area wraps: one image of the other node leaves the range, and another enters it. The
        # link is down only in between.
        nearest, half = crossing((x, y, z), (east, north, up), square)
        comes, lead = crossing((end_x - east, end_y - north, end_z - up), (east, north, up), square)
        if nearest + half < comes - lead:
            _note(job, pair, row, nearest + half)
            _note(job, pair, row, comes - lead)
        return
    if is_in:  # In a wrapping area, it is this image that comes in.
        x, y, z = end_x - east, end_y - north, end_z - up
    nearest, half = crossing((x, y, z), (east, north, up), square)
    passes = not (was_in or is_in) and half > 0 and 0 < nearest < 1
    if is_in or passes:
        _note(job, pair, row, nearest - half)
    if was_in or passes:
        _note(job, pair, row, nearest + half)


@helper
def _note(job: _Job, pair: int, row: int, share: float) -> None:
    begin, end, slot = job.time[row], job.time[row + 1], job.count[0]
    if slot < len(job.pairs):
        job.pairs[slot], job.times[slot] = pair, clamp(begin + share * (end - begin), begin, end)
    job.count[0] += 1
