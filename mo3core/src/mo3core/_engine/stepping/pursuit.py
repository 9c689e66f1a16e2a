"""Keeping nodes on the goals and legs that a rule has stated.

`listen` runs before that rule and `pursue` after it. The loop calls them as it calls kernels, so a
scenario without such a rule never compiles them.
"""

import math

from mo3core._basics.arrays import Triple
from mo3core._contract.goals import (
    ARRIVED,
    ENDED,
    FAILED,
    GOING,
    IDLE,
    IN_OBSTACLE,
    NO_WAY,
    ON_A_LEG,
    OUTSIDE,
    TOO_SLOW,
    WAITING,
)
from mo3core._contract.step import Step
from mo3core._engine.stepping.lines import has_passed, steer_along
from mo3core._engine.stepping.rest import begin_rest, is_steady
from mo3core._engine.stepping.state import Pursuit
from mo3core.geometry import gap_to, parts_near, short_way
from mo3core.geometry._area import reflects_along
from mo3core.goals import PATIENCE, name_goal, usual_patience
from mo3core.kernels import helper, inlined, to_velocity, wrap_angle
from mo3core.steering import has_arrived, speed_to_pass_at, steer

_CRAWL = 0.03  # m/s
_CLIMBING_PATIENCE = 1.2  # times the time that a change of height takes
_ON_THE_EDGE = 1e-9  # m
_ON_THE_LINE = 1e-6  # m


def listen(step: Step, pursuit: Pursuit) -> None:
    """End the goals, legs and waits that are over, and list the nodes that have none left."""
    plans = step.plans
    for node in step.nodes:
        row = step.first_plan + node
        if step.application < plans.wakes[row]:
            continue
        was_busy, plans.was_late[row] = plans.state[row] != IDLE, False
        if plans.state[row] == GOING:
            _check_goal(step, pursuit, node, row)
        if plans.state[row] == WAITING and step.time >= plans.until[row] - 0.5 * step.dt:
            plans.state[row] = IDLE
        if plans.state[row] == ON_A_LEG:
            if plans.by_distance[row] and _is_stopped(step, node, row):
                plans.left[row] = 0.0  # A node that stands would never cover the distance.
            if plans.left[row] <= 1e-9 * plans.length[row]:
                plans.state[row], plans.outcome[row] = IDLE, ENDED
        if plans.state[row] == IDLE:
            pursuit.idle[pursuit.idle_count[0]] = node
            pursuit.idle_count[0] += 1
            plans.ends[row] += was_busy


@inlined
def _is_stopped(step: Step, node: int, row: int) -> bool:
    """Whether a node on a leg stands, or other rules have all but stopped it."""
    plans, speed = step.plans, step.speed[node]
    if plans.pending[row, 0]:
        return bool(speed == 0 and step.time > plans.until[row])
    return bool(speed == 0 or speed < min(_CRAWL, 0.05 * plans.target[row, 0]))


@inlined
def _way(step: Step, node: int, row: int) -> Triple:
    target, space = step.plans.target, step.space
    x = target[row, 0] - step.position[node, 0]
    y = target[row, 1] - step.position[node, 1]
    z = target[row, 2] - step.position[node, 2]
    if space.wraps_cells or (space.wraps and step.plans.wraps[row]):
        return short_way(space, (x, y, z))
    return x, y, z


@inlined
def _length(way: Triple) -> float:
    return math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])


@inlined
def _check_goal(step: Step, pursuit: Pursuit, node: int, row: int) -> None:
    plans, goals = step.plans, step.goals
    distance, near_enough, unreachable = _length(_way(step, node, row)), -1.0, False
    if goals.are_read and goals.source[node] == step.rule:
        near_enough, unreachable = goals.near_enough[node], goals.unreachable[node]
        if not math.isnan(goals.detour[node]):
            if math.isnan(plans.detour[row]):
                plans.until[row] += PATIENCE * goals.detour[node] / max(plans.speed[row], 1e-12)
            plans.detour[row] = goals.detour[node]
    if plans.detour[row] > 0:  # Without the detour, a node could arrive through a wall.
        distance += plans.detour[row]
    bounded, stops = pursuit.bounded[node], plans.stops[row]
    is_there = distance <= near_enough or has_arrived(step, node, distance, bounded, stops)
    is_there |= pursuit.is_there[node]
    if bounded and not (stops or plans.detour[row] > 0 or math.isnan(plans.line[row, 0])):
        is_there |= has_passed(step, node, row, _way(step, node, row))
    if is_there or (bounded and not stops and _has_run_over(step, node, row, distance)):
        plans.state[row], plans.outcome[row] = WAITING, ARRIVED
        plans.until[row], plans.speed[row] = step.time + plans.pause[row], math.nan
    elif unreachable or step.time >= plans.until[row] - 0.5 * step.dt:
        _fail(step, row, NO_WAY if unreachable else TOO_SLOW)
        plans.was_late[row] = not unreachable


@inlined
def _has_run_over(step: Step, node: int, row: int, distance: float) -> bool:
    """Whether the node's last move went right through its point.

    `has_arrived` can miss that if the node sped up on that move.
    """
    if distance > step.previous_speed[node] * step.period:
        return False
    x, y, z = _way(step, node, row)
    east, north, up = to_velocity(
        distance, step.previous_heading[node], step.previous_elevation[node]
    )
    return _length((x + east, y + north, z + up)) <= _ON_THE_LINE


