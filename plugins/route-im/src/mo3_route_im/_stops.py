"""The stops of routes, from TOML or CSV, checked against the scenario."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from mo3_route_im._degrees import off_the_earth, to_metres
from mo3core import InputError, Setup, parameter
from mo3core.files import data_lines, read_table
from mo3core.kernels import Flags, Floats, Ints, Triple

Point = tuple[float, float] | Triple
Range = float | tuple[float, float]
EVERY_NODE = -1
_DEGREES = {"x": ("longitude", "lon", "lng"), "y": ("latitude", "lat"), "z": ("altitude", "alt")}
_FURTHEST = 300_000  # m
_HEAD = 20  # lines in which a header may stand


@attrs.frozen
class Waypoint:
    position: Point = parameter(doc="[x, y], or [x, y, z] in 3D.", unit="m")
    time: float | None = parameter(None, "When to arrive.", unit="s", at_least=0)
    leave: float | None = parameter(None, "Not to go on before this time.", unit="s", at_least=0)
    pause: Range | None = parameter(
        None, "How long to stay, or [shortest, longest].", unit="s", at_least=0
    )
    speed: Range | None = parameter(
        None, "The speed on the way there, or [lowest, highest].", unit="m/s", above=0
    )
    spread: float = parameter(
        0.0, "Each visit is to a random place within this distance.", unit="m", at_least=0
    )


@attrs.frozen(eq=False)
class Stops:
    """One row for each stop, route by route. NaN marks what is not given."""

    node: Ints
    position: Floats
    time: Floats
    pause: Floats  # (rows, 2): the ends of its range
    speed: Floats  # likewise
    spread: Floats
    error: Callable[[int, str], InputError]
    leave: Floats
    # Only missions have these.
    arc: Floats = attrs.Factory(lambda self: np.full((len(self.node), 2), np.nan), takes_self=True)
    again: Mapping[int, int] = attrs.Factory(dict)  # by node: its stop that comes after its last
    landing: Sequence[int] = ()  # the nodes that end on the ground
    departures: Floats = attrs.Factory(lambda: np.zeros((0, 6)))  # each node's place and Vehicle


def from_keys(waypoints: Sequence[Point | Waypoint], setup: Setup) -> Stops:
    def error(row: int, message: str) -> InputError:
        return InputError(message, key=f"waypoints[{row}]")

    if not waypoints:
        raise InputError("the list is empty. Give at least one point.", key="waypoints")
    tables = [x if isinstance(x, Waypoint) else Waypoint(position=x) for x in waypoints]
    for row, table in enumerate(tables):
        if len(table.position) < _dimensions(setup):
            raise error(row, "the area has three dimensions. Give [x, y, z].")
    position = np.array([(*table.position, 0)[:3] for table in tables], np.float64)
    time, spread, leave = np.array(
        [(x.time, x.spread, x.leave) for x in tables], np.float64
    ).T.copy()
    pause = np.array([np.full(2, x.pause, np.float64) for x in tables])
    speed = np.array([np.full(2, x.speed, np.float64) for x in tables])
    return Stops(
        np.full(len(tables), EVERY_NODE), position, time, pause, speed, spread, error, leave
    )


def _dimensions(setup: Setup) -> int:
    """Nodes that keep their altitude need no z."""
    return 2 if setup.level[setup.nodes].all() else setup.area.dimensions


def in_metres(stops: Stops, setup: Setup) -> Stops:
    """From degrees. Without an origin, the first point becomes that."""
    degrees = stops.position[:, :2]
    if (is_off := off_the_earth(degrees)).any():
        raise stops.error(int(is_off.argmax()), "give the longitude and then the latitude.")
    setup.extras.origin = setup.extras.origin or (float(degrees[0, 0]), float(degrees[0, 1]))
    metres = to_metres(degrees, setup.extras.origin)
    if (is_far := ~(np.abs(metres).max(axis=1) < _FURTHEST)).any():
        message = "it is far from the origin. Give the longitude and then the latitude."
        raise stops.error(int(is_far.argmax()), message)
    return attrs.evolve(stops, position=np.column_stack([metres, stops.position[:, 2]]))


def names_degrees(path: Path) -> bool:
    """Whether a table's header has a longitude and a latitude, and none has an x."""
    head = itertools.islice(data_lines(path, ""), _HEAD)
    rows = [set(re.findall(r"[a-z]+", line.text.lower())) for line in head]
    has_both = any(all(words & set(_DEGREES[axis]) for axis in "xy") for words in rows)
    return has_both and not any("x" in words for words in rows)


