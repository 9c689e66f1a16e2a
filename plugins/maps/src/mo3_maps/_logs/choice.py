"""Choosing the columns of a table that has a header, by their titles and then by their values."""

import re
from collections.abc import Sequence
from contextlib import suppress

import attrs
import numpy as np

from mo3_maps._logs.clock import is_date, seconds
from mo3_maps._logs.log import PARTS, Options, is_missing
from mo3_maps._logs.titles import title_of
from mo3core import InputError, suggestion
from mo3core.files import Table

POINT = re.compile(r"POINT ?Z? ?\( *(\S+) +([^\s)]+)(?: +([^\s)]+))? *\)", re.IGNORECASE)
_PAIRS = (("longitude", "latitude"), ("x", "y"))
_GEOMETRY = ("geometry", "geom", "thegeom", "wkt")
_LIKE_AN_ID = re.compile(r".*(id|identifier|name|no|nr|number|code|key|label|tag|mac|imei|serial)")
_FIX = re.compile(r"(gps)?(valid(ity)?|fix(type|quality|status)?)")
_HEMISPHERE = re.compile(r"n.?s|e.?w|north|east|hemi|lat|lon", re.IGNORECASE)
_HEMISPHERES = {"north": {"N", "S"}, "east": {"E", "W"}}


def is_header(cells: Sequence[str], options: Options, needs_time: bool) -> bool:
    """A line above the header may mention the place too, but hardly a time as well."""
    picks = _picks(options)
    if not all(_place_of(x, cells) is not None for x in picks.values() if x != "-"):
        return False

    def places(*parts: str) -> set[int | None]:
        picked = {_place_of(picks[part], cells) for part in parts if part in picks}
        return picked or {place for part in parts for place in _candidates(cells, part)}

    # Split at the wrong mark, a header is one cell that holds all the words.
    pairs = ((places(x), places(y)) for x, y in _PAIRS)
    has_place = any(x and y and len(x | y) > 1 for x, y in pairs) or _geometry(cells) is not None
    return has_place and (not needs_time or bool(places("time", "frame", "date")))


def choose(sample: Table, options: Options) -> dict[str, int]:
    """The place of each part's column. The sample has every column, named by its place."""
    header, picks = sample.header, _picks(options)
    chosen = {part: _place_of(title, header) for part, title in picks.items()}

    def free(part: str) -> list[int]:
        return [x for x in _candidates(header, part) if x not in chosen.values()]

    def take(part: str, places: Sequence[int]) -> None:
        chosen.setdefault(part, places[0] if places else None)

    pairs = sorted(_PAIRS, key=lambda pair: picks.keys().isdisjoint(pair))
    pair = next((x for x in pairs if all(part in picks or free(part) for part in x)), ())
    for part in pair:
        take(part, free(part))
    if not pair:
        chosen["point"] = _geometry(header)
    # Beside x and y, `elevation` is an angle, and `height` is a side of the body.
    heights = free("z") + (free("elevation") if "x" not in pair else [])
    take("z", [x for x in heights if _holds_numbers(column_at(sample, x))])
    take("frame", free("frame"))
    take("date", free("date"))
    times = free("time") or [x for x in range(len(header)) if is_date(column_at(sample, x)[0])]
    clocks = [*times, *map(chosen.get, ("time", "frame", "date"))]
    filled = [x for x in free("node") if column_at(sample, x).count("") <= 0.9 * len(sample)]
    take("node", [x for x in filled if not counts_rows(sample, x, clocks)])
    take("time", _best_clock(sample, times, chosen["node"], options))
    found = {part: place for part, place in chosen.items() if place is not None}
    if "node" not in found and "node" not in picks:
        found |= _node_by_values(sample, found, options)
    return found | _qualifiers(sample, found)


def column_at(table: Table, place: int) -> list[str]:
    return table.cells[str(place)]


def counts_rows(sample: Table, place: int, clocks: Sequence[int | None]) -> bool:
    """Whether the column differs in every row while time goes on, and so names no node."""
    has_times = any(len(set(column_at(sample, x))) > 1 for x in clocks if x is not None)
    is_vague = title_of(sample.header[place]).key in ("id", "name")
    return is_vague and has_times and len(set(column_at(sample, place))) == len(sample)


