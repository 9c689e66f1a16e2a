"""GPX and GeoLife files."""

from collections import Counter
from pathlib import Path

import numpy as np

from mo3_maps._logs.clock import seconds
from mo3_maps._logs.log import Log, Options
from mo3_maps._units import FOOT
from mo3core import InputError
from mo3core.files import Line, data_lines, xml_elements

_NO_ALTITUDE = -777
_HEADER_LINES = 6


def read_gpx(path: Path, options: Options) -> Log:
    """A node for each track. It is absent between its segments."""
    titles: list[str] = []
    points: list[tuple[int, Line, dict[str, str]]] = []
    inside: list[str] = []
    segment, segments = 0, []
    for line, values in xml_elements(path, closing=True):
        name = line.text.lstrip("/").rpartition(":")[2]
        if line.text.startswith("/"):
            inside.pop()
            if inside[-1:] == ["trk"] and name == "name":
                titles[-1] = values["text"]
            elif inside[-1:] == ["trkpt"] and name in ("time", "ele"):
                points[-1][2][name] = values["text"]
        elif name != "!":
            inside.append(name)
            if name == "trk" or (name == "trkpt" and not titles):
                titles.append("")
            segment += name == "trkseg"
            if name == "trkpt":
                segments.append(segment)
                points.append((len(titles) - 1, line, values))
    if not any(values.get("time") for *_, values in points):
        raise InputError(
            "it holds no track with times, as a planned route does not. Give a recorded one.",
            file=path,
        )
    uses = Counter(titles)
    names = [x if x and uses[x] == 1 else f"{x} {n}".strip() for n, x in enumerate(titles)]
    place = [
        [line.value(values[key]) if values.get(key) else np.nan for key in ("lon", "lat", "ele")]
        for _, line, values in points
    ]
    times = [values.get("time", "") for *_, values in points]
    return Log(
        node=[names[track] for track, *_ in points],
        time=seconds(times, options, lambda row, text: points[row][1].error(text)),
        place=np.array(place),
        is_geographic=True,
        stretch=np.array(segments),
    )


def read_plt(path: Path, options: Options) -> Log:
    lines = [x for x in data_lines(path, "") if x.number > _HEADER_LINES or _is_point(x)]
    place, times = np.zeros((len(lines), 3)), []
    for row, line in enumerate(lines):
        if len(cells := [cell.strip() for cell in line.text.split(",")]) < 7:
            form = "`latitude,longitude,0,feet,days,date,time`"
            raise line.error(f"expected {form}. Is the file cut short?")
        latitude, longitude, _, feet = map(line.value, cells[:4])
        place[row] = longitude, latitude, np.nan if feet == _NO_ALTITUDE else feet * FOOT
        times.append(f"{cells[5]} {cells[6]}")
    time = seconds(times, options, lambda row, text: lines[row].error(text))
    return Log(node=["0"] * len(lines), time=time, place=place, is_geographic=True)


def _is_point(line: Line) -> bool:
    """In a file that has lost its header."""
    return line.text.count(",") == 6 and line.text.count(":") == 2
