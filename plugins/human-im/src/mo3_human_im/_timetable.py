"""SWIM's trips, event by event, before the run.

A node's choices depend on whom it has met. With those settled beforehand, each node can be taken
through the run alone, which is what makes long runs and exports quick.
"""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from mo3_human_im._crowding import Crowding, count_arrival, count_departure, new_crowding
from mo3_human_im._walkers import Walkers, distance_between, point_in, speed_of
from mo3core import warn
from mo3core.geometry import random_point, region_at
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, compiled, helper, inlined, uniform

_MOST_TRIPS, _MOST_EACH, _LEAST_EACH = 10_000_000, 20_000, 20
_MARGIN = 1.05  # Pauses are rounded to steps, so a node may get ahead of its timetable.
_MOST_MET = 400  # in a mean stay; beyond this, meetings are counted by cells
_SLICE = 200_000  # events between two returns to Python, which answers Ctrl-C
_TRIES = 200
_NONE = -1
Rows = NDArray[np.int32]


class Society(Struct):
    """Arrays are over `nodes`. Cells and meetings are in the unit square."""

    walkers: Walkers
    key: int
    nodes: Ints
    home: Floats  # (count, 3)
    corner: Floats
    size: Floats
    radius: float
    columns: int
    home_weight: float
    shortest_pause: float
    longest_pause: float
    pause_power: float
    flight_time: float
    least_time: float


class Timetable(Struct):
    trips: Floats  # (rows, 4): x, y, speed and pause
    following: Rows  # the node's next row; after its last, its first trip again
    homes: int  # So many rows at the top are the nodes' first waits.
    due: Rows  # each node's next row


class _Planning(Struct):
    society: Society
    timetable: Timetable
    end: float
    is_crowded: bool
    crowding: Crowding
    # For each of the society's nodes.
    next_event: Floats  # s; infinite after its last
    row: Rows
    cell: Rows
    place: Floats  # (count, 2), in the unit square
    is_waiting: Flags
    met: Rows  # during this stay
    most_met: Floats  # in any one cell
    home_scale: Floats  # the largest nearness of a cell
    home_total: Floats  # the sum over all cells, in that scale
    liking_total: Floats
    first_known: Rows
    # The nodes that wait in a cell are a linked list.
    first_waiting: Rows
    next_waiting: Rows
    # So are the cells in which a node has met someone. Each takes the row of the first such stay.
    next_known: Rows
    known_cell: Rows
    meetings: Floats
    liking: Floats  # above that of a cell without meetings


def make_timetable(society: Society, node_count: int, duration: float) -> Timetable:
    count = len(society.nodes)
    each = 3 + _MARGIN * duration / max(society.shortest_pause, society.least_time)
    rows = count * int(min(each, _MOST_EACH, max(_MOST_TRIPS / max(count, 1), _LEAST_EACH)))
    # Memory is taken only as the rows are filled.
    timetable = Timetable(
        trips=np.zeros((rows, 4)),
        following=np.zeros(rows, np.int32),
        homes=count,
        due=np.zeros(node_count, np.int32),
    )
    planning = _Planning(
        society=society,
        timetable=timetable,
        end=_MARGIN * duration,
        is_crowded=min(math.pi * (2 * society.radius) ** 2, 1) * count > _MOST_MET,
        crowding=new_crowding(society.columns, count),
        next_event=np.zeros(count),
        row=np.arange(count, dtype=np.int32),
        cell=np.full(count, _NONE, np.int32),
        place=np.zeros((count, 2)),
        is_waiting=np.zeros(count, bool),
        met=np.zeros(count, np.int32),
        most_met=np.zeros(count),
        home_scale=np.zeros(count),
        home_total=np.zeros(count),
        liking_total=np.zeros(count),
        first_known=np.full(count, _NONE, np.int32),
        first_waiting=np.full(society.columns**2, _NONE, np.int32),
        next_waiting=np.full(count, _NONE, np.int32),
        next_known=np.zeros(rows, np.int32),
        known_cell=np.zeros(rows, np.int32),
        meetings=np.zeros(rows),
        liking=np.zeros(rows),
    )
    settled, filled = 0, count
    while filled < rows and np.isfinite(planning.next_event).any():
        settled, filled = compiled(_plan, planning, settled, filled)(planning, settled, filled)
    if (reached := planning.next_event.min(initial=math.inf)) < duration:
        warn(
            f"swim-im plans {filled:,} trips at most, which last {reached:.0f} s. "
            "Nodes then repeat their trips."
        )
    following, firsts = timetable.following[:filled], timetable.following[:count]
    following[planning.row] = np.where(planning.row >= count, firsts, planning.row)
    timetable.due[society.nodes] = np.arange(count)
    timetable.trips, timetable.following = timetable.trips[:filled], following
    return timetable


