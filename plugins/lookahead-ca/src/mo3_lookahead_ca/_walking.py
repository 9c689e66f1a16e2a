"""For nodes that keep level and can stop: getting through a crowd.

Half-planes choose the vector, and `within_rooms` then cuts it down to what is safe.
"""

import math

from mo3_lookahead_ca._crowd import FAR, RANK, Crowd, look_about, way_to
from mo3_lookahead_ca._half_planes import best_velocity, least_change
from mo3_lookahead_ca._jams import claim_the_way, way_out
from mo3_lookahead_ca._stopping import Flat, within_rooms
from mo3core import Step
from mo3core.geometry import gap_to, nearest_edge, parts_near
from mo3core.kernels import Triple, angle_of, clamp, cos_sin, helper, inlined, wrap_angle

# Everyone bears right. That makes lanes, and turns a jam in the middle into a roundabout.
_KEEP_RIGHT, _STREAM = 0.4, 4  # rad, reached when this many nodes come the other way
_SIDESTEP = 0.7  # rad, for a node that cannot move on at all
_HOMING = 4.0  # Within so many zone radii of its goal, a node bears right less and less.
_RECALL = 0.5  # s over which `held_up` is averaged
# Shares of the key `margin`: what all nodes keep, and what a node adds when it gives way.
_BERTH, _GIVING_WAY = 0.5, 0.6
_BACKING_OFF = 0.6  # of the node's top speed
_HORIZON_SHARE = 0.6
_NODE_COST, _WALL_COST = 30.0, 200.0
_WALL_TIME = 0.5  # s
_STANDING = 0.02  # m/s
_HAIR = 0.03  # m
_WALKING_PACE = 2.5  # m/s


@helper
def walk(step: Step, crowd: Crowd | None, node: int, wanted: Triple) -> Triple:
    if crowd is None:
        return wanted
    goals = step.goals
    if goals.active[node]:  # The goal's rule asks in every step, and may now want it to stand.
        wanted = step.speed[node], wanted[1], wanted[2]
    nearest, rooms, oncoming = look_about(step, crowd, node)
    # Among others, a node is safe only if it can brake in a straight line. So as soon as anyone
    # is near, ask guard-oa to keep that line clear of walls, and to leave all turns to this rule.
    crowd.keeps_line[node] = nearest > 0 and crowd.makes_turns
    if not nearest:
        crowd.held_up[node] = 0.0
        claim_the_way(step, crowd, node, 0, False)
        return wanted
    speed, heading, freedom = min(wanted[0], step.limits.max_speed[node]), wanted[1], 1.0
    if not math.isnan(crowd.wished_heading[node]):
        heading = crowd.wished_heading[node]
    keeps_lane = goals.active[node] and goals.keeps_lane[node]
    if keeps_lane and step.previous_speed[node] > _WALKING_PACE:
        crowd.held_up[node] = 0.0
        claim_the_way(step, crowd, node, nearest, True)
        return within_rooms(step, node, crowd.rooms, rooms, (speed, heading, wanted[2]))
    is_going = False
    if goals.active[node]:
        distance = _approach(step, crowd, node, nearest)
        freedom = min(distance / max(_HOMING * crowd.zone_radius, 1e-12), 1.0)
        if goals.reached[node] and distance <= goals.near_enough[node]:
            speed = 0.0
        is_going = not goals.reached[node] and (goals.mate[node] < 0 or freedom == 1)
        if speed > 0:
            heading -= _KEEP_RIGHT * freedom * clamp((oncoming - 1) / (_STREAM - 1), 0.0, 1.0)
    claim_the_way(step, crowd, node, nearest, is_going and goals.speed[node] > 0)
    back = way_out(step, crowd, node, nearest, (speed, heading))
    if not math.isnan(back):
        speed, heading, freedom = _BACKING_OFF * step.limits.max_speed[node], back, 0.0
    planes, lost = _planes_of_others(step, crowd, node, nearest), 0.0
    wish = _flat(speed, heading)
    if not math.isnan(back) or best_velocity(crowd.planes, planes, wish) != wish:
        planes = _planes_of_walls(step, crowd, node, planes)
        speed = min(speed, 0.8 * _WALKING_PACE) if keeps_lane else speed
        wish = _flat(speed, heading - _SIDESTEP * freedom * crowd.held_up[node])
        x, y = best_velocity(crowd.planes, planes, wish)
        if speed > 0:
            lost = clamp(1 - (x * wish[0] + y * wish[1]) / (speed * speed), 0.0, 1.0)
        speed, heading = _turn_first(step, node, (x, y))
    crowd.held_up[node] += (lost - crowd.held_up[node]) * min(step.period / _RECALL, 1.0)
    return within_rooms(step, node, crowd.rooms, rooms, (speed, heading, wanted[2]))


@inlined
def _flat(speed: float, heading: float) -> Flat:
    east, north = cos_sin(heading)
    return speed * east, speed * north


