"""Parts for plugins' subcommands, so that they behave as the core's do."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from mo3core._basics.errors import InputError
from mo3core._basics.parameters import Key, from_table, keys_of, options_of
from mo3core._scenario.loading import parse_setting
from mo3core._traces.opening import open_trace

__all__ = ["checked_flags", "flags_for", "parse_setting", "with_trace"]

Command = Callable[..., Any]


def with_trace(function: Command) -> Command:
    """A decorator that adds the argument TRACE, with --from, --nodes and --sample-period.

    Args:
        function: The command. It gets the open `trace`, and its path as `source`.
    """

    @click.argument("source", metavar="TRACE", type=click.Path(path_type=Path))
    @click.option("--from", "form", metavar="NAME", help="Read this format, whatever the ending.")
    @click.option(
        "--nodes", multiple=True, metavar="NAME", help="Only this node set. May be repeated."
    )
    @click.option(
        "--sample-period", type=float, metavar="SECONDS", help="Resample at this interval."
    )
    @functools.wraps(function)
    def opening(
        source: Path,
        form: str | None,
        nodes: tuple[str, ...],
        sample_period: float | None,
        **others: Any,
    ) -> Any:
        with open_trace(source, format=form) as whole:
            trace = whole.select(*nodes) if nodes else whole
            trace = trace if sample_period is None else trace.resample(sample_period)
            return function(trace=trace, source=source, **others)

    return opening


def flags_for(cls: type) -> Callable[[Command], Command]:
    """A decorator that adds a flag for each `parameter` of a class.

    Args:
        cls: An attrs class. Pass it to `checked_flags` too.
    """

    def decorate(function: Command) -> Command:
        for key in reversed(keys_of(cls).values()):
            function = click.option(_flag(key.name), **_settings(key))(function)
        return function

    return decorate


def checked_flags(cls: type, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the class's flags that were given, as values that it accepts.

    Args:
        cls: The class that `flags_for` was given.
        flags: The keyword arguments that Click passed to the command.
    """
    keys = keys_of(cls)
    given = {
        k: _value(x, keys[k]) for k, x in flags.items() if k in keys and x not in (None, False)
    }
    try:
        from_table(cls, given)
    except InputError as error:
        error.key = _flag(error.key)
        raise
    return given


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _settings(key: Key) -> dict[str, Any]:
    about = key.description
    if key.kind is bool:
        return {"is_flag": True, "help": about.doc}
    name = "FILE" if Path in options_of(key.kind) else about.unit.upper().replace("²", "2")
    return {"metavar": name or "VALUE", "help": about.doc}


def _value(text: str | bool, key: Key) -> Any:
    if isinstance(text, bool) or {str, Path} & set(options_of(key.kind)):
        return text
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return parse_setting(f"value={text}")[1]
    return numbers if len(numbers) > 1 else numbers[0]
