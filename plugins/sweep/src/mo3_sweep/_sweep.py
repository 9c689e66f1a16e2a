"""Running a grid, and summing it up."""

import itertools
import json
import math
import os
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import attrs

from mo3_sweep._dask import run_on_dask
from mo3_sweep._local import run_locally
from mo3_sweep._metrics import Metric, Metrics, checked
from mo3_sweep._store import as_text, open_store
from mo3_sweep._task import Outcome, Point, Task, make_point
from mo3core import InputError, Scenario, warn
from mo3core.files import whole_output

_MOST_RUNS = 1_000_000
Row = dict[str, Any]


@attrs.frozen
class Result:
    """What `sweep` returns. Rows are dicts.

    Attributes:
        table: For each point and metric: the grid's keys, `metric`, `n`, `mean`, `ci_low`,
            `ci_high` and `failed`.
        runs: For each run: the grid's keys, `seed`, the metrics, `trace` and `error`.
        reused: How many runs came from the store.
    """

    table: list[Row]
    runs: list[Row]
    reused: int

    @property
    def failures(self) -> list[Row]:
        """The rows of `runs` that have an error."""
        return [run for run in self.runs if run["error"]]


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Iterable[Any]],
    *,
    repetitions: int = 10,
    seed: int | None = None,
    metrics: Sequence[Metric] | None = None,
    stats: Mapping[str, Any] | None = None,
    store: str | os.PathLike[str] | None = None,
    keep_traces: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Run every combination of a grid's values, several times each.

    Args:
        scenario: What the grid changes.
        grid: The values for each key, named as `Scenario.replace` takes them.
        repetitions: The number of runs at each point.
        seed: Of the first repetition; the others count on from it. Default: the scenario's, or 1.
        metrics: Names of statistics, or functions from a trace to a number or a dict of numbers.
        stats: The options of the statistics, such as `range`.
        store: A folder in which finished runs are kept, so that they are not repeated.
        keep_traces: Whether each run's trace is kept there too.
        workers: The number of local processes. Default: one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called with the number of runs that are done, and their total.
    """
    if keep_traces and store is None:
        raise InputError("traces need a folder. Give `store`.", key="keep_traces")
    _require_some("workers", workers)
    tasks = plan_tasks(
        scenario, grid, repetitions, seed, checked(metrics, stats or {}), keep_traces
    )
    return run_tasks(tasks, None if store is None else Path(store), workers, scheduler, progress)


def _require_some(key: str, value: int | None) -> None:
    if value is not None and value < 1:
        raise InputError(f"{value} is too few. Give 1 or more.", key=key)


def plan_tasks(
    scenario: Scenario,
    grid: Mapping[str, Iterable[Any]],
    repetitions: int,
    seed: int | None,
    metrics: Metrics,
    keep_traces: bool,
) -> list[Task]:
    """Every run, point by point. All are checked, and their input files read."""
    _require_some("repetitions", repetitions)
    first = next(x for x in (seed, scenario.seed, 1) if x is not None)
    points = list(_points(scenario, grid, metrics, first, repetitions))
    return [Task(x, first + n, keep_traces) for x in points for n in range(repetitions)]


def run_tasks(
    tasks: Sequence[Task],
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], object] | None,
) -> Result:
    files = {x.key: folder / "traces" / f"{x.key}.npz" for x in tasks if folder and x.keeps_trace}
    with open_store(folder) as kept:
        if folder and files:
            (folder / "traces").mkdir(exist_ok=True)
        unique, done = {task.key: task for task in tasks}, {}
        for key, task in unique.items():
            if (values := kept.get(task)) is not None and (not files or files[key].exists()):
                done[key] = Outcome(values)
        reused, waiting = len(done), [task for key, task in unique.items() if key not in done]
        if scheduler:
            finished = run_on_dask(waiting, scheduler)
        else:
            here = [
                attrs.evolve(x, trace_file=files[x.key].absolute()) if files else x for x in waiting
            ]
            finished = run_locally(here, workers)
        with closing(finished):
            for task, outcome in finished:
                if outcome.trace:
                    with whole_output(files[task.key]) as draft:
                        draft.write_bytes(outcome.trace)
                if not (outcome.error or outcome.other_code):
                    kept.put(task, outcome.values)
                done[task.key] = attrs.evolve(outcome, trace=None)
                if progress:
                    progress(len(done), len(unique))
    for name in sorted({name for outcome in done.values() for name in outcome.other_code}):
        warn(
            f"a worker ran other code for {name} than is loaded here, so those runs are not "
            "stored. Restart Python or the workers, and install the same code everywhere."
        )
    return _result(tasks, done, files, reused)


def _result(
    tasks: Sequence[Task], done: dict[str, Outcome], files: dict[str, Path], reused: int
) -> Result:
    by_point = {point: list(own) for point, own in itertools.groupby(tasks, lambda x: x.point)}
    runs = [
        {**x.point.values, "seed": x.seed, **done[x.key].values}
        | {
            "trace": str(files[x.key]) if files and not done[x.key].error else "",
            "error": done[x.key].error,
        }
        for x in tasks
    ]
    names = list(
        dict.fromkeys(
            [*tasks[0].point.metrics.names, *(k for x in tasks for k in done[x.key].values)]
        )
    )
    # At several ranges, a link metric comes as NAME@RANGE instead.
    names = [x for x in names if not any(other.startswith(f"{x}@") for other in names)]
    table = [
        {
            **point.values,
            "metric": name,
            **_summary([done[x.key] for x in own], name),
        }
        for point, own in by_point.items()
        for name in names or [""]
    ]
    return Result(table, runs, reused)


def _points(
    scenario: Scenario,
    grid: Mapping[str, Iterable[Any]],
    metrics: Metrics,
    seed: int,
    repetitions: int,
) -> Iterator[Point]:
    axes = {}
    for key, values in grid.items():
        if key.strip().lower() == "seed":
            raise InputError("the repetitions give the seeds. Remove this.", key="grid.seed")
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = [x.tolist() if hasattr(x, "tolist") else x for x in values] if is_list else []
        if not axes[key] or len(set(map(repr, axes[key]))) < len(axes[key]):
            raise InputError("give a list of one or more values, each once.", key=f"grid.{key}")
    if (count := math.prod(map(len, axes.values())) * repetitions) > _MOST_RUNS:
        raise InputError(
            f"{count:,} runs are more than the limit of {_MOST_RUNS:,}. Split it.", key="grid"
        )
    contents: dict[str, bytes] = {}
    codes: dict[Any, Any] = {}
    for combination in itertools.product(*axes.values()):
        values_here = dict(zip(axes, combination, strict=True))
        try:
            yield make_point(scenario, values_here, metrics, seed, contents, codes)
        except InputError as error:
            error.file = error.file or scenario.file
            if values_here:
                error.message += f" (At the point {describe(values_here)}.)"
            raise


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {json.dumps(value, default=as_text)}" for key, value in values.items()
    )


def _summary(outcomes: list[Outcome], name: str) -> Row:
    from scipy.special import stdtrit

    values = [x for outcome in outcomes if (x := outcome.values.get(name)) is not None]
    mean = statistics.fmean(values) if values else None
    row = {"n": len(values), "mean": mean, "ci_low": None, "ci_high": None}
    if mean is not None and len(values) > 1:
        half = (
            float(stdtrit(len(values) - 1, 0.975))
            * statistics.stdev(values)
            / math.sqrt(len(values))
        )
        row |= {"ci_low": mean - half, "ci_high": mean + half}
    return row | {"failed": sum(bool(outcome.error) for outcome in outcomes)}
