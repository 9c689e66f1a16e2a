"""The points that a node is to pass, in its lane, and how fast it may pass each."""

import math
from typing import Any

import numpy as np

from mo3_maps._streets.itinerary import (
    Itineraries,
    begin_trip,
    ends_trip,
    enter_next_piece,
    pause_after,
)
from mo3_maps._streets.network import EAST, KERB, LENGTH, LIMIT, NORTH, ROOM, Network, X, Y
from mo3core import Step
from mo3core.kernels import Flags, Floats, Ints, Struct, clamp, helper, inlined

POINTS = 16  # in a node's ring
# A point has X and Y; the EAST, NORTH, LENGTH, LIMIT and ROOM of the leg to it; and these.
PAUSE, TRIP, SHARPNESS, CORNER_SPEED, ALLOWED, BEND = 6, 8, 9, 10, 11, 12
COLUMNS = 13
PLANNING_SHARE = 0.8  # of its limits
_LANE_SHARE = 0.6  # of the room beside a street; the rest is for corners and for passing
_SAME = 1e-7  # m
_CRAWL = 0.05  # m; the radius of the tightest turn
_MOST_BEND = 0.15  # m by which a leg may miss the points that it replaces
_OFF_LANE = 0.5  # m
_MERGING = 2.0  # Those who round corners more widely also change lanes more gently.
_MOST_TRIES = 200


class Courses(Struct):
    plans: Itineraries
    side: float  # 1 for left, -1 for right, or 0
    lane: Floats  # for each node: how far from the kerb or the middle it keeps
    cut: float  # by how much it may round a corner
    low: Floats  # no point lies beyond these
    high: Floats
    bounded: Flags
    points: Floats  # (N, POINTS, COLUMNS)
    passed: Ints  # the number of the last point behind it
    laid: Ints  # and of the last that there is


@inlined
def point_of(courses: Courses, node: int, number: int) -> Floats:
    point: Floats = courses.points[node, number & (POINTS - 1)]
    return point


@inlined
def _offset(network: Network, lane: Any, piece: Any) -> Any:
    return np.minimum(network.pieces[piece, KERB] + lane, _LANE_SHARE * network.pieces[piece, ROOM])


@inlined
def lane_point(network: Network, side: float, lane: Any, piece: Any, along: Any) -> tuple[Any, Any]:
    """For arrays too."""
    pieces, left = network.pieces, side * _offset(network, lane, piece)
    east, north = pieces[piece, EAST], pieces[piece, NORTH]
    x, y = pieces[piece, X] + along * east, pieces[piece, Y] + along * north
    return x - left * north, y + left * east


@inlined
def within_area(courses: Courses, x: float, y: float) -> tuple[float, float]:
    return clamp(x, courses.low[0], courses.high[0]), clamp(y, courses.low[1], courses.high[1])


@helper
def restart(courses: Courses, node: int, x: float, y: float) -> None:
    courses.passed[node] = courses.laid[node] = 0
    point = point_of(courses, node, 0)
    point[:] = 0.0
    point[X], point[Y], point[TRIP] = x, y, courses.plans.trip[node]


@helper
def lay_ahead(step: Step, courses: Courses, node: int) -> None:
    """Add points until the node could stop before the last but one, and plan its speeds."""
    plans, braking = courses.plans, 2 * PLANNING_SHARE * step.limits.max_acceleration[node]
    top = plans.habits.highest_speed[node]
    top = max(min(top, step.limits.max_speed[node]), step.previous_speed[node])
    needed = 1.5 * top * (top / max(braking, 1e-9) + step.period) if courses.bounded[node] else 0.0
    for _ in range(_MOST_TRIES):
        ahead = 0.0
        for number in range(courses.passed[node] + 2, courses.laid[node] + 1):
            ahead += point_of(courses, node, number)[LENGTH]
        if ahead > needed or courses.laid[node] - courses.passed[node] > POINTS - 4:
            break
        _lay_next(step, courses, node)
    after = 0.0  # the speed that the way after a point allows there
    for number in range(courses.laid[node], courses.passed[node], -1):
        point = point_of(courses, node, number)
        point[ALLOWED] = allowed = min(point[CORNER_SPEED], after)
        lead = lead_of(step, node, point, allowed)
        after = math.sqrt(allowed * allowed + braking * max(point[LENGTH] - lead, 0.0))
        after = min(after, point[LIMIT])


