"""Tracks in GeoJSON: lines with a time for each point, as we write them, or points with a time."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mo3_maps._logs.clock import seconds
from mo3_maps._logs.log import Log, Options
from mo3core import InputError
from mo3core.files import read_text

_TIMES = ("times", "coordtimes", "timestamps", "time", "timestamp", "datetime")
_NAMES = ("node", "track_id", "trajectory_id", "name", "id")


def read_features(path: Path, options: Options) -> Log:
    try:
        top = json.loads(read_text(path))
        features = top["features"] if top["type"] == "FeatureCollection" else [top]
        lines = [line for index, each in enumerate(features) for line in _lines(each, index)]
        place = np.array([[*x, np.nan][:3] for _, points, _ in lines for x in points], np.float64)
        origin = (float(top["origin"][0]), float(top["origin"][1])) if "origin" in top else None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        message = "this is no whole GeoJSON file with a time for each point. Is it cut short?"
        raise InputError(message, file=path, line=getattr(error, "lineno", None)) from error
    if place.shape[1:] != (3,):
        raise InputError("no feature has times, as in a map. Give recorded tracks.", file=path)
    cells = ["" if x is None else str(x) for *_, times in lines for x in times]
    return Log(
        node=[name for name, points, _ in lines for _ in points],
        time=seconds(cells, options, lambda row, text: InputError(text, file=path)),
        place=place,
        is_geographic=True,
        stretch=np.repeat(
            np.cumsum([len(points) > 1 for _, points, _ in lines]), [len(x[1]) for x in lines]
        ),
        origin=origin,
    )


def _lines(feature: Mapping[str, Any], index: int) -> Iterator[tuple[str, Any, Any]]:
    """A node's name, and points with their times."""
    about = {str(key).lower(): x for key, x in (feature.get("properties") or {}).items()}
    about |= about.get("coordinateproperties") or {}
    times = next((about[key] for key in _TIMES[:3] if key in about), None)
    kind = (feature.get("geometry") or {}).get("type")
    if kind == "Point":
        times = times or [about[key] for key in _TIMES[3:] if key in about][:1]
    if not times or kind not in ("Point", "LineString", "MultiLineString"):
        return
    # Points without a node belong to one track, and may each have a name of their own.
    keys, usual = (_NAMES[:3], 0) if kind == "Point" else (_NAMES, index)
    name = str(next((about[key] for key in keys if about.get(key) is not None), usual))
    points = feature["geometry"]["coordinates"]
    lines = {"Point": [[points]], "LineString": [points]}.get(kind, points)
    for line, own in zip(lines, times if kind == "MultiLineString" else [times], strict=True):
        if len(line) != len(own):
            raise ValueError
        yield name, line, own
