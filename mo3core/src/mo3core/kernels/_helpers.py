"""Functions that kernels call, and all that goes into a kernel's machine code."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from mo3core._basics.fingerprint import Walk, numerics_only, package_of

Function = TypeVar("Function", bound=Callable[..., Any])

MARK = "_mo3_inlined"  # It travels with a function that is sent to another process.
unregistered: list[Any] = []  # the helpers that Numba has yet to hear of


def helper(function: Function) -> Function:
    """A decorator that lets kernels call a function. From Python it stays the plain function.

    Args:
        function: One that Numba can compile.
    """
    return _marked(function, False)


def inlined(function: Function) -> Function:
    """Like `helper`, but each call is replaced by the function's body.

    Args:
        function: A small one, for an inner loop.
    """
    return _marked(function, True)


def _marked(function: Function, is_inlined: bool) -> Function:
    setattr(function, MARK, is_inlined)
    unregistered.append(function)
    if not _is_of_this_package(function):  # Those are still being imported.
        tell_numba()
    return function


def tell_numba() -> None:
    """If the program uses Numba itself, let its functions call ours."""
    if "numba" in sys.modules:
        importlib.import_module("mo3core.kernels._numba.helpers").register_all()


def _is_of_this_package(function: Any) -> bool:
    return str(function.__module__).startswith("mo3core.kernels.")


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
    if "numba" not in sys.modules or isinstance(thing, tuple):
        return None
    if not isinstance(thing, FunctionType):
        core = sys.modules["numba"].core
        if isinstance(thing, core.dispatcher.Dispatcher):
            return [thing.py_func, thing.targetoptions.get("fastmath"), repr(thing.locals)]
        return [thing._defn] if isinstance(thing, core.extending._Intrinsic) else None
    if hasattr(thing, MARK) or _is_of_this_package(thing) or not is_extension(thing):
        return None
    if not (found := templates(thing)):
        return None
    file = Path(thing.__code__.co_filename)  # It may hold hand-written lowering.
    bodies = [getattr(template, "_overload_func", None) for template in found]
    return [renamed(thing, ""), file.is_file() and file.read_bytes(), *bodies]


def is_extension(thing: Any) -> bool:
    return isinstance(thing, FunctionType) and numerics_only(package_of(thing.__module__)) is None


def templates(function: Any) -> list[Any]:
    """How Numba was told to compile calls of this function."""
    from numba.core.typing.templates import builtin_registry

    kinds = (kind for value, kind in builtin_registry.globals if value is function)
    return [template for kind in kinds for template in kind.templates]
