"""Compiling kernels on demand."""

import contextlib
import functools
import inspect
import logging
import pickle
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from mo3core._basics.fingerprint import Walk, package_of
from mo3core.kernels._cache import Cache, cache_key
from mo3core.kernels._helpers import MARK, Function, renamed, walk
from mo3core.kernels._kinds import kind_of
from mo3core.kernels._machine_code import Code, Loaded, load
from mo3core.kernels._settings import switch

UNCOMPILED = bool(switch("DISABLE_JIT"))

_MOST_WALKS = 200
log = logging.getLogger("mo3")
_checks_bounds = ContextVar("checks_bounds", default=False)
_walks: dict[Callable[..., Any], Walk] = {}
_compiled: dict[tuple[Any, ...], "Compiled"] = {}


def compiled(function: Function, *arguments: Any) -> Function:
    """A function as machine code, from the cache if it is there.

    With `NUMBA_DISABLE_JIT=1` it stays plain Python.

    Args:
        function: One that Numba can compile.
        *arguments: Values of the types with which it will be called.
    """
    if UNCOMPILED:
        return as_python(function)
    return Wanted.for_call(function, *arguments).compile()  # type: ignore[return-value]


class Compiled:
    """Machine code, which is only ever given the kinds of arguments that it was made for."""

    def __init__(self, wanted: "Wanted", loaded: Loaded) -> None:
        self.wanted, self.loaded, self._kinds = wanted, loaded, wanted.kinds
        self.py_func = renamed(wanted.function, "")
        setattr(self.py_func, MARK, False)  # Another kernel that calls this gets it as a helper.

    def __reduce__(self) -> Any:
        return _again, (self.wanted.function, self._kinds, self.wanted.checks)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords:
            arguments = inspect.signature(self.py_func).bind(*arguments, **keywords).args
        if (kinds := tuple(map(kind_of, arguments))) != self._kinds:
            from mo3core.kernels._numba.compiler import can_stand_for

            if not can_stand_for(kinds, self._kinds):
                wanted, given = (", ".join(map(str, x)) for x in (self._kinds, kinds))
                raise TypeError(f"this was compiled for ({wanted}), not for ({given})")
        return self.loaded.call(*arguments)

    @property
    def _numba_type_(self) -> Any:
        from mo3core.kernels._numba.compiler import type_of_helper

        return type_of_helper(self.py_func)


class Wanted:
    """A function with the kinds of its arguments."""

    def __init__(self, function: Any, kinds: tuple[Any, ...], checks: bool) -> None:
        function = getattr(function, "py_func", function)  # if it is under Numba's own `jit`
        if function not in _walks or not _walks[function].is_current():
            if len(_walks) > _MOST_WALKS:  # A sweep's worker gets new copies of a rule each run.
                _walks.clear()
            _walks[function] = walk(function)
        self.function, self.kinds, self.checks = function, kinds, checks
        self._inputs = _walks[function]
        self.key = self._inputs.digest, kinds, checks

    @classmethod
    def for_call(cls, function: Any, *arguments: Any) -> "Wanted":
        forced = switch("BOUNDSCHECK")  # by NUMBA_BOUNDSCHECK, which overrides any option
        checks = _checks_bounds.get() if forced is None else forced
        return cls(function, tuple(map(kind_of, arguments)), checks)

    @functools.cached_property
    def _digest(self) -> str:
        return cache_key(self.function.__module__, *self.key)

    @functools.cached_property
    def cache(self) -> Cache:
        return Cache(renamed(self.function, self._digest))

    @functools.cached_property
    def size(self) -> int:
        """Of its bytecode and its helpers', which says about how long it takes to compile."""
        return sum(len(x.__code__.co_code) for x in self._inputs.reached if hasattr(x, "__code__"))

    def is_missing(self) -> bool:
        return self.key not in _compiled and not self.cache.file

    def compile(self, *, quietly: bool = False) -> Compiled:
        if self.key not in _compiled:
            loaded = self._from_cache() or self._with_numba(quietly)
            # Another thread may have been quicker, and handed out its address.
            _compiled.setdefault(self.key, Compiled(self, loaded))
        return _compiled[self.key]

    def _from_cache(self) -> Loaded | None:
        code = self.cache.load()
        return code and load(code)

    def _with_numba(self, quietly: bool) -> Loaded:
        from mo3core.kernels._numba.compiler import compile_function, compiling

        with compiling(), self.cache.one_process_at_a_time():
            if found := self._from_cache():
                return found
            if not quietly:
                package = package_of(self.function.__module__).replace("_", "-")
                log.info(f"Compiling code of {package}, for the first run only.")
            copy = renamed(self.function, self._digest)
            loaded, payload = compile_function(copy, self.kinds, self._inputs, checks=self.checks)
            # The first run calls the code just as later runs will.
            if payload and (stored := load(Code(*pickle.loads(payload)))):
                self.cache.save(payload)
                return stored
        return loaded


def _again(function: Any, kinds: tuple[Any, ...], checks: bool) -> Compiled:
    return Wanted(function, kinds, checks).compile()


def stored_files() -> list[Path | None]:
    """For each function that this process has used."""
    return [each.wanted.cache.file for each in _compiled.values()]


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


def entry_address(function: Any) -> int:
    """Where `call_kernel` finds a function that `compiled` returned."""
    if not function.loaded.returns_nothing:
        raise TypeError("a kernel must return nothing: write into step.new_speed and the like")
    return int(function.loaded.address)
