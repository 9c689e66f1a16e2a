"""The free space that obstacles close off from its largest part."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from mo3_maps._enclosures.apart import NARROWEST
from mo3core.geometry import Area, Obstacle

_WORTH_A_NOTE = 0.01  # of the free space


def closed_off(area: Area, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    if area.z is not None:
        obstacles = [x for x in obstacles if _is_full_height(x, area.z)]
    if not obstacles:
        return []
    (west, south), (east, north) = area.low[:2], area.high[:2]
    slit = min(NARROWEST, min(east - west, north - south) / 200)
    inside = shapely.box(west, south, east, north)
    shapes = shapely.buffer(polygons(obstacles), slit / 2, join_style="mitre", mitre_limit=2)
    whole = inside
    if area.boundary == "open":
        whole = shapely.box(*shapely.total_bounds([inside, *shapes]) + np.array([-1, -1, 1, 1]))
    parts = shapely.get_parts(whole.difference(shapely.union_all(_not_alone(shapes, whole))))
    sizes = shapely.area(shapely.intersection(parts, inside))
    parts, sizes = parts[sizes > 0], sizes[sizes > 0]
    if len(parts) < 2:
        return []
    is_main = np.arange(len(parts)) == sizes.argmax()
    if area.boundary == "wrap":  # What touches the edge may go on at the far side.
        at_edge = shapely.intersects(parts, inside.exterior)
        is_main = at_edge if sizes[at_edge].sum() >= sizes.max() else is_main
    if (share := sizes[~is_main].sum() / sizes.sum()) > _WORTH_A_NOTE:
        logging.getLogger("mo3").info(
            f"note: obstacles close off {share:.0%} of the free space. No random start lies there."
        )
    grown = shapely.buffer(parts[~is_main], slit / 2, join_style="mitre")
    # Rounding may leave a sliver beside a pocket.
    return [_obstacle(each) for each in shapely.get_parts(grown) if each.area > (slit / 10) ** 2]


def _is_full_height(obstacle: Obstacle, z: tuple[float, float]) -> bool:
    bottom, top = obstacle.levels
    return obstacle.shape != "ellipsoid" and bottom <= z[0] and top >= z[1]


def polygons(obstacles: Sequence[Obstacle]) -> Any:
    outlines = [[x.points] if x.points and not x.holes else x.outlines() for x in obstacles]
    rings = [ring for each in outlines for ring in each]
    corners = np.array([corner for ring in rings for corner in ring], np.float64)
    edges = shapely.linearrings(corners, indices=_owners(rings))
    shapes = shapely.polygons(edges, indices=_owners(outlines))
    is_odd = ~shapely.is_valid(shapes)
    shapes[is_odd] = shapely.make_valid(shapes[is_odd])  # by the even-odd rule, as the core does
    return shapes


def _owners(lists: Sequence[Any]) -> Any:
    return np.repeat(np.arange(len(lists)), [len(each) for each in lists])


def _not_alone(shapes: Any, whole: Any) -> Any:
    """One that has no hole and touches nothing closes nothing off, and would only cost time."""
    shapes = shapely.get_parts(shapes)
    touches = np.bincount(shapely.STRtree(shapes).query(shapes)[0], minlength=len(shapes)) > 1
    has_holes = shapely.get_num_interior_rings(shapes) > 0
    return shapes[touches | has_holes | ~shapely.contains_properly(whole, shapes)]


def _obstacle(polygon: Any) -> Obstacle:
    outline, *holes = (tuple(ring.coords[:-1]) for ring in shapely.get_rings(polygon))
    return Obstacle(shape="polygon", points=outline, holes=tuple(holes) or None)
