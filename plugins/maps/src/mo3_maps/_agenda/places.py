"""From points, files and maps to a spot for each node."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from mo3_maps._agenda.keys import Point, Source
from mo3_maps._enclosures.closed_off import polygons
from mo3_maps._obstacles.outlines import shapes_in
from mo3_maps._osm import is_osm
from mo3_maps._osm.tags import is_roof, is_underground
from mo3_maps._projection import on_the_map
from mo3_maps._streets.base import moving_sets
from mo3core import InputError, Setup
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Floats, uniform

_FROM_THE_WALL = 0.5  # m
_TRIES = 30
DRAWS = 2 * _TRIES + 2  # that a place takes


def shapes_of(given: Sequence[Point], setup: Setup) -> Any:
    shapes = shapely.points(np.reshape(given, (-1, 2)))
    if not len(shapes):
        raise InputError("there are none. Give at least one point.")
    if (is_outside := ~shapely.covers(_area(setup), shapes)).any():
        message = "this point is outside the area or the nodes' region. Move it, or widen that."
        raise InputError(message, key=f"[{is_outside.argmax()}]")
    return shapes


def shapes_from(given: Source, source: ObstacleFile, shift: Point, setup: Setup) -> Any:
    """Points and outlines, as far as they are in the area. A line gives each of its points."""
    tags = (given.tags,) if isinstance(given.tags, str) else given.tags
    wanted = [tuple(part.strip() for part in tag.partition("=")[::2]) for tag in tags or ()]
    if is_osm(source.file):
        found = _in_extract(source, wanted or [("building", "")])
    else:
        found = [x for shape, x in shapes_in(source) if not wanted or _has(shape.tags, wanted)]
    outlines = [each for each in found if each.area > 0]
    points = shapely.get_coordinates([each for each in found if not each.area > 0])
    shapes = np.append(outlines, shapely.points(np.unique(points, axis=0)))
    if not len(shapes):
        what = f"nothing with the tags {', '.join(tags)}" if tags else "no point or outline"
        raise InputError(f"it holds {what}. Check the file, and `tags`.", file=source.file)
    shapes = shapely.transform(shapes, lambda xy: xy + shift)
    shapes = shapely.intersection(shapely.make_valid(shapes), _area(setup))
    if not len(shapes := shapes[~shapely.is_empty(shapes)]):
        message = "all that it holds is outside the area. Widen [area], or set shift."
        raise InputError(message, file=source.file)
    return shapes


def _has(tags: Mapping[str, Any], wanted: Sequence[tuple[str, ...]]) -> bool:
    found = ((str(tags.get(key.lower(), "no")).lower(), value.lower()) for key, value in wanted)
    return any(own == value if value else own != "no" for own, value in found)


def _in_extract(source: ObstacleFile, wanted: Sequence[tuple[str, ...]]) -> list[Any]:
    from mo3_maps._osm.reading import read_extract, read_tagged

    extract = read_extract(source.file, source.dimensions)
    source.origin = origin = source.origin or extract.origin
    kinds = [each for each in wanted if each[0].lower() == "building"]
    found = [
        outline
        for tags, outline in zip(extract.about, extract.outlines, strict=True)
        if _has(tags, kinds) and not (is_roof(tags) or is_underground(tags))
    ]
    if others := [each for each in wanted if each not in kinds]:
        keys = list(dict.fromkeys(each[0].lower() for each in others))
        found += [x for tags, x in read_tagged(source.file, keys) if _has(tags, others)]
    file: Path = source.file
    return list(shapely.transform(np.array(found, object), lambda x: on_the_map(x, origin, file)))


def _area(setup: Setup) -> Any:
    """Or the nodes' region."""
    far = 1e12 * (setup.area.boundary == "open")
    area = shapely.box(*(setup.area.low[:2] - far), *(setup.area.high[:2] + far))
    regions = [each.region for each in moving_sets(setup) if each.region]
    return shapely.intersection(area, polygons(regions[:1])[0]) if regions else area


def deal(shapes: Any, most: int | None, key: int, draw: int, count: int) -> tuple[Floats, Floats]:
    """A spot for each node, and how far that is from its outline's edge; for a point, infinite.

    Among outlines alone, each gets nodes by its area.
    """
    nodes = np.arange(count)
    shapes = shapes[np.argsort(uniform(key, np.arange(len(shapes)), draw))[:most]]
    area = shapely.area(shapes)
    shares = np.cumsum(area if area.all() else np.ones(len(shapes)))
    which = np.searchsorted(shares / shares[-1], uniform(key, nodes, draw + 1), side="right")
    spot = shapely.get_coordinates(shapely.point_on_surface(shapes))[which]
    inner = shapely.buffer(shapes, -2 * _FROM_THE_WALL)
    shapely.prepare(inner)
    box, open_ = shapely.bounds(inner)[which], np.flatnonzero(~shapely.is_empty(inner)[which])
    for attempt in range(draw + 2, draw + DRAWS, 2):
        share = np.column_stack([uniform(key, open_, attempt + axis) for axis in range(2)])
        point = box[open_, :2] + share * (box[open_, 2:] - box[open_, :2])
        fits = shapely.contains_xy(inner[which[open_]], *point.T)
        spot[open_[fits]], open_ = point[fits], open_[~fits]
    room, is_outline = np.full(count, np.inf), area[which] > 0
    edges = shapely.boundary(shapes)[which[is_outline]]
    room[is_outline] = shapely.distance(edges, shapely.points(spot[is_outline]))
    return spot, np.maximum(np.nan_to_num(room, posinf=np.inf) - _FROM_THE_WALL, 0.0)


def clear_about(spots: Floats, setup: Setup) -> Floats:
    """How far a node can go from each spot without meeting a wall, from inside or from outside."""
    clear = np.full(len(spots), np.inf)
    if setup.obstacles:
        walls = setup.shared(
            clear_about, lambda: shapely.STRtree(shapely.boundary(polygons(setup.obstacles)))
        )
        (row, _), distance = walls.query_nearest(
            shapely.points(spots), return_distance=True, all_matches=False
        )
        clear[row] = np.maximum(distance - _FROM_THE_WALL, 0.0)
    return clear
