"""The finished runs of a sweep, each stored whole as it ends."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from mo3_sweep._metrics import Values
from mo3_sweep._task import Task
from mo3core import InputError, Mo3Error

FORMAT_VERSION = 1
_COLUMNS = "key TEXT PRIMARY KEY, point TEXT, seed INTEGER, metrics TEXT"
_FILE = "results.sqlite"


def as_text(value: object) -> str:
    """For a value of the grid that JSON lacks, such as a rule's class."""
    return str(getattr(value, "name", value) if isinstance(value, type) else value)


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def get(self, task: Task) -> Values | None:
        row = self.database.execute("SELECT metrics FROM runs WHERE key = ?", [task.key]).fetchone()
        return dict(json.loads(row[0])) if row else None

    def put(self, task: Task, values: Values) -> None:
        row = [
            task.key,
            json.dumps(task.point.values, default=as_text),
            task.seed,
            json.dumps(values),
        ]
        with self.database:
            self.database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", row)


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """Without a folder, it is only in memory."""
    file = folder and folder / _FILE
    try:
        if folder:
            folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make this folder ({error.strerror}). Choose another.", file=folder
        ) from error
    try:
        with closing(sqlite3.connect(file or ":memory:", timeout=60)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(
                    f"its format, version {version}, is newer than this mo3. Upgrade mo3.",
                    file=file,
                )
            if version == 0:
                database.execute(f"CREATE TABLE IF NOT EXISTS runs ({_COLUMNS})")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise Mo3Error(
            f"{file}: cannot store results ({error}). Those stored are intact."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"this is no whole store ({error}). Move it away.", file=file) from error


def stored_runs(folder: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Every run in a store, also of earlier inputs: its `key`, `point`, `seed` and `metrics`.

    Args:
        folder: The `store` of a sweep.
    """
    if not Path(folder, _FILE).is_file():
        raise InputError(f"there is no {_FILE} in it. Name a .sweep folder.", file=Path(folder))
    with open_store(Path(folder)) as store:
        rows = store.database.execute("SELECT key, point, seed, metrics FROM runs ORDER BY rowid")
        return [
            {"key": key, "point": json.loads(point), "seed": seed, "metrics": json.loads(metrics)}
            for key, point, seed, metrics in rows
        ]
