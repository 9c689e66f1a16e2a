"""`mo3 sweep`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from mo3_sweep._metrics import checked
from mo3_sweep._sweep import Row, describe, plan_tasks, run_tasks
from mo3core import InputError, Mo3Error, Scenario, from_table, load_scenario, located, parameter
from mo3core.commands import checked_flags, complete_scenario, flags_for, parse_setting
from mo3core.files import check_writable, read_toml, write_rows

_MOST_SHOWN = 60


@attrs.frozen(kw_only=True)
class _SweepFile:
    scenario: str
    repetitions: int = parameter(10, at_least=1)
    seed: int | None = parameter(None, at_least=0)
    metrics: list[str] | None = None
    keep_traces: bool = False
    grid: dict[str, Any] = attrs.Factory(dict)
    set: dict[str, Any] = attrs.Factory(dict)
    stats: dict[str, Any] = attrs.Factory(dict)


@attrs.frozen
class _RadioFlags:
    range: float | tuple[float, ...] | dict[str, float] | None = parameter(
        None, "The radio range for link metrics; or several; or a set's, as in masts=300.", unit="m"
    )
    line_of_sight: bool = parameter(False, "A link also needs a free line.")
    bodies: bool = parameter(False, "The bodies of other nodes block it too.")
    stations: str | None = parameter(None, "The node set that serves the others.")


def _read(name: str) -> _SweepFile:
    path = Path(name)
    table = read_toml(path) if path.is_file() else {}
    if not {"scenario", "grid"} & set(map(str.lower, table)):
        return _SweepFile(scenario=name)
    with located(file=path):
        plan = from_table(_SweepFile, table)
    beside = path.parent / plan.scenario.replace("\\", "/")
    return attrs.evolve(plan, scenario=str(beside)) if beside.suffix or beside.is_file() else plan


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in table.items():
        yield from (
            _dotted(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else [(prefix + key, value)]
        )


def _axis(text: str) -> tuple[str, list[Any]]:
    key, equals, values = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"expected KEY=A,B,C, as in dt=0.1,1, not {text!r}.", key="--vary")
    whole = parse_setting(f"{key}=[{values}]")[1]
    return key.strip(), whole if isinstance(whole, list) else [
        parse_setting(f"{key}={x}")[1] for x in values.split(",")
    ]


def _base(
    name: str, settings: dict[str, Any], grid: dict[str, Any]
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario, and the grid with any settings that only the rules swapped in can take."""
    try:
        return load_scenario(name, settings), grid
    except InputError:
        swapped = tuple(key[:-3] for key in grid if key.lower().endswith(".use"))
        late = {key: [value] for key, value in settings.items() if key.startswith(swapped)}
        if not late:
            raise
    early = {key: value for key, value in settings.items() if key not in late}
    return load_scenario(name, early), grid | (late | grid)  # The grid's values prevail.


@click.command("sweep")
@click.argument("file", metavar="SWEEP_OR_SCENARIO", shell_complete=complete_scenario)
@click.option(
    "--vary", multiple=True, metavar="KEY=A,B,C", help="An axis of the grid. May be repeated."
)
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change a value at every point."
)
@click.option("--repetitions", type=click.IntRange(1), help="Runs at each point. Default: 10.")
@click.option("--seed", type=click.IntRange(0), help="The first repetition's.")
@click.option(
    "--metric",
    "metrics",
    multiple=True,
    metavar="NAME",
    help="A key of `mo3 stats --json`, or module:function. May be repeated.",
)
@flags_for(_RadioFlags)
@click.option(
    "--stat",
    "stats",
    multiple=True,
    metavar="KEY=VALUE",
    help="Another option of `mo3 stats`, as in min_distance=2.",
)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The table. Default: NAME-sweep.csv."
)
@click.option("--keep-traces", is_flag=True, help="Keep each run's trace in the .sweep folder.")
@click.option("--workers", type=click.IntRange(1), help="Local processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead.")
def sweep_command(file: str, output: Path | None, **flags: Any) -> None:
    """Run a grid of scenarios, and write means with 95% intervals."""
    from tqdm import tqdm

    plan, output = _read(file), output or Path(f"{Path(file).stem}-sweep.csv")
    if output.suffix.lower() != ".csv":
        raise InputError("the table is CSV. Give it the ending .csv.", file=output)
    check_writable(output)
    axes = dict(map(_axis, flags["vary"]))
    if len(axes) < len(flags["vary"]):
        raise InputError("a key is given twice. Join its values with commas.", key="--vary")
    settings = dict([*_dotted(plan.set), *map(parse_setting, flags["settings"])])
    store = output.with_suffix(".sweep")
    stats = plan.stats | dict(map(parse_setting, flags["stats"]))
    stats |= checked_flags(_RadioFlags, flags)
    with located(file=Path(file)):
        scenario, grid = _base(plan.scenario, settings, dict(_dotted(plan.grid)) | axes)
        tasks = plan_tasks(
            scenario,
            grid,
            flags["repetitions"] or plan.repetitions,
            plan.seed if flags["seed"] is None else flags["seed"],
            checked(flags["metrics"] or plan.metrics, stats),
            flags["keep_traces"] or plan.keep_traces,
        )
    # Only now are the files known that the sweep reads.
    for target in filter(Path.exists, (output, store / "runs.csv")):
        check_writable(target)

    with tqdm(unit="run", delay=0.5, leave=False, disable=None) as bar, located(file=Path(file)):

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = run_tasks(tasks, store, flags["workers"], flags["scheduler"], progress)
    write_rows(store / "runs.csv", result.runs)
    write_rows(output, result.table)
    _show(result.table, list(grid))
    click.echo(f"Wrote {output}: {len(result.runs)} runs, {result.reused} of them from {store}.")
    for run in result.failures[:_MOST_SHOWN]:
        click.echo(
            f"failed: {describe({key: run[key] for key in [*grid, 'seed']})}: {run['error']}",
            err=True,
        )
    if result.failures:
        raise Mo3Error(f"{len(result.failures)} runs failed. The same command tries them again.")


def _show(table: Sequence[Row], keys: list[str]) -> None:
    def value(row: Row) -> str:
        half = "" if row["ci_high"] is None else f" ± {row['ci_high'] - row['mean']:.2g}"
        return "-" if row["mean"] is None else f"{row['mean']:.5g}{half}"

    cells = [[*keys, "metric", "mean ± 95%"]]
    cells += [
        [*(str(row[key]) for key in keys), row["metric"], value(row)] for row in table[:_MOST_SHOWN]
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())
    if len(table) > _MOST_SHOWN:
        click.echo(f"... and {len(table) - _MOST_SHOWN} more rows.")
