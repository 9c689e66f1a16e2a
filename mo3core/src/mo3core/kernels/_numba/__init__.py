"""Numba's side of the kernels. A run whose code is in the cache imports none of it."""

from mo3core.kernels._numba import builtins, structs  # noqa: F401
