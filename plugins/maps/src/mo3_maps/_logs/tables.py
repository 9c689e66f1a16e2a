"""Tables of tracks, with the headers that loggers and data sets use, or with none."""

import csv
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np

from mo3_maps._logs.clock import seconds
from mo3_maps._logs.log import Log, Options
from mo3_maps._units import FOOT
from mo3core import InputError, suggestion
from mo3core.files import Table, data_lines, read_table, table_blocks, unpacked_name
from mo3core.kernels import Floats

TABLE_ENDINGS = (".txt", ".csv", ".tsv", ".dat", "")
_DEGREES = {
    "longitude": ("lon", "lng", "long", "location_long", "gps_longitude", "longitude_deg"),
    "latitude": ("lat", "location_lat", "gps_latitude", "latitude_deg"),
}
_METRES = {axis: (f"pos_{axis}", f"vehicle_{axis}", f"position_{axis}") for axis in "xy"}
# Of the titles in each list, the first that a table has counts.
_NODES: tuple[str, ...] = (
    "node",
    "trajectory_id",
    "traj_id",
    "track_id",
    "trackid",
    "node_id",
    "vehicle_id",
)
_NODES += ("user_id", "uid", "user", "device_id", "taxi_id", "individual_local_identifier")
_NODES += ("mmsi", "pedestrian_id", "ped_id", "agent_id", "trip_id", "id", "name")
_TIMES: tuple[str, ...] = (
    "timestamp",
    "datetime",
    "date_time",
    "tracked_at",
    "recorded_at",
    "basedatetime",
)
_TIMES += ("timestep_time", "unix_time", "epoch", "timestamp_ms", "time_stamp", "utc", "time", "t")
_FRAMES = ("frame", "frame_id", "frame_number")
_HEIGHTS = ("z", "pos_z", "vehicle_z", "altitude", "alt", "ele", "elevation")
_OTHERS = dict.fromkeys((*_NODES, *_TIMES, *_FRAMES, *_HEIGHTS, "date"), ())
_LENGTHS = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": FOOT, "feet": FOOT}
_MISSING = {"nan", "na", "n/a", "null", "none"}
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_SKIP = ("-", "_", "")
_ASK = "Say what its columns are, as in --read columns=frame,node,x,y --read frame_rate=25."


def is_log_table(path: Path) -> bool:
    """Whether it is a table that plain `time,node,x,y` does not describe."""
    for places in (_DEGREES, _METRES):
        with suppress(InputError):
            table = next(table_blocks(path, places | _OTHERS, required=2, unnamed=0))
            times, ids = (_first(table, x) for x in (_TIMES, ("node", "id", "node_id", "name")))
            if places is _DEGREES or ids is None or times not in ("time", "t", "timestamp"):
                return bool(
                    places is _DEGREES or times or "date" in table or _first(table, _FRAMES)
                )
            has_dates = any(re.search(r"\d[-/:]\d|\d{13}", x) for x in table.cells[times][:5])
            return has_dates or _counts_rows(table, ids)
    rows = [line.text for line in itertools.islice(data_lines(path), 5)]
    if rows and re.search("latitude|longitude", rows[0], re.IGNORECASE):
        return True  # `read` says what it lacks.
    # Numbers alone, unless they have the ending of a format that has refused them.
    is_plain = Path(unpacked_name(path)).suffix in TABLE_ENDINGS
    return is_plain and bool(rows) and all(re.fullmatch(r"[-+\d.,;:eE\s]+", x) for x in rows)


def read_log_table(path: Path, options: Options) -> Log:
    table = _with_header(path) if options.columns is None else _by_columns(path, options.columns)
    for cells in table.cells.values():
        cells[:] = ["" if cell.lower() in _MISSING else cell for cell in cells]
    is_geographic = "latitude" in table
    if is_geographic:
        table = attrs.evolve(table, units=table.units | dict.fromkeys(_DEGREES, ""))
        x, y = (table.numbers(name, np.nan) for name in _DEGREES)
    else:
        x, y = (_lengths(table, name, options) for name in _METRES)
    # In our own files, and beside x and y, `elevation` is an angle.
    height = _first(table, _HEIGHTS if is_geographic else _HEIGHTS[:-1])
    z = _lengths(table, height, options) if height else np.full(len(table), np.nan)
    nodes = [name for name in _NODES if name in table and not _counts_rows(table, name)]
    return Log(
        node=_names(table.cells[nodes[0]]) if nodes else ["0"] * len(table),
        time=_times(table, options),
        place=np.column_stack([x, y, z]),
        is_geographic=is_geographic,
    )


def _first(table: Table, names: Sequence[str]) -> str | None:
    return next((name for name in names if name in table), None)


def _counts_rows(table: Table, column: str) -> bool:
    """Whether it differs in every row while time goes on, and so names no node."""
    clock = _first(table, (*_TIMES, *_FRAMES, "date"))
    has_times = clock is not None and len(set(table.cells[clock])) > 1
    return column in ("id", "name") and has_times and len(set(table.cells[column])) == len(table)


