"""The type of a `span`, and loops over one."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from mo3core.kernels._span import span


class SpanIterator(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("node_iterator", types.int64)


class SpanType(types.SimpleIterableType):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("nodes", SpanIterator())


@register_model(SpanType)
class _SpanModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.int64), ("stop", types.int64)])


@register_model(SpanIterator)
class _IteratorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, kind, members)


@lower_builtin("getiter", SpanType)
def _begin(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    nodes = context.make_helper(builder, signature.args[0], values[0])
    iterator = context.make_helper(builder, signature.return_type)
    non_negative = builder.and_(nodes.start, nodes.start.type(2**62 - 1))
    iterator.next, iterator.stop = cgutils.alloca_once_value(builder, non_negative), nodes.stop
    return iterator._getvalue()


@lower_builtin("iternext", SpanIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], values[0])
    node = builder.load(iterator.next)
    result.set_valid(builder.icmp_signed("<", node, iterator.stop))
    result.yield_(node)
    builder.store(builder.add(node, node.type(1), flags=["nsw", "nuw"]), iterator.next)


type_callable(span)(lambda _: lambda start, stop: SpanType())


@lower_builtin(span, types.Integer, types.Integer)
def _make(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    result = context.make_helper(builder, signature.return_type)
    result.start, result.stop = (
        context.cast(builder, value, kind, types.int64)
        for value, kind in zip(values, signature.args, strict=True)
    )
    return result._getvalue()
