"""street-oa for the vehicles that following-ca drives: it only lays their routes."""

import math

from mo3_maps._streets.aiming import (
    NO_GOAL,
    ON_STREETS,
    PARKING,
    Router,
    aim_at,
    apart,
    goal_of,
    has_other_goal,
    place_of,
    route_length,
    tell_detour,
)
from mo3_maps._streets.handover import lay_route
from mo3_maps._streets.network import (
    EAST,
    NORTH,
    X,
    Y,
    nearest_piece,
)
from mo3core import Step
from mo3core.kernels import Triple, helper, inlined

_NEXT_DOOR = 10.0  # m from its bay or its last goal, within which a parked vehicle stays
_FAR_PAST = 50.0  # m
_RESEND = 5.0  # s for which a vehicle keeps a route, so that changing goals cannot stall it


@inlined
def lead_vehicle(step: Step, router: Router, node: int, was_there: bool) -> None:
    """For one that following-ca drives. It has arrived once it is parked near its goal."""
    followers, goals, place = router.followers, step.goals, place_of(step, node)
    plans, handover = followers.courses.plans, followers.handover
    has_goal, is_fresh = goals.active[node], router.phase[node] == NO_GOAL
    goal = goal_of(step, node) if has_goal else place
    # Any other request would count as steering it off its rail.
    step.new_speed[node] = step.previous_speed[node]
    step.new_heading[node] = step.previous_heading[node]
    router.is_leaving[node] = router.is_entering[node] = False
    is_going = has_goal and not (goals.reached[node] or router.goes_straight[node])
    is_other = is_fresh or (router.phase[node] == ON_STREETS and not has_goal)
    is_other = is_other or (is_going and has_other_goal(step, router, node, goal))
    is_over = handover.ends_passed[node] > router.goal_end[node] and not is_fresh
    is_free = step.time >= router.sent_at[node] + _RESEND
    # One that was not to stop goes on past its goal. If it keeps that, it must come back.
    has_missed = was_there and is_going and not plans.habits.stops_at_goal[node] and is_free
    if is_other and (is_fresh or is_over or is_free):
        _send_vehicle(step, router, node, goal, is_over)
        is_over = handover.ends_passed[node] > router.goal_end[node]
    elif has_missed and apart(place, goal) > _FAR_PAST:
        _send_vehicle(step, router, node, goal, False)
        is_over = False
    elif not handover.has_new_goal[node]:
        is_planning = not math.isnan(handover.restart_at[node])
        lay_route(handover, plans, node, place[2])
        if is_planning:
            start = nearest_piece(plans.network, plans.free.obstacles, place)
            router.way_left[node] = route_length(router, node, start, place)
    handover.speed[node] = router.cruise[node]
    if has_goal and not is_over:
        tell_detour(step, router, node, goal)
    if has_goal and (handover.has_new_goal[node] or is_other):
        goals.detour[node] = math.nan  # The length of its way is not known yet.
    if has_goal and is_over:
        goals.unreachable[node] = False
        router.is_there[node] = handover.is_parked[node] or not plans.habits.stops_at_goal[node]


@helper
def _send_vehicle(step: Step, router: Router, node: int, goal: Triple, is_over: bool) -> None:
    plans, handover = router.followers.courses.plans, router.followers.handover
    last = router.goal[node]
    is_next_door = apart(goal, (last[0], last[1], last[2])) < _NEXT_DOOR
    piece, along, _ = aim_at(step, router, node, goal)
    own = plans.network.pieces[piece]
    kerb = own[X] + along * own[EAST], own[Y] + along * own[NORTH], 0.0
    is_next_door |= apart(kerb, place_of(step, node)) < _NEXT_DOOR
    router.phase[node] = ON_STREETS if step.goals.active[node] else PARKING
    router.sent_at[node] = step.time
    if is_over and handover.is_parked[node] and is_next_door:
        plans.trip[node] += 1  # That trip is over.
    else:
        handover.has_new_goal[node], router.goal_end[node] = True, handover.ends_passed[node]
