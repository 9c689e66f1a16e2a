"""As much of a trace as a page can hold, and the page about it."""

import base64
import json
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from mo3_viewer._goals import NoGoalsError, goals_of
from mo3_viewer._settings import Settings
from mo3core import InputError, Trace
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Floats, Ints

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = (
    "trace",
    "radio",
    "goals",
    "figures",
    "camera",
    "backdrop",
    "bodies",
    "draw",
    "controls",
)
_MOST_NODES = 5000
_MOST_FRAMES = 20_000
_MOST_NODE_FRAMES = 1_200_000
_MOST_EDGES = 20_000
_MOST_TABLES = 50  # or more, as long as they have no more than this many entries:
_MOST_TABLE_ENTRIES = 500_000
_FORCED, _ABSENT = 1, 2
_MARKS = {"starts": "<i4", "time": "<f8", "trip": "<i4", "via": "<f4", "goal": "<f4"}


def page_for(trace: Trace, title: str, settings: Settings) -> tuple[str, str]:
    """The page, and a sentence on what it leaves out."""
    if not (trace.sample_count and trace.node_count):
        raise InputError("the trace is empty, so there is nothing to play.")
    count, (start, end) = min(trace.node_count, _MOST_NODES), trace.span
    frames = min(_MOST_NODE_FRAMES // count, _MOST_FRAMES)
    notes, shown = [], trace
    if trace.sample_count > frames:
        shown = trace.resample(period := (end - start) / (frames - 1))
        notes.append(f"{frames:,} of {trace.sample_count:,} samples, {period:.3g} s apart")
    if count < trace.node_count:
        notes.append(f"the first {count:,} of {trace.node_count:,} nodes")
    data, time, ends = _samples(shown, count, notes)
    data |= _scene(trace, count, settings)
    note = f"Thinned to {'; '.join(notes)}." if notes else ""
    try:
        marks = goals_of(trace, time, ends, settings.goals)
        data["goals"] = marks and {k: _packed(x, _MARKS[k]) for k, x in marks.items()}
    except NoGoalsError as reason:
        note = f"{note} Goals are left out: {reason}.".strip()
    data |= {"title": title, "note": note}
    # With no "<" left, nothing in the data can end its script element.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = Template((_PAGE / "index.html").read_text("utf-8")).substitute(
        style=(_PAGE / "style.css").read_text("utf-8"),
        script="\n".join((_PAGE / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        data=text,
    )
    return page, note


def _packed(array: Any, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, kind).data).decode()


def _samples(trace: Trace, count: int, notes: list[str]) -> tuple[dict[str, Any], Floats, Floats]:
    """For the page; and the frames' times, and the exact positions at the first and the last."""
    parts: list[list[Any]] = []
    ends = np.zeros((2, count, 3))
    has_boxes = any(isinstance(each.size, tuple) for each in trace.node_sets)
    for chunk in trace.chunks(
        "time", "position", "speed", "heading", *{"forced", "present"} & set(trace.channels)
    ):
        speed = chunk["speed"][:, :count].astype("<f4")
        state = np.zeros(speed.shape, np.uint8)
        if "forced" in chunk:
            state[chunk["forced"][:, :count] != 0] |= _FORCED
        if "present" in chunk:
            state[~chunk["present"][:, :count]] |= _ABSENT
        # Taken from the corner, single precision is enough even for map coordinates.
        place = (chunk["position"][:, :count] - trace.area.low)[..., : trace.area.dimensions]
        ends[0], ends[1] = (
            ends[0] if parts else chunk["position"][0, :count],
            chunk["position"][-1, :count],
        )
        turns = chunk["heading"][:, : count * has_boxes] / (2 * np.pi)
        heading = (np.round(256 * turns).astype(np.int64) % 256).astype(np.uint8)
        parts.append([chunk["time"], place.astype("<f4"), speed, heading, state])
    time, position, speed, heading, state = map(np.concatenate, zip(*parts, strict=True))
    data = {
        "time": _packed(time, "<f8"),
        "position": _packed(position, "<f4"),
        "speed": _packed(speed, "<f4"),
        "heading": _packed(heading, "u1"),
        "state": _packed(state, "u1"),
        **_bindings(trace, time, count, notes),
    }
    return data, time, ends


def _bindings(trace: Trace, time: Any, count: int, notes: list[str]) -> dict[str, Any]:
    """The layouts of bindings and groups, and which holds at each frame."""
    tables = np.array([np.zeros(len(time), int), *(ties.table_at(time) for ties in trace.ties)]).T
    regroups = len(trace.ties_at(time[0])) > len(trace.ties)
    if regroups:
        tables = np.hstack([tables, trace.groups(time)[:, :count]])
    _, first, which = np.unique(tables, axis=0, return_index=True, return_inverse=True)
    order, room = np.argsort(first), max(_MOST_TABLES, _MOST_TABLE_ENTRIES // count * regroups)
    layouts, most, is_cut = [], max(_MOST_EDGES // count, 4), len(first) > room
    for frame in first[order][:room]:
        edges: Ints = np.zeros((2, 0), np.int64)
        for ties, table in trace.ties_at(time[frame]):
            edges = np.hstack([edges, ties.edges(table, most)])
            is_cut |= bool(((ties.stop[table] - ties.first[table])[:count] > most).any())
        edges = np.unique(np.sort(edges[:, (edges < count).all(axis=0)], axis=0), axis=1)
        groups = trace.groups(time[frame : frame + 1])[0, :count]
        layouts.append({"edges": _packed(edges.T, "<i4"), "groups": _packed(groups, "<i4")})
    if is_cut:
        notes.append("some of the bindings")
    at = _packed(np.argsort(order)[which.ravel()], "<i4")
    return {"layouts": layouts, "layoutAt": at, "regroups": regroups}


def _scene(trace: Trace, count: int, settings: Settings) -> dict[str, Any]:
    area, names = trace.area, [x.name for x in trace.node_sets if x.ids.start < count]
    given = area.z, settings.antenna_height, settings.station_height
    has_heights = any(x is not None for x in given)
    by_set = isinstance(settings.range, dict) and trace.per_node(settings.range).tolist()
    corner, cells = area.low[:2], area.cells
    return {
        "range": 0 if by_set else settings.range,
        "ranges": by_set and [by_set[x.ids.start] for x in trace.node_sets if x.ids.start < count],
        "cells": cells and (cells.hexagons() - corner).round(4).reshape(-1, 12).tolist(),
        "lattices": cells and [cells.positions()[1].tolist(), cells.images()[0].tolist()],
        "lineOfSight": settings.line_of_sight,
        "stations": names.index(settings.stations)
        if settings.stations in set(names) - {None}
        else -1,
        "antennaHeight": settings.antenna_height,
        "stationHeight": settings.station_height,
        "dimensions": area.dimensions,
        "origin": area.low.tolist(),
        "size": (area.high - area.low).tolist(),
        "boundary": area.boundary,
        "events": list(trace.events.items()),
        "names": trace.node_names[:count],
        "sets": [
            {"name": x.name, "stop": x.ids.stop, "size": x.size}
            for x in trace.node_sets
            if x.ids.start < count
        ],
        "streets": _packed([] if trace.streets is None else trace.streets - area.low[:2], "<f4"),
        "regions": [ring for x in trace.node_sets if x.region for ring in _rings(x.region, area)],
        "obstacles": [
            {
                "rings": _rings(each, area),
                "levels": _levels(each, area),
                "sight": _blocking_levels(each, area) if has_heights else [None, None],
                "isEllipsoid": each.shape == "ellipsoid",
            }
            for each in trace.obstacles
        ],
    }


def _rings(obstacle: Obstacle, area: Area) -> list[list[float]]:
    return [(ring - area.low[:2]).round(4).ravel().tolist() for ring in obstacle.outlines()]


def _blocking_levels(obstacle: Obstacle, area: Area) -> list[float | None]:
    """None for no end. Nothing passes under what stands on the floor, unless the area wraps."""
    bottom, top = (float(x - area.low[2]) for x in obstacle.levels)
    ends: list[float | None] = [bottom, top if top < np.inf else None]
    if bottom <= 0 and obstacle.shape != "ellipsoid":
        ends[0] = 0.0 if area.z and area.boundary == "wrap" else None
    return ends


def _levels(obstacle: Obstacle, area: Area) -> list[float]:
    levels = np.array(obstacle.levels) - area.low[2]
    if obstacle.shape != "ellipsoid":
        levels = levels.clip(0, area.high[2] - area.low[2])
    return list(levels.tolist())
