"""Compiling kernels on demand."""

import contextlib
import functools
import logging
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from mo3core._basics.fingerprint import Walk, package_of
from mo3core.kernels._cache import Cache, cache_key
from mo3core.kernels._helpers import OPTIONS, Function, ready_to_compile, renamed, walk

NUMBA_VERSION: str = numba.__version__
UNCOMPILED = bool(numba.config.DISABLE_JIT)

_MOST_WALKS = 200
log = logging.getLogger("mo3")
_checks_bounds = ContextVar("checks_bounds", default=False)
_walks: dict[Callable[..., Any], Walk] = {}
_compiled: dict[tuple[Any, ...], Any] = {}


def compiled(function: Function, *arguments: Any) -> Function:
    """A function as machine code, from the cache if it is there.

    With `NUMBA_DISABLE_JIT=1` it stays plain Python.

    Args:
        function: One that Numba can compile.
        *arguments: Values of the types with which it will be called.
    """
    if UNCOMPILED:
        return as_python(function)
    result: Function = Wanted.for_call(function, *arguments).compile()
    return result


class Wanted:
    """A function with the types of its arguments."""

    def __init__(self, function: Any, signature: tuple[Any, ...], checks: bool) -> None:
        function = getattr(function, "py_func", function)  # if it is under Numba's own `jit`
        if function not in _walks or not _walks[function].is_current():
            if len(_walks) > _MOST_WALKS:  # A sweep's worker gets new copies of a rule each run.
                _walks.clear()
            _walks[function] = walk(function)
        self.function, self.signature, self.checks = function, signature, checks
        self._inputs = _walks[function]
        self.key = self._inputs.digest, signature, checks

    @classmethod
    def for_call(cls, function: Any, *arguments: Any) -> "Wanted":
        forced = numba.config.BOUNDSCHECK  # by NUMBA_BOUNDSCHECK, which overrides any option
        checks = _checks_bounds.get() if forced is None else bool(forced)
        return cls(function, tuple(numba.typeof(x) for x in arguments), checks)

    @functools.cached_property
    def _copy(self) -> Any:
        return renamed(self.function, cache_key(self.function.__module__, *self.key))

    @functools.cached_property
    def cache(self) -> Cache:
        return Cache(self._copy)

    @functools.cached_property
    def size(self) -> int:
        """Of its bytecode and its helpers', which says about how long it takes to compile."""
        return sum(len(x.__code__.co_code) for x in self._inputs.reached if hasattr(x, "__code__"))

    def is_missing(self) -> bool:
        return self.key not in _compiled and not self.cache.has_file

    def compile(self, *, quietly: bool = False) -> Any:
        if self.key in _compiled:
            return _compiled[self.key]
        options = OPTIONS | ({"boundscheck": True} if self.checks else {})
        dispatcher = numba.njit(nogil=True, **options)(self._copy)
        with _interruptible(), global_compiler_lock, self.cache.one_process_at_a_time():
            if found := self.cache.load(dispatcher.targetctx):
                dispatcher.add_overload(found)
            else:
                if not quietly:
                    package = package_of(self.function.__module__).replace("_", "-")
                    log.info(f"Compiling code of {package}, for the first run only.")
                with ready_to_compile(self._inputs, check_bounds=self.checks):
                    dispatcher.compile(self.signature)
                self.cache.save(*dispatcher.overloads.values())
        dispatcher.disable_compile()
        _compiled[self.key] = dispatcher
        return dispatcher


def as_python(function: Function) -> Function:
    """It is as quiet about inf and NaN as its compiled form."""

    @functools.wraps(function)
    def quiet(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quiet  # type: ignore[return-value]


@contextlib.contextmanager
def bounds_checks(enabled: bool) -> Iterator[None]:
    """Whether what `compiled` gives within this block raises IndexError, as Python would."""
    token = _checks_bounds.set(enabled)
    try:
        yield
    finally:
        _checks_bounds.reset(token)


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
