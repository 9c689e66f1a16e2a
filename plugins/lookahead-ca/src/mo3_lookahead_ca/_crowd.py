"""What a node that walks knows of the others around it."""

import math

import numpy as np

from mo3_lookahead_ca._bodies import Bodies, least_between, zone_of
from mo3_lookahead_ca._fan import Fan
from mo3_lookahead_ca._stopping import Flat, room_towards, run_at
from mo3core import Setup, Step
from mo3core.geometry import Neighbours, ObstacleIndex, find_neighbours, offset, shortest
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    clamp,
    cos_sin,
    helper,
    inlined,
    span,
)
from mo3core.presence import is_new

_NEAREST = 10  # others that a node steers by
_MOST_WALLS = 12
_LANE_LENGTH, _LANE_SIDE = 10.0, 2.0  # zone radii: where oncoming nodes count
_ONCOMING = 2.3  # rad between two headings
STRENGTH, HEADING, UNTIL = range(3)  # of a claim to the way
_X, _Y, _Z, _RUN, _COURSE, _LINE_X, _LINE_Y, RANK = range(8)  # of what others see of a node
FAR = 1e9  # m


class Crowd(Struct):
    bodies: Bodies
    widest: float  # of the cores with their spines
    widest_zone: float
    has_spines: bool
    is_people: bool  # They walk by the habits of crowd-ca.
    time_gap: float  # theirs
    index: Neighbours
    obstacles: ObstacleIndex
    wall_reach: float
    makes_turns: bool  # for a later rule, which it can only if it runs in every step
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
    seen: Floats  # (N, 8)
    facing: Floats  # (N, 2): the cosine and the sine of the heading that it is asked for
    usual_square: Floats  # within which it will probably find its nearest
    # For each node, and shared with a later obstacle rule such as guard-oa.
    keeps_line: Flags  # We set it: that rule may brake the node, but must not turn it.
    wished_heading: Floats  # That rule sets it: the turn that it would have made, or NaN.
    clearance: Floats  # That rule sets it: how far it keeps the node from walls.
    is_indoors: Flags  # street-oa sets it: walls do not count.
    # About the node at hand.
    near: Ints
    sifted: Floats  # (4, N)
    close: Ints
    nearest: Ints
    squares: Floats  # of the distances to those
    planes: Floats
    rooms: Floats  # from `room_towards`


AT_HAND = ("near", "sifted", "close", "nearest", "squares", "planes", "rooms")


def new_crowd(setup: Setup, fan: Fan, walks: Flags, time_gap: float | None) -> Crowd:
    reach = float(setup.limits.max_speed[walks].max() + 2 * fan.bodies.core[walks].max())
    heeds_walls = "obstacle" in setup.later_stages
    return Crowd(
        bodies=fan.bodies,
        widest=float((fan.bodies.core + fan.bodies.spine).max()),
        widest_zone=float(fan.bodies.zone.max()),
        has_spines=bool(fan.bodies.spine.any()),
        is_people=time_gap is not None,
        time_gap=time_gap or 0.0,
        index=fan.index,
        obstacles=setup.obstacle_index(reach) if heeds_walls else ObstacleIndex((), setup.area, 0),
        wall_reach=reach,
        makes_turns=setup.period < setup.dt * (1 + 1e-9),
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
        seen=np.zeros((setup.count, 8)),
        facing=np.zeros((setup.count, 2)),
        usual_square=np.full(setup.count, np.inf),
        keeps_line=setup.node_array("avoidance.keeps_line", bool, False),
        wished_heading=setup.node_array("avoidance.wished_heading", float, np.nan),
        clearance=setup.node_array("avoidance.clearance", float, 0.0),
        is_indoors=setup.node_array("obstacles.is_indoors", bool, False),
        near=fan.near,
        sifted=np.zeros((4, setup.count)),
        close=np.zeros(setup.count, np.int64),
        nearest=np.zeros(_NEAREST, np.int64),
        squares=np.zeros(_NEAREST),
        planes=np.zeros((_NEAREST + _MOST_WALLS, 4)),
        rooms=np.zeros((4 * setup.count, 3)),
    )


