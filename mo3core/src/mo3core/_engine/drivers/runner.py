"""Calling the step loop so that Ctrl-C is answered, however long a step takes."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from mo3core._basics.errors import Mo3Error
from mo3core._basics.threads import Task
from mo3core._contract.step import Step
from mo3core._engine.drivers import choice
from mo3core._engine.drivers.threads import InLockstep, InParts, Pool
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.stepping.loop import advance
from mo3core._engine.stepping.pursuit import listen, pursue
from mo3core._engine.stepping.roster import settle
from mo3core._engine.stepping.state import (
    APPLIED,
    BAD_REQUEST,
    DONE,
    LISTEN,
    MID_STEP,
    OUTCOME,
    PURSUE,
    PURSUIT,
    ROSTER,
    ROW,
    RULE,
    SETTLE,
    STEP,
    UNSAMPLED,
    UNSETTLED,
    UNTIL,
    Engine,
    Samples,
)
from mo3core.kernels import compiled
from mo3core.kernels._ahead import Job, compile_ahead
from mo3core.kernels._compile import UNCOMPILED, Wanted, as_python, bounds_checks, entry_address
from mo3core.kernels._struct import address_of

# In seconds.
_BATCH = 0.05  # between reports of progress
_POOL_BATCH = 0.15  # longer, since each batch loads every part of the nodes into the cache anew
_GRACE = 0.3  # for the step under way to end after Ctrl-C

# A few quick steps are not worth a thread. They are taken a few at a time, in case they turn slow.
_QUICK = 0.005  # s
_MOST_HERE, _AT_ONCE = 256, 16  # steps
_MOST_GROWTH = 16  # from one batch to the next


class Runner:
    """Compiled code cannot see signals. So a long call runs in a thread, while this one waits."""

    def __init__(self, engine: Engine, step: Step, threads: int) -> None:
        self.engine, self.step, self.threads = engine, step, threads
        self._abandoned: Task[Any] | None = None
        self.loop: Any = None
        self._pool: Pool | None = None  # for long calls
        # Keeps the rules' memories alive: the loop has only their addresses, and its thread may
        # outlive the Simulation.
        self._memories: list[Any] = []
        self._batch = 1  # steps
        self._pace = math.inf  # seconds of compiled code for a step
        self._longest_call = math.inf  # in steps, before a rule needs Python
        self._spent = 0.0

    def require_whole_step(self) -> None:
        if self.engine.cursor[MID_STEP] or self._is_busy():
            raise Mo3Error("this simulation stopped in the middle of a step. Reset it.")

    def _is_busy(self) -> bool:
        return self._abandoned is not None and not self._abandoned.has_ended()

    def advance(
        self,
        rules: Sequence[PreparedRule],
        samples: Samples,
        until: int,
        progress: Callable[[int], object] | None = None,
        *,
        samples_last: bool = True,
    ) -> None:
        """Take the samples from the current step on; those at `until` only if `samples_last`."""
        self.require_whole_step()
        engine, cursor = self.engine, self.engine.cursor
        if self.loop is None:
            self.link(rules, samples)
            self._pool = self._make_pool(rules)
        cursor[ROW] = samples.step.searchsorted(cursor[STEP]) if len(samples.step) else 0
        cursor[UNSAMPLED], engine.stop[0] = -1 if samples_last else until, False
        while True:
            before, self._spent, began = int(cursor[STEP]), 0.0, time.perf_counter()
            count = min(until - before, self._batch)
            unbroken = min(until - before, self._longest_call)
            aside = not UNCOMPILED and (unbroken > _MOST_HERE or unbroken * self._pace > _QUICK)
            if not aside and unbroken > _AT_ONCE:
                count = min(count, _AT_ONCE)
            cursor[UNTIL] = before + count
            self._run(rules, samples, aside=aside)
            if count:
                wanted = _POOL_BATCH if self._pool else _BATCH
                fitting = wanted * count / max(time.perf_counter() - began, 1e-9)
                self._batch = max(int(min(fitting, _MOST_GROWTH * self._batch)), 1)
                self._pace = self._spent / count
            if progress:
                progress(count)
            if before + count >= until:
                return

    def link(self, rules: Sequence[PreparedRule], samples: Samples, *others: Any) -> None:
        """`others` are further calls to compile meanwhile: a function and its arguments."""
        engine, table = self.engine, self.engine.rules
        self._memories = [prepared.memory for prepared in rules]
        if not UNCOMPILED:
            self._compile_ahead(rules, [(advance, engine, samples), *others])
        for index, prepared in enumerate(rules):
            prepared.link(engine, index, self.step)
        self._longest_call = min(
            (table.steps / table.per)[table.kernel == 0].tolist(), default=math.inf
        )
        with bounds_checks(False):  # The test kit checks the indexes of rules, not ours.
            if not UNCOMPILED and any(prepared.states_goals for prepared in rules):
                calls = [compiled(x, self.step, engine.pursuit) for x in (listen, pursue)]
                addresses = *map(entry_address, calls), address_of(engine.pursuit)
                engine.calls[[LISTEN, PURSUE, PURSUIT]] = addresses
            if not UNCOMPILED and engine.presence.sifts:
                address = entry_address(compiled(settle, self.step, engine.roster))
                engine.calls[[SETTLE, ROSTER]] = address, address_of(engine.roster)
            self.loop = compiled(advance, engine, samples)

    def _compile_ahead(self, rules: Sequence[PreparedRule], calls: list[Any]) -> None:
        if any(prepared.states_goals for prepared in rules):
            calls += [(x, self.step, self.engine.pursuit) for x in (listen, pursue)]
        if self.engine.presence.sifts:
            calls.append((settle, self.step, self.engine.roster))
        jobs = [job for prepared in rules for job in prepared.to_compile(self.step)]
        with bounds_checks(False):
            jobs += [Job("the engine", Wanted.for_call(*call), True) for call in calls]
        compile_ahead(jobs, self.threads)

    def _make_pool(self, rules: Sequence[PreparedRule]) -> Pool | None:
        threads, part = choice.sharing(rules, self.engine, self.threads)
        with bounds_checks(False):
            if part:
                return InParts(self.engine, self.step, rules, threads, self.loop, part)
            if threads > 1:
                return InLockstep(self.engine, self.step, rules, threads, self.loop)
        return None

    def _run(self, rules: Sequence[PreparedRule], samples: Samples, *, aside: bool) -> None:
        engine, cursor = self.engine, self.engine.cursor
        if self._pool and aside:
            if worker := self._call_aside(partial(self._pool.advance, samples)):
                raise_fault(rules, worker.engine, worker.step, worker.error)
            return
        call, work = self._call_aside if aside else self._call, partial(self.loop, engine, samples)
        while True:
            try:
                call(work)
            except Exception as error:
                if self._is_busy() or not cursor[MID_STEP]:  # from the caller's signal handler
                    raise
                raise_fault(rules, engine, self.step, error)
            if cursor[OUTCOME] == DONE:
                return
            if cursor[OUTCOME] == UNSETTLED:
                as_python(settle)(self.step, engine.roster)
                continue
            if cursor[OUTCOME] == BAD_REQUEST:
                raise_fault(rules, engine, self.step, None)
            rules[cursor[RULE]].apply(engine, self.step)
            cursor[APPLIED] = 1

    def _call(self, work: Callable[[], Any]) -> Any:
        began = time.perf_counter()
        result = work()
        self._spent += time.perf_counter() - began
        return result

    def _call_aside(self, work: Callable[[], Any]) -> Any:
        task = Task(partial(self._call, work))
        try:
            task.start().wait()
        except BaseException:
            # If the step does not end in time, the thread finishes it alone.
            self.engine.stop[0], self._abandoned = True, task
            task.has_ended(within=_GRACE)
            raise
        return task.result()


def raise_fault(
    rules: Sequence[PreparedRule], engine: Engine, step: Step, error: Exception | None
) -> None:
    """Blame the rule at the cursor, for this error or else for a bad request."""
    rule = rules[engine.cursor[RULE]]
    raise rule.raised(engine, step, error) if error else rule.bad_request(engine) from error
