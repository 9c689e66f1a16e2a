"""Where a node that has a goal should head, as far as the walls about it tell."""

import math

import numpy as np

from mo3_guard_oa._local_map import LocalMap, free_fraction, normal_at
from mo3core import Step
from mo3core.geometry import first_hit, gap_to, parts_near
from mo3core.kernels import Flags, Floats, Struct, Triple, clamp, cos_sin, helper, inlined

_SPARE = 0.002  # m, beyond the clearance
_ARRIVED = 0.01  # m
_REJOIN_AT = (4.0, 2.0, 1.0, 0.5, 0.25, 0.0)  # m from the last goal, towards the next
_SIDESTEPS, _SIDESTEP = 4, math.pi / 16  # rad
_BESIDE, _SIDES = (0.5, 1.5), 8  # m from it, all round


class Sights(Struct):
    """For each node."""

    goal: Floats  # (N, 3): its latest fixed goal
    last_goal: Floats  # the one before
    rejoins: Flags  # It is on its way back to the line between them.
    was_turned_away: Flags  # from this goal, which was in sight


def no_sights(count: int) -> Sights:
    goal, last_goal = np.full((2, count, 3), np.nan)
    rejoins, was_turned_away = np.zeros((2, count), bool)
    return Sights(goal=goal, last_goal=last_goal, rejoins=rejoins, was_turned_away=was_turned_away)


@inlined
def _row(points: Floats, node: int) -> Triple:
    return points[node, 0], points[node, 1], points[node, 2]


@inlined
def way_between(start: Triple, end: Triple) -> tuple[Triple, float]:
    x, y, z = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    return (x, y, z), math.sqrt(x * x + y * y + z * z)


@inlined
def _along(start: Triple, way: Triple, share: float) -> Triple:
    return start[0] + share * way[0], start[1] + share * way[1], start[2] + share * way[2]


@inlined
def _turned(way: Triple, cosine: float, sine: float) -> Triple:
    return cosine * way[0] - sine * way[1], sine * way[0] + cosine * way[1], way[2]


@helper
def note_goal(step: Step, sights: Sights, node: int) -> None:
    point = _row(step.goals.point, node)
    if step.goals.mate[node] < 0 and not way_between(_row(sights.goal, node), point)[1] < 1e-6:
        for axis in range(3):
            sights.last_goal[node, axis] = sights.goal[node, axis]
            sights.goal[node, axis] = point[axis]
        sights.rejoins[node] = sights.was_turned_away[node] = False


@helper
def aim(
    step: Step, local: LocalMap, sights: Sights, node: int, lookahead: float
) -> tuple[bool, bool, Triple]:
    """Whether the node can head straight for a point, whether that is a new one, and the point."""
    goals, place = step.goals, _row(step.position, node)
    via = _row(goals.via, node)
    target = _outside_clearance(local, via)
    shift = way_between(via, target)[1]
    if shift > 0 and not goals.detour[node] > 0:
        goals.near_enough[node] = max(goals.near_enough[node], shift + _ARRIVED)
    way, distance = way_between(place, target)
    ahead = _along((0.0, 0.0, 0.0), way, min(lookahead / max(distance, 1e-12), 1.0))
    is_free = free_fraction(local, place, ahead, 0.0) == 1
    if is_free and sights.rejoins[node]:
        is_free = _sees(local, place, target)
    sights.rejoins[node] = False
    further = _along((0.0, 0.0, 0.0), way, min(2 * lookahead / max(distance, 1e-12), 1.0))
    if not is_free and first_hit(local.obstacles, place, further, 0.0)[0] == 1:
        # Only the clearance is in the way, as beside a wall that has a door: edge past.
        for option in range(2 * _SIDESTEPS):
            cosine, sine = cos_sin((option // 2 + 1) * _SIDESTEP * (1 - 2 * (option % 2)))
            if free_fraction(local, place, _turned(ahead, cosine, sine), 0.0) == 1:
                return True, True, _along(place, _turned(way, cosine, sine), 1.0)
    if is_free or goals.mate[node] >= 0 or math.isnan(sights.last_goal[node, 0]):
        return is_free, shift > 0, target
    # A wide turn or a crowd may have put a wall in a way that was free.
    start = _row(sights.last_goal, node)
    if math.isnan(goals.detour[node]) and _sees(local, start, target):
        for option in range(len(_REJOIN_AT) + 2 * _SIDES):
            if option < len(_REJOIN_AT):
                way, distance = way_between(start, target)
                point = _along(start, way, min(_REJOIN_AT[option] / max(distance, 1e-12), 1.0))
            else:  # From close beside a wall, the middle of its door is hidden.
                ring, side = divmod(option - len(_REJOIN_AT), _SIDES)
                east, north = cos_sin(side * math.tau / _SIDES)
                point = _along(start, (east, north, 0.0), _BESIDE[ring])
            if _sees(local, place, point) and _sees(local, point, start):
                sights.rejoins[node] = True
                return True, True, point
    return False, False, target


@helper
def careful_speed(step: Step, sights: Sights, node: int) -> float:
    """A goal by a wall may leave no room to pass it at speed. The second try brakes for it."""
    goals = step.goals
    if not sights.was_turned_away[node] or goals.mate[node] >= 0 or goals.detour[node] > 0:
        return math.inf
    distance = way_between(_row(step.position, node), _row(goals.point, node))[1]
    return math.sqrt(step.limits.max_acceleration[node] * distance)


@helper
def creeping_speed(step: Step, local: LocalMap, node: int, asked: float) -> float:
    """For the last bit of the way to a point by a wall, where speeding up fully would overshoot."""
    target = _outside_clearance(local, _row(step.goals.via, node))
    speed = way_between(_row(step.position, node), target)[1] / (2 * step.dt)
    return float(speed if speed < asked else 0.0)


@helper
def _sees(local: LocalMap, start: Triple, end: Triple) -> bool:
    way = way_between(start, end)[0]
    return bool(first_hit(local.obstacles, start, way, local.clearance + _SPARE / 2)[0] == 1)


@helper
def _outside_clearance(local: LocalMap, point: Triple) -> Triple:
    """The point, or one beside it if it is nearer to a wall than a node may go."""
    obstacles, space, keep = local.obstacles, local.space, local.clearance + _SPARE
    for _ in range(3):
        was = point
        for part in parts_near(obstacles, point[0], point[1]):
            gap = gap_to(obstacles, part, point)
            if -_SPARE < gap < local.clearance:
                point = _along(point, normal_at(obstacles, part, point), keep - gap)
        if space.reflects:
            low, high = space.low, space.high
            x = clamp(point[0], low[0] + keep, high[0] - keep)
            y = clamp(point[1], low[1] + keep, high[1] - keep)
            z = clamp(point[2], low[2] + keep, high[2] - keep)
            # Those who keep to the ground have their goals there.
            point = x, y, point[2] if point[2] == local.place[2] else z
        if point == was:
            break
    return point
