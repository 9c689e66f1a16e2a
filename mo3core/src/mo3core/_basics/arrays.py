"""Short names for the types of arrays and of small vectors."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
Triple: TypeAlias = tuple[float, float, float]

ArrayT = TypeVar("ArrayT", bound=Array)


def read_only(array: ArrayT) -> ArrayT:
    """A view that follows `array` but cannot change it."""
    view = array.view()
    view.flags.writeable = False
    return view


def count_up(lengths: Ints) -> Ints:
    """0, 1, ..., length - 1 for each length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