@inlined
def _turn_first(step: Step, node: int, velocity: Flat) -> Flat:
    """A speed and a heading. While it has far to turn, the node goes slowly."""
    speed, was = math.hypot(velocity[0], velocity[1]), step.previous_heading[node]
    if speed <= _STANDING:
        return 0.0, was
    heading = angle_of(velocity[0], velocity[1])
    share = max(math.cos(wrap_angle(heading - was)), 0.0)
    return min(speed, step.limits.max_speed[node]) * share, heading


@helper
def _approach(step: Step, crowd: Crowd, node: int, nearest: int) -> float:
    """The distance to the node's goal. If others keep it off that, this is near enough."""
    goals, zone = step.goals, crowd.zone_radius
    east, north = _way_to_goal(step, node)
    distance, is_near = math.hypot(east, north), False
    if goals.detour[node] > 0:
        return float(distance + goals.detour[node])
    if not goals.stops[node] and crowd.squares[0] < (2 * zone) ** 2:
        is_past = east * crowd.velocity[node, 0] + north * crowd.velocity[node, 1] < 0
        is_near = distance < (zone if is_past else zone / 2)
    is_near |= crowd.held_up[node] > 0.5 and distance < _BERTH * (zone - crowd.min_distance)
    # If guard-oa wants to turn a node this near to its goal, the goal is too close to a wall.
    off_the_wall = 0.0 if math.isnan(crowd.wished_heading[node]) else 1.5 * crowd.clearance[node]
    is_near |= step.previous_speed[node] == 0 and distance < _HAIR + off_the_wall
    for slot in range(nearest):
        if crowd.squares[slot] > (1.1 * zone) ** 2:
            break
        other = crowd.nearest[slot]
        x, y, _ = way_to(step, node, other)
        theirs = math.hypot(east - x, north - y)
        if goals.active[other] and goals.reached[other]:  # The other may wait at the same goal.
            further = _way_to_goal(step, other)
            apart = math.hypot(x + further[0] - east, y + further[1] - north)
            is_near |= theirs < distance and apart < crowd.min_distance
        elif not goals.active[other] and step.previous_speed[other] == 0:
            is_near |= theirs < crowd.min_distance
    if is_near:
        next_distance = distance + step.previous_speed[node] * step.period + 1e-3
        goals.near_enough[node] = max(goals.near_enough[node], next_distance)
    return distance


@inlined
def _way_to_goal(step: Step, node: int) -> Flat:
    point = step.goals.point
    return point[node, 0] - step.position[node, 0], point[node, 1] - step.position[node, 1]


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
def _planes_of_others(step: Step, crowd: Crowd, node: int, nearest: int) -> int:
    velocity, planes = crowd.velocity, crowd.planes
    for slot in range(nearest):
        other = crowd.nearest[slot]
        x, y, _ = way_to(step, node, other)
        closing = velocity[node, 0] - velocity[other, 0], velocity[node, 1] - velocity[other, 1]
        berth = _BERTH + _GIVING_WAY * _giving_way(step, crowd, node, other)
        radius = crowd.min_distance + berth * (crowd.zone_radius - crowd.min_distance)
        horizon = _HORIZON_SHARE * crowd.horizon[node]
        east, north, change = least_change((x, y), closing, radius, horizon)
        change *= 0.5 if crowd.walks[other] else 1.0
        planes[slot, 0], planes[slot, 1], planes[slot, 3] = east, north, _NODE_COST
        planes[slot, 2] = velocity[node, 0] * east + velocity[node, 1] * north + change
    return nearest


@helper
def _planes_of_walls(step: Step, crowd: Crowd, node: int, count: int) -> int:
    space, obstacles, place = step.space, crowd.obstacles, step.position[node]
    # A node steered nearer to a wall than guard-oa allows would be braked there for ever.
    clearance, spare = crowd.clearance[node], 0.05 * crowd.min_distance
    keep = max(2 * spare, clearance + spare)
    for axis in range(2 * space.reflects):
        normal = 1.0 - axis, float(axis)
        _add_wall(crowd, count, place[axis] - space.low[axis] - keep, normal)
        _add_wall(crowd, count + 1, space.high[axis] - place[axis] - keep, (axis - 1.0, -normal[1]))
        count += 2
    for part in parts_near(obstacles, place[0], place[1]):
        is_level = obstacles.levels[part, 0] <= place[2] <= obstacles.levels[part, 1]
        if is_level and count < len(crowd.planes):
            gap, east, north = nearest_edge(obstacles, part, place[0], place[1])
            if 0 < gap < crowd.wall_reach:
                # The guard measures to the sides, so its clearance reaches further at a corner.
                to_side = gap_to(obstacles, part, (place[0], place[1], place[2]))
                at_corner = clearance * gap / max(to_side, 0.5 * gap) + spare
                _add_wall(crowd, count, gap - max(keep, at_corner), (east, north))
                count += 1
    return count


@inlined
def _add_wall(crowd: Crowd, row: int, room: float, normal: Flat) -> None:
    planes = crowd.planes
    planes[row, 0], planes[row, 1] = normal
    planes[row, 2], planes[row, 3] = -room / _WALL_TIME, _WALL_COST
