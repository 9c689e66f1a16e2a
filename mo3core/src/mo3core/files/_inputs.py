"""The files that the running command reads, so that none of its outputs replaces one.

A program that uses the library may write where it likes.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mo3core._basics.errors import InputError

_COMMANDS: list[set[Path]] = []  # no ContextVar, since a command reads and writes in threads too


@contextmanager
def inputs_protected() -> Iterator[None]:
    _COMMANDS.append(set())
    try:
        yield
    finally:
        _COMMANDS.pop()


def note_input(path: str | Path) -> None:
    for inputs in _COMMANDS:
        inputs.add(Path(path).absolute())


def refuse_input(output: Path) -> None:
    if not (_COMMANDS and output.exists()):
        return
    for each in list(_COMMANDS[-1]):
        with suppress(OSError, ValueError):  # A trace may name the files of another machine.
            if os.path.samefile(each, output):
                raise InputError(
                    "this command reads this file, or its scenario names it. "
                    "Choose another name for the output.",
                    file=output,
                )
