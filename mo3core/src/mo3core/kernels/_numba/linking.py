"""Compiling a helper only as far as a kernel needs it.

Numba would optimise each helper and make machine code of it, and then do both again within each of
its callers. Here that is left to the kernel, which takes far less time.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes

from mo3core.kernels._numba.lowering import ShortLowering


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps the code
        # Numba still stores the function's environment in a variable, so that must exist.
        names = (x.name for x in self._final_module.global_variables if "NumbaEnv" in x.name)
        variables = (str(self._final_module.get_global_variable(name)) for name in names)
        self._final_module = llvm.parse_assembly("\n".join(variables))
        super()._finalize_final_module()


class _Flags(compiler.Flags):  # type: ignore[misc]
    """Options are hashed and compared for each operator that is typed. This makes that quick."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (ShortLowering if kind is typed_passes.NativeLowering else kind, about)
                for kind, about in pipeline.passes
            ]
            pipeline.finalize()
        return pipelines


class HelperCompiler(KernelCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "helper"), *others)
        self.state.flags = _Flags(self.state.flags)


class Versions(dict[Any, Any]):
    """A helper's compiled forms. Numba would keep one for each set of its callers' options."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(_essence(key))

    def __setitem__(self, key: Any, version: Any) -> None:
        super().__setitem__(_essence(key), version)


def _essence(key: Any) -> Any:
    *call, flags = key
    return *call, bool(flags and flags.boundscheck)
