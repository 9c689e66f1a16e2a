"""The kernels of following-ca: each vehicle's request, on the rails or by sight."""

import math

from mo3_maps._traffic.dispatch import dispatch
from mo3_maps._traffic.driving import (
    WITHIN,
    follow_leaders,
    heading_for,
    speed_for_the_way,
)
from mo3_maps._traffic.fleet import Traffic
from mo3_maps._traffic.lookout import LOOKING_PERIOD, Lookout, heed_seen, look_ahead, look_along
from mo3_maps._traffic.model import Driver, next_speed
from mo3core import Step
from mo3core.geometry import ObstacleIndex, update_neighbours
from mo3core.goals import name_goal
from mo3core.kernels import Flags, Floats, Ints, Struct, cos_sin, helper, inlined
from mo3core.presence import is_new
from mo3core.steering import wanted_speed, within_limits


class Memory(Struct):
    driver: Driver
    traffic: Traffic | None
    lookout: Lookout
    walls: ObstacleIndex
    looked_at: Floats  # one entry, like the next
    others: Ints  # how many nodes are not on the rails
    # For each node.
    is_own: Flags
    is_marked: Flags  # Shared: later collision rules leave it alone.
    may_drive: Flags  # on the rails
    has_own_trips: Flags  # Shared: street-im or manhattan-im leads it.
    resume_speed: Floats
    keeps_line: Flags  # Shared: later rules may brake it, but must not turn it.


def survey(step: Step, memory: Memory) -> None:
    memory.others[0] = dispatch(step, memory.traffic, memory.may_drive, memory.walls)
    if memory.others[0] and step.time >= memory.looked_at[0] + LOOKING_PERIOD - step.dt / 2:
        memory.looked_at[0] = step.time
        update_neighbours(memory.lookout.index, step.position)


def request(step: Step, memory: Memory) -> None:
    for node in step.nodes:
        if memory.is_own[node] and not _drive(step, memory, memory.traffic, node):
            _follow_by_sight(step, memory, node)


@helper
def _drive(step: Step, memory: Memory, traffic: Traffic | None, node: int) -> bool:
    """False if the node is not on the rails."""
    if traffic is None:
        return False
    memory.keeps_line[node] = traffic.handover.taken[node] == traffic.layout
    if not memory.keeps_line[node]:
        return False
    was, heading, speed = step.previous_speed[node], step.previous_heading[node], 0.0
    if not traffic.fleet.is_parked[node]:
        desired = min(traffic.handover.speed[node], step.limits.max_speed[node])
        desired = min(desired, traffic.speeds[traffic.fleet.cell[node], WITHIN])
        crowded, safe = follow_leaders(step, traffic, memory.driver, node)
        if memory.others[0]:
            if memory.looked_at[0] == step.time:
                look_along(step, traffic, memory.lookout, node)
            by_sight = heed_seen(step, memory.lookout, memory.driver, node, True)
            crowded, safe = max(crowded, by_sight[0]), min(safe, by_sight[1])
        speed = min(next_speed(memory.driver, was, desired, crowded, step.dt), safe)
        speed = min(speed, speed_for_the_way(step, traffic, node))
        if step.speed[node] < was:  # An earlier rule wants it slower.
            speed = min(speed, step.speed[node])
        speed = within_limits(step, node, (speed * (speed > 1e-3 * step.dt), heading, 0.0))[0]
        waited = traffic.fleet.hindered_for[node] + step.dt
        traffic.fleet.hindered_for[node] = waited if speed > was == 0 else 0.0
        heading = heading_for(step, traffic, node, speed) if speed > 0 else heading
    vector = within_limits(step, node, (speed, heading, 0.0))
    step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector
    if step.goals.are_read:
        _name_way(step, node, memory.has_own_trips[node])
    return True


@inlined
def _name_way(step: Step, node: int, has_own_trips: bool) -> None:
    """So that the guard takes it as on course, and does not turn it off its rail."""
    (east, north), place = cos_sin(step.new_heading[node]), step.position[node]
    way = step.new_speed[node] * step.dt + 0.01
    point = place[0] + way * east, place[1] + way * north, place[2]
    if has_own_trips:
        name_goal(step, node, point, step.new_speed[node], False, -1)
    else:  # Its goal stays, so that the rule which gave it learns of the arrival.
        step.goals.via[node, 0], step.goals.via[node, 1], step.goals.via[node, 2] = point
    step.goals.keeps_lane[node] = True


@helper
def _follow_by_sight(step: Step, memory: Memory, node: int) -> None:
    if is_new(step, node):
        memory.resume_speed[node] = memory.lookout.stood_for[node] = 0.0
    if memory.looked_at[0] == step.time or is_new(step, node):
        look_ahead(step, memory.lookout, node)
    was, wanted = step.previous_speed[node], wanted_speed(step, node, memory.resume_speed)
    crowded, safe = heed_seen(step, memory.lookout, memory.driver, node, False)
    if wanted > 0 and (safe < math.inf or memory.resume_speed[node] > 0):
        desired = max(min(wanted, step.limits.max_speed[node]), was)
        speed = min(min(next_speed(memory.driver, was, desired, crowded, step.dt), safe), wanted)
        step.new_speed[node], memory.resume_speed[node] = speed, wanted * (speed < wanted)