@inlined
def lead_of(step: Step, node: int, point: Floats, speed: float) -> float:
    """How far before a corner the turn begins."""
    radius = speed / max(step.limits.max_turn_rate[node], 1e-9)
    return float(min(radius * point[SHARPNESS], 0.5 * point[LENGTH]))


@helper
def _lay_next(step: Step, courses: Courses, node: int) -> None:
    plans = courses.plans
    network, piece = plans.network, plans.piece[node]
    if ends_trip(plans, node):
        _lay_end(step, courses, node, piece, plans.along[node])
        point_of(courses, node, courses.laid[node])[PAUSE] += pause_after(plans, node)
        plans.trip[node] += 1
        if begin_trip(plans, node, True, step.position[node, 2]):
            lay_in_lane(step, courses, node, plans.piece[node], plans.along[node])
        return
    enter_next_piece(plans, node)
    own, other = network.pieces[piece], network.pieces[plans.piece[node]]
    cosine = own[EAST] * other[EAST] + own[NORTH] * other[NORTH]
    if cosine < -0.8:
        _lay_end(step, courses, node, piece, own[LENGTH])
        lay_in_lane(step, courses, node, plans.piece[node], 0.0)
        return
    # Where the two lanes meet: so far ahead of the street's end, and so far to its left.
    sine = own[EAST] * other[NORTH] - own[NORTH] * other[EAST]
    left = courses.side * (courses.lane[node] + own[KERB])
    then = courses.side * (courses.lane[node] + other[KERB])
    ahead = (left * cosine - then) / sine if abs(sine) > 0.5 else -left * sine / (1 + cosine)
    room = min(own[ROOM], other[ROOM])
    scale = min(1.0, _LANE_SHARE * room / max(math.sqrt(ahead * ahead + left * left), 1e-12))
    scale = min(scale, 0.5 * own[LENGTH] / max(-ahead, 1e-12))
    scale = min(scale, 0.5 * other[LENGTH] / max(ahead * cosine + left * sine, 1e-12))
    x = other[X] + scale * (ahead * own[EAST] - left * own[NORTH])
    y = other[Y] + scale * (ahead * own[NORTH] + left * own[EAST])
    _join_lane(step, courses, node, piece, own[LENGTH] + scale * ahead, scale * left)
    _lay(step, courses, node, piece, (x, y), room - scale * math.sqrt(ahead * ahead + left * left))


@helper
def _join_lane(
    step: Step, courses: Courses, node: int, piece: int, end: float, left: float
) -> None:
    """Keep to the lane between corners that lie off it. The next is at `end` and `left`."""
    network = courses.plans.network
    last, own = point_of(courses, node, courses.laid[node]), network.pieces[piece]
    x, y, lane = last[X] - own[X], last[Y] - own[Y], _offset(network, courses.lane[node], piece)
    slope, begin = 1 + _MERGING * courses.cut, x * own[EAST] + y * own[NORTH]
    entry = slope * abs(y * own[EAST] - x * own[NORTH] - courses.side * lane)
    leaving = slope * abs(left - courses.side * lane)
    if end - begin > 1.5 * (entry + leaving):
        if entry > slope * _OFF_LANE:
            lay_in_lane(step, courses, node, piece, max(begin + entry, 0.0))
        if leaving > slope * _OFF_LANE:
            lay_in_lane(step, courses, node, piece, min(end - leaving, own[LENGTH]))


