"""Functions that kernels call, and keeping Numba's machine code for them up to date."""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import _Intrinsic, overload

from mo3core._basics.fingerprint import Walk, numerics_only, package_of
from mo3core.kernels._linking import HelperCompiler, Versions

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN as in NumPy, which the engine then reports.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_MARK = "_mo3_inlined"  # It travels with a function that is sent to another process.
_registered: set[Any] = set()
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def helper(function: Function) -> Function:
    """A decorator that lets kernels call a function. From Python it stays the plain function.

    Args:
        function: One that Numba can compile.
    """
    setattr(function, _MARK, False)
    _register(function)
    return function


def inlined(function: Function) -> Function:
    """Like `helper`, but each call is replaced by the function's body.

    Args:
        function: A small one, for an inner loop.
    """
    setattr(function, _MARK, True)
    _register(function)
    return function


def _register(function: Any) -> None:
    # Stated, since a helper would otherwise take them from its first caller.
    options = OPTIONS | {"forceinline": getattr(function, _MARK), "fastmath": False, "_nrt": True}
    options["pipeline_class"] = HelperCompiler

    @overload(function, jit_options=options, strict=False)
    def body(*args: Any, **keywords: Any) -> Any:
        return renamed(function, walk(function).digest)

    builtin_registry.functions[-1]._impl_cache = Versions()
    _registered.add(function)


def renamed(function: Any, digest: str) -> Any:
    """A copy with a name of its own. Of two symbols with one name, LLVM would keep the first."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = f"{function.__name__}_{digest[:16]}"
    return copy


def walk(function: Any) -> Walk:
    """All that goes into a function's machine code."""
    return Walk([function], numerics_only, _stand_ins)


def _stand_ins(thing: Any) -> list[Any] | None:
    """For what is made with Numba's own decorators, the code that Numba uses."""
    if isinstance(thing, Dispatcher):
        return [thing.py_func, thing.targetoptions.get("fastmath"), repr(thing.locals)]
    if isinstance(thing, _Intrinsic):
        return [thing._defn]
    if not _is_extension(thing) or hasattr(thing, _MARK) or not (found := _templates(thing)):
        return None
    file = Path(thing.__code__.co_filename)  # It may hold hand-written lowering.
    bodies = [getattr(template, "_overload_func", None) for template in found]
    return [renamed(thing, ""), file.is_file() and file.read_bytes(), *bodies]


def _is_extension(thing: Any) -> bool:
    return isinstance(thing, FunctionType) and numerics_only(package_of(thing.__module__)) is None


def _templates(function: Any) -> list[Any]:
    kinds = (kind for value, kind in builtin_registry.globals if value is function)
    return [template for kind in kinds for template in kind.templates]


@contextlib.contextmanager
def ready_to_compile(inputs: Walk, *, check_bounds: bool) -> Iterator[None]:
    """Make Numba forget its code for any helper that has changed since it was compiled."""
    changed_options = []
    for thing in inputs.reached:
        if not (_is_extension(thing) or isinstance(thing, Dispatcher)):
            continue
        if hasattr(thing, _MARK) and thing not in _registered:
            _register(thing)
        digest = walk(thing).digest
        is_stale, _compiled_from[thing] = _compiled_from.get(thing) != digest, digest
        if isinstance(thing, Dispatcher) and is_stale:
            thing.recompile()
        for template in (x for x in _templates(thing) if hasattr(x, "_impl_cache")):
            if is_stale:
                template._impl_cache.clear()
            if check_bounds and "boundscheck" not in template._jit_options:
                template._jit_options["boundscheck"] = True
                changed_options.append(template._jit_options)
    try:
        yield
    finally:
        for options in changed_options:
            del options["boundscheck"]