@helper
def show_to_others(step: Step, crowd: Crowd | None) -> None:
    """Work out once what each neighbour will want to know."""
    if crowd is None:
        return
    seen = crowd.seen
    for node in step.nodes:
        if not step.present[node]:
            continue
        if is_new(step, node):
            _start_afresh(crowd, node)
        crowd.was_held_up[node] = crowd.held_up[node]
        for part in range(3):
            crowd.was_claim[node, part] = crowd.claim[node, part]
            seen[node, _X + part] = step.position[node, part]
        crowd.facing[node, 0], crowd.facing[node, 1] = cos_sin(step.heading[node])
        is_going = step.speed[node] > 0 and not step.goals.reached[node]
        seen[node, _COURSE] = step.heading[node] if is_going else math.nan
        seen[node, _RUN], seen[node, RANK] = _longest_run(step, crowd, node), _rank(step, node)
        seen[node, _LINE_X], seen[node, _LINE_Y] = _stopping_line(step, crowd, node)


@inlined
def _start_afresh(crowd: Crowd, node: int) -> None:
    crowd.held_up[node], crowd.usual_square[node] = 0.0, math.inf
    crowd.anchor[node, 0] = crowd.anchor[node, 1] = math.inf
    for part in range(3):
        crowd.own_claim[node, part] = crowd.claim[node, part] = 0.0


@inlined
def _rank(step: Step, node: int) -> float:
    """The lower goes first: who is nearest to its next point, as at a door.

    After all those comes who has arrived or waits, the sooner the further it has been pushed off.
    """
    via, place = step.goals.via, step.position
    if not step.goals.active[node]:
        return math.inf
    distance = math.hypot(via[node, 0] - place[node, 0], via[node, 1] - place[node, 1])
    return FAR - distance if step.goals.reached[node] or step.speed[node] == 0 else distance


@inlined
def count_within(crowd: Crowd, node: int, nearest: int, zones: float) -> int:
    """How many of its nearest may be within so many zones."""
    count, square = 0, (zones * (crowd.bodies.zone[node] + crowd.widest_zone)) ** 2
    while count < nearest and crowd.squares[count] <= square * (1 + 1e-9):
        count += 1
    return count


@helper
def _to_spine(step: Step, bodies: Bodies, other: int, way: Triple) -> Triple:
    (east, north), spine = cos_sin(step.previous_heading[other]), bodies.spine[other]
    along = clamp(way[0] * east + way[1] * north, -spine, spine)
    return way[0] - along * east, way[1] - along * north, way[2]


@inlined
def way_to(step: Step, crowd: Crowd, node: int, other: int) -> Triple:
    way = offset(step.space, step.position, node, other)
    x, y, z = _to_spine(step, crowd.bodies, other, way) if crowd.has_spines else way
    if x == 0 and y == 0:  # Two in one place must agree on a direction to part in.
        (x, y), length = cos_sin(float(node + other)), math.copysign(1e-9, other - node)
        return length * x, length * y, z
    return x, y, z


@helper
def look_about(step: Step, crowd: Crowd, node: int) -> tuple[int, int, int]:
    """Fill `nearest` and `rooms`. Returns their lengths, and how many others come this way."""
    found = find_neighbours(crowd.index, step.position, node, crowd.near)
    if not found:
        return 0, 0, 0
    close, within, oncoming = _sift(step, crowd, node, found, crowd.usual_square[node])
    if within < _NEAREST and close < found:
        close, within, oncoming = _sift(step, crowd, node, found, math.inf)
    nearest = rooms = 0
    run = crowd.seen[node, _RUN]
    for place in span(0, close):
        other = crowd.close[place]
        x, y, _ = way_to(step, crowd, node, other)
        square, longer = x * x + y * y, crowd.seen[other, _RUN]
        if square < (least_between(crowd.bodies, node, other) + run + longer) ** 2:
            rooms = _add_rooms(step, crowd, node, other, rooms, (run, longer))
        if nearest < _NEAREST or square < crowd.squares[_NEAREST - 1]:
            nearest = min(nearest + 1, _NEAREST)
            _sort_in(crowd, nearest - 1, other, square)
    crowd.usual_square[node] = 1.2 * crowd.squares[-1] if nearest == _NEAREST else math.inf
    return nearest, rooms, oncoming


