"""Obstacles as upright prisms that do not overlap."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import shapely

from mo3core import InputError, Trace
from mo3core.geometry import Obstacle
from mo3core.kernels import Floats

_SLICES = 24  # of an ellipsoid
_SLIVER = 1e-8  # m²


@attrs.frozen(eq=False)
class Solid:
    outline: Obstacle  # a polygon
    bottom: float
    top: float


def footprint(obstacle: Obstacle, shift: tuple[float, float]) -> Any:
    """A point is in it if an odd number of the obstacle's rings enclose it."""
    rings = [ring + shift for ring in obstacle.outlines() if len(ring) > 2]
    shapes = (
        shapely.MultiPolygon(_polygons(shapely.make_valid(shapely.Polygon(x)))) for x in rings
    )
    return functools.reduce(shapely.symmetric_difference, shapes)


def _polygons(shape: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [x for x in parts if x.geom_type == "Polygon" and x.area > _SLIVER]


def without_holes(shape: Any) -> Iterator[Floats]:
    """Closed rings that together cover the shape. It is cut through each hole."""
    waiting = _polygons(shape)
    while waiting:
        polygon = waiting.pop()
        holes = [x for x in map(shapely.Polygon, polygon.interiors) if x.area > _SLIVER]
        if not holes:
            yield np.array(polygon.exterior.coords)
            continue
        west, south, east, north = polygon.bounds
        cut = holes[len(holes) // 2].centroid.x
        for left, right in ((west, cut), (cut, east)):
            waiting += _polygons(polygon & shapely.box(left, south, right, north))


def solids_of(trace: Trace, shift: tuple[float, float], roof: float) -> list[Solid]:
    """Those of one height are joined, and a higher one is cut out of a lower one."""
    floor, by_levels = float(trace.area.low[2]), defaultdict(list)
    for each in trace.obstacles:
        for shape, bottom, top in _prisms(each, shift):
            bottom, top = max(bottom, floor), roof if top == math.inf else top
            if bottom < top:
                by_levels[bottom, top].append(shape)
    joined = [
        (polygon, *levels)
        for levels in sorted(by_levels, key=lambda levels: levels[0] - levels[1])
        for polygon in _polygons(shapely.union_all(by_levels[levels]))
    ]
    if not joined:
        raise InputError("all obstacles lie below the floor. Give them a height above it.")
    tree, solids = shapely.STRtree([each[0] for each in joined]), []
    for index, (polygon, bottom, top) in enumerate(joined):
        others = (joined[other] for other in tree.query(polygon) if other < index)
        if covering := [shape for shape, low, high in others if low <= bottom and top <= high]:
            polygon -= shapely.union_all(covering)
        solids += [Solid(_as_obstacle(x), bottom, top) for x in _polygons(polygon)]
    return solids


def _prisms(obstacle: Obstacle, shift: tuple[float, float]) -> Iterator[tuple[Any, float, float]]:
    bottom, top = obstacle.levels
    if obstacle.shape != "ellipsoid":
        yield footprint(obstacle, shift), bottom, top
        return
    ring = obstacle.outlines()[0] + shift
    middle, half = ring.mean(axis=0), (top - bottom) / 2
    for low, high in itertools.pairwise(np.linspace(-math.pi / 2, math.pi / 2, _SLICES + 1)):
        section = shapely.Polygon(middle + (ring - middle) * math.cos((low + high) / 2))
        yield section, bottom + half * (1 + math.sin(low)), bottom + half * (1 + math.sin(high))


def _as_obstacle(polygon: Any) -> Obstacle:
    polygon = polygon.simplify(1e-9)  # Joining leaves corners on straight walls.
    points, *holes = (tuple(x.coords[:-1]) for x in (polygon.exterior, *polygon.interiors))
    return Obstacle(shape="polygon", points=points, holes=tuple(holes))
