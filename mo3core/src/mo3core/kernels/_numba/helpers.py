"""Telling Numba of helpers, and keeping its machine code for them up to date."""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any

from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import overload

from mo3core._basics.fingerprint import Walk
from mo3core.kernels._helpers import MARK, is_extension, renamed, templates, unregistered, walk
from mo3core.kernels._numba.linking import HelperCompiler, Versions

# Division by zero gives inf or NaN as in NumPy, which the engine then reports.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_registered: set[Any] = set()
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def register_all() -> None:
    while unregistered:
        _register(unregistered.pop())


def _register(function: Any) -> None:
    # Stated, since a helper would otherwise take them from its first caller.
    options = OPTIONS | {"forceinline": getattr(function, MARK), "fastmath": False, "_nrt": True}
    options["pipeline_class"] = HelperCompiler

    @overload(function, jit_options=options, strict=False)
    def body(*args: Any, **keywords: Any) -> Any:
        return renamed(function, walk(function).digest)

    builtin_registry.functions[-1]._impl_cache = Versions()
    _registered.add(function)


@contextlib.contextmanager
def ready_to_compile(inputs: Walk, *, check_bounds: bool) -> Iterator[None]:
    """Make Numba forget its code for any helper that has changed since it was compiled."""
    register_all()
    changed_options = []
    for thing in inputs.reached:
        if not (is_extension(thing) or isinstance(thing, Dispatcher)):
            continue
        if hasattr(thing, MARK) and thing not in _registered:
            _register(thing)
        digest = walk(thing).digest
        is_stale, _compiled_from[thing] = _compiled_from.get(thing) != digest, digest
        if isinstance(thing, Dispatcher) and is_stale:
            thing.recompile()
        for template in (x for x in templates(thing) if hasattr(x, "_impl_cache")):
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
