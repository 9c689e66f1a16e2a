"""Python's own locks, for compiled code. They need no GIL, and exist on every system."""

import ctypes
import weakref

import numpy as np

from mo3core._basics.arrays import Ints
from mo3core.kernels._calls import acquire_lock, release_lock
from mo3core.kernels._helpers import helper

_TRIES = 20_000  # some 0.2 ms: most waits are shorter, and waking from sleep is slow


def closed_locks(count: int) -> Ints:
    """Their addresses. They last as long as the array."""
    new = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
    close = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)(
        ("PyThread_acquire_lock", ctypes.pythonapi)
    )
    free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyThread_free_lock", ctypes.pythonapi))
    locks = np.array([new() for _ in range(count)], np.int64)
    for lock in locks.tolist():
        close(lock, 0)
        weakref.finalize(locks, free, lock).atexit = False  # A thread may still wait on it then.
    return locks


@helper
def pass_through(lock: int) -> None:
    """Wait until another thread opens the lock, and close it again."""
    for _ in range(_TRIES):
        if acquire_lock(lock, 0):
            return
    acquire_lock(lock, 1)


@helper
def open_lock(lock: int) -> None:
    release_lock(lock)
