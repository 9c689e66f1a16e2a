"""Reading a `.plan`, or the text that begins with `QGC WPL`, into MAVLink's mission items."""

import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from mo3core import InputError
from mo3core.files import data_lines, open_bytes, read_text, unpacked_name

WAYPOINT, LAND = 16, 21
ABOVE_SEA, ABOVE_HOME = 0, 3  # frames
_FIELDS = "index, current, frame, command, four parameters, latitude, longitude, altitude"
_TITLE = r"(?i)QGC\W+WPL\W+(\d+)"
_FIXED_WING = 1
_PLAN_AGAIN = "Save the plan again with QGroundControl."


@attrs.frozen
class Item:
    command: int | str  # or the name of a pattern that holds no items
    frame: int
    values: tuple[float, ...]  # four parameters, latitude, longitude, altitude; 0 if not given
    label: int | None  # what jumps call it
    error: Callable[[str], InputError]


@attrs.frozen
class Mission:
    file: Path
    home: tuple[float, ...]  # latitude, longitude, and altitude above the sea
    items: list[Item]
    hover_speed: float | None = None
    cruise_speed: float | None = None
    has_wings: bool = False


def is_mission(path: Path) -> bool:
    with open_bytes(path) as file:
        head = file.read(400).replace(b"\0", b"")
    has_title = bool(re.search(_TITLE, head.decode("latin-1")))
    return has_title or unpacked_name(path).endswith((".plan", ".waypoints"))


def read_mission(path: Path) -> Mission:
    is_plan = read_text(path).lstrip().startswith("{") or unpacked_name(path).endswith(".plan")
    return _read_plan(path) if is_plan else _read_text(path)


def _read_text(path: Path) -> Mission:
    lines = list(data_lines(path))
    version = re.search(_TITLE, lines[0].text) if lines else None
    if not version:
        raise InputError("a mission begins with the line QGC WPL 110. Check the file.", file=path)
    items = []
    for line in lines[1:]:
        if len(words := line.words()) not in (11, 12):
            raise line.error(f"expected twelve numbers: {_FIELDS}, and autocontinue.")
        label, _, frame, command = map(line.whole, words[:4])
        values = tuple(0.0 if x.lower() == "nan" else line.value(x) for x in words[4:11])
        items.append(Item(command, frame, values, label, line.error))
    has_home = version[1] != "120" and items and items[0].label == 0
    return Mission(path, items.pop(0).values[4:] if has_home else (0, 0, 0), items)


def _values(given: Any, error: Callable[[str], InputError]) -> tuple[float, ...]:
    values = [0.0 if x is None or x != x else x for x in given]
    if not all(type(x) in (int, float) and abs(x) < 1e12 for x in values):
        raise error("a value is no usable number. Correct it.")
    return tuple(map(float, values))


def _read_plan(path: Path) -> Mission:
    error = partial(InputError, file=path)
    try:
        plan = json.loads(read_text(path))["mission"]
        home = _values(plan.get("plannedHomePosition") or [0, 0, 0], error)
        speeds = _values([plan.get("hoverSpeed"), plan.get("cruiseSpeed")], error)
        items = [
            item
            for index, table in enumerate(plan["items"])
            for item in _items(table, partial(error, key=f"mission.items[{index}]"))
        ]
        hover, cruise = (x if x > 0 else None for x in speeds)
        has_wings = plan.get("vehicleType") == _FIXED_WING
        return Mission(path, (home[0], home[1], home[2]), items, hover, cruise, has_wings)
    except json.JSONDecodeError as cause:
        raise error(f"this is no JSON ({cause.msg}). {_PLAN_AGAIN}", line=cause.lineno) from cause
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, RecursionError) as cause:
        if isinstance(cause, InputError):
            raise
        raise error(f"it holds no whole mission ({cause!r}). {_PLAN_AGAIN}") from cause


def _items(table: Any, error: Callable[[str], InputError]) -> Iterator[Item]:
    if "command" in table:
        values = _values([*table["params"], *table.get("coordinate", ())][:7], error)
        if len(values) < 7 or not math.isfinite(table["command"] + table["frame"]):
            raise error(f"an item needs seven `params`. {_PLAN_AGAIN}")
        yield Item(int(table["command"]), int(table["frame"]), values, table.get("doJumpId"), error)
    elif "landCoordinate" in table:
        frame = ABOVE_HOME if table.get("altitudesAreRelative", True) else ABOVE_SEA
        approach = table.get("landingApproachCoordinate") or table["loiterCoordinate"]
        for command, (latitude, longitude, altitude) in (
            (WAYPOINT, approach),
            (LAND, table["landCoordinate"]),
        ):
            values = _values([0, 0, 0, 0, latitude, longitude, altitude], error)
            yield Item(command, frame, values, None, error)
    elif inner := table.get("TransectStyleComplexItem", {}).get("Items"):
        for each in inner:
            yield from _items(each, error)
    else:
        yield Item(str(table["complexItemType"]), 0, (0.0,) * 7, None, error)
