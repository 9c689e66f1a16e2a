"""Times as loggers write them: seconds, Unix times in any unit, clock times and dates."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from mo3_maps._logs.log import Options
from mo3_maps._logs.titles import SECONDS_PER
from mo3core import InputError
from mo3core.kernels import Floats

UNIX_TIMES = 1e8  # s; a later time is a date
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
_ZONE = r"(z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?"
_DATE = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?)(?:[t _]+{_CLOCK} ?{_ZONE})?", re.IGNORECASE)
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)T?([0-2]\d)([0-5]\d)([0-5]\d)(Z?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b,?")
_TIME_OF_DAY = re.compile(_CLOCK)
_DAY = 86_400  # s

Error = Callable[[int, str], InputError]


def is_date(cell: str) -> bool:
    """With a time of day."""
    return bool(":" in cell and _DATE.fullmatch(cell))


def seconds(cells: Sequence[str], options: Options, error: Error) -> Floats:
    """An empty cell gives NaN."""
    return seconds_and_unit(cells, options, error, "")[0]


def seconds_and_unit(
    cells: Sequence[str], options: Options, error: Error, stated: str
) -> tuple[Floats, str]:
    """`stated` is the unit of plain numbers, if the file says one."""
    cells = cells if options.time_format else _year_first(cells)
    zone, known = _zone(options.zone), {"": np.nan}
    for row, cell in enumerate(cells):
        if cell not in known:
            try:
                known[cell] = _seconds(cell, options.time_format, zone)
            except (ValueError, OverflowError, re.error) as cause:
                form = options.time_format
                fix = f"It does not fit the time_format {form!r}."
                if form is None:
                    fix = 'Give its form, as in --read time_format="%d/%m/%Y %H:%M:%S".'
                raise error(row, f"{cell[:40]!r} is no time. {fix}") from cause
    time = np.array([known[cell] for cell in cells], np.float64)
    given = np.flatnonzero(~np.isnan(time))
    first = cells[given[0]] if len(given) else "0"
    if _TIME_OF_DAY.fullmatch(first):
        midnights = np.cumsum(np.diff(time[given], prepend=0) < -_DAY * 0.9)
        time[given] += midnights * _DAY - time[given[0]]
        return time, "times of day"
    if options.time_format or _DATE.fullmatch(first) or _PACKED_DATE.fullmatch(first):
        return time, "dates"
    unit, usual = options.time_unit or stated or "s", np.median(time[given]) if len(given) else 0
    # Unix times in a finer unit show by their size.
    for finer in ("ms", "us", "ns") if not options.time_unit else ():
        if usual * SECONDS_PER[unit] > 1000 * UNIX_TIMES and SECONDS_PER[finer] < SECONDS_PER[unit]:
            unit = finer
    size = SECONDS_PER[unit]
    return time * size if size > 1 else time / round(1 / size), unit


def _year_first(cells: Sequence[str]) -> Sequence[str]:
    """Dates such as 20/03/2021, if some day after the 12th shows their order."""
    if not _YEAR_LAST.match(next(filter(None, cells), "")):
        return cells
    dates = [x for x in map(_YEAR_LAST.match, cells) if x]
    day_first, day_second = (any(int(x[part]) > 12 for x in dates) for part in (1, 2))
    if day_first == day_second:
        return cells
    return [_YEAR_LAST.sub(r"\3-\2-\1" if day_first else r"\3-\1-\2", x, count=1) for x in cells]


def _zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else timezone.utc
    except (LookupError, ValueError, OSError) as error:
        message = f"the zone {name[:40] if name else ''!r} is unknown. Give one like Europe/Rome."
        raise InputError(message, key="zone") from error


def _seconds(cell: str, form: str | None, zone: tzinfo) -> float:
    if form:
        moment = datetime.strptime(cell, form)
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    if packed := _PACKED_DATE.fullmatch(cell):
        cell = "{}-{}-{} {}:{}:{}{}".format(*packed.groups())
    if date := _DATE.fullmatch(cell):
        year, month, day, hour, minute, second, utc, sign, hours, minutes = date.groups("")
        if utc or sign:
            ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
            zone = timezone(-ahead if sign == "-" else ahead)
        numbers = int(year), int(month), int(day), int(hour or 0), int(minute or 0)
        return datetime(*numbers, tzinfo=zone).timestamp() + _number(second or "0")
    if clock := _TIME_OF_DAY.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + _number(clock[3] or "0")
    return _number(cell)


def _number(text: str) -> float:
    if not abs(number := float(text.replace(",", "."))) < 1e20 or "_" in text:
        raise ValueError(text)
    return number