def from_file(path: Path, setup: Setup, in_degrees: bool) -> Stops:
    columns = {axis: _DEGREES[axis] * in_degrees for axis in "xyz"}
    columns |= {"time": ("t",), "pause": (), "speed": (), "node": ("id",), "leave": ()}
    table = read_table(path, columns, required=_dimensions(setup), unnamed=setup.area.dimensions)

    def column(name: str, absent: float, blank: float | None = None) -> Floats:
        return table.numbers(name, blank) if name in table else np.full(len(table), float(absent))

    position = np.column_stack([column(axis, 0) for axis in "xyz"])
    for place, axis in enumerate("xy" * in_degrees):
        if table.units.get(axis):  # The table has made radians of it.
            position[:, place] = np.degrees(position[:, place])
    time, pause, speed, leave = (
        column(x, math.nan, math.nan) for x in ("time", "pause", "speed", "leave")
    )
    node = column("node", EVERY_NODE)
    out_of_range = (time < 0) | (leave < 0) | (pause < 0) | (speed <= 0)
    if out_of_range.any():
        message = "times and pauses must be 0 or more, and speeds above 0."
        raise table.error(int(out_of_range.argmax()), message)
    if "node" in table and (unknown := ~np.isin(node, setup.nodes)).any():
        row = int(unknown.argmax())
        raise table.error(row, f"node {node[row]:g} is not one of the rule's. Correct the id.")
    # A route's rows may come in any order if each has a time.
    untimed = np.isin(node, node[np.isnan(time)])
    order = np.lexsort((np.where(untimed, 0, time), node))
    return Stops(
        node[order].astype(np.int64),
        position[order],
        time[order],
        pause[order, None].repeat(2, axis=1),
        speed[order, None].repeat(2, axis=1),
        np.zeros(len(table)),
        lambda row, message: table.error(order[row], message),
        leave[order],
    )


def default_route(setup: Setup) -> Stops:
    """The route when none is given: round the middle of the area, less any blocked corner."""
    area = setup.area
    shares = np.array([[1, 1, 2], [3, 1, 2], [3, 3, 2], [1, 3, 2]]) / 4
    corners = area.low + shares * (area.high - area.low)
    obstacles = setup.obstacle_index(0)
    free = corners[obstacles.containing(corners) < 0]
    if not len(free):  # Take the nearest free points of a grid instead.
        shares = np.column_stack([*np.indices((50, 50)).reshape(2, -1) + 0.5, np.full(2500, 25)])
        grid = area.low + shares / 50 * (area.high - area.low)
        grid = grid[obstacles.containing(grid) < 0]
        if not len(grid):
            raise InputError("obstacles block the default route. Give points.", key="waypoints")
        free = grid[np.linalg.norm(grid - corners[:, None], axis=2).argmin(axis=1)]
    return from_keys([tuple(corner) for corner in free], setup)


def check(stops: Stops, setup: Setup, loop: bool) -> None:
    def refuse(is_wrong: Flags, message: str) -> None:
        if is_wrong.any():
            raise stops.error(int(is_wrong.argmax()), message)

    area, position = setup.area, stops.position
    moving = setup.nodes[~setup.static[setup.nodes]]
    is_ours = np.isin(stops.node, [EVERY_NODE, *moving])
    if len(moving) and setup.level[moving].all():
        whose = np.where(stops.node == EVERY_NODE, moving[0], stops.node)
        position[:, 2] = setup.position[whose, 2]
    if area.dimensions == 2:
        refuse(position[:, 2] != 0, "the area is flat. Remove the z value, or give the area a z.")
    if area.boundary != "open":
        outside = ((position < area.low) | (position > area.high)).any(axis=1)
        refuse(outside & is_ours, "this point is outside the area. Move it, or widen [area].")
    blocked = setup.obstacle_index(0).containing(position) >= 0
    has_region = any(x.region for x in setup.node_sets if x.ids[0] in moving)
    where = "inside an obstacle" + ", or outside the nodes' region" * has_region
    refuse(blocked & is_ours, f"this point is {where}. Move it.")
    is_reversed = (stops.pause[:, 0] > stops.pause[:, 1]) | (stops.speed[:, 0] > stops.speed[:, 1])
    refuse(is_reversed, "the first value of a range is above the second. Swap them.")
    has_both = ~np.isnan(stops.time + stops.speed[:, 0])
    refuse(has_both, "a time already decides the speed. Give one of the two.")
    timed, too_early = np.flatnonzero(~np.isnan(stops.time)), np.zeros(len(position), bool)
    too_early[timed[1:]] = (np.diff(stops.node[timed]) == 0) & (np.diff(stops.time[timed]) <= 0)
    refuse(too_early, "times must rise along a route. Give a later one.")
    refuse(stops.leave < stops.time, "it would leave before it arrives. Give a later leave.")
    if loop:
        last = np.append(np.diff(stops.node) != 0, True)
        is_timed = ~np.isnan(np.fmax(stops.time, stops.leave))
        open_ended = last & ~is_timed & np.isin(stops.node, stops.node[is_timed])
        refuse(open_ended, "the last time ends a lap of a timed loop. Give this point a time.")
