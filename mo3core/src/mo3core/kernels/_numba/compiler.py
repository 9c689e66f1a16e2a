"""From a function to machine code that can be stored."""

import contextlib
import gc
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numba
from numba.core import environment, intrinsics, registry, serialize
from numba.core.compiler_lock import global_compiler_lock

from mo3core._basics.fingerprint import Walk
from mo3core.kernels._machine_code import Code, Loaded
from mo3core.kernels._numba.helpers import OPTIONS, ready_to_compile, register_all
from mo3core.kernels._numba.linking import KernelCompiler
from mo3core.kernels._numba.lowering import remembered_operators
from mo3core.kernels._numba.structs import numba_type


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Ctrl-C during LLVM's work arrives in one of its callbacks, where Python would drop it."""
    usual, dropped = sys.unraisablehook, []

    def note(unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            dropped.append(True)
        else:
            usual(unraisable)

    sys.unraisablehook = note
    try:
        with global_compiler_lock, _no_collector(), remembered_operators():
            registry.cpu_target.target_context.refresh()  # which defines the rarer symbols
            yield
    finally:
        sys.unraisablehook = usual
        if dropped:
            raise KeyboardInterrupt


@contextlib.contextmanager
def _no_collector() -> Iterator[None]:
    """Numba makes millions of objects. Looking among them for garbage once is enough."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_function(
    function: Any, kinds: Sequence[Any], inputs: Walk, *, checks: bool
) -> tuple[Loaded, bytes | None]:
    """The function as Numba has loaded it, and its pickled Code if another process can use that."""
    options = OPTIONS | ({"boundscheck": True} if checks else {})
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **options)(function)
    with ready_to_compile(inputs, check_bounds=checks):
        dispatcher.compile(tuple(map(numba_type, kinds)))
    (result,) = dispatcher.overloads.values()
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    loaded = Loaded(result.entry_point, address, result.signature.return_type == numba.none)
    with contextlib.suppress(Exception):  # A constant may refuse to be pickled.
        if not (result.library.has_dynamic_globals or result.reload_init):
            return loaded, serialize.dumps(tuple(_code_of(result, loaded)))
    return loaded, None


def _code_of(result: Any, loaded: Loaded) -> Code:
    module, about = result.library._final_module, result.fndesc
    symbols = [*module.functions, *module.global_variables]
    needs = [x.name for x in symbols if x.is_declaration and not x.name.startswith("llvm.")]
    environments = {about.env_name: result.environment}
    environments |= {x.name: y for x in symbols if (y := environment.lookup_environment(x.name))}
    return Code(
        object_file=result.library._get_compiled_object(),
        entry=about.llvm_func_name,
        python_entry=about.llvm_cpython_wrapper_name,
        returns_nothing=loaded.returns_nothing,
        needs=[*needs, *intrinsics.INTR_MATH],  # LLVM adds calls of these at the very end.
        constants={name: list(each.consts) for name, each in environments.items()},
    )


def can_stand_for(given: Sequence[Any], wanted: Sequence[Any]) -> bool:
    """Whether Numba converts arguments of these kinds, as it does an int into a float."""
    convert = registry.cpu_target.typing_context.can_convert
    pairs = zip(map(numba_type, given), map(numba_type, wanted), strict=False)
    return len(given) == len(wanted) and all(convert(*pair) is not None for pair in pairs)


def type_of_helper(function: Any) -> Any:
    register_all()
    context = registry.cpu_target.typing_context
    context.refresh()
    return context.resolve_value_type(function)
