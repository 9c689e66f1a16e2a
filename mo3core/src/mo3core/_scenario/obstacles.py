"""A scenario's obstacles: its `[[obstacles]]` tables, and the walls about `area.walkable`."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3core._basics.errors import InputError, located, warn
from mo3core._basics.parameters import Description, convert, from_table, keys_of, known_keys
from mo3core._contract.registry import registry
from mo3core.files import unpacked_name
from mo3core.geometry import Area, Cells, Obstacle, ObstacleFile
from mo3core.geometry._obstacle import extent_of, outside_of
from mo3core.geometry._pieces import signed_area

Origin = tuple[float, float]
WALKABLE_KEYS = ("file", "types", "geographic")
_FRAME = 1.0  # m; the least thickness of the wall about a floor plan


def read_obstacles(
    tables: Sequence[Any], area: Area, origin: Origin | None, folder: Path
) -> tuple[tuple[Obstacle, ...], Origin | None]:
    obstacles = []
    _check_origin(origin)
    if tables and area._wrapping_cells:
        message = 'cells that wrap can have none. Remove them, or set boundary = "reflect".'
        raise InputError(message, key="obstacles")
    for index, table in enumerate(tables):
        with located(f"obstacles[{index}]"):
            if isinstance(table, Obstacle):
                obstacles.append(table)
            elif isinstance(table, Mapping) and "file" in map(str.lower, table):
                source = from_table(ObstacleFile, table, folder)
                source.origin, source.dimensions = origin, area.dimensions
                obstacles += (found := _read(source))
                _warn_if_misplaced(found, area, source.file)
                origin = source.origin
            else:
                obstacles.append(from_table(Obstacle, table))
    return tuple(obstacles), origin


def _check_origin(origin: Origin | None) -> None:
    if origin and not (abs(origin[0]) <= 180 and abs(origin[1]) < 90):
        raise InputError("give [longitude, latitude], in degrees.", key="origin")


def _read(source: ObstacleFile) -> list[Obstacle]:
    with located("file"):
        ending = Path(unpacked_name(source.file)).suffix
        reader = registry().find("obstacle file ending", ending).item
    return [
        attrs.evolve(each, height=source.height)
        if source.height and each.levels[1] == math.inf
        else each
        for each in reader(source)
    ]


def _warn_if_misplaced(found: Sequence[Obstacle], area: Area, file: Path) -> None:
    if not found:
        return
    low, high = extent_of(found)
    if (low > area.high[:2]).any() or (high < area.low[:2]).any():
        x, y = np.transpose([np.floor(low), np.ceil(high)]).astype(int).tolist()
        warn(f"{file}: its obstacles are all outside the area, in x = {x}, y = {y}.")
    elif len(found) == 1 and found[0].levels[1] == math.inf:
        # A floor plan spans the area, and what it leaves out are thin walls.
        size = sum(signed_area(tuple(map(tuple, ring))) for ring in found[0].outlines())
        spanned = np.minimum(high, area.high[:2]) - np.maximum(low, area.low[:2])
        is_solid = size > 0.7 * np.prod(high - low)
        if is_solid and spanned.prod() > 0.6 * (area.high - area.low)[:2].prod():
            warn(
                f"{file}: its one obstacle fills most of the area. If it is a floor plan, "
                f'write walkable = "{file.name}" under [area] instead.'
            )


def _named(table: object, name: str) -> Any:
    """The key of a table that is this name in some letter case, or None."""
    keys = table if isinstance(table, Mapping) else ()
    return next((key for key in keys if str(key).strip().lower() == name), None)


def read_walkable(
    table: Mapping[str, Any], folder: Path
) -> tuple[Mapping[str, Any], list[Obstacle], Origin | None]:
    """The scenario's table with a plain area, the shapes of the floor plan, and their origin."""
    if not isinstance(table, Mapping) or not isinstance(table.get(_named(table, "area")), Mapping):
        return table, [], None
    with located("area"):
        area = known_keys(table[_named(table, "area")], [*keys_of(Area), "walkable"])
    if area.get("cells") is not None:
        return {**table, _named(table, "area"): _about_cells(area)}, [], None
    if (given := area.pop("walkable", None)) is None:
        return table, [], None
    with located("origin"):
        origin = convert(table.get(_named(table, "origin")), Origin | None, Description(), folder)
    _check_origin(origin)
    with located("area.walkable"):
        keys = {"file": given} if isinstance(given, str | os.PathLike) else given
        source = from_table(ObstacleFile, known_keys(keys, WALKABLE_KEYS), folder)
        source.origin, source.is_walkable = origin, True
        if not (shapes := _read(source)):
            raise InputError("it holds no outline. Check the file.", file=source.file)
    x, y = np.transpose(extent_of(shapes)).tolist()
    return {**table, _named(table, "area"): {"x": x, "y": y} | area}, shapes, source.origin


def _about_cells(area: Mapping[str, Any]) -> dict[str, Any]:
    """The area's table, with the box about its cells as x and y."""
    if "walkable" in area:
        raise InputError("cells already give the area. Keep one.", key="area.walkable")
    with located("area.cells"):
        cells = convert(area["cells"], Cells, Description(), Path())
    corners = cells.hexagons().reshape(-1, 2)
    # The margin is for rounding.
    box = dict(zip("xy", np.outer(corners.max(axis=0) + 1e-6, [-1, 1]).tolist(), strict=True))
    for key, edges in box.items():
        with located(f"area.{key}"):
            given = convert(area.get(key, edges), tuple[float, float], Description(), Path())
            if not np.allclose(given, edges, 0, 1e-6):
                raise InputError("cells already give the area's size. Remove this key.")
    return {**area, **box}


def walls_about(
    shapes: Sequence[Obstacle], area: Area, name: str = "the floor plan's walls"
) -> tuple[Obstacle, ...]:
    """All that is outside these shapes, as an obstacle."""
    if not shapes:
        return ()
    if area.boundary == "wrap" and not area.cells:
        raise InputError('a floor plan cannot wrap. Use "reflect".', key="area.boundary")
    low, high = extent_of(shapes)
    if (low >= area.high[:2]).any() or (high <= area.low[:2]).any():
        x, y = np.transpose([low, high]).tolist()
        message = f"it lies outside the area, in x = {x}, y = {y}. Leave x and y out."
        raise InputError(message, key="area.walkable")
    low, high = np.minimum(low, area.low[:2]) - _FRAME, np.maximum(high, area.high[:2]) + _FRAME
    return (outside_of([ring for each in shapes for ring in each.outlines()], low, high, name),)
