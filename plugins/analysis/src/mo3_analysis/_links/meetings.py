"""When pairs come within a distance and leave it, solved on each node's own waypoints.

Time is cut into the intervals of a chunk only to find the pairs that may meet.
"""

import math

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.meter import Chunk
from mo3_analysis._common.paths import presence
from mo3core import Trace, Waypoints
from mo3core.geometry import Neighbours, Space, find_neighbours, update_neighbours
from mo3core.kernels import Floats, Ints, Struct, Triple, clamp, compiled, helper, inlined


class _Legs(Struct):
    starts: Ints
    time: Floats
    position: Floats
    velocity: Floats  # from each waypoint on
    first_stay: Ints  # of each node, and the end of the last node's
    stays: Floats  # (count, 2): when it comes and goes
    end: float


class _Job(Struct):
    legs: _Legs
    distance: float
    index: Neighbours
    near: Ints
    time: Floats
    # For each interval and node.
    leg: Ints  # its last waypoint up to the interval's start, or else its first
    middle: Floats  # (3): of the box about its path
    reach: Floats  # how far it gets from there
    count: Ints
    pairs: Ints
    times: Floats


class Meetings:
    """Each pair's changes come in order: up, down, up and so on."""

    def __init__(self, trace: Trace, points: Waypoints, distance: float) -> None:
        took = np.where(np.diff(points.node) == 0, np.diff(points.time), np.inf)
        velocity = np.vstack([np.diff(points.position, axis=0) / took[:, None], np.zeros(3)])
        whose, stays = presence(trace, points)
        self.legs = _Legs(
            starts=points.starts,
            time=points.time.copy(),
            position=np.array(points.position, order="C"),
            velocity=np.array(velocity, order="C"),
            first_stay=np.searchsorted(whose, np.arange(trace.node_count + 1)),
            stays=np.ascontiguousarray(stays),
            end=float(trace.span[1]),
        )
        self.space: Space = trace.area.space()
        self.distance, self.leg, self.capacity = float(distance), points.starts[:-1], Capacity()

    def changes(self, chunk: Chunk) -> tuple[Ints, Floats]:
        shape = len(chunk.durations), len(self.leg)
        job = _Job(
            legs=self.legs,
            distance=self.distance,
            index=Neighbours(self.space, 1, 0),
            near=np.zeros(shape[1], np.int64),
            time=chunk.time,
            leg=np.tile(self.leg, (shape[0], 1)),
            middle=np.zeros((*shape, 3)),
            reach=np.zeros(shape),
            count=np.zeros(1, np.int64),
            pairs=np.zeros(0, np.int64),
            times=np.zeros(0),
        )
        compiled(_bound, job)(job)
        self.leg = job.leg[-1]
        job.index = Neighbours(self.space, shape[1], self.distance + 2 * job.reach.max())

        def job_for(capacity: int) -> _Job:
            job.pairs, job.times = np.empty(capacity, np.int64), np.empty(capacity)
            job.count[0] = 0
            return job

        self.capacity.run(_find, job_for)
        return job.pairs[: job.count[0]], job.times[: job.count[0]]


@inlined
def _leg_at(legs: _Legs, node: int, leg: int, time: float) -> int:
    while leg + 1 < legs.starts[node + 1] and legs.time[leg + 1] <= time:
        leg += 1
    return leg


@inlined
def _next_turn(legs: _Legs, node: int, leg: int, time: float) -> float:
    leg += legs.time[leg] <= time
    return float(legs.time[leg]) if leg < legs.starts[node + 1] else math.inf


@inlined
def _place(legs: _Legs, leg: int, time: float) -> Triple:
    since, start, velocity = max(time - legs.time[leg], 0.0), legs.position[leg], legs.velocity[leg]
    return (
        start[0] + since * velocity[0],
        start[1] + since * velocity[1],
        start[2] + since * velocity[2],
    )


