"""The kernel of agenda-im: going to a place, waiting for friends, and what a node does there."""

import math

from mo3_maps._agenda.timetable import (
    SPEED,
    Progress,
    Timetable,
    move_on,
    note_passing,
    stay_of,
    visit_draw,
)
from mo3_maps._streets.network import NONE, building_at
from mo3core import Step
from mo3core.geometry import ObstacleIndex, first_hit
from mo3core.goals import (
    ENDED,
    FAILED,
    STARTED,
    excuse_delay,
    go_to,
    outcome,
    usual_patience,
    wait_until,
)
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined, uniform
from mo3core.presence import is_new, stay_away

SETS_OUT, ON_ITS_WAY, THERE, STRANDED = range(4)  # A node's phases.
_STROLLING = 1.0  # m/s
_GLANCE = 20.0  # s between looks at whether all friends have come
_LONGEST_WAIT = 1 / 6  # of a day, for friends
_JAMS = 1800.0  # s that queues and the search for a bay may add to a vehicle's trip
_RETRIES, _HEADWAY = 4, 5.0  # A trip that took too long is taken up again if it got so many m on.
_AT_THE_SPOT = 0.01  # m
_TRIES = 7  # for a point to stroll to


class Doings(Struct):
    """For each node."""

    phase: Ints
    strolls: Ints  # so far; each has draws of its own
    is_at_desk: Flags
    pause_ends: Floats
    is_away: Flags
    tries: Ints  # of its trip
    set_out_from: Floats  # (N, 2)
    missed: Ints  # how many places it has not reached


class Agenda(Struct):
    table: Timetable
    progress: Progress
    doings: Doings
    key: int
    pause_exponent: float
    obstacles: ObstacleIndex
    members: Ints  # the moving nodes
    # For each entry.
    pause: Floats  # (entries, 2)
    is_absent: Flags
    # For each entry and node.
    friends: Ints  # (entries, N, 2): a slice of `members`
    spot: Floats  # (entries, N, 2)
    desk: Floats  # likewise: its own point near the spot
    radius: Floats
    speed: Floats  # (entries, 2, N)
    is_vehicle: Flags  # Shared: following-ca has it.
    goes_straight: Flags  # Shared: street-oa makes no detour for a stroll.


def keep_agenda(step: Step, agenda: Agenda) -> None:
    progress, doings = agenda.progress, agenda.doings
    for node in step.nodes:
        news, soon = outcome(step, node), step.time + 0.5 * step.dt
        agenda.goes_straight[node] = False
        if news == STARTED or is_new(step, node):
            doings.phase[node], doings.is_away[node] = SETS_OUT, False
        elif (
            doings.phase[node] == ON_ITS_WAY
            and news == FAILED
            and _is_only_late(step, doings, node)
        ):
            excuse_delay(step, node)
            doings.phase[node] = SETS_OUT
        elif doings.phase[node] == ON_ITS_WAY:
            _arrive(step, agenda, node, news == FAILED)
        elif news != ENDED:
            excuse_delay(step, node)  # A stroll ends when the stay does.
            _begin_pause(step, agenda, node)
        # Several entries may pass at once, but never more than a lap.
        for _ in range(len(agenda.pause) + 1):
            if doings.phase[node] >= THERE and math.isnan(progress.leave_at[node]):
                _look_for_friends(step, agenda, node)
            if progress.leave_at[node] <= soon:
                doings.phase[node] = SETS_OUT
                if not move_on(agenda.table, progress, node, soon):
                    doings.phase[node] = STRANDED
                    progress.leave_at[node] = step.time + agenda.table.day
            if doings.phase[node] != SETS_OUT or _set_out(step, agenda, node):
                break
            _arrive(step, agenda, node, False)
        if doings.phase[node] >= THERE:
            _linger(step, agenda, node)


@inlined
def _is_only_late(step: Step, doings: Doings, node: int) -> bool:
    x, y = doings.set_out_from[node]
    moved = math.hypot(step.position[node, 0] - x, step.position[node, 1] - y)
    doings.tries[node] += 1
    return bool(moved > _HEADWAY and doings.tries[node] <= _RETRIES)


@inlined
def _set_out(step: Step, agenda: Agenda, node: int) -> bool:
    """False if the node is there already."""
    entry, place = agenda.progress.entry[node], step.position[node]
    x, y = agenda.desk[entry, node, 0], agenda.desk[entry, node, 1]
    distance = math.hypot(x - place[0], y - place[1])
    if distance <= _AT_THE_SPOT:
        return False
    low, high = agenda.speed[entry, 0, node], agenda.speed[entry, 1, node]
    share = visit_draw(agenda.table, node, agenda.progress.day[node], entry, SPEED)
    speed = low + (high - low) * share
    may_queue = agenda.is_vehicle[node] and step.limits.min_speed[node] == 0
    patience = usual_patience(step, node, distance, speed, speed) + _JAMS * may_queue
    agenda.doings.set_out_from[node, 0], agenda.doings.set_out_from[node, 1] = place[0], place[1]
    go_to(step, node, (x, y, place[2]), speed, True, 0.0, patience)
    agenda.doings.phase[node] = ON_ITS_WAY
    return True


