"""Reading a `[[nodes]]` table."""

import math
import os
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._basics.errors import InputError, brief, located
from mo3core._basics.parameters import (
    LARGEST,
    Description,
    convert,
    from_table,
    keys_of,
    known_keys,
    parameter,
    path_from,
    to_table,
)
from mo3core._contract.node_sets import Hotspot, Limits, NodeSet, Span
from mo3core._scenario.zones import check_zone, region_in
from mo3core.files import read_table
from mo3core.geometry import Area
from mo3core.geometry._obstacle import Coordinates

_VECTOR_KEYS = {
    "speeds": Description(unit="m/s", at_least=0),
    "headings": Description(unit="rad"),
    "elevations": Description(unit="rad", at_least=-math.pi / 2, at_most=math.pi / 2),
}
START_KEYS = ("positions", *_VECTOR_KEYS)
_NODE_COLUMN = ("id", "node_id")


def _at_the_start(key: str) -> Any:
    allowed = attrs.asdict(_VECTOR_KEYS[key])
    doc = "At the start: one for all nodes, one for each, or a CSV file."
    allowed.update(doc=doc, form=float | list[float] | Path)
    return parameter(None, **allowed)


@attrs.frozen(kw_only=True)
class NodeTable:
    name: str | None = parameter(None, "What rules and outputs call the set.")
    count: int | None = parameter(None, "Default: as many as it has start values.", at_least=1)
    static: bool = parameter(False, "Whether the nodes never move.")
    limits: Any = parameter(attrs.Factory(dict), "Those that differ from [limits].", form=Limits)
    positions: Any = parameter(
        None, "Where each node starts, or a CSV file.", unit="m", form=list[Coordinates] | Path
    )
    speeds: Any = _at_the_start("speeds")
    headings: Any = _at_the_start("headings")
    elevations: Any = _at_the_start("elevations")
    region: Any = parameter(None, "The outline that the nodes stay within.", form=region_in)
    altitude: float | Span | None = parameter(
        None, "The height at which they move level, or a range.", unit="m"
    )
    hotspots: tuple[Hotspot, ...] = parameter((), "The places that they favour.")
    placement: Literal["uniform", "grid", "together", "sites"] = parameter(
        "uniform", "How starts are chosen."
    )
    floors: int | tuple[int, int] | None = parameter(
        None, "How many its buildings have, or a range.", at_least=1, at_most=1000
    )
    present: Any = parameter(
        True,
        "When the set exists, as [[from, until], ...].",
        unit="s",
        at_least=0,
        form=bool | list[Span] | Span,
    )
    size: float | tuple[float, float, float] | None = parameter(
        None,
        "A disc's diameter, or [length, width, height].",
        unit="m",
        at_least=0.01,
        at_most=1000,
    )


@attrs.frozen
class GivenStart:
    """The start values that a node set states, by key, and the files that they came from."""

    values: dict[str, Floats]
    files: dict[str, Path]
    placement: str
    floors: tuple[int, int] | None = None

    def to_table(self) -> dict[str, Any]:
        values = {key: to_table(self.files.get(key, x)) for key, x in self.values.items()}
        values |= {"floors": self.floors} if self.floors else {}
        return values if self.placement == "uniform" else values | {"placement": self.placement}


def read_node_set(
    table: object, first_id: int, limits: Limits, area: Area, folder: Path
) -> tuple[NodeSet, GivenStart]:
    given = from_table(NodeTable, table)
    with located("region"):
        region = region_in(area, given.region, given.static)
    altitude = (given.altitude,) * 2 if isinstance(given.altitude, float) else given.altitude
    check_zone(region, altitude, given.hotspots, area)
    changeable = read_changeable(given.limits, given.present, limits, altitude)
    if given.placement != "uniform" and given.positions is not None:
        raise InputError("positions already places the nodes. Keep one.", key="placement")
    start = GivenStart({}, {}, given.placement, _floors(given.floors, altitude))
    count, dimensions = _count(given, area), area.dimensions
    least = 2 if altitude else dimensions  # of the coordinates of a position
    for key in START_KEYS:
        if (value := getattr(given, key)) is None:
            continue
        with located(key):
            if _names_file(key, value):
                start.files[key] = path_from(value, folder)
                value = _read_column(start.files[key], key, least)
            is_place = key == "positions"
            values = _positions(value, least, dimensions) if is_place else _scalars(key, value)
            if values.ndim and len(values) != (count := count or len(values)):
                message = f"{len(values)} entries for {count} nodes. Give one for each node."
                raise InputError(message)
            if key == "elevations" and dimensions == 2 and values.any():
                raise InputError("the area is flat. Remove this key, or give the area a z.")
            if key == "elevations" and altitude and values.any():
                raise InputError("a set with an altitude moves level. Remove this key, or that.")
            if key == "speeds" and given.static and values.any():
                raise InputError("static nodes have no speed. Remove this key, or `static`.")
            start.values[key] = values
    if not count:
        raise InputError("this key is missing. Add it: how many nodes there are.", key="count")
    ids = range(first_id, first_id + count)
    zone: dict[str, Any] = {"region": region, "altitude": altitude, "hotspots": given.hotspots}
    fixed: dict[str, Any] = {"name": given.name, "static": given.static, "size": given.size}
    return NodeSet(ids=ids, **fixed, **changeable, **zone), start


