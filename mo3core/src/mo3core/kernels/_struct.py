"""Named numbers and arrays that Python and compiled code share.

Compiled code sees a Struct as one pointer to a block of 64-bit words. So every kernel has the
same machine signature whatever data it takes, and one cached loop can call them all.
"""

from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from typing_extensions import dataclass_transform

from mo3core._basics.arrays import Array
from mo3core.kernels._kinds import BOOL, FLOAT, INT, NONE, SPAN, ArrayKind, Layout, layout

MYPY = False  # mypy takes it for true
_DERIVED = ("_layout_", "_words", "_address")
AnyStruct = TypeVar("AnyStruct", bound="Struct")


@dataclass_transform(kw_only_default=True)
class Struct:
    """The data of a kernel: floats, ints, bools, contiguous arrays and other Structs, by name.

    Use it as it is, `Struct(gain=2.0, last=np.zeros(n))`, or subclass it with annotations.
    A kernel can write into the arrays, but cannot assign to a field. A field may also be None:
    a helper that is passed it, and returns `if it is None`, is then compiled no further.

    Args:
        **values: The fields.
    """

    _rewritten: ClassVar[tuple[str, ...]] = ()  # the fields that compiled code may change
    _layout_: Layout
    _words: Array
    _address: int

    def __init__(self, **values: Any) -> None:
        kinds = tuple((name, _field_kind(name, value)) for name, value in values.items())
        words = np.array([*(word for x in values.values() for word in _words_of(x)), 0], np.int64)
        kind = layout(kinds, self._rewritten)
        vars(self).update(values, _layout_=kind, _words=words, _address=words.ctypes.data)

    @property
    def _numba_type_(self) -> Any:
        from mo3core.kernels._numba.structs import numba_type

        return numba_type(self._layout_)

    def __getstate__(self) -> dict[str, Any]:
        # The words hold addresses, which mean nothing to a copy.
        return {name: x for name, x in vars(self).items() if name not in _DERIVED}

    def __setstate__(self, values: dict[str, Any]) -> None:
        Struct.__init__(self, **values)

    if TYPE_CHECKING and not MYPY:  # A plain Struct has any fields. mypy keeps to declared ones.

        def __getattr__(self, name: str) -> Any: ...

    if not TYPE_CHECKING:  # Type checkers should go on refusing to assign unknown fields.

        def __setattr__(self, name, value):
            kind, first = self._layout_.fields[name]
            if _field_kind(name, value) != kind:
                raise TypeError(f"the field '{name}' must keep its type, {kind}")
            words = _words_of(value)
            self._words[first : first + len(words)] = words
            vars(self)[name] = value


def address_of(struct: Struct) -> int:
    return struct._address


def evolved(struct: AnyStruct, **changes: Any) -> AnyStruct:
    """A new Struct on the same arrays, but for these fields."""
    copy = object.__new__(type(struct))
    copy.__setstate__(struct.__getstate__() | changes)
    return copy


def slot_of(struct: Struct, name: str) -> Array:
    """The words of a number or range field, through which compiled code changes it."""
    if name not in struct._rewritten:
        raise TypeError(f"compiled code takes '{name}' for constant. List it in _rewritten")
    kind, first = struct._layout_.fields[name]
    return struct._words[first:].view(np.float64 if kind == FLOAT else np.int64)


def _field_kind(name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim and (flags := value.flags).forc:
        # A single row fits either order. Going by its strides keeps one type for any length.
        by_column = value.ndim == 2 and value.strides[0] < value.strides[1] * value.shape[1]
        order = "F" if (by_column and value.size) or not flags.c_contiguous else "C"
        return ArrayKind(value.dtype, value.ndim, order, flags.writeable)
    if isinstance(value, Struct):
        return value._layout_
    if value is None:
        return NONE
    if isinstance(value, bool | np.bool_):
        return BOOL
    if isinstance(value, int | np.integer):
        return INT
    if isinstance(value, float | np.floating):
        return FLOAT
    if isinstance(value, range) and value.step == 1 and value.start >= 0:
        return SPAN
    raise TypeError(
        f"the field '{name}' must be a number, a bool, a contiguous array or a Struct, "
        f"not this {type(value).__name__}"
    )


def _words_of(value: Any) -> list[int]:
    if isinstance(value, Struct):
        return [value._address]
    if isinstance(value, np.ndarray):
        return [value.ctypes.data, *value.shape]
    if isinstance(value, range):
        return [value.start, value.stop]
    if isinstance(value, float | np.floating):
        return [int(np.float64(value).view(np.int64))]
    return [int(value or 0)]