@helper
def _arrive(step: Step, agenda: Agenda, node: int, has_failed: bool) -> None:
    """One that cannot get there spends the time where it is, and so keeps to its day."""
    doings = agenda.doings
    doings.phase[node], doings.is_at_desk[node] = STRANDED if has_failed else THERE, True
    doings.missed[node], doings.tries[node] = doings.missed[node] + has_failed, 0
    note_passing(agenda.progress, node, step.time)
    _begin_pause(step, agenda, node)


@inlined
def _look_for_friends(step: Step, agenda: Agenda, node: int) -> None:
    """The stay begins when the last has come. What they do in this very step does not count."""
    progress, entry, day = agenda.progress, agenda.progress.entry[node], agenda.progress.day[node]
    own = progress.passed_at[node, entry]
    begin, limit = own, own + _LONGEST_WAIT * agenda.table.day
    for friend in agenda.members[agenda.friends[entry, node, 0] : agenda.friends[entry, node, 1]]:
        came = progress.passed_at[friend, entry]
        if progress.passed_on[friend, entry] >= day and came < step.time:
            begin = max(begin, came)
        elif friend != node and (step.present[friend] or agenda.doings.is_away[friend]):
            begin = limit
    if begin <= step.time:
        progress.leave_at[node] = begin + stay_of(agenda.table, node, day, entry)


@inlined
def _stroll_draw(agenda: Agenda, node: int, which: int) -> float:
    return float(uniform(agenda.key, node, agenda.doings.strolls[node] % 2**26 * 16 + which))


@helper
def _begin_pause(step: Step, agenda: Agenda, node: int) -> None:
    """Its length has a power law between the two ends."""
    agenda.doings.strolls[node] += 1
    low, high = agenda.pause[agenda.progress.entry[node]]
    exponent = agenda.pause_exponent
    share = _stroll_draw(agenda, node, 0) * (1 - (low / high) ** exponent)
    agenda.doings.pause_ends[node] = step.time + low * (1 - share) ** (-1 / exponent)


@inlined
def _linger(step: Step, agenda: Agenda, node: int) -> None:
    doings, progress = agenda.doings, agenda.progress
    entry, until = progress.entry[node], progress.leave_at[node]
    is_timed = not math.isnan(until)
    if agenda.is_absent[entry] and is_timed and until > step.time + step.period:
        doings.is_away[node] = True
        stay_away(step, node, until)
    elif doings.phase[node] == THERE and agenda.radius[entry, node] > 0:
        if doings.pause_ends[node] <= step.time + 0.5 * step.dt:
            _stroll(step, agenda, node, until - step.time if is_timed else math.nan)
            return
        until = min(until if is_timed else step.time + _GLANCE, doings.pause_ends[node])
    wait_until(step, node, step.time + _GLANCE if math.isnan(until) else until)


@inlined
def _stroll(step: Step, agenda: Agenda, node: int, time_left: float) -> None:
    """From its desk to any point in sight, or back."""
    doings, entry, space = agenda.doings, agenda.progress.entry[node], step.space
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    x, y = agenda.desk[entry, node, 0], agenda.desk[entry, node, 1]
    is_in_the_open = building_at(agenda.obstacles, place) == NONE
    for draw in range(1, 2 * _TRIES if doings.is_at_desk[node] else 0, 2):
        reach = agenda.radius[entry, node] * math.sqrt(_stroll_draw(agenda, node, draw))
        angle = math.tau * _stroll_draw(agenda, node, draw + 1)
        east = agenda.spot[entry, node, 0] + reach * math.cos(angle)
        north = agenda.spot[entry, node, 1] + reach * math.sin(angle)
        way = east - place[0], north - place[1], 0.0
        is_inside = space.low[0] < east < space.high[0] and space.low[1] < north < space.high[1]
        is_blocked = is_in_the_open and first_hit(agenda.obstacles, place, way, 0.0)[1] >= 0
        if (is_inside or not (space.reflects or space.wraps)) and not is_blocked:
            x, y = east, north
            break
    doings.is_at_desk[node], agenda.goes_straight[node] = not doings.is_at_desk[node], True
    speed = min(max(_STROLLING, step.limits.min_speed[node]), agenda.speed[entry, 1, node])
    patience = usual_patience(step, node, math.hypot(x - place[0], y - place[1]), speed, speed)
    patience = time_left if time_left < patience else patience
    go_to(step, node, (x, y, place[2]), speed, True, 0.0, patience)
