"""Obstacles as convex parts, and a grid that lists the parts near each cell."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints, count_up
from mo3core.geometry._area import Area
from mo3core.geometry._obstacle import Obstacle
from mo3core.kernels import Struct, clamp, inlined

_CELLS_PER_PART = 64
_LISTINGS_PER_PART = 100
_PAIRS_AT_ONCE = 50_000  # of a point and a part
_FEW_SIDES = 32
_MOST_IMAGES = 50  # to each side
_SEAM = 1e-9  # m

# The kinds of part. A piece is one of several that make a polygon.
BOX, ELLIPSE, ELLIPSOID, POLYGON, PIECE = range(5)
_KINDS = {"rectangle": BOX, "box": BOX, "ellipse": ELLIPSE, "ellipsoid": ELLIPSOID}


class ObstacleIndex(Struct):
    """A spatial index of obstacles, for kernels. `parts_near` searches it.

    An obstacle has one or more convex parts. In a wrapping area, its images are parts too. Fields
    not named here are private.

    Args:
        obstacles: Every Obstacle.
        area: The Area.
        reach: The search radius, in m.

    Attributes:
        owner: For each part, the index of its obstacle.
        levels: For each part, the z of its underside and its top, in m.
    """

    owner: Ints
    kind: Ints
    center: Floats  # x, y and z; z counts for ellipsoids only
    half_size: Floats  # along the part's own axes; for a polygon, of the box about it
    turn: Floats  # the cosine and sine of its rotation
    levels: Floats  # its underside and top
    corner_span: Ints  # the first of a polygon's `corners`, and the end of them
    corners: Floats  # x and y from the centre, and the outward normal of the side that begins there
    west: float
    south: float
    cells_per_metre: float
    columns: int
    rows: int
    starts: Array
    listed: Ints

    def __init__(self, obstacles: Sequence[Obstacle], area: Area, reach: float) -> None:
        parts, corners = _parts(obstacles, area)
        if area.boundary == "wrap" and not area.cells:
            parts = _with_images(parts, reach, area)
        reaches = _upright(parts) + reach
        owner, middle = parts["owner"], parts["center"][:, :2]
        low, high = middle - reaches, middle + reaches
        corner, scale, columns, rows = _grid(low, high, area)
        first, spread = _cells(low, high, corner, scale, (columns, rows))
        part = np.repeat(np.arange(len(owner)), spread.prod(axis=1))
        north, east = np.divmod(count_up(spread.prod(axis=1)), spread[part, 0])
        cell = (first[part, 1] + north) * columns + first[part, 0] + east
        order = np.argsort(cell, kind="stable")
        super().__init__(
            **{name: np.ascontiguousarray(values) for name, values in parts.items()},
            corners=corners,
            west=corner[0],
            south=corner[1],
            cells_per_metre=float(scale),
            columns=columns,
            rows=rows,
            starts=np.searchsorted(cell[order], np.arange(columns * rows + 1)).astype(np.uint32),
            listed=part[order],
        )

    def containing(self, points: Floats) -> Ints:
        """For each point, an obstacle that it is strictly inside, or -1. Compiles nothing.

        Args:
            points: (count, 2) or (count, 3), in m.
        """
        result = np.full(len(points), -1)
        if not (len(points) and len(self.owner)):
            return result
        place = np.floor((points[:, :2] - (self.west, self.south)) * self.cells_per_metre)
        place = np.clip(np.nan_to_num(place), 0, (self.columns - 1, self.rows - 1))
        cell = (place[:, 1] * self.columns + place[:, 0]).astype(np.int64)
        counts = self.starts[cell + 1].astype(np.int64) - self.starts[cell]
        batch = np.cumsum(counts) // _PAIRS_AT_ONCE
        for own in np.split(np.arange(len(points)), np.flatnonzero(np.diff(batch)) + 1):
            point = np.repeat(own, counts[own])
            part = self.listed[
                np.repeat(self.starts[cell[own]], counts[own]) + count_up(counts[own])
            ]
            if len(part):
                inside = self._holds(part, points[point])
                result[point[inside]] = self.owner[part[inside]]
        return result

    def _sides_to_test(self, part: Ints, local: Floats) -> tuple[Ints, Ints]:
        """For each point, the first side and their number: of many, only the one that faces it."""
        first, sides = self.corner_span[part, 0], np.diff(self.corner_span[part])[:, 0]
        for each in np.unique(part[sides > _FEW_SIDES]):
            corners = self.corners[slice(*self.corner_span[each]), :2]
            middle, own = corners.mean(axis=0), part == each
            of_corners, of_points = (
                np.arctan2(*(x - middle).T[::-1]) for x in (corners, local[own, :2])
            )
            order = np.argsort(of_corners)
            first[own] += order[np.searchsorted(of_corners[order], of_points, side="right") - 1]
            sides[own] = 1
        return first, sides

    def _holds(self, part: Ints, points: Floats) -> Flags:
        kind, (cosine, sine) = self.kind[part], self.turn[part].T
        height = points[:, 2] if points.shape[1] > 2 else np.zeros(len(points))
        east, north = (points[:, :2] - self.center[part, :2]).T
        up = (height - self.center[part, 2]) * (kind == ELLIPSOID)
        local = np.column_stack([east * cosine + north * sine, north * cosine - east * sine, up])
        scaled = np.abs(local) / self.half_size[part]
        is_round = (kind == ELLIPSE) | (kind == ELLIPSOID)
        inside = np.where(is_round, np.linalg.norm(scaled, axis=1), scaled.max(axis=1)) < 1
        # The seams between a polygon's pieces are inside it, so a piece includes its edge.
        first, sides = self._sides_to_test(part, local)
        pair = np.repeat(np.arange(len(part)), sides)
        corner = self.corners[first[pair] + count_up(sides)]
        beyond = ((local[pair, :2] - corner[:, :2]) * corner[:, 2:]).sum(axis=1)
        inside[kind >= POLYGON] = True
        inside[pair[beyond >= _SEAM * (kind[pair] == PIECE)]] = False
        inside &= (kind < POLYGON) | (np.abs(local) <= self.half_size[part] + _SEAM).all(axis=1)
        return np.asarray(
            inside & (self.levels[part, 0] < height) & (height < self.levels[part, 1])
        )


def _grid(low: Floats, high: Floats, area: Area) -> tuple[Floats, float, int, int]:
    """The corner, the cells per metre, the columns and the rows of a grid for these boxes."""
    if not len(low):
        return np.zeros(2), 1.0, 1, 1
    # What lies far from the area and from most others goes into the rim, and stretches no cell.
    start, end = area.low[:2], area.high[:2]
    if area.boundary == "open":
        lower, upper = np.quantile((low + high) / 2, [0.25, 0.75], axis=0)
        start = np.minimum(start, lower - 3 * (upper - lower))
        end = np.maximum(end, upper + 3 * (upper - lower))
    low, high = np.clip(low, start, end), np.clip(high, start, end)
    corner = low.min(axis=0)
    extent, cells = np.maximum(high.max(axis=0) - corner, 1e-6), _CELLS_PER_PART * max(len(low), 16)
    # Cells much smaller than a part's reach would list it over and over.
    typical = math.sqrt(np.prod(high - low, axis=1).mean())
    scale = 1 / max(math.sqrt(extent.prod() / cells), extent.max() / cells, typical / 6)
    # So would a long, thin part.
    while ((high - low) * scale + 1).prod(axis=1).mean() > _LISTINGS_PER_PART:
        scale /= 1.5
    columns, rows = (extent * scale).astype(np.int64) + 4
    return corner - 1.5 / scale, scale, columns, rows


def _cells(
    low: Floats, high: Floats, corner: Floats, scale: float, shape: tuple[int, int]
) -> tuple[Ints, Ints]:
    """Each box's first column and row, and how many it covers."""
    first, last = (
        np.clip((x - corner) * scale, 0, np.subtract(shape, 1)).astype(np.int64)
        for x in (low, high)
    )
    return first, last - first + 1


