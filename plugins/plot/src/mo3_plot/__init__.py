"""Pictures of traces. Matplotlib is imported only when one is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from mo3core import Format, InputError, Trace, hookimpl, located, save_trace, suggestion
from mo3core.commands import with_trace
from mo3core.files import whole_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw"]

_KINDS = ("paths", "density", "speed", "distance")


def draw(trace: Trace, kind: str = "paths") -> "Figure":
    """A Matplotlib figure, to change and save.

    Args:
        trace: What to draw.
        kind: "paths", "density", "speed" or "distance".
    """
    from mo3_plot._charts import draw_density, draw_distance, draw_speed
    from mo3_plot._paths import draw_paths

    if kind not in _KINDS:
        raise InputError(f"there is no plot '{kind}'. {suggestion(kind, _KINDS)}")
    _check_samples(trace)
    return (draw_paths, draw_density, draw_speed, draw_distance)[_KINDS.index(kind)](trace)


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


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .png, .svg or .pdf; or a .gif, to animate the paths. Default: TRACE-KIND.png.",
)
@click.option("--kind", type=click.Choice(_KINDS), default="paths", help="What to draw.")
@click.option("--group-size", type=click.IntRange(1), help="Default: the trace's bindings.")
@with_trace
def plot(
    trace: Trace, source: Path, output: Path | None, kind: str, group_size: int | None
) -> None:
    """Draw a trace: paths, density, speed or distances."""
    from mo3_plot._style import save

    output = output or Path(f"{source.name.partition('.')[0]}-{kind}.png")
    trace = trace.grouped(group_size) if group_size else trace
    if output.suffix.lower() in _Picture.endings:
        with located(file=source), whole_output(output) as draft:
            save(draw(trace, kind), draft)
    elif output.suffix.lower() == ".gif" and kind == "paths":
        save_trace(trace, output)
    else:
        raise InputError("give it the ending .png, .svg or .pdf; for paths, .gif too.", file=output)
    click.echo(f"Wrote {output}.")


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_Picture, _Animation]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [plot]
