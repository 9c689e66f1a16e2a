"""Named numbers and arrays that Python and compiled code share.

Compiled code sees a Struct as one pointer to a block of 64-bit words. So every kernel has the
same machine signature whatever data it takes, and one cached loop can call them all.
"""

import hashlib
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array
from typing_extensions import dataclass_transform

from mo3core._basics.arrays import Array
from mo3core.kernels._span import SpanType

_SCALARS = {types.float64: np.float64, types.int64: np.int64, types.boolean: np.int64}
MYPY = False  # mypy takes it for true
_DERIVED = ("_numba_type_", "_words", "_address")
_WORD = ir.IntType(64)
AnyStruct = TypeVar("AnyStruct", bound="Struct")


class StructType(types.Type):  # type: ignore[misc]
    """The Numba type of a Struct: for each field, its type and its first word."""

    def __init__(self, fields: dict[str, tuple[Any, int]], rewritten: tuple[str, ...]) -> None:
        self.fields, self.rewritten = fields, rewritten
        digest = hashlib.sha256(repr((fields, rewritten)).encode()).hexdigest()
        super().__init__(f"Struct_{digest[:16]}")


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
    _numba_type_: StructType
    _words: Array
    _address: int

    def __init__(self, **values: Any) -> None:
        kinds = tuple((name, _type_of(name, value)) for name, value in values.items())
        words = np.array([*(word for x in values.values() for word in _words_of(x)), 0], np.int64)
        kind = _struct_type(kinds, self._rewritten)
        vars(self).update(values, _numba_type_=kind, _words=words, _address=words.ctypes.data)

    def __getstate__(self) -> dict[str, Any]:
        # The words hold addresses, which mean nothing to a copy.
        return {name: x for name, x in vars(self).items() if name not in _DERIVED}

    def __setstate__(self, values: dict[str, Any]) -> None:
        Struct.__init__(self, **values)

    if TYPE_CHECKING and not MYPY:  # A plain Struct has any fields. mypy keeps to declared ones.

        def __getattr__(self, name: str) -> Any: ...

    if not TYPE_CHECKING:  # Type checkers should go on refusing to assign unknown fields.

        def __setattr__(self, name, value):
            kind, first = self._numba_type_.fields[name]
            if _type_of(name, value) != kind:
                raise TypeError(f"the field '{name}' must keep its type, {kind}")
            words = _words_of(value)
            self._words[first : first + len(words)] = words
            vars(self)[name] = value


@cache
def _struct_type(kinds: tuple[tuple[str, Any], ...], rewritten: tuple[str, ...]) -> StructType:
    fields, size = {}, 0
    for name, kind in kinds:
        fields[name] = (kind, size)
        size += 2 if isinstance(kind, SpanType) else 1 + getattr(kind, "ndim", 0)
    return StructType(fields, rewritten)


@cache
def _array_type(dtype: Any, dimensions: int, layout: str, writeable: bool) -> Any:
    return types.Array(from_dtype(dtype), dimensions, layout, readonly=not writeable)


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
    kind, first = struct._numba_type_.fields[name]
    return struct._words[first:].view(_SCALARS.get(kind, np.int64))


def _type_of(name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim and (flags := value.flags).forc:
        # A single row fits either order. Going by its strides keeps one type for any length.
        by_column = value.ndim == 2 and value.strides[0] < value.strides[1] * value.shape[1]
        layout = "F" if (by_column and value.size) or not flags.c_contiguous else "C"
        return _array_type(value.dtype, value.ndim, layout, flags.writeable)
    if isinstance(value, Struct):
        return value._numba_type_
    if value is None:
        return types.none
    if isinstance(value, bool | np.bool_):
        return types.boolean
    if isinstance(value, int | np.integer):
        return types.int64
    if isinstance(value, float | np.floating):
        return types.float64
    if isinstance(value, range) and value.step == 1 and value.start >= 0:
        return SpanType()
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


@register_model(StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@infer_getattr
class _StructAttributes(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@unbox(StructType)
def _unbox(kind: StructType, struct: Any, boxer: Any) -> Any:
    address = boxer.pyapi.object_getattr_string(struct, "_address")
    pointer = boxer.pyapi.long_as_voidptr(address)
    boxer.pyapi.decref(address)
    return NativeValue(pointer)


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, kind: StructType, pointer: Any, name: str) -> Any:
    field, first = kind.fields[name]

    def load(offset: int, machine_type: Any = _WORD) -> Any:
        word = builder.gep(pointer, [_WORD(8 * (first + offset))], inbounds=True)
        value = builder.load(builder.bitcast(word, machine_type.as_pointer()))
        # This lets LLVM lift the load out of loops, and so vectorise them. It must not be said of
        # a word that compiled code writes. Python assigns fields only between compiled calls.
        if name not in kind.rewritten:
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if field == types.none:
        return context.get_dummy_value()
    if field == types.boolean:
        return builder.icmp_signed("!=", load(0), _WORD(0))
    if isinstance(field, SpanType):
        span = context.make_helper(builder, field)
        span.start, span.stop = load(0), load(1)
        return span._getvalue()
    if not isinstance(field, types.Array):
        return load(0, context.get_value_type(field))

    array = context.make_array(field)(context, builder)
    shape = [load(1 + axis) for axis in range(field.ndim)]
    item = _WORD(context.get_abi_sizeof(context.get_data_type(field.dtype)))
    strides, stride = [item] * field.ndim, item
    for axis in range(field.ndim)[:: 1 if field.layout == "F" else -1]:
        strides[axis], stride = stride, builder.mul(stride, shape[axis])
    populate_array(array, load(0, array.data.type), shape, strides, item, meminfo=None)
    return array._getvalue()
