"""Tables of tracks, with the headers that loggers and data sets use, or with none."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from mo3_maps._logs import values
from mo3_maps._logs.choice import POINT, choose, column_at, counts_rows, is_header
from mo3_maps._logs.headerless import by_columns, guess_columns, holds_rows_of_numbers
from mo3_maps._logs.log import Log, Options, is_missing
from mo3_maps._logs.titles import title_of
from mo3core import InputError
from mo3core.files import Table, blocks_under_header, data_lines, unpacked_name

TABLE_ENDINGS = (".txt", ".csv", ".tsv", ".dat", "")
# The titles that the format `csv` reads.
_PLAIN = (("time", "t", "timestamp"), ("node", "id", "node_id", "name"), ("x",), ("y",))


def is_log_table(path: Path) -> bool:
    """Whether it is a table of tracks that the format `csv` is not meant for."""
    ending = Path(unpacked_name(path)).suffix
    if (sample := next(_blocks(path, Options()), None)) is not None:
        return ending != ".csv" or not _is_plain(sample)
    first = next(data_lines(path), None)
    if first and re.search("latitude|longitude", first.text, re.IGNORECASE):
        return True  # `read` says what it lacks.
    return ending in TABLE_ENDINGS and holds_rows_of_numbers(path)


def _is_plain(sample: Table) -> bool:
    """If so, what `csv` has found wrong with the file is the better message."""
    titles = [title_of(text) for text in sample.header]
    found = [[n for n, x in enumerate(titles) if x.snake in names] for names in _PLAIN]
    if any(len(x) != 1 or titles[x[0]].unit not in ("", "s", "m") for x in found):
        return False
    (time,), (node,) = found[:2]
    has_dates = any(re.search(r"\d[-/:]\d|\d{13}", x) for x in column_at(sample, time)[:5])
    has_ids = any(column_at(sample, node)) and not counts_rows(sample, node, [time])
    return has_ids and not has_dates


def read_log_table(path: Path, options: Options) -> Log:
    if options.columns is not None and options.pick is not None:
        raise InputError("columns already says what each column is. Keep one.", key="pick")
    if options.columns is not None:
        table = by_columns(path, options.columns)
    else:
        table = _with_header(path, options) or by_columns(path, guess_columns(path), is_guess=True)
    for cells in table.cells.values():
        cells[:] = ["" if is_missing(cell) else cell for cell in cells]

    time, units = values.times(table, options)
    if is_geographic := values.is_in_degrees(table, options):
        (x, y), unit = values.degrees(table, options)
    else:
        (x, _), (y, unit) = (values.lengths(table, axis, options) for axis in "xy")
    units |= {part: unit for part in ("longitude", "latitude", "x", "y") if part in table}
    z = np.full(len(table), np.nan)
    if "z" in table and not options.flatten:
        z, units["z"] = values.lengths(table, "z", options, values.usual_height_unit(table, unit))
    if "fix" in table:
        x = np.where(values.has_fix(table), x, np.nan)
    units |= {part: "" for part in ("north", "east", "fix") if part in table}
    return Log(
        node=_names(table.cells["node"]) if "node" in table else ["0"] * len(table),
        time=time,
        place=np.column_stack([x, y, z]),
        is_geographic=is_geographic,
        reading=table.describe({"node": ""} | units),
    )


def _blocks(path: Path, options: Options) -> Iterator[Table]:
    for needs_time in (True, False):
        blocks = blocks_under_header(path, lambda x: is_header(x, options, needs_time))  # noqa: B023
        if (first := next(blocks, None)) is not None:
            return itertools.chain([first], blocks)
    return iter(())


def _with_header(path: Path, options: Options) -> Table | None:
    blocks = _blocks(path, options)
    if (sample := next(blocks, None)) is None:
        if options.pick is None:
            return None
        raise InputError("no header has these titles and a position. Check them.", key="pick")
    places, lines = choose(sample, options), []
    cells: dict[str, list[str]] = {part: [] for part in places}
    for block in itertools.chain([sample], blocks):
        lines += block.lines
        for part, place in places.items():
            cells[part] += column_at(block, place)
    table = attrs.evolve(sample, lines=lines, cells=cells, units={}, places=places)
    return _with_points_split(table) if "point" in table else table


def _with_points_split(table: Table) -> Table:
    """WKT does not say whether its x and y are metres or degrees."""
    points = [POINT.fullmatch(cell) for cell in table.cells["point"]]
    for row, (point, cell) in enumerate(zip(points, table.cells["point"], strict=True)):
        if point is None and not is_missing(cell):
            raise table.error(row, f"{cell[:40]!r} is no POINT. Give a row for each point.")
    parts = ["x", "y"] + ["z"] * ("z" not in table and any(x and x[3] for x in points))
    cells = {part: [(x and x[n + 1]) or "" for x in points] for n, part in enumerate(parts)}
    places = dict.fromkeys(parts, table.places["point"])
    return attrs.evolve(table, cells=table.cells | cells, places=table.places | places)


def _names(cells: list[str]) -> list[str]:
    """Data sets that hold only floats write node 7 as 7.0, or 7.0000000e+00."""
    whole = {
        cell: str(int(float(cell)))
        for cell in set(cells)
        if re.fullmatch(r"\d{1,12}\.\d+(e\+0\d)?", cell) and float(cell).is_integer()
    }
    return [whole.get(cell, cell) for cell in cells] if len(whole) == len(set(cells)) else cells
