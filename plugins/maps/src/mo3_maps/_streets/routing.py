"""The kernel of street-oa: from a node to the nearest street, along the streets, and to its goal.

The last part of the way is left to the rule that gave the goal.
"""

import math

from mo3_maps._streets.course import PAUSE, TRIP, point_of
from mo3_maps._streets.following import (
    MOST_POINTS,
    REVIEW,
    Followers,
    beside,
    face_along,
    has_reached,
    is_lost,
    pass_point,
    set_out,
    steer_to,
)
from mo3_maps._streets.handover import lay_route
from mo3_maps._streets.itinerary import ROUTE
from mo3_maps._streets.network import (
    EAST,
    LIMIT,
    NONE,
    NORTH,
    X,
    Y,
    building_at,
    foot_of,
    is_hidden,
    nearest_piece,
    piece_before,
)
from mo3core import Step
from mo3core.geometry import first_hit
from mo3core.goals import wake_by
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, inlined
from mo3core.presence import is_new

NO_GOAL, ON_STREETS, STRAIGHT, NO_WAY, PARKING = range(5)  # A node's phases.
_SAME = 1e-6  # m
_STALE = 0.1  # A way is planned anew when its goal has moved by this share of its length.
_IN_PASSING = 6.0  # m from its lane within which a goal that it need not stop at counts as met
_NEXT_DOOR = 10.0  # m from its bay or its last goal, within which a parked vehicle stays
_FAR_PAST = 50.0  # m
_RESEND = 5.0  # s for which a vehicle keeps a route, so that changing goals cannot stall it


class Router(Struct):
    followers: Followers
    link_length: Floats
    before: Floats  # for each piece, from its link's start
    # For each node.
    phase: Ints
    goal: Floats  # (N, 3), as it was planned for
    way_left: Floats
    last_place: Floats  # (N, 2)
    is_leaving: Flags  # a building
    is_entering: Flags
    goal_end: Ints  # the number that following-ca has for the end of its trip
    sent_at: Floats
    cruise: Floats  # its last speed above 0
    # Shared.
    may_enter: Flags
    is_there: Flags  # The vehicle is as near to its goal as it will get.
    goes_straight: Flags  # The rule that gave the goal wants no detour.
    is_indoors: Flags  # Later rules let it through walls.
    recorded: Flags  # the same, as a channel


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
            _lead_vehicle(step, router, node, was_there)
        elif has_goal and not (goals.reached[node] or router.goes_straight[node]):
            _lead(step, router, node)
        else:
            router.phase[node], router.is_leaving[node] = NO_GOAL, False
            router.is_entering[node] = False
        is_indoors = router.is_leaving[node] or router.is_entering[node]
        if not is_indoors and (router.is_indoors[node] or is_new(step, node)):
            is_indoors = _building(router, node, _place(step, node)) != NONE
        router.is_indoors[node] = router.recorded[node] = is_indoors


@inlined
def _place(step: Step, node: int) -> Triple:
    return step.position[node, 0], step.position[node, 1], step.position[node, 2]


@inlined
def _building(router: Router, node: int, point: Triple) -> int:
    """NONE for a node that may enter none, to which any obstacle is a wall."""
    walls = router.followers.courses.plans.free.obstacles
    return building_at(walls, point) if router.may_enter[node] else NONE


@helper
def _goal(step: Step, node: int) -> Triple:
    """Streets do not wrap round the area, so it is the image within that."""
    space, point = step.space, step.goals.point[node]
    if not space.wraps:
        return point[0], point[1], point[2]
    x = space.low[0] + (point[0] - space.low[0]) % (space.high[0] - space.low[0])
    return x, space.low[1] + (point[1] - space.low[1]) % (space.high[1] - space.low[1]), point[2]


@inlined
def _apart(first: Triple, second: Triple) -> float:
    return math.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2)