def _parts(obstacles: Sequence[Obstacle], area: Area) -> tuple[dict[str, Array], Floats]:
    """The index's arrays over parts, and its corners."""
    rows: list[tuple[float, ...]] = []
    corners: list[tuple[float, ...]] = []
    for owner, each in enumerate(obstacles):
        levels = _levels(each, area)
        if each.center is not None:
            kind, angle = _KINDS[each.shape], each.angle or 0
            kind = ELLIPSE if kind == ELLIPSOID and area.dimensions == 2 else kind
            box = (*each.center, 0)[:3] + (*each.half_size, 1)[:3]
            rows.append((owner, kind, *box, math.cos(angle), math.sin(angle), *levels, 0, 0))
            continue
        kind = POLYGON if len(each._pieces) == 1 else PIECE
        for ring in each._pieces:
            (west, east), (south, north) = ((min(x), max(x)) for x in zip(*ring, strict=True))
            x, y = (west + east) / 2, (south + north) / 2
            box = (x, y, 0, max(east - x, _SEAM), max(north - y, _SEAM), 1)
            rows.append((owner, kind, *box, 1, 0, *levels, len(corners), len(corners) + len(ring)))
            for a, b in itertools.pairwise(ring + ring[:1]):
                length = math.dist(a, b)
                corners.append((a[0] - x, a[1] - y, (b[1] - a[1]) / length, (a[0] - b[0]) / length))
    table = np.array(rows, np.float64).reshape(-1, 14)
    parts: dict[str, Array] = {
        "owner": table[:, 0].astype(np.int64),
        "kind": table[:, 1].astype(np.int64),
        "center": table[:, 2:5],
        "half_size": table[:, 5:8],
        "turn": table[:, 8:10],
        "levels": table[:, 10:12],
        "corner_span": table[:, 12:].astype(np.int64),
    }
    return parts, np.array(corners, np.float64).reshape(-1, 4)


