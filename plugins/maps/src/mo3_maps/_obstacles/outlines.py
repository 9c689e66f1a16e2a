"""From the shapes of a file to obstacles: projected, checked and repaired."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from mo3_maps._obstacles.readers import SHAPE_READERS, Shape
from mo3_maps._projection import DEGREES, on_the_map, south_west
from mo3core import InputError, warn
from mo3core.files import unpacked_name
from mo3core.geometry import Obstacle, ObstacleFile

_SMALLEST = 1e-12  # m²
_NO_AREA = "its outline encloses no area, and cannot be repaired. Fix or remove it."
_REPAIRED, _LEFT_OUT = (
    "repaired outlines that cross or touch themselves",
    "left out, being no areas",
)
_ODD_LEVELS = "ignored heights that cannot be used"
_IN_METRES = "If it is in metres, set geographic = false."


def shapes_in(source: ObstacleFile) -> list[tuple[Shape, Any]]:
    """Each point, line or polygon of a file, in metres."""
    if not (read := SHAPE_READERS.get(Path(unpacked_name(source.file)).suffix)):
        message = "this is no .osm, .pbf, .wkt or .geojson file. Give one, with that ending."
        raise InputError(message, file=source.file)
    shapes = list(read(source))
    pairs = zip(shapes, _in_metres(source, shapes), strict=True)
    return [(shape, part) for shape, whole in pairs for part in _members(whole)]


def _in_metres(source: ObstacleFile, shapes: list[Shape]) -> Any:
    """The geometry of each shape. It sets the source's origin, if they are on a map."""
    geometries = np.array([_geometry(shape) for shape in shapes], object)
    _project(source, shapes, geometries)
    return geometries


def to_obstacles(source: ObstacleFile) -> list[Obstacle]:
    found, kinds = [], set()
    odd: dict[str, list[str]] = defaultdict(list)
    for shape, part in shapes_in(source):
        if shape.has_odd_levels and source.dimensions == 3:
            odd[_ODD_LEVELS].append(shape.name)
        kinds.add(part.geom_type)
        if part.geom_type == "LineString" and source.width:
            part = part.buffer(
                source.width / 2, cap_style="square", join_style="mitre", mitre_limit=2
            )
        whole = part if part.is_valid else shapely.make_valid(part)
        pieces = [x for x in _members(whole) if x.area > _SMALLEST]
        if not pieces or whole is not part:
            odd[_REPAIRED if pieces else _LEFT_OUT].append(shape.name)
        found += [(shape, piece) for piece in pieces]
    has_lines = "LineString" in kinds and not (source.is_walkable or source.width)
    fix = " `width` makes lines walls." * has_lines
    if not found:
        cause = "no outline"
        if kinds == {"Point"}:
            cause = "only points, and no outline"
        elif odd[_LEFT_OUT]:
            cause += f" that encloses an area, only {_some(odd[_LEFT_OUT])}"
        raise InputError(f"it holds {cause}. Check the file, and `types`.{fix}", file=source.file)
    if odd:
        warn(f"{source.file}: {'; '.join(f'{what}: {_some(x)}' for what, x in odd.items())}.{fix}")
    if source.is_walkable:
        whole = shapely.union_all([piece for _, piece in found])
        found = [(found[0][0], piece) for piece in _members(whole)]
    return [_obstacle(shape, piece) for shape, piece in found]


def _some(names: list[str]) -> str:
    listed = ", ".join(names[:5])
    return f"{listed} and {len(names) - 5} more" if len(names) > 5 else listed


