"""The arrays that a Simulation hands out."""

import warnings
from typing import Any

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import Mo3Warning

_WRITERS = (np.copyto, np.put, np.putmask, np.place, np.put_along_axis)


def reading(values: Array, name: str) -> Array:
    """A copy that warns when it is written to. A read-only one would stop released programs."""
    copy = values.copy().view(Reading)
    copy._label = name
    return copy


class Reading(np.ndarray[Any, Any]):
    """Its views warn too. What is copied or computed from it does not."""

    _label = ""

    def __array_finalize__(self, source: Any) -> None:
        if getattr(source, "_label", "") and np.may_share_memory(_plain(self), _plain(source)):
            self._label = source._label

    def _warn(self) -> None:
        if self._label:
            warnings.warn(
                f"simulation.{self._label} is a copy, so this does not change the run. Steer nodes "
                "with request_velocity, or write into a .copy() of it.",
                Mo3Warning,
                stacklevel=3,
            )

    def __setitem__(self, index: Any, value: Any) -> None:
        self._warn()
        super().__setitem__(index, value)

    def fill(self, value: Any) -> None:
        self._warn()
        super().fill(value)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        for target in inputs[:1] if method == "at" else options.get("out", ()):
            if isinstance(target, Reading):
                target._warn()
        options = {
            k: tuple(map(_plain, x)) if k == "out" else _plain(x) for k, x in options.items()
        }
        return getattr(ufunc, method)(*map(_plain, inputs), **options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function in _WRITERS and inputs and isinstance(inputs[0], Reading):
            inputs[0]._warn()
        return super().__array_function__(function, types, tuple(map(_plain, inputs)), options)

    def copy(self, order: Any = "C") -> Any:
        return _plain(self).copy(order)

    def __repr__(self) -> str:
        return repr(_plain(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _plain(self).__reduce_ex__(protocol)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, Reading) else value