@helper
def _sift(step: Step, crowd: Crowd, node: int, found: int, limit: float) -> tuple[int, int, int]:
    """List in `close` those on the node's level that it may touch, or whose squared distance is
    within the limit. Returns the length of the list, how many are within, and how many come
    this way. Most are none of these, and no branch could foresee which.
    """
    seen, space, heading, bodies = crowd.seen, step.space, step.heading[node], crowd.bodies
    east, north = crowd.facing[node, 0], crowd.facing[node, 1]
    own_x, own_y, own_z = seen[node, _X], seen[node, _Y], seen[node, _Z]
    length, side = _LANE_LENGTH * zone_of(bodies, node), _LANE_SIDE * zone_of(bodies, node)
    if crowd.is_people:  # Who is beyond its next corner, as across a door, will not come this way.
        length = min(length, seen[node, RANK])
    reach = bodies.core[node] + crowd.widest + seen[node, _RUN]
    x, y, course, runs = crowd.sifted[0], crowd.sifted[1], crowd.sifted[2], crowd.sifted[3]
    for place in span(0, found):
        other = np.uint64(crowd.near[place])
        x[place], y[place] = seen[other, _X] - own_x, seen[other, _Y] - own_y
        course[place], runs[place] = seen[other, _COURSE], seen[other, _RUN]
    if space.wraps or space.dimensions == 3:
        for place in span(0, found):
            x[place], y[place] = shortest(space, x[place], 0), shortest(space, y[place], 1)
            above = shortest(space, seen[crowd.near[place], _Z] - own_z, 2)
            if abs(above) > least_between(bodies, node, crowd.near[place]):
                x[place] = math.nan
    close = within = oncoming = 0
    for place in span(0, found):
        ahead, aside = x[place] * east + y[place] * north, abs(y[place] * east - x[place] * north)
        square, angle = x[place] * x[place] + y[place] * y[place], abs(course[place] - heading)
        is_against = (angle > _ONCOMING) & (math.tau - angle > _ONCOMING)
        oncoming += is_against & (ahead > 0) & (ahead < length) & (aside < side)
        within += square <= limit
        runs[place] = max(limit, (reach + runs[place]) ** 2) - square
    for place in span(0, found):
        crowd.close[np.uint64(close)] = crowd.near[place]
        close += runs[place] >= 0
    return close, within, oncoming


@helper
def _add_rooms(step: Step, crowd: Crowd, node: int, other: int, rooms: int, runs: Flat) -> int:
    """A bounce, by either node, looks like the other's image behind the edge."""
    own = crowd.seen[node, _LINE_X], crowd.seen[node, _LINE_Y]
    line = crowd.seen[other, _LINE_X], crowd.seen[other, _LINE_Y]
    way = way_to(step, crowd, node, other)
    mirrored = _image(step, node, other, runs, 0), _image(step, node, other, runs, 1)
    for image in range(4):
        x, east = (mirrored[0], -line[0]) if image % 2 else (way[0], line[0])
        y, north = (mirrored[1], -line[1]) if image // 2 else (way[1], line[1])
        if not math.isnan(x + y):
            room = room_towards(
                own, (x, y), (east, north), least_between(crowd.bodies, node, other)
            )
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
    squares, nearest = crowd.squares, crowd.nearest
    while slot and squares[np.uint64(slot - 1)] > square:
        here, before = np.uint64(slot), np.uint64(slot - 1)
        squares[here], nearest[here], slot = squares[before], nearest[before], slot - 1
    squares[np.uint64(slot)], nearest[np.uint64(slot)] = square, other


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
