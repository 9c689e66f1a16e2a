"""The streets of a SUMO network, a .net.xml file."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import pyproj

from mo3_maps._osm.tags import KERB, Use
from mo3_maps._projection import on_the_map, south_west
from mo3core import InputError
from mo3core.files import Line, open_bytes, unpacked_name, xml_elements
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Floats, Ints

Point = tuple[float, float]
_CLASSES = {"car": "passenger", "foot": "pedestrian"}
_NO_STREETS = ("internal", "crossing", "walkingarea", "connector")
_IN_THE_JUNCTION = 5.0  # m from its middle, within which an edge's own points are dropped


@attrs.define
class _Edge:
    line: Line
    about: Mapping[str, str]
    lanes: list[tuple[Line, Mapping[str, str]]] = attrs.Factory(list)


def is_network(path: Path) -> bool:
    if not (name := unpacked_name(path)).endswith(".xml") or name.endswith(".net.xml"):
        return name.endswith(".xml")
    with open_bytes(path) as file:
        return bool(re.search(rb"<net[\s>]", file.read(20_000).replace(b"\0", b""), re.IGNORECASE))


def read_network(source: ObstacleFile, mode: str) -> tuple[Floats, Ints, Ints, list[Use | None]]:
    """The edges' points, numbers that are equal where they meet, and each edge's size and use.

    An edge follows its own shape, which is the middle of a two-way street. Lanes stop short of
    junctions, so their shapes would not meet.
    """
    edges, junctions, location = _elements(source.file)
    numbers: dict[object, int] = {}
    place, node, sizes = [], [], []
    for edge in edges:
        ends = [edge.about.get(key, "") for key in ("from", "to")]
        if unknown := [x for x in ends if x not in junctions]:
            raise edge.line.error(f"there is no junction {unknown[0][:40]!r}. Build the net again.")
        first, last = (junctions[x] for x in ends)
        inner = [
            point
            for point in _points(edge.line, edge.about.get("shape", ""))
            if min(math.dist(point, first), math.dist(point, last)) > _IN_THE_JUNCTION
        ]
        # The two directions of a street share their points, which a bridge above does not.
        names = [ends[0], *((*sorted(ends), point) for point in inner), ends[1]]
        node += [numbers.setdefault(name, len(numbers)) for name in names]
        place += [first, *inner, last]
        sizes.append(len(names))
    metres = _placed(np.array(place, np.float64).reshape(-1, 2), location, source)
    uses = [_use(edge, mode) for edge in edges]
    return metres, np.array(node, np.int64), np.array(sizes, np.int64), uses


def _elements(file: Path) -> tuple[list[_Edge], dict[str, Point], _Edge | None]:
    edges, junctions, location, is_street = list[_Edge](), {}, None, False
    for line, about in xml_elements(file):
        if line.text == "edge" and (is_street := about.get("function") not in _NO_STREETS):
            edges.append(_Edge(line, about))
        elif line.text == "lane" and is_street:
            edges[-1].lanes.append((line, about))
        elif line.text == "junction" and about.get("type") != "internal":
            x, y = (line.value(about.get(axis, "")) for axis in "xy")
            junctions[about.get("id", "")] = x, y
        elif line.text == "location":
            location = _Edge(line, about)
    return edges, junctions, location


def _points(line: Line, text: str) -> list[Point]:
    rows = [[line.value(x) for x in point.split(",")] for point in text.split()]
    if any(len(row) not in (2, 3) for row in rows):
        raise line.error('expected points as in "0,0 10,5". Build the net again.')
    return [(row[0], row[1]) for row, _ in itertools.groupby(rows)]


def _admits(lane: Mapping[str, str], mode: str) -> bool:
    names = {"all", _CLASSES[mode]}
    if lane.get("allow"):
        return not names.isdisjoint(lane["allow"].split())
    return names.isdisjoint(lane.get("disallow", "").split())


def _use(edge: _Edge, mode: str) -> Use | None:
    lanes = [(line, lane) for line, lane in edge.lanes if _admits(lane, mode)]
    if not lanes:
        return None
    if mode == "foot":
        return Use(math.inf, math.inf, KERB * any(_admits(lane, "car") for _, lane in edge.lanes))
    return Use(max(line.value(lane.get("speed", "")) for line, lane in lanes), 0.0, 0.0)


def _placed(place: Floats, location: _Edge | None, source: ObstacleFile) -> Floats:
    """In the net's own metres, unless it has a projection and the scenario is on a map."""
    projection = location.about.get("projparameter", "!") if location else "!"
    is_wanted = source.geographic or (source.geographic is None and source.origin is not None)
    if not (location and is_wanted and len(place)) or projection in ("!", "-", "."):
        if source.geographic:
            message = "the net has no projection, so it is on no map. Remove geographic."
            raise InputError(message, file=source.file)
        return place
    offset = _points(location.line, location.about.get("netoffset", "")) or [(0.0, 0.0)]
    try:
        x, y = (place - offset[0]).T
        degrees = np.column_stack(pyproj.Proj(projection)(x, y, inverse=True))
    except pyproj.exceptions.ProjError as error:
        raise location.line.error("its projection is unknown. Set geographic = false.") from error
    source.origin = source.origin or south_west(degrees)
    return on_the_map(degrees, source.origin, source.file, "Set geographic = false.")
