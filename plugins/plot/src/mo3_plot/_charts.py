"""The density map, and speed and distances over time."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from mo3_plot._scene import scene_axes
from mo3_plot._style import COLOURS, INK, add_grid
from mo3core import InputError, Trace
from mo3core.geometry import mean_distances
from mo3core.kernels import Floats

_MOST_TIMES = 2000
_MOST_EVENTS = 30


def draw_density(figure: FigureBase, trace: Trace) -> None:
    area, size = trace.area, (trace.area.high - trace.area.low)[:2]
    along = np.clip(np.sqrt(trace.sample_count * trace.node_count / 40), 10, 100)
    bins = np.maximum(np.round(along * size / size.max()), 1).astype(int)
    grid, total, clock = np.zeros(bins), 0.0, trace.span[0]
    for chunk in trace.chunks("time", "position", *{"present"} & set(trace.channels)):
        took = np.diff(chunk["time"], prepend=clock) if trace.sample_count > 1 else np.ones(1)
        weights = took[:, None] * chunk.get("present", np.ones(trace.node_count))
        x, y, _ = chunk["position"].reshape(-1, 3).T
        grid += np.histogram2d(x, y, bins, [area.x, area.y], weights=weights.ravel())[0]
        total, clock = total + weights.sum(), chunk["time"][-1]
    axes = scene_axes(figure, trace, area.low, area.high, 2)
    density = grid.T / (total or 1) / np.prod(size / bins)
    image = axes.imshow(
        density, "viridis", vmin=0, origin="lower", extent=(*area.x, *area.y), zorder=0
    )
    figure.colorbar(image, axes.inset_axes([1.03, 0, 0.04, 1]), label="Probability density (1/m²)")


def _thin(trace: Trace) -> Trace:
    start, end = trace.span
    return (
        trace if trace.sample_count <= _MOST_TIMES else trace.resample((end - start) / _MOST_TIMES)
    )


def _time_axes(figure: FigureBase, label: str) -> Any:
    axes = figure.add_subplot(xlabel="Time (s)", ylabel=label, xmargin=0)
    add_grid(axes)
    return axes


def _finish(figure: FigureBase, axes: Any, trace: Trace) -> None:
    axes.set_ylim(bottom=0)
    for line in axes.lines:
        line.set_marker("o" if len(line.get_xdata()) == 1 else "")
    for name, time in list(trace.events.items())[:_MOST_EVENTS]:
        axes.axvline(time, color=INK, ls=":", lw=0.8)
        place = {"xycoords": ("data", "axes fraction"), "ha": "right", "va": "top", "rotation": 90}
        axes.annotate(name[:30], (time, 0.98), fontsize=8, parse_math=False, **place)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)


def draw_speed(figure: FigureBase, trace: Trace) -> None:
    """Many samples are taken together in spans of time, so that no peak is lost."""
    sets, (start, end) = trace.node_sets, trace.span
    moving = np.repeat(
        [not x.static or all(y.static for y in sets) for x in sets], [len(x.ids) for x in sets]
    )
    rows: Floats = np.zeros((5, _MOST_TIMES + 1))  # counts, times, speeds, the least and the most
    rows[3] = np.inf
    for chunk in trace.chunks("time", "speed", *{"present"} & set(trace.channels)):
        time, speed = chunk["time"], chunk["speed"]
        counted = np.broadcast_to(chunk.get("present", True) & moving, speed.shape)
        slot = ((time - start) / (end - start or 1) * _MOST_TIMES).astype(int)
        for row, values in enumerate([counted, counted * time[:, None], counted * speed]):
            np.add.at(rows[row], slot, values.sum(axis=1))
        np.minimum.at(rows[3], slot, speed.min(axis=1, where=counted, initial=np.inf))
        np.maximum.at(rows[4], slot, speed.max(axis=1, where=counted, initial=0))
    count, times, total, least, most = rows[:, rows[0] > 0]
    axes = _time_axes(figure, "Speed (m/s)")
    axes.plot(times / count, total / count, color=COLOURS[0], lw=1.2, label="mean")
    axes.fill_between(
        times / count, least, most, color=COLOURS[0], alpha=0.18, lw=0, label="slowest to fastest"
    )
    if "limits" in trace.scenario:
        moments = np.linspace(start, end, max(min(_MOST_TIMES, 10**6 // trace.node_count), 2))
        limit = trace.limits_at(moments)["max_speed"].max(axis=1)
        style = {"color": INK, "ls": "--", "lw": 0.8, "label": "limit"}
        if len(limit) == 1:
            axes.axhline(limit[0], **style)
        else:
            axes.step(moments, limit, **style)
    _finish(figure, axes, trace)


def draw_distance(figure: FigureBase, trace: Trace) -> None:
    if trace.node_count < 2:
        raise InputError("one node has no distance to others. Draw another kind.")
    blocks = []
    for chunk in _thin(trace).chunks("time", "position", *{"present"} & set(trace.channels)):
        time, position = chunk["time"], chunk["position"]
        everyone = chunk.get("present", np.ones(position.shape[:2], bool)) - 1
        groups = np.where(everyone < 0, -1, trace.groups(time))
        blocks.append(
            [time, *(mean_distances(trace.area, position, x) for x in (groups, everyone))]
        )
    time, within, overall = np.hstack(blocks)
    axes = _time_axes(figure, "Mean distance (m)")
    if not np.isnan(within).all():
        axes.plot(time, within, color=COLOURS[0], lw=1.2, label="within groups")
    axes.plot(time, overall, color=COLOURS[5], lw=1.2, ls="--", label="all nodes")
    _finish(figure, axes, trace)