def _count(given: NodeTable, area: Area) -> int | None:
    if given.placement != "sites":
        return given.count
    if not area.cells:
        raise InputError("the area has no sites. Give it cells.", key="placement")
    if given.count not in (None, area.cells.sites):
        raise InputError(f"there are {area.cells.sites} sites. Remove this key.", key="count")
    return area.cells.sites


def _floors(given: int | tuple[int, int] | None, altitude: Span | None) -> tuple[int, int] | None:
    if given is None:
        return None
    fewest, most = (given, given) if isinstance(given, int) else given
    if fewest > most:
        raise InputError("the first value is above the second. Swap them.", key="floors")
    if not altitude or (most > 1 and altitude[0] == altitude[1]):
        message = "they need heights. Add altitude = [on the ground floor, on the top floor]."
        raise InputError(message, key="floors")
    return fewest, most


def read_changeable(
    own: object, present: object, limits: Limits, altitude: Span | None
) -> dict[str, Any]:
    """A set's `limits` and `present`, which events can change."""
    with located("limits"):
        own = to_table(own) if isinstance(own, Limits) else own
        limits = from_table(Limits, to_table(limits) | known_keys(own, keys_of(Limits)))
    with located("present"):
        spans = _spans(to_table(present))
    limits = attrs.evolve(limits, max_pitch_rate=0.0) if altitude else limits
    return {"limits": limits, "present": spans}


def _spans(value: Any) -> tuple[Span, ...] | None:
    if isinstance(value, bool):
        return None if value else ()
    if not isinstance(value, list):
        raise InputError(f"expected true, false or [[from, until], ...], not {brief(value)}.")
    rows = [value] if value and not isinstance(value[0], list) else value
    spans: tuple[Span, ...] = convert(
        rows, tuple[Span, ...], Description(unit="s", at_least=0), Path()
    )
    for row, (begin, end) in enumerate(spans):
        if end <= begin or (row and begin < spans[row - 1][1]):
            raise InputError("times must rise. Write [from, until], in order.", key=f"[{row}]")
    return spans


def _names_file(key: str, value: object) -> bool:
    if isinstance(value, str) and key in ("headings", "elevations"):
        return Path(value).suffix[1:].isalpha() and not value.endswith(("deg", "pi", "rad"))
    return isinstance(value, str | os.PathLike)


def _read_column(path: Path, key: str, dimensions: int) -> Floats:
    names = ["x", "y", "z"] if key == "positions" else [key.removesuffix("s")]
    columns = {name: (f"{name}s", f"pos_{name}") for name in names} | {"node": _NODE_COLUMN}
    needed = dimensions if key == "positions" else 1
    table = read_table(path, columns, required=needed, unnamed=len(names))
    values = np.column_stack([table.numbers(name) for name in names if name in table])
    if "node" in table:
        ids = table.numbers("node")
        order = np.argsort(ids, kind="stable")
        if len(twice := np.flatnonzero(np.diff(ids[order]) == 0)):
            raise table.error(order[twice[0] + 1], "this node has a row already. Remove one.")
        values = values[order]
    return values if key == "positions" else values[:, 0]


def _is_plain_array(value: object) -> bool:
    """Whether `value` is an array that need not be checked number by number."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fi" or not value.size:
        return False
    return bool((np.abs(value) <= LARGEST).all())


def _positions(value: Any, least: int, dimensions: int) -> Floats:
    if not (_is_plain_array(value) and value.ndim == 2):
        value = convert(to_table(value), list[list[float]], Description(), Path())
    for row in [0] if isinstance(value, np.ndarray) else range(len(value)):
        if not least <= len(value[row]) == len(value[0]) <= 3:
            form = "[x, y]" if least == 2 else "[x, y, z]"
            raise InputError(f"expected {form}, not {brief(to_table(value[row]))}.", key=f"[{row}]")
    if not len(value):
        raise InputError("the list is empty. Give each node a position, or remove the key.")
    points = np.array(value, np.float64)
    if points[:, dimensions:].any():
        raise InputError("the area is flat. Remove the z values, or give the area a z.")
    return points[:, :dimensions]


def _scalars(key: str, value: Any) -> Floats:
    allowed = _VECTOR_KEYS[key]
    plain = _is_plain_array(value) and value.ndim == 1
    if plain and allowed.admits(value.min()) and allowed.admits(value.max()):
        return np.array(value, np.float64)
    return np.array(convert(to_table(value), float | list[float], allowed, Path()), np.float64)
