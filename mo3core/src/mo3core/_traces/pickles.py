"""Lets traces that were pickled by earlier releases load: they name modules that have moved."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "mo3core._ties": "mo3core._contract.ties",
    "mo3core._plugins.ties": "mo3core._contract.ties",
    "mo3core._trace": "mo3core._traces.trace",
    "mo3core._waypoints": "mo3core._traces.waypoints",
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools ask every module for those.
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[self.__name__]), name)


sys.modules.update({name: _Moved(name) for name in _MOVED})
