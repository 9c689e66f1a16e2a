"""Following a course within the limits."""

import math

from mo3_maps._streets.course import (
    ALLOWED,
    CORNER_SPEED,
    PAUSE,
    PLANNING_SHARE,
    SHARPNESS,
    Courses,
    lane_point,
    lay_ahead,
    lay_in_lane,
    lead_of,
    point_of,
    restart,
    within_area,
)
from mo3_maps._streets.handover import Handover
from mo3_maps._streets.itinerary import Itineraries, begin_trip
from mo3_maps._streets.network import (
    EAST,
    LENGTH,
    LIMIT,
    NORTH,
    ROOM,
    X,
    Y,
    foot_of,
    piece_towards,
)
from mo3core import Step
from mo3core.geometry import first_hit
from mo3core.kernels import Flags, Floats, Struct, Triple, angle_of, helper, inlined, wrap_angle

_EXACT = 1e-6  # m
CLOSE = 0.02  # m
_IN_LANE = 0.25  # m
_ASTRAY = 15.0  # m from its leg
REVIEW = 2.0  # s between looks at whether a node is lost
_PATIENCE = 10.0  # s without progress, after which a point that is near counts as reached
_NEAR = 5.0  # m
MOST_POINTS = 1000  # passed in one application


class Followers(Struct):
    courses: Courses
    coasts: Flags  # No other rule steers it, so it needs no care on a straight.
    has_begun: Flags
    review_at: Floats
    least_left: Floats  # of the way to its next point
    gained_at: Floats  # when that last fell
    layout: int  # its number
    handover: Handover
    is_driven: Flags  # by following-ca
    has_own_trips: Flags


@inlined
def beside(step: Step, node: int, point: Floats) -> tuple[float, float]:
    """How much of the leg to a point is left, and how far the node is off its line."""
    x, y = point[X] - step.position[node, 0], point[Y] - step.position[node, 1]
    return x * point[EAST] + y * point[NORTH], abs(x * point[NORTH] - y * point[EAST])


@inlined
def has_reached(step: Step, followers: Followers, node: int, point: Floats) -> bool:
    (left, off), speed = beside(step, node, point), step.previous_speed[node]
    if left < followers.least_left[node] - _IN_LANE:
        followers.least_left[node], followers.gained_at[node] = left, step.time
    elif step.time > followers.gained_at[node] + _PATIENCE:
        stalled = step.time - followers.gained_at[node]
        is_near = left + off < _NEAR < point[LIMIT] * _PATIENCE
        is_hopeless = stalled > max(3 * _PATIENCE, _NEAR / max(point[LIMIT], 1e-9))
        if is_near or (is_hopeless and left + off < _ASTRAY):
            return True  # Others stand in its way, or another rule keeps it off the point.
    if not followers.courses.bounded[node]:
        is_straight = point[PAUSE] == 0 and point[SHARPNESS] < 1e-9
        return bool(
            left <= (0.5 * speed * step.period if is_straight else _EXACT) and off < _ASTRAY
        )
    if point[PAUSE] > 0:
        return bool(left <= max(CLOSE, 0.5 * speed * step.period) and off < _ASTRAY)
    there = min(speed, max(point[ALLOWED], step.limits.min_speed[node]))
    lead = lead_of(step, node, point, there) + 0.5 * speed * step.period
    return bool(left <= max(lead, CLOSE) and off < _ASTRAY)


