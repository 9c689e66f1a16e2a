"""A trace as CSV: one row for each sample and node."""

from pathlib import Path

import numpy as np

from mo3core._format import Format
from mo3core._trace import Trace
from mo3core.files import render_rows

_BYTES_PER_VALUE = 11


class Csv(Format):
    """One row for each sample and node, to 9 decimals."""

    name = "csv"
    endings = (".csv",)

    def size(self, trace: Trace) -> int:
        return trace.sample_count * trace.node_count * (8 + len(trace.channels)) * _BYTES_PER_VALUE

    def write(self, trace: Trace, path: Path) -> None:
        others = ["speed", "heading", "elevation", "rebounded", *trace.channels]
        header = ["time", "node", "x", "y", "z", *others]
        template = ",".join(["{:9}"] * len(header)) + "\n"
        nodes = np.arange(trace.node_count)
        with path.open("wb") as file:
            file.write(",".join(header).encode() + b"\n")
            for chunk in trace.chunks():
                time = chunk["time"]
                columns = [np.repeat(time, len(nodes)), np.tile(nodes, len(time))]
                columns += list(chunk["position"].reshape(-1, 3).T)
                file.write(
                    render_rows(template, columns + [chunk[name].ravel() for name in others])
                )
