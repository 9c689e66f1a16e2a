"""Machine code, written by hand, for the few functions that Numba cannot compile well."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from mo3core.kernels._calls import acquire_lock, call_kernel, check_parts, release_lock
from mo3core.kernels._maths import _polynomial, _split, select
from mo3core.kernels._random import _GOLDEN, _ROUNDS, mix

# Lowering these three by hand keeps them free of loops and calls, and quick to compile.
type_callable(select)(lambda _: lambda condition, if_true, if_false: types.float64)
type_callable(_polynomial)(lambda _: lambda x, coefficients: types.float64)
type_callable(_split)(lambda _: lambda x: types.UniTuple(types.float64, 2))


@lower_builtin(select, types.boolean, types.Number, types.Number)
def _lower_select(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    choices = [context.cast(builder, values[n], signature.args[n], types.float64) for n in (1, 2)]
    chosen = builder.select(values[0], *choices)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))  # or it becomes a branch
    return chosen


@lower_builtin(_polynomial, types.float64, types.UniTuple)
def _lower_polynomial(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    x, coefficients = values
    total = builder.extract_value(coefficients, 0)
    for index in range(1, len(signature.args[1])):
        total = builder.fadd(builder.fmul(total, x), builder.extract_value(coefficients, index))
    return total


@lower_builtin(_split, types.float64)
def _lower_split(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    word, double = ir.IntType(64), ir.DoubleType()
    bits = builder.bitcast(values[0], word)
    fraction = builder.or_(builder.and_(bits, word(2**52 - 1)), word(1022 << 52))
    power = builder.sub(builder.lshr(bits, word(52)), word(1022))
    parts = [builder.bitcast(fraction, double), builder.sitofp(power, double)]
    return context.make_tuple(builder, signature.return_type, parts)


# Numba marks its own integer arithmetic as never overflowing, and this must wrap.
type_callable(mix)(lambda _: lambda key, counter: types.int64)


@lower_builtin(mix, types.int64, types.int64)
def _lower_mix(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    key, counter = values
    word = key.type
    bits = builder.add(builder.mul(counter, word(_GOLDEN)), key)
    for shift, factor in _ROUNDS:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, word(shift))), word(factor))
    return builder.lshr(bits, word(1))


type_callable(call_kernel)(lambda _: lambda entry, step, memory: types.none)
type_callable(acquire_lock)(lambda _: lambda lock, waits: types.intc)
type_callable(release_lock)(lambda _: lambda lock: types.none)
type_callable(check_parts)(lambda _: lambda step, node, value: types.none)
lower_builtin(check_parts, types.VarArg(types.Any))(lambda context, *_: context.get_dummy_value())


@lower_builtin(call_kernel, types.int64, types.int64, types.int64)
def _lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds = [types.voidptr] * 2
    machine_type = context.call_conv.get_function_type(types.none, kinds)
    function = builder.inttoptr(values[0], ir.PointerType(machine_type))
    pointers = [builder.inttoptr(value, cgutils.voidptr_t) for value in values[1:]]
    status, _ = context.call_conv.call_function(builder, function, types.none, kinds, pointers)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


def _call_python(builder: Any, name: str, result: Any, *values: Any) -> Any:
    machine_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, machine_type, name), values)


@lower_builtin(acquire_lock, types.int64, types.Integer)
def _lower_acquire(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    waits = context.cast(builder, values[1], signature.args[1], types.intc)
    return _call_python(builder, "PyThread_acquire_lock", waits.type, values[0], waits)


@lower_builtin(release_lock, types.int64)
def _lower_release(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _call_python(builder, "PyThread_release_lock", ir.VoidType(), *values)
    return context.get_dummy_value()
