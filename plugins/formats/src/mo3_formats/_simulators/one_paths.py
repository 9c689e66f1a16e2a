"""Path files of the ONE simulator, with their activity files."""

import itertools
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import attrs
import numpy as np

from mo3_formats._presence import Stays, with_stays, write_stays
from mo3_formats._quoting import for_properties
from mo3_formats._waypoints.export import WaypointExport, refuse_altitude
from mo3_formats._waypoints.simplify import JUMP_TIME, Rows
from mo3core import InputError, Trace, trace_from_waypoints
from mo3core.files import data_lines, render_rows
from mo3core.kernels import Flags, Floats, Ints

_UPDATE = 0.1  # s; a host is as far from its place as it gets in one or two of these
_CRAWL = 3  # times slower than the leg before
_SLACK = 1.0  # s for which a host stays active, to end its path or to park


@attrs.frozen
class OnePaths(WaypointExport):
    """Waypoints for the ONE's ExternalPathMovement, and its activity file."""

    name = "one-paths"
    endings = (".paths",)
    yields_name = True

    def check(self, trace: Trace) -> None:
        if self.dimensions(trace) == 3:
            raise refuse_altitude(self.name)

    def write(self, trace: Trace, path: Path) -> str:
        extent, stays, end = self.extent(trace), self.stays(trace), trace.span[1]
        template = f"{{:label}}{{:9}},{{:{self.decimals}}},{{:{self.decimals}}}"
        with tempfile.TemporaryFile(dir=path.parent) as body, path.open("wb") as file:
            blocks = self.waypoints(trace, path.parent, extent, stays)
            for node, rows, begins in _paths(blocks, self.decimals):
                ids, label = np.unique(np.where(begins, node, -1), return_inverse=True)
                labels = [f"\n{x} " if x >= 0 else " " for x in ids.tolist()]
                body.write(render_rows(template, [label, *rows.T[:3]], labels))
            # The ONE subtracts the minima from every point, so 0 leaves them as they are.
            low, high = np.floor(np.minimum(extent.low, 0)), np.ceil(extent.high)
            head = [trace.node_count - 1, 0, end, low[0], high[0], low[1], high[1]]
            file.write(render_rows("{:0}" + " {:9}" * 6, [[x] for x in head]))
            body.seek(0)
            shutil.copyfileobj(body, file)
            file.write(b"\n")
        activity = path.with_name(f"{path.name}.active")
        activity.write_bytes(render_rows("{:0} {:9} {:9}\n", _active(trace, stays)))
        write_stays(stays, trace, path)
        self.warn_of_absent(stays, "the ONE leaves the radios of inactive hosts on")
        settings = {
            # The ONE's default settings stay in force, with further groups and with messages.
            "Scenario.nrofHostGroups": 1,
            "Events.nrof": 0,
            "Scenario.endTime": f"{end:.9g}",
            "Scenario.updateInterval": _UPDATE,
            "Group.movementModel": "ExternalPathMovement",
            "Group.traceFile": for_properties(path.name),
            "Group.activeFile": for_properties(activity.name),
            "Group.nrofHosts": trace.node_count,
            "MovementModel.warmup": 0,
            "MovementModel.worldSize": f"{high[0] - low[0] + 1:.0f}, {high[1] - low[1] + 1:.0f}",
        }
        return "\n".join(f"{key} = {value}" for key, value in settings.items())

    def read(self, path: Path) -> Trace:
        lines = data_lines(path)
        if not (head := next(lines, None)) or len(words := head.text.split()) != 7:
            message = "expected the header `maxID minTime maxTime minX maxX minY maxY`."
            raise head.error(message) if head else InputError(message)
        _, start, end, west, east, south, north = map(head.value, words)
        paths: dict[int, list[list[float]]] = {}
        for line in lines:
            name, *words = line.text.split()
            points = [[line.value(x) for x in word.split(",")] for word in words]
            if {len(point) for point in points} != {3}:
                raise line.error("expected `id t,x,y t,x,y ...`. Is the file cut short?")
            own = paths.setdefault(line.whole(name), [])
            if any(a[0] > b[0] for a, b in itertools.pairwise(own[-1:] + points)):
                raise line.error("a host's times must rise. Sort its paths.")
            if own and points[0][1:] != own[-1][1:] and points[0][0] - own[-1][0] > 2 * JUMP_TIME:
                own.append([points[0][0] - JUMP_TIME, *own[-1][1:]])  # It waits, and then jumps.
            own += points
        if not paths:
            raise InputError("there are no paths in it. Is the file cut short?")
        tracks = {x: [[start, *own[0][1:]], *own, [end, *own[-1][1:]]] for x, own in paths.items()}
        tracks = {
            x: own[own[1][0] <= start : len(own) - (own[-2][0] >= end)] for x, own in tracks.items()
        }
        rows = np.vstack(list(tracks.values()))
        node = np.repeat(list(tracks), [len(own) for own in tracks.values()])
        corners = [[west, south], [east, north]]
        return with_stays(
            trace_from_waypoints(node, rows[:, 0], rows[:, 1:], corners=corners), path
        )


def _paths(blocks: Iterable[Rows], decimals: int) -> Iterator[tuple[Ints, Floats, Flags]]:
    """The rows to write, and which of them begin a line.

    The ONE skips a pause within a line, so each pause ends one. So does a jump, and a leg much
    slower than the last: what is left of an update is spent at the old speed, and may cover it.
    """
    last_node, last_row, last_speed = np.array([-1]), np.zeros((1, 4)), np.zeros(1)
    for node, rows in blocks:
        node, rows = np.append(last_node, node), np.vstack([last_row, rows])
        rows[:, 1:] = rows[:, 1:].round(
            decimals
        )  # A leg that is written with no length is a pause.
        took, east, north, _ = np.diff(rows, axis=0).T
        is_leg = (np.diff(node) == 0) & (took > 2 * JUMP_TIME)
        speed = np.append(last_speed, np.hypot(east, north) * is_leg / took.clip(JUMP_TIME))
        is_crawl = (_CRAWL * speed[1:] < speed[:-1]) & (took > _CRAWL * _UPDATE)
        last_node, last_row, last_speed = node[-1:], rows[-1:], speed[-1:]
        # The end of a crawl is written twice: to end one line, and to begin the next.
        again = np.flatnonzero(is_crawl & (speed[1:] > 0)) + 1
        begins = np.insert(speed[1:] == 0, again, True)
        yield (
            np.insert(node[1:], again, node[again]),
            np.insert(rows[1:], again, rows[again], 0),
            begins,
        )


def _active(trace: Trace, stays: Stays | None) -> list[Ints | Floats]:
    """A parked host must be active to get to its parking place, and back."""
    if stays and not len(stays.parking):
        node, begin, end = stays.table()
        return [node, begin, end + _SLACK]
    count = trace.node_count
    return [np.arange(count), np.zeros(count), np.full(count, trace.span[1] + _SLACK)]
