"""Parts for plugins' subcommands, so that they behave as the core's do."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from mo3core._basics.errors import InputError, located
from mo3core._basics.parameters import Key, from_table, keys_of, options_of
from mo3core._contract.completion import complete_scenario, names_of, values_of
from mo3core._contract.registry import registry
from mo3core._scenario.loading import parse_setting
from mo3core._traces.format import can_read
from mo3core._traces.opening import open_trace
from mo3core._traces.trace import Trace
from mo3core.files import unpacked_name

__all__ = [
    "checked_flags",
    "complete_scenario",
    "flags_for",
    "name_of_trace",
    "parse_setting",
    "with_trace",
    "with_traces",
]

Command = Callable[..., Any]
_FILE = click.Path(path_type=Path)


class _Yielding(click.Option):
    """A flag that gives way to a plugin's own of the same name."""


def _yielding(flag: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(flag, f"core_{flag[2:]}", cls=_Yielding, **settings)


def _without_clashes(params: list[click.Parameter]) -> list[click.Parameter]:
    taken = {flag for each in params if not isinstance(each, _Yielding) for flag in each.opts}
    return [x for x in params if not (isinstance(x, _Yielding) and taken & set(x.opts))]


def with_trace(function: Command) -> Command:
    """A decorator that adds the argument TRACE, and the flags that say how to read it.

    Those are --from, --read, --nodes, --start, --until and --sample-period.

    Args:
        function: The command. It gets the open `trace`, and its path as `source`.
    """

    @functools.wraps(function)
    def single(traces: list[Trace], sources: list[Path], /, **others: Any) -> Any:
        return function(trace=traces[0], source=sources[0], **others)

    return click.argument("source", metavar="TRACE", type=_FILE)(_opening(single))


def with_traces(function: Command) -> Command:
    """Like `with_trace`, for one trace or more.

    --from and --read are for the first. --nodes passes over a trace that has no named sets, if
    another has some.

    Args:
        function: The command. Its first two arguments are the lists of traces and of their paths.
    """
    more = click.argument("more_sources", metavar="[TRACE]...", nargs=-1, type=_FILE)
    return click.argument("source", metavar="TRACE", type=_FILE)(more(_opening(function)))


def _opening(function: Command) -> Command:
    @click.option(
        "--from",
        "form",
        metavar="NAME",
        help="Read this format, whatever the ending.",
        shell_complete=names_of("format", can_read),
    )
    @_yielding(
        "--read",
        multiple=True,
        metavar="KEY=VALUE",
        help="An option for reading, as in frame_rate=25. See `mo3 formats`. May be repeated.",
    )
    @click.option(
        "--nodes", multiple=True, metavar="NAME", help="Only this node set. May be repeated."
    )
    @_yielding("--start", metavar="SECONDS|EVENT", help="Begin here, and count from here.")
    @_yielding("--until", metavar="SECONDS|EVENT", help="End at this time of the file, or event.")
    @click.option(
        "--sample-period", type=float, metavar="SECONDS", help="Resample at this interval."
    )
    @functools.wraps(function)
    def opening(
        source: Path,
        form: str | None,
        nodes: tuple[str, ...],
        sample_period: float | None,
        more_sources: tuple[Path, ...] = (),
        core_read: tuple[str, ...] = (),
        core_start: str | None = None,
        core_until: str | None = None,
        **others: Any,
    ) -> Any:
        with _as_flag():
            options = dict(map(parse_setting, core_read))
        if options.keys() & {"path", "format"}:
            raise InputError("this is no option for reading. See `mo3 formats`.", key="--read")
        with contextlib.ExitStack() as stack:
            traces = [stack.enter_context(open_trace(source, format=form, **options))]
            traces += [stack.enter_context(open_trace(each)) for each in more_sources]
            has_names = [any(each.name for each in x.node_sets) for x in traces]
            sources = [source, *more_sources]
            for place, trace in enumerate(traces):
                with located(file=sources[place] if more_sources else None):
                    if nodes and has_names[place] == any(has_names):
                        trace = trace.select(*nodes)
                    if core_start is not None or core_until is not None:
                        with _as_flag():
                            trace = trace.between(_time(core_start), _time(core_until))
                traces[place] = trace if sample_period is None else trace.resample(sample_period)
            return function(traces, sources, **others)

    return opening


def _time(text: str | None) -> float | str | None:
    """What is no number is the name of an event."""
    try:
        return text and float(text)
    except ValueError:
        return text


@contextlib.contextmanager
def _as_flag() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.key = "--read" if error.key == "--set" else _flag(error.key)
        raise


def name_of_trace(path: Path) -> str:
    """A trace's file name without its format's ending, to name an output after it.

    Args:
        path: Such as `run.seed1.npz` or `run.ns3.csv.gz`, which give "run.seed1" and "run".
    """
    name = path.name[: len(unpacked_name(path))]
    endings = (x for each in registry().formats_for([name.lower()]) for x in each.item.endings)
    known = [len(x) for x in endings if name.lower().endswith(x)]
    return name[: len(name) - max(known, default=len(Path(name).suffix))] or name


def flags_for(cls: type) -> Callable[[Command], Command]:
    """A decorator that adds a flag for each `parameter` of a class.

    A key that is `float | dict[str, float]` may be repeated, as `NAME=VALUE`. A plain value beside
    those gets the name "*".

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
    with _as_flag():
        from_table(cls, given)
    return given


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _settings(key: Key) -> dict[str, Any]:
    about = key.description
    if key.kind is bool:
        return {"is_flag": True, "help": about.doc}
    name = "FILE" if Path in options_of(key.kind) else about.unit.upper().replace("²", "2")
    if _is_by_name(key):
        return {
            "metavar": f"[SET=]{name}",
            "help": about.doc,
            "multiple": True,
            "callback": _joined,
        }
    return {"metavar": name or "VALUE", "help": about.doc, "shell_complete": values_of(key.kind)}


def _is_by_name(key: Key) -> bool:
    return {float, dict[str, float]} <= set(options_of(key.kind))


def _joined(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> str | None:
    """Of several plain values, the last counts, as for any flag."""
    named = [x for x in texts if "=" in x and not x.lstrip().startswith("{")]
    return ",".join([x for x in texts if x not in named][-1:] + named) or None


def _value(text: str | bool, key: Key) -> Any:
    if isinstance(text, bool) or {str, Path} & set(options_of(key.kind)):
        return text
    if _is_by_name(key) and "=" in text and not text.lstrip().startswith("{"):
        parts = [part.rpartition("=") for part in text.split(",")]
        if sum(not name for name, _, _ in parts) > 1:
            message = "beside the values of sets, give just one for all others."
            raise InputError(message, key=_flag(key.name))
        return {name.strip() or "*": _value(value, key) for name, _, value in parts}
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return parse_setting(f"value={text}")[1]
    return numbers if len(numbers) > 1 else numbers[0]
