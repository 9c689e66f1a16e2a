"""Tables without a header: the user names their columns, or their values leave no doubt."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mo3_maps._logs.choice import POINT
from mo3_maps._logs.clock import is_date
from mo3_maps._logs.log import PARTS, is_missing
from mo3_maps._logs.titles import USUAL
from mo3core import InputError, suggestion, warn
from mo3core.files import Line, Table, data_lines

ASK = "Say what its columns are, as in --read columns=frame,node,x,y --read frame_rate=25."
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_SKIP = ("-", "_", "")
_SAMPLE = 200  # rows
_NUMBER, _FINE = re.compile(r"[-+]?\d{1,12}(\.\d*)?"), re.compile(r"\.\d{4}")
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3}|\.\d+)?")


def holds_rows_of_numbers(path: Path) -> bool:
    rows = [POINT.sub("0,0", line.text) for line in itertools.islice(_rows(path), 5)]
    is_plain = all(re.fullmatch(r"[-+\d.,;:eE\s]+", row) for row in rows)
    return bool(rows) and (is_plain or all(any(map(_is_time, _split(row))) for row in rows))


def by_columns(path: Path, columns: str | Sequence[str], *, is_guess: bool = False) -> Table:
    names = _column_names(columns.split(",") if isinstance(columns, str) else columns)
    first_axis = names.index("latitude" if "latitude" in names else "x")
    rows: list[list[str]] = []
    numbers, delimiter = [], ""
    for line in _rows(path):
        delimiter = delimiter or _delimiter(line.text, len(names))
        cells = _cells(line.text, delimiter or " ")
        telling = cells[first_axis] if len(cells) > first_axis else line.text
        if not rows and not is_missing(telling) and not re.match(r"[-+]?\.?\d", telling):
            delimiter = ""  # a title or a header
            continue
        if len(cells) < len(names):
            message = f"this row has {len(cells)} values, and `columns` names {len(names)}."
            raise line.error(f"{message} Name fewer. Or is the file cut short?")
        numbers.append(line.number)
        rows.append(cells)
    if not rows:
        raise InputError("no row has numbers where `columns` says. Check that.", file=path)
    width = max((n + 1 for row in rows[:_SAMPLE] for n, cell in enumerate(row) if cell), default=0)
    if width > len(names) and not is_guess:
        warn(
            f"{path}: its rows have {width} columns, and {len(names)} are named, so those are "
            "taken to be the first. Name all, with - for each that is to be skipped."
        )
    places = {name: place for place, name in enumerate(names) if name}
    found = {name: [row[place] for row in rows] for name, place in places.items()}
    header = [f"column {n + 1}" for n in range(max(width, len(names)))]
    return Table(path, numbers, found, {}, delimiter, header, places)


def guess_columns(path: Path) -> list[str]:
    """A date or a Unix time, and two numbers with many decimals whose size tells what they are."""
    rows = [_split(line.text) for line in itertools.islice(_rows(path), _SAMPLE)]
    columns = list(zip(*rows, strict=False))
    times = [n for n, cells in enumerate(columns) if all(map(_is_time, cells))]
    axes = [
        n
        for n, cells in enumerate(columns)
        if n not in times and all(map(_NUMBER.fullmatch, cells)) and any(map(_FINE.search, cells))
    ]
    message = f"no header names x and y, or longitude and latitude. {ASK}"
    if len(times) == 1 and len(axes) == 2:
        names = ["node" if len({*columns[0]}) < len(rows) else "-"] + ["-"] * (len(columns) - 1)
        sizes = [max(abs(float(cell)) for cell in columns[n]) for n in axes]
        pair = ["latitude", "longitude"][:: -1 if sizes[0] > 90 else 1]
        names[times[0]] = "time"
        names[axes[0]], names[axes[1]] = ("x", "y") if min(sizes) > 90 or max(sizes) > 180 else pair
        if max(sizes) > 90:
            return names
        message = (
            "no header says which number is the latitude. If it is the first, give "
            f"--read columns={','.join(names)}. Otherwise swap the two, or name them x and y."
        )
    raise InputError(message, file=path, line=1)


def _is_time(cell: str) -> bool:
    return is_date(cell) or bool(_UNIX_TIME.fullmatch(cell))


def _rows(path: Path) -> Iterator[Line]:
    return (line for line in data_lines(path, "") if not _COMMENT.match(line.text))


def _column_names(given: Sequence[str]) -> list[str]:
    known = {title: part for part, titles in USUAL.items() for title in titles}
    known |= {"elevation": "z"} | dict.fromkeys(_SKIP, "")
    words = [word.strip().lower() for word in given]
    for word in words:
        if word not in known:
            hint = suggestion(word, (*PARTS, "-"))
            raise InputError(f"{word[:40]!r} is unknown. {hint}", key="columns")
    used = [word for word in words if known[word]]
    if len(set(used)) < len(used):
        raise InputError("a name is given twice. Skip a column with -.", key="columns")
    # Of two words for one part, the more usual counts.
    best = {known[word]: word for word in sorted(used, key=list(known).index, reverse=True)}
    if best.keys() & {"longitude", "latitude", *"xy"} not in ({"longitude", "latitude"}, {*"xy"}):
        raise InputError("name x and y, or else longitude and latitude.", key="columns")
    return [known[word] if word in best.values() else "" for word in words]


def _split(text: str) -> list[str]:
    return _cells(text, _delimiter(text, 3) or " ")


def _delimiter(text: str, count: int) -> str:
    return next((mark for mark in ";\t|, " if len(_cells(text, mark)) >= count), "")


def _cells(text: str, delimiter: str) -> list[str]:
    """Each number of a POINT is a cell."""
    if "(" in text:
        point = re.compile(f'"?{POINT.pattern}"?', re.IGNORECASE)
        text = point.sub(lambda match: delimiter.join(filter(None, match.groups())), text)
    if delimiter == " ":
        return text.split()
    if '"' in text:
        with suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
    return [cell.strip() for cell in text.split(delimiter)]
