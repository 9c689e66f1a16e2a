"""A trace as GeoJSON."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mo3_maps._projection import about
from mo3core import Trace
from mo3core.files import render_rows
from mo3core.kernels import Flags, Floats

_AT_ONCE = 4_000_000  # positions in memory

Track = tuple[Floats, Floats, Flags]  # times, positions, and whether it travelled to each


def write_tracks(trace: Trace, path: Path, origin: Sequence[float]) -> None:
    projection, dimensions = about(origin), trace.area.dimensions
    sets = [each.name for each in trace.node_sets for _ in each.ids]
    template = "[{:9},{:9}" + ",{:4}" * (dimensions - 2) + "],"

    def text_of(position: Floats) -> bytes:
        x, y, z = position.T
        degrees = projection(x.tolist(), y.tolist(), inverse=True)
        return render_rows(template, [*degrees, z][:dimensions])[:-1]

    with path.open("wb") as file:
        head = b'{"type":"FeatureCollection","origin":%b,"features":['
        file.write(head % json.dumps(list(origin)).encode())
        for node, (time, position, travelled) in enumerate(_tracks(trace)):
            # A line ends where the node is absent. It needs two points, so a lone one is doubled.
            stays = np.split(np.arange(len(time)), np.flatnonzero(~travelled[1:]) + 1)
            stays = [x.repeat(2) if len(x) == 1 < len(stays) else x for x in stays]
            times = [time[rows].round(9).tolist() for rows in stays]
            lines = b"],[".join(text_of(position[rows]) for rows in stays)
            shape = (
                b'"Point","coordinates":%b'
                if len(time) == 1
                else b'"LineString","coordinates":[%b]'
            )
            if len(stays) > 1:
                shape = b'"MultiLineString","coordinates":[[%b]]'
            notes = {
                "node": trace.node_names[node],
                "set": sets[node],
                "times": times if len(stays) > 1 else times[0],
            }
            file.write(b",\n" if node else b"\n")
            file.write(b'{"type":"Feature","properties":%b,' % json.dumps(notes).encode())
            file.write(b'"geometry":{"type":%b}}' % (shape % lines))
        file.write(b"\n]}\n")


def _tracks(trace: Trace) -> Iterator[Track]:
    """An imported node keeps its own points. Those of all other nodes would add nothing."""
    if points := trace.waypoints:
        for own in map(slice, points.starts, points.starts[1:]):
            yield points.time[own], points.position[own], points.travelled[own]
        return
    names = ["position", *{"present"} & set(trace.channels)]
    batch = max(_AT_ONCE // trace.sample_count, 1)
    for first in range(0, trace.node_count, batch):
        parts = [
            {name: x[:, first : first + batch].copy() for name, x in chunk.items()}
            for chunk in trace.chunks(*names)
        ]
        position, *rest = (np.concatenate([part[name] for part in parts]) for name in names)
        present = rest[0] if rest else np.ones(position.shape[:2], bool)
        for node, here in enumerate(present.T):
            yield trace.time[here], position[here, node], np.roll(here, 1)[here]
