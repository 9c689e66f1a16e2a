"""Making nodes appear and vanish between two steps."""

import math

from mo3core._basics.arrays import Ints
from mo3core._contract.goals import IDLE, NO_RULE, STARTED
from mo3core._contract.presence import APPEAR, NEVER, NEXT_RETURN, NOTHING, ON_ITS_OWN, VANISH
from mo3core._contract.step import Step
from mo3core._engine.stepping.state import ELEVATION, HEADING, NOBODY, SPEED, STEP, Roster
from mo3core.geometry import gap_to, into_cells, parts_near, shortest
from mo3core.kernels import clamp, helper, inlined, span, to_velocity, wrap_angle
from mo3core.steering import defer_limits, flattened

_LONGEST_STOP = 3.0  # s of a node's way ahead that must be free


@inlined
def come_and_go(step: Step, roster: Roster) -> tuple[bool, bool]:
    """Nodes go first, which makes room. Then others come, the lowest id first.

    Returns:
        Whether any did, and whether any is still to come.
    """
    presence, time = step.presence, roster.cursor[STEP] * step.dt
    has_changed, is_waiting = False, False
    if roster.cursor[STEP] >= presence.state[NEXT_RETURN]:
        _call_back(step, time)
    first, stop = _asked_words(presence.asked_words)
    for what in (VANISH, APPEAR):
        for word in span(first, stop):
            count = min(8, len(presence.asked) - 8 * word) if presence.asked_words[word] else 0
            for node in span(8 * word, 8 * word + count):
                if presence.asked[node] != what:
                    continue
                if what == VANISH and presence.present[node]:
                    _vanish(step, roster, node, time)
                    has_changed = True
                elif what == APPEAR and not presence.present[node]:
                    if not _has_room(step, roster, node, time):
                        is_waiting = True
                        continue
                    _appear(step, roster, node, time)
                    has_changed = True
                presence.asked[node] = NOTHING
    return has_changed, is_waiting or presence.state[NEXT_RETURN] != NEVER


@inlined
def _call_back(step: Step, time: float) -> None:
    """Ask those to appear whose time away is over."""
    presence = step.presence
    presence.state[NEXT_RETURN] = NEVER
    for node in span(0, len(presence.returns)):
        if not presence.returns[node] or presence.present[node]:
            continue
        if time < presence.away_until[node] - 0.5 * step.dt:
            _note_return(step, node)
        else:
            presence.returns[node], presence.asked[node] = False, APPEAR


@inlined
def _note_return(step: Step, node: int) -> None:
    presence = step.presence
    due = int(min(presence.away_until[node] / step.dt, NEVER / 2))
    presence.state[NEXT_RETURN] = min(presence.state[NEXT_RETURN], due)


@inlined
def _asked_words(words: Ints) -> tuple[int, int]:
    """A run of words that holds all that are not 0. The loop has no branch, and so vectorises."""
    first, stop = len(words), 0
    for word in span(0, len(words)):
        first = min(first, word if words[word] else len(words))
        stop = max(stop, word + 1 if words[word] else 0)
    return first, stop


@helper
def halt(step: Step, roster: Roster, node: int) -> None:
    """Stop a node at once, and drop what was asked for it."""
    nodes = roster.nodes
    nodes.previous[SPEED, node] = nodes.vector[SPEED, node] = nodes.request[SPEED, node] = 0.0
    nodes.holder[SPEED, node] = nodes.holder[HEADING, node] = nodes.holder[ELEVATION, node] = NOBODY
    if step.goals.are_read:
        step.goals.active[node], step.goals.source[node] = False, NO_RULE


@inlined
def _vanish(step: Step, roster: Roster, node: int, time: float) -> None:
    nodes, presence, begin = roster.nodes, step.presence, 0
    until = presence.away_until[node] if presence.returns[node] else 0.0
    presence.present[node], presence.away_until[node] = False, max(until, time + presence.gap)
    presence.carrier[node], roster.pursuit.is_there[node] = ON_ITS_OWN, False
    halt(step, roster, node)
    if presence.returns[node]:
        _note_return(step, node)
        for part in range(3):
            presence.arrival[node, part] = nodes.position[part, node]
            presence.arrival[node, 3 + part] = nodes.vector[part, node]
    for size in roster.channel_sizes:
        for byte in span(begin + node * size, begin + (node + 1) * size):
            roster.channels[byte] = 0
        begin += nodes.count * size


