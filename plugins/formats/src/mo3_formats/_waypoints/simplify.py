"""From samples to as few waypoints as keep every sample within a tolerance, in one pass.

From a node's last waypoint, each later sample allows only the velocities that pass near it: an
interval on each axis. A sample can end the leg if its own velocity is in all earlier intervals,
and the leg meets no obstacle.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mo3_formats._presence import Stays
from mo3core import Trace
from mo3core.geometry import ObstacleIndex, Space, first_hit, into_cells, short_way
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    compiled,
    helper,
    inlined,
    to_velocity,
)

EXACT = 2e-9  # m on each axis: what rounding does to a straight line stored with 9 decimals
JUMP_TIME = 1e-6  # s that a wrap-around takes
_SHORTEST_LEG = 2e-9  # s; times must still differ when written
_CLEARANCE = 2e-3  # m that a leg keeps from walls: more than rounding moves it
_BLOCK = 100_000
_PARTS = ("speed", "heading", "elevation")

Rows = tuple[Ints, Floats]
"""Nodes, and beside them rows of time, x, y and z."""


class _Legs(Struct):
    tolerance: float
    space: Space
    end: float  # A sample at this time ends its node's last leg at once.
    # Time, x, y and z, for each node.
    anchor: Floats
    last: Floats
    # The velocities still allowed.
    low: Floats
    high: Floats
    walls: ObstacleIndex | None  # With None, the code for walls is not compiled.
    is_in_wall: Flags  # whether the samples of the node's leg run into obstacles themselves
    parking: Floats  # (N, 2): where each waits while it is absent; or without rows
    jump_time: float  # s that it takes to get there, or to where it comes back


class _Input(Struct):
    node: Ints
    time: Floats
    position: Floats
    rebounded: Flags
    appears: Flags
    vector: Floats  # speed, heading and elevation of the rows that rebounded


class _Output(Struct):
    count: Ints
    node: Ints
    rows: Floats


def simplified(trace: Trace, tolerance: float, stays: Stays | None = None) -> Iterator[Rows]:
    """Blocks of waypoints. Each node's come in order of time.

    With `stays`, which it fills, there is a waypoint wherever a node comes or goes.
    """
    legs = _no_legs(trace, tolerance)
    if stays:
        legs.parking, legs.jump_time = stays.parking, stays.jump_time
    for given in _inputs(trace, stays):
        yield _waypoints(legs, given)
    unfinished = np.flatnonzero(legs.last[:, 0] > legs.anchor[:, 0])
    yield unfinished, legs.last[unfinished]
    if stays:
        yield stays.last_rows(legs.last)


def simplified_tracks(
    trace: Trace, tracks: Iterable[Mapping[str, Any]], tolerance: float
) -> Iterator[Rows]:
    """Blocks of waypoints, node by node, from what `Trace.tracks` gives."""
    legs = _no_legs(trace, tolerance)
    legs.end = trace.span[1]
    for block in tracks:
        node, rows = _waypoints(legs, _input(block["node"], block["time"], block))
        if len(node):
            yield node, rows


def _no_legs(trace: Trace, tolerance: float) -> _Legs:
    count, has_walls = trace.node_count, tolerance > 0 and trace.obstacles
    return _Legs(
        tolerance=max(tolerance / math.sqrt(trace.area.dimensions), EXACT),
        space=trace.area.space(),
        end=math.inf,
        anchor=np.zeros((count, 4)),
        last=np.full((count, 4), -np.inf),
        low=np.zeros((count, 3)),
        high=np.zeros((count, 3)),
        walls=ObstacleIndex(trace.obstacles, trace.area, _CLEARANCE) if has_walls else None,
        is_in_wall=np.zeros(count, bool),
        parking=np.zeros((0, 2)),
        jump_time=JUMP_TIME,
    )


def _waypoints(legs: _Legs, given: _Input) -> Rows:
    capacity = 2 * len(given.node) + 6 * len(given.vector) + 3 * np.count_nonzero(given.appears)
    out = _Output(
        count=np.zeros(1, np.int64), node=np.empty(capacity, np.int64), rows=np.empty((capacity, 4))
    )
    compiled(_take_all, legs, given, out)(legs, given, out)
    return out.node[: out.count[0]], out.rows[: out.count[0]]


def _inputs(trace: Trace, stays: Stays | None) -> Iterator[_Input]:
    if points := trace.waypoints:
        if stays:
            stays.take_waypoints(points)
        for first in range(0, len(points.node), _BLOCK):
            part = slice(first, first + _BLOCK)
            never = np.zeros(len(points.node[part]), bool)
            rows = dict.fromkeys(("rebounded", *_PARTS), never)
            rows |= {"position": points.position[part]}
            rows |= {"appears": ~points.travelled[part]} if stays else {}
            yield _input(points.node[part], points.time[part], rows)
        return
    if sparse := trace.sparse_samples():
        for block in sparse:
            if stays:
                stays.take_rows(block, trace.scenario["sample_period"])
                rows = {name: x[block["present"]] for name, x in block.items()}
                block = rows | {"appears": rows["switched"]}
            yield _input(block["node"], block["time"], block)
        return
    names = ["time", "position", "rebounded", *_PARTS, *["present"] * bool(stays)]
    for chunk in trace.chunks(*names):
        time, nodes = chunk["time"], np.arange(trace.node_count)
        if not stays:
            yield _input(np.tile(nodes, len(time)), np.repeat(time, len(nodes)), chunk)
            continue
        here, appears = np.nonzero(chunk["present"]), stays.take_samples(chunk)
        rows = {name: chunk[name][here] for name in names[1:]} | {"appears": appears[here]}
        yield _input(here[1], time[here[0]], rows)


def _input(node: Ints, time: Floats, rows: Mapping[str, Any]) -> _Input:
    met = np.flatnonzero(rows["rebounded"])
    arrays = {
        "node": node,
        "time": time,
        "position": rows["position"].reshape(-1, 3),
        "rebounded": rows["rebounded"].ravel(),
        "appears": rows.get("appears", np.zeros(len(node), bool)),
        "vector": np.column_stack([rows[name].ravel()[met] for name in _PARTS]).astype(float),
    }
    # Writable and in C order, so that one compiled version serves every source.
    return _Input(**{name: np.require(x, None, ("C", "W")) for name, x in arrays.items()})


def _take_all(legs: _Legs, given: _Input, out: _Output) -> None:
    bounce = 0
    for row in range(len(given.node)):
        node, time = given.node[row], given.time[row]
        place = given.position[row, 0], given.position[row, 1], given.position[row, 2]
        if given.appears[row]:
            _bridge_absence(legs, out, node, time, place)
        if given.rebounded[row]:
            vector = given.vector[bounce]
            bounce += 1
            has_come = legs.last[node, 0] > -math.inf and not given.appears[row]
            if has_come and legs.space.wraps_cells:
                _take_crossing(legs, out, node, time, place)
            elif has_come:
                _take_corners(
                    legs, out, node, time, place, to_velocity(vector[0], vector[1], vector[2])
                )
        _take(legs, out, node, time, place)
        if time >= legs.end and legs.last[node, 0] > legs.anchor[node, 0]:
            _emit(legs, out, node)


@helper
def _bridge_absence(legs: _Legs, out: _Output, node: int, time: float, place: Triple) -> None:
    """The node waits where it vanished, or parks, and jumps to where it appears."""
    last, parks = legs.last[node], len(legs.parking) > 0
    left, has_been = max(last[0], 0.0), last[0] > -math.inf
    if last[0] > legs.anchor[node, 0]:
        _emit(legs, out, node)
    jump = min(legs.jump_time, (time - left) / 3)
    if jump >= _SHORTEST_LEG and (parks or has_been):
        last[3] = last[3] if has_been else place[2]
        if parks:
            last[0], last[1] = left + jump * has_been, legs.parking[node, 0]
            last[2] = legs.parking[node, 1]
            _emit(legs, out, node)
        last[0] = time - jump
        _emit(legs, out, node)
    if time - last[0] >= _SHORTEST_LEG:
        last[0] = -math.inf  # The next sample begins a path.


@helper
def _take(legs: _Legs, out: _Output, node: int, time: float, place: Triple) -> None:
    anchor, last = legs.anchor, legs.last
    if time - last[node, 0] < _SHORTEST_LEG:
        return
    is_first = last[node, 0] == -math.inf
    if not is_first:
        rate, fits = 1 / (time - anchor[node, 0]), True
        for axis in range(3):
            velocity = (place[axis] - anchor[node, axis + 1]) * rate
            fits &= (legs.low[node, axis] <= velocity) & (velocity <= legs.high[node, axis])
        if _needs_waypoint(legs.walls, legs, node, place, fits):
            _emit(legs, out, node)
            rate = 1 / (time - anchor[node, 0])
        for axis in range(3):
            way = place[axis] - anchor[node, axis + 1]
            legs.low[node, axis] = max(legs.low[node, axis], (way - legs.tolerance) * rate)
            legs.high[node, axis] = min(legs.high[node, axis], (way + legs.tolerance) * rate)
    last[node, 0], last[node, 1], last[node, 2], last[node, 3] = time, place[0], place[1], place[2]
    if is_first:
        _emit(legs, out, node)


@inlined
def _needs_waypoint(
    walls: ObstacleIndex | None, legs: _Legs, node: int, place: Triple, fits: bool
) -> bool:
    """Whether the last sample must be kept. Moves that meet walls get legs of their own."""
    if walls is None:
        return not fits
    was_in_wall = legs.is_in_wall[node]
    if fits and not was_in_wall and not _meets(walls, legs.anchor[node], place, _CLEARANCE):
        return False
    legs.is_in_wall[node] = _meets(walls, legs.last[node], place, 0.0)
    is_fresh = legs.last[node, 0] == legs.anchor[node, 0]
    return not (is_fresh or (fits and was_in_wall and legs.is_in_wall[node]))


@helper
def _meets(walls: ObstacleIndex, row: Floats, place: Triple, clearance: float) -> bool:
    way = place[0] - row[1], place[1] - row[2], place[2] - row[3]
    return bool(first_hit(walls, (row[1], row[2], row[3]), way, clearance)[1] >= 0)


@inlined
def _emit(legs: _Legs, out: _Output, node: int) -> None:
    """Make the node's last sample a waypoint."""
    row = out.count[0]
    out.count[0], out.node[row] = row + 1, node
    for column in range(4):
        out.rows[row, column] = legs.anchor[node, column] = legs.last[node, column]
    for axis in range(3):
        legs.low[node, axis], legs.high[node, axis] = -math.inf, math.inf


