"""What does not change with time: the area, the obstacles, the sets and the radio."""

from typing import Any

import numpy as np

from mo3_viewer._samples import packed
from mo3_viewer._settings import Settings
from mo3core import Trace, warn
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Ints

_FLAT = 0.1  # a height, as a share of the width


def scene_of(trace: Trace, ids: Ints, settings: Settings) -> dict[str, Any]:
    sets = [each for each in trace.node_sets if each.ids.start in ids]
    area, names = trace.area, [each.name for each in sets]
    obstacles = trace.obstacles_from(settings.obstacles) if settings.obstacles else trace.obstacles
    if settings.line_of_sight and not obstacles:
        warn("the trace knows no obstacles, so every line is free. Give a map with --obstacles.")
    size, is_on_a_map = area.high - area.low, "origin" in trace.scenario
    is_imported = "rules" not in trace.scenario
    given = area.z, settings.antenna_height, settings.station_height
    has_heights = any(x is not None for x in given)
    by_set = isinstance(settings.range, dict) and trace.per_node(settings.range).tolist()
    corner, cells = area.low[:2], area.cells
    return {
        "range": 0 if by_set else settings.range,
        "ranges": by_set and [by_set[x.ids.start] for x in sets],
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
        "size": size.tolist(),
        "isOnAMap": is_on_a_map,
        # The heights of a recording are those of the ground, more often than not.
        "opensFromAbove": is_imported and bool(is_on_a_map or size[2] < _FLAT * size.max()),
        "boundary": area.boundary,
        "events": list(trace.events.items()),
        "names": [trace.node_names[node] for node in ids],
        "sets": [
            {"name": x.name, "stop": int(np.searchsorted(ids, x.ids.stop)), "size": x.size}
            for x in sets
        ],
        "streets": packed([] if trace.streets is None else trace.streets - area.low[:2], "<f4"),
        "regions": [ring for x in trace.node_sets if x.region for ring in _rings(x.region, area)],
        "obstacles": [
            {
                "rings": _rings(each, area),
                "levels": _levels(each, area),
                "sight": _blocking_levels(each, area) if has_heights else [None, None],
                "isEllipsoid": each.shape == "ellipsoid",
            }
            for each in obstacles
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
