"""Loading compiled code into this process. That needs LLVM, and only the C part of Numba."""

import builtins
import ctypes
import importlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from mo3core.kernels._settings import numba_folder, setting


class Code(NamedTuple):
    """A compiled function as it is stored."""

    object_file: bytes
    entry: str  # the symbol that compiled code calls
    python_entry: str
    returns_nothing: bool
    needs: list[str]  # symbols from outside
    constants: dict[str, list[Any]]  # Python objects, by the variable that is to point to them


class Loaded(NamedTuple):
    call: Callable[..., Any]  # It does not check its arguments.
    address: int
    returns_nothing: bool


def load(code: Code) -> Loaded | None:
    """None if a symbol is missing, over which LLVM would end the process."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # With an engine each, no function can take another's symbol of the same name.
    engine = llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), target.create_target_machine(jit=True)
    )
    known = _symbols()
    for name in code.needs:
        if name in known:
            llvm.add_symbol(name, known[name])
        elif not llvm.address_of_symbol(name):
            return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    functions, environments = _extension("_dynfunc"), []
    for name, constants in code.constants.items():
        environments.append(environment := functions.Environment({}))
        environment.consts.extend(constants)
        ctypes.c_void_p.from_address(engine.get_global_value_address(name)).value = id(environment)
    python_entry = engine.get_function_address(code.python_entry)
    call = functions.make_function(
        sys.modules[__name__], "kernel", "", python_entry, environments[0], (engine, environments)
    )
    return Loaded(call, engine.get_function_address(code.entry), code.returns_nothing)


def processor() -> tuple[str, str, str]:
    """The one that Numba compiles for."""
    import llvmlite.binding as llvm

    name, features = setting("CPU_NAME"), setting("CPU_FEATURES")
    if features is None:
        features = "" if str(name).lower() == "generic" else _host_features()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


@cache
def _host_features() -> str:
    import llvmlite.binding as llvm

    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system.
        return ""


@cache
def _symbols() -> dict[str, int]:
    """Numba's run-time library, under the names that its compiled code uses."""
    memory, helpers = _extension("core.runtime._nrt_python"), _extension("_helperlib").c_helpers
    memory.memsys_use_cpython_allocator()
    known = {"_Py_NoneStruct": id(None), **helpers}  # among them `sin` and the like
    known |= {f"numba_{x}": at for x, at in (helpers | _extension("_dynfunc").c_helpers).items()}
    known |= {x if x[0] == "_" else f"NRT_{x}": at for x, at in memory.c_helpers.items()}
    return known | {f"PyExc_{name}": id(thing) for name, thing in vars(builtins).items()}


@cache
def _extension(name: str) -> ModuleType:
    """One of Numba's modules in C, if need be without the package around it."""
    full_name, folder = f"numba.{name}", numba_folder().joinpath(*name.split(".")[:-1])
    spec = importlib.machinery.PathFinder.find_spec(full_name, [str(folder)])
    if "numba" in sys.modules or not (spec and spec.loader):
        return importlib.import_module(full_name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(full_name, None)  # A later import must still tie it to its package.
    return module
