"""Positions for the Mobility plugin of Cooja, Contiki's simulator."""

from pathlib import Path

import attrs
import numpy as np

from mo3_formats._presence import write_stays
from mo3_formats._waypoints.export import PathExport, refuse_altitude
from mo3core import InputError, Trace
from mo3core.files import render_rows

_PERIOD = 0.5  # s; motes jump from line to line, so an imported trace's long legs need samples


@attrs.frozen
class Cooja(PathExport):
    """Cooja's positions.dat: a line for each sample and mote."""

    name = "cooja"
    endings = (".dat",)
    yields_name = True
    reads_once = True

    def check(self, trace: Trace) -> None:
        if self.dimensions(trace) == 3:
            raise refuse_altitude(self.name)
        if trace.sample_count < 2:
            raise InputError("Cooja would replay one moment without end. Raise duration.")

    def size(self, trace: Trace) -> int:
        return 0 if trace.waypoints else 28 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> str:
        (start, end), stays = trace.span, self.stays(trace)
        if trace.waypoints and "sample_period" not in trace.scenario:
            trace = trace.resample(_PERIOD)
        sets = trace.node_sets
        moves = np.repeat([not x.static or bool(stays) for x in sets], [len(x.ids) for x in sets])
        with path.open("wb") as file:
            file.write(b"#node time(s) x y\n")
            for chunk in trace.chunks("time", "position", *["present"] * bool(stays)):
                time, place = chunk["time"], np.array(chunk["position"][..., :2])
                if stays:
                    stays.take_samples(chunk)
                    if self.park is not None:
                        place = np.where(chunk["present"][..., None], place, stays.parking)
                row, node = np.nonzero(moves | ((time <= start) | (time >= end - 1e-9))[:, None])
                columns = [node, time[row] - start, *(place[row, node] + self.shift).T]
                file.write(render_rows("{:0} {:6} {:6} {:6}\n", columns))
        write_stays(stays, trace, path)
        self.warn_of_absent(stays, "Cooja cannot leave out absent nodes")
        return (
            f"In Cooja, add {trace.node_count} motes, and choose this file under Tools, Mobility.\n"
            f"The first mote is node 0. After {end - start:g} s the movement starts again."
        )
