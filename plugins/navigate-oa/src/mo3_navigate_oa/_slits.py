"""The way out for a node that has strayed into a slit, and sees no roadmap from there."""

import math

from mo3_navigate_oa._planning import (
    DEEPEST,
    DEEPEST_GOAL,
    NO_START,
    Planner,
    between,
    distance_between,
    foothold,
    free_share,
    point_in,
)
from mo3core.kernels import Floats, Triple, cos_sin, helper

_RAYS = 64


@helper
def way_out(planner: Planner, start: Triple, goal: Triple, way: Floats) -> tuple[int, float]:
    """As `plan`, but the way's only point is the nearest from which the roadmap is in sight."""
    heights, layer = planner.roadmap.heights, 0
    while layer + 1 < len(heights) and start[2] > heights[layer, 1]:
        layer += 1
    least, reach = math.inf, DEEPEST * planner.clearance
    for ray in range(_RAYS):
        east, north = cos_sin(ray * math.tau / _RAYS)
        end = start[0] + reach * east, start[1] + reach * north, start[2]
        free = DEEPEST * free_share(planner, start, end, 0.0)
        for strides in range(1, int(min(free, least) + 0.75)):  # of one clearance each
            point = between(start, end, strides / DEEPEST)
            if not math.isnan(foothold(planner, layer, point, DEEPEST_GOAL)[0]):
                way[0, 0], way[0, 1], way[0, 2] = point
                least = strides
                break
    return (NO_START, 0.0) if least == math.inf else (1, distance_between(point_in(way, 0), goal))
