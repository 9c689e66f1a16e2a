"""Axes in metres, with the area and its obstacles."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from mo3_plot._style import INK, OBSTACLE
from mo3core import Trace
from mo3core.kernels import Floats


def extent(trace: Trace, points: Floats) -> tuple[Floats, Floats]:
    """The corners to show: the area, but no more of it than a few times what the nodes use."""
    low, high = trace.area.low, trace.area.high
    if not points.size:
        return low, high
    used_low, used_high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    used = (used_high - used_low).max()
    if 0 < used < (high - low).max() / 5:
        middle = (used_low + used_high) / 2
        return middle - 0.6 * used, middle + 0.6 * used
    return np.minimum(low, used_low), np.maximum(high, used_high)


def scene_axes(figure: Figure, trace: Trace, low: Floats, high: Floats, dimensions: int) -> Any:
    rings = [ring for obstacle in trace.obstacles for ring in obstacle.outlines()]
    axes: Any
    if dimensions == 2:
        axes = figure.add_subplot(aspect="equal")
        axes.add_collection(PolyCollection(rings, facecolor=OBSTACLE, edgecolor="#777777", lw=0.6))
        corner, size = trace.area.low[:2], (trace.area.high - trace.area.low)[:2]
        style = "-" if trace.area.boundary == "reflect" else ":"
        axes.add_patch(Rectangle(tuple(corner), *size, fill=False, ec=INK, lw=0.6, ls=style))
        margin = 0.015 * (high - low).max()
        low, high = low - margin, high + margin
    else:
        axes = figure.add_subplot(projection="3d", computed_zorder=False)
        faces = [face for ring in rings for face in _walls(ring, low[2], high[2])]
        if faces:
            axes.add_collection3d(Poly3DCollection(faces, facecolor="#888888", alpha=0.25, lw=0))
        axes.set(zlim=(low[2], high[2]), zlabel="z (m)")
        axes.set_box_aspect(high - low, zoom=0.88)
        axes.locator_params(nbins=5)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    return axes


def _walls(ring: Floats, floor: float, ceiling: float) -> list[Any]:
    sides = zip(ring, np.roll(ring, -1, axis=0), strict=True)
    walls = [[(*a, floor), (*b, floor), (*b, ceiling), (*a, ceiling)] for a, b in sides]
    return [*walls, [(*corner, ceiling) for corner in ring]]
