"""From the cells of a table's chosen columns to seconds, metres and degrees.

Each function also returns the unit in which it has read them, for the user to check.
"""

import itertools
import re

import attrs
import numpy as np

from mo3_maps._logs.clock import seconds_and_unit
from mo3_maps._logs.headerless import ASK
from mo3_maps._logs.log import Options
from mo3_maps._logs.titles import DEGREES_PER, METRES_PER, SECONDS_PER, Title, title_of, unit_of
from mo3core import InputError
from mo3core.files import Table, data_lines
from mo3core.kernels import Flags, Floats

_SUFFIX = re.compile(r"(.*\d) ?([a-zA-Z]+)")
_FRAME_RATE = re.compile(r"[#%].*frame ?rate\D{0,5}(\d{1,6}(?:\.\d+)?)", re.IGNORECASE)
_NO_FIX = {"no fix", "nofix", "no_fix", "invalid", "v", "false", "0"}
_SPREADSHEET_DAYS = (20_000, 80_000)  # from 1954 to 2119
# Some loggers state no units. They are known by a column that others do not have.
_AUTOPILOTS = {"timestampsample", "timeutc", "eph", "xyvalid", "timeboot", "satellitesvisible"}
_NGSIM = {"vvel", "totalframes"}


def _title(table: Table, part: str) -> Title:
    return title_of(table.header[table.places[part]])


def _has_any(table: Table, keys: set[str]) -> bool:
    return any(title_of(text).key in keys for text in table.header)


def _numbers(table: Table, part: str) -> tuple[Floats, list[str]]:
    """With the letters that follow each, as in 12.0 m or 45.2N."""
    cells, letters = table.cells[part], []
    if _SUFFIX.fullmatch(next(filter(None, cells), "")):
        split = [x.groups() if (x := _SUFFIX.fullmatch(cell)) else (cell, "") for cell in cells]
        cells, letters = [number for number, _ in split], [word for _, word in split]
    return attrs.evolve(table, cells=table.cells | {part: cells}).numbers(part, np.nan), letters


def lengths(table: Table, part: str, options: Options, usual: str = "m") -> tuple[Floats, str]:
    (values, letters), unit = _numbers(table, part), _title(table, part).unit
    words = set(letters) - {""}
    unit = unit_of(min(words).lower()) if words else unit
    if words and (len(words) > 1 or unit not in METRES_PER):
        row = letters.index(max(words))
        raise table.error(row, f"{table.cells[part][row][:40]!r} is no length. Give metres.")
    if unit in METRES_PER and unit != "m":
        return values * METRES_PER[unit], unit
    if options.scale != 1:
        return values * options.scale, f"{options.scale:g} m"
    if unit not in ("", "m", "-") and part != "z":
        message = f"the column '{part}' is in {unit}. Give its size, as in --read scale=0.01."
        raise InputError(message, file=table.file)
    unit = "m" if unit == "m" else "ft" if _has_any(table, _NGSIM) else usual
    return values * METRES_PER[unit], unit


def is_in_degrees(table: Table, options: Options) -> bool:
    if "latitude" in table or options.geographic is not None:
        return "latitude" in table or bool(options.geographic)
    return _title(table, "x").unit == "degrees"


