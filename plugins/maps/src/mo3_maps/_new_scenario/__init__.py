"""The text of a scenario for a map, for street lines, for buildings or for a floor plan."""

import logging
import os
from pathlib import Path

import numpy as np
import shapely

from mo3_maps._new_scenario.people import people
from mo3_maps._new_scenario.texts import (
    MARGIN,
    Town,
    area_of,
    file_keys,
    head_of,
    obstacles_of,
    part_of,
    refusal,
)
from mo3_maps._new_scenario.working_day import working_day
from mo3_maps._obstacles.outlines import shapes_in
from mo3_maps._osm import is_osm
from mo3_maps._projection import on_the_map
from mo3_maps._streets.sumo import is_network, read_network
from mo3core import InputError
from mo3core.geometry import ObstacleFile

_FAR = 100_000.0  # m; lines that lie further out are shifted to (0, 0)
_FLOOR_PER_PERSON, _MOST_PEOPLE = 20.0, 50  # m²
_IN_A_TOWN = 55
_ROAMING = 'use = "random-waypoint-im"\npause = [0, 30]'
_NAVIGATING = '\n[[rules]]\nuse = "mo3-navigate-oa:navigate-oa"\n'


def scenario_for(file: Path, *, is_working_day: bool = False) -> str:
    source = ObstacleFile(file=Path(os.path.abspath(file)))
    for_town = working_day if is_working_day else _town
    if is_osm(file):
        return for_town(_extract(source))
    if is_network(file) and len(points := read_network(source, "car")[0]):
        return for_town(Town(source, np.array([points.min(axis=0), points.max(axis=0)]), None))
    try:
        found = shapes_in(source)
    except InputError as error:
        if "geographic = false" not in error.message:
            raise
        logging.getLogger("mo3").info(
            f"note: {file} cannot be in degrees, so it is read as metres."
        )
        found = shapes_in(source := ObstacleFile(file=source.file, geographic=False))
    lines = [part for _, part in found if part.geom_type == "LineString" and part.length]
    areas = shapely.make_valid([part for _, part in found if part.area > 0])
    if not lines and not len(areas):
        raise InputError("it holds no line and no outline. Give a map or a floor plan.")
    corners = shapely.total_bounds([*lines, *areas]).reshape(2, 2)
    if not len(areas) or any("highway" in shape.tags for shape, _ in found):
        is_far = not len(areas) and not source.origin and np.abs(corners).max() > _FAR
        shift = MARGIN - np.floor(corners[0]) if is_far else np.zeros(2)
        kinds = {"building"} & {key for shape, part in found if part.area for key in shape.tags}
        return for_town(
            Town(source, corners + shift, {"types": [*kinds]} if kinds else None, shift)
        )
    if is_working_day:
        raise InputError(
            "it holds no streets, which a working day needs. Give a map that has some."
        )
    floors = shapely.area(shapely.get_parts(shapely.union_all(areas)))
    if source.origin or floors.max() < 0.9 * floors.sum() or file.suffix.lower() == ".xml":
        place = area_of(corners) + obstacles_of(source, {})
        return _people(source, place, _MOST_PEOPLE)
    count = int(np.clip(floors.max() / _FLOOR_PER_PERSON, 2, _MOST_PEOPLE))
    place = f"\n[area.walkable]\n{file_keys(source)}\n"
    return _people(source, place, count)


def _people(source: ObstacleFile, place: str, count: int) -> str:
    return head_of(source) + place + people(count, _ROAMING) + _NAVIGATING + part_of("avoidance")


def _extract(source: ObstacleFile) -> Town:
    from mo3_maps._osm.reading import read_extract

    extract = read_extract(source.file, 2)
    source.origin = extract.origin
    degrees = np.vstack([shapely.get_coordinates(extract.outlines), extract.place])
    if extract.bounds is not None:  # Beyond them, streets go on but their buildings are missing.
        inside = np.clip(degrees, *extract.bounds)
        if np.ptp(inside, axis=0).min() > 0:
            degrees, source.origin = inside, (float(inside[:, 0].min()), float(inside[:, 1].min()))
    metres = on_the_map(degrees, source.origin, source.file)
    corners = np.array([metres.min(axis=0), metres.max(axis=0)])
    return Town(source, corners, {} if len(extract.outlines) else None)


def _town(town: Town) -> str:
    source, buildings = town.source, town.buildings
    head, place, file = head_of(source), town.place(), town.streets()
    on_foot = f'use = "mo3-maps:street-im"\n{file}\nmode = "foot"\npause = [0, 60]'
    parts = {"walkers": people(_IN_A_TOWN, on_foot), "cars": part_of("cars", file=file)}
    refusals = {name: refusal(head + place + text) for name, text in parts.items()}
    if all(refusals.values()):
        if buildings is not None and not refusal(text := _people(source, place, _MOST_PEOPLE)):
            logging.getLogger("mo3").info("note: no street can be used, so people walk anywhere.")
            return text
        raise InputError(refusals["walkers"])
    for name in (name for name, cause in refusals.items() if cause):
        logging.getLogger("mo3").info(f"note: there are no {name}, since {refusals[name]}")
        parts[name] = ""
    return head + place + "".join(parts.values()) + part_of("avoidance")
