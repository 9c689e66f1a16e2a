"""How many threads a run may use, and work in the background that Ctrl-C need not wait for."""

import numbers
import os
import threading
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from mo3core._basics.cores import available_cores
from mo3core._basics.errors import InputError, brief

T = TypeVar("T")
_POLL = 0.1  # s; Windows does not interrupt a wait.


def most_threads(given: int | None = None) -> int:
    """As given, or else as MO3_THREADS says, or else one for each core. Never more than that."""
    key, value = "threads", given
    if given is None and (text := os.environ.get("MO3_THREADS", "").strip()):
        key, value = "MO3_THREADS", int(text) if text.isdecimal() else text  # type: ignore[assignment]
    if value is None:
        return available_cores()
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"expected a whole number, 1 or more, not {brief(value)}.", key=key)
    return min(int(value), available_cores())


class Task(Generic[T]):
    """A call in a thread of its own, which does not keep the process alive."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._ended = work, threading.Event()
        self._error: Exception | None = None

    def start(self) -> "Task[T]":
        threading.Thread(target=self._run, name="mo3", daemon=True).start()
        return self

    def _run(self) -> None:
        try:
            self._value = self._work()
        except Exception as error:
            self._error = error
        finally:
            self._ended.set()

    def has_ended(self, within: float = 0) -> bool:
        return self._ended.wait(within)

    def wait(self) -> None:
        while not self._ended.wait(_POLL):
            pass

    def result(self) -> T:
        self.wait()
        if self._error:
            raise self._error
        return self._value


def one_ahead(make: Callable[[], T | None], *, overlap: bool) -> Iterator[T]:
    """What `make` returns, until that is None. With `overlap`, the next is made meanwhile."""
    item = Task(make).start().result()
    while item is not None:
        following = Task(make).start() if overlap else None
        yield item
        item = (following or Task(make).start()).result()
