"""Pictures of traces. Matplotlib is imported only when one is drawn."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click

from mo3core import Format, InputError, Trace, hookimpl, located, parameter, save_trace, suggestion
from mo3core.commands import checked_flags, flags_for, name_of_trace, parse_setting, with_traces
from mo3core.files import whole_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw"]

_PANELS = ("paths", "density", "speed", "distance")
_STATISTICS = ("flights", "gyration", "degree", "links", "contacts", "los", "blockage", "stations")
_KINDS = _PANELS + _STATISTICS


def draw(trace: Trace | Mapping[str, Trace], kind: str = "paths", **options: Any) -> "Figure":
    """A Matplotlib figure, to change and save.

    Args:
        trace: What to draw, or several traces by name, to set side by side.
        kind: "paths", "density", "speed" or "distance"; or a statistic: "flights", "gyration",
            "degree", "links", "contacts", "los", "blockage" or "stations".
        **options: For a statistic, the keywords of `mo3_analysis.measure`, such as `range`.
    """
    from mo3_plot._statistics import draw_statistic

    traces = {"": trace} if isinstance(trace, Trace) else trace
    if kind not in _KINDS:
        raise InputError(f"there is no plot '{kind}'. {suggestion(kind, _KINDS)}")
    if not traces:
        raise InputError("there is no trace to draw. Give one or more.")
    for each in traces.values():
        _check_samples(each)
    if kind not in _PANELS:
        return draw_statistic(traces, kind, options)
    if options:
        others = ", ".join(_STATISTICS)
        raise InputError(f"this is for the kinds {others}. Choose one.", key=next(iter(options)))
    return _draw_panels(traces, kind)


def _draw_panels(traces: Mapping[str, Trace], kind: str) -> "Figure":
    from mo3_plot._charts import draw_density, draw_distance, draw_speed
    from mo3_plot._paths import draw_paths
    from mo3_plot._style import as_text, new_figure

    draw_one = (draw_paths, draw_density, draw_speed, draw_distance)[_PANELS.index(kind)]
    is_over_time = kind in ("speed", "distance")
    figure = new_figure(6 * len(traces), 3.2 if is_over_time else 5.6)
    panels: Any = figure.subfigures(1, len(traces)) if len(traces) > 1 else [figure]
    for panel, (name, trace) in zip(panels, traces.items(), strict=True):
        draw_one(panel, trace)
        if len(traces) > 1:
            panel.axes[0].set_title("-", loc="left", fontweight="bold").set(**as_text(name))
    if is_over_time:
        top = max(panel.axes[0].get_ylim()[1] for panel in panels)
        for panel in panels:
            panel.axes[0].set_ylim(top=top)
    return figure


def _check_samples(trace: Trace) -> None:
    if not (trace.sample_count and trace.node_count):
        raise InputError("the trace is empty, so there is nothing to draw.")


class _Picture(Format):
    """The nodes' paths, with obstacles and Forced segments."""

    name = "picture"
    endings = (".png", ".svg", ".pdf")
    is_picture = True

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_plot._style import save

        if path.suffix.lower() not in self.endings:
            raise InputError(f"a picture needs one of the endings {', '.join(self.endings)}.")
        save(draw(trace), path)


class _Animation(Format):
    """The nodes moving, with short trails."""

    name = "gif"
    endings = (".gif",)
    is_picture = True

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_plot._animation import write_gif

        _check_samples(trace)
        write_gif(trace, path)


@attrs.frozen
class _RadioFlags:
    range: float | tuple[float, ...] | dict[str, float] | None = parameter(
        None, "The radio range; or several, as in 50,100; or a set's, as in masts=300.", unit="m"
    )
    line_of_sight: bool = parameter(False, "A link also needs a free line.")
    bodies: bool = parameter(False, "The bodies of other nodes block it too.")
    stations: str | None = parameter(None, "The node set that serves the others.")
    antenna_height: float | None = parameter(None, "Above each node.", unit="m")
    station_height: float | None = parameter(None, "The same for the stations.", unit="m")


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .png, .svg or .pdf; or a .gif, to animate the paths. Default: TRACE-KIND.png.",
)
@click.option("--kind", type=click.Choice(_KINDS), default="paths", help="What to draw.")
@click.option("--group-size", type=click.IntRange(1), help="Default: the trace's bindings.")
@flags_for(_RadioFlags)
@click.option(
    "--stat",
    "stats",
    multiple=True,
    metavar="KEY=VALUE",
    help="Another option of `mo3 stats`, as in pause_speed=0.3. May be repeated.",
)
@with_traces
def plot(
    traces: list[Trace],
    sources: list[Path],
    output: Path | None,
    kind: str,
    group_size: int | None,
    stats: tuple[str, ...],
    **flags: Any,
) -> None:
    """Draw traces: their paths, or their statistics.

    Several traces are set side by side.
    """
    from mo3_plot._style import save

    output = output or Path(f"{name_of_trace(sources[0])}-{kind}.png")
    traces = [trace.grouped(group_size) if group_size else trace for trace in traces]
    options = dict(map(parse_setting, stats)) | checked_flags(_RadioFlags, flags)
    if output.suffix.lower() in _Picture.endings:
        by_name = dict(zip(map(str, sources), traces, strict=True))
        with located(file=sources[0] if len(sources) == 1 else None), whole_output(output) as draft:
            save(draw(by_name, kind, **options), draft)
    elif output.suffix.lower() == ".gif" and (kind, len(traces), options) == ("paths", 1, {}):
        save_trace(traces[0], output)
    else:
        raise InputError(
            "give it the ending .png, .svg or .pdf; for paths, .gif too, if of one trace.",
            file=output,
        )
    click.echo(f"Wrote {output}.")


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_Picture, _Animation]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [plot]