@helper
def _has_other_goal(step: Step, router: Router, node: int, goal: Triple) -> bool:
    known = router.goal[node]
    moved = _apart(goal, (known[0], known[1], known[2]))
    if router.phase[node] == NO_GOAL or step.goals.mate[node] < 0:
        return bool(router.phase[node] == NO_GOAL or moved > _SAME)
    is_due = step.time >= router.followers.review_at[node]
    return bool(is_due and moved > _STALE * router.way_left[node] + _SAME)


@inlined
def _lead(step: Step, router: Router, node: int) -> None:
    followers, goals = router.followers, step.goals
    place, goal = _place(step, node), _goal(step, node)
    is_out_of_date = _has_other_goal(step, router, node, goal)
    if not is_out_of_date and step.time >= followers.review_at[node]:
        followers.review_at[node] = step.time + REVIEW
        is_out_of_date = router.phase[node] == ON_STREETS and is_lost(step, followers.courses, node)
    if is_out_of_date:
        _plan(step, router, node, goal)
    if router.phase[node] == ON_STREETS and _follow(step, router, node):
        _tell_detour(step, router, node, goal)
        return
    if router.phase[node] == ON_STREETS:
        router.phase[node], router.is_leaving[node] = STRAIGHT, False
        router.is_entering[node] = _building(router, node, goal) != NONE
        router.way_left[node] = _apart(place, goal)
        if not goals.stops[node] and not router.is_entering[node]:
            goals.near_enough[node] = max(goals.near_enough[node], _IN_PASSING)
    if math.isnan(goals.detour[node]):
        goals.detour[node] = 0.0
    if router.phase[node] == NO_WAY or router.is_entering[node]:
        goals.unreachable[node] = router.phase[node] == NO_WAY


@helper
def _tell_detour(step: Step, router: Router, node: int, goal: Triple) -> None:
    place, last = _place(step, node), router.last_place[node]
    router.way_left[node] -= _apart(place, (last[0], last[1], 0.0))
    last[0], last[1] = place[0], place[1]
    step.goals.detour[node] = max(router.way_left[node] - _apart(place, goal), 1e-12)
    step.goals.unreachable[node] = False


@helper
def _aim(step: Step, router: Router, node: int, goal: Triple) -> tuple[int, float, float]:
    """Make the street beside a goal the end of a new trip. Returns that spot, and how far off."""
    plans = router.followers.courses.plans
    piece = piece_before(plans.network, plans.free.obstacles, goal, _building(router, node, goal))
    along, distance = foot_of(plans.network, piece, goal[0], goal[1])
    plans.habits.spot_piece[node], plans.habits.spot_along[node] = piece, along
    plans.habits.stops_at_goal[node] = step.goals.stops[node] or not step.goals.active[node]
    plans.trip[node] += 2 - (plans.trip[node] & 1)
    for axis in range(3):
        router.goal[node, axis] = goal[axis]
    router.last_place[node, 0], router.last_place[node, 1], _ = _place(step, node)
    router.followers.review_at[node] = step.time + REVIEW
    return piece, along, distance


@helper
def _plan(step: Step, router: Router, node: int, goal: Triple) -> None:
    followers, goals, place = router.followers, step.goals, _place(step, node)
    plans, mate = followers.courses.plans, goals.mate[node]
    network, walls = plans.network, plans.free.obstacles
    here, there = _building(router, node, place), _building(router, node, goal)
    end, along, last_leg = _aim(step, router, node, goal)
    start = piece_before(network, walls, place, here)
    first_leg = foot_of(network, start, place[0], place[1])[1]
    router.is_leaving[node], router.is_entering[node] = here != NONE, False
    router.phase[node], router.way_left[node] = STRAIGHT, _apart(place, goal)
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
    router.way_left[node] = first_leg + _route_length(router, node, start, place) + last_leg


