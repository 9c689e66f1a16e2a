"""External movement files of the ONE simulator."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_formats._presence import with_stays, write_stays
from mo3_formats._quoting import for_properties
from mo3_formats._waypoints.export import Extent, PathExport, check_no_jump, refuse_altitude
from mo3core import InputError, Trace, trace_from_waypoints, warn
from mo3core.files import data_lines, render_rows
from mo3core.kernels import Floats

_USUAL_PERIOD = 1.0
_MOST_ROWS = 10**8  # some 3 GB, all of which the ONE holds in memory


@attrs.frozen
class One(PathExport):
    """Evenly spaced samples for the ONE's ExternalMovement."""

    name = "one"
    endings = (".one",)

    def check(self, trace: Trace) -> None:
        if self.dimensions(trace) == 3:
            raise refuse_altitude(self.name)

    def size(self, trace: Trace) -> int:
        return 0 if trace.waypoints else 36 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> str:
        check_no_jump(trace, self.name)
        trace, period, end = _evenly(trace)
        extent = Extent(self.moved(trace.area.low), self.moved(trace.area.high))
        stays = self.stays(trace)
        names = "time", "position", *["present"] * bool(stays)

        def places(chunk: Mapping[str, Any]) -> Floats:
            position = np.array(chunk["position"])
            if stays and self.park is not None:
                is_absent = ~chunk["present"][..., None]
                position[..., :2] = np.where(is_absent, stays.parking, position[..., :2])
            return self.moved(position.reshape(-1, 3))

        for chunk in trace.chunks(*names):
            extent.add(places(chunk))
            if stays:
                stays.take_samples(chunk)
        write_stays(stays, trace, path)
        self.warn_of_absent(stays, "the ONE cannot leave out absent nodes")
        # The ONE subtracts the minima from every row, so 0 leaves the positions as they are.
        low, high = np.floor(np.minimum(extent.low, 0)), np.ceil(extent.high)
        head = [trace.span[0], end, low[0], high[0], low[1], high[1]]
        nodes = np.arange(trace.node_count)
        with path.open("wb") as file:
            file.write(render_rows(" ".join(["{:9}"] * 6) + "\n", [[x] for x in head]))
            for chunk in trace.chunks(*names):
                time = chunk["time"][chunk["time"] <= end]
                x, y, _ = places(chunk)[: len(time) * len(nodes)].T
                columns = [np.repeat(time, len(nodes)), np.tile(nodes, len(time)), x, y]
                file.write(render_rows("{:9} {:0} {:9} {:9}\n", columns))
        settings = {
            # The ONE's default settings stay in force, with further groups and with messages.
            "Scenario.nrofHostGroups": 1,
            "Events.nrof": 0,
            "Scenario.endTime": f"{end - trace.span[0]:.9g}",
            # Hosts drift unless updates fall on the samples, and all of those are preloaded.
            "Scenario.updateInterval": f"{period:.9g}",
            "ExternalMovement.nrofPreload": trace.sample_count,
            "ExternalMovement.file": for_properties(path.name),
            "Group.movementModel": "ExternalMovement",
            "Group.nrofHosts": trace.node_count,
            "MovementModel.worldSize": f"{high[0] - low[0] + 1:.0f}, {high[1] - low[1] + 1:.0f}",
        }
        return "\n".join(f"{key} = {value}" for key, value in settings.items())

    def read(self, path: Path) -> Trace:
        lines = list(data_lines(path))
        lines = lines[1:] if lines and lines[0].text[0].isalpha() else lines
        if len(lines) < 2:
            raise InputError("there are no positions in it. Is the file cut short?")
        head, *body = lines
        if len(head.words()) not in (6, 8):
            raise head.error("expected the header `minTime maxTime minX maxX minY maxY`.")
        _, end, west, east, south, north = map(head.value, head.words()[:6])
        names, rows, has_z = [], [], len(head.words()) == 8 and len(body[0].words()) > 4
        for line in body:
            if len(words := line.words()) < 4:
                raise line.error("expected `time id x y`. Is the file cut short?")
            if len(words) != len(body[0].words()):
                raise line.error(f"this row has {len(words)} values, unlike the first. Fix it.")
            names.append(words[1])
            rows.append([line.value(words[place]) for place in (0, *range(2, 4 + has_z))])
        table = np.array(rows)
        times, counts = np.unique(table[:, 0], return_counts=True)
        period = times[1] - times[0] if len(times) > 1 else 0
        is_early = times[-1] < end - 1.001 * period - 1e-6  # BonnMotion leaves out the last time.
        if is_early or counts[-1] < counts[:-1].min(initial=counts[0]):
            warn(
                f"{path}: line {body[-1].number}: the rows end at t = {times[-1]:g} s with "
                f"{counts[-1]} nodes, and the header says {end:g} s. Is the file cut short?"
            )
        trace = trace_from_waypoints(
            names,
            table[:, 0],
            table[:, 1:],
            corners=[[west, south], [east, north]],
            come_and_go=True,
            error=lambda row, message: body[row].error(message),
        )
        return with_stays(trace, path)


def _evenly(trace: Trace) -> tuple[Trace, float, float]:
    """The trace with even samples, their period and their end.

    The ONE takes all speeds from the first interval.
    """
    start, end = trace.span
    period = math.nan
    for chunk in trace.chunks("time", rows=2**20, overlap=True):
        gaps = np.diff(chunk["time"])
        period = gaps[0] if len(gaps) and math.isnan(period) else period
        short_last = (chunk["time"][1:] == end) & (gaps < period)
        if not (np.isclose(gaps, period, 1e-4, 2e-9) | short_last).all():
            if (rows := (end - start) / _USUAL_PERIOD * trace.node_count) > _MOST_ROWS:
                raise InputError(
                    f"the ONE needs even samples. One a second from t = {start:g} to {end:g} s "
                    f"makes {rows:.3g} rows, and the limit is {_MOST_ROWS:.0e}. "
                    "Cut the trace with --start and --until, or give a --sample-period."
                )
            warn("the ONE needs even samples, so they are taken every second. See --sample-period.")
            period, trace = _USUAL_PERIOD, trace.resample(_USUAL_PERIOD)
            break
    even_end = start + (trace.sample_count - 1) * period
    if even_end - end > 1e-3 * period:
        warn(f"the ONE needs even samples, so the last, at t = {end:g} s, is left out.")
        return trace, period, even_end - period + min(1e-10, (end - even_end + period) / 2)
    return trace, period if period > 0 else _USUAL_PERIOD, end
