"""Letting visitors in: a Poisson stream, a queue at each entry, and an id for each visitor."""

import math

from mo3core import Step
from mo3core.geometry import FreeSpace, first_hit, random_point
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    angle_of,
    helper,
    to_velocity,
    uniform,
)
from mo3core.presence import appear, may_appear

NOBODY = -1
ARRIVED, TURNED_AWAY, USED = COUNTS = range(3)  # USED: the ids that were ever given out
_DRAWS = 64  # after the first, which the kernel makes
_TRIES = 20  # for a place
_DIRECTIONS = 16
_MARGIN = 0.5  # m
_RUN_UP = 2.0  # times the room for a turn, which should be free ahead


class Doors(Struct):
    times: Floats
    totals: Floats  # beside `times`: the arrivals to expect until then
    entries: Floats  # (count, 3). Without any, visitors appear anywhere.
    spread: float
    reuses: bool
    ids: Ints
    level: Flags
    free: FreeSpace
    visit_time: float  # s for which a visitor usually holds an id
    bin_time: float
    credit: Floats  # one entry: the expected arrivals that are left until the next
    counts: Ints
    lacking: Ints  # for each stretch of the run: the visitors that had no id
    # For each entry.
    queued: Ints
    first_in_line: Ints  # the id that waits for room there, or NOBODY


@helper
def let_in(step: Step, doors: Doors) -> None:
    if not len(doors.ids):
        return
    # The first id stands for the rule, which may run once for each zone.
    own, draw = doors.ids[0], _DRAWS
    doors.credit[0] -= _expected(doors, step.time + step.period) - _expected(doors, step.time)
    while doors.credit[0] < 0:
        doors.credit[0] -= math.log1p(-uniform(step.key, own, draw))
        doors.queued[int(len(doors.queued) * uniform(step.key, own, draw + 1))] += 1
        doors.counts[ARRIVED] += 1
        draw += 2
    place = 0 if doors.reuses else doors.counts[USED]
    for entry in range(len(doors.queued)):
        while doors.queued[entry] and not _is_taken(step, doors, entry):
            while place < len(doors.ids) and not may_appear(step, doors.ids[place]):
                place += 1
            doors.queued[entry] -= 1
            if place < len(doors.ids):
                _enter(step, doors, entry, doors.ids[place])
                doors.counts[USED] = max(doors.counts[USED], place + 1)
            elif not _is_closed(step, doors):
                _turn_away(step, doors)


@helper
def _expected(doors: Doors, time: float) -> float:
    row = 0
    while row + 2 < len(doors.times) and doors.times[row + 1] <= time:
        row += 1
    share = (time - doors.times[row]) / (doors.times[row + 1] - doors.times[row])
    return float(doors.totals[row] + share * (doors.totals[row + 1] - doors.totals[row]))


@helper
def _is_taken(step: Step, doors: Doors, entry: int) -> bool:
    """Whether a visitor who needs room is still waiting there."""
    node = doors.first_in_line[entry]
    if node != NOBODY and (step.present[node] or may_appear(step, node)):
        node = doors.first_in_line[entry] = NOBODY
    return bool(node != NOBODY)


@helper
def _enter(step: Step, doors: Doors, entry: int, node: int) -> None:
    """A node that cannot stop needs room to turn, or no rule could keep it off the walls."""
    slowest, low, high = step.limits.min_speed[node], doors.free.low[0], doors.free.high[0]
    circle = 2 * slowest * (1 / max(step.limits.max_turn_rate[node], 1e-3) + step.dt)
    room = _MARGIN + circle if slowest > 0 else 0.0
    if len(doors.entries):
        point = _near_entry(step, doors, entry, node)
        heading = angle_of((low[0] + high[0]) / 2 - point[0], (low[1] + high[1]) / 2 - point[1])
        doors.first_in_line[entry] = node if step.room[node] > 0 else NOBODY
    else:
        heading = math.tau * uniform(step.key, node, 2)
        for attempt in range(_TRIES):
            point = random_point(doors.free, 0, step.key, node, 2**24 + 2**16 * attempt)
            point = point[0], point[1], step.position[node, 2] if doors.level[node] else point[2]
            if _look_round(step, doors, point, heading, room)[0] == 1:
                break
    heading = _look_round(step, doors, point, heading, _RUN_UP * room)[1]
    appear(step, node, point, (slowest, heading, 0.0))


@helper
def _look_round(
    step: Step, doors: Doors, point: Triple, heading: float, distance: float
) -> tuple[float, float]:
    """The least share of the distance that is free in any direction, and the freest heading."""
    least, most, best, space = 1.0, -1.0, heading, step.space
    for turn in range(_DIRECTIONS if distance > 0 else 0):
        way = to_velocity(distance, heading + turn * math.tau / _DIRECTIONS, 0.0)
        share = first_hit(doors.free.obstacles, point, way, 0.0)[0]
        for axis in range(2 if space.reflects else 0):
            edge = space.high[axis] if way[axis] > 0 else space.low[axis]
            share = min(share, (edge - point[axis]) / way[axis]) if way[axis] else share
        if share > most:
            most, best = share, heading + turn * math.tau / _DIRECTIONS
        least = min(least, share)
    return least, best


@helper
def _near_entry(step: Step, doors: Doors, entry: int, node: int) -> Triple:
    """A place within the spread from which the entry can be seen."""
    x, y, z = doors.entries[entry, 0], doors.entries[entry, 1], doors.entries[entry, 2]
    z, low, high = step.position[node, 2] if math.isnan(z) else z, step.space.low, step.space.high
    for attempt in range(_TRIES if doors.spread > 0 else 0):
        radius = doors.spread * math.sqrt(uniform(step.key, node, 2 + 2 * attempt))
        way = to_velocity(radius, math.tau * uniform(step.key, node, 3 + 2 * attempt), 0.0)
        is_inside = low[0] < x + way[0] < high[0] and low[1] < y + way[1] < high[1]
        if is_inside and first_hit(doors.free.obstacles, (x, y, z), way, 0.0)[0] == 1:
            return x + way[0], y + way[1], z
    return x, y, z


@helper
def _is_closed(step: Step, doors: Doors) -> bool:
    """Whether no id is free only because its set does not exist now."""
    for node in doors.ids:
        if step.present[node]:
            return False
    return bool(doors.reuses or doors.counts[USED] < len(doors.ids))


@helper
def _turn_away(step: Step, doors: Doors) -> None:
    doors.counts[TURNED_AWAY] += 1
    first, last = step.time / doors.bin_time, (step.time + doors.visit_time) / doors.bin_time
    for stretch in range(int(first), int(min(last + 1, len(doors.lacking)))):
        doors.lacking[stretch] += 1
