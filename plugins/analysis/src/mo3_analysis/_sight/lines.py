"""When the line between two nodes is blocked.

A line is not tested at each sample. One that cuts deep into a part stays blocked until an end has
moved that far. One that a plane separates from a part stays clear of it until an end crosses that
plane. So the search jumps from one such time to the next, and solves for the changes between them.
"""

import math

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.paths import (
    ODOMETER,
    TIME,
    Paths,
    corner,
    dot,
    end_of,
    leg_at,
    minus,
    next_leg,
    place_on,
    plus,
    share_of,
)
from mo3_analysis._common.spans import Spans
from mo3_analysis._sight.walls import Walls, line_gap, parts_along
from mo3core.geometry import Space, shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, as_int, helper, inlined

LEAST_STEP = 0.05  # m that a node moves between two looks, where no longer jump is sure
_DEEP = 0.3  # m; a part that is cut this deep is reason enough not to look at others
_TOUCH = 1e-9  # m; a line that comes this near is blocked
_TRIM = 1e-6  # m off each end of a line, so that a node on a wall can see away from it
_UNKNOWN, _FREE, _BLOCKED = -1, 0, 1


class _Search(Struct):
    """Scratch space for one pair."""

    walls: Walls
    space: Space
    near: Ints
    seen: Ints
    clear_until: Floats  # for each entry of `near`, as are the next two
    gaps: Floats
    axes: Floats
    shifts: Floats  # (2, 3): what takes each of the nodes to its image at the area


class _Job(Struct):
    search: _Search
    paths: Paths
    first: float
    last: float
    # For each contact. The last three are carried from chunk to chunk.
    pair: Ints
    begin: Floats
    end: Floats
    state: Ints
    since: Floats
    blocker: Ints
    # The pieces found.
    count: Ints
    pairs: Ints
    times: Floats
    blocked: Flags


class Sight:
    """Cuts contacts into free and blocked pieces, from one chunk to the next."""

    def __init__(self, walls: Walls, space: Space) -> None:
        parts = len(walls.boxes) + 1
        self.search = _Search(
            walls=walls,
            space=space,
            near=np.zeros(parts, np.int64),
            seen=np.zeros(parts, np.int64),
            clear_until=np.zeros(parts),
            gaps=np.zeros(parts),
            axes=np.zeros((parts, 3)),
            shifts=np.zeros((2, 3)),
        )
        self.open_pairs = np.zeros(0, np.int64)
        self.carried = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64)
        self.capacity = Capacity()

    def split(self, spans: Spans, paths: Paths, first: float, last: float) -> tuple[Spans, Flags]:
        """The pieces that touch these times, and which of them are blocked."""
        going_on = np.searchsorted(spans.pair, self.open_pairs)

        def job_for(capacity: int) -> _Job:
            known = np.full(len(spans.pair), _UNKNOWN), spans.begin.copy(), spans.pair * 0 - 1
            for now, before in zip(known, self.carried, strict=True):
                now[going_on] = before
            return _Job(
                search=self.search,
                paths=paths,
                first=float(first),
                last=float(last),
                pair=spans.pair,
                begin=spans.begin,
                end=spans.end,
                state=known[0],
                since=known[1],
                blocker=known[2],
                count=np.zeros(1, np.int64),
                pairs=np.empty(capacity, np.int64),
                times=np.empty((2, capacity)),
                blocked=np.empty(capacity, bool),
            )

        job = self.capacity.run(_split_all, job_for, len(spans.pair))
        count = int(job.count[0])
        is_open = np.flatnonzero(spans.end == np.inf)
        self.open_pairs = spans.pair[is_open]
        self.carried = job.state[is_open], job.since[is_open], job.blocker[is_open]
        return Spans(job.pairs[:count], *job.times[:, :count]), job.blocked[:count]


def _split_all(job: _Job) -> None:
    for span in range(len(job.pair)):
        _split(job, span)
        _note(job, span, job.end[span])


