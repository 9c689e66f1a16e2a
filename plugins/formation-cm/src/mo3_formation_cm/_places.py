"""Where a member should be: at its place, or in file if there is no room for that."""

import math

from mo3_formation_cm._trails import Trails, trail_length, way_back
from mo3core import Step
from mo3core.geometry import ObstacleIndex, Space, first_hit, gap_to, offset, parts_near
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    cos_sin,
    helper,
    inlined,
    to_velocity,
)

_FORESIGHT = 2.0  # s for which a place must be free
_CALM = 1.0  # s for which that must hold before a member leaves the file
_GLANCE, _BRIEF_CALM = 1.0, 0.2  # s: the same two for companions
_CLOSING_UP = 0.7  # of its offset, to which a companion closes up where there is little room
_STRIDE = 8.0  # spreads that the leader goes while a member strays by one
_LOOKS = 12  # at the trail, for a point in sight

NOWHERE = (0.0, 0.0, 0.0)
# The way to a point, its velocity without the frame's swing, that swing, and if it is in sight.
Target = tuple[Triple, Triple, Triple, bool]


class Places(Struct):
    trails: Trails
    obstacles: ObstacleIndex
    clearance: float
    follows_trail: bool
    is_company: bool  # Members change sides before they fall into file.
    gap: float  # between two in file
    # For each node.
    group: Ints
    offset: Floats  # (N, 3): ahead, left and up
    other_side: Floats  # how far to the left it goes if its own side has no room
    has_changed: Flags
    spread: Floats
    rhythm: Floats  # (N, 3), from 0 to 1
    in_file: Floats  # how far behind the leader
    blocked_at: Floats  # when its place last was


@inlined
def moved(point: Triple, way: Triple, times: float) -> Triple:
    return point[0] + times * way[0], point[1] + times * way[1], point[2] + times * way[2]


@inlined
def length_of(way: Triple) -> float:
    return math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])


@helper
def target(step: Step, places: Places, node: int) -> Target:
    trails, group, here = places.trails, places.group[node], step.position[node]
    start = here[0], here[1], here[2]
    leader = moved(start, offset(step.space, step.position, node, trails.leader[group]), 1.0)
    is_free, point, course, swing = _try_place(step, places, node, leader)
    if places.is_company and (not is_free or _is_a_guest(places, node)):
        places.has_changed[node] = not places.has_changed[node]
        other = _try_place(step, places, node, leader)
        if other[0]:
            is_free, point, course, swing = other
        else:
            places.has_changed[node] = not places.has_changed[node]
    if not is_free or (places.is_company and _must_pass_behind(step, places, node, leader, point)):
        places.blocked_at[node] = step.time
    if step.time >= places.blocked_at[node] + (_BRIEF_CALM if places.is_company else _CALM):
        return moved(point, start, -1.0), course, swing, True
    back = places.in_file[node]
    for look in range(_LOOKS):
        distance = back + (trail_length(trails, group) - back) * look / (_LOOKS - 1)
        if distance > trails.travelled[group]:  # The leader never was there.
            break
        point = moved(leader, way_back(trails, group, distance), 1.0)
        if sees(places, start, point):
            return moved(point, start, -1.0), _along(trails, group, distance)[1], NOWHERE, True
    # With no point of the trail to go to, it waits for one, or makes for the leader.
    way, is_in_sight = moved(leader, start, -1.0), sees(places, start, leader)
    share = max(1 - back / max(length_of(way), 1e-12), 0.0) if is_in_sight else 1.0
    return moved(NOWHERE, way, share), NOWHERE, NOWHERE, is_in_sight


@helper
def _try_place(
    step: Step, places: Places, node: int, leader: Triple
) -> tuple[bool, Triple, Triple, Triple]:
    """Whether the node's place has room, and will have; and its point, course and swing."""
    start = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    anchor, way, course, swing = _place(step, places, node)
    anchor = moved(leader, anchor, 1.0)
    for share in (1.0, _CLOSING_UP):
        point = moved(anchor, way, share)
        is_free = has_room(step.space, places.obstacles, point, places.clearance)
        is_free = is_free and sees(places, anchor, point) and sees(places, start, point)
        is_free = is_free and _stays_free(places, node, anchor, point, course)
        if is_free or not places.is_company:
            break
    return is_free, point, course, swing