def _plan(planning: _Planning, settled: int, filled: int) -> tuple[int, int]:
    """Do a slice of the work. Returns the nodes that now have a home, and the rows filled."""
    society, trips, count = planning.society, planning.timetable.trips, len(planning.row)
    if settled < count:
        stop = min(settled + 1 + 100 * _SLICE // society.columns**2, count)
        for who in range(settled, stop):
            _settle(planning, who)
        return stop, filled
    events = [(planning.next_event[who], who) for who in range(count)]
    heapq.heapify(events)
    for _ in range(max(_SLICE, 4 * count)):
        time, who = events[0]
        if filled == len(trips) or time == math.inf:
            break
        if planning.is_waiting[who]:
            _leave(planning, who)
            later = time + max(_set_out(planning, who, filled), society.least_time)
            filled += 1
            is_last = time > planning.end
        else:
            _arrive(planning, who)
            later = time + trips[planning.row[who], 3]
            is_last = later > planning.end and planning.row[who] >= count
        planning.next_event[who] = math.inf if is_last else later
        heapq.heapreplace(events, (planning.next_event[who], who))
    return settled, filled


@inlined
def _key(planning: _Planning, row: int) -> int:
    """Another stream of draws for each row."""
    return int(uniform(planning.society.key, row, 0) * 2.0**53)


@inlined
def _pause(society: Society, share: float) -> float:
    growth = min(society.pause_power * math.log1p(-share), 100.0)
    return min(society.shortest_pause * math.exp(growth), society.longest_pause)


@inlined
def _column(society: Society, place: float) -> int:
    return int(min(max(place * math.sqrt(2) / society.radius, 0.0), society.columns - 1))


@inlined
def _nearness(society: Society, who: int, cell: int) -> float:
    side = society.radius / math.sqrt(2)
    x = (society.home[who, 0] - society.corner[0]) / society.size[0]
    y = (society.home[who, 1] - society.corner[1]) / society.size[1]
    x, y = x - (cell % society.columns + 0.5) * side, y - (cell // society.columns + 0.5) * side
    growth = 1 + math.sqrt(x * x + y * y) / society.radius
    return float(1 / (growth * growth))


@helper
def _settle(planning: _Planning, who: int) -> None:
    society, most, total = planning.society, 0.0, 0.0
    for cell in range(society.columns * society.columns):
        nearness = _nearness(society, who, cell)
        most, total = max(most, nearness), total + nearness
    planning.home_scale[who], planning.home_total[who] = most, total / most
    _enter(planning, who, who, point_in(society.home, who), 0.0)


@helper
def _enter(planning: _Planning, who: int, row: int, point: Triple, speed: float) -> None:
    """Make this point the node's next row."""
    society, trip, cell = planning.society, planning.timetable.trips[row], 0
    trip[0], trip[1], trip[2] = point[0], point[1], speed
    trip[3] = _pause(society, uniform(_key(planning, row), 0, 1))
    planning.timetable.following[planning.row[who]], planning.row[who] = row, row
    for axis in (1, 0):
        place = planning.place[who, axis] = (trip[axis] - society.corner[axis]) / society.size[axis]
        cell = cell * society.columns + _column(society, place)
    planning.cell[who] = cell


@helper
def _arrive(planning: _Planning, who: int) -> None:
    """It meets all who wait within twice the radius."""
    society, cell, place = planning.society, planning.cell[who], planning.place
    planning.is_waiting[who] = True
    if planning.is_crowded:
        count_arrival(planning.crowding, who, cell // society.columns, cell % society.columns)
        return
    reach, side = 2 * society.radius, society.radius / math.sqrt(2)
    x, y, met = place[who, 0], place[who, 1], 0
    for north in range(_column(society, y - reach), _column(society, y + reach) + 1):
        gap = max(abs(y - (north + 0.5) * side) - side / 2, 0.0)
        chord = math.sqrt(max(reach * reach - gap * gap, 0.0))
        for east in range(_column(society, x - chord), _column(society, x + chord) + 1):
            other = planning.first_waiting[north * society.columns + east]
            while other != _NONE:
                mate = np.uint32(other)  # Unsigned, it needs no test for an index from the end.
                is_near = (place[mate, 0] - x) ** 2 + (place[mate, 1] - y) ** 2 <= reach * reach
                planning.met[mate] += is_near
                met, other = met + is_near, planning.next_waiting[mate]
    planning.met[who] = met
    planning.next_waiting[who], planning.first_waiting[cell] = planning.first_waiting[cell], who


@helper
def _leave(planning: _Planning, who: int) -> None:
    """Only the cell that it leaves is judged anew."""
    society, cell, links = planning.society, planning.cell[who], planning.next_waiting
    planning.is_waiting[who], before = False, planning.first_waiting[cell]
    if planning.is_crowded:
        row, column = cell // society.columns, cell % society.columns
        planning.met[who] = count_departure(planning.crowding, who, row, column)
    elif before == who:
        planning.first_waiting[cell] = links[who]
    else:
        while links[before] != who:
            before = links[before]
        links[before] = links[who]
    known = planning.first_known[who]
    while known != _NONE and planning.known_cell[known] != cell:
        known = planning.next_known[known]
    if known == _NONE:
        if planning.met[who] == 0:
            return
        known = planning.row[who]
        planning.known_cell[known], planning.next_known[known] = cell, planning.first_known[who]
        planning.first_known[who] = known
    planning.meetings[known] += planning.met[who]
    planning.most_met[who] = max(planning.most_met[who], planning.meetings[known])
    usual = math.pi * society.radius**2 * len(society.nodes)
    liking = (usual + planning.meetings[known]) / (usual + planning.most_met[who])
    liking = max(liking - 1 / society.columns**2, 0.0)
    planning.liking_total[who] += liking - planning.liking[known]
    planning.liking[known] = liking


@helper
def _set_out(planning: _Planning, who: int, row: int) -> float:
    """Choose a free point in another cell, and return how long the flight takes."""
    society, key, last = planning.society, _key(planning, row), planning.row[who]
    free, home = society.walkers.free, point_in(society.home, who)
    region, side, point = max(region_at(free, home), 0), society.radius / math.sqrt(2), home
    for attempt in range(1, _TRIES + 1):
        cell = _any_cell(planning, who, key, attempt)
        x = min((cell % society.columns + uniform(key, attempt, 0)) * side, 1.0)
        y = min((cell // society.columns + uniform(key, attempt, 1)) * side, 1.0)
        x, y = society.corner[0] + x * society.size[0], society.corner[1] + y * society.size[1]
        point = x, y, home[2]
        if cell != planning.cell[who] and region_at(free, point) == region:
            break
    else:
        x, y, _ = random_point(free, region, key, 0, 2)
        point = x, y, home[2]
    here = planning.timetable.trips[last, 0], planning.timetable.trips[last, 1], home[2]
    length = distance_between(here, point)
    natural = max(length, 1e-3) / society.flight_time
    speed = speed_of(society.walkers, key + 1, society.nodes[who], natural)
    _enter(planning, who, row, point, speed)
    return length / max(speed, 1e-12)


@helper
def _any_cell(planning: _Planning, who: int, key: int, attempt: int) -> int:
    """By weight, which has three parts: nearness, liking, and an equal share for every cell."""
    society, cells = planning.society, planning.society.columns * planning.society.columns
    near, popular = society.home_weight * planning.home_total[who], 1 - society.home_weight
    share = uniform(key, attempt, 2) * (near + popular * (1 + planning.liking_total[who]))
    draw = 3
    while share < near:
        cell = int(cells * uniform(key, attempt, draw))
        bar = uniform(key, attempt, draw + 1) * planning.home_scale[who]
        if bar < _nearness(society, who, cell):
            return cell
        draw += 2
    share, known = (share - near) / max(popular, 1e-12), planning.first_known[who]
    while known != _NONE:
        share -= planning.liking[known]
        if share < 0:
            return int(planning.known_cell[known])
        known = planning.next_known[known]
    return int(cells * uniform(key, attempt, draw))
