"""The text of a scenario for a map, for street lines, for buildings or for a floor plan."""

import logging
import os
import warnings
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import shapely
import tomli
import tomli_w

from mo3_maps._new_scenario.people import people
from mo3_maps._obstacles.outlines import shapes_in
from mo3_maps._osm import is_osm
from mo3_maps._projection import on_the_map
from mo3core import InputError, Mo3Warning, Scenario, Simulation
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Floats

_MARGIN = 10.0  # m about the map
_FAR = 100_000.0  # m; lines that lie further out are shifted to (0, 0)
_FLOOR_PER_PERSON, _MOST_PEOPLE = 20.0, 50  # m²
_IN_A_TOWN = 55
_ROAMING = 'use = "random-waypoint-im"\npause = [0, 30]'
_NAVIGATING = '\n[[rules]]\nuse = "mo3-navigate-oa:navigate-oa"\n'


def scenario_for(file: Path) -> str:
    source = ObstacleFile(file=Path(os.path.abspath(file)))
    if is_osm(file):
        return _for_extract(source)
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
        shift = _MARGIN - np.floor(corners[0]) if is_far else np.zeros(2)
        kinds = {"building"} & {key for shape, part in found if part.area for key in shape.tags}
        return _town(source, corners + shift, {"types": [*kinds]} if kinds else None, shift)
    floors = shapely.area(shapely.get_parts(shapely.union_all(areas)))
    if source.origin or floors.max() < 0.9 * floors.sum() or file.suffix.lower() == ".xml":
        place = _area(corners) + _obstacles(source, {})
        return _people(source, place, _MOST_PEOPLE)
    count = int(np.clip(floors.max() / _FLOOR_PER_PERSON, 2, _MOST_PEOPLE))
    place = f"\n[area.walkable]\n{_file_keys(source)}\n"
    return _people(source, place, count)


def _people(source: ObstacleFile, place: str, count: int) -> str:
    return _head(source) + place + people(count, _ROAMING) + _NAVIGATING + _part("avoidance")


def _for_extract(source: ObstacleFile) -> str:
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
    return _town(source, corners, {} if len(extract.outlines) else None, np.zeros(2))


def _town(
    source: ObstacleFile, corners: Floats, buildings: dict[str, Any] | None, shift: Floats
) -> str:
    head = _head(source)
    place = _area(corners) + ("" if buildings is None else _obstacles(source, buildings))
    file = _file_keys(source)
    file += f"\nshift = {shift.astype(int).tolist()}" * bool(shift.any())
    on_foot = f'use = "mo3-maps:street-im"\n{file}\nmode = "foot"\npause = [0, 60]'
    parts = {"walkers": people(_IN_A_TOWN, on_foot), "cars": _part("cars", file=file)}
    refusals = {name: _refusal(head + place + text) for name, text in parts.items()}
    if all(refusals.values()):
        if buildings is not None and not _refusal(text := _people(source, place, _MOST_PEOPLE)):
            logging.getLogger("mo3").info("note: no street can be used, so people walk anywhere.")
            return text
        raise InputError(refusals["walkers"])
    for name in (name for name, cause in refusals.items() if cause):
        logging.getLogger("mo3").info(f"note: there are no {name}, since {refusals[name]}")
        parts[name] = ""
    return head + place + "".join(parts.values()) + _part("avoidance")


def _refusal(text: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Mo3Warning)
        try:
            Simulation(Scenario.from_dict(tomli.loads(text)))
        except InputError as error:
            return error.message
    return ""


def _part(name: str, **values: object) -> str:
    text = Path(__file__).with_name(f"{name}.toml.txt").read_text("utf-8")
    return Template(text).substitute(values)


def _head(source: ObstacleFile) -> str:
    name = "".join(x for x in source.file.name if x.isprintable())
    origin = (
        f"origin = {list(source.origin)}  # the longitude and latitude of (0, 0)\n"
        if source.origin
        else ""
    )
    return f"# Movement in {name}.\nduration = 600\ndt = 0.1\nseed = 1\n{origin}"


def _area(corners: Floats) -> str:
    """Simulators want no negative positions, so an edge at 0 stays there."""
    low = np.floor(corners[0] + 0.5)
    low = np.where(low >= 0, np.maximum(low - _MARGIN, 0), low - _MARGIN)
    x, y = np.transpose([low, np.ceil(corners[1]) + _MARGIN]).astype(int).tolist()
    return f"\n[area]\nx = {x}\ny = {y}\n"


def _obstacles(source: ObstacleFile, keys: dict[str, Any]) -> str:
    return f"\n[[obstacles]]\n{_file_keys(source)}\n{tomli_w.dumps(keys)}"


def _file_keys(source: ObstacleFile) -> str:
    units = {} if source.geographic is None else {"geographic": source.geographic}
    return tomli_w.dumps({"file": str(source.file), **units}).strip()
