"""Compiling kernels on demand, with a disk cache that cannot go stale."""

import contextlib
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

NUMBA_VERSION: str = numba.__version__

log = logging.getLogger("mo3")
# Division by zero gives inf or NaN as in NumPy, which the engine then reports.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_CACHE_ERRORS = (RuntimeError, OSError, EOFError, pickle.PickleError)
_compiled: dict[tuple[Callable[..., Any], tuple[Any, ...]], Any] = {}


def helper(function: Function) -> Function:
    """A decorator that lets kernels call a function. From Python it stays the plain function.

    Args:
        function: One that Numba can compile.
    """
    register_jitable(**_OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    """Like `helper`, but each call is replaced by the function's body.

    Args:
        function: A small one, for an inner loop.
    """
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def compiled(function: Function, *arguments: Any) -> Function:
    """A function as machine code, from the cache if it is there.

    Args:
        function: One that Numba can compile.
        *arguments: Values of the types with which it will be called.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if (function, signature) not in _compiled:
        _compiled[function, signature] = _compile(function, signature)
    result: Function = _compiled[function, signature]
    return result


def entry_address(dispatcher: Any) -> int:
    """Where `call_kernel` finds a function that `compiled` returned."""
    (result,) = dispatcher.overloads.values()
    if result.signature.return_type != numba.none:
        raise TypeError("a kernel must return nothing: write into step.new_speed and the like")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@intrinsic
def call_kernel(typing_context: Any, entry: Any, step: Any, memory: Any) -> Any:
    """Call the kernel at `entry` with the addresses of two Structs; its exceptions pass on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = [numba.types.voidptr] * 2
        machine_type = context.call_conv.get_function_type(numba.none, kinds)
        function = builder.inttoptr(values[0], ir.PointerType(machine_type))
        pointers = [builder.inttoptr(value, cgutils.voidptr_t) for value in values[1:]]
        status, _ = context.call_conv.call_function(builder, function, numba.none, kinds, pointers)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return numba.none(numba.int64, numba.int64, numba.int64), generate


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once in a process that compiling has begun; a cache hit starts no such event."""

    done = False

    def on_start(self, _: Any) -> None:
        if not _CompileNotice.done:
            log.info("Compiling what this run needs. It takes a few seconds, the first time only.")
        _CompileNotice.done = True

    def on_end(self, _: Any) -> None:
        pass


def _compile(function: Any, signature: tuple[Any, ...]) -> Any:
    # Numba names cache files after the function, and watches only the function's own file.
    # With a digest of all that goes into the code in the name, no stale file is ever opened.
    renamed = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    inputs = sorted({repr(signature), repr(numba.config.BOUNDSCHECK), *_inputs(function, set())})
    digest = hashlib.sha256("\n".join(inputs).encode()).hexdigest()[:16]
    renamed.__qualname__ = f"{function.__name__}_{digest}"
    with event.install_listener("numba:compile", _CompileNotice()):
        # A cache that is unwritable, full or damaged costs time, but never the run.
        with _interruptible(), contextlib.suppress(*_CACHE_ERRORS):
            return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(renamed)
        with _interruptible():
            return numba.njit(signature, nogil=True, **_OPTIONS)(renamed)


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C during LLVM's work arrives in one of its callbacks, where Python would drop it."""
    usual, dropped = sys.unraisablehook, []

    def note(unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            dropped.append(True)
        else:
            usual(unraisable)

    sys.unraisablehook = note
    try:
        yield
    finally:
        sys.unraisablehook = usual
        if dropped:
            raise KeyboardInterrupt


def _inputs(function: Any, seen: set[Any]) -> Iterator[str]:
    """The source files and constants that `function` uses, through all its helpers."""
    if not seen:
        yield from map(_file_digest, Path(__file__).parent.glob("*.py"))
    seen.add(function)
    yield _file_digest(Path(function.__code__.co_filename))
    names = set(_names(function.__code__))
    values = [(name, function.__globals__.get(name)) for name in names]
    modules = {np, numba}
    for name, value in values:
        if isinstance(value, ModuleType):
            if value not in modules:
                modules.add(value)
                values += [(inner, vars(value).get(inner)) for inner in names]
            continue
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType):
            if value not in seen:
                yield from _inputs(value, seen)
        elif isinstance(value, np.ndarray):
            yield f"{name} = {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, int | float | str | tuple | np.generic):
            yield f"{name} = {value!r}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
