"""The picture of paths."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mo3_plot._bodies import outlines_of, placed
from mo3_plot._scene import dimensions_of, extent, scene_axes
from mo3_plot._style import COLOURS, INK, OBSTACLE, add_legend
from mo3_plot._thinning import chosen, thinned_paths
from mo3core import Trace
from mo3core.kernels import Flags, Floats, Ints

_MOST_NODES = 200
_MOST_POINTS = 400_000


def draw_paths(figure: FigureBase, trace: Trace) -> None:
    ids, notes = chosen(trace, _MOST_NODES)
    paths, stride = thinned_paths(trace, ids, _MOST_POINTS)
    dimensions, points = dimensions_of(trace), np.vstack([each.position for each in paths])
    axes = scene_axes(figure, trace, *extent(trace, points), dimensions)
    outlines, is_body = outlines_of(trace, ids, axes)
    # Leaders come first in a scenario, so the first nodes are drawn last, on top.
    for column, colour in reversed(list(enumerate(node_colours(trace, ids)))):
        own = paths[column]
        path, whole = own.position[:, :dimensions], ~own.jumped
        axes.plot(*segments(path, whole).T, color=colour, lw=0.8, zorder=3)
        if own.forced.any():
            line = segments(path, whole & own.forced).T
            axes.plot(*line, color=INK, lw=3, alpha=0.22, solid_capstyle="butt", zorder=2)
        axes.plot(*path[:1].T, "o", color=colour, mfc="white", ms=4.5, zorder=4)
        if is_body[column] and len(path):
            (body,) = placed(outlines[[column]], path[-1:], own.heading[-1:])
            axes.fill(*body.T, fc=colour, ec=INK, lw=0.4, zorder=5)
        else:
            axes.plot(*path[-1:].T, "o", color=colour, mec=INK, mew=0.6, ms=5, zorder=5)
    _legend(figure, trace, any(each.forced.any() for each in paths))
    if notes := notes + [f"one sample in {stride:,}"] * (stride > 1):
        axes.set_title(f"Showing {', '.join(notes)}", fontsize=9)


def _by_set(trace: Trace) -> bool:
    return 1 < len(trace.node_sets) <= len(COLOURS)


def node_colours(trace: Trace, ids: Ints) -> list[str]:
    """A colour for each node set if there are a few, else for each group, else for each node."""
    index: Any = range(len(ids))
    groups = np.unique(trace.groups(np.array(trace.span[:1]))[0, ids], return_inverse=True)[1]
    if _by_set(trace):
        index = np.searchsorted([each.ids.stop for each in trace.node_sets], ids, side="right")
    elif groups.any():
        index = groups
    return [COLOURS[number % len(COLOURS)] for number in index]


def segments(path: Floats, drawn: Flags) -> Floats:
    """`path` with a gap in place of each segment whose end is not marked as drawn."""
    drawn = np.append(False, drawn[1:])[: len(path)]
    keep = drawn | np.roll(drawn, -1)
    return np.insert(path[keep], np.flatnonzero(~drawn[keep]), np.nan, axis=0)


def _legend(figure: FigureBase, trace: Trace, has_forced: bool) -> None:
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour), each.name or f"nodes {each.ids[0]} to {each.ids[-1]}")
        for each, colour in zip(trace.node_sets if _by_set(trace) else (), COLOURS, strict=False)
    ]
    entries.append((Line2D([], [], ls="", marker="o", color=INK, mfc="white", ms=4.5), "start"))
    entries.append((Line2D([], [], ls="", marker="o", color=INK, ms=5), "end"))
    if has_forced:
        entries.append((Line2D([], [], color=INK, lw=3, alpha=0.22), "Forced"))
    if trace.obstacles:
        entries.append((Patch(color=OBSTACLE), "obstacle"))
    add_legend(figure, entries, len(entries) if len(entries) <= 5 else 4)
