"""A trace as CSV, in longitude and latitude."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mo3_maps._projection import about
from mo3core import Trace
from mo3core.files import render_rows


def write_degrees(trace: Trace, path: Path, origin: Sequence[float]) -> None:
    projection = about(origin)
    names = ["time", "node", "longitude", "latitude", "altitude", "speed", "course"]
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        for table in trace.tables():
            rows = {name: x[table.get("present", slice(None))] for name, x in table.items()}
            degrees = projection(rows["x"].tolist(), rows["y"].tolist(), inverse=True)
            course = (90 - np.degrees(rows["heading"])).round(3) % 360
            columns = [rows["time"], rows["node"], *degrees, rows["z"], rows["speed"], course]
            file.write(render_rows("{:9},{:0},{:9},{:9},{:4},{:4},{:3}\n", columns))