@inlined
def steer_to(
    step: Step, followers: Followers, node: int, point: Floats, cruise: float
) -> tuple[Triple, bool, float]:
    """Ask for the vector that leads to the next point, at the speed `cruise` at most.

    Returns:
        Where the node aims, whether it stops there, and for how long it may now coast.
    """
    courses, limits = followers.courses, step.limits
    (left, off), speed, was = beside(step, node, point), cruise, step.previous_speed[node]
    x, y = point[X] - step.position[node, 0], point[Y] - step.position[node, 1]
    back = 0.0  # from the point to where it aims
    if off > _IN_LANE:
        reach = 2 * was * (1 / max(limits.max_turn_rate[node], 1e-9) + step.period)
        back = min(max(left - max(reach, 2 * off, 1.0), 0.0), point[LENGTH])
    heading = angle_of(x - back * point[EAST], y - back * point[NORTH])
    turn = abs(wrap_angle(heading - step.previous_heading[node]))
    if turn * left < 1e-9 and turn < 1e-3:  # Rounding must not keep it from resting.
        heading, turn = step.previous_heading[node], 0.0
    stride = speed * step.period
    reserve = 1.5 * stride  # of the leg, within which it cannot coast
    if courses.bounded[node]:
        braking = 2 * PLANNING_SHARE * limits.max_acceleration[node]
        allowed = min(point[ALLOWED], speed)
        lead = lead_of(step, node, point, allowed)
        lag = 0.5 * braking * step.period
        fastest = math.sqrt(lag * lag + allowed * allowed + braking * max(left - lead, 0.0)) - lag
        reserve += lead_of(step, node, point, speed) + CLOSE
        reserve += (speed * speed - allowed * allowed) / max(braking, 1e-9) + stride
        speed = min(speed, max(fastest, allowed, min(CLOSE / step.period, lag)))
        corner = point_of(courses, node, courses.passed[node])
        if step.time > followers.gained_at[node] + _PATIENCE:
            corner[CORNER_SPEED] = 0.0  # It was held up there, and need not crawl on at that pace.
        speed = min(speed, _turning_speed(step, corner, node, point[LENGTH] - left, turn))
    elif point[PAUSE] > 0 or point[SHARPNESS] >= 1e-9:
        speed = min(speed, math.sqrt(x * x + y * y) / step.period)
    step.new_speed[node], step.new_heading[node], step.new_elevation[node] = speed, heading, 0.0
    is_steady = turn == 0 and speed == was == cruise and step.previous_elevation[node] == 0
    time = 0.0
    if followers.coasts[node] and is_steady and left - reserve > 2 * stride and back == 0:
        time = (left - reserve) // max(stride, 1e-9) * step.period
        followers.gained_at[node] = step.time + time
    aim = point[X] - back * point[EAST], point[Y] - back * point[NORTH], step.position[node, 2]
    return aim, bool(point[PAUSE] > 0 and back == 0), time


@helper
def pass_point(step: Step, followers: Followers, node: int, point: Floats) -> None:
    # Its turn has begun where this speed needs it to.
    point[CORNER_SPEED] = min(point[CORNER_SPEED], step.previous_speed[node])
    followers.courses.passed[node] += 1
    followers.least_left[node] = math.inf
    lay_ahead(step, followers.courses, node)


@inlined
def _turning_speed(step: Step, corner: Floats, node: int, gone: float, turn: float) -> float:
    """That of the last corner while it rounds it; otherwise one that keeps it in its lane."""
    rate = step.limits.max_turn_rate[node]
    is_on_arc = max(gone, 0.0) * rate < corner[CORNER_SPEED] * min(corner[SHARPNESS], 2.0)
    if is_on_arc and turn < 2.2 * corner[SHARPNESS] + 0.1:
        return float(corner[CORNER_SPEED])
    if turn <= rate * step.period:
        return math.inf
    return float(PLANNING_SHARE * rate * _IN_LANE / (min(turn, 2.0) ** 2 / 2))


@helper
def is_lost(step: Step, courses: Courses, node: int) -> bool:
    """Whether other rules have taken it far from its leg, or behind a wall."""
    point = point_of(courses, node, courses.passed[node] + 1)
    left, off = beside(step, node, point)
    beyond = max(left - point[LENGTH], -left, 0.0)
    if off + beyond <= point[ROOM] + _IN_LANE:
        return False
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    back = min(max(left, 0.0), point[LENGTH])
    way = point[X] - back * point[EAST] - place[0], point[Y] - back * point[NORTH] - place[1], 0.0
    is_hidden = first_hit(courses.plans.free.obstacles, place, way, 0.0)[1] >= 0
    return bool(is_hidden or max(off, beyond) > _ASTRAY + 2 * step.previous_speed[node])


@helper
def face_along(step: Step, plans: Itineraries, node: int, piece: int) -> None:
    """Put an itinerary on this street, beside the node and in its direction if that is allowed."""
    network, heading = plans.network, step.previous_heading[node]
    piece = piece_towards(network, piece, math.cos(heading), math.sin(heading))
    along = foot_of(network, piece, step.position[node, 0], step.position[node, 1])[0]
    plans.piece[node], plans.along[node] = piece, along


@helper
def set_out(step: Step, followers: Followers, node: int) -> None:
    """Begin the node's trip from where its itinerary is, and lay a course that leads there."""
    courses, plans = followers.courses, followers.courses.plans
    network = plans.network
    x, y, z = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    is_slow = step.previous_speed[node] ** 2 <= 2 * step.limits.max_acceleration[node]
    begin_trip(plans, node, is_slow or not courses.bounded[node], z)
    piece, along = plans.piece[node], plans.along[node]
    east, north = lane_point(network, courses.side, courses.lane[node], piece, along)
    if math.hypot(east - x, north - y) <= min(network.pieces[piece, ROOM], _NEAR):
        restart(courses, node, *within_area(courses, east, north))
    else:
        restart(courses, node, x, y)
        lay_in_lane(step, courses, node, piece, along)
    lay_ahead(step, courses, node)
    followers.has_begun[node], followers.least_left[node] = True, math.inf
