"""Reference Point Group Mobility as BonnMotion has it: one leg for each leg of the point."""

import math

import attrs
import numpy as np

from mo3core import IndividualRule, Setup, Step, Ties, parameter
from mo3core.geometry import FreeSpace, random_point, region_at, short_way
from mo3core.goals import ARRIVED, excuse_delay, go_to, outcome, wait_until
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    helper,
    inlined,
    random_direction,
    to_velocity,
    uniform,
)

_TRIES = 30
_POINT_DRAWS = 600  # that `random_point` may use
_MOST_INSET = 0.3  # of a side
_SLOWEST = 1e-9  # m/s


class _Timetable(Struct):
    """Each node works out the legs of its group's point by itself, from the same draws."""

    key: int
    began: float
    leg: Ints
    point: Floats  # (N, 3): where this leg ends
    offset: Floats  # (N, 3): from there to the node's own place
    arrives: Floats
    leaves: Floats


class _Memory(Struct):
    table: _Timetable
    first: Ints  # node of each node's group
    distance: float
    min_pause: float
    max_pause: float
    lowest_speed: Floats
    highest_speed: Floats
    level: Flags
    free: FreeSpace
    inner: Floats  # (2, 3): the corners of the box in which points stay


@attrs.frozen
class ReferenceLegs(IndividualRule):
    """Groups that follow unseen reference points, which move by Random Waypoint.

    For each leg of its point, a member goes straight to a new random place about the leg's end.
    All arrive together, and pause together. This is BonnMotion's RPGM, but no node changes its
    group. A member that is held up hurries after the others.
    """

    name = "rpgm-im"
    yields_name = True
    states_goals = True
    runs_in_threads = True
    dt_independent = True

    group_size: int | tuple[int, ...] = parameter(
        3, "Splits the rule's nodes, in order, into groups of this size, or of these.", at_least=1
    )
    distance: float = parameter(
        5.0, "The furthest from the reference point.", unit="m", symbol="d_max", at_least=0
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "Of a leg, or [lowest, highest] to draw it from. Default: the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )
    pause: float | tuple[float, float] = parameter(
        0.0, "The pause on arrival, or [shortest, longest] to draw it from.", unit="s", at_least=0
    )

    def prepare(self, setup: Setup) -> _Memory:
        free, nodes, starts = setup.free_space(), setup.nodes, setup.groups(self.group_size)
        begin, end = np.zeros((2, 1, setup.count), np.int64)
        begin[0, nodes], end[0, nodes] = (
            x.repeat(np.diff(starts)) for x in (starts[:-1], starts[1:])
        )
        setup.ties.append(Ties(first=begin, stop=end, mates=nodes))
        first = nodes[begin[0]]

        inset = np.minimum(self.distance, _MOST_INSET * (free.high[0] - free.low[0]))
        inner = np.array([free.low[0] + inset, free.high[0] - inset])
        point = _first_points(setup, free, first, inner)
        ids, dimensions = np.arange(setup.count), setup.area.dimensions
        heading, elevation = random_direction(setup.key, ids, 1, dimensions)
        length = self.distance * uniform(setup.key, ids, 0)
        offset = np.column_stack(to_velocity(length, heading, elevation * ~setup.level))
        place = point + offset
        is_outside = ((place < free.low[0]) | (place > free.high[0])).any(axis=1)
        offset[is_outside | (free.regions(place) != 0)] = 0.0
        setup.position[:] = point + offset

        low, high = setup.speed_range(self.speed)
        setup.may_rest[setup.may_circle()] = False
        # Prepared again with the same draws, the points go through their legs so far once more.
        earlier = setup.earlier_memory and setup.earlier_memory.table
        began = earlier.began if earlier and earlier.key == setup.key else float(setup.time)
        return _Memory(
            table=_Timetable(
                key=setup.key,
                began=began,
                leg=np.zeros(setup.count, np.int64),
                point=point,
                offset=offset,
                arrives=np.full(setup.count, began),
                leaves=np.full(setup.count, began),
            ),
            first=first,
            distance=self.distance,
            min_pause=float(np.min(self.pause)),
            max_pause=float(np.max(self.pause)),
            lowest_speed=low,
            highest_speed=high,
            level=setup.level,
            free=free,
            inner=inner,
        )

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        table, soon = memory.table, step.time + 0.5 * step.dt
        for node in step.nodes:
            excuse_delay(step, node)  # One that lags goes on to the group's next place.
            if outcome(step, node) == ARRIVED and soon < table.leaves[node]:
                wait_until(step, node, table.leaves[node])
                continue
            while table.leaves[node] <= soon:
                _next_leg(step, memory, node)
            place = _plus(_row(table.point, node), _row(table.offset, node), 1.0)
            way = _length(step, memory, node, _plus(place, _row(step.position, node), -1.0))
            top = max(memory.highest_speed[node], step.limits.max_speed[node])
            speed = min(way / max(table.arrives[node] - step.time, step.period), top)
            stops, patience = (
                table.leaves[node] > table.arrives[node],
                table.leaves[node] - step.time,
            )
            go_to(step, node, place, speed, stops, patience=patience, wraps=False)


def _first_points(setup: Setup, free: FreeSpace, first: Ints, inner: Floats) -> Floats:
    points, left = np.zeros((setup.count, 3)), np.arange(setup.count)
    for draw in range(3, 3 * _TRIES, 3):
        shares = np.column_stack([uniform(setup.key, first[left], draw + x) for x in range(3)])
        points[left] = inner[0] + (inner[1] - inner[0]) * shares
        if not len(left := left[free.regions(points[left]) != 0]):
            break
    return points


@inlined
def _row(points: Floats, node: int) -> Triple:
    return points[node, 0], points[node, 1], points[node, 2]


@inlined
def _plus(point: Triple, way: Triple, times: float) -> Triple:
    return point[0] + times * way[0], point[1] + times * way[1], point[2] + times * way[2]


@helper
def _length(step: Step, memory: _Memory, node: int, way: Triple) -> float:
    x, y, z = short_way(step.space, way) if step.space.wraps_cells else way
    return math.sqrt(x * x + y * y + (0.0 if memory.level[node] else z * z))


@helper
def _is_within(point: Triple, low: Triple, high: Triple, dimensions: int) -> bool:
    is_within = low[0] <= point[0] <= high[0] and low[1] <= point[1] <= high[1]
    return is_within and (dimensions == 2 or low[2] <= point[2] <= high[2])


@helper
def _next_leg(step: Step, memory: _Memory, node: int) -> None:
    table, first = memory.table, memory.first[node]
    table.leg[node] += 1
    key = int(uniform(table.key, first, 3 * _TRIES + table.leg[node]) * 2.0**53)
    dimensions = 2 if memory.level[node] else step.space.dimensions
    point = start = _row(table.point, node)
    for attempt in range(_TRIES):
        point = random_point(memory.free, 0, key, first, 3 * _TRIES + 2 + attempt * _POINT_DRAWS)
        if _is_within(point, _row(memory.inner, 0), _row(memory.inner, 1), dimensions):
            break
    low, high = memory.lowest_speed[first], memory.highest_speed[first]
    speed = max(low + (high - low) * uniform(key, first, 0), _SLOWEST)
    pause = memory.min_pause + (memory.max_pause - memory.min_pause) * uniform(key, first, 1)
    way = _plus(point, start, -1.0)
    # In whole periods, so that all members arrive in the same step.
    time = max(np.ceil(_length(step, memory, node, way) / speed / step.period), 1.0) * step.period
    table.arrives[node] = table.leaves[node] + time
    table.leaves[node] = table.arrives[node] + np.rint(pause / step.period) * step.period

    # If no new place gives a speed in range, the old one gives that of the point.
    offset = old = _row(table.offset, node)
    for draw in range(2, 3 * _TRIES + 2, 3):
        heading, elevation = random_direction(key, node, draw + 1, dimensions)
        new = to_velocity(memory.distance * uniform(key, node, draw), heading, elevation)
        speed = _length(step, memory, node, _plus(_plus(way, new, 1.0), old, -1.0)) / time
        if low <= speed <= high and _is_free(memory.free, _plus(point, new, 1.0), dimensions):
            offset = new
            break
    keeps = _is_free(memory.free, _plus(point, offset, 1.0), dimensions)
    for axis in range(3):
        table.point[node, axis], table.offset[node, axis] = point[axis], offset[axis] * keeps


@helper
def _is_free(free: FreeSpace, point: Triple, dimensions: int) -> bool:
    is_within = _is_within(point, _row(free.low, 0), _row(free.high, 0), dimensions)
    return is_within and region_at(free, point) == 0
