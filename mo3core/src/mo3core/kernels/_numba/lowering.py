"""Shorter LLVM code for what kernels do most, which makes them much quicker to compile.

Numba copies an array's description to the stack for each access, and counts references to arrays
that nothing owns. LLVM removes all that again, but the detour takes a third of the time.
"""

import contextlib
import operator
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils, compiler_machinery, lowering, registry, typed_passes
from numba.cpython.builtins import do_minmax

from mo3core.kernels._numba.structs import FIELD_PARTS

_PLAIN = (types.Float, types.Integer, types.Boolean)
_SIMPLE = (*_PLAIN, types.Array)
_USUAL = {types.float64, types.int64}
_COMPARISONS: dict[Any, Any] = {min: operator.lt, max: operator.gt}
_BUILT_IN = ("_operator", "builtins", "math")
_signatures: dict[tuple[Any, ...], Any] = {}


class _Lower(lowering.Lower):  # type: ignore[misc]
    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        dtype = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, dtype, pointer)
        return self.context.cast(self.builder, value, dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, wanted = self.typeof(value.name), signature.args[2]
        if not isinstance(kind, _PLAIN) or (pointer := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype, cast = self.typeof(array.name).dtype, self.context.cast
        number = cast(self.builder, self.loadvar(value.name), kind, wanted)
        number = cast(self.builder, number, wanted, dtype)
        return self.context.pack_value(self.builder, dtype, number, pointer)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one number in a contiguous array, or None for any other indexing."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        index_kinds = list(index_kind) if is_tuple else [index_kind]
        if not (
            type(kind) is types.Array
            and kind.is_contig
            and kind.aligned
            and isinstance(kind.dtype, _PLAIN)
            and len(index_kinds) == kind.ndim > 0
            and all(isinstance(x, types.Integer) and x.signed for x in index_kinds)
        ):
            return None
        builder, value, given = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        values = cgutils.unpack_tuple(builder, given, kind.ndim) if is_tuple else [given]
        places = [
            self.context.cast(builder, *each, types.intp)
            for each in zip(values, index_kinds, strict=True)
        ]
        data, shape = getattr(value, FIELD_PARTS, None) or self._parts(kind, value)
        checks = self.context.enable_boundscheck
        return cgutils.get_item_pointer2(
            self.context, builder, data, shape, None, kind.layout, places, True, checks
        )

    def _parts(self, kind: Any, array: Any) -> tuple[Any, list[Any]]:
        place = self.context.data_model_manager[kind].get_field_position
        shape = [self.builder.extract_value(array, [place("shape"), x]) for x in range(kind.ndim)]
        return self.builder.extract_value(array, place("data")), shape

    def incref(self, kind: Any, value: Any) -> None:
        if not hasattr(value, FIELD_PARTS):
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if not hasattr(value, FIELD_PARTS):
            super().decref(kind, value)

    def lower_binop(self, kind: Any, expr: Any, operation: Any) -> Any:
        """Numba looks for a special form for constants three times. Only powers have one."""
        signature, operands = self.fndesc.calltypes[expr], (expr.lhs, expr.rhs)
        is_plain = all(isinstance(x, _PLAIN) for x in signature.args)
        if not is_plain or operation in (operator.pow, operator.ipow):
            return super().lower_binop(kind, expr, operation)
        context, builder = self.context, self.builder
        values = [
            context.cast(builder, self.loadvar(x.name), self.typeof(x.name), wanted)
            for x, wanted in zip(operands, signature.args, strict=True)
        ]
        function = context.typing_context.resolve_value_type(operation)
        call = context.typing_context.resolve_function_type(function, signature.args, {})
        result = context.get_function(function, call)(builder, values)
        return context.cast(builder, result, signature.return_type, kind)

    def lower_call(self, kind: Any, expr: Any) -> Any:
        """Numba makes a function of each `min` and `max`, with a check for errors."""
        compare = _COMPARISONS.get(getattr(self.typeof(expr.func.name), "typing_key", None))
        kinds = [types.unliteral(self.typeof(x.name)) for x in expr.args]
        if not compare or expr.kws or expr.vararg or len(kinds) < 2 or set(kinds) - _USUAL:
            return super().lower_call(kind, expr)
        context, builder = self.context, self.builder
        values = [
            context.cast(builder, self.loadvar(x.name), self.typeof(x.name), plain)
            for x, plain in zip(expr.args, kinds, strict=True)
        ]
        result = do_minmax(context, builder, kinds, values, compare)
        return context.cast(builder, result, self.fndesc.calltypes[expr].return_type, kind)


@contextlib.contextmanager
def remembered_operators() -> Iterator[None]:
    """For each `a + b`, Numba would try its rules for arrays, texts and dates anew."""
    typing = registry.cpu_target.typing_context

    def resolve(function: Any, kinds: Any, keywords: Any) -> Any:
        usual = type(typing).resolve_function_type
        module = getattr(getattr(function, "typing_key", function), "__module__", None)
        if keywords or module not in _BUILT_IN or not all(isinstance(x, _SIMPLE) for x in kinds):
            return usual(typing, function, kinds, keywords)
        if not _signatures.get(key := (function, *kinds)):
            _signatures[key] = usual(typing, function, kinds, keywords)
        return _signatures[key]

    typing.resolve_function_type = resolve
    try:
        yield
    finally:
        vars(typing).pop("resolve_function_type", None)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "mo3_lowering"
    lowering_class = _Lower
