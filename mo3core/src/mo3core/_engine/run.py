"""A run in progress, with its events: what `Simulation` and `stream` both drive."""

import math
import secrets
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Floats, Ints
from mo3core._basics.errors import located, no_warnings
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.registry import registry
from mo3core._engine import snapshot
from mo3core._engine.changes import sets
from mo3core._engine.changes.agenda import Agenda
from mo3core._engine.changes.chronicle import Chronicle
from mo3core._engine.changes.rehearsal import Outlook, try_events
from mo3core._engine.changes.rewiring import rewire
from mo3core._engine.drivers import choice
from mo3core._engine.drivers.runner import Runner
from mo3core._engine.mishaps import Mishaps
from mo3core._engine.setup import build
from mo3core._engine.setup.sampling import samples_for
from mo3core._engine.setup.wiring import Wiring, wire
from mo3core._engine.setup.zones import by_zone
from mo3core._engine.stepping.state import MID_STEP, PARTS, Samples
from mo3core._scenario.events import apply_event
from mo3core._scenario.scenario import Scenario
from mo3core._traces.source import CORE_TYPES
from mo3core._traces.story import Story
from mo3core.geometry import Area, Obstacle
from mo3core.kernels._settings import numba_version

Progress = Callable[[int], object] | None


def draw_seed() -> int:
    return secrets.randbelow(2**31)