@helper
def _take_corners(
    legs: _Legs, out: _Output, node: int, time: float, end: Triple, velocity: Triple
) -> None:
    """Add the points where the node met the boundary, if its way since the last sample is known."""
    space, last = legs.space, legs.last[node]
    began = last[0]
    took = time - began
    way = velocity[0] * took, velocity[1] * took, velocity[2] * took
    if space.wraps:
        way = short_way(space, (end[0] - last[1], end[1] - last[2], end[2] - last[3]))
    for axis in range(3):
        if abs(_folded(space, end[axis] - way[axis], axis) - last[axis + 1]) > 1e-7:
            return
    back = 2.0  # how much of the way is left at the corner, falling from one corner to the next
    for _ in range(3):
        before, back = back, -1.0
        for axis in range(space.dimensions):
            origin = end[axis] - way[axis]
            if not space.low[axis] <= origin <= space.high[axis]:
                edge = space.low[axis] if way[axis] > 0 else space.high[axis]
                share = (end[axis] - edge) / way[axis]
                back = share if back < share < before else back
        if back < 0:
            return
        for side in range(1 + space.wraps):
            left = back + space.wraps * (0.5 - side) * JUMP_TIME / took
            if left * took >= _SHORTEST_LEG:
                x = _folded(space, end[0] - left * way[0], 0)
                y = _folded(space, end[1] - left * way[1], 1)
                z = _folded(space, end[2] - left * way[2], 2)
                _take(legs, out, node, time - left * took, (x, y, z))


