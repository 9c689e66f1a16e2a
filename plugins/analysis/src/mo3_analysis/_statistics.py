"""Measuring a trace with the installed statistics."""

import inspect
import math
import numbers
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mo3_analysis._files import flattened
from mo3_analysis._measure import Standard
from mo3_analysis._options import OUTPUTS, Options, label_of, ranges_of
from mo3core import (
    InputError,
    Mo3Error,
    Statistic,
    Trace,
    from_table,
    installed_statistics,
    suggestion,
    warn,
)

_ABOUT = ("nodes", "samples", "duration", "range", "ranges", "set_ranges")  # in every result


def classes() -> list[type[Statistic]]:
    """Of two that have a figure of one name, the earlier keeps it."""
    return list(dict.fromkeys([Standard, *installed_statistics()]))


def _owners() -> dict[str, type[Statistic]]:
    owners: dict[str, type[Statistic]] = {}
    for cls in classes():
        for name in (*cls.figures, *cls.details):
            if name not in _ABOUT:
                owners.setdefault(name, cls)
    return owners


def fields_of(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    return {x.name: x for x in attrs.fields(cls) if x.init} if attrs.has(cls) else {}


def _require_known(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"there is no metric '{name}'. {hint}", key="metrics")


def chosen(wanted: Collection[str] | None, options: Mapping[str, Any]) -> list[Statistic]:
    """Ours, and then the others that are wanted, each with those of the options that it takes."""
    owners, found = _owners(), list[Statistic]()
    _require_known(wanted or (), owners)
    taken = {name.lower() for cls in classes() for name in fields_of(cls)}
    for cls in classes():
        keys = {name.lower(): field for name, field in fields_of(cls).items()}
        given = {name: x for name, x in options.items() if name.strip().lower() in keys}
        if cls is Standard:  # It reports the keys that nobody takes.
            given |= {name: x for name, x in options.items() if name.strip().lower() not in taken}
        own = [name for name in wanted or () if owners[name] is cls]
        needed = {name for name, field in keys.items() if field.default is attrs.NOTHING}
        is_ready = needed <= {name.strip().lower() for name in given}
        if not (cls is Standard or own or (wanted is None and is_ready)):
            continue
        try:
            found.append(from_table(cls, given))
        except InputError as error:
            if cls is Standard or own or error.key not in fields_of(Standard):
                raise
            continue  # The value was meant for our key of that name.
        found[-1].check(own)
    return found


def measure(
    trace: Trace,
    metrics: Iterable[str] | None = None,
    *,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The figures of a trace, as `mo3 stats --json` prints them.

    A figure without a meaning for the trace is None.

    Args:
        trace: What to measure.
        metrics: Work out only the figures of these names. With several ranges, each comes once
            for each range, as `mean_degree@50` does. Default: everything.
        progress: Called now and then with the trace's time covered since its last call, in s.
        **options: The keys of Options, and of other plugins' statistics.
    """
    wanted = None if metrics is None else list(metrics)
    (ours, *others), owners = chosen(wanted, options), _owners()
    assert isinstance(ours, Standard)

    def share_of(statistic: Statistic) -> list[str]:
        names = owners if wanted is None else wanted
        return [name for name in names if owners[name] is type(statistic)]

    found = {}
    if not others or share_of(ours) or any(getattr(ours, key) for key in OUTPUTS):
        found = ours.measure_only(trace, wanted and share_of(ours), progress)
    for each in others:
        if wanted is None:
            found |= _if_possible(each, trace, share_of(each))
        else:
            found |= _measured(each, trace, share_of(each))
    if wanted is None:
        return found
    labels, found = list(map(label_of, ranges_of(ours))), flattened(found)
    keys = (key for x in wanted for key in ([x] if x in found else [x + y for y in labels]))
    return {key: found[key] for key in keys}


def _title(statistic: Statistic) -> str:
    return f"the statistic '{statistic.name}' from {installed_statistics()[type(statistic)]}"


def _if_possible(statistic: Statistic, trace: Trace, names: list[str]) -> dict[str, Any]:
    """Nobody has asked for it by name, so it must not cost the user the other figures."""
    if not set(statistic.channels) <= set(trace.channels):
        return {}
    lost = [name for name in statistic.figures if name not in names]
    if lost and vars(type(statistic)).get("yields_name") is not True:
        warn(f"{_title(statistic)} has a figure '{lost[0]}', but that name is taken. Rename it.")
    try:
        return _measured(statistic, trace, names)
    except Mo3Error as error:
        warn(f"{_title(statistic)} is left out: {error}")
        return {}


def _measured(statistic: Statistic, trace: Trace, names: list[str]) -> dict[str, Any]:
    if not set(statistic.channels) <= set(trace.channels):
        return dict.fromkeys(names)
    try:
        found = statistic.measure_only(trace, names, None)
    except (Mo3Error, MemoryError, Warning):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        home = getattr(inspect.getmodule(type(statistic)), "__file__", None)
        frame = next((x for x in reversed(frames) if x.filename == home), frames[-1])
        raise Mo3Error(
            f"{_title(statistic)} raised {type(error).__name__} ({error}) in {frame.filename}, "
            f"line {frame.lineno}. Fix it or report this to its author."
        ) from error
    for name in names:
        if not isinstance(found, Mapping) or name not in found:
            raise Mo3Error(f"{_title(statistic)} gave no '{name}'. Return a dict that has it.")
        if name in statistic.figures and not isinstance(_plain(found[name]), numbers.Real | None):
            raise Mo3Error(f"{_title(statistic)} must give one number as '{name}', or None.")
    return {name: _plain(found[name]) for name in names}


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_metrics(metrics: Iterable[str], **options: Any) -> Options:
    """Raise InputError for what `measure` would refuse, without a trace.

    Args:
        metrics: Names from METRICS, or the figures of other plugins' statistics.
        **options: As for `measure`.
    """
    names = list(metrics)
    _require_known(names, dict.fromkeys(name for cls in classes() for name in cls.figures))
    ours = chosen(names, options)[0]
    return Options(**{name: getattr(ours, name) for name in fields_of(Options)})
