"""What only compiled code can do. `_numba/builtins.py` has the machine code for these."""


def call_kernel(entry: int, step: int, memory: int) -> None:
    """Call the kernel at `entry` with the addresses of two Structs; its exceptions pass on."""
    raise TypeError("only compiled code can call a kernel by its address")


def acquire_lock(lock: int, waits: int) -> int:
    """1 if this closed one of Python's locks, or else 0."""
    raise TypeError("only compiled code can use a lock by its address")


def release_lock(lock: int) -> None:
    raise TypeError("only compiled code can use a lock by its address")
