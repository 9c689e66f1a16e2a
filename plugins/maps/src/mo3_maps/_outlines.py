"""From the shapes of a file to obstacles: projected, checked and repaired."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj
import shapely

from mo3_maps._projection import DEGREES, about
from mo3_maps._readers import Shape
from mo3core import InputError, warn
from mo3core.geometry import Obstacle, ObstacleFile

_WIDEST_MAP = 300_000  # m
_SMALLEST = 1e-12  # m²
_NO_AREA = "its outline encloses no area, and cannot be repaired. Fix or remove it."
_IN_METRES = "If it is in metres, set geographic = false."


def to_obstacles(source: ObstacleFile, shapes: list[Shape]) -> list[Obstacle]:
    geometries = np.array([_geometry(shape) for shape in shapes], object)
    _project(source, shapes, geometries)
    found, repaired, skipped = [], [], []
    for shape, geometry in zip(shapes, geometries, strict=True):
        for part in _members(geometry):
            if part.geom_type == "LineString" and source.width:
                part = part.buffer(
                    source.width / 2, cap_style="square", join_style="mitre", mitre_limit=2
                )
            if part.geom_type != "Polygon":
                skipped.append(shape.name)
                continue
            if not (is_valid := part.is_valid):
                repaired.append(shape.name)
            pieces = [
                x
                for x in _members(part if is_valid else shapely.make_valid(part))
                if x.area > _SMALLEST
            ]
            if not pieces:
                raise shape.error(_NO_AREA)
            found += [(shape, piece) for piece in pieces]
    if repaired:
        warn(f"{source.file}: repaired outlines that cross or touch themselves: {_some(repaired)}.")
    if skipped:
        fix = "" if source.is_walkable else " `width` makes lines walls."
        warn(f"{source.file}: left out, being no areas: {_some(skipped)}.{fix}")
    if not found:
        raise InputError("it holds no outline. Check the file, and `types`.", file=source.file)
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
            is_text = isinstance(shape.geometry, str)
            geometry = (
                shapely.from_wkt(shape.geometry)
                if is_text
                else shapely.geometry.shape(shape.geometry)
            )
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as error:
        raise shape.error(
            f"its outline cannot be read or repaired ({str(error).strip()}). Fix or remove it."
        ) from error
    if not (np.abs(shapely.get_coordinates(geometry)) <= 1e12).all():
        raise shape.error("a coordinate cannot be used. Give finite numbers within ±1e12.")
    # Projected, a straight line would bend into a sliver.
    if any(
        x.geom_type == "Polygon" and x.convex_hull.area <= 1e-9 * x.length**2
        for x in _members(geometry)
    ):
        raise shape.error(_NO_AREA)
    return geometry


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
    # Measured from any one of them, the westmost is found across the date line too.
    west = degrees[np.argmin((degrees[:, 0] - degrees[0, 0] + 180) % 360), 0]
    source.origin = source.origin or (float(west), float(degrees[:, 1].min()))
    geometries[systems != ""] = _mapped(geometries[systems != ""], about(source.origin))
    if (far := np.abs(shapely.get_coordinates(geometries[systems != ""])).max()) > _WIDEST_MAP:
        message = f"read as degrees, it reaches {far / 1000:,.0f} km from the origin. {_IN_METRES}"
        raise InputError(message, file=source.file)


def _mapped(geometries: Any, change: Any) -> Any:
    return shapely.transform(geometries, lambda xy: np.column_stack(change(*xy.T.tolist())))


def _obstacle(shape: Shape, polygon: Any) -> Obstacle:
    outline, *holes = (
        tuple(map(tuple, shapely.get_coordinates(x)[:-1].tolist()))
        for x in shapely.get_rings(polygon)
    )
    height = None if shape.top is None else shape.top - (shape.base or 0)
    if height is not None and height < 1e-6:
        raise shape.error("its top is not above its base. Fix its height.")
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
