"""What a node that walks knows of the others around it."""

import math

import numpy as np

from mo3_lookahead_ca._fan import Fan
from mo3_lookahead_ca._stopping import Flat, room_towards, run_at
from mo3core import Setup, Step
from mo3core.geometry import Neighbours, ObstacleIndex, find_neighbours, offset
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    cos_sin,
    helper,
    inlined,
    wrap_angle,
)

_NEAREST = 10  # others that a node steers by
_MOST_WALLS = 12
_LANE_LENGTH, _LANE_SIDE = 10.0, 2.0  # zone radii: where oncoming nodes count
_ONCOMING = 2.3  # rad between two headings
STRENGTH, HEADING, UNTIL = range(3)  # of a claim to the way


class Crowd(Struct):
    min_distance: float
    zone_radius: float
    index: Neighbours
    obstacles: ObstacleIndex
    wall_reach: float
    # For each node.
    walks: Flags
    horizon: Floats
    velocity: Floats
    held_up: Floats  # the share of its speed that it has lately lost
    was_held_up: Floats  # the same, before this application
    anchor: Floats  # (N, 2): where it last got to
    since: Floats  # and when
    own_claim: Floats  # (N, 3)
    claim: Floats  # its own, or a stronger one that it passes on
    was_claim: Floats
    # About the node at hand.
    near: Ints
    nearest: Ints
    squares: Floats  # of the distances to those
    planes: Floats
    rooms: Floats  # from `room_towards`


def new_crowd(setup: Setup, fan: Fan, walks: Flags) -> Crowd:
    reach = float(setup.limits.max_speed[walks].max()) + fan.min_distance
    heeds_walls = "obstacle" in setup.later_stages
    return Crowd(
        min_distance=fan.min_distance,
        zone_radius=fan.zone_radius,
        index=fan.index,
        obstacles=setup.obstacle_index(reach) if heeds_walls else ObstacleIndex((), setup.area, 0),
        wall_reach=reach,
        walks=walks,
        horizon=fan.horizon,
        velocity=fan.velocity,
        held_up=np.zeros(setup.count),
        was_held_up=np.zeros(setup.count),
        anchor=np.full((setup.count, 2), np.inf),
        since=np.zeros(setup.count),
        own_claim=np.zeros((setup.count, 3)),
        claim=np.zeros((setup.count, 3)),
        was_claim=np.zeros((setup.count, 3)),
        near=fan.near,
        nearest=np.zeros(_NEAREST, np.int64),
        squares=np.zeros(_NEAREST),
        planes=np.zeros((_NEAREST + _MOST_WALLS, 4)),
        rooms=np.zeros((4 * setup.count, 3)),
    )


@helper
def remember(crowd: Crowd | None) -> None:
    if crowd is not None:
        for node in range(len(crowd.held_up)):
            crowd.was_held_up[node] = crowd.held_up[node]
            for part in range(3):
                crowd.was_claim[node, part] = crowd.claim[node, part]


@inlined
def way_to(step: Step, node: int, other: int) -> Triple:
    x, y, z = offset(step.space, step.position, node, other)
    if x == 0 and y == 0:  # Two in one place must agree on a direction to part in.
        (x, y), length = cos_sin(float(node + other)), math.copysign(1e-9, other - node)
        return length * x, length * y, z
    return x, y, z


@helper
def look_about(step: Step, crowd: Crowd, node: int) -> tuple[int, int, int]:
    """Fill `nearest` and `rooms`. Returns their lengths, and how many others come this way."""
    nearest = rooms = oncoming = 0
    east, north = cos_sin(step.heading[node])
    run = _longest_run(step, crowd, node)
    for place in range(find_neighbours(crowd.index, step.position, node, crowd.near)):
        other = crowd.near[place]
        x, y, z = way_to(step, node, other)
        if abs(z) > crowd.min_distance:
            continue
        ahead, aside, square = x * east + y * north, abs(y * east - x * north), x * x + y * y
        if 0 < ahead < _LANE_LENGTH * crowd.zone_radius and aside < _LANE_SIDE * crowd.zone_radius:
            is_going = step.speed[other] > 0 and not step.goals.reached[other]
            angle = abs(wrap_angle(step.heading[other] - step.heading[node]))
            oncoming += is_going and angle > _ONCOMING
        longer = _longest_run(step, crowd, other)
        if square < (crowd.min_distance + run + longer) ** 2:
            rooms = _add_rooms(step, crowd, node, other, rooms, (run, longer))
        if nearest < _NEAREST or square < crowd.squares[_NEAREST - 1]:
            nearest = min(nearest + 1, _NEAREST)
            _sort_in(crowd, nearest - 1, other, square)
    return nearest, rooms, oncoming


@helper
def _add_rooms(step: Step, crowd: Crowd, node: int, other: int, rooms: int, runs: Flat) -> int:
    """A bounce, by either node, looks like the other's image behind the edge."""
    own, line = _stopping_line(step, crowd, node), _stopping_line(step, crowd, other)
    way = way_to(step, node, other)
    mirrored = _image(step, node, other, runs, 0), _image(step, node, other, runs, 1)
    for image in range(4):
        x, east = (mirrored[0], -line[0]) if image % 2 else (way[0], line[0])
        y, north = (mirrored[1], -line[1]) if image // 2 else (way[1], line[1])
        if not math.isnan(x + y):
            room = room_towards(own, (x, y), (east, north), crowd.min_distance)
            crowd.rooms[rooms, 0], crowd.rooms[rooms, 1], crowd.rooms[rooms, 2] = room
            rooms += 1
    return rooms


@inlined
def _image(step: Step, node: int, other: int, runs: Flat, axis: int) -> float:
    """The way along an axis to the other's image, or NaN if neither can get to the edge."""
    space, own, theirs = step.space, step.position[node, axis], step.position[other, axis]
    is_low = own + theirs < space.low[axis] + space.high[axis]
    edge = space.low[axis] if is_low else space.high[axis]
    is_near = abs(edge - own) < runs[0] or abs(edge - theirs) < runs[1]
    return 2 * edge - theirs - own if space.reflects and is_near else math.nan


@inlined
def _sort_in(crowd: Crowd, slot: int, other: int, square: float) -> None:
    while slot and crowd.squares[slot - 1] > square:
        crowd.squares[slot], crowd.nearest[slot] = crowd.squares[slot - 1], crowd.nearest[slot - 1]
        slot -= 1
    crowd.squares[slot], crowd.nearest[slot] = square, other


@inlined
def _stopping_line(step: Step, crowd: Crowd, node: int) -> Flat:
    """A node that does not walk will not brake for us. Its line is its way for up to a second."""
    speed = step.previous_speed[node]
    run = run_at(step, node, speed - step.limits.max_acceleration[node] * step.period)
    time = run / speed if speed > 0 else 0.0
    time = time if crowd.walks[node] else min(time + step.period, 1.0)
    return time * crowd.velocity[node, 0], time * crowd.velocity[node, 1]


@inlined
def _longest_run(step: Step, crowd: Crowd, node: int) -> float:
    if not crowd.walks[node]:
        return float(step.previous_speed[node])
    gain = step.limits.max_acceleration[node] * step.period
    return run_at(step, node, min(step.previous_speed[node] + gain, step.limits.max_speed[node]))
