"""`mo3 run` and `mo3 check`."""

import itertools
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np

from mo3core._basics.capacity import check_disk, readable_size
from mo3core._basics.errors import InputError, Mo3Error, located
from mo3core._cli.outputs import (
    WritingCommand,
    announce,
    check_free_disk,
    check_targets,
    make_formats,
)
from mo3core._cli.seeds import parse_seeds, with_seed
from mo3core._cli.summary import Summary, counted
from mo3core._contract.completion import complete_scenario
from mo3core._engine.simulate import stream, stream_and_driver
from mo3core._scenario.loading import load_scenario, parse_setting
from mo3core._scenario.scenario import Scenario
from mo3core._traces.format import Format, format_class, write_trace
from mo3core._traces.npz import Npz, open_npz
from mo3core._traces.trace import Trace
from mo3core.commands import _FILE, _yielding
from mo3core.files._output import draft_folder
from mo3core.geometry._obstacle import extent_of

settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a value, as in limits.max_speed=2 or rules.binding-cm.distance=20.",
)


@click.command()
@click.argument("scenario", shell_complete=complete_scenario)
@settings_option
def check(scenario: str, settings: Sequence[str]) -> None:
    """Check a scenario without running it."""
    loaded = load_scenario(scenario, dict(map(parse_setting, settings)))
    trace, driver = stream_and_driver(loaded)
    with located(file=loaded.file):
        check_disk(Npz().size(trace), Path.cwd())
    size = readable_size(sum(map(trace._source.size, trace._source.types)))
    click.echo(f"{scenario} is valid: {_outline(loaded)}; a trace of {size}.")
    if loaded.obstacles:
        x, y = np.transpose(extent_of(loaded.obstacles)).round(2).tolist()
        click.echo(f"  {counted(len(loaded.obstacles), 'obstacle')}, within x = {x}, y = {y}")
    for use in loaded._rules:
        state = f"every {use.period:g} s" if use.rule else "disabled"
        click.echo(f"  {use.name}, {state}")
    for event in loaded._events:
        click.echo(f"  {event.describe()}")
    click.echo(driver)


@click.command(cls=WritingCommand)
@click.argument("scenario", shell_complete=complete_scenario)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    type=_FILE,
    help="Write the trace here, in the format of this ending. May be repeated. "
    "Without -o or --plot, a new NAME.npz is written.",
)
@click.option("--plot", type=_FILE, help="Draw the paths into this file.")
@click.option("--seed", type=int, help="Use this seed instead of the scenario's.")
@_yielding(
    "--seeds",
    metavar="1-10",
    help="Run each of these, as in 1-10 or 3,5,8. In the files' names it replaces {seed}, "
    "or else stands before the ending.",
)
@click.option(
    "--threads",
    type=click.IntRange(1),
    metavar="N",
    help="Use at most this many. Default: MO3_THREADS, or one for each core.",
)
@settings_option
def run(
    scenario: str,
    outputs: Sequence[Path],
    plot: Path | None,
    seed: int | None,
    threads: int | None,
    settings: Sequence[str],
    format_name: str | None,
    nodes: Sequence[str],
    core_seeds: str | None = None,
    **flags: Any,
) -> None:
    """Run a scenario file, or an example by its name."""
    if core_seeds is not None and seed is not None:
        raise InputError("--seeds already gives the seeds. Keep one.", key="--seed")
    seeds = None if core_seeds is None else parse_seeds(core_seeds)
    overrides = dict(map(parse_setting, settings)) | ({} if seed is None else {"seed": seed})
    loaded = load_scenario(scenario, overrides)
    if format_name and not outputs:
        raise InputError("there is no output to write. Add -o FILE.", key="--format")
    classes = {path: format_class(path, format_name) for path in outputs}
    if plot:
        classes[plot] = format_class(plot, picture=True)
    stem = Path(scenario).stem
    if seeds is None:
        _run(loaded, make_formats(classes or {_free_name(stem): Npz}, flags), nodes, threads)
    for each in seeds or ():
        named = {with_seed(path, cls, each): cls for path, cls in classes.items()}
        targets = make_formats(named or {_free_name(f"{stem}-{each}"): Npz}, flags)
        _run(loaded._with_seed(each), targets, nodes, threads)


def _run(
    loaded: Scenario,
    targets: Mapping[Path, Format],
    nodes: Sequence[str],
    threads: int | None,
) -> None:
    from tqdm import tqdm

    started = time.perf_counter()
    with tqdm(unit="step", delay=0.5, leave=False, disable=None) as bar:
        trace = stream(loaded, progress=bar.update, threads=threads)
        summary = Summary(trace.select(*nodes) if nodes else trace)
        trace, direct = summary.trace, _written_directly(summary.trace, targets)
        later = {path: form for path, form in targets.items() if path not in direct}
        bar.total = (loaded._warmup_steps + loaded.step_count) * (len(direct) + bool(later))
        _check_targets(trace, targets, later, loaded)
        advice = _write_through_npz(trace, later) if later else {}
        advice |= {path: write_trace(trace, path, targets[path]) for path in direct}
    click.echo(
        f"Ran {_outline(loaded)}, seed {trace.seed}, in {time.perf_counter() - started:.1f} s."
    )
    click.echo(summary.text())
    for path in targets:
        announce(path, advice.get(path))


def _outline(scenario: Scenario) -> str:
    warmup = f" after a warm-up of {scenario.warmup:g} s" if scenario.warmup else ""
    return (
        f"{counted(scenario.node_count, 'node')} in {scenario.area.dimensions}D for "
        f"{scenario.duration:g} s{warmup} ({counted(scenario.step_count, 'step')}, "
        f"{counted(scenario.sample_count, 'sample')})"
    )


def _free_name(stem: str) -> Path:
    names = (Path(f"{stem}-{n}.npz" if n > 1 else f"{stem}.npz") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _written_directly(trace: Trace, targets: Mapping[Path, Format]) -> list[Path]:
    """Each of these takes a run of its own. Where nodes rest, that is quicker than any file."""
    is_cheap = len(targets) == 1 or trace._source.tracks is not None
    return [path for path, form in targets.items() if is_cheap and form.reads_once is True]


def _check_targets(
    trace: Trace,
    targets: Mapping[Path, Format],
    through_npz: Mapping[Path, Format],
    scenario: Scenario,
) -> None:
    check_targets(trace, targets)
    needs = [(path, form.size(trace)) for path, form in targets.items()]
    if through_npz and _npz_target(through_npz) is None:
        needs.append((next(iter(through_npz)), Npz().size(trace)))
    with located(file=scenario.file):
        check_free_disk(needs)


def _npz_target(targets: Mapping[Path, Format]) -> Path | None:
    return next((path for path, form in targets.items() if isinstance(form, Npz)), None)


def _write_through_npz(trace: Trace, targets: Mapping[Path, Format]) -> dict[Path, str | None]:
    """Run once, into an .npz file, and write the other formats from that."""
    with ExitStack() as stack:
        if npz := _npz_target(targets):
            write_trace(trace, npz, Npz())
        else:
            first = next(iter(targets))
            try:
                npz = stack.enter_context(draft_folder(first)) / "run.npz"
                Npz().write(trace, npz)
            except OSError as error:
                message = f"{first}: cannot write ({error.strerror}). Any earlier file is intact."
                raise Mo3Error(message) from error
        stored = stack.enter_context(open_npz(npz))
        return {path: write_trace(stored, path, x) for path, x in targets.items() if path != npz}
