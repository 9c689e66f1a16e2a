"""Who keeps whom company: joining when two meet, and parting."""

import math

from mo3core import Step
from mo3core.geometry import (
    Neighbours,
    ObstacleIndex,
    find_neighbours,
    first_hit,
    offset,
    shortest,
    update_neighbours,
)
from mo3core.kernels import Flags, Floats, Ints, Struct, cos_sin, helper, to_polar, uniform
from mo3core.presence import is_new

_WIDER = 1.5  # than the distance that a collision rule keeps
_LOST = 3.0  # times the distance at which nodes meet, and the length of the group in file


class Companies(Struct):
    distance: float
    join_probability: float
    shortest_time: float
    longest_time: float
    most: int
    least_spacing: float
    ids: Ints
    index: Neighbours
    found: Ints
    obstacles: ObstacleIndex
    # For each node.
    is_own: Flags
    bounded: Flags
    company: Ints
    leader: Ints  # the node itself, if it leads or is alone
    until: Floats  # when it parts
    last_place: Floats  # (N, 3), when the rule last ran
    has_met: Flags  # in this application
    rank: Ints  # in its group, from 1
    owed_speed: Floats
    # For each node that leads.
    size: Ints
    side: Floats  # 1 if its first companion is on its left, and otherwise -1
    spacing: Floats
    top_speed: Floats
    lag: Floats  # the distance to its furthest companion, beyond that one's row


def regroup(step: Step, companies: Companies) -> None:
    update_neighbours(companies.index, step.position)
    for node in companies.ids:
        companies.has_met[node] = False
        if is_new(step, node):
            companies.last_place[node, 0] = math.nan
        if companies.leader[node] != node and _parts(step, companies, node):
            companies.leader[node] = node
    _count(step, companies)
    has_joined = False
    for node in companies.ids:
        if step.present[node] and companies.leader[node] == node:
            has_joined |= _meets(step, companies, node)
    for node in companies.ids:
        guest = companies.leader[node]
        if companies.leader[guest] != guest:  # Its leader has joined another, and brings it along.
            companies.leader[node] = companies.leader[guest]
            companies.until[node] = companies.until[guest]
        for axis in range(3 if step.present[node] else 0):
            companies.last_place[node, axis] = step.position[node, axis]
    if has_joined:
        _count(step, companies)


@helper
def _parts(step: Step, companies: Companies, node: int) -> bool:
    leader = companies.leader[node]
    for each in (node, leader):
        if not (step.present[each] and companies.is_own[each]) or is_new(step, each):
            return True
    x, y, z = offset(step.space, step.position, node, leader)
    reach = _LOST * (companies.distance + companies.size[leader] * companies.spacing[leader])
    return bool(step.time >= companies.until[node] - 0.5 * step.dt or to_polar(x, y, z)[0] > reach)


@helper
def _count(step: Step, companies: Companies) -> None:
    for node in companies.ids:
        companies.size[node], companies.lag[node] = 1, 0.0
        companies.top_speed[node] = step.limits.max_speed[node]
        companies.spacing[node] = max(companies.least_spacing, _WIDER * step.room[node])
    for node in companies.ids:
        leader = companies.leader[node]
        if leader == node or companies.size[leader] >= companies.most:
            companies.leader[node] = node
            continue
        rank = companies.rank[node] = companies.size[leader]
        companies.size[leader] += 1
        x, y, _ = offset(step.space, step.position, leader, node)
        east, north = cos_sin(step.previous_heading[leader])
        if rank == 1:
            companies.side[leader] = 1.0 if east * y >= north * x else -1.0
        spacing = max(companies.spacing[leader], companies.spacing[node])
        companies.lag[leader] = max(companies.lag[leader], math.hypot(x, y) - rank // 3 * spacing)
        companies.top_speed[leader] = min(companies.top_speed[leader], companies.top_speed[node])
        companies.spacing[leader] = spacing


@helper
def _meets(step: Step, companies: Companies, node: int) -> bool:
    """Two groups meet when their leaders come near. The smaller then joins the larger."""
    if companies.has_met[node] or companies.size[node] >= companies.most:
        return False
    chosen, place = -1, (step.position[node, 0], step.position[node, 1], step.position[node, 2])
    for slot in range(find_neighbours(companies.index, step.position, node, companies.found)):
        other = companies.found[slot]
        if other < node or 0 <= chosen < other or not _may_join(step, companies, node, other):
            continue
        way = offset(step.space, step.position, node, other)
        is_wanted = uniform(step.key, node, 1 + other) < companies.join_probability
        if is_wanted and first_hit(companies.obstacles, place, way, 0.0)[0] == 1:
            chosen = other
    if chosen < 0:
        return False
    host, guest = (
        (chosen, node) if companies.size[chosen] > companies.size[node] else (node, chosen)
    )
    spread = companies.longest_time - companies.shortest_time
    companies.until[guest] = (
        step.time + companies.shortest_time + spread * uniform(step.key, node, 0)
    )
    companies.leader[guest], companies.has_met[guest], companies.has_met[host] = host, True, True
    return True


@helper
def _may_join(step: Step, companies: Companies, node: int, other: int) -> bool:
    """There is one chance for each meeting, so the two must have been apart until now."""
    is_free = companies.is_own[other] and companies.leader[other] == other
    is_free &= not companies.has_met[other]
    square = 0.0
    for axis in range(3):
        apart = companies.last_place[other, axis] - companies.last_place[node, axis]
        square += shortest(step.space, apart, axis) ** 2
    has_room = companies.size[node] + companies.size[other] <= companies.most
    return bool(is_free and has_room and not square <= companies.distance**2)
