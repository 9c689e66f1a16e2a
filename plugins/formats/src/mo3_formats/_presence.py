"""When each node exists, for formats that hold only paths: in a table beside the file."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mo3core import Trace, Waypoints, trace_from_waypoints
from mo3core.files import read_table, render_rows
from mo3core.kernels import Flags, Floats, Ints

_ENDING = ".presence"


def beside(path: Path, ending: str = ".csv") -> Path:
    return path.with_name(path.name + _ENDING + ending)


class Stays:
    """It gathers them in the one pass over the trace that writes the paths."""

    def __init__(self, trace: Trace, park: float | None, jump_time: float) -> None:
        self.count, self.jump_time, self.end = trace.node_count, jump_time, trace.span[1]
        self.parking = np.zeros((0, 2))
        if park is not None:  # on a square grid, east of the area
            row, column = np.divmod(np.arange(self.count), math.isqrt(self.count) + 1)
            corner = trace.area.high[0] + park, trace.area.low[1]
            self.parking = corner + park * np.column_stack([column, row])
        self._comes: list[Floats] = [np.zeros((0, 2))]  # node and time
        self._goes: list[Floats] = [np.zeros((0, 2))]
        self._is_present, self._time = np.zeros(self.count, bool), 0.0
        self._first_place: Floats | None = None

    def take_waypoints(self, points: Waypoints) -> None:
        for found, rows in zip((self._comes, self._goes), points.stays.T, strict=True):
            found.append(np.column_stack([points.node[rows], points.time[rows]]))

    def take_samples(self, chunk: Mapping[str, Any]) -> Flags:
        """Returns where nodes appear."""
        time, present = chunk["time"], chunk["present"]
        before = np.vstack([self._is_present, present[:-1]])
        appears, earlier = present & ~before, np.append(self._time, time[:-1])
        for found, flags, clock in (
            (self._comes, appears, time),
            (self._goes, before & ~present, earlier),
        ):
            row, node = np.nonzero(flags)
            found.append(np.column_stack([node, clock[row]]))
        self._is_present, self._time = present[-1], time[-1]
        if self._first_place is None:
            self._first_place = np.array(chunk["position"][0])
        return np.asarray(appears)

    def take_rows(self, block: Mapping[str, Any], sample_period: float) -> None:
        """Of `Trace.sparse_samples`."""
        rows = np.flatnonzero(block["switched"])
        node, comes = block["node"][rows], block["present"][rows]
        time = np.where(comes, block["time"][rows], (block["sample"][rows] - 1) * sample_period)
        self._comes.append(np.column_stack([node, time])[comes])
        self._goes.append(np.column_stack([node, time])[~comes])
        self._is_present ^= np.bincount(node, minlength=self.count) % 2 == 1
        self._time = self.end
        if self._first_place is None:
            self._first_place = np.zeros((self.count, 3))
        at_first = block["sample"] == 0
        self._first_place[block["node"][at_first]] = block["position"][at_first]

    def table(self) -> tuple[Ints, Floats, Floats]:
        """For each stay, by node and time: the node, from when, and until when."""
        staying = np.flatnonzero(self._is_present)
        goes = [*self._goes, np.column_stack([staying, np.full(len(staying), self._time)])]
        first, last = (x[np.lexsort(x.T[::-1])] for x in map(np.vstack, (self._comes, goes)))
        return first[:, 0].astype(np.int64), first[:, 1], last[:, 1]

    def switches(self) -> list[tuple[float, int, bool]]:
        """When each node is to be switched on or off, if all begin switched on."""
        node, begin, end = self.table()
        late = np.setdiff1d(np.arange(self.count), node[begin <= 0])
        rows = [(0.0, each, False) for each in late.tolist()]
        for each, comes, goes in zip(node.tolist(), begin.tolist(), end.tolist(), strict=True):
            rows += [(comes, each, True)] * (comes > 0) + [(goes, each, False)] * (goes < self.end)
        return sorted(rows, key=lambda row: row[0])

    def last_rows(self, last: Floats) -> tuple[Ints, Floats]:
        """After each node's last waypoint: for those that never exist, and those that park."""
        rows, is_never = last.copy(), last[:, 0] == -np.inf
        if self._first_place is not None:
            rows[is_never] = np.insert(self._first_place[is_never], 0, 0.0, axis=1)
        parks = (last[:, 0] + self.jump_time < self.end) & (len(self.parking) > 0)
        if parks.any():
            rows[parks & ~is_never, 0] += self.jump_time
            rows[parks, 1:3] = self.parking[parks]
        nodes = np.flatnonzero(is_never | parks)
        return nodes, rows[nodes]


def write_stays(stays: Stays | None, trace: Trace, draft: Path, first_id: int = 0) -> None:
    """An earlier file's table must not pass for this one's, so it is replaced in any case."""
    file = beside(draft)
    if stays:
        node, begin, end = stays.table()
    elif draft.parent.with_name(file.name).exists():
        node = np.arange(trace.node_count)
        begin, end = (np.full(len(node), time) for time in (0.0, trace.span[1]))
    else:
        return
    text = render_rows("{:0},{:9},{:9}\n", [node + first_id, begin, end])
    file.write_bytes(b"node,from,until\n" + text)


def with_stays(trace: Trace, path: Path) -> Trace:
    """The trace that was read from `path`, cut to the stays in the table beside it, if any."""
    if not ((file := beside(path)).is_file() and (points := trace.waypoints)):
        return trace
    table = read_table(file, dict.fromkeys(("node", "from", "until"), ()), required=3, unnamed=0)
    ids = {name: node for node, name in enumerate(trace.node_names)}
    names, parts, ends = [], [], dict[str, float]()
    spans = np.column_stack([table.numbers("from"), table.numbers("until")])
    for row, (name, (begin, end)) in enumerate(zip(table.cells["node"], spans, strict=True)):
        if name not in ids:
            raise table.error(row, f"{path.name} has no such node. Remove the row, or this file.")
        if not ends.get(name, -1e-9) < begin <= end:
            raise table.error(row, "a node's times must rise, from 0 on. Sort its stays.")
        own, ends[name] = slice(*points.starts[ids[name] : ids[name] + 2]), end
        known = points.time[own]
        time = np.unique([begin, *known[(known > begin) & (known < end)], end])
        place = [np.interp(time, known, axis) for axis in points.position[own].T]
        parts.append(np.column_stack([time, *place, time == begin]))
        names += [name] * len(time)
    if not parts:
        raise table.error(0, "it has no rows, so no node ever exists. Remove this file.")
    logging.getLogger("mo3").info(f"note: nodes exist at the times in {file}.")
    rows = np.vstack(parts)
    return trace_from_waypoints(
        names, rows[:, 0], rows[:, 1:4], come_and_go=True, returns=rows[:, 4] > 0
    )
