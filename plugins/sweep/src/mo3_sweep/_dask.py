"""Running tasks on a Dask cluster, whose workers may come and go."""

import math
import time
from collections import deque
from collections.abc import Sequence
from functools import cache
from queue import Empty, SimpleQueue
from types import FunctionType
from typing import Any

from mo3_sweep._task import Finished, Outcome, Task, missing_packages, perform
from mo3core import InputError, Mo3Error, warn

_PATIENCE = 20  # s, for a scheduler to answer and to have a worker
_ABSENCE = 120  # s, for which a running sweep waits when no worker can take its runs
_LOOK = 1  # s, between looks at the workers
_IN_FLIGHT = 200


def run_on_dask(tasks: Sequence[Task], address: str) -> Finished:
    try:
        import distributed
    except ImportError as error:
        message = 'this needs Dask. Install it: pip install "dask[distributed]"'
        raise InputError(message, key="scheduler") from error
    if not tasks:
        return
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"no scheduler answers at {address}. Start one with `dask scheduler`."
        raise InputError(message, key="scheduler") from error
    gone = Mo3Error(f"the scheduler at {address} is gone. Run the same command again.")
    with client:
        workers = _Workers(client, {k: x for task in tasks for k, x in task.point.packages.items()})
        running: dict[Any, tuple[Task, set[str] | None]] = {}
        waiting, finished = deque(tasks), SimpleQueue[Any]()
        while waiting or running:
            try:
                workers.look()
            except (OSError, RuntimeError) as error:
                raise gone from error
            # A worker that restarts has a new address, so runs pinned to the old would never start.
            for future in [
                x for x, (_, pins) in running.items() if pins and not pins & workers.able
            ]:
                waiting.appendleft(running.pop(future)[0])
                future.release()
            while waiting and workers.able and len(running) < _IN_FLIGHT:
                task, pins = waiting.popleft(), workers.pins()
                future = client.submit(
                    _perform_there, task, pure=False, workers=pins and list(pins)
                )
                running[future] = task, pins
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_LOOK)
            except Empty:
                continue
            if future not in running:
                continue
            if future.status == "cancelled":
                raise gone
            task, error_there = running.pop(future)[0], future.exception()
            outcome = Outcome(error=str(error_there)) if error_there else future.result()
            if isinstance(outcome, Outcome):
                yield task, outcome
            else:
                workers.leave_out(*outcome)
                waiting.appendleft(task)


class _Workers:
    """Which of a scheduler's workers have the packages."""

    def __init__(self, client: Any, packages: dict[str, str]) -> None:
        self._client, self._packages = client, packages
        self.able: set[str] = set()
        self._faults: dict[str, str] = {}
        self._looked, self._last_able = -math.inf, time.monotonic()
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (TimeoutError, OSError) as error:
            message = "the scheduler has no worker. Start one with `dask worker ADDRESS`."
            raise Mo3Error(message) from error
        faults = self._probe(set(client.nthreads()))
        if faults and not self.able:
            raise Mo3Error(" ".join(faults.values()))
        for address, fault in faults.items():
            self.leave_out(address, fault)

    def pins(self) -> set[str] | None:
        """None stands for all, also those that join later."""
        return set(self.able) if self._faults else None

    def leave_out(self, address: str, fault: str) -> None:
        self.able.discard(address)
        if address not in self._faults:
            self._faults[address] = fault
            warn(f"{fault} It is left out.")

    def look(self) -> None:
        if time.monotonic() < self._looked + _LOOK:
            return
        present = set(self._client.nthreads())
        self.able &= present
        for address, fault in self._probe(present - self.able - set(self._faults)).items():
            self.leave_out(address, fault)
        self._looked = time.monotonic()
        if self.able:
            self._last_able = self._looked
        elif self._looked > self._last_able + _ABSENCE:
            raise Mo3Error(
                f"for {_ABSENCE} s, no worker could take the runs. Start one, and run the same "
                "command again."
            )

    def _probe(self, addresses: set[str]) -> dict[str, str]:
        """Note which of these are able, and return what is wrong with the others."""
        if not addresses:
            return {}
        # A nameless copy travels as code, so it also runs where mo3 is missing.
        probe = FunctionType(missing_packages.__code__, {"__name__": "__main__"}, "probe")
        where = {"workers": list(addresses), "on_error": "ignore"}
        answers = self._client.run(probe, self._packages, **where)
        names = self._client.run(lambda dask_worker: dask_worker.name, **where)
        self.able |= {address for address, missing in answers.items() if not missing}
        return {x: _fault(names.get(x), x, missing) for x, missing in answers.items() if missing}


def _fault(name: object, address: str, missing: list[str]) -> str:
    return f"the worker {name} ({address}) lacks {', '.join(missing)}. Install that there."


@cache
def _missing_here(packages: tuple[tuple[str, str], ...]) -> list[str]:
    return missing_packages(dict(packages))


def _perform_there(task: Task) -> Outcome | tuple[str, str]:
    """A worker that has just joined, and cannot do it, gives its address and its fault."""
    from distributed import get_worker

    if missing := _missing_here(tuple(task.point.packages.items())):
        worker = get_worker()
        return worker.address, _fault(worker.name, worker.address, missing)
    return perform(task)
