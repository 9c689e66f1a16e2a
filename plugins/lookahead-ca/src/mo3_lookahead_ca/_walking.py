"""For nodes that keep level and can stop: getting through a crowd.

Half-planes choose the vector, and `within_rooms` then cuts it down to what is safe.
"""

import math

from mo3_lookahead_ca._bodies import least_between, zone_between, zone_of
from mo3_lookahead_ca._crowd import Crowd, count_within, look_about, way_to
from mo3_lookahead_ca._half_planes import best_velocity
from mo3_lookahead_ca._jams import claim_the_way, way_out
from mo3_lookahead_ca._passing import (
    BERTH,
    SIDESTEP,
    flat,
    pass_by,
    planes_of_walls,
    share_lost,
    turn_first,
)
from mo3_lookahead_ca._people import as_a_person, finds_own_way
from mo3_lookahead_ca._stopping import Flat, within_rooms
from mo3core import Step
from mo3core.kernels import Triple, clamp, helper, inlined

# Everyone bears right. That makes lanes, and turns a jam in the middle into a roundabout.
_KEEP_RIGHT, _STREAM = 0.4, 4  # rad, reached when this many nodes come the other way
_HOMING = 4.0  # Within so many zone radii of its goal, a node bears right less and less.
_RECALL = 0.5  # s over which `held_up` is averaged
_BACKING_OFF = 0.6  # of the node's top speed
_HAIR, _LAST_STEP = 0.03, 0.5  # m
_WALKING_PACE, _STEPPING_BACK = 2.5, 1.0  # m/s
_SLOW = 0.5  # m/s. One who goes slower cannot dart aside.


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
    if not (math.isnan(crowd.wished_heading[node]) or finds_own_way(step, crowd, node)):
        heading = crowd.wished_heading[node]
    keeps_lane = goals.active[node] and goals.keeps_lane[node]
    if keeps_lane and step.previous_speed[node] > _WALKING_PACE:
        crowd.held_up[node] = 0.0
        claim_the_way(step, crowd, node, nearest, True)
        return within_rooms(step, node, crowd.rooms, rooms, (speed, heading, wanted[2]))
    is_going = False
    if goals.active[node]:
        distance = _approach(step, crowd, node, nearest)
        if crowd.is_people and speed > 0 and goals.mate[node] < 0 and not keeps_lane:
            # Earlier rules slow it while it faces away, and others would then push it about.
            pace = min(goals.speed[node], step.limits.max_speed[node])
            speed = max(speed, min(pace, distance - _LAST_STEP))
        freedom = min(distance / max(_HOMING * zone_of(crowd.bodies, node), 1e-12), 1.0)
        if goals.reached[node] and distance <= goals.near_enough[node]:
            speed = 0.0
        is_going = not goals.reached[node] and (goals.mate[node] < 0 or freedom == 1)
        if speed > 0:
            heading -= _KEEP_RIGHT * freedom * clamp((oncoming - 1) / (_STREAM - 1), 0.0, 1.0)
    claim_the_way(step, crowd, node, nearest, is_going and goals.speed[node] > 0)
    back = way_out(step, crowd, node, nearest, (speed, heading))
    if not math.isnan(back):
        speed, heading, freedom = _BACKING_OFF * step.limits.max_speed[node], back, 0.0
        speed = min(speed, _STEPPING_BACK) if crowd.is_people else speed
    is_backing = not math.isnan(back)
    if crowd.is_people:
        speed, heading, lost = as_a_person(
            step, crowd, node, nearest, (speed, heading), freedom, is_backing
        )
    else:
        for slot in range(nearest):
            pass_by(step, crowd, node, slot)
        wish, lost = flat(speed, heading), 0.0
        if is_backing or best_velocity(crowd.planes, nearest, wish) != wish:
            planes = planes_of_walls(step, crowd, node, nearest)
            speed = min(speed, 0.8 * _WALKING_PACE) if keeps_lane else speed
            wish = flat(speed, heading - SIDESTEP * freedom * crowd.held_up[node])
            velocity = best_velocity(crowd.planes, planes, wish)
            lost = share_lost(velocity, wish, speed)
            speed, heading = turn_first(step, node, velocity)
    has_own_pace = goals.active[node] and goals.mate[node] < 0 and not keeps_lane
    if has_own_pace and 0 < goals.speed[node] < _SLOW:
        speed = min(speed, goals.speed[node])
    crowd.held_up[node] += (lost - crowd.held_up[node]) * min(step.period / _RECALL, 1.0)
    return within_rooms(step, node, crowd.rooms, rooms, (speed, heading, wanted[2]))


@helper
def _approach(step: Step, crowd: Crowd, node: int, nearest: int) -> float:
    """The distance to the node's goal. If others keep it off that, this is near enough."""
    goals, zone, least = step.goals, zone_of(crowd.bodies, node), 2 * crowd.bodies.core[node]
    east, north = _way_to_goal(step, node)
    distance, is_near = math.hypot(east, north), False
    if goals.detour[node] > 0:
        return float(distance + goals.detour[node])
    if not goals.stops[node] and crowd.squares[0] < (2 * zone) ** 2:
        is_past = east * crowd.velocity[node, 0] + north * crowd.velocity[node, 1] < 0
        is_near = distance < (zone if is_past else zone / 2)
    is_near |= crowd.held_up[node] > 0.5 and distance < BERTH * (zone - least)
    # If guard-oa wants to turn a node this near to its goal, the goal is too close to a wall.
    off_the_wall = 0.0 if math.isnan(crowd.wished_heading[node]) else 1.5 * crowd.clearance[node]
    is_near |= step.previous_speed[node] == 0 and distance < _HAIR + off_the_wall
    for slot in range(count_within(crowd, node, nearest, 1.1)):
        other = crowd.nearest[slot]
        if crowd.squares[slot] > (1.1 * zone_between(crowd.bodies, node, other)) ** 2:
            continue
        least = least_between(crowd.bodies, node, other)
        x, y, _ = way_to(step, crowd, node, other)
        theirs = math.hypot(east - x, north - y)
        if goals.active[other] and goals.reached[other]:  # The other may wait at the same goal.
            further = _way_to_goal(step, other)
            apart = math.hypot(x + further[0] - east, y + further[1] - north)
            is_near |= theirs < distance and apart < least
        elif not goals.active[other] and step.previous_speed[other] == 0:
            is_near |= theirs < least
    if is_near:
        next_distance = distance + step.previous_speed[node] * step.period + 1e-3
        goals.near_enough[node] = max(goals.near_enough[node], next_distance)
    return distance


@inlined
def _way_to_goal(step: Step, node: int) -> Flat:
    point = step.goals.point
    return point[node, 0] - step.position[node, 0], point[node, 1] - step.position[node, 1]
