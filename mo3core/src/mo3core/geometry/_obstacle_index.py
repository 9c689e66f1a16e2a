"""Obstacles as convex parts, and a grid that lists the parts near each cell."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mo3core._arrays import Flags, Floats, Ints, count_up
from mo3core.geometry._area import Area
from mo3core.geometry._obstacle import Obstacle
from mo3core.kernels import Struct, inlined

_CELLS_PER_PART = 16


class ObstacleIndex(Struct):
    """Obstacles for kernels, found within `reach` metres of a point by `parts_near`.

    An obstacle has one or more convex parts: in a wrapping area, its images are parts too.
    `owner[part]` is the obstacle's place in the scenario. The other fields are private.
    """

    owner: Ints
    is_round: Flags
    center: Floats
    half_size: Floats
    west: float
    south: float
    cells_per_metre: float
    columns: int
    rows: int
    starts: Ints
    listed: Ints

    def __init__(self, obstacles: Sequence[Obstacle], area: Area, reach: float) -> None:
        center = np.array([each.center for each in obstacles], np.float64).reshape(-1, 2)
        half_size = np.array([each.half_size for each in obstacles], np.float64).reshape(-1, 2)
        owner = np.arange(len(obstacles))
        if area.boundary == "wrap":
            owner, center = _with_images(center, half_size + reach, area)
        half_size = half_size[owner]
        low, high = center - half_size - reach, center + half_size + reach
        corner = low.min(axis=0) if len(owner) else np.zeros(2)
        extent = high.max(axis=0) - corner if len(owner) else np.ones(2)
        cells = _CELLS_PER_PART * max(len(owner), 16)
        # Cells much smaller than a part's reach would list it over and over.
        typical = math.sqrt(np.prod(high - low, axis=1).mean()) if len(owner) else 1.0
        scale = 1 / max(math.sqrt(extent.prod() / cells), extent.max() / cells, typical / 6)
        columns, rows = (extent * scale).astype(np.int64) + 1

        first = ((low - corner) * scale).astype(np.int64)
        spread = ((high - corner) * scale).astype(np.int64) - first + 1
        part = np.repeat(np.arange(len(owner)), spread.prod(axis=1))
        north, east = np.divmod(count_up(spread.prod(axis=1)), spread[part, 0])
        cell = (first[part, 1] + north) * columns + first[part, 0] + east
        order = np.argsort(cell, kind="stable")
        super().__init__(
            owner=owner,
            is_round=np.array([each.shape == "ellipse" for each in obstacles], bool)[owner],
            center=np.ascontiguousarray(center),
            half_size=half_size,
            west=corner[0],
            south=corner[1],
            cells_per_metre=float(scale),
            columns=columns,
            rows=rows,
            starts=np.searchsorted(cell[order], np.arange(columns * rows + 1)),
            listed=part[order],
        )

    def containing(self, points: Floats) -> Ints:
        """For each point, an obstacle that it is strictly inside, or -1. Compiles nothing."""
        place = np.floor((points[:, :2] - (self.west, self.south)) * self.cells_per_metre)
        within = np.flatnonzero(((place >= 0) & (place < (self.columns, self.rows))).all(axis=1))
        cell = (place[within, 1] * self.columns + place[within, 0]).astype(np.int64)
        counts = self.starts[cell + 1] - self.starts[cell]
        point = np.repeat(within, counts)
        part = self.listed[np.repeat(self.starts[cell], counts) + count_up(counts)]
        scaled = np.abs(points[point, :2] - self.center[part]) / self.half_size[part]
        inside = np.where(self.is_round[part], np.hypot(*scaled.T), scaled.max(axis=1)) < 1
        result = np.full(len(points), -1)
        result[point[inside]] = self.owner[part[inside]]
        return result


def _with_images(center: Floats, extent: Floats, area: Area) -> tuple[Ints, Floats]:
    low, high = area.low[:2], area.high[:2]
    shifts = np.array(list(itertools.product((0, -1, 1), repeat=2))) * (high - low)
    images = center + shifts[:, None]
    shift, owner = np.nonzero(((images + extent >= low) & (images - extent <= high)).all(axis=2))
    return np.ascontiguousarray(owner), images[shift, owner]


@inlined
def parts_near(index: ObstacleIndex, x: float, y: float) -> Ints:
    """Every part within the index's reach of (x, y), once each, and some that are further."""
    east = (x - index.west) * index.cells_per_metre
    north = (y - index.south) * index.cells_per_metre
    first = last = 0
    if 0 <= east < index.columns and 0 <= north < index.rows:
        cell = int(north) * index.columns + int(east)
        first, last = index.starts[cell], index.starts[cell + 1]
    return index.listed[first:last]
