"""The last resort for a node that has stood among others for long: it backs away from them.

Walkers with a goal first settle who goes by claims, which keep the order of a queue.
"""

import math

from mo3_lookahead_ca._bodies import Bodies, zone_between, zone_of
from mo3core import Step
from mo3core.geometry import Neighbours, find_neighbours, offset
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, inlined, to_polar, uniform

_STANDING = 0.02  # of the speed that a node wants
_PATIENCE, _IN_A_QUEUE, _BACKING_OFF = 5.0, 40.0, 4.0  # s
_CROWD = 2.0  # zone radii about a goal
_SCATTER = 1.0  # rad to each side; the same way out might fail each time


class Standstills(Struct):
    bodies: Bodies
    index: Neighbours
    near: Ints
    # For each node.
    stood_for: Floats  # s
    until: Floats  # when it has backed off for long enough
    excused_at: Floats  # when it was last told that it is near enough to its goal
    away: Floats  # (N, 2): heading and elevation


@inlined
def is_jammed(step: Step, stills: Standstills, node: int, speed: float, walks: bool) -> bool:
    """`speed` is what the node wants."""
    if step.time < stills.until[node]:
        return True
    stands = step.previous_speed[node] < _STANDING * speed
    stills.stood_for[node] = (stills.stood_for[node] + step.period) * stands
    has_goal = step.goals.active[node]
    if stills.stood_for[node] < (_IN_A_QUEUE if walks and has_goal else _PATIENCE):
        return False
    stills.stood_for[node] = 0.0
    return not (has_goal and step.goals.reached[node]) and _begin(step, stills, node)


@helper
def _begin(step: Step, stills: Standstills, node: int) -> bool:
    """False if no other is close. A goal that others crowd about is as good as reached."""
    x = y = z = 0.0
    is_held, reach = False, _CROWD * zone_of(stills.bodies, node)
    for slot in range(find_neighbours(stills.index, step.position, node, stills.near)):
        east, north, up = offset(step.space, step.position, node, stills.near[slot])
        distance = max(math.sqrt(east * east + north * north + up * up), 1e-6)
        if distance < _CROWD * zone_between(stills.bodies, node, stills.near[slot]):
            x, y, z = x - east / distance**3, y - north / distance**3, z - up / distance**3
            is_held = True
    if not is_held:
        return False
    goals, point, place = step.goals, step.goals.point[node], step.position[node]
    left = to_polar(point[0] - place[0], point[1] - place[1], point[2] - place[2])[0]
    is_near = goals.mate[node] < 0 and not goals.detour[node] > 0 and left < reach
    # Not every goal's rule heeds that. So the next time, the node backs off.
    if goals.active[node] and is_near and step.time > stills.excused_at[node] + 2 * _IN_A_QUEUE:
        goals.near_enough[node], stills.excused_at[node] = reach, step.time
        return False
    _, heading, elevation = to_polar(x, y, z)
    can_pitch = step.space.dimensions == 3 and step.limits.max_pitch_rate[node] > 0
    stills.away[node, 0] = heading + _SCATTER * (2 * uniform(step.key, node, 1) - 1)
    stills.away[node, 1] = can_pitch * (elevation + _SCATTER * (2 * uniform(step.key, node, 2) - 1))
    stills.until[node] = step.time + _BACKING_OFF
    return True


@inlined
def way_away(stills: Standstills, node: int, speed: float) -> Triple:
    return speed, stills.away[node, 0], stills.away[node, 1]
