"""What only compiled code can do, or only Python. `_numba/builtins.py` has the machine code."""

from typing import Any


def check_parts(step: Any, node: Any, value: Any) -> None:
    """Of a point or a vector that a NumPy rule gives many nodes. Compiled code does nothing."""
    if hasattr(step, "_layouts"):
        step._layouts.check(node, value)


def call_kernel(entry: int, step: int, memory: int) -> None:
    """Call the kernel at `entry` with the addresses of two Structs; its exceptions pass on."""
    raise TypeError("only compiled code can call a kernel by its address")


def acquire_lock(lock: int, waits: int) -> int:
    """1 if this closed one of Python's locks, or else 0."""
    raise TypeError("only compiled code can use a lock by its address")


def release_lock(lock: int) -> None:
    raise TypeError("only compiled code can use a lock by its address")
