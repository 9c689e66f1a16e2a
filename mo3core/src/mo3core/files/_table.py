"""CSV files, with or without a header, in the dialects that spreadsheets write."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._basics.errors import InputError, brief
from mo3core._basics.parameters import LARGEST
from mo3core.files._text import Line, checked_lines, parse_number

_BLOCK_ROWS = 50_000
_HEAD_ROWS = 30
_TITLE = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")
_SI_UNITS = {"", "m", "s", "sec", "m/s", "rad", "-"}
_SI_UNITS |= {"metres", "meters", "seconds", "radians"}
_DEGREES = {"deg", "degree", "degrees", "°"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error, such as #REF!
_CONTENT = re.compile(r'[^\s,;"|]')
_OPEN_CELL = re.compile(r'^(?:[^"]*"[^"]*")*(?:[^"]*[,;\t|])? *"[^"]*$')
_CLOSED_CELL = re.compile(r'(?:[^"]|"")*" *(?:[,;\t|]|$)')
_LONGEST_CELL = 100  # lines
_LONGEST_LINE, _LONGEST_TITLE = 1_000_000, 200  # characters
_MOST_LISTED = 12  # titles in a note
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@attrs.frozen
class Table:
    """Rows of a CSV file, by column. Only the columns that were asked for and found are here.

    `len(table)` counts the rows, and `name in table` tells whether a column was found.

    Attributes:
        file: Where they were read from.
        lines: The line number of each row.
        cells: The text of each column, by name.
        units: What the header gives in brackets after each name.
        delimiter: The character between cells.
        header: The title of every column in the file, if it has a header.
        places: Where each name's column is among those.
    """

    file: Path
    lines: list[int]
    cells: dict[str, list[str]]
    units: dict[str, str]
    delimiter: str
    header: list[str] = attrs.Factory(list)
    places: dict[str, int] = attrs.Factory(dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def error(self, row: int, message: str) -> InputError:
        """An InputError that names a row's line.

        Args:
            row: Counted from 0 within this table.
            message: The cause and the fix.
        """
        return InputError(message, file=self.file, line=self.lines[row])

    def describe(self, units: Mapping[str, str]) -> str:
        """One line that tells the user which columns were taken for what, and which were not.

        Args:
            units: For each name that was used, the unit in which it was read, or "".
        """
        used = {name: self.places[name] for name in units if name in self.places}
        taken = [
            f"{name} from {brief(self.header[place])}" + f" ({units[name]})" * bool(units[name])
            for name, place in used.items()
        ]
        taken += [f"no {name} column" for name in units if name not in used]
        left = [brief(x) for n, x in enumerate(self.header) if x and n not in used.values()]
        if len(left) > _MOST_LISTED:
            left[_MOST_LISTED:] = [f"and {len(left) - _MOST_LISTED} more"]
        return f"{', '.join(taken)}. Left out: {', '.join(left) or 'none'}."

    def numbers(self, column: str, blank: float | None = None, *, flag: bool = False) -> Floats:
        """A column as numbers, in metres, seconds and radians.

        Args:
            column: Its name.
            blank: What an empty cell stands for, in the same unit. Without it, that is an error.
            flag: Whether "true" and "false" count as 1 and 0.
        """
        cells, unit = self.cells[column], self.units.get(column, "")
        if unit not in _SI_UNITS | _DEGREES:
            message = f"the column '{column}' is in {unit}. Convert it to metres and seconds."
            raise InputError(message, file=self.file)
        try:
            values = np.array(cells, np.float64)
            plain = bool((np.abs(values) <= LARGEST).all()) and "_" not in "".join(cells)
        except ValueError:
            plain = False
        if not plain or self.delimiter != ",":
            self._refuse_thousands(cells)
        if not plain:
            values = np.array([self._number(row, column, blank, flag) for row in range(len(cells))])
        return np.radians(values) if unit in _DEGREES else values

    def _number(self, row: int, column: str, blank: float | None, flag: bool) -> float:
        cell = self.cells[column][row]
        if flag and cell.lower() in ("true", "false"):
            return float(cell.lower() == "true")
        if cell:
            return Line(self.file, self.lines[row], cell).value(cell)
        if blank is None:
            raise self.error(row, f"the column '{column}' is empty here. Fill it in.")
        return blank

    def _refuse_thousands(self, cells: list[str]) -> None:
        """Among decimal commas, a mark before three digits may mean thousands."""
        columns = [cells] if self.delimiter == "," else self.cells.values()
        if not any("," in text and re.search(r"\d,\d", text) for text in map(" ".join, columns)):
            return
        marks = "." if self.delimiter != "," and "." not in "".join(cells) else ".,"
        for row, cell in enumerate(cells):
            if _THOUSANDS.fullmatch(cell) and cell[-4] in marks:
                message = f"{brief(cell)} may hold a thousands separator. Save numbers without."
                raise self.error(row, message)


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], *, required: int, unnamed: int | None = None
) -> Table:
    """A whole CSV file, as a Table of at least one row.

    Args:
        path: The file.
        columns: Each wanted column, with the other names that a header may give it.
        required: How many of them, from the first, must be there.
        unnamed: How many of them a file without a header may have, in that order. Default: all.
    """
    first, *rest = table_blocks(path, columns, required=required, unnamed=unnamed)
    for block in rest:
        first.lines.extend(block.lines)
        for name, cells in block.cells.items():
            first.cells[name].extend(cells)
    return first


def table_blocks(
    path: Path, columns: Mapping[str, Sequence[str]], *, required: int, unnamed: int | None = None
) -> Iterator[Table]:
    """A CSV file as a series of Tables, so that memory stays flat. There is at least one row.

    Args:
        path: The file.
        columns: Each wanted column, with the other names that a header may give it.
        required: How many of them, from the first, must be there.
        unnamed: How many of them a file without a header may have, in that order. Default: all.
    """
    lines = (row for row in _records(path) if row[1].lstrip()[0] != "%")
    head = list(itertools.islice(lines, _HEAD_ROWS))
    layout = _header(path, head, columns, required)
    if layout is None:
        layout = _no_header(path, head, list(columns), required, unnamed)
    yield from _blocks(path, itertools.chain(head[layout.skip :], lines), layout)


def blocks_under_header(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[Table]:
    """Like `table_blocks`, but with every column, each named by its place: "0", "1" and so on.

    There are no Tables if there is no header.

    Args:
        path: The file.
        is_header: Whether these cells, of one of the first rows, are the header.
    """
    lines = _records(path)
    head = list(itertools.islice(lines, _HEAD_ROWS))
    for (index, (number, text)), delimiter in itertools.product(enumerate(head), ";\t,| "):
        fields = _fields(path, number, text.lstrip("#% "), delimiter)
        rest = [x for x in head[index + 1 :] if x[1].lstrip()[0] not in "#%"]
        # A sentence above the table may mention the columns, but has other words too.
        is_sentence = delimiter == " " and rest and len(rest[0][1].split()) != len(fields)
        if not is_sentence and is_header(fields := fields[: _width(fields)]):
            if delimiter == "\t" and rest and delimiter not in rest[0][1]:
                delimiter = " "
            places = {str(place): place for place in range(len(fields))}
            rows = (x for x in itertools.chain(head[index + 1 :], lines) if x[1].lstrip()[0] != "%")
            yield from _blocks(path, rows, _Layout(0, delimiter, len(fields), places, {}, fields))
            return


def _blocks(path: Path, lines: Iterator[tuple[int, str]], layout: "_Layout") -> Iterator[Table]:
    rows = (row for row in lines if not _COMMENT.match(row[1]))
    empty = True
    while block := list(itertools.islice(rows, _BLOCK_ROWS)):
        empty = False
        yield _parse(path, block, layout)
    if empty:
        raise InputError("there are no rows below the header. Add some.", file=path)


def _records(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines that hold something, joined where a cell in quotes goes on in the next."""
    lines = enumerate(checked_lines(path), 1)
    for number, text in lines:
        if len(text) > _LONGEST_LINE:
            message = f"this line is longer than the limit of {_LONGEST_LINE:,} characters."
            raise InputError(f"{message} Give a line for each row.", file=path, line=number)
        parts = [(number, text)]
        if text.count('"') % 2 and _OPEN_CELL.search(text) and text.lstrip()[0] not in "#%":
            for part in itertools.islice(lines, _LONGEST_CELL):
                parts.append(part)
                if not "".join(x for _, x in parts).count('"') % 2:
                    # Two lines may merely have a stray quote each.
                    is_closed = _CLOSED_CELL.match(part[1])
                    parts = (
                        [(number, " ".join(x.strip() for _, x in parts))] if is_closed else parts
                    )
                    break
        yield from (part for part in parts if _CONTENT.search(part[1]))


