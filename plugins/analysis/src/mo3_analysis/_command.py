"""`mo3 stats`."""

import json
from pathlib import Path
from typing import Any

import click
import numpy as np

from mo3_analysis._options import OUTPUTS
from mo3_analysis._statistics import chosen, classes, fields_of, measure
from mo3_analysis._table import table
from mo3core import InputError, Trace, located
from mo3core.commands import checked_flags, flags_for, with_traces


class _Command(click.Command):
    """It has a flag for each key of the installed statistics."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        for cls in classes():
            taken = {flag for each in self.params for flag in each.opts} | {"--help"}
            flags = flags_for(cls)(click.Command(None)).params[::-1]  # type: ignore[attr-defined]
            self.params += [each for each in flags if not taken & set(each.opts)]
        return super().get_params(ctx)


@click.command(cls=_Command)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with the distributions too.")
@with_traces
def stats(traces: list[Trace], sources: list[Path], as_json: bool, **flags: Any) -> None:
    """Measure traces: limits, groups, near misses and radio links.

    Several traces are set side by side.
    """
    options: dict[str, Any] = {}
    for cls in classes():
        if any(flags.get(name) not in (None, False) for name in fields_of(cls).keys() - options):
            options = checked_flags(cls, flags) | options
    statistics = chosen(None, options)
    for key in (key for key in OUTPUTS if key in options):
        flag = f"--{key.replace('_', '-')}"
        if len(sources) > 1:
            raise InputError("this file is about one trace. Measure each by itself.", key=flag)
    columns = [_measured(*each, options) for each in zip(traces, sources, strict=True)]
    if "contacts" in options:
        click.echo(_contacts_recipe(Path(options["contacts"]), traces[0]), err=True)
    if as_json:
        click.echo(json.dumps(columns if len(columns) > 1 else columns[0], allow_nan=False))
        return
    for source, found in zip(sources, columns, strict=True):
        size = f"{found['nodes']:,} nodes, {found['samples']:,} samples, {found['duration']:g} s"
        click.echo(f"{source}: {size}")
    lines = table(list(map(str, sources)), columns, statistics)
    click.echo("\n" * (len(sources) > 1) + "\n".join(lines))
    for source, trace, found in zip(sources, traces, columns, strict=True):
        if caveat := _caveat(trace, found):
            click.echo(f"\n{source}: {caveat}" if len(sources) > 1 else f"\n{caveat}")


def _contacts_recipe(file: Path, trace: Trace) -> str:
    """The ONE's default settings stay in force, with further groups and with maps."""
    # A properties file is in Latin-1, and has escapes in UTF-16.
    units = np.frombuffer(file.name.encode("utf-16-be", "surrogatepass"), ">u2").tolist()
    name = "".join(chr(x) if 32 < x < 127 and x != 92 else f"\\u{x:04x}" for x in units)
    settings = {
        "Scenario.simulateConnections": "false",
        "Scenario.endTime": f"{trace.span[1]:.9g}",
        "Scenario.nrofHostGroups": 1,
        "Group.nrofHosts": trace.node_count,
        "Group.movementModel": "StationaryMovement",
        "Group.nodeLocation": "0, 0",
        "MovementModel.warmup": 0,
        "Events.nrof": 1,
        "Events1.filePath": name,
    }
    rows = "".join(f"  {key} = {value}\n" for key, value in settings.items())
    return f"To load {file.name} in the ONE, add to its settings:\n{rows}"


def _measured(trace: Trace, source: Path, options: dict[str, Any]) -> dict[str, Any]:
    from tqdm import tqdm

    form = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with (
        located(file=source),
        tqdm(bar_format=form, delay=0.5, leave=False, disable=None) as bar,
    ):
        bar.total = (trace.span[1] - trace.span[0]) * (1 + 1e-9)  # The sum may round up.
        return measure(trace, progress=bar.update, **options)


def _caveat(trace: Trace, found: dict[str, Any]) -> str | None:
    about = trace.scenario
    if "limits" not in about and found["speed_violations"] is None:
        return "The trace has no limits. Give them with --max-speed, --max-turn-rate and so on."
    if about.get("sample_period", 0) > about.get("dt", 1e99) * (1 + 1e-9):
        return "Not every step is sampled: brief violations are missed, and corners are cut."
    return None