def _bound(job: _Job) -> None:
    legs = job.legs
    for row in range(len(job.leg)):
        for node in range(len(job.near)):
            first = _leg_at(legs, node, job.leg[max(row - 1, 0), node], job.time[row])
            last, job.leg[row, node] = _leg_at(legs, node, first, job.time[row + 1]), first
            begin, end = _place(legs, first, job.time[row]), _place(legs, last, job.time[row + 1])
            square = 0.0
            for axis in range(3):
                low, high = min(begin[axis], end[axis]), max(begin[axis], end[axis])
                for leg in range(first + 1, last + 1):
                    low, high = (
                        min(low, legs.position[leg, axis]),
                        max(high, legs.position[leg, axis]),
                    )
                job.middle[row, node, axis] = (low + high) / 2
                square += (high - low) ** 2
            job.reach[row, node] = math.sqrt(square) / 2 + 1e-6  # for rounding


def _find(job: _Job) -> None:
    for row in range(len(job.leg)):
        middle, reach = job.middle[row], job.reach[row]
        update_neighbours(job.index, middle)
        for node in job.index.ids:
            for place in range(find_neighbours(job.index, middle, node, job.near)):
                other, square = job.near[place], 0.0
                for axis in range(3):
                    square += (middle[other, axis] - middle[node, axis]) ** 2
                if other > node and square <= (job.distance + reach[node] + reach[other]) ** 2:
                    _follow_stays(job, row, node, other)


@helper
def _follow_stays(job: _Job, row: int, node: int, other: int) -> None:
    """Follow a pair through each stretch of the interval for which both exist."""
    first, stays = job.legs.first_stay, job.legs.stays
    mine, its = first[node], first[other]
    while mine < first[node + 1] and its < first[other + 1]:
        comes, goes = max(stays[mine, 0], stays[its, 0]), min(stays[mine, 1], stays[its, 1])
        if comes >= job.time[row + 1]:
            break
        _follow(job, row, node, other, comes, goes)
        mine, its = mine + (stays[mine, 1] == goes), its + (stays[its, 1] == goes)


@helper
def _follow(job: _Job, row: int, node: int, other: int, comes: float, goes: float) -> None:
    legs, pair, square = job.legs, node * len(job.near) + other, job.distance**2
    now, stop = max(job.time[row], comes), min(job.time[row + 1], goes)
    if now >= stop:
        return
    mine, its = job.leg[row, node], job.leg[row, other]
    before, was, was_in = math.nan, (0.0, 0.0, 0.0), False
    while True:
        mine, its = _leg_at(legs, node, mine, now), _leg_at(legs, other, its, now)
        here, there = _place(legs, mine, now), _place(legs, its, now)
        way = there[0] - here[0], there[1] - here[1], there[2] - here[2]
        is_in = way[0] * way[0] + way[1] * way[1] + way[2] * way[2] <= square
        if math.isnan(before):
            if is_in and now == comes:
                _note(job, pair, now)
        elif not (was_in and is_in):
            move = way[0] - was[0], way[1] - was[1], way[2] - was[2]
            nearest, half = crossing(was, move, square)
            passes = not (was_in or is_in) and half > 0 and 0 < nearest < 1
            if is_in or passes:
                _note(job, pair, clamp(before + (nearest - half) * (now - before), before, now))
            if was_in or passes:
                _note(job, pair, clamp(before + (nearest + half) * (now - before), before, now))
        if now >= stop:
            break
        before, was, was_in = now, way, is_in
        now = min(stop, min(_next_turn(legs, node, mine, now), _next_turn(legs, other, its, now)))
    if is_in and stop == goes < legs.end:
        _note(job, pair, stop)


@inlined
def crossing(way: Triple, move: Triple, square: float) -> tuple[float, float]:
    """The share of the move at which `way` is shortest, and half that for which it is in range."""
    rate = max(move[0] * move[0] + move[1] * move[1] + move[2] * move[2], 1e-300)
    nearest = -(way[0] * move[0] + way[1] * move[1] + way[2] * move[2]) / rate
    x, y, z = way[0] + nearest * move[0], way[1] + nearest * move[1], way[2] + nearest * move[2]
    return nearest, math.sqrt(max(square - (x * x + y * y + z * z), 0.0) / rate)


@helper
def _note(job: _Job, pair: int, time: float) -> None:
    slot = job.count[0]
    if slot < len(job.pairs):
        job.pairs[slot], job.times[slot] = pair, time
    job.count[0] += 1
