"""The buildings and streets of an OpenStreetMap file, still in degrees."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np
import osmium
import shapely

from mo3_maps._osm.overpass import plain_xml
from mo3_maps._osm.progress import with_progress
from mo3_maps._osm.tags import (
    BARRIER_KEYS,
    BUILDING_KEYS,
    KEYS,
    has_odd_limit,
    is_building,
    is_part,
)
from mo3_maps._projection import south_west
from mo3_maps._units import levels_of
from mo3core import InputError, warn
from mo3core.files import open_bytes, read_text
from mo3core.kernels import Floats, Ints

_DELETED = re.compile(rb"""<(way|relation)\b(?=[^>]*\baction=["']delete)[^>]*\bid=["'](-?\d+)""")
_LINE_HEAD = 18  # hexadecimal digits before the points of a line in WKB
_UNCLOSED, _CUT = "buildings without a whole outline", "streets with missing nodes"
_ODD_HEIGHTS = "heights that cannot be used"

T = TypeVar("T")
Tags = dict[str, str]
Location = tuple[float, float]
Run = list[tuple[int, Location | None]]  # the nodes of a way


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Extract:
    bounds: Floats | None  # (2, 2), if the file states them
    # For each building.
    outlines: Any
    about: list[Tags]
    # For each part of a building.
    part_outlines: Any
    about_parts: list[Tags]
    # For each street, or for each piece between missing nodes.
    streets: list[Tags]
    sizes: Ints
    # For each point of those.
    node: Ints
    place: Floats
    barriers: dict[int, Tags]  # by node
    origin: tuple[float, float]
    oddities: Counter[str]


def read_extract(path: Path, dimensions: int) -> Extract:
    """It is kept, since a scenario names one file for its obstacles and for each street rule."""
    with open_bytes(path):
        status = path.stat()
    extract = _read(path, status.st_mtime_ns, status.st_size)
    counts = [(x, n) for x, n in extract.oddities.items() if x != _ODD_HEIGHTS or dimensions == 3]
    if listed := ", ".join(f"{what}: {count}" for what, count in sorted(counts) if count):
        warn(f"{path}: read as far as it is sound. It has {listed}.")
    return extract


def read_tagged(path: Path, keys: Sequence[str]) -> list[tuple[Tags, Any]]:
    """The nodes and ways that have one of these keys, as points and outlines in degrees."""
    return _with_reader(path, lambda reader: reader.tagged(keys))


@lru_cache(maxsize=1)
def _read(path: Path, *version: int) -> Extract:
    extract = _with_reader(path, lambda reader: reader.read(path.name))
    if not len(extract.outlines) and not len(extract.streets):
        fix = "Check that it is the right area."
        if extract.oddities:
            fix = "Export it with its nodes; from Overpass, with `out geom`."
        raise InputError(f"it holds no whole building or street. {fix}", file=path)
    return extract


def _with_reader(path: Path, work: Callable[["_Reader"], T]) -> T:
    with open_bytes(path) as file:
        data = file.read()
    is_xml = b"OSMHeader" not in data[:40]
    if is_xml and not data.startswith((b"<?xml", b"<osm")):  # as an editor may have saved it
        data = re.sub(r"^\s*(<\?xml.*?\?>)?", "", read_text(path)).encode()
    try:
        return work(_Reader(plain_xml(path, data) if is_xml else data, is_xml))
    except (RuntimeError, ValueError, LookupError, osmium.InvalidLocationError) as error:
        place = re.search(r"at line (\d+), column \d+: ", str(error))
        cause = str(error)[place.end() if place else 0 :][:100]
        raise InputError(
            f"this is no whole OpenStreetMap file ({cause}). Is it cut short? Export it again.",
            file=path,
            line=int(place[1]) if place else None,
        ) from error


class _Reader:
    """Nodes and relations are read first and ways second, so their order does not matter."""

    def __init__(self, data: bytes, is_xml: bool) -> None:
        self._data, self._format = data, "osm" if is_xml else "pbf"
        found = _DELETED.findall(data) if is_xml and b"delete" in data else ()
        self._deleted = {(kind[:1], int(number)) for kind, number in found}
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()
        self._factory = osmium.geom.WKBFactory()
        self._oddities: Counter[str] = Counter()
        self._barriers: dict[int, Tags] = {}

    def _objects(self, kinds: Any) -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(self._data, self._format), kinds)

    def read(self, name: str) -> Extract:
        objects = self._objects(osmium.osm.NODE | osmium.osm.RELATION)
        box, relations = objects.header.box(), list(self._relations(objects))
        corners = box.bottom_left, box.top_right
        members = {ref for _, refs in relations for ref in refs}
        squares = {ref: own for own, refs in relations if "highway" in own for ref in refs}
        rings: list[bytes] = []
        about, pieces = [], {}
        streets: list[tuple[Tags, Run]] = []
        rims: list[tuple[Tags, Run]] = []
        ways = self._objects(osmium.osm.WAY).with_filter(self._locations)
        total = self._data.count(b"<way ") if self._format == "osm" else None
        for way in with_progress(ways, name, "ways", total):
            tags = way.tags
            if way.deleted or (self._deleted and (b"w", way.id) in self._deleted):
                continue
            if members and way.id in members:
                pieces[way.id] = self._line(way)
                rims += [(squares[way.id], x) for x in self._runs(way)] if way.id in squares else []
            if "highway" in tags:
                own = _some(tags, KEYS)
                self._oddities["speed limits that cannot be used"] += has_odd_limit(own)
                streets += [(own, run) for run in self._runs(way)]
            if "building" not in tags and "building:part" not in tags:
                continue
            if is_building(own := _some(tags, BUILDING_KEYS)) or is_part(own):
                line = self._line(way)
                if len(line) >= 4 * 16 and line[:16] == line[-16:]:
                    rings.append(line)
                    about.append(own | {"name": own.get("name", f"way {way.id}")})
                else:
                    self._oddities[_UNCLOSED] += 1

        shapes = list(shapely.polygons(_geometries(shapely.linearrings, rings)))
        for own, refs in (x for x in relations if "highway" not in x[0]):
            if (outline := _assembled([pieces.get(ref, b"") for ref in refs])) is None:
                self._oddities[_UNCLOSED] += 1
            else:
                shapes.append(outline)
                about.append(own)
        self._oddities[_ODD_HEIGHTS] = sum(levels_of(x)[2] for x in about if len(x) > 2)
        outlines = self._repaired(np.array(shapes, object))
        are_parts = np.array([is_part(own) for own in about], bool)
        flat = [point for _, run in streets + rims for point in run]
        place = np.array([place for _, place in flat]).reshape(-1, 2)
        # Parts and such rims do not count for the origin, which scenarios rely on.
        corner = [shapely.get_coordinates(outlines[~are_parts])]
        corner.append(place[: sum(len(run) for _, run in streets) or None])
        return Extract(
            bounds=np.array([(x.lon, x.lat) for x in corners]) if box.valid() else None,
            outlines=outlines[~are_parts],
            about=list(itertools.compress(about, ~are_parts)),
            part_outlines=outlines[are_parts],
            about_parts=list(itertools.compress(about, are_parts)),
            streets=[own for own, _ in streets + rims],
            sizes=np.array([len(run) for _, run in streets + rims], np.int64),
            node=np.array([ref for ref, _ in flat], np.int64),
            place=place,
            barriers=self._barriers,
            origin=south_west(np.vstack(corner)) if any(map(len, corner)) else (0.0, 0.0),
            oddities=+self._oddities,
        )

    def tagged(self, keys: Sequence[str]) -> list[tuple[Tags, Any]]:
        found, wanted = [], osmium.filter.KeyFilter(*keys)
        for each in self._objects(osmium.osm.NODE).with_filter(self._locations).with_filter(wanted):
            if each.location.valid():
                found.append((_some(each.tags, keys), shapely.Point(each.lon, each.lat)))
        for way in self._objects(osmium.osm.WAY).with_filter(self._locations).with_filter(wanted):
            line = self._line(way)
            if line and not way.deleted and (b"w", way.id) not in self._deleted:
                points = np.frombuffer(line, "<f8").reshape(-1, 2)
                is_ring = len(points) >= 4 and line[:16] == line[-16:]
                shape = (
                    shapely.Polygon(points) if is_ring else shapely.Point(points[len(points) // 2])
                )
                found.append((_some(way.tags, keys), shapely.make_valid(shape)))
        return found

    def _relations(self, objects: Any) -> Iterator[tuple[Tags, list[int]]]:
        """Buildings, their parts, and squares. Meanwhile, it stores locations and barriers."""
        barriers = osmium.filter.KeyFilter("barrier").enable_for(osmium.osm.NODE)
        areas = osmium.filter.TagFilter(("type", "multipolygon")).enable_for(osmium.osm.RELATION)
        for each in objects.with_filter(self._locations).with_filter(barriers).with_filter(areas):
            if each.is_node():
                self._barriers[each.id] = _some(each.tags, BARRIER_KEYS)
                continue
            if each.deleted or (b"r", each.id) in self._deleted:
                continue
            refs = list(dict.fromkeys(member.ref for member in each.members if member.type == "w"))
            if is_building(own := _some(each.tags, BUILDING_KEYS)) or is_part(own):
                yield {"name": f"relation {each.id}"} | own, refs
            elif "highway" in each.tags:
                yield _some(each.tags, KEYS) | {"area": "yes"}, refs

    @cached_property
    def _new_nodes(self) -> dict[int, Location]:
        """An editor numbers them below 0, where osmium stores no location."""
        nodes = (x for x in self._objects(osmium.osm.NODE) if x.id < 0 and x.location.valid())
        return {each.id: (each.lon, each.lat) for each in nodes}

    def _points(self, way: Any) -> Run:
        return [
            (x.ref, (x.lon, x.lat) if x.location.valid() else self._new(x.ref)) for x in way.nodes
        ]

    def _new(self, ref: int) -> Location | None:
        return self._new_nodes.get(ref) if ref < 0 else None

    def _line(self, way: Any) -> bytes:
        """Its longitudes and latitudes as floats; empty if a node is missing."""
        with contextlib.suppress(RuntimeError, osmium.InvalidLocationError):
            return bytes.fromhex(self._factory.create_linestring(way)[_LINE_HEAD:])
        places = [place for _, place in self._points(way)]
        return b"" if None in places else np.array(places, "<f8").tobytes()

    def _runs(self, way: Any) -> list[Run]:
        """A gap is never bridged."""
        points = self._points(way)
        groups = itertools.groupby(points, key=lambda point: point[1] is not None)
        runs = [run for is_known, own in groups if is_known and len(run := list(own)) > 1]
        self._oddities[_CUT] += not runs or len(runs[0]) < len(points)
        return runs

    def _repaired(self, outlines: Any) -> Any:
        is_bad = ~shapely.is_valid(outlines)
        self._oddities["outlines that cross themselves"] += int(is_bad.sum())
        outlines[is_bad] = shapely.make_valid(outlines[is_bad])
        return outlines


def _some(tags: Any, keys: Sequence[str]) -> Tags:
    """Asking for each key is far quicker than going through the tags."""
    found, count = {}, len(tags)
    for key in keys:
        if (value := tags.get(key)) is not None:
            found[key] = value
            if len(found) == count:
                break
    return found


def _geometries(make: Any, lines: list[bytes]) -> Any:
    if not lines:
        return np.zeros(0, object)
    whose = np.repeat(np.arange(len(lines)), [len(line) // 16 for line in lines])
    return make(np.frombuffer(b"".join(lines), "<f8").reshape(-1, 2), indices=whose)


def _assembled(lines: list[bytes]) -> Any:
    """From ways in any order and direction. A courtyard is what an even number of rings enclose."""
    whole = [line for line in lines if len(line) >= 2 * 16]
    edges = shapely.get_parts(shapely.union_all(_geometries(shapely.linestrings, whole)))
    outline = shapely.build_area(shapely.geometrycollections(edges)) if len(edges) else None
    if outline is None or outline.is_empty:
        return None
    # With a piece of its outer ring missing, a courtyard would pass for the building.
    return outline if outline.buffer(1e-9).covers(shapely.multilinestrings(edges)) else None
