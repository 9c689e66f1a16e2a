"""The half-planes with which a walker passes others and walls, and what it makes of a velocity."""

import math

from mo3_lookahead_ca._bodies import least_between, zone_between
from mo3_lookahead_ca._crowd import FAR, RANK, Crowd, way_to
from mo3_lookahead_ca._half_planes import least_change
from mo3_lookahead_ca._stopping import Flat
from mo3core import Step
from mo3core.geometry import gap_to, nearest_edge, parts_near
from mo3core.kernels import angle_of, clamp, cos_sin, helper, inlined, wrap_angle

SIDESTEP = 0.7  # rad, for a node that cannot move on at all
# Shares of the key `margin`: what all nodes keep, and what a node adds when it gives way.
BERTH, _GIVING_WAY = 0.5, 0.6
_HORIZON_SHARE = 0.6
NODE_COST, _WALL_COST = 30.0, 200.0
WALL_TIME = 0.5  # s
_STANDING = 0.02  # m/s


@inlined
def pass_by(step: Step, crowd: Crowd, node: int, slot: int) -> None:
    """Write the half-plane for one of its nearest."""
    velocity, planes, other = crowd.velocity, crowd.planes, crowd.nearest[slot]
    x, y, _ = way_to(step, crowd, node, other)
    closing = velocity[node, 0] - velocity[other, 0], velocity[node, 1] - velocity[other, 1]
    berth = BERTH + _GIVING_WAY * _giving_way(step, crowd, node, other)
    least = least_between(crowd.bodies, node, other)
    radius = least + berth * (zone_between(crowd.bodies, node, other) - least)
    horizon = _HORIZON_SHARE * crowd.horizon[node]
    east, north, change = least_change((x, y), closing, radius, horizon)
    change *= 0.5 if crowd.walks[other] else 1.0
    planes[slot, 0], planes[slot, 1], planes[slot, 3] = east, north, NODE_COST
    planes[slot, 2] = velocity[node, 0] * east + velocity[node, 1] * north + change


@inlined
def share_lost(velocity: Flat, wish: Flat, speed: float) -> float:
    gained = velocity[0] * wish[0] + velocity[1] * wish[1]
    return clamp(1 - gained / (speed * speed), 0.0, 1.0) if speed > 0 else 0.0


@inlined
def flat(speed: float, heading: float) -> Flat:
    east, north = cos_sin(heading)
    return speed * east, speed * north


@inlined
def turn_first(step: Step, node: int, velocity: Flat) -> Flat:
    """A speed and a heading. While it has far to turn, the node goes slowly."""
    speed, was = math.hypot(velocity[0], velocity[1]), step.previous_heading[node]
    if speed <= _STANDING:
        return 0.0, was
    heading = angle_of(velocity[0], velocity[1])
    share = max(math.cos(wrap_angle(heading - was)), 0.0)
    return min(speed, step.limits.max_speed[node]) * share, heading


@inlined
def _follows(step: Step, node: int, other: int) -> bool:
    return bool(step.goals.active[node] and step.goals.mate[node] == other)


@inlined
def _giving_way(step: Step, crowd: Crowd, node: int, other: int) -> float:
    """From 0 to 1. It grows as nodes are held up, and is 0 for the one of two that goes first."""
    own, theirs = crowd.seen[node, RANK], crowd.seen[other, RANK]
    is_later = theirs < own or (theirs == own and other < node)
    is_in_the_way = own > FAR / 2 > theirs  # One that waits is never held up itself.
    if _follows(step, node, other) != _follows(step, other, node):
        is_later = is_in_the_way = _follows(step, node, other)
    return float(is_later * max(crowd.held_up[node], is_in_the_way * crowd.was_held_up[other]))


@helper
def planes_of_walls(step: Step, crowd: Crowd, node: int, count: int) -> int:
    obstacles, place = crowd.obstacles, step.position[node]
    # A node steered nearer to a wall than guard-oa allows would be braked there for ever.
    clearance, spare = crowd.clearance[node], 0.05 * (2 * crowd.bodies.core[node])
    keep = max(2 * spare, clearance + spare)
    count = planes_of_edges(step, crowd, node, count, keep)
    for part in parts_near(obstacles, place[0], place[1]):
        is_level = obstacles.levels[part, 0] <= place[2] <= obstacles.levels[part, 1]
        if is_level and count < len(crowd.planes) and not crowd.is_indoors[node]:
            gap, east, north = nearest_edge(obstacles, part, place[0], place[1])
            if 0 < gap < crowd.wall_reach:
                # The guard measures to the sides, so its clearance reaches further at a corner.
                to_side = gap_to(obstacles, part, (place[0], place[1], place[2]))
                at_corner = clearance * gap / max(to_side, 0.5 * gap) + spare
                add_wall(crowd, count, gap - max(keep, at_corner), (east, north))
                count += 1
    return count


@inlined
def add_wall(crowd: Crowd, row: int, room: float, normal: Flat) -> None:
    planes = crowd.planes
    planes[row, 0], planes[row, 1] = normal
    planes[row, 2], planes[row, 3] = -room / WALL_TIME, _WALL_COST


@inlined
def planes_of_edges(step: Step, crowd: Crowd, node: int, count: int, keep: float) -> int:
    space, place = step.space, step.position[node]
    for axis in range(2 * space.reflects):
        normal = 1.0 - axis, float(axis)
        add_wall(crowd, count, place[axis] - space.low[axis] - keep, normal)
        add_wall(crowd, count + 1, space.high[axis] - place[axis] - keep, (axis - 1.0, -normal[1]))
        count += 2
    return count
