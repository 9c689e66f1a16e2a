"""Taking nodes along their ways, and planning anew when a goal moves or a node is pushed off."""

import math

from mo3_navigate_oa._planning import (
    CLEAR,
    NO_START,
    NO_WAY,
    Planner,
    between,
    distance_between,
    free_share,
    plan,
    point_in,
    sees,
)
from mo3_navigate_oa._slits import way_out
from mo3core import Step
from mo3core.geometry import shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, clamp, helper, inlined, to_velocity
from mo3core.presence import is_new
from mo3core.steering import has_arrived, steer

NO_GOAL = 0  # as a node's `count`; NO_WAY and NO_START are others
_SPEED = 3  # the column of a way with the highest speed at each point
_REVIEW = 0.5  # s between looks at a goal that moves, or cannot be reached
_STALE = 0.1  # A way is planned anew when its goal has moved by this share of its length.
_SWING, _LEAST_SWING = 0.04, 0.15  # of the next leg, and in m: how wide a turn may be
_BRAKING_SHARE = 0.7
_SLIGHT = 0.9  # the cosine of a turn that needs no look at the room for it
_LONGEST_TURN = 100.0  # m


class Ways(Struct):
    """The arrays are over all nodes."""

    planner: Planner
    still_clear: float  # of the clearance: what the line to the next point must keep
    astray: float  # m off its line from which a node looks again
    near_enough: float  # m from a corner
    bounded: Flags
    can_climb: Flags
    points: Floats  # (N, points, 4)
    count: Ints
    next: Ints
    rest: Floats  # the length of the way after the next point
    goal: Floats  # (N, 3), as it was planned for
    mate: Ints
    is_routed: Flags  # It has had to go round something for this goal.
    checked_from: Floats  # (N, 3): where it last saw its next point from
    review_at: Floats
    last_place: Floats  # (N, 3), in an area that wraps


def follow(step: Step, ways: Ways) -> None:
    goals = step.goals
    for node in step.nodes:
        if not goals.active[node] or is_new(step, node):
            ways.count[node] = NO_GOAL
        if not goals.active[node]:
            continue
        place, goal = point_in(step.position, node), point_in(goals.point, node)
        if step.space.wraps:
            goal = _unwrap(step, ways, node, goal)
        moved = distance_between(goal, point_in(ways.goal, node))
        is_other = ways.count[node] == NO_GOAL or goals.mate[node] != ways.mate[node]
        if is_other or (moved > 1e-6 and goals.mate[node] < 0):
            ways.is_routed[node] = False
            _plan(step, ways, node, goal)
        elif _is_out_of_date(step, ways, node, goal, moved):
            _plan(step, ways, node, goal)
        goals.detour[node], goals.unreachable[node] = 0.0, ways.count[node] == NO_WAY
        if ways.count[node] < 0:
            continue
        if ways.rest[node] > 0:
            via = point_in(ways.points[node], ways.next[node])
            length = distance_between(place, via) + ways.rest[node]
            goals.detour[node] = max(length - distance_between(place, goal), 1e-12)
            goals.via[node, 0], goals.via[node, 1], goals.via[node, 2] = via
            _steer(step, ways, node, via, ways.points[node, ways.next[node], _SPEED], False)
        elif ways.is_routed[node] and goals.mate[node] < 0:
            goals.via[node, 0], goals.via[node, 1], goals.via[node, 2] = goal
            _steer(step, ways, node, goal, math.inf, goals.stops[node])
        elif ways.bounded[node] and goals.mate[node] < 0:
            step.new_speed[node] = _speed_to_turn(step, ways, node, goal, step.speed[node])


@helper
def _unwrap(step: Step, ways: Ways, node: int, goal: Triple) -> Triple:
    """Move the way along with a node that has crossed the edge, and keep to one image of a goal."""
    space, known = step.space, ways.goal[node]
    for axis in range(space.dimensions):
        change = step.position[node, axis] - ways.last_place[node, axis]
        jump = change - shortest(space, change, axis)
        ways.last_place[node, axis] = step.position[node, axis]
        if jump != 0:
            known[axis] += jump
            ways.checked_from[node, axis] += jump
            for row in range(ways.count[node]):
                ways.points[node, row, axis] += jump
    image = (
        known[0] + shortest(space, goal[0] - known[0], 0),
        known[1] + shortest(space, goal[1] - known[1], 1),
        known[2] + shortest(space, goal[2] - known[2], 2),
    )
    is_same = (
        ways.count[node] != NO_GOAL and distance_between(image, point_in(ways.goal, node)) < 1e-6
    )
    return image if is_same else goal


