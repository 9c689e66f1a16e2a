"""A digest of code as it is loaded, with all that it refers to."""

import contextlib
import dis
import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    ModuleType,
)
from typing import Any

import attrs
import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_LOAD_GLOBAL, _LOAD_NAME = dis.opmap["LOAD_GLOBAL"], dis.opmap["LOAD_NAME"]
_IMPORT_NAME, _FLAG_BITS = dis.opmap["IMPORT_NAME"], int(sys.version_info >= (3, 11))
# What Python notes in a class, at times only once the class is used.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__annotations_cache__", "__attrs_types_resolved__"}
_NUMERICS = ("numpy", "numba", "llvmlite")


def fingerprint(*things: object) -> str:
    """A digest that changes when these functions, classes or values could act differently.

    It covers the code as it is loaded, and the functions, classes and global values that this
    refers to. Other installed packages count by their version, except for NumPy, Numba and attrs.
    Files that the code opens do not count.

    Args:
        *things: Any objects.
    """
    own = {package_of(getattr(thing, "__module__", None)) for thing in things}

    def library(package: str) -> str | None:
        if package == "mo3core" or (package not in own and _is_installed(package)):
            return "" if package in (*_NUMERICS, "attr") else _version(package)
        return "" if _is_standard(package) else None

    return Walk(things, library).digest


def numerics_only(package: str) -> str | None:
    """As the `library` of a Walk, this has it enter all but Python's own code and Numba's."""
    return "" if package in _NUMERICS or _is_standard(package) else None


class Walk:
    """Goes through objects and all that they refer to.

    `library` gives the version of a package whose code is not to be entered, or else None.
    `stand_ins` gives the objects that count in place of one, or else None.
    """

    def __init__(
        self,
        things: Iterable[object],
        library: Callable[[str], str | None],
        stand_ins: Callable[[Any], list[Any] | None] = lambda thing: None,
    ) -> None:
        self._library = cache(library)
        self._lookups: list[tuple[Callable[[], Any], Any]] = []
        self._arrays: list[tuple[Any, bytes]] = []
        self.reached: list[Any] = []  # which also keeps their ids from being used again
        digest, waiting, places = hashlib.sha256(), list(things), dict[int, int]()
        while waiting:
            thing = waiting.pop()
            if type(thing) in _PLAIN:
                token = repr(thing)
            elif id(thing) in places:
                token = f"#{places[id(thing)]}"
            else:
                # Whether equal tuples are one object depends on how their code was loaded.
                if not isinstance(thing, tuple | frozenset | CodeType):
                    places[id(thing)] = len(self.reached)
                    self.reached.append(thing)
                parts = stand_ins(thing) or self._parts(thing)
                token = f"{type(thing).__name__}({len(parts)})"
                waiting += parts
            digest.update(token.encode(errors="backslashreplace") + b"\n")
        self.digest = digest.hexdigest()

    def is_current(self) -> bool:
        """Whether every name still means the same object, and no array has changed."""
        return all(look_up() is value for look_up, value in self._lookups) and all(
            _content(array) == content for array, content in self._arrays
        )

    def _watch(self, look_up: Callable[..., Any], *arguments: Any) -> Any:
        self._lookups.append((partial(look_up, *arguments), value := look_up(*arguments)))
        return value

    def _parts(self, thing: Any) -> list[Any]:
        if type(thing) in (tuple, list):
            return list(thing)
        if type(thing) in (set, frozenset):
            return sorted(thing, key=repr)
        if type(thing) in (dict, MappingProxyType):
            return list(thing.items())
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            self._arrays.append((thing, content := _content(thing)))
            return [str(thing.dtype), thing.shape, content]
        if isinstance(thing, CodeType):
            names = thing.co_names, thing.co_varnames, thing.co_freevars, thing.co_argcount
            return [thing.co_code, thing.co_consts, getattr(thing, "co_exceptiontable", 0), names]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, ModuleType):
            return [thing.__name__, self._library(package_of(thing.__name__))]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if "py_func" in getattr(thing, "__dict__", ()):
            return [thing.py_func]  # of a function under Numba's `jit`
        if isinstance(thing, attrs.Attribute):  # Its type is resolved only when it is used.
            return [thing.name, thing.default, thing.converter, thing.validator]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, BuiltinFunctionType):
            return [thing.__module__, thing.__qualname__, thing.__self__]
        return _state(thing)

    def _function(self, function: FunctionType) -> list[Any]:
        code, scope = self._watch(getattr, function, "__code__"), function.__globals__
        if code.co_filename.startswith("<attrs generated"):  # Its `__hash__` differs by process.
            return [code.co_name]
        parts = [code.co_name, vars(function), *(self._watch(_in, x) for x in _cells(function))]
        if (version := self._library(package_of(scope.get("__name__")))) is not None:
            return [scope.get("__name__"), version, *parts]
        parts += [code, self._watch(getattr, function, "__defaults__"), function.__kwdefaults__]
        loaded, imported, all_names = _names(code)
        parts += [self._watch(scope.get, name) for name in loaded]
        parts += [self._imported(name, scope) for name in imported]
        modules: list[ModuleType] = []
        for part in parts:  # It grows by the attributes that the code may take from a module.
            if isinstance(part, ModuleType) and part not in modules:
                modules.append(part)
                if self._library(package_of(part.__name__)) is None:
                    parts += [self._watch(vars(part).get, name) for name in all_names]
        return parts

    def _imported(self, name: str, scope: dict[str, Any]) -> str:
        """A module that a function imports when it is called is not loaded yet: its files count."""
        for package in (package_of(name), package_of(scope.get("__package__"))):
            if package and (files := _files(package)):
                version = self._library(package)
                return _digest_of_files(files) if version is None else version
        return name

    def _class(self, cls: type) -> list[Any]:
        if (version := self._library(package_of(cls.__module__))) is not None:
            return [cls.__module__, cls.__qualname__, version]
        members = sorted((k, x) for k, x in vars(cls).items() if k not in _BOOKKEEPING)
        return [cls.__name__, cls.__bases__, *members]


