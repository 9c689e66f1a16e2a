"""Files that are written beside an output, under a name that the user did not choose."""

import itertools
import shutil
from collections.abc import Callable
from pathlib import Path

from mo3core import warn


def keep_earlier(draft: Path, is_ours: Callable[[bytes], bool], news: str) -> None:
    """Copy the file that this draft will replace, unless mo3 wrote it. `news` names the copy."""
    old = draft.parent.with_name(draft.name)
    if not old.is_file() or is_ours(content := old.read_bytes()):
        return
    for number in itertools.count(1):
        kept = old.with_suffix(f".original{number if number > 1 else ''}{old.suffix}")
        if not kept.exists():
            shutil.copy(old, draft.with_name(kept.name))
        elif not kept.is_file() or kept.read_bytes() != content:
            continue
        warn(f"{old.name} {news} {kept.name}.")
        return


def write_header(header: Path, output: Path) -> None:
    """Put one of our C++ headers beside the draft of an output."""
    draft, content = output.with_name(header.name), header.read_bytes()
    news = "was edited, or came from another version, and is written anew. The earlier one is in"
    keep_earlier(draft, content.__eq__, news)
    draft.write_bytes(content)
