"""Plots of what `mo3 stats` measures, with a colour for each trace and range."""

from collections.abc import Callable, Iterator, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from mo3_plot._style import COLOURS, add_grid, add_legend, new_figure
from mo3core import InputError, Trace

_TAILS = {
    "flights": [("flight_lengths", "Flight length (m)"), ("pause_times", "Pause time (s)")],
    "gyration": [("radii_of_gyration", "Radius of gyration (m)")],
    "contacts": [
        ("contact_times", "Contact time (s)"),
        ("inter_contact_times", "Inter-contact time (s)"),
    ],
    "blockage": [("blockage_durations", "Blockage duration (s)")],
    "stations": [("dwell_times", "Dwell time (s)"), ("outage_durations", "Outage duration (s)")],
}
_OVER_TIME = {
    "mean_degree": "Mean degree",
    "mean_partitions": "Partitions",
    "path_availability": "Path availability",
    "los_share": "Share of free lines",
    "outage_share": "Share in outage",
}
_DASHES = ("-", "--", "-.", ":")


def draw_statistic(traces: Mapping[str, Trace], kind: str, options: dict[str, Any]) -> Figure:
    if kind in ("los", "blockage"):
        options = {"line_of_sight": True} | options
    panels = _TAILS.get(kind) or [
        {
            "degree": ("node_degree", "Mean degree of a node"),
            "los": ("los_probability", "Distance (m)"),
            "links": ("over_time", "Time (s)"),
        }[kind]
    ]
    curves = list(_curves(traces, [key for key, _ in panels], options))
    if kind == "links":
        names = [name for name in _OVER_TIME if name in curves[0][1]["over_time"]]
        figure = new_figure(6, 0.8 + 1.4 * len(names))
        for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
            _draw(axes, curves, lambda found, name=name: _series(found["over_time"], name))  # type: ignore[misc]
            axes.set(ylabel=_OVER_TIME[name], xmargin=0, ylim=(0, None))
        axes.set_xlabel(panels[0][1])
    else:
        figure = new_figure(1.2 + 3.6 * len(panels), 3.8)
        all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, (key, label) in zip(all_axes, panels, strict=True):
            {"degree": _degrees, "los": _probability}.get(kind, _tails)(axes, curves, key)
            axes.set_xlabel(label)
    if len(curves) > 1:
        lines = figure.axes[0].lines
        add_legend(figure, [(x, name) for x, (name, _) in zip(lines, curves, strict=True)], 3)
    return figure


Curves = list[tuple[str, dict[str, Any]]]


def _curves(
    traces: Mapping[str, Trace], keys: list[str], options: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """For each trace and range, a name and the figures."""
    if find_spec("mo3_analysis") is None:
        raise InputError("this kind needs the analysis plugin. Install it.", key="kind")
    from mo3_analysis import measure

    for name, trace in traces.items():
        by_range: dict[str, dict[str, Any]] = {}
        for full_key, value in measure(trace, keys, **options).items():
            key, _, radio_range = full_key.partition("@")
            by_range.setdefault(radio_range, {})[key] = value
        for radio_range, found in by_range.items():
            parts = [name] * (len(traces) > 1) + [f"{radio_range} m"] * bool(radio_range)
            yield ", ".join(parts), found


def _draw(axes: Any, curves: Curves, points: Callable[[Any], Any], **look: Any) -> None:
    for place, (_, found) in enumerate(curves):
        x, y = (np.array(each, float) for each in points(found))
        style = {"color": COLOURS[place % len(COLOURS)], "ls": _DASHES[place % len(_DASHES)]}
        axes.plot(x, y, lw=1.4, **{"marker": "o" if len(x) == 1 else ""} | style | look)
    add_grid(axes)


def _series(over_time: Mapping[str, Any], name: str) -> Any:
    time = np.array(over_time["time"])
    return time + (time[1] - time[0]) / 2 if len(time) > 1 else time, over_time[name]


def _tails(axes: Any, curves: Curves, key: str) -> None:
    def points(found: Mapping[str, Any]) -> Any:
        tail = found[key]["tail"] if found[key] else {"values": [], "shares": []}
        values, shares = np.array([tail["values"], tail["shares"]])
        return values[values > 0], shares[values > 0]

    _draw(axes, curves, points, drawstyle="steps-pre")
    axes.set_ylabel("Share at least this large")
    values = np.concatenate([line.get_xdata() for line in axes.lines])
    if not len(values):
        axes.text(0.5, 0.5, "There are none.", ha="center", transform=axes.transAxes)
        return
    # A decade at the least, so that an axis always has numbers on it.
    spare = max((10 * values.min() / values.max()) ** 0.5, 1.3)
    lowest = min(0.1, *(line.get_ydata().min(initial=1) for line in axes.lines))
    axes.set(xlim=(values.min() / spare, values.max() * spare), ylim=(lowest / 1.3, 1.3))
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")


def _degrees(axes: Any, curves: Curves, key: str) -> None:
    def points(found: Mapping[str, Any]) -> Any:
        degrees = np.sort([x for x in found[key] if x is not None])
        edges = np.append(degrees[:1], degrees)
        return edges, np.linspace(0, 1, len(edges))

    _draw(axes, curves, points, drawstyle="steps-post")
    axes.set(ylabel="Share of nodes with at most this", xlim=(0, None), ylim=(0, 1.02))


def _probability(axes: Any, curves: Curves, key: str) -> None:
    def points(found: Mapping[str, Any]) -> Any:
        edges = np.array(found[key]["edges"])
        return (edges[1:] + edges[:-1]) / 2, found[key]["values"]

    _draw(axes, curves, points, marker="o", ms=3)
    axes.set(ylabel="Line-of-sight probability", xlim=(0, None), ylim=(-0.02, 1.02))
