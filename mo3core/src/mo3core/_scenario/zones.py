"""The keys that say where a node set lives: `region`, `altitude` and `hotspots`."""

import math
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from mo3core._basics.errors import InputError
from mo3core._basics.parameters import from_table, parameter
from mo3core._contract.node_sets import Hotspot, Span
from mo3core.geometry import Area, Obstacle, into_cells
from mo3core.geometry._obstacle import as_ring, extent_of

_CORNERS = 24  # of the polygon about a site


@attrs.frozen(kw_only=True)
class _Cell:
    shape: Literal["disc", "hexagon"]
    center: tuple[float, float] = parameter(doc="Its middle, as [x, y].", unit="m")
    radius: float = parameter(doc="From the middle to a corner.", unit="m", at_least=1e-6)
    angle: float = parameter(0.0, unit="rad")


@attrs.frozen(kw_only=True)
class _AllCells:
    shape: Literal["cells"]
    min_distance: float = parameter(0.0, "From each site, on the ground.", unit="m", at_least=0)


def _shape_of(table: object) -> str:
    keys = table.items() if isinstance(table, Mapping) else ()
    return next((str(x).lower().strip() for key, x in keys if str(key).lower() == "shape"), "")


def region_in(area: Area, table: object, is_static: bool) -> Obstacle | None:
    """A node set's. Cells that reflect are the region of each moving set that has no other."""
    if table is None and area.cells and area.boundary == "reflect" and not is_static:
        table = {"shape": "cells"}
    if _shape_of(table) != "cells":
        return None if table is None else read_region(table)
    least = from_table(_AllCells, table).min_distance
    if not area.cells:
        raise InputError("the area has no cells. Give it some, or take another shape.", key="shape")
    if least > (most := 0.45 * area.cells.distance):
        message = f"this leaves no way between the sites. Give {most:g} m or less."
        raise InputError(message, key="min_distance")
    angles = np.arange(_CORNERS) * math.tau / _CORNERS
    ring = least / math.cos(math.pi / _CORNERS) * np.column_stack([np.cos(angles), np.sin(angles)])
    holes = tuple(as_ring(site + ring) for site in area.cells.positions()) if least else None
    return Obstacle(shape="polygon", points=as_ring(area.cells._outline()), holes=holes)


def wraps_with_cells(region: Obstacle, area: Area) -> bool:
    """Whether the region's outline is that of cells that wrap, and so no edge."""
    if not (cells := area._wrapping_cells):
        return False
    ring, outline = region.outlines()[0], cells._outline()
    return ring.shape == outline.shape and np.allclose(ring, outline, 0, 1e-6)


def _lies_within_cells(region: Obstacle, area: Area) -> bool:
    ring = region.outlines()[0] * (1 - 1e-9)
    x, y = np.linspace(ring, np.roll(ring, 1, axis=0)).reshape(-1, 2).T
    return np.array_equal(into_cells(area.space(), x, y), (x, y))


def read_region(table: object) -> Obstacle:
    """The outline that a table gives, as for a node set's `region`.

    Args:
        table: An obstacle's keys, or those of a "disc" or a "hexagon".
    """
    keys = table.items() if isinstance(table, Mapping) else ()
    if _shape_of(table) in ("disc", "hexagon") or any(str(k).lower() == "radius" for k, _ in keys):
        cell = from_table(_Cell, table)
        (x, y), radius = cell.center, cell.radius
        if cell.shape == "disc":
            return Obstacle(shape="ellipse", center=(x, y), semi_axes=(radius, radius))
        angles = [cell.angle + corner * math.pi / 3 for corner in range(6)]
        corners = tuple((x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles)
        return Obstacle(shape="polygon", points=corners)
    region = table if isinstance(table, Obstacle) else from_table(Obstacle, table)
    if region.levels != (-math.inf, math.inf):
        raise InputError("a region is an outline from above. Give heights with `altitude`.")
    return region


# What each of these takes, for the schema.
FORMS = {read_region: Obstacle | _Cell, region_in: Obstacle | _Cell | _AllCells}


def check_zone(
    region: Obstacle | None, altitude: Span | None, hotspots: tuple[Hotspot, ...], area: Area
) -> None:
    if region is not None:
        low, high = extent_of([region])
        if area._wrapping_cells:
            if not (wraps_with_cells(region, area) or _lies_within_cells(region, area)):
                message = 'it crosses the edge of the cells. Move it, or give shape = "cells".'
                raise InputError(message, key="region")
        elif area.boundary == "wrap":
            raise InputError('a region cannot wrap. Set boundary = "reflect".', key="region")
        if (low >= area.high[:2]).any() or (high <= area.low[:2]).any():
            raise InputError("it lies outside the area. Move it, or widen [area].", key="region")
    if altitude is not None:
        if area.z is None:
            message = "the area is flat. Remove this key, or give the area a z."
            raise InputError(message, key="altitude")
        if not area.z[0] <= altitude[0] <= altitude[1] <= area.z[1]:
            message = f"give one height, or [lowest, highest], within the area's z, {list(area.z)}."
            raise InputError(message, key="altitude")
    for index, each in enumerate(hotspots):
        if (each.center < area.low[:2]).any() or (each.center > area.high[:2]).any():
            message = "it lies outside the area. Move it, or widen [area]."
            raise InputError(message, key=f"hotspots[{index}].center")
