"""`mo3 compile`."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from mo3core._basics.errors import InputError, Mo3Error, no_warnings
from mo3core._basics.threads import most_threads
from mo3core._cli.run import settings_option
from mo3core._contract.completion import complete_scenario
from mo3core._contract.registry import registry
from mo3core._engine.precompile import compile_scenario
from mo3core._engine.simulate import simulate
from mo3core._scenario.loading import load_scenario, parse_setting
from mo3core._scenario.scenario import Scenario
from mo3core._traces.format import can_write, save_trace
from mo3core.kernels._compile import UNCOMPILED, stored_files

_PLAIN = {"duration": 1, "area": {"x": [0, 100], "y": [0, 100]}, "nodes": [{"count": 4}]}


@click.command("compile")
@click.argument("scenario", required=False, shell_complete=complete_scenario)
@settings_option
def compile_command(scenario: str | None, settings: Sequence[str]) -> None:
    """Fill the compile cache, for a scenario or for all rules.

    Later runs then start at once, also where they can only read the cache. NUMBA_CACHE_DIR names
    its folder. For nodes with other processors than this one, set NUMBA_CPU_NAME=generic both now
    and there.
    """
    if UNCOMPILED:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing is compiled. Unset it.")
    if settings and not scenario:
        raise InputError("there is no scenario to change. Name one.", key="--set")
    if scenario:
        loaded = load_scenario(scenario, dict(map(parse_setting, settings)))
        compile_scenario(loaded, most_threads())
    else:
        for remark in _compile_all():
            click.echo(remark, err=True)
    _compile_writers()
    files = stored_files()
    if not any(files):
        raise Mo3Error("no folder for the cache can be written. Set NUMBA_CACHE_DIR to one.")
    folders = {file.parent for file in files if file}
    where = folders.pop() if len(folders) == 1 else f"{len(folders)} folders"
    click.echo(f"{sum(map(bool, files))} compiled functions are ready, in {where}.")
    if not all(files):
        click.echo(f"{files.count(None)} more could not be stored, and compile in every run.")


vars(compile_command)["yields_name"] = True


def _compile_all() -> Iterator[str]:
    """The examples, and each rule with its defaults. It yields what it had to leave out."""
    done: set[type] = set()
    for example in registry().all("example"):
        with contextlib.suppress(Mo3Error), no_warnings():  # It may need a missing plugin.
            compile_scenario(loaded := load_scenario(example.item), most_threads())
            done |= {type(use.rule) for use in loaded._rules}
    for rule in registry().all("rule"):
        area = {} if 2 in rule.item.dimensions else {"area.z": [0, 100]}
        try:
            with no_warnings():
                plain = Scenario.from_dict(_PLAIN).replace(area | {"rules": [{"use": rule.item}]})
            compile_scenario(plain, most_threads())
        except Mo3Error as error:
            if rule.item not in done:
                yield f"note: left out {rule.name}; name a scenario that uses it. ({error})"


def _compile_writers() -> None:
    with tempfile.TemporaryDirectory() as folder, no_warnings():
        trace = simulate(Scenario.from_dict(_PLAIN | {"origin": [0, 0]}))
        for form in registry().all("format"):
            if can_write(form.item) and not form.item.is_picture:
                with contextlib.suppress(Exception):  # It may need obstacles, or options.
                    name = f"{form.name}{''.join(form.item.endings[:1])}"
                    save_trace(trace, Path(folder, name), format=form.name)
