"""Axes in metres, with the area, its streets, obstacles and regions."""

import itertools
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import FigureBase
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from mo3_plot._style import INK, OBSTACLE, STREET
from mo3core import Trace
from mo3core.geometry import Obstacle
from mo3core.kernels import Floats


def extent(trace: Trace, points: Floats) -> tuple[Floats, Floats]:
    """The corners to show: the area, but no more of it than a few times what the nodes use."""
    low, high = trace.area.low, trace.area.high
    if np.isnan(points).all():
        return low, high
    used_low, used_high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    used = (used_high - used_low).max()
    if 0 < used < (high - low).max() / 5:
        middle = (used_low + used_high) / 2
        return middle - 0.6 * used, middle + 0.6 * used
    return np.minimum(low, used_low), np.maximum(high, used_high)


def dimensions_of(trace: Trace) -> int:
    """Where all nodes move level, they are best seen from above."""
    moving = [each for each in trace.node_sets if not each.static]
    return 2 if moving and all(each.altitude for each in moving) else trace.area.dimensions


def scene_axes(figure: FigureBase, trace: Trace, low: Floats, high: Floats, dimensions: int) -> Any:
    axes: Any
    streets = np.zeros((0, 2, 2)) if trace.streets is None else trace.streets
    pavement: Any = {"color": STREET, "lw": 3 if len(streets) < 3000 else 1, "capstyle": "round"}
    regions = [ring for x in trace.node_sets if x.region for ring in x.region.outlines()]
    edges = [np.vstack([ring, ring[:1]]) for ring in regions]
    cells = trace.area.cells
    grid = [np.vstack([ring, ring[:1]]) for ring in cells.hexagons()] if cells else []
    faint: Any = {"color": "#999999", "lw": 0.6}
    dashes: Any = {"color": INK, "lw": 0.6, "ls": "--"}
    if dimensions == 2:
        axes = figure.add_subplot(aspect="equal")
        shapes = [_shape(obstacle.outlines()) for obstacle in trace.obstacles]
        look: Any = {
            "facecolor": OBSTACLE,
            "edgecolor": "#777777",
            "lw": 0.6 if len(shapes) < 500 else 0,
        }
        axes.add_collection(PathCollection(shapes, transform=axes.transData, **look))
        axes.add_collection(LineCollection(list(streets), zorder=0.5, **pavement))
        axes.add_collection(LineCollection(edges, zorder=1.5, **dashes))
        corner, size = trace.area.low[:2], (trace.area.high - trace.area.low)[:2]
        style = "-" if trace.area.boundary == "reflect" else ":"
        if cells:
            axes.add_collection(LineCollection(grid, zorder=0.5, **faint))
        else:
            axes.add_patch(Rectangle(tuple(corner), *size, fill=False, ec=INK, lw=0.6, ls=style))
        margin = 0.015 * (high - low).max()
        low, high = low - margin, high + margin
    else:
        axes = figure.add_subplot(projection="3d", computed_zorder=False)
        for lines, style in ((streets, pavement), (edges, dashes), (grid, faint)):
            if len(lines):
                on_floor = [np.insert(line, 2, low[2], axis=1) for line in lines]
                axes.add_collection3d(Line3DCollection(on_floor, zorder=0.5, **style))
        faces = [face for each in trace.obstacles for face in _faces(each, low[2], high[2])]
        if faces:
            axes.add_collection3d(Poly3DCollection(faces, facecolor="#888888", alpha=0.16, lw=0))
        axes.set(zlim=(low[2], high[2]), zlabel="z (m)")
        axes.set_box_aspect(high - low, zoom=0.88)
        axes.locator_params(nbins=5)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    return axes


def _shape(rings: list[Floats]) -> Path:
    return Path.make_compound_path(*(Path(np.vstack([x, x[:1]]), closed=True) for x in rings))


def _faces(obstacle: Obstacle, floor: float, ceiling: float) -> list[Any]:
    rings, (bottom, top) = obstacle.outlines(), obstacle.levels
    if obstacle.shape == "ellipsoid":
        middle, ring = np.array(obstacle.center), rings[0][::4]
        angles = np.linspace(-np.pi / 2, np.pi / 2, 9)
        bands = [
            (
                middle[:2] + (ring - middle[:2]) * np.cos(x),
                middle[2] + (top - middle[2]) * np.sin(x),
            )
            for x in angles
        ]
        return [face for pair in itertools.pairwise(bands) for face in _band(*pair)]
    bottom, top = np.clip([bottom, top], floor, ceiling)
    # Each hole is joined to the outline by a slit of no width, so the roof is one face.
    roof = [(*corner, top) for ring in rings for corner in (*ring, ring[0], rings[0][0])]
    return [roof, *(face for ring in rings for face in _band((ring, bottom), (ring, top)))]


def _band(lower: tuple[Floats, float], upper: tuple[Floats, float]) -> list[Any]:
    low, high = ([(*corner, level) for corner in ring] for ring, level in (lower, upper))
    return [[low[n - 1], low[n], high[n], high[n - 1]] for n in range(len(low))]
