"""The shapes in GeoJSON, WKT and SUMO polygon files, as they stand there."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import attrs

from mo3core import InputError, warn
from mo3core.files import Line, data_lines, read_text, xml_elements
from mo3core.geometry import ObstacleFile

_STOREY = 3.0  # m
_BUILDINGS = ("building", "shop", "amenity")
_LENGTH = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*(m|meters?|metres?|ft|')?\s*", re.IGNORECASE)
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


def _is_wanted(kind: str, wanted: tuple[str, ...]) -> bool:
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
                source.types is None or any(_is_wanted(x, source.types) for x in kinds)
            ):
                shape = Shape(
                    str(about.get("name", feature.get("id", f"feature {index}"))),
                    whole,
                    geometry,
                    crs,
                )
                height, storeys, base = (
                    _length(shape, about, x) for x in ("height", "building:levels", "min_height")
                )
                yield attrs.evolve(
                    shape, base=base or None, top=height or (storeys and storeys * _STOREY) or None
                )
    except (KeyError, TypeError, AttributeError) as error:
        raise whole.error(
            "this is no GeoJSON. Give a FeatureCollection, a Feature or a geometry."
        ) from error


def _length(shape: Shape, about: dict[str, Any], key: str) -> float | None:
    if about.get(key, "") == "":
        return None
    if not (match := _LENGTH.fullmatch(str(about[key]))):
        raise shape.error(f"its {key} is {str(about[key])[:40]!r}. Give a number.")
    return shape.line.value(match[1]) * (0.3048 if (match[2] or "").lower() in ("ft", "'") else 1)


def wkt_shapes(source: ObstacleFile) -> Iterator[Shape]:
    """Each geometry runs to its closing bracket, over several lines if need be."""
    if source.types is not None:
        raise InputError("WKT has no types. Remove this.", key="types")
    lines = data_lines(source.file, "#")
    for index, line in enumerate(lines):
        text = line.text
        if (
            index == 0
            and "(" not in text
            and not re.search("polygon|line|collection", text, re.IGNORECASE)
        ):
            continue  # a title
        while "(" not in text or text.count("(") > text.count(")"):
            if text.upper().endswith("EMPTY"):
                break
            if not (more := next(lines, None)):
                raise line.error("this geometry does not end. Is the file cut short?")
            text += " " + more.text
        text = text.strip(' ";,\t')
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
        if not (_is_wanted(kind, source.types or _BUILDINGS) or not (kind or source.types)):
            skipped[kind.partition(".")[0]] += 1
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
