"""The text of a working day on a map: homes, workplaces, evenings out and a bus line."""

import json
import logging
import math
import textwrap

import numpy as np
import tomli

from mo3_maps._new_scenario.texts import Town, head_of, part_of, refusal
from mo3_maps._osm import is_osm
from mo3_maps._streets.course import lane_point
from mo3_maps._streets.graph import make_network, snapped
from mo3_maps._streets.network import Network, spot_at
from mo3_maps._streets.reading import read_lines
from mo3core import InputError, Scenario
from mo3core.kernels import Floats

_TIMES = """duration = 86400  # a day; 604800 is a week
dt = 1
sample_period = 10  # With 1, a waypoint file keeps every corner."""
_HOMES = ["apartments", "house", "residential", "detached", "semidetached_house", "terrace", "yes"]
_WORKS = ["commercial", "office", "retail", "industrial", "school", "university", "hospital"]
_TAGS = {
    "home": [f"building={kind}" for kind in _HOMES],
    "work": ["office", "shop", *(f"building={kind}" for kind in _WORKS)],
    "evening": [f"amenity={kind}" for kind in ("bar", "cafe", "fast_food", "pub", "restaurant")],
}
_POINTS = {
    "home": 100,
    "work": 20,
    "evening": 6,
}  # along the streets, where a map has no such place
_BETWEEN_STOPS, _BETWEEN_BUSES, _MOST_STOPS = 350.0, 1200.0, 40  # m, m
_CLEARANCES = {"foot": 0.2, "car": 1.3}  # m, as the rules have them
_RING = 0.35  # of the area's size: the bus line's distance from the middle


def working_day(town: Town) -> str:
    start = head_of(town.source, _TIMES) + town.place()
    scenario = Scenario.from_dict(tomli.loads(start + "[[nodes]]\ncount = 1"))
    paths, file = _network(town, scenario, "foot"), town.streets()
    places = {name: _places(town, paths, name) for name in _TAGS}
    try:
        buses = part_of("buses", file=file, **_bus_line(town, _network(town, scenario, "car")))
    except InputError as error:
        logging.getLogger("mo3").info(f"note: there are no buses, since {error.message}")
        buses = ""
    riding = part_of("riding") if buses else ""
    text = start + part_of("working_day", file=file, buses=buses, riding=riding, **places)
    if cause := refusal(text):
        raise InputError(cause)
    return text


def _network(town: Town, scenario: Scenario, mode: str) -> Network:
    lines = read_lines([town.source], mode)[0]
    lines.place[:] += town.shift
    return make_network(lines, scenario.area, scenario.obstacles, _CLEARANCES[mode], "")


def _listed(items: list[str]) -> str:
    rows = textwrap.wrap(" ".join(f"{x},".replace(" ", "\0") for x in items), 96)
    return "[\n" + "".join(f"    {row}\n" for row in rows).replace("\0", " ") + "]"


def _points(points: Floats) -> str:
    return _listed([str(point) for point in points.round(1).tolist()])


def _places(town: Town, paths: Network, name: str) -> str:
    if is_osm(town.source.file):
        file = json.dumps(str(town.source.file), ensure_ascii=False)
        table = f"{{ file = {file}, tags = {_listed(list(map(json.dumps, _TAGS[name])))} }}"
        trial = part_of("one_place", place=table)
        if not refusal(head_of(town.source) + town.place() + trial):
            return table
    piece, along = spot_at(paths, (np.arange(_POINTS[name]) + 0.5) / _POINTS[name])
    return _points(np.column_stack(lane_point(paths, 0.0, 0.0, piece, along)))


def _bus_line(town: Town, roads: Network) -> dict[str, object]:
    """A ring about the middle."""
    middle, radii = town.corners.mean(axis=0), _RING * np.ptp(town.corners, axis=0)
    length = math.pi * radii.sum()
    angle = np.linspace(0, math.tau, np.clip(round(length / _BETWEEN_STOPS), 4, _MOST_STOPS), False)
    piece, along, _ = snapped(
        roads, middle + radii * np.column_stack([np.cos(angle), np.sin(angle)])
    )
    stops = np.column_stack(lane_point(roads, 0.0, 0.0, piece, along))
    return {"stops": _points(stops), "count": max(round(length / _BETWEEN_BUSES), 2)}