def _geometry(shape: Shape) -> Any:
    try:
        with np.errstate(all="ignore"):
            if isinstance(shape.geometry, str):
                geometry = shapely.from_wkt(_padded_text(shape.geometry))
            else:
                geometry = shapely.geometry.shape(_padded(shape.geometry))
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise shape.error(
            f"its outline cannot be read or repaired ({str(error).strip()}). Fix or remove it."
        ) from error
    if not (np.abs(shapely.get_coordinates(geometry)) <= 1e12).all():
        raise shape.error("a coordinate cannot be used. Give finite numbers within ±1e12.")
    if not any(map(_is_flat, parts := list(_members(geometry)))):
        return geometry
    # Projected, a straight line would bend into a sliver.
    return shapely.GeometryCollection([shapely.Polygon() if _is_flat(x) else x for x in parts])


def _is_flat(part: Any) -> bool:
    return bool(part.geom_type == "Polygon" and part.convex_hull.area <= 1e-9 * part.length**2)


def _padded(geometry: Any) -> Any:
    """Shapely refuses a ring of too few points, which is then a stub like any other."""

    def polygon(rings: Any) -> Any:
        return [[*ring, *ring[:1] * (4 - len(ring))] for ring in rings]

    if geometry["type"] == "Polygon":
        return geometry | {"coordinates": polygon(geometry["coordinates"])}
    if geometry["type"] == "MultiPolygon":
        return geometry | {"coordinates": [polygon(each) for each in geometry["coordinates"]]}
    if geometry["type"] == "LineString" and len(geometry["coordinates"]) == 1:
        return geometry | {"coordinates": geometry["coordinates"] * 2}
    return geometry


def _padded_text(text: str) -> str:
    """The same for WKT."""

    def pad(ring: re.Match[str]) -> str:
        points = ring[1].split(",")
        return f"({','.join(points + points[:1] * (least - len(points)))})"

    kind = text.partition("(")[0].upper()
    least = 4 if "POLYGON" in kind else 2 if "LINESTRING" in kind else 0
    return re.sub(r"\(([^()]*)\)", pad, text)


def _members(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _members(part)
    else:
        yield geometry


def _project(source: ObstacleFile, shapes: list[Shape], geometries: Any) -> None:
    """Bring all into metres, in place."""
    systems = np.array([shape.crs or "" for shape in shapes], str)
    for crs in set(systems.tolist()) - {"", DEGREES}:
        try:
            change = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True).transform
        except pyproj.exceptions.ProjError as error:
            message = f"the coordinate system {crs[:60]!r} is unknown. {_IN_METRES}"
            raise InputError(message, file=source.file) from error
        geometries[systems == crs] = _mapped(geometries[systems == crs], change)
    degrees, metres = (
        shapely.get_coordinates(geometries[x]) for x in (systems != "", systems == "")
    )
    if (
        len(metres)
        and source.geographic is None
        and np.ptp(metres, axis=0).max() < 0.1
        and (abs(metres) <= 180).all()
    ):
        warn(
            f"{source.file}: all of it is within 10 cm. If it is in degrees, set geographic = true."
        )
    if not len(degrees):
        return
    if not (np.abs(degrees) <= (180, 89.9)).all():
        raise InputError(
            f"its coordinates are no longitudes and latitudes. {_IN_METRES}", file=source.file
        )
    source.origin = origin = source.origin or south_west(degrees)
    geometries[systems != ""] = shapely.transform(
        geometries[systems != ""], lambda x: on_the_map(x, origin, source.file, _IN_METRES)
    )


def _mapped(geometries: Any, change: Any) -> Any:
    return shapely.transform(geometries, lambda xy: np.column_stack(change(*xy.T.tolist())))


def _obstacle(shape: Shape, polygon: Any) -> Obstacle:
    outline, *holes = (
        tuple(map(tuple, shapely.get_coordinates(x)[:-1].tolist()))
        for x in shapely.get_rings(polygon)
    )
    height = None if shape.top is None else shape.top - (shape.base or 0)
    try:
        return Obstacle(
            shape="polygon",
            name=shape.name,
            points=outline,
            holes=tuple(holes) or None,
            base=shape.base,
            height=height,
        )
    except InputError as error:
        raise shape.error(_NO_AREA) from error
