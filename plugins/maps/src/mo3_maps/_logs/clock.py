"""Times as loggers write them: seconds, Unix times in any unit, clock times and dates."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from mo3_maps._logs.log import Options
from mo3core import InputError
from mo3core.kernels import Floats

UNIX_TIMES = 1e8  # s; a later time is a date
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
_ZONE = r"(z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?"
_DATE = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?)(?:[t _]+{_CLOCK} ?{_ZONE})?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(_CLOCK)
_DAY = 86_400  # s

Error = Callable[[int, str], InputError]


def seconds(cells: Sequence[str], options: Options, error: Error) -> Floats:
    """An empty cell gives NaN."""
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
    if len(given) and _TIME_OF_DAY.fullmatch(cells[given[0]]):
        midnights = np.cumsum(np.diff(time[given], prepend=0) < -_DAY * 0.9)
        time[given] += midnights * _DAY - time[given[0]]
    while len(given) and np.median(time[given]) > 1000 * UNIX_TIMES:  # ms, µs or ns
        time /= 1000
    return time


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