@inlined
def _is_out_of_date(step: Step, ways: Ways, node: int, goal: Triple, moved: float) -> bool:
    """Move on to the furthest point in sight. True if the way is of no more use."""
    planner, points, place = ways.planner, ways.points[node], point_in(step.position, node)
    is_due = step.time >= ways.review_at[node]
    if ways.count[node] < 0:
        return bool(is_due)
    via = point_in(points, ways.next[node])
    distance = distance_between(place, via)
    if is_due and moved > 1e-6:
        ways.review_at[node] = step.time + _REVIEW
        if ways.rest[node] == 0 or moved > _STALE * (distance + ways.rest[node]):
            return True
        if sees(planner, place, goal, CLEAR):
            return True
    if ways.rest[node] == 0 and moved > 1e-6:
        return False
    start = point_in(ways.checked_from, node)
    on_line = between(via, start, min(distance / max(distance_between(via, start), 1e-12), 1.0))
    is_astray = distance_between(place, on_line) > ways.astray
    is_close = distance < 2 * (planner.clearance + step.previous_speed[node] * step.period)
    if not (is_astray or (is_close and ways.rest[node] > 0)):
        return False
    return not _move_on(step, ways, node, is_astray)


@helper
def _move_on(step: Step, ways: Ways, node: int, is_astray: bool) -> bool:
    """Pass over the points that are reached or no longer needed. False if none is in sight."""
    planner, points, place = ways.planner, ways.points[node], point_in(step.position, node)
    while ways.rest[node] > 0:
        if ways.next[node] + 1 == ways.count[node]:
            return False  # The rest of the way did not fit.
        via, after = point_in(points, ways.next[node]), point_in(points, ways.next[node] + 1)
        distance = distance_between(place, via)
        # Rather than turn back to a point that it has just missed, it gives up some clearance.
        is_missed = distance < 2 * planner.clearance and _cosine_to(step, node, via) < 0.5
        is_there = has_arrived(step, node, distance, ways.bounded[node], False)
        is_there |= distance < ways.near_enough
        if not (is_there or sees(planner, place, after, ways.still_clear if is_missed else CLEAR)):
            break
        ways.next[node] += 1
        rest = ways.rest[node] - distance_between(via, after)
        ways.rest[node], is_astray = rest if rest > 1e-7 else 0.0, True
    if not is_astray:
        return True
    ways.checked_from[node, 0], ways.checked_from[node, 1], ways.checked_from[node, 2] = place
    return sees(planner, place, point_in(points, ways.next[node]), ways.still_clear)


@helper
def _plan(step: Step, ways: Ways, node: int, goal: Triple) -> None:
    points, place = ways.points[node], point_in(step.position, node)
    count, rest = plan(ways.planner, place, goal, ways.can_climb[node], points)
    if count == NO_START:
        count, rest = way_out(ways.planner, place, goal, points)
        points[0, _SPEED] = 0.0
    for row in range(1, count):
        rest += distance_between(point_in(points, row - 1), point_in(points, row))
    ways.count[node], ways.next[node], ways.rest[node] = count, 0, rest
    ways.mate[node], ways.review_at[node] = step.goals.mate[node], step.time + _REVIEW
    for axis in range(3):
        ways.goal[node, axis], ways.checked_from[node, axis] = goal[axis], place[axis]
    if count > 1:
        ways.is_routed[node] = True
        _set_speeds(step, ways, node)
        _move_on(step, ways, node, False)


