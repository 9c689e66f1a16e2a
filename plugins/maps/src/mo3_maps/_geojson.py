"""A trace as GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mo3_maps._projection import about
from mo3core import Trace
from mo3core.files import render_rows

_AT_ONCE = 4_000_000  # positions in memory


def write_tracks(trace: Trace, path: Path, origin: Sequence[float]) -> None:
    projection, dimensions = about(origin), trace.area.dimensions
    sets = [each.name for each in trace.node_sets for _ in each.ids]
    batch, template = (
        max(_AT_ONCE // trace.sample_count, 1),
        "[{:9},{:9}" + ",{:4}" * (dimensions - 2) + "],",
    )
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[')
        for node in range(trace.node_count):
            if node % batch == 0:
                own, names = (
                    slice(node, node + batch),
                    ["position", *{"present"} & set(trace.channels)],
                )
                parts = [
                    {k: x[:, own].copy() for k, x in chunk.items()}
                    for chunk in trace.chunks(*names)
                ]
                loaded = {name: np.concatenate([part[name] for part in parts]) for name in names}
            here = loaded["present"][:, node % batch] if "present" in loaded else slice(None)
            x, y, z = loaded["position"][here, node % batch].T
            points = render_rows(
                template, [*projection(x.tolist(), y.tolist(), inverse=True), z][:dimensions]
            )[:-1]
            shape = (
                b'"Point","coordinates":%b' if len(x) == 1 else b'"LineString","coordinates":[%b]'
            )
            notes = {
                "node": trace.node_names[node],
                "set": sets[node],
                "times": trace.time[here].round(9).tolist(),
            }
            file.write(b",\n" if node else b"\n")
            file.write(b'{"type":"Feature","properties":%b,' % json.dumps(notes).encode())
            file.write(b'"geometry":{"type":%b}}' % (shape % points))
        file.write(b"\n]}\n")
