"""A trace as CSV: one row for each sample and node."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import InputError
from mo3core._contract.registry import registry
from mo3core._traces.format import Format
from mo3core._traces.importing import number_nodes, trace_from_waypoints
from mo3core._traces.trace import Trace, in_memory
from mo3core.files import render_rows, table_blocks

_BYTES_PER_VALUE = 11
_UNIX_TIMES = 1e8  # s
_VECTOR = ("speed", "heading", "elevation")
_COLUMNS = {
    "time": ("t", "timestamp", "timestep_time"),
    "node": ("id", "node_id", "name", "vehicle_id"),
    **{axis: (f"pos_{axis}", f"vehicle_{axis}") for axis in "xyz"},
}


class Csv(Format):
    """One row for each sample and node, to 9 decimals."""

    name = "csv"
    endings = (".csv",)
    reads_once = True

    def size(self, trace: Trace) -> int:
        return trace.sample_count * trace.node_count * (8 + len(trace.channels)) * _BYTES_PER_VALUE

    def write(self, trace: Trace, path: Path) -> None:
        with path.open("wb") as file:
            for table in trace.tables():
                if not file.tell():
                    file.write(",".join(table).encode() + b"\n")
                template = ",".join(["{:9}"] * len(table)) + "\n"
                file.write(render_rows(template, list(table.values())))

    def read(self, path: Path) -> Trace:
        rules = [extension.item for extension in registry().all("rule")]
        channels = {name: kind for rule in rules for name, kind in rule.channels.items()}
        kinds = dict.fromkeys(_VECTOR, float) | {"rebounded": bool, "present": bool} | channels
        rows, reading = _columns(path, _COLUMNS | dict.fromkeys(kinds, ()))

        def error(row: int, message: str) -> InputError:
            return InputError(message, file=path, line=int(rows["line"][row]))

        time = rows["time"]
        position = np.column_stack([rows.get(axis, np.zeros(len(time))) for axis in "xyz"])
        trace = trace_from_waypoints(rows["node"], time, position, come_and_go=True, error=error)
        counts = np.unique(time, return_counts=True)[1]
        if trace.node_count == len(time) and len(counts) > 1:
            raise error(
                0, "each row has an id of its own, so no node moves. Name the nodes' column."
            )
        if "speed" not in rows or "rebounded" not in rows:
            _note(path, reading, time.min())
        if len(counts) > 1 and (counts[:-1] == trace.node_count).all() and counts[-1] < counts[0]:
            message = f"the last time has {counts[-1]} of {counts[0]} nodes. Is the file cut short?"
            raise error(int(np.flatnonzero(time == time.max())[-1]), message)
        if not all(name in rows for name in _VECTOR) or len(time) != len(counts) * trace.node_count:
            return trace
        # One of our own files, with every node at every time: keep what it says beyond positions.
        order = np.lexsort((number_nodes(rows["node"])[0], time)).reshape(len(counts), -1)
        arrays = {"time": time[order[:, 0]], "position": position[order]}
        rows.setdefault("rebounded", np.zeros(len(time)))
        arrays |= {name: rows[name][order].astype(kinds[name]) for name in kinds if name in rows}
        groups = {rule.group_channel for rule in rules if isinstance(rule.group_channel, str)}
        names = tuple(name for name in arrays if name in groups)
        return in_memory(arrays, trace.scenario, {}, group_channels=names)


def _note(path: Path, reading: str, first: float) -> None:
    logging.getLogger("mo3").info(f"note: {path}: {reading}")
    if first > _UNIX_TIMES:
        logging.getLogger("mo3").info(
            f"note: the times of {path} begin at {first:.12g} s. With --start {first:.12g}, or "
            "--from tracks, they count from 0."
        )


def _columns(path: Path, wanted: Mapping[str, Sequence[str]]) -> tuple[dict[str, Array], str]:
    """With a line that says how they were read."""
    blocks = []
    for table in table_blocks(path, wanted, required=4, unnamed=0):
        if "" in table.cells["node"]:
            row = table.cells["node"].index("")
            raise table.error(row, "the column 'node' is empty here. Fill it in.")
        block: dict[str, Array] = {
            x: table.numbers(x, flag=x not in _COLUMNS) for x in table.cells if x != "node"
        }
        blocks.append(
            block | {"node": np.array(table.cells["node"]), "line": np.array(table.lines)}
        )
    units = {"node": "", "time": "s"} | {axis: "m" for axis in "xyz" if axis in table}
    rows = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return rows, table.describe(units)