@inlined
def _has_room(step: Step, roster: Roster, node: int, time: float) -> bool:
    """It also makes the point and the vector of the arrival ones that the node can have."""
    presence, space, arrival = step.presence, step.space, step.presence.arrival[node]
    if not presence.is_allowed[node] or time < presence.away_until[node] - 0.5 * step.dt:
        return False
    if space.dimensions == 2 or roster.pursuit.level[node]:
        arrival[2], arrival[3 + ELEVATION] = step.position[node, 2], 0.0
    if roster.static[node]:
        arrival[3 + SPEED] = 0.0
    elif roster.pursuit.bounded[node] or step.leap == 0:
        defer_limits(step, node, False)  # It may have left before it took up new ones.
        limits = step.limits
        arrival[3] = clamp(arrival[3], limits.min_speed[node], limits.max_speed[node])
        if step.has_climb_limits:
            arrival[3 + ELEVATION] = flattened(limits, node, arrival[3], arrival[3 + ELEVATION])
    is_free = math.isfinite(arrival.sum()) and arrival[3 + SPEED] >= 0
    arrival[0], arrival[1] = into_cells(space, arrival[0], arrival[1])
    is_open = not (space.reflects or space.wraps or space.wraps_cells)
    for axis in range(0 if is_open else space.dimensions):
        is_free &= space.low[axis] <= arrival[axis] <= space.high[axis]
    if not is_free:
        return False
    obstacles = roster.pursuit.obstacles
    for part in parts_near(obstacles, arrival[0], arrival[1]):
        is_inside = gap_to(obstacles, part, (arrival[0], arrival[1], arrival[2])) < 0
        if is_inside and not roster.pursuit.may_enter[node]:
            return False
    for word in span(0, len(presence.present_words) if presence.widest_room else 0):
        count = min(8, len(presence.present) - 8 * word) if presence.present_words[word] else 0
        for other in span(8 * word, 8 * word + count):
            if presence.present[other] and _is_in_the_way(step, roster, node, other):
                return False
    return True


@inlined
def _is_in_the_way(step: Step, roster: Roster, node: int, other: int) -> bool:
    """Whether the other is too near, or would be before it could stop."""
    arrival, space, speed = step.presence.arrival, step.space, step.speed[other]
    room = max(step.room[node], step.room[other])
    x = shortest(space, arrival[node, 0] - step.position[other, 0], 0)
    if abs(x) >= room + speed * _LONGEST_STOP or (roster.static[node] and roster.static[other]):
        return False
    y = shortest(space, arrival[node, 1] - step.position[other, 1], 1)
    z = shortest(space, arrival[node, 2] - step.position[other, 2], 2)
    time = speed / max(2 * step.limits.max_acceleration[other], 1e-12) + step.dt
    east, north, up = to_velocity(1.0, step.heading[other], step.elevation[other])
    along = clamp(x * east + y * north + z * up, 0.0, speed * min(time, _LONGEST_STOP))
    x, y, z = x - along * east, y - along * north, z - along * up
    return bool(x * x + y * y + z * z < room * room)


@inlined
def _appear(step: Step, roster: Roster, node: int, time: float) -> None:
    nodes, plans, arrival = roster.nodes, step.plans, step.presence.arrival[node]
    step.presence.present[node], step.presence.since[node] = True, time
    step.presence.returns[node] = False
    arrival[3 + HEADING] = wrap_angle(arrival[3 + HEADING])
    arrival[3 + ELEVATION] = clamp(arrival[3 + ELEVATION], -math.pi / 2, math.pi / 2)
    for part in range(3):
        nodes.position[part, node] = arrival[part]
        nodes.previous[part, node] = nodes.vector[part, node] = arrival[3 + part]
        nodes.request[part, node] = arrival[3 + part]
        nodes.mirror[part, node] = 1
    nodes.rotation[node] = 0.0
    for row in range(node, len(plans.state), nodes.count):
        plans.state[row], plans.outcome[row], plans.has_point[row] = IDLE, STARTED, False
        plans.left[row], plans.wakes[row] = 0.0, 0
        plans.pending[row, 0] = plans.pending[row, 1] = plans.pending[row, 2] = False
