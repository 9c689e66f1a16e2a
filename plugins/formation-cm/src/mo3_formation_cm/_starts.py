"""Members start at their places, or beside the others where there is no room for that."""

import math
from collections import defaultdict

import numpy as np

from mo3_formation_cm._places import Places, has_room, moved, sees
from mo3core import Setup
from mo3core.geometry import Space, first_hit
from mo3core.kernels import Ints, Triple

_DIRECTIONS = 55
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # Any number of such turns spreads evenly.
_NEIGHBOURS = 8  # beside which a spot is sought


def start_in_formation(setup: Setup, places: Places, members: Ints) -> None:
    members = members[~setup.static[members]]
    leaders, space = places.trails.leader[places.group[members]], setup.area.space()
    for values in (setup.speed, setup.heading):
        values[members] = values[leaders]
    can_pitch = setup.limits.max_pitch_rate[members] > 0
    setup.elevation[members[can_pitch]] = setup.elevation[leaders[can_pitch]]
    is_drawn = setup.drawn["position"][members]
    taken: dict[int, list[Triple]] = defaultdict(list)
    blocked = []
    for node, leader in zip(members[is_drawn], leaders[is_drawn], strict=True):
        (ahead, left, up), (x, y, z) = places.offset[node], setup.position[leader]
        east, north = math.cos(setup.heading[leader]), math.sin(setup.heading[leader])
        point = x + ahead * east - left * north, y + ahead * north + left * east, z + up
        is_free = has_room(space, places.obstacles, point, places.clearance)
        if is_free and sees(places, (x, y, z), point):
            setup.position[node] = point
            taken[leader].append(point)
        else:
            blocked.append((node, leader))
    for node, leader in blocked:
        others = [tuple(setup.position[leader]), *taken[leader]]
        point = _spot_beside(space, places, others, setup.heading[leader] + math.pi)
        setup.position[node] = point
        taken[leader].append(point)
    if space.wraps:
        low, high = setup.area.low[: space.dimensions], setup.area.high[: space.dimensions]
        inside = low + (setup.position[members, : space.dimensions] - low) % (high - low)
        setup.position[members, : space.dimensions] = inside


def _spot_beside(space: Space, places: Places, others: list[Triple], backwards: float) -> Triple:
    """One gap from one of the others, or less in a tight spot. At worst, where the first is."""
    points = np.array(others)
    for gap in places.gap * 0.5 ** np.arange(4):
        for other in [others[0], *others[:0:-1]][:_NEIGHBOURS]:
            for angle in backwards + _GOLDEN_ANGLE * np.arange(_DIRECTIONS):
                way = gap * math.cos(angle), gap * math.sin(angle), 0.0
                point = moved(other, way, 1.0)
                if (
                    np.linalg.norm(points - point, axis=1).min() > 0.999 * gap
                    and has_room(space, places.obstacles, point, places.clearance / 2)
                    and first_hit(places.obstacles, other, way, 0.0)[0] == 1
                ):
                    return point
    return others[0]