def _levels(obstacle: Obstacle, area: Area) -> tuple[float, float]:
    """What stands on the floor or touches the ceiling leaves no way through there."""
    if area.z is None:
        return -math.inf, math.inf
    (bottom, top), (floor, ceiling) = obstacle.levels, area.z
    if (
        area.boundary == "open"
        or obstacle.shape == "ellipsoid"
        or top <= floor
        or bottom >= ceiling
    ):
        return bottom, top
    if area.boundary == "reflect" or (bottom <= floor and top >= ceiling):
        return bottom if bottom > floor else -math.inf, top if top < ceiling else math.inf
    return bottom if bottom > floor else floor - _SEAM, top if top < ceiling else ceiling + _SEAM


def _upright(parts: dict[str, Array]) -> Floats:
    """Half the sides of the box along x and y about each part."""
    turn, half_size = np.abs(parts["turn"]), parts["half_size"]
    return np.asarray(half_size[:, :1] * turn + half_size[:, 1:2] * turn[:, ::-1])


def _with_images(parts: dict[str, Array], reach: float, area: Area) -> dict[str, Array]:
    """Every image that comes within `reach` of the area, or within its size if that is less."""
    for axis in range(area.dimensions):
        size, ends = area.high[axis] - area.low[axis], parts["levels"]
        if axis < 2:
            ends = parts["center"][:, axis, None] + np.outer(_upright(parts)[:, axis], [-1, 1])
        shifts = (area.low[axis] - ends[:, 1], area.high[axis] - ends[:, 0])
        first, last = np.clip(np.array(shifts) / size, -_MOST_IMAGES, _MOST_IMAGES)
        is_endless, beyond = ~np.isfinite(ends).all(axis=1), min(reach / size, 1)
        first = np.where(is_endless, 0, np.ceil(first - beyond))
        counts = np.where(is_endless, 1, np.floor(last + beyond) - first + 1).astype(np.int64)
        shift = (np.repeat(first, counts) + count_up(counts)) * size
        parts = {name: np.repeat(values, counts, axis=0) for name, values in parts.items()}
        parts["center"][:, axis] += shift
        if axis == 2:
            parts["levels"] += shift[:, None]
    return parts


@inlined
def parts_near(index: ObstacleIndex, x: float, y: float) -> Ints:
    """Every part within the index's reach of a point, once each, and some that are further.

    Args:
        index: The ObstacleIndex.
        x: The point's x, in m.
        y: Its y, in m.
    """
    east = (x - index.west) * index.cells_per_metre
    north = (y - index.south) * index.cells_per_metre
    # The cells of the rim stand for all beyond them.
    column, row = int(clamp(east, 0, index.columns - 1)), int(clamp(north, 0, index.rows - 1))
    cell = np.uint64(row * index.columns + column)
    return index.listed[index.starts[cell] : index.starts[cell + np.uint64(1)]]
