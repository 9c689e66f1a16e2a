"""How people walk: they queue behind those who go their way, and pass all others.

The constants marked as fitted were chosen on the experiments in docs/validation.md.
"""

import math

from mo3_lookahead_ca._bodies import least_between, zone_between
from mo3_lookahead_ca._crowd import RANK, Crowd, way_to
from mo3_lookahead_ca._half_planes import best_velocity
from mo3_lookahead_ca._passing import (
    NODE_COST,
    SIDESTEP,
    WALL_TIME,
    add_wall,
    flat,
    pass_by,
    planes_of_edges,
    share_lost,
    turn_first,
)
from mo3_lookahead_ca._stopping import Flat
from mo3core import Step
from mo3core.geometry import ObstacleIndex, first_hit, gap_to, parts_near, path_span
from mo3core.kernels import Triple, cos_sin, helper, inlined

# Fitted. Of the room between core and zone: what one keeps to the person ahead, and behind.
_KEPT_AHEAD, _KEPT_BEHIND = 0.9, 0.15
_TRUST = 0.65  # Fitted: the share of its speed that the person ahead is trusted to keep.
_BESIDE = 0.4  # Fitted: the share of the time gap that holds to the side.
_RETREAT = 0.25  # Fitted: how readily one who is too close steps back.
_BEHIND_TIME, _BEHIND_COST = 0.3, 8.0  # s
# The cosine between two headings from which people queue: while they walk, and in a throng.
_SAME_WAY, _SAME_WAY_IF_SLOW = 0.8, 0.5
_SLOW = 1.6  # m/s, for two together
_NEAR = 2.5  # zones, within which one who crosses is in the way
_SHUFFLING, _FORWARD = 0.2, 0.3  # m/s; and the cosine below which a slower step is not worth it
_HURRY, _MAKING_WAY = 1.2, 0.5  # the most, of its own pace; and in m/s for one who would stand
_OFF_THE_WALL = 0.01  # m beyond the guard's clearance
_WALL_SHARE, _PARTING = 0.9, 0.005  # of the room to a wall that it may use; and m less
_GLANCING, _STEP_ASIDE = 0.4, 0.1  # the sine of an angle to a wall; and m
_MOST_WALLS = 4
_CROSSED, _QUEUES, _IN_THE_WAY = 1, 2, 4  # flags: what a person is, by those about it


@helper
def finds_own_way(step: Step, crowd: Crowd, node: int) -> bool:
    """Along walls, to a point in sight. The guard's turns would make a person waver in a door."""
    goals, (x, y, z) = step.goals, step.position[node]
    if not (crowd.is_people and goals.active[node]):
        return False
    way = goals.via[node, 0] - x, goals.via[node, 1] - y, 0.0
    return (
        not math.isnan(goals.detour[node]) or first_hit(crowd.obstacles, (x, y, z), way, 0.0)[1] < 0
    )


@helper
def as_a_person(
    step: Step, crowd: Crowd, node: int, nearest: int, wanted: Flat, freedom: float, backs: bool
) -> Triple:
    """A speed, a heading, and the share of the wanted speed that is lost."""
    (speed, heading), found, own = wanted, 0, cos_sin(wanted[1])
    for slot in range(nearest):
        found |= _heed(step, crowd, node, slot, speed, own)
    wish = flat(speed, heading)
    is_hindered = backs or best_velocity(crowd.planes, nearest, wish) != wish
    if not is_hindered and math.isnan(crowd.wished_heading[node]):
        return speed, heading, 0.0
    # To bear right in a queue would carry a crowd past its door.
    wish = flat(speed, heading - SIDESTEP * freedom * crowd.held_up[node] * (found & _CROSSED > 0))
    velocity = _along_walls(step, crowd, node, nearest, wish)
    lost, pace = share_lost(velocity, wish, speed), math.hypot(velocity[0], velocity[1])
    is_shuffling = pace < _SHUFFLING and (1 - lost) * speed < _FORWARD * pace
    if speed > 0 and is_shuffling and found == _QUEUES:
        return 0.0, heading, lost
    pace, heading = turn_first(step, node, velocity)
    return min(pace, max(_HURRY * speed, _MAKING_WAY)), heading, lost


