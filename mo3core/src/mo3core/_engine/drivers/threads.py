"""Sharing a run's nodes out. Each thread gets a lane: an Engine of its own, on the same arrays."""

import contextlib
import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mo3core._basics.threads import Task
from mo3core._contract.step import Step
from mo3core._engine.drivers.barrier import Disbanded, Parts, Seat, Team, advance_in_parts, meet
from mo3core._engine.setup.build import runs_of, slots_of
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.stepping.state import (
    DONE,
    MEET,
    MID_STEP,
    OUTCOME,
    PURSUIT,
    SEAT,
    TEAM,
    Engine,
    Runs,
    Samples,
)
from mo3core.kernels import compiled
from mo3core.kernels._compile import entry_address
from mo3core.kernels._locks import closed_locks
from mo3core.kernels._struct import address_of, evolved

PART = 512  # nodes, whose arrays fit into a core's own cache
_SCHEDULE = ("due", "ahead", "application")


class Lane:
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
            stop=np.zeros(1, bool),  # Lanes must all end at the same step.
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
    ) -> "Lane":
        own = evolved(engine.whole, spans=engine.whole.spans.copy())
        return cls(engine, step, rules, thread, own)

    @property
    def has_failed(self) -> bool:
        return self.error is not None or self.engine.cursor[OUTCOME] != DONE


class Crew:
    """Lanes that take a run forward together."""

    def __init__(self, engine: Engine, lanes: list[Lane]) -> None:
        self.engine, self.lanes = engine, lanes

    def advance(self, samples: Samples) -> Lane | None:
        """Returns the first lane that failed."""
        jobs = [partial(self._work, thread, samples) for thread in range(len(self.lanes))]
        others = [Task(job).start() for job in jobs[1:]]
        jobs[0]()
        for task in others:
            task.result()
        if failed := next((lane for lane in self.lanes if lane.has_failed), None):
            self.engine.cursor[MID_STEP] = 1
        else:
            _copy_place(self.lanes[0].engine, self.engine)
        return failed

    def _work(self, thread: int, samples: Samples) -> None:
        raise NotImplementedError


class InParts(Crew):
    """For nodes that do not depend on each other. No thread waits for another."""

    def __init__(
        self,
        engine: Engine,
        step: Step,
        rules: Sequence[PreparedRule],
        threads: int,
        loop: Any,
        part: int = PART,
    ) -> None:
        size = min(part, -(-engine.nodes.count // threads))
        super().__init__(engine, [Lane.for_parts(engine, step, rules, n) for n in range(threads)])
        self._parts = [
            Parts(
                first=thread * size,
                size=size,
                stride=threads,
                start=engine,
                call=np.array([entry_address(loop), address_of(lane.engine), 0], np.int64),
            )
            for thread, lane in enumerate(self.lanes)
        ]
        self._driver = compiled(advance_in_parts, engine, self._parts[0])

    def _work(self, thread: int, samples: Samples) -> None:
        lane, parts = self.lanes[thread], self._parts[thread]
        parts.call[2] = address_of(samples)
        try:
            self._driver(lane.engine, parts)
        except Exception as error:
            lane.error = error


class SideBySide(Crew):
    """Each thread has a share of every node set. They meet about each rule that sees others."""

    def __init__(
        self, engine: Engine, step: Step, rules: Sequence[PreparedRule], threads: int, loop: Any
    ) -> None:
        lanes = [
            Lane(engine, step, rules, n, _share(engine.whole, n, threads)) for n in range(threads)
        ]
        super().__init__(engine, lanes)
        self._team = Team(
            arrived=closed_locks(threads),
            may_go=closed_locks(threads),
            is_leaving=np.zeros(threads, bool),
            is_over=np.zeros(1, bool),
        )
        self._seats = [Seat(thread=thread) for thread in range(threads)]
        self._loop, self._meet = loop, compiled(meet, self._team, self._seats[0])
        for lane, seat in zip(lanes, self._seats, strict=True):
            addresses = entry_address(self._meet), address_of(self._team), address_of(seat)
            lane.engine.calls[[MEET, TEAM, SEAT]] = addresses

    def _work(self, thread: int, samples: Samples) -> None:
        lane, team = self.lanes[thread], self._team
        team.is_leaving[thread] = False
        _copy_place(self.engine, lane.engine)
        try:
            self._loop(lane.engine, samples)
        except Disbanded:
            return
        except Exception as error:
            lane.error = error
        team.is_leaving[thread] = True
        with contextlib.suppress(Disbanded):
            self._meet(team, self._seats[thread])


def _copy_place(source: Engine, target: Engine) -> None:
    target.cursor[:] = source.cursor
    for name in _SCHEDULE:
        getattr(target.rules, name)[:] = getattr(source.rules, name)


def _share(whole: Runs, thread: int, threads: int) -> Runs:
    """Spans are first cut wherever any of them ends, so a node has one thread in all rules."""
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