@helper
def _set_speeds(step: Step, ways: Ways, node: int) -> None:
    """At each point, the speed at which the turn fits, and from which the later ones can be had."""
    points, limits, count = ways.points[node], step.limits, ways.count[node]
    speed = 0.0 if step.goals.stops[node] else math.inf
    points[count - 1, _SPEED] = speed
    for row in range(count - 2, -1, -1):
        before = point_in(points, row - 1) if row else point_in(step.position, node)
        here, after = point_in(points, row), point_in(points, row + 1)
        coming, going = max(distance_between(before, here), 1e-12), distance_between(here, after)
        dot = 0.0
        for axis in range(3):
            dot += (here[axis] - before[axis]) * (after[axis] - here[axis])
        cosine = dot / (coming * max(going, 1e-12))
        rate = limits.max_turn_rate[node]
        if before[2] != here[2] or after[2] != here[2]:
            rate = min(rate, limits.max_pitch_rate[node])
        fastest = min(_turning_speed(cosine, going, rate), limits.max_speed[node])
        ahead = between(before, here, 1 + 1 / coming)
        fastest = _speed_with_room(ways, here, ahead, cosine, fastest, rate)
        speed = min(fastest, _speed_before(step, node, speed, going))
        points[row, _SPEED] = speed


@inlined
def _turning_speed(cosine: float, length: float, rate: float) -> float:
    """The speed at which a turn onto a leg of this length swings no wider than it should."""
    sharpness = max(1 - cosine, (1 - cosine) ** 4, 1e-12)  # To turn back, it all but stops.
    return rate * max(_SWING * length, _LEAST_SWING) / sharpness


@inlined
def _speed_before(step: Step, node: int, speed: float, distance: float) -> float:
    braking = _BRAKING_SHARE * step.limits.max_acceleration[node]
    return math.sqrt(speed * speed + 2 * braking * distance)


@helper
def _speed_with_room(
    ways: Ways, place: Triple, ahead: Triple, cosine: float, speed: float, rate: float
) -> float:
    """A turn carries a node on, towards a point 1 m `ahead`. There may be a wall."""
    onward = speed / max(rate, 1e-12) * math.sqrt(1 - clamp(cosine, 0.0, 1.0) ** 2)
    end = between(place, ahead, min(onward, _LONGEST_TURN))
    return speed * max(free_share(ways.planner, place, end, ways.still_clear), 0.1)


@inlined
def _ahead(step: Step, node: int) -> Triple:
    x, y, z = to_velocity(1.0, step.previous_heading[node], step.previous_elevation[node])
    return step.position[node, 0] + x, step.position[node, 1] + y, step.position[node, 2] + z


@helper
def _cosine_to(step: Step, node: int, point: Triple) -> float:
    """Of the turn that would have the node face a point."""
    place, ahead, dot = point_in(step.position, node), _ahead(step, node), 0.0
    for axis in range(3):
        dot += (ahead[axis] - place[axis]) * (point[axis] - place[axis])
    return dot / max(distance_between(place, point), 1e-12)


@inlined
def _speed_to_turn(step: Step, ways: Ways, node: int, point: Triple, speed: float) -> float:
    """This speed, or less if a turn to the point would then take the node to a wall."""
    if abs(step.heading[node] - step.previous_heading[node]) < 0.1 or speed == 0:
        return speed
    place, cosine = point_in(step.position, node), _cosine_to(step, node, point)
    if cosine > _SLIGHT:
        return speed
    rate = step.limits.max_turn_rate[node]
    return _speed_with_room(ways, place, _ahead(step, node), cosine, speed, rate)


@helper
def _steer(step: Step, ways: Ways, node: int, via: Triple, speed_there: float, stops: bool) -> None:
    place, speed = point_in(step.position, node), step.goals.speed[node]
    if ways.bounded[node]:
        distance, rate = distance_between(place, via), step.limits.max_turn_rate[node]
        cosine = _cosine_to(step, node, via)
        speed = min(speed, _turning_speed(cosine, distance, rate))
        speed = min(speed, _speed_before(step, node, speed_there, distance))
        if cosine <= _SLIGHT and speed > 0:
            speed = _speed_with_room(ways, place, _ahead(step, node), cosine, speed, rate)
    way = via[0] - place[0], via[1] - place[1], via[2] - place[2]
    steer(step, node, way, speed, ways.bounded[node], stops)