def _picks(options: Options) -> dict[str, str]:
    given = options.pick.split(",") if isinstance(options.pick, str) else options.pick or ()
    picks = {}
    for part, _, title in (text.partition(":") for text in given):
        part = part.strip().lower().replace("id", "node")
        if part not in PARTS or not title:
            hint = "" if part in PARTS else f" {suggestion(part, PARTS)}"
            raise InputError(f"expected PART:TITLE, as in node:VehID.{hint}", key="pick")
        picks[part] = title.strip()
    return picks


def _place_of(title: str, header: Sequence[str]) -> int | None:
    """Its unit may be left out."""
    exact = [n for n, x in enumerate(header) if x.lower() == title.lower()]
    alike = [n for n, x in enumerate(header) if title_of(x).snake == title_of(title).snake]
    return None if title == "-" else next(iter(exact + alike), None)


def _candidates(header: Sequence[str], part: str) -> list[int]:
    ranks = {place: title_of(text).rank(part) for place, text in enumerate(header)}
    return [x for _, x in sorted((rank, x) for x, rank in ranks.items() if rank is not None)]


def _geometry(header: Sequence[str]) -> int | None:
    return next((n for n, x in enumerate(header) if title_of(x).key in _GEOMETRY), None)


def _holds_numbers(cells: Sequence[str]) -> bool:
    return any(re.match(r"[-+−]?\.?\d", cell) for cell in cells)


def _best_clock(sample: Table, times: list[int], node: int | None, options: Options) -> list[int]:
    """The first that can be read, unless another tells more of a node's rows apart."""
    nodes = [""] * len(sample) if node is None else column_at(sample, node)
    distinct = {}
    for place in times if len(times) > 1 else ():
        cells = ["" if is_missing(x) else x for x in column_at(sample, place)]
        with suppress(InputError):
            seconds(cells, options, sample.error)
            distinct[place] = len({x for x in zip(nodes, cells, strict=True) if x[1]})
    return [x for x in distinct if distinct[x] > 0.9 * max(distinct.values())] or times


def _node_by_values(sample: Table, found: dict[str, int], options: Options) -> dict[str, int]:
    """Without their ids, the rows of nodes that move at the same time make one wild zigzag."""
    places = [
        place
        for place, text in enumerate(sample.header)
        if place not in found.values() and _LIKE_AN_ID.fullmatch(title_of(text).key)
    ]
    clock = next((found[x] for x in ("time", "frame", "date") if x in found), None)
    if not places or clock is None or "point" in found:
        return {}
    try:
        time = seconds(column_at(sample, clock), options, sample.error)
        axes = [str(found[x]) for pair in _PAIRS for x in pair if x in found]
        plain = attrs.evolve(sample, units={})
        point = np.column_stack([plain.numbers(axis, np.nan) for axis in axes])
    except InputError:
        return {}

    def way(labels: Sequence[str]) -> tuple[float, int]:
        node = np.unique(labels, return_inverse=True)[1]
        order = np.lexsort((time, node))
        lengths = np.linalg.norm(np.diff(point[order], axis=0), axis=1)
        return float(np.nansum(lengths[np.diff(node[order]) == 0])), int(node.max()) + 1

    whole = way([""] * len(sample))[0]
    for place in places:
        length, count = way(column_at(sample, place))
        if 0 < length < whole / 3 and 2 * count <= len(sample):
            return {"node": place}
    return {}


def _qualifiers(sample: Table, found: dict[str, int]) -> dict[str, int]:
    """The columns that give a hemisphere, or say whether the receiver had a fix."""
    more = {}
    for place, text in enumerate(sample.header if "latitude" in found else ()):
        if _FIX.fullmatch(title_of(text).key):
            more["fix"] = place
        for part, degrees in ("north", "latitude"), ("east", "longitude"):
            if place == found[degrees] + 1 or _HEMISPHERE.search(text):
                letters = {cell.upper() for cell in column_at(sample, place) if cell}
                more |= {part: place} if letters and letters <= _HEMISPHERES[part] else {}
    return more