@inlined
def _is_a_guest(places: Places, node: int) -> bool:
    """On the far side of another member, from where it goes back as soon as it can."""
    return bool(places.has_changed[node] and places.other_side[node] != -places.offset[node, 1])


@inlined
def _must_pass_behind(step: Step, places: Places, node: int, leader: Triple, point: Triple) -> bool:
    """Whether the leader is between the node and its place."""
    east, north = cos_sin(places.trails.heading[places.group[node]])
    own = (step.position[node, 1] - leader[1]) * east - (step.position[node, 0] - leader[0]) * north
    wanted = (point[1] - leader[1]) * east - (point[0] - leader[0]) * north
    return bool(own * wanted < 0 and min(abs(own), abs(wanted)) > 0.4 * places.gap)


@helper
def _place(step: Step, places: Places, node: int) -> tuple[Triple, Triple, Triple, Triple]:
    """The way from the leader to where the place hangs on, and on to it; its course and swing."""
    trails, group = places.trails, places.group[node]
    ahead = places.offset[node, 0] + _stray(step, places, node, 0)
    left = places.other_side[node] if places.has_changed[node] else places.offset[node, 1]
    left += _stray(step, places, node, 1)
    up = places.offset[node, 2] + _stray(step, places, node, 2)
    if places.follows_trail and ahead < 0:
        heading, course = _along(trails, group, -ahead)
        east, north = cos_sin(heading)
        return way_back(trails, group, -ahead), (-left * north, left * east, up), course, NOWHERE
    leader, (east, north) = trails.leader[group], cos_sin(trails.heading[group])
    way = ahead * east - left * north, ahead * north + left * east, up
    course = to_velocity(
        trails.pace[group], step.previous_heading[leader], step.previous_elevation[leader]
    )
    return NOWHERE, way, course, moved(NOWHERE, (-way[1], way[0], 0.0), trails.turn_rate[group])


@inlined
def _stray(step: Step, places: Places, node: int, axis: int) -> float:
    """It goes by the leader's way, not by time, so that all stand still when the leader does."""
    spread, rhythm, axes = places.spread[node], places.rhythm[node, axis], step.space.dimensions
    if spread == 0 or axis >= axes:
        return 0.0
    phase = places.trails.travelled[places.group[node]] / (_STRIDE * spread) * (0.6 + 0.8 * rhythm)
    return float(spread / math.sqrt(axes) * math.sin(phase + 1000 * rhythm))


@helper
def _along(trails: Trails, group: int, distance: float) -> tuple[float, Triple]:
    """The heading of the trail there, and the velocity with which that point moves."""
    spacing, speed = trails.spacing[group], trails.pace[group]
    behind = way_back(trails, group, distance + spacing)
    x, y, z = moved(way_back(trails, group, distance - spacing), behind, -1.0)
    scale = speed / max(math.sqrt(x * x + y * y + z * z), spacing)
    return math.atan2(y, x), (scale * x, scale * y, scale * z)


@helper
def _stays_free(places: Places, node: int, anchor: Triple, point: Triple, course: Triple) -> bool:
    """For as long as falling into file takes. A wall before the leader may well have a door."""
    if places.is_company:
        return sees(places, point, moved(point, course, _GLANCE))
    falling_back = (places.in_file[node] + places.offset[node, 0]) / max(length_of(course), 1e-12)
    time = _FORESIGHT + min(falling_back, _FORESIGHT)
    is_free = sees(places, point, moved(point, course, time))
    return is_free and sees(places, anchor, moved(anchor, course, time))


@helper
def sees(places: Places, start: Triple, end: Triple) -> bool:
    way = moved(end, start, -1.0)
    return bool(first_hit(places.obstacles, start, way, places.clearance / 2)[0] == 1)


@helper
def has_room(space: Space, obstacles: ObstacleIndex, point: Triple, clearance: float) -> bool:
    for axis in range(space.dimensions):
        keep = clearance if axis < 2 else 0.0
        if space.reflects and not space.low[axis] + keep <= point[axis] <= space.high[axis] - keep:
            return False
    for part in parts_near(obstacles, point[0], point[1]):
        if gap_to(obstacles, part, point) < clearance:
            return False
    return True
