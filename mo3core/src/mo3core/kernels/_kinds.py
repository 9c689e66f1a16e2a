"""The types of what compiled code is given, said without Numba, which is slow to import."""

import hashlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np

FLOAT, INT, BOOL, NONE, SPAN = "float64", "int64", "bool", "none", "nodes"
_SCALARS = {float: FLOAT, np.float64: FLOAT, np.int64: INT, bool: BOOL, np.bool_: BOOL}


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    dimensions: int
    order: str
    writeable: bool

    def __str__(self) -> str:
        about = f"array({self.dtype}, {self.dimensions}d, {self.order})"
        return about if self.writeable else f"readonly {about}"


class Layout:
    """The kind of a Struct: for each field, its kind and its first word."""

    def __init__(self, kinds: tuple[tuple[str, Any], ...], rewritten: tuple[str, ...]) -> None:
        self.kinds, self.rewritten = kinds, rewritten
        self.fields: dict[str, tuple[Any, int]] = {}
        size = 0
        for name, kind in kinds:
            self.fields[name] = (kind, size)
            size += 2 if kind == SPAN else 1 + getattr(kind, "dimensions", 0)
        digest = hashlib.sha256(repr((kinds, rewritten)).encode()).hexdigest()
        self._name = f"Struct_{digest[:16]}"

    def __repr__(self) -> str:
        return self._name

    def __reduce__(self) -> Any:
        return layout, (self.kinds, self.rewritten)


@cache
def layout(kinds: tuple[tuple[str, Any], ...], rewritten: tuple[str, ...]) -> Layout:
    """Equal layouts are one object."""
    return Layout(kinds, rewritten)


def kind_of(argument: Any) -> Any:
    """For anything unusual, this is Numba's own type."""
    cls = type(argument)
    if cls is np.ndarray and (flags := argument.flags).aligned:
        order = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return ArrayKind(argument.dtype, argument.ndim, order, flags.writeable)
    if cls is int and abs(argument) < 2**63:
        return INT
    if kind := _SCALARS.get(cls) or getattr(argument, "_layout_", None):
        return kind
    from numba import typeof

    return typeof(argument)
