"""Buildings as obstacles, with a passage wherever a street leads through one."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from mo3_maps._obstacles.readers import is_wanted
from mo3_maps._osm.progress import with_progress
from mo3_maps._osm.reading import Extract, Tags, read_extract
from mo3_maps._osm.tags import (
    is_area,
    is_on_the_ground,
    is_passage,
    is_roof,
    is_underground,
    use_of,
)
from mo3_maps._projection import on_the_map
from mo3_maps._units import levels_of, roof_levels
from mo3core import InputError
from mo3core.geometry import Obstacle, ObstacleFile

_USUAL_HEIGHT = 9.0  # m
_PASSAGE_HEIGHT = 4.0  # m
_PASSAGE_WIDTHS = {"car": 5.0, "foot": 2.5}  # m
_SMALLEST = 0.01  # m²
_SLIVER = 0.1  # m; half the width of what parts may leave of an outline by careless mapping
_HEIGHTS = ("height", "building:levels")
_POLYGON = 3


def read_buildings(source: ObstacleFile) -> list[Obstacle]:
    extract = read_extract(source.file, source.dimensions)
    source.origin = origin = source.origin or extract.origin
    kinds = (f"building.{tags['building']}" for tags in extract.about)
    ids = np.flatnonzero([source.types is None or is_wanted(x, source.types) for x in kinds])
    if not len(ids):
        raise InputError("it holds no building. Check the file, and `types`.", file=source.file)
    about = [extract.about[each] for each in ids]
    whole = shapely.transform(extract.outlines[ids], lambda x: on_the_map(x, origin, source.file))
    if source.dimensions == 3 and len(extract.part_outlines):
        parts = shapely.transform(
            extract.part_outlines, lambda x: on_the_map(x, origin, source.file)
        )
        whole, about = _by_parts(whole, about, parts, extract.about_parts)
    is_flat = source.dimensions == 2
    ids = np.flatnonzero([not (is_underground(x) or (is_flat and is_roof(x))) for x in about])
    whole, walled = whole[ids], np.array([not is_roof(about[each]) for each in ids], bool)
    opened, place = whole.copy(), on_the_map(extract.place, origin, source.file)
    opened[walled] = _with_passages(whole[walled], extract, place)
    usual = source.height or _USUAL_HEIGHT
    base, top = np.reshape([_levels(about[each], usual) for each in ids], (-1, 2)).T
    if source.dimensions == 3:  # The storeys above a passage stay.
        has_arch = ~shapely.equals_exact(opened, whole) & (top > _PASSAGE_HEIGHT + 0.1)
        ids, opened = np.append(ids, ids[has_arch]), np.append(opened, whole[has_arch])
        base = np.append(base, np.maximum(base[has_arch], _PASSAGE_HEIGHT))
        top = np.append(np.where(has_arch, _PASSAGE_HEIGHT, top), top[has_arch])
        opened[top - base < 1e-6] = None
    pieces = list(_rings(opened))
    return [
        Obstacle(
            shape="polygon",
            name=about[ids[row]]["name"],
            points=outline,
            holes=tuple(holes) or None,
            base=float(base[row]) or None,
            height=float(top[row] - base[row]),
        )
        for row, (outline, *holes) in with_progress(
            pieces, source.file.name, "buildings", len(pieces)
        )
    ]


def _levels(tags: Tags, usual_height: float) -> tuple[float, float]:
    base, top, _ = levels_of(tags)
    if is_roof(tags):
        return roof_levels(base, top)
    return base or 0.0, top or (base or 0.0) + usual_height


def _by_parts(
    outlines: Any, about: list[Tags], parts: Any, about_parts: list[Tags]
) -> tuple[Any, list[Tags]]:
    """The buildings less what their parts cover, and then those parts."""
    inside = shapely.STRtree(outlines).query(shapely.point_on_surface(parts), "within")
    parents = dict(inside.T.tolist())
    rests, about, own = outlines.copy(), list(about), defaultdict(list)
    for part, parent in parents.items():
        tags = about_parts[part]
        # A part that states no height is as high as its building.
        inherited = {} if levels_of(tags)[1] else about[parent]
        about.append({key: inherited[key] for key in _HEIGHTS if key in inherited} | tags)
        own[parent].append(part)
    for parent, members in own.items():
        # Where only the upper parts are mapped, the outline stands for all below them.
        lowest = min(_levels(about_parts[part], _USUAL_HEIGHT)[0] for part in members)
        if lowest > _levels(about[parent], _USUAL_HEIGHT)[0] and not is_roof(about[parent]):
            about[parent] = about[parent] | {"height": f"{lowest:f}"}
            continue
        rest = outlines[parent].difference(shapely.union_all(parts[members]))
        rests[parent] = None if rest.buffer(-_SLIVER).is_empty else rest
    return np.append(rests, parts[list(parents)]), about


def _with_passages(outlines: Any, extract: Extract, place: Any) -> Any:
    if not len(place):
        return outlines
    whose = np.repeat(np.arange(len(extract.sizes)), extract.sizes)
    lines = shapely.linestrings(place, indices=whose)
    opened = outlines.copy()
    for street, building in shapely.STRtree(outlines).query(lines, "intersects").T:
        tags, line, outline = extract.streets[street], lines[street], outlines[building]
        mode = next((mode for mode in _PASSAGE_WIDTHS if use_of(tags, mode)), None)
        if mode is None or is_area(tags) or not is_on_the_ground(tags):
            continue
        # A path that ends at a door, or within, leads through nothing.
        ends = shapely.get_point(line, [0, -1])
        is_dead_end = shapely.contains(outline.buffer(-0.1), ends).any() and not is_passage(tags)
        if not is_dead_end and line.intersection(outline).length > 0.1:
            passage = line.buffer(_PASSAGE_WIDTHS[mode] / 2, quad_segs=2)
            opened[building] = opened[building].difference(passage)
    return opened


def _rings(geometries: Any) -> Iterator[tuple[int, list[Any]]]:
    """Each polygon as tuples of corners, with the row that it comes from."""
    parts, rows = shapely.get_parts(geometries, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # of what was repaired
    is_kept = (shapely.get_type_id(parts) == _POLYGON) & (shapely.area(parts) > _SMALLEST)
    if not is_kept.any():
        return
    _, corners, (ring_ends, polygon_ends) = shapely.to_ragged_array(parts[is_kept])
    points, ends = list(zip(*corners.T.tolist(), strict=True)), ring_ends.tolist()
    rings = [tuple(points[a : b - 1]) for a, b in itertools.pairwise(ends)]
    for row, first, stop in zip(rows[inner][is_kept], polygon_ends, polygon_ends[1:], strict=False):
        yield row, rings[first:stop]
