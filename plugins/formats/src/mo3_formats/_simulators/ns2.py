"""ns-2 movement files, as ns-3, ns-2 and CORE read them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_formats._presence import Stays, beside, with_stays, write_stays
from mo3_formats._quoting import for_cpp, for_tcl
from mo3_formats._side_files import write_header
from mo3_formats._simulators.ns2_reader import looks_like_ns2, read_ns2
from mo3_formats._simulators.ns3 import LOADER, presence_advice
from mo3_formats._waypoints.export import (
    WaypointExport,
    check_no_jump,
    refuse_altitude,
    walls_advice,
)
from mo3core import Trace, parameter
from mo3core.files import render_rows
from mo3core.kernels import Floats, Ints


@attrs.frozen
class Ns2(WaypointExport):
    """ns-2 movements, for ns-3, ns-2 and CORE."""

    name = "ns2"
    endings = (".ns_movements", ".tcl")
    jump_time = 1e-3  # ns-3 rounds the time of a move to nanoseconds, and keeps the error.

    id_offset: int = parameter(0, "Count node ids from this number; CORE needs 1.", at_least=0)

    def read(self, path: Path) -> Trace:
        return with_stays(read_ns2(path), path)

    @classmethod
    def recognises(cls, path: Path, options: Mapping[str, Any]) -> bool:
        return looks_like_ns2(path)

    def check(self, trace: Trace) -> None:
        pitches = any(not each.static and each.limits.max_pitch_rate for each in trace.node_sets)
        if self.dimensions(trace) == 3 and "rules" in trace.scenario and pitches:
            raise refuse_altitude(self.name)

    def write(self, trace: Trace, path: Path) -> str:
        check_no_jump(trace, self.name)
        extent, unit = self.extent(trace), 10.0**-self.decimals
        last_node, last_row, stays = np.array([-1]), np.zeros((1, 4)), self.stays(trace)
        with path.open("wb") as file:
            for node, rows in self.waypoints(trace, path.parent, extent, stays):
                # Speeds come from the numbers as written, so that errors do not add up.
                rows = np.column_stack([rows[:, 0].round(9), rows[:, 1:].round(self.decimals)])
                level = rows[:, 1:3]
                level[level == 0] = unit  # ns-2 refuses a destination on its edge
                node, rows = np.append(last_node, node), np.vstack([last_row, rows])
                file.write(self._text(node, rows))
                last_node, last_row = node[-1:], rows[-1:]
        extent.warn_if_negative("ns-2 and CORE", self)
        x, y = (math.floor(edge) + 1 for edge in extent.high[:2])
        ns2 = f"ns-2: $topo load_flatgrid {x} {y}; source {for_tcl(path.name)}"
        write_stays(stays, trace, path, self.id_offset)
        self.warn_of_absent(stays, "CORE cannot leave out absent nodes, nor can this file alone")
        ns3 = ""
        if stays:
            self._write_switches(stays, script := beside(path, ".tcl"))
            ns2 += f"\n      # With an energy model, also: source {for_tcl(script.name)}"
            ns3 = f'\n      #include "{LOADER.name}"' + presence_advice(trace, path)
            write_header(LOADER, path)
        core = "CORE: give this file to the ns2script model"
        if self.id_offset:  # ns-3 would crash on the nodes below the offset, which get no model.
            return f"{ns2}\n{core}\nns-3: write the file again without --id-offset"
        return (
            f"ns-3: nodes.Create({trace.node_count}); "
            f"Ns2MobilityHelper({for_cpp(path.name)}).Install();"
            + ns3
            + walls_advice(trace, ".ns3_buildings", "      // ")
            + f"\n{ns2}\nCORE: write the file again with --id-offset 1"
            + "\nINET: write a .movements file instead"
        )

    def _write_switches(self, stays: Stays, script: Path) -> None:
        """A node's own `off` would fail with the usual routing agents, which cannot be reset."""
        lines = (
            f'$ns_ at {time:.9f} "[$node_({node + self.id_offset}) set netif_(0)] '
            f'Node{"On" if is_on else "Off"}"\n'
            for time, node, is_on in stays.switches()
        )
        script.write_text("".join(lines), "ascii", newline="\n")

    def _text(self, node: Ints, rows: Floats) -> bytes:
        """The lines for all rows but the first, which is the last of the block before."""
        is_start, (took, east, north, up) = np.diff(node) != 0, np.diff(rows, axis=0).T
        if (np.abs(up[~is_start]) > 1e-8).any():
            raise refuse_altitude(self.name)
        length = np.sqrt(east * east + north * north)
        # A pause has no line: a speed of 0 means something else to each reader.
        moves, starts = np.flatnonzero(~is_start & (length > 0)), np.flatnonzero(is_start) + 1
        # The speed is rounded up, so that a move ends before the next begins.
        speed = np.ceil(length[moves] / took[moves] * 1e9 - 1e-4).clip(1) / 1e9
        ids, number = node + self.id_offset, f"{{:{self.decimals}}}"
        head = "".join(f"$node_({{:0}}) set {axis}_ {number}\n" for axis in "XYZ")
        move = f'$ns_ at {{:9}} "$node_({{:0}}) setdest {number} {number} {{:9}}"\n'
        return render_rows(
            head, [column for axis in (1, 2, 3) for column in (ids[starts], rows[starts, axis])]
        ) + render_rows(move, [rows[moves, 0], ids[moves], *rows[moves + 1, 1:3].T, speed])
