"""Opening a stored trace, in any format that can be read."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from mo3core._basics.errors import InputError, located
from mo3core._basics.parameters import from_table, keys_of
from mo3core._contract.registry import registry
from mo3core._traces.format import Format, can_write, format_class
from mo3core._traces.npz import Npz, open_npz
from mo3core._traces.trace import Trace
from mo3core.files import map_paths
from mo3core.files._inputs import note_input


def load_trace(path: str | os.PathLike[str], *, format: str | None = None, **options: Any) -> Trace:
    """A stored trace, read whole into memory.

    Args:
        path: The file. Its ending, or else its content, tells the format.
        format: A format's name, to use whatever the ending.
        **options: Those of a format that is only read, as `mo3 formats` lists them.
    """
    with open_trace(path, format=format, **options) as trace, located(file=Path(path)):
        return trace.load()


@contextmanager
def open_trace(
    path: str | os.PathLike[str], *, format: str | None = None, **options: Any
) -> Iterator[Trace]:
    """A stored trace whose samples are read as they are used, while the `with` block lasts.

    Args:
        path: The file. Its ending, or else its content, tells the format.
        format: A format's name, to use whatever the ending.
        **options: Those of a format that is only read, as `mo3 formats` lists them.
    """
    file, usual = Path(path), None
    with ExitStack() as stack:
        try:
            usual = format_class(file, format, reading=True)
            trace = stack.enter_context(_opened(usual, file, options))
        except InputError:
            if format or not (other := _by_content(file, usual, options)):
                raise
            trace = stack.enter_context(_opened(other, file, options))
        named = [trace.scenario.get(key) for key in ("rules", "nodes")]
        map_paths([str(file.absolute()), *trace._source.files, *named], note_input)
        yield trace


def _opened(
    cls: type[Format], file: Path, options: Mapping[str, Any]
) -> AbstractContextManager[Trace]:
    with located(file=file):
        if options and not _takes_options(cls):
            raise InputError(f"{cls.name} files are read without options. Remove them.")
        if cls is Npz:
            return open_npz(file)
        reader = from_table(cls, options)
        trace = reader.read(file)
    for check in registry().all("read check"):
        check.item(trace, file, reader)
    return nullcontext(trace)


def _takes_options(cls: type[Format]) -> bool:
    return bool(keys_of(cls)) and not can_write(cls)


def _by_content(file: Path, tried: type[Format] | None, options: Mapping[str, Any]) -> Any:
    others = [x.item for x in registry().all("format") if x.item is not tried]
    for cls in others:
        with suppress(InputError):
            if (not options or _takes_options(cls)) and cls.recognises(file, options):
                return cls
    return None