@inlined
def _heed(step: Step, crowd: Crowd, node: int, slot: int, speed: float, own: Flat) -> int:
    """Write the half-plane for one of its nearest. Returns what that one means for the node."""
    other, distance = crowd.nearest[slot], math.sqrt(crowd.squares[slot])
    x, y, _ = way_to(step, crowd, node, other)
    its = crowd.facing[other, 0], crowd.facing[other, 1]
    ahead, alike = (x * own[0] + y * own[1]) / distance, own[0] * its[0] + own[1] * its[1]
    both_go = speed > 0 and step.speed[other] > 0 and crowd.walks[other]
    queues = alike > _SAME_WAY
    if step.previous_speed[node] + step.previous_speed[other] < _SLOW:
        # Two who face each other across a door will turn into it before they meet.
        meet = distance < min(crowd.seen[node, RANK], crowd.seen[other, RANK]) - 0.1
        queues = alike > _SAME_WAY_IF_SLOW or not meet
    least, zone = least_between(crowd.bodies, node, other), zone_between(crowd.bodies, node, other)
    if not (both_go and queues):
        pass_by(step, crowd, node, slot)
        is_near = ahead > 0 and distance < _NEAR * zone
        return _CROSSED if is_near and not (both_go and alike > _SAME_WAY_IF_SLOW) else 0
    plane, found = crowd.planes[slot], 0
    plane[0], plane[1] = -x / distance, -y / distance
    shown = crowd.facing[node]  # By what both see, the two agree on who is ahead.
    if x * (shown[0] + its[0]) + y * (shown[1] + its[1]) > 0:
        room = distance - least - _KEPT_AHEAD * (zone - least)
        time = crowd.time_gap * (_BESIDE + (1 - _BESIDE) * max(ahead, 0.0) ** 2)
        leaving = max(crowd.velocity[other, 0] * x + crowd.velocity[other, 1] * y, 0.0) / distance
        yields = room < 0 and x * its[0] + y * its[1] < -_FORWARD * distance
        plane[2] = -max(room, room if yields else _RETREAT * room) / time - _TRUST * leaving
        plane[3], found = NODE_COST, _IN_THE_WAY if yields else _QUEUES * (room < least)
    else:
        plane[2] = -(distance - least - _KEPT_BEHIND * (zone - least)) / _BEHIND_TIME
        plane[3] = _BEHIND_COST
    return found


@helper
def _along_walls(step: Step, crowd: Crowd, node: int, count: int, wish: Flat) -> Flat:
    """The best velocity. A wall counts only once that would hit it, or a door would slow all."""
    obstacles, keep = crowd.obstacles, max(crowd.clearance[node], crowd.bodies.off_walls[node])
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    keep += _OFF_THE_WALL
    count = planes_of_edges(step, crowd, node, count, keep)
    velocity = best_velocity(crowd.planes, count, wish)
    for _ in range(_MOST_WALLS):
        way = velocity[0] * WALL_TIME, velocity[1] * WALL_TIME, 0.0
        share, hit, kept = 1.0, -1, 0.0
        for part in parts_near(obstacles, place[0], place[1]):
            gap = gap_to(obstacles, part, place)
            if 0 < gap < crowd.wall_reach:
                enter, leave = path_span(obstacles, part, place, way, min(keep, gap - 1e-6))
                if leave >= 0 and enter < share:
                    share, hit, kept = enter, part, min(keep, gap - 1e-6)
        if hit < 0 or crowd.is_indoors[node]:
            break
        at = place[0] + share * way[0], place[1] + share * way[1], place[2]
        normal = _normal(obstacles, hit, at)
        wish = _round_the_corner(obstacles, hit, place, wish, normal, kept)
        room = kept - keep - share * (way[0] * normal[0] + way[1] * normal[1])
        add_wall(crowd, count, _WALL_SHARE * room - _PARTING, normal)
        count += 1
        velocity = best_velocity(crowd.planes, count, wish)
    return velocity


@helper
def _round_the_corner(
    obstacles: ObstacleIndex, part: int, place: Triple, wish: Flat, normal: Flat, keep: float
) -> Flat:
    """One who walks straight at the very end of a wall steps aside, or it would stand there."""
    along, speed = wish[1] * normal[0] - wish[0] * normal[1], math.hypot(wish[0], wish[1])
    if abs(along) > _GLANCING * speed:
        return wish
    way = wish[0] * WALL_TIME, wish[1] * WALL_TIME, 0.0
    for side in (1.0, -1.0):
        x, y = -side * normal[1], side * normal[0]
        beside = place[0] + _STEP_ASIDE * x, place[1] + _STEP_ASIDE * y, place[2]
        if path_span(obstacles, part, beside, way, keep)[1] < 0:
            push = _GLANCING * speed - side * along
            return wish[0] + push * x, wish[1] + push * y
    return wish


@inlined
def _normal(obstacles: ObstacleIndex, part: int, place: Triple) -> Flat:
    (x, y, z), gap = place, gap_to(obstacles, part, place)
    east = gap_to(obstacles, part, (x + 1e-5, y, z)) - gap
    north = gap_to(obstacles, part, (x, y + 1e-5, z)) - gap
    length = max(math.hypot(east, north), 1e-300)
    return east / length, north / length
