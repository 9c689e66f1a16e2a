"""A progress bar for reading a map."""

import multiprocessing
import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def with_progress(items: Iterable[T], name: str, unit: str, total: int | None) -> Iterable[T]:
    # Even a hidden bar makes a lock, which a sweep's worker would leave behind.
    if not (sys.stderr and sys.stderr.isatty()) or multiprocessing.parent_process():
        return items
    return tqdm(items, name, total, unit=f" {unit}", delay=0.5, leave=False)