@helper
def _route_length(router: Router, node: int, start: int, place: Triple) -> float:
    """Of the way that was just planned. Beyond the links that a node holds, it is a guess."""
    plans = router.followers.courses.plans
    network, count, end = plans.network, plans.links[node], plans.end_piece[node]
    last = network.pieces[end]
    x, y = (
        last[X] + plans.end_along[node] * last[EAST],
        last[Y] + plans.end_along[node] * last[NORTH],
    )
    if not count:
        return _apart(place, (x, y, 0.0))
    length, held = 0.0, min(count, ROUTE)
    for link in plans.route[node, :held]:
        length += router.link_length[link] * count / held
    length += router.before[end] + plans.end_along[node] - router.link_length[network.link[end]]
    if network.head[network.link[start]] != network.tail[plans.route[node, 0]]:
        start = network.opposite[start] if network.opposite[start] != NONE else start
    done = router.before[start] + foot_of(network, start, place[0], place[1])[0]
    return float(length + router.link_length[network.link[start]] - done)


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


@inlined
def _lead_vehicle(step: Step, router: Router, node: int, was_there: bool) -> None:
    """For one that following-ca drives. It has arrived once it is parked near its goal."""
    followers, goals, place = router.followers, step.goals, _place(step, node)
    plans, handover = followers.courses.plans, followers.handover
    has_goal, is_fresh = goals.active[node], router.phase[node] == NO_GOAL
    goal = _goal(step, node) if has_goal else place
    step.new_speed[node], step.new_heading[node] = (
        step.previous_speed[node],
        step.previous_heading[node],
    )
    router.is_leaving[node] = router.is_entering[node] = False
    is_going = has_goal and not (goals.reached[node] or router.goes_straight[node])
    is_other = is_fresh or (router.phase[node] == ON_STREETS and not has_goal)
    is_other = is_other or (is_going and _has_other_goal(step, router, node, goal))
    is_over = handover.ends_passed[node] > router.goal_end[node] and not is_fresh
    is_free = step.time >= router.sent_at[node] + _RESEND
    # One that was not to stop goes on past its goal. If it keeps that, it must come back.
    has_missed = was_there and is_going and not plans.habits.stops_at_goal[node] and is_free
    if is_other and (is_fresh or is_over or is_free):
        _send_vehicle(step, router, node, goal, is_over)
        is_over = handover.ends_passed[node] > router.goal_end[node]
    elif has_missed and _apart(place, goal) > _FAR_PAST:
        _send_vehicle(step, router, node, goal, False)
        is_over = False
    elif not handover.has_new_goal[node]:
        is_planning = not math.isnan(handover.restart_at[node])
        lay_route(handover, plans, node, place[2])
        if is_planning:
            start = nearest_piece(plans.network, plans.free.obstacles, place)
            router.way_left[node] = _route_length(router, node, start, place)
    handover.speed[node] = router.cruise[node]
    if has_goal and not is_over:
        _tell_detour(step, router, node, goal)
    if has_goal and (handover.has_new_goal[node] or is_other):
        goals.detour[node] = math.nan  # The length of its way is not known yet.
    if has_goal and is_over:
        goals.unreachable[node] = False
        router.is_there[node] = handover.is_parked[node] or not plans.habits.stops_at_goal[node]


@helper
def _send_vehicle(step: Step, router: Router, node: int, goal: Triple, is_over: bool) -> None:
    plans, handover, last = (
        router.followers.courses.plans,
        router.followers.handover,
        router.goal[node],
    )
    is_next_door = _apart(goal, (last[0], last[1], last[2])) < _NEXT_DOOR
    piece, along, _ = _aim(step, router, node, goal)
    own = plans.network.pieces[piece]
    kerb = own[X] + along * own[EAST], own[Y] + along * own[NORTH], 0.0
    is_next_door |= _apart(kerb, _place(step, node)) < _NEXT_DOOR
    router.phase[node] = ON_STREETS if step.goals.active[node] else PARKING
    router.sent_at[node] = step.time
    if is_over and handover.is_parked[node] and is_next_door:
        plans.trip[node] += 1  # That trip is over.
    else:
        handover.has_new_goal[node], router.goal_end[node] = True, handover.ends_passed[node]
