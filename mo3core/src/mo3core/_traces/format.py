"""The base class of output formats, and saving a trace through them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from mo3core._basics.errors import InputError, located, suggestion
from mo3core._basics.parameters import from_table
from mo3core._contract.registry import Extension, format_by_ending, registry
from mo3core._traces.trace import Trace
from mo3core.files import unpacked_name, whole_output
from mo3core.files._output import refuse_pipe

_NO_PLOT = "Install the plot plugin."


class Format:
    """A way to store or draw a trace, picked by its name or by the ending of a file's name.

    If it is an attrs class, its fields are its options, and flags of `run` and `convert`. If it has
    no `write`, they are options for reading, which users give with `--read`.

    Attributes:
        name: What `--format` says to pick it.
        endings: In lower case, with the dot. The longest ending that fits a file wins.
        is_picture: Whether `--plot` offers it.
        reads_once: Whether `write` goes through the samples only once. `mo3 run` then hands it the
            run itself, with no file in between.
        yields_name: If True, another package's format of the same name or ending goes first. It is
            not inherited.
    """

    name: ClassVar[str]
    endings: ClassVar[tuple[str, ...]]
    is_picture: ClassVar[bool] = False
    reads_once: ClassVar[bool] = False
    yields_name: ClassVar[bool] = False

    def check(self, trace: Trace) -> None:
        """Raise InputError if the format cannot hold a trace.

        Args:
            trace: Its samples may not exist yet.
        """

    def size(self, trace: Trace) -> int:
        """About how many bytes of disk `write` needs.

        Args:
            trace: Do not read its samples here.
        """
        return 0

    def write(self, trace: Trace, path: Path) -> str | None:
        """Write a trace. It may return a few lines for the user, on how to load the file.

        Args:
            trace: Go through its `chunks`, so that memory stays flat.
            path: A draft, in a folder within the output's own. The core puts it in place
                afterwards, with any files written beside it.
        """
        raise NotImplementedError

    def read(self, path: Path) -> Trace:
        """The trace in a file. Leave this out if the format is only written.

        Args:
            path: The user's file.
        """
        raise NotImplementedError

    @classmethod
    def recognises(cls, path: Path, options: Mapping[str, Any]) -> bool:
        """Whether `read` should try a file that no format has read by its ending.

        Args:
            path: The user's file or folder. Look only at its beginning.
            options: The options for reading that the user gave, unchecked.
        """
        return False


def can_write(cls: type[Format]) -> bool:
    return cls.write is not Format.write or not can_read(cls)


def can_read(cls: type[Format]) -> bool:
    return cls.read is not Format.read


def format_class(
    path: Path, name: str | None = None, *, picture: bool = False, reading: bool = False
) -> type[Format]:
    if not reading:
        refuse_pipe(path)  # before its name is faulted for having no ending
    with located(file=path):
        chosen: type[Format] = (
            registry().find("format", name).item if name else _by_ending(path, picture, reading)
        )
        if reading and not can_read(chosen):
            known = ", ".join(x.name for x in registry().all("format") if can_read(x.item))
            raise InputError(f"{chosen.name} files cannot be read. These can: {known}.")
        if not reading and not can_write(chosen):
            raise InputError(
                "such files are only read. `mo3 formats` lists those that are written."
            )
    return chosen


def _by_ending(path: Path, picture: bool, reading: bool) -> Any:
    def fitting(formats: list[Extension]) -> list[Extension]:
        return [x for x in formats if x.item.is_picture or not picture]

    names = [path.name.lower(), unpacked_name(path)] if reading else [path.name.lower()]
    if found := format_by_ending(names, fitting(registry().formats_for(names))):
        return found
    formats = fitting(registry().all("format"))
    is_able = can_read if reading else can_write
    known = [end for x in formats if is_able(x.item) for end in x.item.endings]
    hint = f"{suggestion(path.suffix, known)} Or name it with --{'from' if reading else 'format'}."
    raise InputError(f"no installed format has this ending. {hint if known else _NO_PLOT}")


def write_trace(trace: Trace, path: Path, form: Format) -> str | None:
    with located(file=path):
        form.check(trace)
        with whole_output(path) as draft:
            return form.write(trace, draft)


def save_trace(
    trace: Trace, path: str | os.PathLike[str], *, format: str | None = None, **options: Any
) -> str | None:
    """Write a trace, whole or not at all. It returns the format's advice on loading the file.

    Args:
        trace: What to write.
        path: Where. Its ending tells the format.
        format: A format's name, to use whatever the ending.
        **options: The format's own, as `mo3 formats` lists them.
    """
    return write_trace(trace, Path(path), from_table(format_class(Path(path), format), options))
