"""Replies of the Overpass API, turned into the plain XML that osmium reads."""

import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from mo3core import InputError
from mo3core.files import read_text, xml_elements

Element = dict[str, Any]  # as in the JSON form
_FIRST_NEW_ID = 2**40  # for points that have none; far above OpenStreetMap's own


def plain_xml(path: Path, data: bytes) -> bytes:
    """The file's data, with a node of its own for each point that a way or a member holds."""
    if data.lstrip().startswith(b"{"):
        return _from_json(path)
    for remark in re.findall(rb"<remark>(.*?)</remark>", data, re.DOTALL):
        _refuse_if_cut_short(path, html.unescape(remark.decode(errors="replace")))
    first = max(data.find(b"<nd "), 0)
    has_points = re.search(rb"<nd [^>]*lat=", data[first : first + 200_000])
    return _as_xml(list(_elements_in_xml(path))) if has_points else data


def _refuse_if_cut_short(path: Path, remark: str) -> None:
    if "error" in remark:
        raise InputError(
            f"Overpass stopped early, so the map is incomplete: {remark.strip()[:200]!r} "
            "Ask again, for a smaller area or with a longer timeout.",
            file=path,
        )


def _from_json(path: Path) -> bytes:
    try:
        reply = json.loads(read_text(path))
        _refuse_if_cut_short(path, str(reply.get("remark", "")))
        bounds = [reply["bounds"] | {"type": "bounds"}] if "bounds" in reply else []
        return _as_xml(bounds + reply["elements"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        message = "this is no whole reply of Overpass. Is it cut short? Export it again."
        raise InputError(message, file=path, line=getattr(error, "lineno", None)) from error


def _elements_in_xml(path: Path) -> Iterator[Element]:
    element: Element = {}
    line: Element = {}  # the way or the member that points belong to
    for tag, values in xml_elements(path, closing=True):
        if tag.text in ("node", "way", "relation"):
            line = element = {**values, "type": tag.text, "tags": {}, "members": []}
        elif tag.text in ("/node", "/way", "/relation"):
            yield element
            element = {}
        elif tag.text == "bounds" and not element:
            yield {**values, "type": "bounds"}
        elif element and tag.text == "tag":
            element["tags"][values.get("k", "")] = values.get("v", "")
        elif element and tag.text == "member":
            element["members"].append(line := dict(values))
        elif element and tag.text == "nd":
            line.setdefault("nodes", []).append(values.get("ref"))
            line.setdefault("geometry", []).append(values)


def _as_xml(elements: list[Element]) -> bytes:
    places: dict[int, tuple[float, float]] = {}
    new_ids: dict[object, int] = {}
    tags: dict[int, str] = {}
    ways: dict[int, str] = {}
    head, relations = "", []

    def points_of(line: Element) -> str:
        """A point beyond the box that was asked for has no place, and so is a missing node."""
        refs = []
        points = line.get("geometry") or [None] * len(line.get("nodes", ()))
        for ref, point in zip(line.get("nodes") or [None] * len(points), points, strict=True):
            place = _place(point) if point and "lat" in point else None
            ref = new_ids.setdefault(place, _FIRST_NEW_ID + len(new_ids)) if ref is None else ref
            places.update({int(ref): place} if place else {})
            refs.append(f'<nd ref="{int(ref)}"/>')
        return "".join(refs)

    for each in elements:
        if each["type"] == "bounds":
            keys = ("minlat", "minlon", "maxlat", "maxlon")
            head = "<bounds " + " ".join(f'{key}="{float(each[key])}"' for key in keys) + "/>"
        if each["type"] not in ("node", "way", "relation"):
            continue
        number = int(each["id"])
        own = "".join(
            f"<tag k={quoteattr(key)} v={quoteattr(str(value))}/>"
            for key, value in each.get("tags", {}).items()
        )
        # A query may give an element twice, once without its tags.
        if each["type"] == "node" and "lat" in each:
            places[number], tags[number] = _place(each), own or tags.get(number, "")
        elif each["type"] == "way" and (own or number not in ways):
            ways[number] = points_of(each) + own
        elif each["type"] == "relation":
            members = [x for x in each.get("members", ()) if x["type"] == "way"]
            for member in (x for x in members if "geometry" in x and int(x["ref"]) not in ways):
                ways[int(member["ref"])] = points_of(member)
            listed = "".join(f'<member type="way" ref="{int(x["ref"])}" role=""/>' for x in members)
            relations.append(f'<relation id="{number}">{listed}{own}</relation>')
    rows = [
        f'<node id="{number}" lon="{x:.7f}" lat="{y:.7f}">{tags.get(number, "")}</node>'
        for number, (x, y) in sorted(places.items())
    ]
    rows += [f'<way id="{number}">{inner}</way>' for number, inner in ways.items()]
    return "".join(['<osm version="0.6">', head, *rows, *relations, "</osm>"]).encode()


def _place(point: Element) -> tuple[float, float]:
    return float(point["lon"]), float(point["lat"])
