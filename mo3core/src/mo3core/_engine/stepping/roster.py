"""Between two steps: which nodes the rules are to see and act on, and which have to be moved.

The loop calls `settle` as it calls kernels, so a scenario without need of it never compiles it.
"""

import math

from mo3core._basics.arrays import Flags, Ints
from mo3core._contract.presence import (
    FOLLOWED_AT,
    IS_ASKED,
    IS_STALE,
    NEVER,
    NEXT_WAKE,
    ON_ITS_OWN,
    RIDERS,
    SETTLED_AT,
)
from mo3core._contract.step import Step
from mo3core._engine.stepping.carrying import move_riders, take_on_and_off
from mo3core._engine.stepping.coming_and_going import come_and_go
from mo3core._engine.stepping.pursuit import distance_to_goal
from mo3core._engine.stepping.rest import begin_rest
from mo3core._engine.stepping.state import SPEED, STEP, Roster
from mo3core.kernels import as_int, helper, inlined, span

_ALL_EIGHT = 0x0101010101010101
_SAME = 1e-12  # m/s and rad


def settle(step: Step, roster: Roster) -> None:
    presence, now = step.presence, roster.cursor[STEP]
    state, skips = presence.state, roster.pursuit.skips
    is_stale, has_rested = state[IS_STALE] != 0, False
    if state[FOLLOWED_AT] < now:  # After an event, this is the second call for the step.
        state[FOLLOWED_AT] = now
        move_riders(step, roster)
        has_rested = skips and _let_rest(step, roster)
    has_changed, is_waiting = come_and_go(step, roster) if presence.varies else (False, False)
    if is_stale or has_changed:
        take_on_and_off(step, roster)
        _count_seen(step)
    if is_stale or has_changed or has_rested or (skips and now >= state[NEXT_WAKE]):
        _narrow_runs(step, roster)
    state[IS_ASKED] = is_waiting or skips or state[RIDERS] > 0
    state[SETTLED_AT], state[IS_STALE] = now, 0


@inlined
def _let_rest(step: Step, roster: Roster) -> bool:
    """Those that kept their vector in the last step, if their rules agree. True if any rests."""
    presence, pursuit, goals = step.presence, roster.pursuit, step.goals
    last, found = roster.cursor[STEP] - 1, False
    for word in span(0, len(presence.acts_words)):
        count = min(8, len(presence.acts) - 8 * word) if presence.acts_words[word] else 0
        for node in span(8 * word, 8 * word + count):
            if not presence.acts[node]:
                continue
            is_steady = last > 0 and presence.carrier[node] == ON_ITS_OWN
            for part in range(3):
                now = roster.nodes.vector[part, node]
                is_steady &= abs(now - roster.last_vector[part, node]) <= _SAME
                roster.last_vector[part, node] = now
            most, presence.wake_by[node] = presence.wake_by[node] / step.dt - last - 1, math.inf
            if is_steady and most >= 1 and pursuit.may_rest[node] and not pursuit.is_asked[node]:
                is_routed = goals.are_read and goals.active[node] and goals.detour[node] > 0
                distance = math.nan if is_routed else distance_to_goal(step, node, node)
                begin_rest(step, pursuit, node, last, distance, most)
                found |= pursuit.wakes[node] > last + 1
    return found


@inlined
def _count_seen(step: Step) -> None:
    presence, census = step.presence, step.presence.census
    for node in span(0, len(presence.present)):
        presence.is_seen[node] = presence.present[node] & (presence.carrier[node] == ON_ITS_OWN)
    census.run_count[0] = _find_runs(presence.is_seen, presence.seen_words, census.runs)
    census.changes[0] += 1


@helper
def _find_runs(flags: Flags, words: Ints, runs: Ints) -> int:
    """Write the first and the stop of each run of true flags, and return how many there are."""
    count, is_in_run = 0, False
    for word in span(0, len(words)):
        if words[word] == (_ALL_EIGHT if is_in_run else 0):
            continue
        for node in span(8 * word, min(8 * word + 8, len(flags))):
            if flags[node] != is_in_run:
                runs[count, 1 if is_in_run else 0] = node
                count, is_in_run = count + is_in_run, not is_in_run
    if is_in_run:
        runs[count, 1] = len(flags)
    return count + is_in_run


@inlined
def _sift(step: Step, roster: Roster) -> None:
    presence, now, soonest = step.presence, roster.cursor[STEP], as_int(NEVER)
    seen, acts, moves, static = presence.is_seen, presence.acts, presence.moves, roster.static
    wakes, speed = roster.pursuit.wakes, roster.nodes.vector[SPEED]
    if not roster.pursuit.skips:
        for node in span(0, len(seen)):
            acts[node] = moves[node] = seen[node]
        return
    for node in span(0, len(seen)):
        rests = wakes[node] > now
        acts[node] = seen[node] & ~rests & ~static[node]
        moves[node] = seen[node] & ~static[node] & (~rests | (speed[node] > 0))
        soonest = min(soonest, wakes[node] if rests else NEVER)
    presence.state[NEXT_WAKE] = soonest


@helper
def _narrow_runs(step: Step, roster: Roster) -> None:
    presence, planned, runs, found = step.presence, roster.planned, roster.runs, roster.found
    _sift(step, roster)
    count, groups = as_int(0), len(planned.starts) - 1
    rows = _find_runs(presence.acts, presence.acts_words, found)
    for group in range(groups):
        runs.starts[group] = count
        if group == groups - 1:
            rows = _find_runs(presence.moves, presence.moves_words, found)
        for run in range(planned.starts[group], planned.starts[group + 1]):
            first, stop = planned.spans[run, 0], planned.spans[run, 1]
            if group == groups - 2:  # all nodes, absent or not
                runs.spans[count, 0], runs.spans[count, 1], count = first, stop, count + 1
                continue
            for row in span(0, rows):
                begin, end = max(first, found[row, 0]), min(stop, found[row, 1])
                if begin < end:
                    runs.spans[count, 0], runs.spans[count, 1], count = begin, end, count + 1
    runs.starts[groups] = count
