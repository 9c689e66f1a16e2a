"""What street-oa keeps for each node, and how a goal becomes the end of a trip."""

import math

from mo3_maps._streets.following import (
    REVIEW,
    Followers,
)
from mo3_maps._streets.itinerary import ROUTE
from mo3_maps._streets.network import (
    EAST,
    NONE,
    NORTH,
    X,
    Y,
    building_at,
    foot_of,
    piece_before,
)
from mo3core import Step
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, inlined

NO_GOAL, ON_STREETS, STRAIGHT, NO_WAY, PARKING = range(5)  # A node's phases.
_SAME = 1e-6  # m
_STALE = 0.1  # A way is planned anew when its goal has moved by this share of its length.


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


@inlined
def place_of(step: Step, node: int) -> Triple:
    return step.position[node, 0], step.position[node, 1], step.position[node, 2]


@inlined
def building_of(router: Router, node: int, point: Triple) -> int:
    """NONE for a node that may enter none, to which any obstacle is a wall."""
    walls = router.followers.courses.plans.free.obstacles
    return building_at(walls, point) if router.may_enter[node] else NONE


@helper
def goal_of(step: Step, node: int) -> Triple:
    """Streets do not wrap round the area, so it is the image within that."""
    space, point = step.space, step.goals.point[node]
    if not space.wraps:
        return point[0], point[1], point[2]
    x = space.low[0] + (point[0] - space.low[0]) % (space.high[0] - space.low[0])
    return x, space.low[1] + (point[1] - space.low[1]) % (space.high[1] - space.low[1]), point[2]


@inlined
def apart(first: Triple, second: Triple) -> float:
    return math.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2)


@helper
def has_other_goal(step: Step, router: Router, node: int, goal: Triple) -> bool:
    known = router.goal[node]
    moved = apart(goal, (known[0], known[1], known[2]))
    if router.phase[node] == NO_GOAL or step.goals.mate[node] < 0:
        return bool(router.phase[node] == NO_GOAL or moved > _SAME)
    is_due = step.time >= router.followers.review_at[node]
    return bool(is_due and moved > _STALE * router.way_left[node] + _SAME)


@helper
def tell_detour(step: Step, router: Router, node: int, goal: Triple) -> None:
    place, last = place_of(step, node), router.last_place[node]
    router.way_left[node] -= apart(place, (last[0], last[1], 0.0))
    last[0], last[1] = place[0], place[1]
    step.goals.detour[node] = max(router.way_left[node] - apart(place, goal), 1e-12)
    step.goals.unreachable[node] = False


@helper
def aim_at(step: Step, router: Router, node: int, goal: Triple) -> tuple[int, float, float]:
    """Make the street beside a goal the end of a new trip. Returns that spot, and how far off."""
    plans = router.followers.courses.plans
    piece = piece_before(plans.network, plans.free.obstacles, goal, building_of(router, node, goal))
    along, distance = foot_of(plans.network, piece, goal[0], goal[1])
    plans.habits.spot_piece[node], plans.habits.spot_along[node] = piece, along
    plans.habits.stops_at_goal[node] = step.goals.stops[node] or not step.goals.active[node]
    plans.trip[node] += 2 - (plans.trip[node] & 1)
    for axis in range(3):
        router.goal[node, axis] = goal[axis]
    router.last_place[node, 0], router.last_place[node, 1], _ = place_of(step, node)
    router.followers.review_at[node] = step.time + REVIEW
    return piece, along, distance


@helper
def route_length(router: Router, node: int, start: int, place: Triple) -> float:
    """Of the way that was just planned. Beyond the links that a node holds, it is a guess."""
    plans = router.followers.courses.plans
    network, count, end = plans.network, plans.links[node], plans.end_piece[node]
    last = network.pieces[end]
    x, y = (
        last[X] + plans.end_along[node] * last[EAST],
        last[Y] + plans.end_along[node] * last[NORTH],
    )
    if not count:
        return apart(place, (x, y, 0.0))
    length, held = 0.0, min(count, ROUTE)
    for link in plans.route[node, :held]:
        length += router.link_length[link] * count / held
    length += router.before[end] + plans.end_along[node] - router.link_length[network.link[end]]
    if network.head[network.link[start]] != network.tail[plans.route[node, 0]]:
        start = network.opposite[start] if network.opposite[start] != NONE else start
    done = router.before[start] + foot_of(network, start, place[0], place[1])[0]
    return float(length + router.link_length[network.link[start]] - done)
