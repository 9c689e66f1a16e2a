"""What is measured in each run: statistics by name, and users' functions."""

import math
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import attrs

from mo3_sweep._code import Code, pack
from mo3core import InputError, Trace, fingerprint, installed_statistics

Metric = str | Callable[[Trace], Any]
Values = dict[str, float | None]

USUAL = (
    "mean_speed",
    "speed_violations",
    "turn_violations",
    "mean_group_distance",
    "mean_distance",
)
USUAL_WITH = {  # these options
    "range": ("mean_degree", "mean_partitions", "mean_link_duration"),
    "line_of_sight": ("los_share", "mean_blockage_duration"),
    "stations": ("handovers", "outage_share"),
}
_FILE_OPTIONS = ("events", "contacts", "serving", "series", "per_node", "obstacles")


@attrs.frozen
class Metrics:
    names: tuple[str, ...]
    options: Mapping[str, Any]
    functions: tuple[Code, ...]
    statistics: str  # the digest of the code behind the names
    packages: tuple[str, ...]  # that have that code

    def identity(self) -> list[Any]:
        """All that decides the values, as far as it can be seen."""
        functions = [(each.name, each.digest) for each in self.functions]
        return [sorted(self.names), self.options, self.statistics, functions]

    def of(self, trace: Trace, functions: Sequence[Callable[[Trace], Any]]) -> Values:
        found: dict[str, Any] = {}
        if self.names:
            from mo3_analysis import measure

            found |= measure(trace, self.names, **self.options)
        for function in functions:
            value = function(trace)
            found |= value if isinstance(value, Mapping) else {_name(function): value}
        return {
            str(k): None if x is None or not math.isfinite(x) else float(x)
            for k, x in found.items()
        }


def checked(metrics: Sequence[Metric] | None, options: Mapping[str, Any]) -> Metrics:
    has_analysis = find_spec("mo3_analysis") is not None
    if metrics is None and not has_analysis:
        metrics = [mean_speed]
    elif metrics is None:
        given = {key for key, value in options.items() if value is not None and value is not False}
        metrics = [*USUAL, *(x for key, more in USUAL_WITH.items() if key in given for x in more)]
    names = tuple(dict.fromkeys(x for x in metrics if isinstance(x, str) and ":" not in x))
    for key in options:
        if key.strip().lower() in _FILE_OPTIONS:
            message = "a sweep's statistics use no files. Keep the traces, and run mo3 stats."
            raise InputError(message, key=f"stats.{key}")
    if names and not has_analysis:
        raise InputError(f"{names[0]} needs the analysis plugin. Install it.", key="metrics")
    statistics, packages = "", set()
    if names:
        from mo3_analysis import check_metrics, measure

        check_metrics(names, **options)
        used = {x: y for x, y in installed_statistics().items() if set(x.figures) & set(names)}
        statistics = fingerprint(measure, *used)
        packages = {"mo3-analysis", *used.values()}
    functions = [_function(x) for x in metrics if x not in names]
    packed = tuple(pack(x, _name(x)) for x in functions)
    return Metrics(names, dict(options), packed, statistics, tuple(sorted(packages)))


def mean_speed(trace: Trace) -> float:
    """All that is measured by default where the analysis plugin is missing."""
    total = sum(float(chunk["speed"].sum()) for chunk in trace.chunks("speed"))
    return total / (trace.sample_count * trace.node_count)


def _function(metric: Metric) -> Callable[[Trace], Any]:
    try:
        function: Callable[[Trace], Any] = (
            pkgutil.resolve_name(metric) if isinstance(metric, str) else metric
        )
    except Exception as error:
        message = f"cannot import {metric} ({error}). Put its folder on PYTHONPATH."
        raise InputError(message, key="metrics") from error
    if not callable(function):
        raise InputError(f"{metric!r} is no function. Give module:function.", key="metrics")
    return function


def _name(function: Any) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))
