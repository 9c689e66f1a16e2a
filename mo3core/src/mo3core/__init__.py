"""The core of mo3: scenarios, the engine, traces, and the contract for plugins.

Units are metres, seconds and radians. Headings run anticlockwise from +x, and z is up.

Shapes are given with N for the number of nodes, and T for the number of samples.

Attributes:
    hookimpl: The decorator that marks a plugin's function as its answer to a hook.
"""

# Numba imports this package in any program that compiles, so the rest loads only when it is used.

import importlib.util
from typing import TYPE_CHECKING

from mo3core._traces import pickles as _pickles  # noqa: F401

if TYPE_CHECKING:
    from mo3core._public import *  # noqa: F403
    from mo3core._public import __all__ as __all__
else:

    def __getattr__(name):
        if name.isidentifier() and importlib.util.find_spec(f"mo3core.{name}"):
            return importlib.import_module(f"mo3core.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = importlib.import_module("mo3core._public")
            globals().update({each: getattr(public, each) for each in ("__all__", *public.__all__)})
        if name not in globals():
            raise AttributeError(f"module 'mo3core' has no attribute '{name}'")
        return globals()[name]

    def __dir__():
        return sorted({*__getattr__("__all__"), *globals()})
