"""One run of a sweep, with all that a worker on another machine needs for it."""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from mo3_sweep._metrics import Metrics, Values
from mo3core import Mo3Error, Mo3Warning, Scenario, open_trace, save_trace, stream
from mo3core.files import files_read, map_paths


@attrs.frozen(eq=False)
class Point:
    """A point of the grid."""

    values: dict[str, Any]
    table: dict[str, Any]  # its resolved scenario
    files: dict[str, bytes]  # by absolute path
    packages: dict[str, str]
    metrics: Metrics
    digest: str


@attrs.frozen(eq=False)
class Task:
    point: Point
    seed: int
    keeps_trace: bool
    trace_file: Path | None = None  # if the worker shares our disk

    @property
    def key(self) -> str:
        return f"{self.point.digest}-{self.seed}"


@attrs.frozen
class Outcome:
    values: Values = attrs.Factory(dict)
    error: str = ""
    trace: bytes | None = None


def make_point(
    scenario: Scenario,
    values: dict[str, Any],
    metrics: Metrics,
    seed: int,
    contents: dict[str, bytes],
) -> Point:
    """Check a point as a worker will run it. `contents` holds each file once for all points."""
    table = scenario.replace({**values, "seed": seed}).to_dict()
    del table["seed"]
    with files_read() as paths:
        versions = stream(Scenario.from_dict(table | {"seed": seed})).versions
    map_paths(table, lambda text: paths.update(filter(Path.is_file, [Path(text)])))
    for name in set(map(str, paths)) - set(contents):
        contents[name] = Path(name).read_bytes()
    files = {name: contents[name] for name in sorted(map(str, paths))}
    packages = {name: x for name, x in versions.items() if name not in ("numpy", "numba")}
    packages["mo3-sweep"] = metadata.version("mo3-sweep")
    if metrics.names:
        packages["mo3-analysis"] = metadata.version("mo3-analysis")
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    identity = [
        map_paths(table, lambda x: digests.get(x, x)),
        sorted(digests.values()),
        packages,
        metrics.identity(),
    ]
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True, default=repr).encode()).hexdigest()
    return Point(values, table, files, packages, metrics, digest[:24])


def missing_packages(packages: Mapping[str, str]) -> list[str]:
    """Which of these are not installed here in that version. Workers get this function's code."""
    from importlib import metadata

    found = {
        str(each.name).lower(): each.version for each in reversed(list(metadata.distributions()))
    }
    return [f"{name} {x}" for name, x in packages.items() if found.get(name.lower()) != x]


def perform(task: Task) -> Outcome:
    try:
        with tempfile.TemporaryDirectory(prefix="mo3-") as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", Mo3Warning)  # given when the grid was checked
            return _perform(task, Path(folder))
    except Exception as error:
        return Outcome(error=str(error) if isinstance(error, Mo3Error) else repr(error))


def _perform(task: Task, folder: Path) -> Outcome:
    point, copies = task.point, {}
    for name, content in point.files.items():
        # Files stay beside their neighbours, as a .params file must.
        home = folder / hashlib.sha256(str(Path(name).parent).encode()).hexdigest()[:12]
        home.mkdir(exist_ok=True)
        copies[name] = home / Path(name).name
        copies[name].write_bytes(content)
    table = map_paths(point.table, lambda name: str(copies.get(name, name)))
    trace = stream(Scenario.from_dict(table | {"seed": task.seed}))
    trace.scenario = point.table | {"seed": task.seed}
    if not task.keeps_trace:
        return Outcome(point.metrics.of(trace))
    save_trace(trace, file := task.trace_file or folder / "trace.npz")
    with open_trace(file) as stored:
        return Outcome(
            point.metrics.of(stored), trace=None if task.trace_file else file.read_bytes()
        )
