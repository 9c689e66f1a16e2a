"""Finding subcommands, and turning errors into short messages and exit statuses."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import click

from mo3core._basics.errors import InputError, Mo3Error, Mo3Warning
from mo3core._contract.registry import registry
from mo3core.commands import _without_clashes
from mo3core.files._inputs import inputs_protected


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys(extension.name for extension in registry().all("command")))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        try:
            command: click.Command = registry().find("command", cmd_name).item
        except InputError:
            if ctx.resilient_parsing:  # The shell is completing a word.
                return None
            raise
        command.params = _without_clashes(command.params)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = [(x.name, x.item.get_short_help_str(64)) for x in registry().all("command")]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mo3core", prog_name="mo3")
def _mo3() -> None:
    """Movement for people, vehicles and drones, by the Mo3 mobility model.

    Try: mo3 run tour --plot tour.png
    """
    failures = registry().failures

    def report(first: int) -> None:
        for failure in failures[first:]:
            _say(f"warning: {failure}")

    report(0)
    click.get_current_context().call_on_close(partial(report, len(failures)))  # of later imports


def _say(text: str) -> None:
    # On a terminal, clear any progress bar from the line first.
    click.echo(("\r\x1b[K" if sys.stderr.isatty() else "") + text, err=True)


class _Notes(logging.Handler):
    """Says each thing once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _say(text)

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage())


@contextmanager
def _terminal_setup() -> Iterator[None]:
    """Notes and warnings go to standard error. `kill` and a hang-up clean up as Ctrl-C does."""
    log, notes = logging.getLogger("mo3"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    is_main = threading.current_thread() is threading.main_thread()
    stops = [signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # by nohup
        stops.append(signal.SIGHUP)
    earlier = {x: signal.signal(x, signal.default_int_handler) for x in stops if is_main}

    def show(message: Any, *_: Any, **__: Any) -> None:
        notes.say(f"warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", Mo3Warning)
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(notes)
        for stop, handler in earlier.items():
            if handler is not None:
                signal.signal(stop, handler)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        # Numba's set-up makes very many objects that stay. Looking among them for garbage, also at
        # the exit, would take a fifth of a small run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for output in (sys.stdout, sys.stderr):
        if hasattr(output, "reconfigure"):
            # What is piped may be saved as a scenario. And m/s² must not fail on an ASCII console.
            is_chosen = output.isatty() or os.environ.get("PYTHONIOENCODING")
            output.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")
    with _terminal_setup(), inputs_protected():
        try:
            _mo3.main(arguments, "mo3")
        except Exception as error:
            if os.environ.get("MO3_TRACEBACK"):
                raise
            _say(f"error: {_explain(error)}")
            sys.exit(2 if isinstance(error, InputError) else 1)


def _explain(error: Exception) -> str:
    if isinstance(error, Mo3Error):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer nodes, or close other programs."
    return (
        f"unexpected {type(error).__name__}: {error}. "
        "Please report it, with what MO3_TRACEBACK=1 shows."
    )
