"""Sharing a run's nodes among threads."""

import contextlib
import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mo3core._basics.threads import Task
from mo3core._contract.step import Step
from mo3core._engine.drivers.barrier import Barrier, BarrierBrokenError, Party, wait_for_all
from mo3core._engine.drivers.parts import Parts, advance_in_parts
from mo3core._engine.setup.build import runs_of, slots_of
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.stepping.state import (
    BARRIER,
    DONE,
    MID_STEP,
    OUTCOME,
    PARTY,
    PURSUIT,
    WAIT,
    Engine,
    Runs,
    Samples,
)
from mo3core.kernels import compiled
from mo3core.kernels._compile import entry_address
from mo3core.kernels._locks import closed_locks
from mo3core.kernels._struct import address_of, evolved

_SCHEDULE = ("due", "ahead", "application", "ran_at")


class Worker:
    """What one thread steps: an Engine with a cursor of its own, on the run's shared arrays."""

    def __init__(
        self, engine: Engine, step: Step, rules: Sequence[PreparedRule], thread: int, own: Runs
    ) -> None:
        self.step = evolved(step)
        self.memories = [x.memory_for_another_thread() if thread else x.memory for x in rules]
        table = {name: getattr(engine.rules, name).copy() for name in _SCHEDULE}
        table["memory"] = np.array([address_of(x) for x in self.memories], np.int64)
        idle = {
            x: np.zeros(getattr(engine.pursuit, x).shape, np.int64) for x in ("idle", "idle_count")
        }
        self.engine = evolved(
            engine,
            cursor=engine.cursor.copy(),
            stop=np.zeros(1, bool),  # Workers must all end at the same step.
            rules=evolved(engine.rules, **table),
            own=own,
            whole=evolved(engine.whole, spans=engine.whole.spans * (thread == 0)),
            step=slots_of(self.step),
            pursuit=evolved(engine.pursuit, **idle),
            calls=engine.calls.copy(),
        )
        self.engine.calls[PURSUIT] = address_of(self.engine.pursuit)
        self.error: Exception | None = None

    @classmethod
    def for_parts(
        cls, engine: Engine, step: Step, rules: Sequence[PreparedRule], thread: int
    ) -> "Worker":
        own = evolved(engine.whole, spans=engine.whole.spans.copy())
        return cls(engine, step, rules, thread, own)

    @property
    def has_failed(self) -> bool:
        return self.error is not None or self.engine.cursor[OUTCOME] != DONE


class Pool:
    """Workers that take a run forward together."""

    def __init__(self, engine: Engine, workers: list[Worker]) -> None:
        self.engine, self.workers = engine, workers

    def advance(self, samples: Samples) -> Worker | None:
        """Returns the first worker that failed."""
        jobs = [partial(self._work, thread, samples) for thread in range(len(self.workers))]
        others = [Task(job).start() for job in jobs[1:]]
        jobs[0]()
        for task in others:
            task.result()
        if failed := next((worker for worker in self.workers if worker.has_failed), None):
            self.engine.cursor[MID_STEP] = 1
        else:
            _copy_place(self.workers[0].engine, self.engine)
        return failed

    def _work(self, thread: int, samples: Samples) -> None:
        raise NotImplementedError


class InParts(Pool):
    """For nodes that do not depend on each other. No thread waits for another."""

    def __init__(
        self,
        engine: Engine,
        step: Step,
        rules: Sequence[PreparedRule],
        threads: int,
        loop: Any,
        part: int,
    ) -> None:
        size = min(part, -(-engine.nodes.count // threads))
        super().__init__(engine, [Worker.for_parts(engine, step, rules, n) for n in range(threads)])
        self._parts = [
            Parts(
                first=thread * size,
                size=size,
                stride=threads,
                start=engine,
                call=np.array([entry_address(loop), address_of(worker.engine), 0], np.int64),
            )
            for thread, worker in enumerate(self.workers)
        ]
        self._driver = compiled(advance_in_parts, engine, self._parts[0])

    def _work(self, thread: int, samples: Samples) -> None:
        worker, parts = self.workers[thread], self._parts[thread]
        parts.call[2] = address_of(samples)
        try:
            self._driver(worker.engine, parts)
        except Exception as error:
            worker.error = error


class InLockstep(Pool):
    """Each thread has a share of every node set. All wait before and after a rule that sees
    other threads' nodes.
    """

    def __init__(
        self, engine: Engine, step: Step, rules: Sequence[PreparedRule], threads: int, loop: Any
    ) -> None:
        workers = [
            Worker(engine, step, rules, n, _share(engine.whole, n, threads)) for n in range(threads)
        ]
        super().__init__(engine, workers)
        self._barrier = Barrier(
            arrived=closed_locks(threads),
            may_go=closed_locks(threads),
            is_leaving=np.zeros(threads, bool),
            is_over=np.zeros(1, bool),
        )
        self._parties = [Party(thread=thread) for thread in range(threads)]
        self._loop, self._wait_for_all = (
            loop,
            compiled(wait_for_all, self._barrier, self._parties[0]),
        )
        for worker, party in zip(workers, self._parties, strict=True):
            addresses = (
                entry_address(self._wait_for_all),
                address_of(self._barrier),
                address_of(party),
            )
            worker.engine.calls[[WAIT, BARRIER, PARTY]] = addresses

    def _work(self, thread: int, samples: Samples) -> None:
        worker, barrier = self.workers[thread], self._barrier
        barrier.is_leaving[thread] = False
        _copy_place(self.engine, worker.engine)
        try:
            self._loop(worker.engine, samples)
        except BarrierBrokenError:
            return
        except Exception as error:
            worker.error = error
        barrier.is_leaving[thread] = True
        with contextlib.suppress(BarrierBrokenError):
            self._wait_for_all(barrier, self._parties[thread])


def _copy_place(source: Engine, target: Engine) -> None:
    target.cursor[:] = source.cursor
    for name in _SCHEDULE:
        getattr(target.rules, name)[:] = getattr(source.rules, name)


def _share(whole: Runs, thread: int, threads: int) -> Runs:
    """One thread's nodes for each rule. A node has the same thread in all rules."""
    # Cut wherever any rule's span ends, so that all rules share out the same pieces.
    pieces = [
        (first, stop, [first + (stop - first) * n // threads for n in (thread, thread + 1)])
        for first, stop in itertools.pairwise(np.unique(whole.spans).tolist())
    ]
    return runs_of(
        [
            [own for a, b in whole.spans[begin:end] for x, y, own in pieces if a <= x and y <= b]
            for begin, end in itertools.pairwise(whole.starts)
        ]
    )
