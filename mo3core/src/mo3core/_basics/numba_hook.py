"""Numba calls this before it first compiles, in any program. So it loads no more of mo3."""

import sys


def init() -> None:
    if helpers := sys.modules.get("mo3core.kernels._helpers"):
        helpers.tell_numba()