@helper
def _lay_end(step: Step, courses: Courses, node: int, piece: int, along: float) -> None:
    lane = _offset(courses.plans.network, courses.lane[node], piece)
    _join_lane(step, courses, node, piece, along, courses.side * lane)
    lay_in_lane(step, courses, node, piece, along)


@helper
def lay_in_lane(step: Step, courses: Courses, node: int, piece: int, along: float) -> None:
    network = courses.plans.network
    point = lane_point(network, courses.side, courses.lane[node], piece, along)
    _lay(step, courses, node, piece, point, (1 - _LANE_SHARE) * network.pieces[piece, ROOM])


@helper
def _lay(
    step: Step, courses: Courses, node: int, piece: int, place: tuple[float, float], room: float
) -> None:
    """Add a point, to which the node comes along this piece."""
    last, street = point_of(courses, node, courses.laid[node]), courses.plans.network.pieces[piece]
    x, y = place
    # On the inside of a corner, the lanes meet before the street ends.
    behind = (last[X] - x) * street[EAST] + (last[Y] - y) * street[NORTH]
    if behind > 0 and courses.laid[node]:
        x, y = x + behind * street[EAST], y + behind * street[NORTH]
    x, y = within_area(courses, x, y)
    length = math.sqrt((x - last[X]) ** 2 + (y - last[Y]) ** 2)
    if length < _SAME:
        return
    limit, trip = min(street[LIMIT], courses.plans.speed[node]), courses.plans.trip[node]
    # A leg that goes straight on grows instead, which leaves room for wider corners.
    aside = abs((x - last[X]) * last[NORTH] - (y - last[Y]) * last[EAST])
    bend = last[BEND] + aside * last[LENGTH] / (last[LENGTH] + length)
    is_alike = last[PAUSE] == 0 and last[LIMIT] == limit and last[TRIP] == trip
    is_ahead = (x - last[X]) * last[EAST] + (y - last[Y]) * last[NORTH] > 0.9 * length
    most = min(_MOST_BEND, min(room, last[ROOM]) / 4) if courses.bounded[node] else _SAME
    if is_alike and is_ahead and bend <= most and courses.laid[node] > courses.passed[node]:
        last = point_of(courses, node, courses.laid[node] - 1)
        length = math.sqrt((x - last[X]) ** 2 + (y - last[Y]) ** 2)
    else:
        courses.laid[node], bend = courses.laid[node] + 1, 0.0
    point = point_of(courses, node, courses.laid[node])
    point[X], point[Y], point[LENGTH] = x, y, length
    point[EAST], point[NORTH] = (x - last[X]) / length, (y - last[Y]) / length
    point[LIMIT], point[ROOM] = limit, min(room, courses.cut)
    point[PAUSE], point[TRIP], point[BEND] = 0.0, trip, bend
    point[SHARPNESS] = point[CORNER_SPEED] = 0.0
    if last[PAUSE] == 0 and last[LENGTH] > 0:
        _round_corner(step, node, last, point)


@inlined
def _round_corner(step: Step, node: int, corner: Floats, after: Floats) -> None:
    """The widest arc that has room. The sharpness is the tangent of half the turn."""
    cosine = corner[EAST] * after[EAST] + corner[NORTH] * after[NORTH]
    sine = abs(corner[EAST] * after[NORTH] - corner[NORTH] * after[EAST])
    corner[SHARPNESS] = sharpness = sine / (1 + cosine) if cosine > -0.9999 else 1e3
    bulge = math.sqrt(1 + sharpness * sharpness) - 1
    longest = 0.5 * min(corner[LENGTH], after[LENGTH])
    radius = min(corner[ROOM] / max(bulge, 1e-12), longest / max(sharpness, 1e-12))
    corner[CORNER_SPEED] = PLANNING_SHARE * step.limits.max_turn_rate[node] * max(radius, _CRAWL)
