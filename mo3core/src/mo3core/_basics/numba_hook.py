"""Numba calls this before it first compiles, in any program. So it imports nothing."""

import sys


def init() -> None:
    if helpers := sys.modules.get("mo3core.kernels._helpers"):
        helpers.tell_numba()