class Run:
    """It begins before the warm-up. The first run of a scenario gives warnings, and tries events.

    Later ones get its `outlook`.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int | None,
        threads: int,
        *,
        keeps_goals: bool = False,
        outlook: Outlook | None = None,
    ) -> None:
        self.scenario, self.threads = scenario, threads
        self.seed = draw_seed() if seed is None else seed
        uses = by_zone(scenario, scenario._cast.enabled)
        may_rest = None if keeps_goals else choice.who_may_rest(scenario, uses)
        with located(file=scenario.file), no_warnings() if outlook else nullcontext():
            wiring = wire(scenario, uses, self.seed, keeps_goals=keeps_goals, may_rest=may_rest)
            self.agenda = Agenda(wiring)
            self.outlook = outlook or (try_events(wiring) if scenario._events else Outlook())
        if self.outlook.has_absences:
            build.allow_absences(wiring.engine)
        extras = wiring.preparer.extras
        extras.streets += self.outlook.extras.streets
        extras.origin = extras.origin or self.outlook.extras.origin
        self._is_finished, self.mishaps = False, Mishaps()
        self.chronicle = Chronicle(wiring)
        self._adopt(wiring)
        self._next_switch = math.inf
        if wiring.engine.presence.varies:
            sets.start_sets(wiring)
            self._next_switch = sets.switch_sets(wiring)
        self._next_stop = min(self._next_switch, self.agenda.next_step())

    def _adopt(self, wiring: Wiring) -> None:
        self.wiring, self.engine, self.step = wiring, wiring.engine, wiring.step
        self.no_samples = samples_for(self.engine, [], [])
        self.rests = bool(self.engine.pursuit.may_rest.any())
        self.runner = Runner(self.engine, self.step, self.threads)

    @property
    def time(self) -> float:
        return (self.wiring.steps - self.scenario._warmup_steps) * self.scenario.dt

    def warm_up(self, progress: Progress = None) -> None:
        if steps := self.scenario._warmup_steps:
            self.advance(self.no_samples, steps, progress)
            self.engine.nodes.bounces[:] = 0

    def advance(self, samples: Samples, until: int, progress: Progress = None) -> None:
        """An event comes before the sample of its step."""
        while self._next_stop <= until:
            stop = max(int(self._next_stop), self.wiring.steps)
            self.runner.advance(self.wiring.rules, samples, stop, progress, samples_last=False)
            try:
                self._attend()
            except BaseException:
                self.engine.cursor[MID_STEP] = 1  # An event may be half done.
                raise
        self.runner.advance(self.wiring.rules, samples, until, progress)

    def _attend(self) -> None:
        if self._next_switch <= self.wiring.steps:
            self._switch_sets()
        while event := self.agenda.take(self.wiring):
            if event.changes:
                self.mishaps.collect(self.wiring)
                with located(file=self.scenario.file), no_warnings():  # The trial gave them.
                    cast = apply_event(event, self.wiring.scenario._cast)
                    with located(f"{event.key}.set"):
                        self._change(rewire(self.wiring, cast, by_event=True), is_noted=True)
        self._next_stop = min(self._next_switch, self.agenda.next_step())

    def update(self, changes: Mapping[str, Any], restarts: Collection[str], is_noted: bool) -> None:
        self.runner.require_whole_step()
        cast = self.wiring.scenario._cast.changed(changes)
        self.mishaps.collect(self.wiring)
        self._change(rewire(self.wiring, cast, restarts=restarts), is_noted)
        self._next_stop = min(self._next_switch, self.agenda.next_step())

    def _change(self, wiring: Wiring, is_noted: bool) -> None:
        self._adopt(wiring)
        if is_noted:
            self.chronicle.note(wiring, self.time)
        if self.engine.presence.varies:
            self._switch_sets()

    def _switch_sets(self) -> None:
        self._next_switch = sets.switch_sets(self.wiring)
        self.runner.advance(self.wiring.rules, self.no_samples, self.wiring.steps)

    def finish(self) -> None:
        """Give the warnings that are due when a trace is complete."""
        if self._is_finished:
            return
        self._is_finished = True
        for prepared in self.wiring.rules:
            prepared.after_run(self.step, self.wiring.steps * self.scenario.dt)
        self.mishaps.warn_of_doubts(self.wiring)
        self.mishaps.warn_of_failures(self.wiring)
        sets.warn_of_waiting(self.wiring)
        self.agenda.warn_of_unfired()

    @property
    def has_absences(self) -> bool:
        return self.engine.presence.varies or bool(self.wiring.preparer.extras.absences)

    @property
    def types(self) -> dict[str, np.dtype[Any]]:
        present = {"present": np.dtype(bool)} if self.has_absences else {}
        return CORE_TYPES | self.wiring.kinds | present

    @property
    def may_go_node_by_node(self) -> bool:
        rules, has_channels = self.wiring.rules, self.types != CORE_TYPES
        return not any(choice.reasons_against_node_by_node(self.scenario, rules, has_channels))

    def present(self, time: Floats, by_rules: Array) -> dict[str, Array]:
        """The channel `present`, if there is one, from (len(time), N) of the engine's flags."""
        extras = self.wiring.preparer.extras
        if extras.absences:
            return {"present": extras._present(time, self.engine.nodes.count) & by_rules}
        return {"present": by_rules} if self.has_absences else {}

    def arrays(self, time: Floats, samples: Samples) -> dict[str, Array]:
        count = self.engine.nodes.count
        return {
            "time": time,
            "position": samples.position,
            **dict(zip(PARTS, samples.vector, strict=True)),
            "rebounded": samples.rebounded,
            **build.split_channels(samples.channels, self.wiring.kinds, count),
            **self.present(time, samples.present if len(samples.present) else np.ones(1, bool)),
        }

    def take(self, schedule: tuple[Floats, Ints, Floats], progress: Progress) -> dict[str, Array]:
        """Go on to the last of these samples."""
        time, steps, rewinds = schedule
        samples = samples_for(self.engine, steps, rewinds)
        self.advance(samples, int(steps[-1]), progress)
        return self.arrays(time, samples)

    def peek(self, time: float) -> dict[str, Array]:
        """A sample within the last step, which later ones take no notice of."""
        samples = samples_for(self.engine, [self.wiring.steps], [self.time - time])
        bounces = self.engine.nodes.bounces.copy()
        self.advance(samples, self.wiring.steps)
        self.engine.nodes.bounces[:] = bounces
        return self.arrays(np.array([time]), samples)

    def story(self) -> Story:
        return self.chronicle.story(self.agenda.fired, self.time)

    def about(self) -> dict[str, Any]:
        """The `scenario` and `versions` of its trace."""
        scenario, extras = self.scenario, self.wiring.preparer.extras
        if scenario.seed != self.seed:
            scenario = scenario._with_seed(self.seed)
        origin = {"origin": list(extras.origin)} if extras.origin else {}
        used = {"mo3core", *self.chronicle.packages}
        used |= {event.when.package for event in scenario._events if event.when}
        ours = {name: version for name, version in registry().versions.items() if name in used}
        return {
            "scenario": scenario.to_dict() | origin,
            "versions": ours | {"numpy": np.__version__, "numba": numba_version()},
        }

    def __getstate__(self) -> snapshot.Snapshot:
        self.runner.require_whole_step()
        state = {name: x for name, x in vars(self).items() if name != "runner"}
        return snapshot.take(state, constants=(Scenario, NodeSet, Area, Obstacle))

    def __setstate__(self, state: snapshot.Snapshot) -> None:
        vars(self).update(snapshot.restore(state))
        self.engine.step = build.slots_of(self.step)
        self.runner = Runner(self.engine, self.step, self.threads)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Run":
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__())
        return copy