@attrs.frozen
class _Layout:
    skip: int
    delimiter: str
    width: int
    places: dict[str, int]
    units: dict[str, str]
    header: list[str] = attrs.Factory(list)


def _fields(path: Path, number: int, text: str, delimiter: str) -> list[str]:
    if delimiter == " " or '"' not in text:
        return [cell.strip() for cell in text.split(None if delimiter == " " else delimiter)]
    try:
        reader = csv.reader([text.rstrip()], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        raise InputError(f"this row is no valid CSV ({error}).", file=path, line=number) from error


def _width(fields: list[str]) -> int:
    """Spreadsheets pad rows with empty cells, which do not count."""
    return max((place + 1 for place, cell in enumerate(fields) if cell), default=0)


def _header(
    path: Path, head: list[tuple[int, str]], columns: Mapping[str, Sequence[str]], required: int
) -> _Layout | None:
    names = {alias: name for name, aliases in columns.items() for alias in (name, *aliases)}
    for (index, (number, text)), delimiter in itertools.product(enumerate(head), ";\t,| "):
        fields = _fields(path, number, text.lstrip("# "), delimiter)
        found = []
        for place, cell in enumerate(fields):
            title = _TITLE.fullmatch(cell[:_LONGEST_TITLE].lower())
            word = title[1] if title else ""
            if title and (name := names.get(word) or names.get(re.sub(r"[\s-]+", "_", word))):
                found.append((name, place, (title[2] or "").strip()))
        places = {name: place for name, place, _ in found}
        if all(name in places for name in list(columns)[:required]):
            if delimiter == " " and len(found) * 2 <= len(fields):
                continue  # a title that happens to mention the columns
            if len(places) < len(found):
                raise InputError("two columns mean the same. Remove one.", file=path, line=number)
            units = {name: unit for name, _, unit in found}
            return _Layout(index + 1, delimiter, _width(fields), places, units, fields)
    return None


def _no_header(
    path: Path, head: list[tuple[int, str]], names: list[str], required: int, unnamed: int | None
) -> _Layout:
    rows = [(index, *row) for index, row in enumerate(head) if not _COMMENT.match(row[1])]
    wanted = f"a header row with the columns {', '.join(names[:required])}"
    for index, number, text in rows:
        spaced = re.search(r"[^,\s]\s+[^,\s]", text)
        delimiter = next((mark for mark in ";\t|" if mark in text.strip()), " " if spaced else ",")
        fields = _fields(path, number, text, delimiter)
        width = _width(fields)
        if any(parse_number(cell) is not None for cell in fields[:1]):
            if required <= width <= len(names[:unnamed]):
                places = {name: place for place, name in enumerate(names[:width])}
                return _Layout(index, delimiter, width, places, {})
            message = f"cannot tell what the {width} values of this row mean. Add {wanted}."
            raise InputError(message, file=path, line=number)
        # Only a title may be skipped: a row of several cells may be data, or name other columns.
        if (width > 1 and delimiter != " ") or any(word.lower() in names for word in fields):
            raise InputError(f"expected numbers, or {wanted}.", file=path, line=number)
    raise InputError(f"found no data. Give {wanted}, and rows of numbers.", file=path)


def _parse(path: Path, block: list[tuple[int, str]], layout: _Layout) -> Table:
    rows = [_fields(path, number, text, layout.delimiter) for number, text in block]
    for (number, _), fields in zip(block, rows, strict=True):
        if len(fields) < layout.width or any(fields[layout.width :]):
            cause = (
                "Is the file cut short?"
                if len(fields) < layout.width
                else "With decimal commas, separate the values with semicolons."
            )
            message = f"this row has {_width(fields)} values, not {layout.width}. {cause}"
            raise InputError(message, file=path, line=number)
    cells = {name: [row[place] for row in rows] for name, place in layout.places.items()}
    lines = [number for number, _ in block]
    return Table(path, lines, cells, layout.units, layout.delimiter, layout.header, layout.places)
