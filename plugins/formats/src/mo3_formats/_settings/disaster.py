"""Disaster Area: each area is a region for those who stay, and has teams on routes to others."""

import attrs
import numpy as np

from mo3_formats._drafting import Given
from mo3_formats._settings.draft import Draft
from mo3_formats._settings.params import Params, numbers_in
from mo3core import InputError
from mo3core.files import Line

Point = list[float]
_INCIDENT, _WAITING, _CLEARING, _COMMAND, _PARKING = range(5)
_NAMES = ("incident", "waiting area", "clearing station", "command", "ambulance parking")
_CARRIES_TO = {_INCIDENT: _WAITING, _WAITING: _CLEARING, _PARKING: _CLEARING}
_AMBULANCE_SPEEDS = [5, 12]  # m/s
_GRID = 41


@attrs.frozen
class _Site:
    key: str
    line: Line
    name: str
    kind: int
    units: int
    carriers: int
    outline: list[Point]
    border: list[Point]  # where ambulances come in, and where they leave
    entry: Point
    exit: Point


def disaster_area(params: Params, draft: Draft) -> None:
    draft.differs(
        "Each team keeps to one destination, draws a speed for every leg, and has no first wait. "
        "Ambulances drive along the border instead of leaving with their radios off."
    )
    params.defaults |= {"minspeed": 1, "maxspeed": 2, "maxpause": 60, "maxdist": 2.5}
    for key, neutral in {"groupsize_E": "1", "groupsize_S": "0", "pGroupChange": "0"}.items():
        params.says(key, neutral)
    rows = params.matching(r"cata(ta)?stropheArea[0-9]+")  # BonnMotion has the longer spelling.
    if not rows:
        raise InputError("it has no area. Add a line such as catatastropheArea0=...")
    sites = [_site(number, *row) for number, row in enumerate(rows)]
    if (units := sum(site.units for site in sites)) != draft.count:
        raise params.line("nn").error(f"the areas have {units} units. Is the file cut short?")
    for key, line in params.matching("obstacleForAllGrps"):
        points = _points(line, numbers_in(line))
        draft.obstacles.append({"shape": "polygon", "points": Given(points, (key,))})
    speed, draft.nodes = draft.speeds(), []
    draft.limits["max_turn_rate"] = "pi"
    for site in (x for x in sites if x.units > x.carriers):
        region = Given({"shape": "polygon", "points": site.outline}, (site.key,))
        draft.nodes.append(
            {"name": site.name, "count": site.units - site.carriers, "region": region}
        )
    staying, pause = [each["name"] for each in draft.nodes], params.up_to("maxpause")
    if staying:
        draft.rule("random-waypoint-im", nodes=staying, speed=speed, pause=pause)
    for site in (x for x in sites if x.carriers):
        _add_teams(draft, site, sites, speed.value)
    if staying:
        draft.rule("navigate-oa", nodes=staying)
    if teams := [each["name"] for each in draft.nodes[len(staying) :]]:
        draft.rule("navigate-oa", nodes=teams, clearance=params.get("maxdist"))
    draft.rule("guard-oa")
    draft.rule("bounds-ub")


def _site(number: int, key: str, line: Line) -> _Site:
    """The outline, two border points for a parking, entry, exit, type, units and carriers."""
    values = numbers_in(line)
    kind, units, carriers = ([-1.0] * 3 + values)[-3:]
    if kind not in range(len(_NAMES)) or units % 1 or carriers % 1 or not 0 <= carriers <= units:
        raise line.error("it must end in a type from 0 to 4, its units, and how many transport.")
    kind, gates = int(kind), 4 if kind == _PARKING else 2
    points = _points(line, values[:-3], gates)
    return _Site(
        key=key,
        line=line,
        name=f"{_NAMES[kind]} {number}",
        kind=kind,
        units=int(units),
        carriers=int(units if kind == _INCIDENT else carriers if kind in _CARRIES_TO else 0),
        outline=points[:-gates],
        border=points[-gates:-2],
        entry=points[-2],
        exit=points[-1],
    )


def _points(line: Line, values: list[float], more: int = 0) -> list[Point]:
    if len(values) % 2 or len(values) < 2 * (3 + more):
        raise line.error(f"expected at least {3 + more} points, each as x,y. Is it cut short?")
    return [values[start : start + 2] for start in range(0, len(values), 2)]


def _add_teams(draft: Draft, site: _Site, sites: list[_Site], walking: list[float]) -> None:
    """The site's carriers are shared evenly among their destinations."""
    wanted, drives = _CARRIES_TO[site.kind], site.kind == _PARKING
    if not (ends := [other for other in sites if other.kind == wanted]):
        raise site.line.error(f"its units have nowhere to go. Add a {_NAMES[wanted]}.")
    middle, radius = _largest_disc(site)
    speed = _AMBULANCE_SPEEDS if drives else walking
    limits = {"max_speed": speed[1], "max_acceleration": 3, "max_turn_rate": 1}
    for number, end in enumerate(ends[: site.carriers]):
        name = f"{site.name} to {end.name}"
        team = {"name": name, "count": len(range(number, site.carriers, len(ends)))}
        team["hotspots"] = [{"center": middle, "spread": radius / 2}]
        draft.nodes.append(team | ({"limits": limits} if drives else {}))
        way = [end.exit, *site.border[::-1], site.entry] if drives else [end.entry, site.exit]
        stops = [{"position": middle, "speed": speed, "spread": radius}]
        stops += [{"position": point, "speed": speed} for point in (site.exit, *way)]
        draft.rule("route-im", nodes=[name], loop=True, waypoints=Given(stops, (site.key, end.key)))


def _largest_disc(site: _Site) -> tuple[Point, float]:
    """The centre and the radius of one within the outline, as far as a grid finds it."""
    corners = np.array(site.outline) @ (1, 1j)
    x, y = (np.linspace(min(v), max(v), _GRID) for v in (corners.real, corners.imag))
    points = (x + 1j * y[:, None]).ravel()
    ways, sides = points[:, None] - corners, np.roll(corners, -1) - corners
    along = np.clip((ways * sides.conj()).real / np.maximum(abs(sides) ** 2, 1e-12), 0, 1)
    is_inside = abs(np.angle(np.roll(ways, -1, axis=1) * ways.conj()).sum(axis=1)) > np.pi
    room = (abs(ways - along * sides).min(axis=1) * is_inside).round(2)
    if not room.any():
        raise site.line.error("this outline has no inside. Correct its points.")
    best = np.flatnonzero(room == room.max())
    middle = points[best[len(best) // 2]]
    return [round(float(middle.real), 2), round(float(middle.imag), 2)], float(room.max())