@inlined
def _note(job: _Job, span: int, end: float) -> None:
    slot = job.count[0]
    if slot < len(job.pairs):
        job.pairs[slot], job.blocked[slot] = job.pair[span], job.state[span] == _BLOCKED
        job.times[0, slot], job.times[1, slot] = job.since[span], end
    job.count[0] += 1


@inlined
def _split(job: _Job, span: int) -> None:
    search, paths = job.search, job.paths
    node, other = divmod(job.pair[span], len(paths.starts) - 1)
    now, stop = max(job.begin[span], job.first), min(job.end[span], job.last)
    legs = leg_at(paths, node, now), leg_at(paths, other, now)
    sure_until, listed_until, count = now, -math.inf, 0
    if search.space.wraps:
        _choose_images(search, paths, legs, now)
    while True:
        legs = next_leg(paths, legs[0], now), next_leg(paths, legs[1], now)
        start, end = _line(search, paths, legs, now)
        gap = math.inf
        if job.state[span] == _BLOCKED:
            gap = line_gap(search.walls, job.blocker[span], start, end)[0]
        if gap > -_DEEP:
            if listed_until <= now and listed_until < stop:
                if search.space.wraps:
                    _choose_images(search, paths, legs, now)
                    start, end = _line(search, paths, legs, now)
                reach = search.walls.cell / 4
                listed_until, moved = _move_either(paths, legs, now, reach, stop)
                reach = moved + 2 * LEAST_STEP
                count = parts_along(search.walls, start, end, reach, search.near, search.seen)
                for entry in range(count):
                    search.clear_until[entry] = -math.inf
            gap, job.blocker[span] = _least_gap(search, count, start, end, now)
        state = _BLOCKED if gap <= _TOUCH else _FREE
        if state != job.state[span] != _UNKNOWN:
            change = _change(search, paths, node, other, count, sure_until, now, gap)
            _note(job, span, change)
            job.since[span] = change
        job.state[span] = state
        if now >= stop:
            return
        if state == _BLOCKED:
            sure_until = _move_either(paths, legs, now, -gap, stop)[0]
        else:
            sure_until = _free_until(search, paths, legs, count, now, listed_until)
        if sure_until >= stop:
            return
        step = _move_either(paths, legs, now, LEAST_STEP, stop)[0] if abs(gap) < LEAST_STEP else now
        now = min(max(sure_until, step, np.nextafter(now, math.inf)), stop)


@helper
def _choose_images(search: _Search, paths: Paths, legs: tuple[int, int], time: float) -> None:
    space, here, there = (
        search.space,
        place_on(paths, legs[0], time),
        place_on(paths, legs[1], time),
    )
    for axis in range(3):
        from_middle = here[axis] - (space.low[axis] + space.high[axis]) / 2
        shift, way = shortest(space, from_middle, axis) - from_middle, there[axis] - here[axis]
        search.shifts[0, axis] = shift
        search.shifts[1, axis] = shift + shortest(space, way, axis) - way


@inlined
def _line(
    search: _Search, paths: Paths, legs: tuple[int, int], time: float
) -> tuple[Triple, Triple]:
    start, end = place_on(paths, legs[0], time), place_on(paths, legs[1], time)
    if search.space.wraps:
        shifts = search.shifts
        start = plus(start, (shifts[0, 0], shifts[0, 1], shifts[0, 2]), 1.0)
        end = plus(end, (shifts[1, 0], shifts[1, 1], shifts[1, 2]), 1.0)
    way = minus(end, start)
    share = _TRIM / max(math.sqrt(dot(way, way)), 2 * _TRIM)
    return plus(start, way, share), plus(end, way, -share)


@inlined
def _least_gap(
    search: _Search, count: int, start: Triple, end: Triple, now: float
) -> tuple[float, int]:
    """Among the listed parts that are not known to be clear. It stops at one that is cut deep."""
    least, blocker = math.inf, as_int(-1)
    for entry in range(count):
        search.gaps[entry] = math.inf
        if search.clear_until[entry] <= now and least > -_DEEP:
            gap, axis = line_gap(search.walls, search.near[entry], start, end)
            search.gaps[entry] = gap
            search.axes[entry, 0], search.axes[entry, 1], search.axes[entry, 2] = axis
            if gap < least:
                least, blocker = gap, search.near[entry]
    return least, blocker


