"""Calling the step loop so that Ctrl-C is answered, however long a step takes."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from mo3core._basics.errors import Mo3Error
from mo3core._engine.loop import BAD_REQUEST, DONE, advance
from mo3core._engine.prepared import PreparedRule
from mo3core._engine.pursuit import listen, pursue
from mo3core._engine.state import APPLIED, MID_STEP, ROW, RULE, STEP, Engine, Samples
from mo3core._plugins.step import Step
from mo3core.kernels import compiled
from mo3core.kernels._compile import UNCOMPILED, bounds_checks, entry_address
from mo3core.kernels._struct import address_of

# In seconds.
_BATCH = 0.05  # between reports of progress
_GRACE = 0.3  # for the step under way to end after Ctrl-C
_POLL = 0.1  # Windows does not interrupt a wait.

# A short run of quick steps is not worth a thread. It is made in pieces, in case they turn slow.
_QUICK = 0.005  # s
_MOST_HERE, _AT_ONCE = 256, 16  # steps
_MOST_GROWTH = 16  # from one batch to the next


class Runner:
    """Compiled code cannot see signals. So a long call runs in a thread, while this one waits."""

    def __init__(self, engine: Engine, step: Step) -> None:
        self.engine, self.step = engine, step
        self._abandoned: threading.Thread | None = None
        self._loop: Callable[..., int] | None = None
        # The loop has only their addresses, and its thread may outlive the Simulation.
        self._memories: list[Any] = []
        self._batch = 1  # steps
        self._pace = math.inf  # seconds of compiled code for a step
        self._longest_call = math.inf  # in steps, before a rule needs Python
        self._spent = 0.0

    def unlink(self) -> None:
        """To be called when a rule was replaced."""
        self._loop, self._batch, self._pace = None, 1, math.inf

    def require_whole_step(self) -> None:
        if self.engine.cursor[MID_STEP] or self._is_busy():
            raise Mo3Error("this simulation stopped in the middle of a step. Reset it.")

    def _is_busy(self) -> bool:
        return self._abandoned is not None and self._abandoned.is_alive()

    def advance(
        self,
        rules: Sequence[PreparedRule],
        samples: Samples,
        until: int,
        progress: Callable[[int], object] | None = None,
    ) -> None:
        self.require_whole_step()
        engine, cursor = self.engine, self.engine.cursor
        if self._loop is None:
            self._link(rules, samples)
        cursor[ROW], engine.stop[0] = 0, False
        while True:
            before, self._spent, began = int(cursor[STEP]), 0.0, time.perf_counter()
            count = min(until - before, self._batch)
            unbroken = min(until - before, self._longest_call)
            aside = not UNCOMPILED and (unbroken > _MOST_HERE or unbroken * self._pace > _QUICK)
            if not aside and unbroken > _AT_ONCE:
                count = min(count, _AT_ONCE)
            self._run(rules, samples, before + count, aside=aside)
            if count:
                fitting = _BATCH * count / max(time.perf_counter() - began, 1e-9)
                self._batch = max(int(min(fitting, _MOST_GROWTH * self._batch)), 1)
                self._pace = self._spent / count
            if progress:
                progress(count)
            if before + count >= until:
                return

    def _link(self, rules: Sequence[PreparedRule], samples: Samples) -> None:
        engine, table = self.engine, self.engine.rules
        self._memories = [prepared.memory for prepared in rules]
        for index, prepared in enumerate(rules):
            prepared.link(engine, index, self.step)
        self._longest_call = min(
            (table.steps / table.per)[table.kernel == 0].tolist(), default=math.inf
        )
        with bounds_checks(False):  # They are for rules.
            if not UNCOMPILED and any(prepared.states_goals for prepared in rules):
                calls = [compiled(x, self.step, engine.pursuit) for x in (listen, pursue)]
                engine.pursuit_calls[:] = *map(entry_address, calls), address_of(engine.pursuit)
            self._loop = compiled(advance, engine, samples, 0)

    def _run(
        self, rules: Sequence[PreparedRule], samples: Samples, until: int, *, aside: bool
    ) -> None:
        engine, cursor = self.engine, self.engine.cursor
        call = self._call_aside if aside else self._call
        while True:
            try:
                outcome = call(samples, until)
            except Exception as error:
                if self._is_busy() or not cursor[MID_STEP]:  # from the caller's signal handler
                    raise
                raise rules[cursor[RULE]].raised(engine, self.step, error) from error
            if outcome == DONE:
                return
            if outcome == BAD_REQUEST:
                raise rules[cursor[RULE]].bad_request(engine)
            rules[cursor[RULE]].apply(engine, self.step)
            cursor[APPLIED] = 1

    def _call(self, samples: Samples, until: int) -> int:
        assert self._loop is not None
        began = time.perf_counter()
        outcome = self._loop(self.engine, samples, until)
        self._spent += time.perf_counter() - began
        return outcome

    def _call_aside(self, samples: Samples, until: int) -> int:
        results: list[Any] = []
        ended = threading.Event()

        def work() -> None:
            try:
                results.append(self._call(samples, until))
            except Exception as error:
                results.append(error)
            ended.set()

        thread = threading.Thread(target=work, name="mo3-steps", daemon=True)
        try:
            thread.start()
            while not ended.wait(_POLL):
                pass
        except BaseException:
            # If the step does not end in time, the thread finishes it alone.
            self.engine.stop[0], self._abandoned = True, thread
            if ended.wait(_GRACE):
                self._abandoned = None
            raise
        if isinstance(results[0], Exception):
            raise results[0]
        return int(results[0])
