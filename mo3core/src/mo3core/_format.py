"""The base class of output formats, and saving a trace through them."""

import os
from pathlib import Path
from typing import ClassVar

from mo3core._errors import InputError, located, suggestion
from mo3core._registry import registry
from mo3core._trace import Trace
from mo3core.files import whole_output


class Format:
    """A way to store or draw a trace, picked by the ending of a file's name."""

    name: ClassVar[str]
    endings: ClassVar[tuple[str, ...]]
    """In lower case, with the dot. The longest ending that fits a file wins."""

    is_picture: ClassVar[bool] = False
    """Pictures are what `--plot` offers."""

    def check(self, trace: Trace) -> None:
        """Raise InputError if the format cannot hold this trace. The samples may not exist yet."""

    def size(self, trace: Trace) -> int:
        """About how many bytes of disk `write` needs, without reading the samples."""
        return 0

    def write(self, trace: Trace, path: Path) -> None:
        """Write `path`, and any files beside it. The core puts them in place afterwards."""
        raise NotImplementedError


def format_for(path: Path, *, picture: bool = False) -> Format:
    offers = [x for x in registry().all("format") if x.item.is_picture or not picture]
    endings = [(ending, offer) for offer in offers for ending in offer.item.endings]
    fitting = [(ending, offer) for ending, offer in endings if path.name.lower().endswith(ending)]
    if not fitting:
        hint = suggestion(path.suffix, [ending for ending, _ in endings])
        if not endings:
            hint = "Install the plot plugin."
        raise InputError(f"no installed format has this ending. {hint}", file=path)
    longest = max((ending for ending, _ in fitting), key=len)
    claims = [offer for ending, offer in fitting if ending == longest]
    if len(claims) > 1:
        packages = " and ".join(offer.package for offer in claims)
        raise InputError(f"{packages} both claim {longest}. Uninstall one.", file=path)
    chosen: Format = claims[0].item()
    return chosen


def write_trace(trace: Trace, path: Path, form: Format) -> None:
    with located(file=path):
        form.check(trace)
        with whole_output(path) as draft:
            form.write(trace, draft)


def save_trace(trace: Trace, path: str | os.PathLike[str]) -> None:
    """Write a trace, whole or not at all, in the format that the file's ending names."""
    write_trace(trace, Path(path), format_for(Path(path)))