@inlined
def _free_until(
    search: _Search, paths: Paths, legs: tuple[int, int], count: int, now: float, stop: float
) -> float:
    """For a line that `_least_gap` has just found free."""
    until, here, there = stop, place_on(paths, legs[0], now), place_on(paths, legs[1], now)
    start, end = _line(search, paths, legs, now)
    left = _move_either(paths, legs, now, math.inf, stop)[1]
    for entry in range(count):
        gap = search.gaps[entry] - _TOUCH
        if search.clear_until[entry] <= now and gap > left:
            search.clear_until[entry] = math.inf
        elif search.clear_until[entry] <= now:
            axis = search.axes[entry, 0], search.axes[entry, 1], search.axes[entry, 2]
            lead = dot(axis, minus(start, end))  # how much further from the part the start is
            mine = _leaves(paths, legs[0], axis, dot(axis, here) - gap - max(lead, 0.0), stop)
            its = _leaves(paths, legs[1], axis, dot(axis, there) - gap + min(lead, 0.0), stop)
            search.clear_until[entry] = max(min(mine, its), now)
        until = min(until, search.clear_until[entry])
    return until


@inlined
def _leaves(paths: Paths, leg: int, axis: Triple, level: float, stop: float) -> float:
    """When a node first falls below this level along the axis, if that is before `stop`."""
    while True:
        after = dot(axis, corner(paths, leg + 1)) - level
        if after < 0:
            break
        if end_of(paths, leg) >= stop:
            return math.inf
        leg += 1
    before, began = dot(axis, corner(paths, leg)) - level, paths.rows[leg, TIME]
    return float(began + (end_of(paths, leg) - began) * before / max(before - after, 1e-300))


@helper
def _move_either(
    paths: Paths, legs: tuple[int, int], now: float, way: float, stop: float
) -> tuple[float, float]:
    """The time until which neither node goes further than `way`, and the most that one goes."""
    rows, most = paths.rows, 0.0
    for leg in legs:
        begun = _odometer(paths, leg, now)
        while rows[leg + 1, ODOMETER] <= begun + way and end_of(paths, leg) < stop:
            leg += 1
        if rows[leg + 1, ODOMETER] > begun + way:
            share = (begun + way - rows[leg, ODOMETER]) / (
                rows[leg + 1, ODOMETER] - rows[leg, ODOMETER]
            )
            stop = min(stop, rows[leg, TIME] + share * (end_of(paths, leg) - rows[leg, TIME]))
        most = max(most, _odometer(paths, leg, stop) - begun)
    return max(stop, now), most


@inlined
def _odometer(paths: Paths, leg: int, time: float) -> float:
    begun = paths.rows[leg, ODOMETER]
    return float(begun + share_of(paths, leg, time) * (paths.rows[leg + 1, ODOMETER] - begun))


@helper
def _change(
    search: _Search,
    paths: Paths,
    node: int,
    other: int,
    count: int,
    before: float,
    after: float,
    gap_after: float,
) -> float:
    """When the line was blocked or freed between two close times, by the Illinois method."""
    low, high, time = math.nan, gap_after - _TOUCH, before
    for round_ in range(40):
        legs = leg_at(paths, node, time), leg_at(paths, other, time)
        start, end = _line(search, paths, legs, time)
        gap = math.inf
        for entry in range(count):
            if search.gaps[entry] < 2 * LEAST_STEP:
                gap = min(gap, line_gap(search.walls, search.near[entry], start, end)[0] - _TOUCH)
        is_changed = (gap <= 0) == (high <= 0)
        if abs(gap) < _TOUCH / 2 or (is_changed and round_ == 0):
            break
        if is_changed:
            after, high, low = time, gap, low / 2 if round_ > 2 else low
        else:
            before, low, high = time, gap, high / 2 if round_ > 2 else high
        share = low / (low - high)
        time = before + (after - before) * (share if 0 < share < 1 else 0.5)
    return time
