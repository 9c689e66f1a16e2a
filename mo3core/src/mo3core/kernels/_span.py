"""A run of node ids that a kernel can loop over.

It stands in for `range`, whose values LLVM cannot show to be non-negative. Every index would
then keep Python's wrap-around, and a vectorised loop would gather its values one by one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np


def span(start: int, stop: int) -> range:
    """A `range` in a form that lets a loop vectorise.

    Args:
        start: The first value, 0 or more.
        stop: One past the last.
    """
    return range(start, stop)


as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