@inlined
def _fail(step: Step, row: int, cause: int) -> None:
    step.plans.failures[row, cause] += step.plans.state[row] == GOING
    step.plans.state[row], step.plans.outcome[row], step.plans.has_point[row] = IDLE, FAILED, False


def pursue(step: Step, pursuit: Pursuit) -> None:
    """Ask for the vector that each node's goal, leg or wait needs now."""
    plans = step.plans
    for node in step.nodes:
        row, bounded = step.first_plan + node, pursuit.bounded[node]
        if step.application < plans.wakes[row]:
            continue
        if plans.is_new[row]:
            _accept_goal(step, pursuit, node, row)
        way = _way(step, node, row) if plans.has_point[row] else (0.0, 0.0, 0.0)
        if plans.state[row] == ON_A_LEG:
            if pursuit.level[node] and pursuit.may_rest[node] and not step.has_climb_limits:
                plans.pending[row, 2] = False  # It would ask in vain, and so never rest.
            _keep_leg(step, node, row)
        elif plans.state[row] != IDLE:
            _head_for_goal(step, node, row, way, bounded)
        if pursuit.skips or pursuit.is_asked[node]:
            continue
        if pursuit.may_rest[node] and is_steady(step, node):
            begin_rest(step, pursuit, node, step.application, _length(way), math.inf)


@inlined
def distance_to_goal(step: Step, node: int, row: int) -> float:
    return _length(_way(step, node, row))


@inlined
def _head_for_goal(step: Step, node: int, row: int, way: Triple, bounded: bool) -> None:
    plans = step.plans
    speed, is_waiting = plans.speed[row], plans.state[row] == WAITING
    if not plans.has_point[row]:
        step.new_speed[node] = 0.0
        return
    if is_waiting and math.isnan(speed):
        speed = step.limits.min_speed[node] if bounded else 0.0
    time_left = plans.arrive_at[row] - step.time
    if time_left > 0.5 * step.dt and not is_waiting:
        detour = plans.detour[row] if plans.detour[row] > 0 else 0.0
        speed = (_length(way) + detour) / max(time_left, step.period)
    if bounded and plans.passing_speed[row] < speed:
        left = _length(way) + (plans.detour[row] if plans.detour[row] > 0 else 0.0)
        speed = min(speed, speed_to_pass_at(step, node, left, plans.passing_speed[row]))
    if is_waiting or math.isnan(plans.line[row, 0]):
        steer(step, node, way, speed, bounded, plans.stops[row])
    else:
        steer_along(step, node, row, way, speed, bounded)
    if step.goals.are_read:
        place = step.position[node]
        point = place[0] + way[0], place[1] + way[1], place[2] + way[2]
        name_goal(step, node, point, speed, plans.stops[row], -1)
        step.goals.reached[node] = is_waiting


@helper
def _accept_goal(step: Step, pursuit: Pursuit, node: int, row: int) -> None:
    plans, space = step.plans, step.space
    plans.is_new[row] = False
    if plans.state[row] != GOING:
        return
    if pursuit.level[node]:
        plans.target[row, 2] = step.position[node, 2]
    point = plans.target[row, 0], plans.target[row, 1], plans.target[row, 2]
    if math.isnan(point[0] + point[1] + point[2] + plans.speed[row]):
        step.new_speed[node] = math.nan  # The engine reports this as the rule's fault.
        _fail(step, row, OUTSIDE)
        return
    if math.isnan(plans.until[row]):
        distance, speed = _length(_way(step, node, row)), plans.speed[row]
        begin = plans.arrive_at[row] if plans.arrive_at[row] > step.time else step.time
        top_speed = max(speed, step.previous_speed[node])
        plans.until[row] = begin + usual_patience(step, node, distance, speed, top_speed)
    if step.has_climb_limits:
        rise, limits = _way(step, node, row)[2], step.limits
        most = limits.max_climb_speed[node] if rise > 0 else limits.max_sink_speed[node]
        plans.until[row] += _CLIMBING_PATIENCE * abs(rise) / most if most > 0 else 0.0
    for axis in range(space.dimensions):
        if reflects_along(space, axis) and not space.low[axis] <= point[axis] <= space.high[axis]:
            _fail(step, row, OUTSIDE)
    for part in parts_near(pursuit.obstacles, point[0], point[1]):
        if gap_to(pursuit.obstacles, part, point) < -_ON_THE_EDGE and not pursuit.may_enter[node]:
            _fail(step, row, IN_OBSTACLE)


@inlined
def _keep_leg(step: Step, node: int, row: int) -> None:
    """Ask for each part of the leg's vector until the node has it, and then let it be."""
    plans = step.plans
    pending, speed, heading = plans.pending, plans.target[row, 0], plans.target[row, 1]
    if pending[row, 0]:
        pending[row, 0] = abs(speed - step.previous_speed[node]) > 1e-12
        step.new_speed[node] = speed
    if pending[row, 1]:
        heading = heading if step.mirror[node, 0] > 0 else math.pi - heading
        heading = heading * step.mirror[node, 1] + step.rotation[node]
        pending[row, 1] = abs(wrap_angle(heading - step.previous_heading[node])) > 1e-12
        step.new_heading[node] = wrap_angle(heading)
    if pending[row, 2]:
        elevation = plans.target[row, 2] * step.mirror[node, 2]
        pending[row, 2] = abs(elevation - step.previous_elevation[node]) > 1e-12
        step.new_elevation[node] = elevation
    speed = step.new_speed[node] if step.period > step.dt else step.previous_speed[node]
    plans.left[row] -= step.period * (speed if plans.by_distance[row] else 1.0)
