"""Filling the compile cache on several cores. Numba compiles one function at a time in a process.

Whatever fails here is only compiled later in the usual way, which then reports it.
"""

import contextlib
import gc
import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

from mo3core._basics.threads import Task
from mo3core.kernels._compile import Wanted, log

_WORTH_A_PROCESS = (
    8000  # bytes of bytecode: some 1.5 s of compiling, and as long as it takes to start
)
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; import mo3core.kernels._ahead as a; a.serve()"


class Job(NamedTuple):
    label: str
    wanted: Wanted
    is_installed: bool  # Another process can import it, and that runs no script of the user's.


def compile_ahead(jobs: Sequence[Job], processes: int) -> None:
    """Compile those that are not in the cache, the largest first."""
    missing = list({x.wanted.key: x for x in jobs if x.wanted.is_missing()}.values())
    missing.sort(key=lambda job: -job.wanted.size)
    shared = deque(x for x in missing if x.is_installed and x.wanted.cache.target)
    own = deque(x for x in missing if x not in shared)
    sizes, numbers = [job.wanted.size for job in missing], itertools.count(1)
    spare = min(sum(sizes[1:]), sum(job.wanted.size for job in shared)) // _WORTH_A_PROCESS
    helpers = 0 if hasattr(sys, "frozen") else min(processes - 1, spare, len(shared))

    def take(*queues: deque[Job]) -> Wanted | None:
        for waiting in queues:
            with contextlib.suppress(IndexError):
                job, number = waiting.popleft(), next(numbers)
                log.info(
                    f"Compiling {job.label} ({number} of {len(missing)}), for the first run only."
                )
                return job.wanted
        return None

    with contextlib.ExitStack() as stack:
        feeders, wanted = [], take(own, shared)
        for _ in range(helpers):
            with contextlib.suppress(OSError, TypeError, ValueError):  # No process can be started.
                feeders.append(_start(stack, lambda: take(shared)))
        while wanted:
            with contextlib.suppress(Exception):
                wanted.compile(quietly=True)
            wanted = take(own, shared)
        for feeder, is_busy in feeders:
            if is_busy.is_set():
                feeder.wait()


def _start(
    stack: contextlib.ExitStack, take: Callable[[], Wanted | None]
) -> tuple[Task[None], threading.Event]:
    pipe, is_busy = subprocess.PIPE, threading.Event()
    child = subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *sys.path],
        stdin=pipe,
        stdout=pipe,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    stack.enter_context(child)
    stack.callback(child.kill)

    def feed() -> None:
        assert child.stdin
        assert child.stdout
        while child.stdout.read(1):  # It is ready.
            is_busy.set()
            if not (wanted := take()):
                return
            child.stdin.write(pickle.dumps((wanted.function, wanted.kinds, wanted.checks)))

    return Task(feed).start(), is_busy


def serve() -> None:
    """The other process. It ends as soon as its input does, even if mo3 was killed."""
    gc.set_threshold(50_000)
    answers = os.dup(1)
    os.dup2(2, 1)  # What a plugin prints is no answer.
    # On Windows, a library that looks at the standard input as it loads would wait for our read.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, jobs), daemon=True).start()
    while os.write(answers, b"."):
        with contextlib.suppress(Exception):
            Wanted(*jobs.get()).compile(quietly=True)


def _listen(orders: IO[bytes], jobs: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:
        os._exit(0)
