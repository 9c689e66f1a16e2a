"""One run of a sweep, with all that a worker on another machine needs for it."""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Generator, Mapping, Sequence
from importlib import metadata
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs

from mo3_sweep._code import Code, pack
from mo3_sweep._metrics import Metrics, Values
from mo3core import (
    Mo3Error,
    Mo3Warning,
    Rule,
    Scenario,
    fingerprint,
    open_trace,
    save_trace,
    stream,
)
from mo3core.files import files_read, map_paths


@attrs.frozen(eq=False)
class Point:
    """A point of the grid."""

    values: dict[str, Any]
    table: dict[str, Any]  # its resolved scenario
    files: dict[str, bytes]  # by absolute path
    rules: tuple[Code | None, ...]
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
    other_code: tuple[str, ...] = ()  # the rules and metrics of which the worker had another text


Finished = Generator[tuple[Task, Outcome], None, None]


def make_point(
    scenario: Scenario,
    values: dict[str, Any],
    metrics: Metrics,
    seed: int,
    contents: dict[str, bytes],
    codes: dict[type[Rule], Code],
) -> Point:
    """Check a point as a worker will run it. The last two hold each file and rule once for all."""
    changed = scenario.replace({**values, "seed": seed})
    table, classes = changed.to_dict(), changed.rule_classes
    del table["seed"]
    for cls in classes:
        if cls and cls not in codes:
            codes[cls] = pack(cls, cls.name)
    rules = tuple(codes[cls] if cls else None for cls in classes)
    with files_read() as paths:
        versions = stream(_scenario(table, classes, seed)).versions
    map_paths(table, lambda text: paths.update(filter(Path.is_file, [Path(text)])))
    for name in set(map(str, paths)) - set(contents):
        contents[name] = Path(name).read_bytes()
    files = {name: contents[name] for name in sorted(map(str, paths))}
    packages = {name: x for name, x in versions.items() if name not in ("numpy", "numba")}
    packages["mo3-sweep"] = metadata.version("mo3-sweep")
    packages |= {name: metadata.version(name) for name in metrics.packages}
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    identity = [
        map_paths(table, lambda x: digests.get(x, x)),
        sorted(digests.values()),
        packages,
        metrics.identity(),
        [each and each.digest for each in rules],
        fingerprint(Scenario),
        *map(fingerprint, changed.event_classes),
    ]
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True, default=repr).encode()).hexdigest()
    return Point(values, table, files, rules, packages, metrics, digest[:24])


def _scenario(table: dict[str, Any], classes: Sequence[Any], seed: int) -> Scenario:
    rules = [x | {"use": cls} if cls else x for x, cls in zip(table["rules"], classes, strict=True)]
    return Scenario.from_dict(table | {"rules": rules, "seed": seed})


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
        # This splits a path of either kind. Files stay beside their neighbours, as .params must.
        path = PureWindowsPath(name)
        home = folder / hashlib.sha256(str(path.parent).encode()).hexdigest()[:12]
        home.mkdir(exist_ok=True)
        copies[name] = home / path.name
        copies[name].write_bytes(content)
    table = map_paths(point.table, lambda name: str(copies.get(name, name)))
    loaded = {x: x.load() for x in (*point.rules, *point.metrics.functions) if x}
    other_code = tuple(x.name for x, (_, is_same) in loaded.items() if not is_same)
    functions = [loaded[x][0] for x in point.metrics.functions]
    scenario = _scenario(table, [x and loaded[x][0] for x in point.rules], task.seed)
    trace = stream(scenario, threads=1)  # Other runs keep the other cores busy.
    trace.scenario = point.table | {"seed": task.seed}
    if not task.keeps_trace:
        return Outcome(point.metrics.of(trace, functions), other_code=other_code)
    save_trace(trace, file := task.trace_file or folder / "trace.npz")
    with open_trace(file) as stored:
        values = point.metrics.of(stored, functions)
    return Outcome(values, "", None if task.trace_file else file.read_bytes(), other_code)
