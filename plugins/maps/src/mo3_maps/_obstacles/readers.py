"""The shapes in GeoJSON, WKT and SUMO polygon files, as they stand there."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from mo3_maps._osm.tags import is_roof, is_underground
from mo3_maps._units import levels_of, roof_levels
from mo3core import InputError, warn
from mo3core.files import Line, data_lines, read_text, xml_elements
from mo3core.geometry import ObstacleFile

_BUILDINGS = ("building", "shop", "amenity")
_OPEN_AIR: tuple[str, ...] = (
    "parking",
    "parking_space",
    "bicycle_parking",
    "motorcycle_parking",
    "grave_yard",
)
_OPEN_AIR += ("marketplace", "fuel", "bus_station", "taxi", "recycling", "fountain")  # amenities
_DEEPEST = 32
_TOO_DEEP = f"it is nested more than {_DEEPEST} deep, which is the limit. Flatten its collections."
_WKT = re.compile(
    r"(?:SRID=(\d+);)?((?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*(?:ZM?|M)?\s*(?:\(|EMPTY)",
    re.IGNORECASE,
)


@attrs.frozen
class Shape:
    name: str
    line: Line
    geometry: Any  # GeoJSON's mapping, or WKT's text
    crs: str | None  # None for metres
    base: float | None = None
    top: float | None = None
    has_odd_levels: bool = False
    tags: Mapping[str, Any] = attrs.Factory(dict)

    def error(self, message: str) -> InputError:
        return self.line.error(f"{self.name}: {message}")


def _crs(source: ObstacleFile, stated: str | None) -> str | None:
    return (
        stated
        if source.geographic is None
        else (stated or "OGC:CRS84")
        if source.geographic
        else None
    )


def is_wanted(kind: str, wanted: tuple[str, ...]) -> bool:
    """The type "building" also takes "building.school"."""
    return any(f"{kind.lower()}.".startswith(f"{each.lower()}.") for each in wanted)


def geojson_shapes(source: ObstacleFile) -> Iterator[Shape]:
    whole = Line(source.file, 0, "")
    try:
        top = json.loads(read_text(source.file))
    except json.JSONDecodeError as error:
        cut = (
            "Is the file cut short?"
            if not error.doc.rstrip().endswith("}") or error.pos >= len(error.doc.rstrip())
            else "Fix it."
        )
        raise InputError(
            f"this is no valid JSON ({error.msg}). {cut}", file=source.file, line=error.lineno
        ) from error
    except (RecursionError, ValueError) as error:
        raise whole.error("a value is too long or nested too deeply.") from error
    try:
        crs = _crs(source, str(top["crs"]["properties"]["name"]) if top.get("crs") else "OGC:CRS84")
        features = top["features"] if top["type"] == "FeatureCollection" else [top]
        for index, feature in enumerate(features):
            geometry = feature["geometry"] if feature["type"] == "Feature" else feature
            about = {
                str(k).lower(): x
                for k, x in (feature.get("properties") or {}).items()
                if x is not None
            }
            kinds = [
                str(about.get("type", "")),
                *(f"{k}.{x}" for k, x in about.items() if x not in ("no", False)),
            ]
            if geometry and (
                source.types is None or any(is_wanted(x, source.types) for x in kinds)
            ):
                name = str(about.get("name") or feature.get("id", f"feature {index}"))
                if _depth(geometry) > _DEEPEST:
                    raise whole.error(f"{name}: {_TOO_DEEP}")
                base, top_level, is_odd = levels_of(about)
                # Exports of OpenStreetMap have its tags as properties.
                if "building" in about and not source.is_walkable:
                    tags = {key: str(value) for key, value in about.items()}
                    if is_underground(tags) or (is_roof(tags) and source.dimensions == 2):
                        continue
                    if is_roof(tags):
                        base, top_level = roof_levels(base, top_level)
                yield Shape(name, whole, geometry, crs, base, top_level, is_odd, about)
    except (KeyError, TypeError, AttributeError) as error:
        raise whole.error(
            "this is no GeoJSON. Give a FeatureCollection, a Feature or a geometry."
        ) from error


def _depth(geometry: Any) -> int:
    depth, level = 0, [geometry]
    while level and depth <= _DEEPEST:
        depth, level = depth + 1, [x for each in level for x in each.get("geometries", ())]
    return depth


def wkt_shapes(source: ObstacleFile) -> Iterator[Shape]:
    """Each geometry runs to its closing bracket, over several lines if need be."""
    if source.types is not None:
        raise InputError("WKT has no types. Remove this.", key="types")
    lines = data_lines(source.file, "#")
    for index, line in enumerate(lines):
        parts, text = [line.text], line.text
        if (
            index == 0
            and "(" not in text
            and not re.search("polygon|line|collection", text, re.IGNORECASE)
        ):
            continue  # a title
        opened, closed = text.count("("), text.count(")")
        while opened > closed or not (opened or text.upper().endswith("EMPTY")):
            if not (more := next(lines, None)):
                raise line.error("this geometry does not end. Is the file cut short?")
            parts.append(text := more.text)
            opened, closed = opened + text.count("("), closed + text.count(")")
        text = " ".join(parts).strip(' ";,\t')
        brackets = (1 if x == "(" else -1 for x in re.findall("[()]", text))
        if opened > _DEEPEST and max(itertools.accumulate(brackets)) > _DEEPEST:
            raise line.error(_TOO_DEEP)  # GEOS would overflow the stack.
        if not (match := _WKT.match(text)):
            raise line.error("expected a geometry, as in POLYGON ((0 0, 9 0, 9 6, 0 0)).")
        crs = _crs(source, f"EPSG:{match[1]}" if match[1] and int(match[1]) else None)
        yield Shape(f"{match[2].lower()} at line {line.number}", line, text[match.start(2) :], crs)


def sumo_shapes(source: ObstacleFile) -> Iterator[Shape]:
    skipped: Counter[str] = Counter()
    for line, values in xml_elements(source.file):
        if line.text != "poly":
            continue
        if "shape" not in values:
            raise line.error("this <poly> has no shape. Add it.")
        kind = values.get("type", "")
        is_open_air = source.types is None and kind.lower().removeprefix("amenity.") in _OPEN_AIR
        is_taken = is_wanted(kind, source.types or _BUILDINGS) or not (kind or source.types)
        if is_open_air or not is_taken:
            skipped[kind if is_open_air else kind.partition(".")[0]] += 1
            continue
        points = [[line.value(x) for x in point.split(",")] for point in values["shape"].split()]
        is_geo = values.get("geo", "").lower() in ("1", "true", "yes", "on", "x")
        geometry = {"type": "Polygon", "coordinates": [points]}
        yield Shape(
            values.get("id", "poly"), line, geometry, _crs(source, "OGC:CRS84" if is_geo else None)
        )
    if skipped and source.types is None:
        counts = ", ".join(f"{count} {kind}" for kind, count in skipped.most_common(6))
        warn(f"{source.file}: only buildings are taken, and not {counts}. `types` chooses.")


SHAPE_READERS = {
    ".geojson": geojson_shapes,
    ".json": geojson_shapes,
    ".wkt": wkt_shapes,
    ".xml": sumo_shapes,
}