def _state(thing: Any) -> list[Any]:
    """What pickle would store of an object, or else its attributes."""
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        reduced = None
    if isinstance(reduced, tuple):
        return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
    return [type(thing), reduced, getattr(thing, "__dict__", None)]


def _content(array: Any) -> bytes:
    return hashlib.sha256(array.tobytes()).digest()


def _cells(function: FunctionType) -> tuple[CellType, ...]:
    return function.__closure__ or ()


def _in(cell: CellType) -> Any:
    with contextlib.suppress(ValueError):  # not assigned yet
        return cell.cell_contents
    return None


@lru_cache(maxsize=4096)
def _names(code: CodeType) -> tuple[list[str], list[str], list[str]]:
    """The globals that code loads, the modules that it imports, and all names that it uses."""
    loaded, imported, used, high = [], [], list(code.co_names), 0
    # `dis.get_instructions` would add a tenth to the time of a small run.
    for operation, low in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            loaded.append(code.co_names[(high + low) >> _FLAG_BITS])
        elif operation == _LOAD_NAME:
            loaded.append(code.co_names[high + low])
        elif operation == _IMPORT_NAME:
            imported.append(code.co_names[high + low])
        high = (high + low) << 8 if operation == dis.EXTENDED_ARG else 0
    for inner in (x for x in code.co_consts if isinstance(x, CodeType)):
        for names, more in zip((loaded, imported, used), _names(inner), strict=True):
            names += more
    return sorted(set(loaded)), sorted(set(imported)), sorted(set(used))


def package_of(module: object) -> str:
    return module.partition(".")[0] if isinstance(module, str) else ""


def _origin(package: str) -> Path | None:
    """The file of a module, the `__init__.py` of a package, or a folder that has none."""
    with contextlib.suppress(ImportError, ValueError):
        if (spec := importlib.util.find_spec(package)) and spec.has_location and spec.origin:
            return Path(spec.origin)
        if spec and spec.submodule_search_locations:
            return Path(next(iter(spec.submodule_search_locations)), "__init__.py")
    return None


def _is_standard(package: str) -> bool:
    if package not in sys.stdlib_module_names:
        return False
    file = _origin(package)  # A user's `trace.py` may hide Python's.
    return not file or file.suffix != ".py" or file.is_relative_to(Path(os.__file__).parent)


def _is_installed(package: str) -> bool:
    file = _origin(package)
    return file is not None and not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def _files(package: str) -> Iterable[Path]:
    file = _origin(package)
    if file and file.name == "__init__.py":
        return file.parent.rglob("*.py")
    return [file] if file else []


def _digest_of_files(files: Iterable[Path]) -> str:
    # Line ends and the order of a folder differ between machines.
    texts = sorted(x.read_bytes().replace(b"\r\n", b"\n") for x in files if x.is_file())
    return hashlib.sha256(b"\0".join(texts)).hexdigest()


@cache
def _version(package: str) -> str:
    """The text of a package stands for a version that it does not state."""
    version = vars(importlib.import_module(package)).get("__version__")  # `getattr` may warn
    return version if isinstance(version, str) else _digest_of_files(_files(package))
