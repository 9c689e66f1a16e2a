"""The type of a Struct, and reading its fields."""

from functools import cache
from typing import Any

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
from numba.np.numpy_support import as_dtype

from mo3core.kernels._kinds import BOOL, FLOAT, INT, NONE, SPAN, ArrayKind, Layout
from mo3core.kernels._numba.spans import SpanType

FIELD_PARTS = "mo3_parts"  # An array that is read from a field has its data and shape in this.
_WORD = ir.IntType(64)
_PLAIN = {FLOAT: types.float64, INT: types.int64, BOOL: types.boolean, NONE: types.none}


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, layout: Layout) -> None:
        self.fields = {name: (numba_type(x), first) for name, (x, first) in layout.fields.items()}
        self.rewritten = layout.rewritten
        super().__init__(repr(layout))


@cache
def numba_type(kind: Any) -> Any:
    if isinstance(kind, Layout):
        return StructType(kind)
    if isinstance(kind, ArrayKind):
        dtype = from_dtype(kind.dtype)
        return types.Array(dtype, kind.dimensions, kind.order, readonly=not kind.writeable)
    return SpanType() if kind == SPAN else _PLAIN.get(kind, kind)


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

    model = context.data_model_manager[field]
    data = load(0, context.get_data_type(field.dtype).as_pointer())
    shape = [load(1 + axis) for axis in range(field.ndim)]
    item = size = _WORD(as_dtype(field.dtype).itemsize)
    parts: list[Any] = [(["data"], data), (["itemsize"], item)]
    count = _WORD(1)
    for axis in range(field.ndim)[:: 1 if field.layout == "F" else -1]:
        parts += [(["shape", axis], shape[axis]), (["strides", axis], size)]
        count = builder.mul(count, shape[axis], flags=["nsw"])
        size = builder.mul(count, item)
    array = model.get_value_type()(None)  # Nothing owns it, so it has no count of references.
    for (part, *index), value in [*parts, (["nitems"], count)]:
        array = builder.insert_value(array, value, [model.get_field_position(part), *index])
    setattr(array, FIELD_PARTS, (data, shape))
    return array
