"""The keys that say where a node set lives: `region`, `altitude` and `hotspots`."""

import math
from collections.abc import Mapping
from typing import Literal

import attrs

from mo3core._basics.errors import InputError
from mo3core._basics.parameters import from_table, parameter
from mo3core._contract.node_sets import Hotspot, Span
from mo3core.geometry import Area, Obstacle
from mo3core.geometry._obstacle import extent_of


@attrs.frozen(kw_only=True)
class _Cell:
    shape: Literal["disc", "hexagon"]
    center: tuple[float, float] = parameter(doc="Its middle, as [x, y].", unit="m")
    radius: float = parameter(doc="From the middle to a corner.", unit="m", at_least=1e-6)
    angle: float = parameter(0.0, unit="rad")


def read_region(table: object) -> Obstacle:
    """The outline that a table gives, as for a node set's `region`.

    Args:
        table: An obstacle's keys, or those of a "disc" or a "hexagon".
    """
    keys = table.items() if isinstance(table, Mapping) else ()
    shape = next((str(x).lower() for key, x in keys if str(key).lower() == "shape"), "")
    if shape.strip() in ("disc", "hexagon") or any(str(k).lower() == "radius" for k, _ in keys):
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


def check_zone(
    region: Obstacle | None, altitude: Span | None, hotspots: tuple[Hotspot, ...], area: Area
) -> None:
    if region is not None:
        low, high = extent_of([region])
        if area.boundary == "wrap":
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
