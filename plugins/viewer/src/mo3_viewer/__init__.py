"""A player for traces, in one HTML file."""

import webbrowser
from pathlib import Path
from typing import Any

import attrs
import click

from mo3_viewer._page import page_for
from mo3_viewer._settings import Settings
from mo3core import Format, InputError, Trace, hookimpl, located, save_trace, suggestion
from mo3core.commands import checked_flags, flags_for, name_of_trace, with_trace

__all__: list[str] = []


@attrs.frozen
class _Player(Settings, Format):
    """A player that needs no server or network."""

    name = "html"
    endings = (".html",)
    is_picture = True

    def check(self, trace: Trace) -> None:
        if isinstance(self.range, dict):
            with located("range"):
                trace.per_node(self.range)
        if self.stations is not None:
            names = [each.name for each in trace.node_sets if each.name]
            if self.stations not in names:
                hint = suggestion(self.stations, names) if names else "The trace names none."
                raise InputError(f"there is no node set '{self.stations}'. {hint}", key="stations")
        if self.obstacles:
            trace.obstacles_from(self.obstacles)

    def write(self, trace: Trace, path: Path) -> str:
        page, note = page_for(trace, path.stem, self)
        path.write_text(page, "utf-8")
        return note


@click.command()
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Default: TRACE.html.")
@click.option("--open", "opens", is_flag=True, help="Show it in the browser.")
@flags_for(_Player)
@with_trace
def view(trace: Trace, source: Path, output: Path | None, opens: bool, **flags: Any) -> None:
    """Write one HTML file that plays a trace."""
    output = output or Path(f"{name_of_trace(source)}.html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError("give it the ending .html.", file=output)
    note = save_trace(trace, output, format="html", **checked_flags(_Player, flags))
    click.echo(f"Wrote {output}. {note}".strip())
    if opens:
        webbrowser.open(output.absolute().as_uri())


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_Player]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [view]
