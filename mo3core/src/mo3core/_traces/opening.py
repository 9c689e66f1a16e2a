"""Opening a stored trace, in any format that can be read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mo3core._basics.errors import located
from mo3core._traces.format import format_class
from mo3core._traces.npz import Npz, open_npz
from mo3core._traces.trace import Trace


def load_trace(path: str | os.PathLike[str], *, format: str | None = None) -> Trace:
    """A stored trace, read whole into memory.

    Args:
        path: The file. Its ending tells the format.
        format: A format's name, to use whatever the ending.
    """
    with open_trace(path, format=format) as trace, located(file=Path(path)):
        return trace.load()


@contextmanager
def open_trace(path: str | os.PathLike[str], *, format: str | None = None) -> Iterator[Trace]:
    """A stored trace whose samples are read as they are used, while the `with` block lasts.

    Args:
        path: The file. Its ending tells the format.
        format: A format's name, to use whatever the ending.
    """
    file = Path(path)
    cls = format_class(file, format, reading=True)
    if cls is Npz:
        with open_npz(file) as trace:
            yield trace
        return
    with located(file=file):
        trace = cls().read(file)
    yield trace
