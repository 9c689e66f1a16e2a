"""The kernel of the rules that choose their own trips."""

import math

from mo3_maps._streets.course import PAUSE, TRIP, lane_point, point_of
from mo3_maps._streets.following import (
    CLOSE,
    MOST_POINTS,
    REVIEW,
    Followers,
    face_along,
    has_reached,
    is_lost,
    pass_point,
    set_out,
    steer_to,
)
from mo3_maps._streets.handover import lay_route, take_back_ends
from mo3_maps._streets.network import LIMIT, nearest_piece
from mo3core import Step
from mo3core.goals import extend_leg, name_goal, wait_until
from mo3core.kernels import Floats, helper, inlined
from mo3core.presence import is_new

_ROUTE_PERIOD = 0.5  # s between looks at the route of a node that following-ca drives


def follow(step: Step, followers: Followers) -> None:
    courses = followers.courses
    for node in step.nodes:
        if is_new(step, node):
            courses.plans.trip[node] += followers.has_begun[node]
            followers.has_begun[node], followers.review_at[node] = False, 0.0
        if len(followers.handover.taken) and _leaves_the_driving(step, followers, node):
            continue
        if step.time >= followers.review_at[node]:
            followers.review_at[node] = step.time + REVIEW
            if not followers.has_begun[node] or is_lost(step, courses, node):
                _find_street(step, followers, node)
                if courses.points[node, 0, PAUSE] > 0.5 * step.dt:  # Its trip ends where it is.
                    _pause(step, followers, node, courses.points[node, 0, PAUSE])
                    continue
        for _ in range(MOST_POINTS):
            if courses.laid[node] == courses.passed[node]:  # Its trips all end where it is.
                _pause(step, followers, node, REVIEW)
                followers.has_begun[node] = False
                break
            point = point_of(courses, node, courses.passed[node] + 1)
            if not has_reached(step, followers, node, point):
                _steer(step, followers, node, point)
                break
            pause = point[PAUSE]
            pass_point(step, followers, node, point)
            if pause > 0.5 * step.dt:
                _pause(step, followers, node, pause)
                break


@helper
def _leaves_the_driving(step: Step, followers: Followers, node: int) -> bool:
    """Whether following-ca has the node. If so, keep its route laid."""
    handover, courses = followers.handover, followers.courses
    plans, is_taken = courses.plans, handover.taken[node] == followers.layout
    if is_taken and not followers.is_driven[node]:
        if followers.has_begun[node]:
            plans.trip[node] = int(point_of(courses, node, courses.passed[node] + 1)[TRIP])
        if math.isnan(handover.restart_at[node]):  # This rule has been prepared again.
            handover.restart_at[node] = 0.0
    elif followers.is_driven[node] and not is_taken:
        take_back_ends(handover, plans, node)
        followers.review_at[node] = 0.0
    followers.is_driven[node] = is_taken
    if is_taken:
        followers.has_begun[node] = False
        lay_route(handover, plans, node, step.position[node, 2])
        extend_leg(step, node, _ROUTE_PERIOD)
    return bool(is_taken)


@inlined
def _pause(step: Step, followers: Followers, node: int, pause: float) -> None:
    wait_until(step, node, step.time + pause)
    followers.gained_at[node] = step.time + pause


@inlined
def _steer(step: Step, followers: Followers, node: int, point: Floats) -> None:
    aim, stops, coasting = steer_to(step, followers, node, point, point[LIMIT])
    if step.goals.are_read:
        name_goal(step, node, aim, step.new_speed[node], stops, -1)
        step.goals.keeps_lane[node] = True
    if coasting > 0:
        extend_leg(step, node, coasting)


@helper
def _find_street(step: Step, followers: Followers, node: int) -> None:
    """Take up the trip that is under way from the nearest street."""
    courses, plans = followers.courses, followers.courses.plans
    x, y, z = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    if followers.has_begun[node]:
        plans.trip[node] = int(point_of(courses, node, courses.passed[node] + 1)[TRIP])
    piece, along = plans.piece[node], plans.along[node]
    east, north = lane_point(plans.network, courses.side, courses.lane[node], piece, along)
    if math.hypot(east - x, north - y) > CLOSE:  # It is not at the start that it was given.
        face_along(step, plans, node, nearest_piece(plans.network, plans.free.obstacles, (x, y, z)))
    set_out(step, followers, node)
