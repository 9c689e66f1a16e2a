"""Nodes whose plan does not fit: they have just come under the guard, or have new limits."""

import math

from mo3_guard_oa._choice import Memory, is_too_steep
from mo3_guard_oa._escape import find_plan, plan_in_the_open
from mo3_guard_oa._local_map import move_to
from mo3core import Step
from mo3core.kernels import clamp, helper, inlined
from mo3core.steering import defer_limits

SURE, NO_PLAN, OLD_PLAN = range(3)  # An old plan needs the old limits.


@inlined
def start_afresh(memory: Memory, node: int) -> None:
    memory.doubt[node], memory.swerve[node], memory.bounces.walls[node] = NO_PLAN, 0, 0
    memory.resume_speed[node] = memory.stood_for[node] = memory.stalled_until[node] = 0.0
    memory.bounces.repeats[node], memory.bounces.insists_until[node] = 0, -math.inf
    memory.sights.rejoins[node] = memory.sights.was_turned_away[node] = False
    memory.way_out[node, 0] = memory.way_out[node, 1] = math.nan
    for axis in range(3):
        memory.sights.goal[node, axis] = memory.sights.last_goal[node, axis] = math.nan


@helper
def take_up_limits(step: Step, memory: Memory, node: int, wanted: float) -> tuple[float, bool]:
    """Look for a plan within the new limits. Returns the speed to ask for, and whether to level.

    Until there is one, the node keeps its old limits and its old plan, and slows down.
    """
    local, plan, has_plan = memory.local, memory.plans[node], memory.doubt[node] == OLD_PLAN
    defer_limits(step, node, False)
    if not has_plan:  # With this, it brakes.
        plan[0] = plan[1] = plan[2] = 0.0
    slowest, fastest = step.limits.min_speed[node], step.limits.max_speed[node]
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    was = step.previous_speed[node], step.previous_heading[node], step.previous_elevation[node]
    is_in_range, free = slowest <= was[0] <= fastest, move_to(local, place)
    must_level = is_too_steep(step, node, was)
    is_found = (is_in_range and not must_level) and (
        plan_in_the_open(local, node, was, free, plan) or find_plan(local, node, place, was, plan)
    )
    if is_found or not has_plan:
        memory.doubt[node] = SURE
        return wanted, False
    defer_limits(step, node, True)
    return float(slowest if is_in_range else clamp(was[0], slowest, fastest)), must_level
