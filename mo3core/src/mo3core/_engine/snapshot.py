"""Copying a run's state, in which many arrays are views of one another."""

import io
import pickle
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import Mo3Error


class Snapshot(NamedTuple):
    data: bytes
    # What never changes. A copy shares it, and a pickle leaves it to the caller's own pickler,
    # which may know how to store the classes of a notebook.
    shared: list[Any]


def take(state: Any, constants: tuple[type, ...]) -> Snapshot:
    file = io.BytesIO()
    pickler = _Pickler(file, constants)
    try:
        pickler.dump(state)
    except (pickle.PicklingError, TypeError) as error:
        raise Mo3Error(
            f"this simulation cannot be copied ({error}). Keep only data in the memory of rules."
        ) from error
    return Snapshot(file.getvalue(), pickler.shared)


def restore(snapshot: Snapshot) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: Any) -> Any:
            return snapshot.shared[place]

    return Unpickler(io.BytesIO(snapshot.data)).load()


class _Memory:
    """The bytes that an array and all its views lie in."""

    def __init__(self, owner: Array) -> None:
        self.owner = owner

    def __reduce__(self) -> Any:
        return _from_bytes, (self.owner.ravel("K").tobytes(),)


def _from_bytes(content: bytes) -> Array:
    return np.frombuffer(content, np.uint8).copy()


def _view(memory: Array, layout: dict[str, Any], writeable: bool) -> Array:
    array: Array = np.ndarray(buffer=memory, **layout)
    array.flags.writeable = writeable
    return array


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, constants: tuple[type, ...]) -> None:
        super().__init__(file, protocol=4)
        self.shared: list[Any] = []
        self._kinds = (type, FunctionType, ModuleType, *constants)
        self._places: dict[int, int] = {}
        self._memories: dict[int, _Memory] = {}

    def persistent_id(self, thing: Any) -> int | None:
        if not isinstance(thing, self._kinds) or thing is type(None):
            return None
        if id(thing) not in self._places:
            self._places[id(thing)] = len(self.shared)
            self.shared.append(thing)
        return self._places[id(thing)]

    def reducer_override(self, array: Any) -> Any:
        if type(array) is not np.ndarray or array.dtype.hasobject:
            return NotImplemented
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if not (array.size and np.shares_memory(owner.ravel("K"), owner)):  # empty, or with gaps
            owner, writeable = array.copy(), array.flags.writeable
            array = owner.view()
            array.flags.writeable = writeable
        memory = self._memories.setdefault(id(owner), _Memory(owner))
        layout = {"shape": array.shape, "dtype": array.dtype, "strides": array.strides}
        layout["offset"] = array.ctypes.data - owner.ctypes.data
        return _view, (memory, layout, array.flags.writeable)
