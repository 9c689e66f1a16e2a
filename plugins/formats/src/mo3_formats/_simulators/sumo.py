"""SUMO's floating-car data."""

import logging
import re
from pathlib import Path

import attrs
import numpy as np

from mo3_formats._projection import about
from mo3_formats._quoting import for_shell, for_xml
from mo3_formats._waypoints.export import Export, walls_advice
from mo3core import InputError, Trace, trace_from_waypoints
from mo3core.files import Line, render_rows, xml_elements
from mo3core.kernels import Floats

_MOVERS = ("vehicle", "person", "container")


@attrs.frozen
class Sumo(Export):
    """SUMO floating-car data. Each node is a vehicle, and its node set is the type."""

    name = "sumo"
    endings = (".xml",)
    reads_once = True

    def size(self, trace: Trace) -> int:
        return 150 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> str:
        sets, count, solid = trace.node_sets, trace.node_count, self.dimensions(trace) == 3
        kinds = [for_xml(each.name or "node") for each in sets for _ in each.ids]
        labels = [f"id={for_xml(x)} type={y}" for x, y in zip(trace.node_names, kinds, strict=True)]
        fields = ["x", "y", *"z" * solid, "angle", "speed", "pos", "slope"]
        template = "    <vehicle {:label} " + " ".join(f'{x}="{{:6}}"' for x in fields) + "/>\n"
        clock, driven = trace.span[0], np.zeros(count)
        with path.open("wb") as file:
            file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
            for chunk in trace.chunks():
                time, speed = chunk["time"], chunk["speed"]
                way = driven + np.cumsum(speed * np.diff(time, prepend=clock)[:, None], axis=0)
                clock, driven = time[-1], way[-1]
                here = chunk.get("present", np.ones(speed.shape, bool))
                columns = [
                    np.nonzero(here)[1],
                    *self.moved(chunk["position"][here]).T[: 2 + solid],
                    (90 - np.degrees(chunk["heading"][here])).round(6) % 360,
                    speed[here],
                    way[here],
                    np.degrees(chunk["elevation"][here]) * solid,
                ]
                lines, end = render_rows(template, columns, labels).splitlines(keepends=True), 0
                heads = render_rows('  <timestep time="{:9}">\n', [time]).splitlines(keepends=True)
                for head, size in zip(heads, here.sum(axis=1), strict=True):
                    file.writelines([head, *lines[end : (end := end + size)], b"  </timestep>\n"])
            file.write(b"</fcd-export>\n")
        command = f"traceExporter.py --fcd-input {for_shell(path.name)} --gpx-output out.gpx"
        return f"SUMO's tools: {command}" + walls_advice(trace, ".poly.xml")

    def read(self, path: Path) -> Trace:
        names, rows, lines, time, is_root = [], [], [], None, True
        is_geo, speeds = False, []
        for line, values in xml_elements(path):
            if line.text == "!":
                is_geo |= bool(re.search(r'fcd-output.geo\s+value="(true|1)"', values["text"]))
                continue
            if is_root and line.text != "fcd-export":
                raise line.error(f"expected <fcd-export>, not <{line.text}>. Use --fcd-output.")
            is_root = False
            if line.text == "timestep":
                time = _time(line, _attribute(line, values, "time"))
            elif line.text in _MOVERS:
                if time is None:
                    raise line.error(f"this <{line.text}> is in no <timestep>. Move it into one.")
                names.append((line.text, _attribute(line, values, "id")))
                place = (_attribute(line, {"z": "0"} | values, axis) for axis in "xyz")
                rows.append((time, *map(line.value, place)))
                lines.append(line.number)
                speeds.append(values.get("speed", ""))
        # A person and a vehicle may have the same id.
        vehicles = {name for kind, name in names if kind == "vehicle"}
        ids = [f"{k} {x}" if k != "vehicle" and x in vehicles else x for k, x in names]
        table = np.array(rows).reshape(-1, 4)
        origin = None
        if len(table) and (is_geo or _moves_in_degrees(ids, table, speeds)):
            origin = _project(table[:, 1:3])
            logging.getLogger("mo3").info(f"note: {path} is read as degrees, and projected.")
        return trace_from_waypoints(
            ids,
            table[:, 0],
            table[:, 1:],
            come_and_go=True,
            origin=origin,
            error=lambda row, message: Line(path, lines[row], "").error(message),
        )


def _moves_in_degrees(ids: list[str], table: Floats, speeds: list[str]) -> bool:
    """Whether the nodes get thousands of times less far than their speeds say."""
    if not (np.abs(table[:, 1:3]) <= (180, 90)).all():
        return False
    speed = np.array([float(x) if re.fullmatch(r"\d+\.?\d*", x) else 0.0 for x in speeds])
    node = np.unique(ids, return_inverse=True)[1]
    order = np.lexsort((table[:, 0], node))
    is_leg = np.diff(node[order]) == 0
    took, east, north, _ = np.diff(table[order], axis=0)[is_leg].T
    return bool(0 < 1000 * np.hypot(east, north).sum() < took @ speed[order][1:][is_leg])


def _project(degrees: Floats) -> tuple[float, float]:
    """Turn them into metres in place, and return the origin."""
    if not (np.abs(degrees) <= (180, 89.9)).all():
        raise InputError("it was exported with --fcd-output.geo, but holds no degrees. Drop that.")
    origin = float(degrees[:, 0].min()), float(degrees[:, 1].min())
    degrees[:, 0], degrees[:, 1] = about(origin)(*degrees.T.tolist())
    return origin


def _attribute(line: Line, values: dict[str, str], name: str) -> str:
    if name not in values:
        raise line.error(f"this <{line.text}> has no {name}. Add it.")
    return values[name]


def _time(line: Line, text: str) -> float:
    """Seconds, or [days:]hours:minutes:seconds as --human-readable-time writes them."""
    parts = text.split(":")[::-1]
    if len(parts) not in (1, 3, 4):
        raise line.error(f"{text[:40]!r} is no time. Give seconds.")
    return sum(line.value(x) * unit for x, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