@helper
def _take_crossing(legs: _Legs, out: _Output, node: int, time: float, end: Triple) -> None:
    """Add the points on both sides of the edge of cells that wrap."""
    began, x, y, z = legs.last[node, 0], legs.last[node, 1], legs.last[node, 2], legs.last[node, 3]
    way, took = short_way(legs.space, (end[0] - x, end[1] - y, end[2] - z)), time - began
    if abs(x + way[0] - end[0]) + abs(y + way[1] - end[1]) < 1e-3:
        return
    inside, outside = 0.0, 1.0
    for _ in range(50):
        share = (inside + outside) / 2
        place = x + share * way[0], y + share * way[1]
        is_inside = into_cells(legs.space, place[0], place[1]) == place
        inside, outside = (share, outside) if is_inside else (inside, share)
    for side in (-0.5, 0.5):
        share = inside + side * JUMP_TIME / took
        if min(share, 1 - share) * took >= _SHORTEST_LEG:
            east, north = into_cells(legs.space, x + share * way[0], y + share * way[1])
            _take(legs, out, node, began + share * took, (east, north, z + share * way[2]))


@helper
def _folded(space: Space, coordinate: float, axis: int) -> float:
    low, high = float(space.low[axis]), float(space.high[axis])
    if coordinate < low:
        return coordinate + high - low if space.wraps else 2 * low - coordinate
    if coordinate > high:
        return coordinate - high + low if space.wraps else 2 * high - coordinate
    return coordinate
