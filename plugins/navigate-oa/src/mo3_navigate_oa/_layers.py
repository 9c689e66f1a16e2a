"""The space that keeps a clearance from all obstacles, cut into level layers, as polygons."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Floats

_MOST_LAYERS, _MOST_ON_LARGE_MAPS, _LARGE = 12, 4, 1000
_SMOOTH = 0.02  # of the clearance: what an outline may lose when it is simplified
_FEW_CORNERS = 24


def heights_of_layers(
    area: Area, obstacles: Sequence[Obstacle], clearance: float, levels: Sequence[float]
) -> Floats:
    """(layers, 2): the lowest and the highest z of each. The obstacles are the same all through.

    If that takes too many, layers are joined, but first not those of the nodes at these `levels`.
    """
    if area.z is None:
        return np.array([[-math.inf, math.inf]])
    floor, ceiling = (-math.inf, math.inf) if area.boundary == "open" else area.z
    cuts = np.unique(_levels(obstacles) + np.array([-clearance, clearance]))
    cuts = cuts[(cuts > floor + clearance) & (cuts < ceiling - clearance)]
    most = _MOST_LAYERS if len(obstacles) < _LARGE else _MOST_ON_LARGE_MAPS
    if len(cuts) >= most:
        above = np.searchsorted(cuts, levels).tolist()
        wanted = [x for n in above for x in (n, n - 1) if 0 <= x < len(cuts)]
        wanted = [*wanted[: most - 2], len(cuts) - 1]
        spread = np.linspace(0, len(cuts) - 1, most - len(set(wanted)), endpoint=False)[1:]
        cuts = cuts[np.union1d(wanted, spread.astype(np.int64))]
    edges = np.array([floor, *cuts, ceiling])
    return np.column_stack([edges[:-1], edges[1:]])


def free_polygons(
    area: Area, obstacles: Sequence[Obstacle], clearance: float, heights: Floats
) -> tuple[list[Any], Floats]:
    """For each layer, an array of polygons; and the west, south, east and north of them all."""
    shapes = shapely.buffer(_outlines(obstacles), clearance, join_style="mitre", mitre_limit=1.5)
    is_detailed = shapely.get_num_coordinates(shapes) > _FEW_CORNERS
    shapes[is_detailed] = shapely.simplify(shapes[is_detailed], _SMOOTH * clearance)
    bottom, top = _levels(obstacles).T
    bounds, outward = np.array([*area.low[:2], *area.high[:2]]), np.array([-1, -1, 1, 1])
    size = bounds[2:] - bounds[:2]
    if area.boundary == "reflect":
        bounds -= outward * min(clearance, size.min() / 4)
    elif area.boundary == "open":
        bounds = shapely.total_bounds([shapely.box(*bounds), *shapes]) + outward * 4 * clearance
    else:  # A way may cross the edge, into one of the area's eight images.
        shifts = (np.indices((3, 3)).reshape(2, -1).T - 1) * size
        shapes = np.concatenate([shapely.transform(shapes, shift.__add__) for shift in shifts])
        bottom, top, bounds = (
            np.tile(bottom, 9),
            np.tile(top, 9),
            bounds + outward * np.tile(size, 2),
        )
    within = [(bottom - clearance < high) & (top + clearance > low) for low, high in heights]
    return [_without(shapely.box(*bounds), shapes[x]) for x in within], bounds


def _levels(obstacles: Sequence[Obstacle]) -> Floats:
    return np.array([each.levels for each in obstacles]).reshape(-1, 2)


def _outlines(obstacles: Sequence[Obstacle]) -> Any:
    shapes = np.empty(len(obstacles), object)
    for number, each in enumerate(obstacles):
        if each.points is not None:
            shapes[number] = shapely.Polygon(each.points, each.holes)
            continue
        ring = each.outlines()[0]
        if each.semi_axes:  # Its corners lie on the curve, and its sides should.
            middle = ring.mean(axis=0)
            ring = middle + (ring - middle) / math.cos(math.pi / len(ring))
        shapes[number] = shapely.Polygon(ring)
    return shapely.make_valid(shapes)


def _without(box: Any, shapes: Any) -> Any:
    """The polygons that these shapes leave of a box. Joining only those that touch is quicker."""
    shapes = shapes[shapely.intersects(box, shapes)]
    if not len(shapes):
        return np.array([box])
    pairs = shapely.STRtree(shapes).query(shapes, "intersects")
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(shapes), len(shapes)))
    label = connected_components(links, directed=False)[1]
    order = np.argsort(label, kind="stable")
    clusters = np.split(shapes[order], np.flatnonzero(np.diff(label[order])) + 1)
    joined = [x[0] if len(x) == 1 else shapely.union_all(x) for x in clusters]
    parts = shapely.get_parts(box.difference(shapely.multipolygons(shapely.get_parts(joined))))
    return parts[shapely.area(parts) > 0]


def rings_of(polygons: Any, tolerance: float) -> tuple[Floats, Any, Any]:
    """Their corners, with the polygon on the left; the next of each; and the polygon of each."""
    # Normalised, an outline runs clockwise and a hole anticlockwise.
    oriented = shapely.reverse(shapely.normalize(polygons))
    rings, polygon = shapely.get_rings(oriented, return_index=True)
    # Rounding leaves edges too short to have a direction, and corners in straight walls.
    rings = shapely.simplify(rings, tolerance, preserve_topology=False)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    lengths = np.hypot(*np.diff(points, axis=0, append=np.nan).T)
    is_kept = (np.diff(ring, append=-1) == 0) & (lengths > tolerance)
    is_kept &= np.bincount(ring, is_kept)[ring] > 2
    points, ring = points[is_kept], ring[is_kept]
    after, firsts = np.arange(1, len(ring) + 1), np.flatnonzero(np.diff(ring, prepend=-1))
    after[np.flatnonzero(np.diff(ring, append=-1))] = firsts
    return points, after, polygon[ring]
