"""Refusing at once a run that cannot fit into memory or onto the disk."""

import contextlib
import os
import shutil
from functools import cache
from pathlib import Path

from mo3core._basics.errors import InputError

BYTES_PER_NODE = 800  # the engine, five rules, and one sample on its way out
_ASSUMED_MEMORY = 64 * 10**9  # where the system does not say


@cache
def memory_limit() -> int:
    """The machine's memory, or the container's share of it."""
    limit = _ASSUMED_MEMORY
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def readable_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def check_memory(size: float, what: str, fix: str, key: str = "") -> None:
    if size > memory_limit():
        raise InputError(
            f"{what} would take about {readable_size(size)} of memory, and the limit is this "
            f"machine's {readable_size(memory_limit())}. {fix}",
            key=key,
        )


def check_disk(size: float, folder: Path) -> None:
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"writing the output would take about {readable_size(size)} of disk, and the limit is "
            f"the {readable_size(free)} free in {folder}. "
            "Raise sample_period, or shorten duration.",
            key="sample_period",
        )
