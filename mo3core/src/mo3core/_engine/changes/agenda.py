"""Finding when each event of a run fires."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mo3core._basics.arrays import read_only
from mo3core._basics.errors import InputError, RuleError, located, warn
from mo3core._contract.step import ArrayStep
from mo3core._engine.setup.build import steps_for
from mo3core._engine.setup.rule_faults import raised_at
from mo3core._engine.setup.rule_setup import follow_census
from mo3core._engine.setup.wiring import Wiring
from mo3core._engine.stepping.state import PARTS
from mo3core._scenario.events import EventConfig, When
from mo3core._scenario.pipeline import RuleConfig
from mo3core.kernels._random import key_of


class Watch:
    """One event's condition within a run."""

    def __init__(self, event: EventConfig, when: When, wiring: Wiring) -> None:
        self._key, self._when, self._looks = f"{event.key}.when", when, 0
        self._condition = copy.deepcopy(when.condition)
        self._seed = key_of(wiring.seed, "event", event.name)
        name = self._condition.name
        use = RuleConfig(
            **dict.fromkeys(("key", "name", "spelling"), name),
            rule=None,
            package=when.package,
            period=when.period,
            node_sets=when.node_sets,
            table=when.table,
        )
        setup = wiring.preparer.setup_for(use, (), self._seed, wiring.start)
        self._nodes, self._memory = setup.nodes, self._call(self._condition.prepare, setup)
        follow_census(self._memory, wiring.engine.presence.census)
        self._steps = max(steps_for(when.period, wiring.scenario.dt), 1)
        self.next_look = 0

    def holds(self, wiring: Wiring) -> bool:
        step, now = wiring.step, wiring.steps
        nodes = self._nodes[step.present[self._nodes]] if step.presence.varies else self._nodes
        view = ArrayStep(step, nodes, self._memory)
        vars(view).update(
            {f"new_{part}": read_only(getattr(step, part)) for part in PARTS},
            time=now * step.dt,
            period=self._steps * step.dt,
            application=self._looks,
            key=key_of(self._seed, self._looks),
            ran_at=max(now - self._steps, 0) * step.dt,
        )
        self.next_look, self._looks = now + self._steps, self._looks + 1
        return bool(self._call(lambda view: np.bool_(self._condition.holds(view)).item(), view))

    def _call(self, method: Callable[[Any], Any], argument: Any) -> Any:
        try:
            with located(self._key):
                return method(argument)
        except (InputError, MemoryError, Warning):
            raise
        except Exception as error:
            place, what = raised_at(error)
            where = f" in {place[0]}, line {place[1]}" if place else ""
            raise RuleError(
                f"{self._key}: the condition {self._condition.name} from {self._when.package} "
                f"raised {what}{where}. Fix it or report this to its author; MO3_TRACEBACK=1 "
                "shows more."
            ) from error


class Agenda:
    """An event is triggered once all of `at`, `after` and `when` are met, and fires `delay` later.

    All times here are in steps.
    """

    def __init__(self, wiring: Wiring) -> None:
        scenario = wiring.scenario
        self._dt, self._warmup = scenario.dt, scenario._warmup_steps
        self._pending = {event.name: event for event in scenario._events}
        self._watches = {x.name: Watch(x, x.when, wiring) for x in scenario._events if x.when}
        self._due: dict[str, int] = {}
        self.fired: dict[str, float] = {}  # with its time in the trace, in s

    def next_step(self) -> float:
        """At which an event may be triggered or fire."""
        return min(map(self._next_step, self._pending.values()), default=math.inf)

    def _next_step(self, event: EventConfig) -> float:
        if event.name in self._due:
            return self._due[event.name]
        if event.given.after in self._pending:
            return math.inf
        first = self._warmup + steps_for(event.given.at or 0.0, self._dt)
        return max(first, self._watches[event.name].next_look) if event.when else first

    def take(self, wiring: Wiring) -> EventConfig | None:
        """The first event in the scenario's order that fires now."""
        now = wiring.steps
        for name, event in self._pending.items():
            is_looked_at = name not in self._due and self._next_step(event) <= now
            if is_looked_at and (not event.when or self._watches[name].holds(wiring)):
                self._due[name] = now + steps_for(event.given.delay, self._dt)
            if self._due.get(name, math.inf) <= now:
                self.fired[name] = (now - self._warmup) * self._dt
                return self._pending.pop(name)
        return None

    def try_conditions(self, wiring: Wiring) -> None:
        """It spoils the run, but compiles what they need."""
        for watch in self._watches.values():
            watch.holds(wiring)

    def warn_of_unfired(self) -> None:
        for name, event in self._pending.items():
            if event.given.after in self._pending:
                cause = f"it comes after '{event.given.after}', which did not"
            elif name not in self._due and event.when and self._watches[name].next_look:
                cause = "its condition never held. Change that, or raise duration"
            else:
                time = (self._next_step(event) - self._warmup) * self._dt
                cause = f"its time, {time:g} s, is after the end. Raise duration"
            warn(f"{event.label} never fired: {cause}.")
