"""Positions for the Mobility plugin of Cooja, Contiki's simulator."""

from pathlib import Path

import attrs
import numpy as np

from mo3_formats._presence import write_stays
from mo3_formats._waypoints.export import PathExport, refuse_altitude
from mo3core import InputError, Trace
from mo3core.files import render_rows


@attrs.frozen
class Cooja(PathExport):
    """Cooja's positions.dat: a line for each sample in which a mote is somewhere new."""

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
        if trace.waypoints and not stays:  # Motes jump, so its long legs need samples.
            trace = trace.resample(min(np.diff(trace.time).min().clip(0.1, 1), end - start))
        last = np.full((1, trace.node_count, 2), np.nan)
        with path.open("wb") as file:
            for chunk in trace.chunks("time", "position", *["present"] * bool(stays)):
                time, place = chunk["time"], np.array(chunk["position"][..., :2])
                if stays:
                    stays.take_samples(chunk)
                    if self.park is not None:
                        place = np.where(chunk["present"][..., None], place, stays.parking)
                place = (place + self.shift).round(6)
                is_new = (np.diff(place, axis=0, prepend=last) != 0).any(axis=2)
                is_new[time >= end - 1e-9, 0] = True  # The file starts again after its last line.
                (row, node), last = np.nonzero(is_new), place[-1:]
                columns = [node, time[row] - start, *place[row, node].T]
                file.write(render_rows("{:0} {:6} {:6} {:6}\n", columns))
        write_stays(stays, trace, path)
        self.warn_of_absent(stays, "Cooja cannot leave out absent nodes")
        return (
            f"In Cooja, add {trace.node_count} motes, and choose this file under Tools, Mobility.\n"
            f"The first mote is node 0. After {end - start:g} s the movement starts again."
        )
