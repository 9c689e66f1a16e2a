"""An animated GIF."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from PIL import Image

from mo3_plot._bodies import outlines_of, placed
from mo3_plot._paths import node_colours, segments
from mo3_plot._scene import dimensions_of, extent, scene_axes
from mo3_plot._style import INK, new_figure
from mo3_plot._thinning import all_samples, chosen
from mo3core import Trace
from mo3core.kernels import Floats

_FRAMES = 150
_SAMPLES_PER_FRAME = 3
_TRAIL = 45  # samples
_MOST_NODES = 1000
_FRAME_TIME = 70  # ms


def write_gif(trace: Trace, path: Path) -> None:
    (start, end), dimensions = trace.span, dimensions_of(trace)
    even = trace.resample((end - start) / (_FRAMES * _SAMPLES_PER_FRAME)) if end > start else trace
    ids, notes = chosen(even, _MOST_NODES)
    shown, time = all_samples(even, ids), even.time
    jumped = shown.jumped
    figure = new_figure()
    figure.set_dpi(90)
    axes = scene_axes(figure, trace, *extent(trace, shown.position.reshape(-1, 3)), dimensions)
    colours, size = np.array(node_colours(trace, ids)), 6 if len(ids) <= 100 else 3
    nothing = np.zeros((dimensions, 0))
    artists = [
        (
            colours == colour,
            *axes.plot(*nothing, color=colour, lw=size / 6, alpha=0.6),
            *axes.plot(*nothing, "o", color=colour, ms=size, mew=0),
        )
        for colour in dict.fromkeys(colours)
    ]
    outlines, is_body = outlines_of(trace, ids, axes)
    bodies = PolyCollection([], facecolors=list(colours[is_body]), edgecolors=INK, linewidths=0.3)
    if is_body.any():
        axes.add_collection(bodies, autolim=False)
    (rings,) = axes.plot(*nothing, "o", mfc="none", mec=INK, ms=size + 2, mew=0.8)
    if shown.forced.any():
        notes.append("a ring marks Forced")
    title = axes.set_title("t", fontsize=9, loc="left")
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    box = figure.get_tightbbox(canvas.get_renderer()).padded(0.1)
    figure.set_layout_engine("none")
    title.set_text("")
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    west, south, east, north = np.clip(box.extents, 0, [*figure.get_size_inches()] * 2) * 90
    for sample in range(0, len(time), _SAMPLES_PER_FRAME):
        canvas.restore_region(background)
        recent = slice(max(sample - _TRAIL, 0), sample + 1)
        place = shown.position[recent, :, :dimensions]
        drawn = ~jumped[recent]
        drawn[0] = False
        for own, trail, dots in artists:
            _show(
                axes,
                trail,
                segments(np.concatenate(place[:, own].swapaxes(0, 1)), drawn[:, own].T.ravel()),
            )
            _show(axes, dots, place[-1, own & ~is_body])
        if is_body.any():
            bodies.set_verts(list(placed(outlines, place[-1], shown.heading[sample])[is_body]))
            axes.draw_artist(bodies)
        _show(axes, rings, place[-1, shown.forced[sample]])
        title.set_text("; ".join([f"t = {time[sample]:.{1 if end - start > 5 else 3}f} s", *notes]))
        axes.draw_artist(title)
        image = Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")
        frames.append(image.crop((west, image.height - north, east, image.height - south)))
    # One palette for all frames lets the file store only what changes.
    palette = frames[len(frames) // 2].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, "GIF", save_all=True, append_images=rest, duration=_FRAME_TIME, loop=0)


def _show(axes: Any, line: Any, points: Floats) -> None:
    (line.set_data if points.shape[1] == 2 else line.set_data_3d)(*points.T)
    axes.draw_artist(line)
