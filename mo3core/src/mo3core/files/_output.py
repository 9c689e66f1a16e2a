"""Output that appears whole or not at all."""

import csv
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mo3core._basics.errors import InputError, Mo3Error
from mo3core.files._inputs import refuse_input


def check_writable(path: Path) -> None:
    """Refuse a place where no output can go, before any work is spent on it.

    Within a `mo3` command, that includes every file that the command has read so far.

    Args:
        path: The file to be written.
    """
    refuse_pipe(path)
    target = Path(os.path.realpath(path))
    if not (path.parent.is_dir() and target.parent.is_dir()):
        raise InputError(f"the folder {path.parent} does not exist. Create it first.", file=path)
    if target.exists() and not target.is_file():
        raise InputError("this is not an ordinary file. Choose another name.", file=path)
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError("you may not write here. Choose another place.", file=path)
    refuse_input(path)


def refuse_pipe(path: Path) -> None:
    if str(path) == "-" or (os.path.exists(path) and (path.is_fifo() or path.is_char_device())):
        raise InputError(
            "mo3 cannot write into a pipe or a device: it makes a draft, and moves that into place "
            "once it is whole. Write a file, and pass that on.",
            file=path,
        )


@contextmanager
def draft_folder(target: Path) -> Iterator[Path]:
    """A hidden folder beside `target`, removed afterwards.

    It is not made by `tempfile`: on Windows, what is moved out of such a folder stays owner-only.
    """
    folder = target.resolve().parent / f".mo3-{secrets.token_hex(8)}"
    is_private = target.exists() and not target.stat().st_mode & 0o004  # never so on Windows
    try:
        folder.mkdir(0o700 if is_private else 0o777)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def whole_output(path: Path) -> Iterator[Path]:
    """A `with` block that gives a draft path to write instead of the real one.

    If the block ends without an error, the draft and any files written beside it take their places.
    Otherwise they vanish, and an earlier file stays as it was.

    Args:
        path: The file to be written.
    """
    check_writable(path)
    try:
        with draft_folder(path) as folder:
            yield folder / path.name
            moves = {draft: path.with_name(draft.name) for draft in folder.iterdir()}
            for draft, target in moves.items():
                check_writable(target)
                with draft.open("r+b") as file:
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
            for draft, target in moves.items():
                draft.replace(target.resolve())
    except OSError as error:
        cause = error.strerror or error
        raise Mo3Error(f"{path}: cannot write ({cause}). Any earlier file is intact.") from error


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A small table as CSV, whole or not at all. No text in it is taken for a formula.

    Args:
        path: The file to be written.
        rows: A dict for each row. Their keys make the header.
    """
    names = list(dict.fromkeys(name for row in rows for name in row))
    with whole_output(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        lines: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
        csv.writer(file).writerows(map(_cell, line) for line in lines)


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
