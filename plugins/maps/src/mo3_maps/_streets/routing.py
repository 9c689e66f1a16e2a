"""The kernel of street-oa: from a node to the nearest street, along the streets, and to its goal.

The last part of the way is left to the rule that gave the goal.
"""

import math

from mo3_maps._streets.aiming import (
    NO_GOAL,
    NO_WAY,
    ON_STREETS,
    STRAIGHT,
    Router,
    aim_at,
    apart,
    building_of,
    goal_of,
    has_other_goal,
    place_of,
    route_length,
    tell_detour,
)
from mo3_maps._streets.course import PAUSE, TRIP, point_of
from mo3_maps._streets.following import (
    MOST_POINTS,
    REVIEW,
    beside,
    face_along,
    has_reached,
    is_lost,
    pass_point,
    set_out,
    steer_to,
)
from mo3_maps._streets.leading import lead_vehicle
from mo3_maps._streets.network import (
    LIMIT,
    NONE,
    foot_of,
    is_hidden,
    piece_before,
)
from mo3core import Step
from mo3core.geometry import first_hit
from mo3core.goals import wake_by
from mo3core.kernels import Triple, helper, inlined, to_velocity
from mo3core.presence import is_new

_IN_PASSING = 6.0  # m from its lane within which a goal that it need not stop at counts as met


def route(step: Step, router: Router) -> None:
    followers, goals = router.followers, step.goals
    handover = followers.handover
    for node in step.nodes:
        if followers.has_own_trips[node]:
            continue
        if is_new(step, node):
            router.phase[node] = NO_GOAL
        has_goal = goals.active[node]
        if has_goal and goals.speed[node] > 0:
            router.cruise[node] = goals.speed[node]
        if len(handover.offered):
            handover.offered[node] = followers.layout * (has_goal or step.speed[node] == 0)
            is_taken = handover.offered[node] == handover.taken[node] == followers.layout
            if is_taken != followers.is_driven[node]:
                followers.is_driven[node], router.phase[node] = is_taken, NO_GOAL
        was_there, router.is_there[node] = router.is_there[node], False
        if followers.is_driven[node]:
            lead_vehicle(step, router, node, was_there)
        elif has_goal and not (goals.reached[node] or router.goes_straight[node]):
            _lead(step, router, node)
        else:
            router.phase[node], router.is_leaving[node] = NO_GOAL, False
            router.is_entering[node] = False
        is_indoors = router.is_leaving[node] or router.is_entering[node]
        if not is_indoors and (router.is_indoors[node] or is_new(step, node)):
            is_indoors = building_of(router, node, place_of(step, node)) != NONE
            is_indoors = is_indoors or (
                router.is_indoors[node] and _cannot_stop(step, router, node)
            )
        router.is_indoors[node] = router.recorded[node] = is_indoors


@helper
def _cannot_stop(step: Step, router: Router, node: int) -> bool:
    """Whether a node that was on its way in, and now has another goal, would hit a wall."""
    speed, limits = step.previous_speed[node], step.limits
    run = speed * (step.dt + speed / (2 * max(limits.max_acceleration[node], 1e-3)))
    way = to_velocity(run, step.previous_heading[node], step.previous_elevation[node])
    walls = router.followers.courses.plans.free.obstacles
    return bool(first_hit(walls, place_of(step, node), way, 0.0)[1] >= 0)


@inlined
def _lead(step: Step, router: Router, node: int) -> None:
    followers, goals = router.followers, step.goals
    place, goal = place_of(step, node), goal_of(step, node)
    is_out_of_date = has_other_goal(step, router, node, goal)
    if not is_out_of_date and step.time >= followers.review_at[node]:
        followers.review_at[node] = step.time + REVIEW
        is_out_of_date = router.phase[node] == ON_STREETS and is_lost(step, followers.courses, node)
    if is_out_of_date:
        _plan(step, router, node, goal)
    if router.phase[node] == ON_STREETS and _follow(step, router, node):
        tell_detour(step, router, node, goal)
        return
    if router.phase[node] == ON_STREETS:
        router.phase[node], router.is_leaving[node] = STRAIGHT, False
        router.is_entering[node] = building_of(router, node, goal) != NONE
        router.way_left[node] = apart(place, goal)
        if not goals.stops[node] and not router.is_entering[node]:
            goals.near_enough[node] = max(goals.near_enough[node], _IN_PASSING)
    if math.isnan(goals.detour[node]):
        goals.detour[node] = 0.0
    if router.phase[node] == NO_WAY or router.is_entering[node]:
        goals.unreachable[node] = router.phase[node] == NO_WAY


@helper
def _plan(step: Step, router: Router, node: int, goal: Triple) -> None:
    followers, goals, place = router.followers, step.goals, place_of(step, node)
    plans, mate = followers.courses.plans, goals.mate[node]
    network, walls = plans.network, plans.free.obstacles
    here, there = building_of(router, node, place), building_of(router, node, goal)
    end, along, last_leg = aim_at(step, router, node, goal)
    start = piece_before(network, walls, place, here)
    first_leg = foot_of(network, start, place[0], place[1])[1]
    router.is_leaving[node], router.is_entering[node] = here != NONE, False
    router.phase[node], router.way_left[node] = STRAIGHT, apart(place, goal)
    if here != NONE and here == there:
        router.is_entering[node] = True
        return
    if there != NONE and mate >= 0 and not router.is_indoors[mate]:
        return  # Its place beside the mate happens to lie in a wall.
    way = goal[0] - place[0], goal[1] - place[1], goal[2] - place[2]
    is_near = router.way_left[node] <= first_leg + last_leg and here == NONE
    if is_near and first_hit(walls, place, way, 0.0)[1] < 0:
        return
    is_led_round = goals.detour[node] >= 0 and not goals.unreachable[node]  # by an earlier router
    if there == NONE and not is_led_round and is_hidden(network, walls, end, along, goal, there):
        router.phase[node] = NO_WAY
        return
    face_along(step, plans, node, start)
    router.phase[node], followers.gained_at[node] = ON_STREETS, step.time
    set_out(step, followers, node)
    router.way_left[node] = first_leg + route_length(router, node, start, place) + last_leg


@inlined
def _follow(step: Step, router: Router, node: int) -> bool:
    """Steer a node along its course. False once it is to leave the street."""
    followers, goals = router.followers, step.goals
    courses, reach = followers.courses, followers.courses.cut * followers.courses.bounded[node]
    for _ in range(MOST_POINTS):
        point = point_of(courses, node, courses.passed[node] + 1)
        if courses.laid[node] == courses.passed[node] or int(point[TRIP]) & 1:
            break
        if has_reached(step, followers, node, point):
            pass_point(step, followers, node, point)
            router.is_leaving[node] = False
            continue
        left, off = beside(step, node, point)
        if point[PAUSE] > 0 and left + off < reach:  # It turns off without a halt.
            break
        cruise = min(point[LIMIT], goals.speed[node])
        aim, _, coasting = steer_to(step, followers, node, point, cruise)
        goals.via[node, 0], goals.via[node, 1], goals.via[node, 2] = aim
        goals.keeps_lane[node] = True
        wake_by(step, node, step.time + coasting)
        return True
    return False