def _names(cells: list[str]) -> list[str]:
    """Data sets that hold only floats write node 7 as 7.0, or 7.0000000e+00."""
    whole = {
        cell: str(int(float(cell)))
        for cell in set(cells)
        if re.fullmatch(r"\d{1,12}\.\d+(e\+0\d)?", cell) and float(cell).is_integer()
    }
    return [whole.get(cell, cell) for cell in cells] if len(whole) == len(set(cells)) else cells


def _lengths(table: Table, column: str, options: Options) -> Floats:
    if (unit := table.units.get(column, "")) in _LENGTHS:
        return attrs.evolve(table, units={}).numbers(column, np.nan) * _LENGTHS[unit]
    return table.numbers(column, np.nan) * options.scale


def _times(table: Table, options: Options) -> Floats:
    name, frame = _first(table, _TIMES), _first(table, _FRAMES)
    if frame and options.frame_rate:
        return table.numbers(frame, np.nan) / options.frame_rate
    if options.frame_rate:
        raise InputError("no column holds frames. Name one `frame`.", key="frame_rate")
    if name is None and "date" not in table:
        fix = "Give their rate, as in --read frame_rate=25."
        message = f"it counts frames. {fix}" if frame else f"no column holds a time. {_ASK}"
        raise InputError(message, file=table.file)
    cells = table.cells[name or "date"]
    if name and "date" in table and any(re.match(r"\d\d?:\d\d", cell) for cell in cells):
        cells = [x and f"{day} {x}" for day, x in zip(table.cells["date"], cells, strict=True)]
    time = seconds(cells, options, table.error)
    is_in_ms = name == "timestamp_ms" or table.units.get(name or "") == "ms"
    # Unix times in ms have been recognised by their size.
    is_unix = any(re.match(r"\d{12}", cell) for cell in cells[:100])
    return time / 1000 if is_in_ms and not is_unix else time


def _with_header(path: Path) -> Table:
    head = " ".join(x.text for x in itertools.islice(data_lines(path, ""), 30)).lower()
    words = set(re.findall(r"\w+", head.replace("-", "_")))
    for places in (_DEGREES, _METRES):
        titles = {x for name, aliases in places.items() for x in (name, *aliases)}
        if len(titles & words) >= 2:
            return read_table(path, places | _OTHERS, required=2, unnamed=0)
    message = f"no header names x and y, or longitude and latitude. {_ASK}"
    raise InputError(message, file=path, line=1)


def _by_columns(path: Path, columns: str | Sequence[str]) -> Table:
    names = _column_names(columns.split(",") if isinstance(columns, str) else columns)
    first_axis = names.index("latitude" if "latitude" in names else "x")
    rows: list[list[str]] = []
    numbers, delimiter = [], ""
    for line in (x for x in data_lines(path, "") if not _COMMENT.match(x.text)):
        delimiter = delimiter or _delimiter(line.text, len(names))
        cells = _cells(line.text, delimiter or " ")
        telling = cells[first_axis] if len(cells) > first_axis else line.text
        if not rows and telling.lower() not in _MISSING and not re.match(r"[-+]?\.?\d", telling):
            delimiter = ""  # a title or a header
            continue
        if len(cells) < len(names):
            message = f"this row has {len(cells)} values, and `columns` names {len(names)}."
            raise line.error(f"{message} Name fewer. Or is the file cut short?")
        numbers.append(line.number)
        rows.append(cells)
    if not rows:
        raise InputError("no row has numbers where `columns` says. Check that.", file=path)
    found = {name: [row[place] for row in rows] for place, name in enumerate(names) if name}
    return Table(path, numbers, found, {}, delimiter)


def _column_names(given: Sequence[str]) -> list[str]:
    known = {x: name for name, aliases in (_DEGREES | _METRES).items() for x in (name, *aliases)}
    known |= {name: name for name in _OTHERS} | {"id": "node"} | dict.fromkeys(_SKIP, "")
    for word in given:
        if word.strip().lower() not in known:
            usual = ("frame", "time", "date", "node", "x", "y", "z", *_DEGREES, "-")
            raise InputError(f"{word[:40]!r} is unknown. {suggestion(word, usual)}", key="columns")
    names = [known[word.strip().lower()] for word in given]
    used = [name for name in names if name]
    if len(set(used)) < len(used):
        raise InputError("a name is given twice. Skip a column with -.", key="columns")
    if set(used) & {*_DEGREES, *_METRES} not in (set(_DEGREES), set(_METRES)):
        raise InputError("name x and y, or else longitude and latitude.", key="columns")
    return names


def _delimiter(text: str, count: int) -> str:
    return next((mark for mark in ";\t|, " if len(_cells(text, mark)) >= count), "")


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return text.split()
    if '"' in text:
        with suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
    return [cell.strip() for cell in text.split(delimiter)]