def degrees(table: Table, options: Options) -> tuple[list[Floats], str]:
    """Longitude and latitude."""
    parts = ("longitude", "latitude") if "latitude" in table else ("x", "y")
    angles, has_letters = [], False
    for part, side, letters in zip(parts, ("east", "north"), ("EW", "NS"), strict=True):
        values, words = _numbers(table, part)
        words = [word.upper() for word in table.cells.get(side, words)]
        if odd := set(words) - {"", *letters}:
            message = f"expected {' or '.join(letters)} beside the {part}. Give plain degrees."
            raise table.error(words.index(min(odd)), message)
        angles.append(
            np.where(np.equal(words, letters[1]), -abs(values), values) if words else values
        )
        has_letters |= bool(words)
    if options.degree_scale:
        return [x * options.degree_scale for x in angles], f"{options.degree_scale:g} degrees"
    title, sizes = _title(table, parts[1]), np.abs(np.concatenate(angles))
    are_large = np.count_nonzero(sizes > 180) > np.count_nonzero(sizes > 0) / 3
    if are_large and has_letters:  # as NMEA sentences have them
        return [np.trunc(x / 100) + np.fmod(x, 100) / 60 for x in angles], "degrees and minutes"
    unit = title.unit if title.unit in DEGREES_PER else "degrees"
    if are_large and unit == "degrees" and _has_any(table, _AUTOPILOTS):
        unit = "1e-7 degrees"
    if are_large and unit == "degrees" and title.snake == "position_lat":  # from Garmin's FIT files
        unit = "semicircles"
    return [x * DEGREES_PER[unit] for x in angles], unit


def usual_height_unit(table: Table, degree_unit: str) -> str:
    return "mm" if degree_unit == "1e-7 degrees" and _has_any(table, _AUTOPILOTS) else "m"


def has_fix(table: Table) -> Flags:
    bad = _NO_FIX | ({"1"} if _title(table, "fix").key.endswith("type") else set())
    good = np.array([cell.lower() not in bad for cell in table.cells["fix"]])
    return good if good.any() else ~good  # Otherwise the column means something else.


def times(table: Table, options: Options) -> tuple[Floats, dict[str, str]]:
    """With the unit of each column that was used."""
    has_clock = "time" in table or "date" in table
    if "frame" in table and (options.frame_rate or not has_clock):
        if not (rate := options.frame_rate or _stated_frame_rate(table)):
            message = "it counts frames. Give their rate, as in --read frame_rate=25."
            raise InputError(message, file=table.file)
        return table.numbers("frame", np.nan) / rate, {"frame": f"{rate:g} a second"}
    if options.frame_rate:
        raise InputError("no column holds frames. Name one `frame`.", key="frame_rate")
    if not has_clock:
        fix = ASK if table.header[0] == "column 1" else "Name it, with --read pick=time:TITLE."
        raise InputError(f"no column holds a time. {fix}", file=table.file)

    part = "time" if "time" in table else "date"
    cells, used = table.cells[part], {}
    if part == "time" and "date" in table and not options.time_unit:
        if any(re.match(r"\d\d?:\d\d", cell) for cell in cells):
            cells = [x and f"{day} {x}" for day, x in zip(table.cells["date"], cells, strict=True)]
            used = {"date": ""}
        elif all(re.fullmatch(r"([012]?\d[0-5]\d[0-5]\d(\.\d+)?)?", cell) for cell in cells):
            cells = [re.sub(r"^(\d\d?)(\d\d)(\d\d)\b", r"\1:\2:\3", cell) for cell in cells]
    time, unit = seconds_and_unit(cells, options, table.error, _time_unit(table, part))
    return time, used | {part: unit}


def _time_unit(table: Table, part: str) -> str:
    """Of plain numbers, as far as the header tells."""
    title, first = _title(table, part), next(filter(None, table.cells[part]), "")
    if title.unit in SECONDS_PER:
        return title.unit
    if title.key == "millis":
        return "ms"
    if title.key == "timestamp" and first.isdecimal() and _has_any(table, _AUTOPILOTS):
        return "us"
    day = re.fullmatch(r"(\d{5})([.,]\d+)?", first)
    is_day = day and _SPREADSHEET_DAYS[0] < int(day[1]) < _SPREADSHEET_DAYS[1]
    return "days" if is_day and "date" in title.key else ""


def _stated_frame_rate(table: Table) -> float | None:
    """PeTrack writes it into a comment."""
    lines = itertools.takewhile(lambda x: x.number < table.lines[0], data_lines(table.file, ""))
    return next((float(x[1]) for line in lines if (x := _FRAME_RATE.match(line.text))), None)
