"""Which entry of the agenda comes next for a node, and when it leaves there."""

import math
from typing import Any

import numpy as np

from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined, uniform

GOES, STAY, SPEED = range(3)  # a visit's draws
_MOST_DAYS = 2**17  # and then the draws repeat


class Timetable(Struct):
    key: int
    day: float
    midnight: float  # the rule's time at which day 0 begins
    keeps_days: bool  # Otherwise the agenda begins again as soon as it ends.
    # For each entry.
    stay: Floats  # (entries, 2): the ends of its range
    probability: Floats
    on_weekday: Flags  # (entries, 7)
    # For each entry and node.
    until: Floats  # from that day's midnight, or NaN
    host: Ints  # the first of the node's friends, whose draws hold for all


class Progress(Struct):
    """For each node."""

    day: Ints
    entry: Ints
    leave_at: Floats  # NaN until it is known
    passed_on: Ints  # (N, entries): the day on which it last came there, or left that out
    passed_at: Floats


@inlined
def visit_draw(table: Timetable, node: Any, day: Any, entry: int, which: int) -> Any:
    visit = day % _MOST_DAYS * len(table.stay) + entry
    return uniform(table.key, node, 4 * visit + which)


@inlined
def goes_there(table: Timetable, node: Any, day: int, entry: int) -> Any:
    draw = visit_draw(table, table.host[entry, node], day, entry, GOES)
    return table.on_weekday[entry, day % 7] & (draw < table.probability[entry])


@inlined
def stay_of(table: Timetable, node: Any, day: int, entry: int) -> Any:
    draw = visit_draw(table, table.host[entry, node], day, entry, STAY)
    return table.stay[entry, 0] + (table.stay[entry, 1] - table.stay[entry, 0]) * draw


@inlined
def note_passing(progress: Progress, node: int, time: float) -> None:
    entry = progress.entry[node]
    if progress.passed_on[node, entry] != progress.day[node]:
        progress.passed_on[node, entry], progress.passed_at[node, entry] = progress.day[node], time


@helper
def move_on(table: Timetable, progress: Progress, node: int, time: float) -> bool:
    """To the next entry that the node takes, and is not too late for. False if a week has none."""
    entries = len(table.stay)
    for _ in range(8 * entries):
        note_passing(progress, node, time)
        entry = progress.entry[node] = (progress.entry[node] + 1) % entries
        if entry == 0:
            progress.day[node] += 1
        if entry == 0 and table.keeps_days:
            today = math.floor((time - table.midnight) / table.day)
            progress.day[node] = max(progress.day[node], today)
        day = progress.day[node]
        progress.leave_at[node] = table.midnight + day * table.day + table.until[entry, node]
        if goes_there(table, node, day, entry) and not progress.leave_at[node] <= time:
            return True
    return False


def progress_at(table: Timetable, time: float) -> Progress:
    """Where nodes would be in their agendas, if their ways took no time."""
    entries, count = table.until.shape
    nodes, today = np.arange(count), math.floor((time - table.midnight) / table.day)
    day, entry = np.full(count, today), np.zeros(count, np.int64)
    leave_at, is_found = np.full(count, np.nan), np.zeros(count, bool)
    clock = np.full(count, table.midnight + (today - 1) * table.day if table.keeps_days else time)
    for each_day in range(today - table.keeps_days, today + 8):
        for each in range(entries):
            until = table.midnight + each_day * table.day + table.until[each]
            leave = np.where(np.isnan(until), clock + stay_of(table, nodes, each_day, each), until)
            goes = goes_there(table, nodes, each_day, each) & ~is_found
            here = goes & ((leave > time) | (not table.keeps_days))
            day[here], entry[here] = each_day, each
            leave_at[here] = leave[here] if table.keeps_days else np.nan
            clock, is_found = np.where(goes, np.maximum(clock, leave), clock), is_found | here
        if is_found.all():
            break
    return Progress(
        day=day,
        entry=entry,
        leave_at=leave_at,
        passed_on=day[:, None] - (np.arange(entries) >= entry[:, None]),
        passed_at=np.full((count, entries), -np.inf),
    )
