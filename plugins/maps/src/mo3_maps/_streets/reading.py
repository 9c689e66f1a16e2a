"""The streets in maps, networks and drawings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from mo3_maps._obstacles.outlines import shapes_in
from mo3_maps._osm import is_osm
from mo3_maps._osm.tags import Use, is_area, stops, use_of
from mo3_maps._projection import on_the_map
from mo3_maps._streets.lines import ANY_USE, Lines
from mo3_maps._streets.squares import crossings
from mo3_maps._streets.sumo import is_network, read_network
from mo3core import InputError, warn
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Flags, Floats, Ints

Origin = tuple[float, float] | None
_BEFORE_A_BARRIER = 2.0  # m
_DECIMALS = 4  # of a metre, within which lines meet


def read_lines(sources: Sequence[ObstacleFile], mode: str) -> tuple[Lines, Origin]:
    """With the origin: that of the sources, or else that of the first file which is on a map."""
    origin, parts, shapes = sources[0].origin, list[Lines](), list[tuple[Any, Any]]()
    # SUMO's networks come last, since they are on a map only if there is an origin.
    for source in sorted(sources, key=lambda each: is_network(each.file)):
        source.origin, before = origin, len(shapes) + sum(len(each.ends) for each in parts)
        if is_osm(source.file):
            parts.append(_from_extract(source, mode))
        elif is_network(source.file):
            parts.append(_joined(*read_network(source, mode)))
        else:
            shapes += _lines_in(source)
        origin = source.origin
        if len(sources) > 1 and before == len(shapes) + sum(len(each.ends) for each in parts):
            warn(f'{source.file}: it holds no street or line that is open to mode = "{mode}".')
    parts += [_from_shapes(shapes, mode)] if shapes else []
    if not any(len(each.ends) for each in parts):
        message = f'it holds no street or line that is open to mode = "{mode}". Check both.'
        raise InputError(message, file=sources[0].file)
    return parts[0] if len(parts) == 1 else _together(parts), origin


def _together(parts: Sequence[Lines]) -> Lines:
    firsts = np.cumsum([0, *(len(each.place) for each in parts)])
    ends = np.vstack([each.ends + first for each, first in zip(parts, firsts, strict=False)])
    place = np.vstack([each.place for each in parts])
    _, kept, point = np.unique(place.round(_DECIMALS) + 0.0, True, True, axis=0)
    ends, use = point.ravel()[ends], np.vstack([each.use for each in parts])
    is_piece = ends[:, 0] != ends[:, 1]
    return Lines(place[kept], ends[is_piece], use[is_piece])


def _from_extract(source: ObstacleFile, mode: str) -> Lines:
    from mo3_maps._osm.reading import read_extract

    extract = read_extract(source.file, source.dimensions)
    source.origin = source.origin or extract.origin
    kinds = [tuple(tags.items()) for tags in extract.streets]
    uses = {kind: use_of(dict(kind), mode) for kind in set(kinds)}
    place = on_the_map(extract.place, source.origin, source.file)
    node, sizes, own = extract.node, extract.sizes, [uses[kind] for kind in kinds]
    is_open = np.array([each is not None for each in own], bool)
    is_square = np.array([is_area(tags) for tags in extract.streets], bool)
    across = crossings(place, node, sizes, is_open, is_square).ravel()
    place, node = np.vstack([place, place[across]]), np.append(node, node[across])
    count = len(across) // 2
    lines = _joined(place, node, np.append(sizes, np.full(count, 2)), own + [ANY_USE] * count)
    barriers = [number for number, tags in extract.barriers.items() if stops(tags, mode)]
    return _cut_at(lines, np.isin(np.unique(node), barriers))


def _cut_at(lines: Lines, is_barrier: Flags) -> Lines:
    """Each piece that ends at such a point gets an end of its own, a little before that."""
    piece, side = np.nonzero(is_barrier[lines.ends])
    barrier, other = lines.place[lines.ends[piece, side]], lines.place[lines.ends[piece, 1 - side]]
    length = np.linalg.norm(other - barrier, axis=1, keepdims=True)
    share = _BEFORE_A_BARRIER / np.maximum(length, 3 * _BEFORE_A_BARRIER)
    ends = lines.ends.copy()
    ends[piece, side] = len(lines.place) + np.arange(len(piece))
    return Lines(np.vstack([lines.place, barrier + share * (other - barrier)]), ends, lines.use)


def _lines_in(source: ObstacleFile) -> list[tuple[Any, Any]]:
    """The tags and the geometry of each."""
    found = [
        (x.tags, part)
        for x, part in shapes_in(source)
        if part.geom_type == "LineString" and part.length
    ]
    # If some are tagged as streets, the rest are rivers and such.
    return [(tags, line) for tags, line in found if "highway" in tags] or found


def _from_shapes(found: list[tuple[Any, Any]], mode: str) -> Lines:
    is_tagged = any("highway" in tags for tags, _ in found)
    uses = [use_of({key: _as_tag(x) for key, x in tags.items()}, mode) for tags, _ in found]
    geometries = np.array([line for _, line in found], object)
    lines = _meeting(geometries, uses)
    if is_tagged or set(uses) != {ANY_USE} or _is_connected(lines):
        return lines
    # Drawn by hand, lines cross without a common point.
    geometries = shapely.get_parts(shapely.union_all(geometries))
    return _meeting(geometries, [ANY_USE] * len(geometries))


def _as_tag(value: object) -> str:
    """OSMnx lists the values of the ways that it has merged."""
    return str(value[0] if isinstance(value, list) and value else value).lower()


def _meeting(geometries: Any, uses: Sequence[Use | None]) -> Lines:
    place = shapely.get_coordinates(geometries)
    node = np.unique(place.round(_DECIMALS) + 0.0, axis=0, return_inverse=True)[1].ravel()
    return _joined(place, node, shapely.get_num_coordinates(geometries), uses)


def _joined(place: Floats, node: Ints, sizes: Ints, uses: Sequence[Use | None]) -> Lines:
    """Lines of so many points each meet where `node` is the same."""
    _, first, point = np.unique(node, return_index=True, return_inverse=True)
    whose = np.repeat(np.arange(len(sizes)), sizes)
    use = np.array([each or (0, 0, 0) for each in uses], np.float64).reshape(-1, 3)[whose[1:]]
    is_piece = (np.diff(whose) == 0) & use[:, :2].any(axis=1) & (np.diff(point) != 0)
    return Lines(place[first], np.column_stack([point[:-1], point[1:]])[is_piece], use[is_piece])


def _is_connected(lines: Lines) -> bool:
    graph = coo_array((np.ones(len(lines.ends)), lines.ends.T), shape=(len(lines.place),) * 2)
    return bool(csgraph.connected_components(graph, directed=False)[0] == 1)
