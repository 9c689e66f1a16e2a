"""A run that its caller steps and changes."""

import copy
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Floats
from mo3core._basics.errors import InputError, brief, suggestion
from mo3core._basics.threads import most_threads
from mo3core._contract.goals import Goals
from mo3core._contract.rule import COMMON_KEYS
from mo3core._contract.step import Step
from mo3core._engine.readings import reading
from mo3core._engine.recording import Recording
from mo3core._engine.run import Run
from mo3core._engine.stepping import velocity_requests
from mo3core._engine.stepping.rest import wake
from mo3core._scenario.changes import read_changes
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario
from mo3core._traces.trace import Trace

_GOAL_ARRAYS = [name for name in Goals.__annotations__ if name not in ("are_read", "source")]


class Simulation:
    """Steps a scenario from the caller's own loop. Nothing is compiled before the first step.

    A scenario's warm-up is run at once. A copy or a pickle goes on exactly as the original does.

    Args:
        scenario: What to run.
        threads: The most threads to use. Default: MO3_THREADS, or one for each core.
        keeps_goals: Whether `goals` can be read. No node rests then, so the run may be slower.
        record: Whether to keep the samples in memory, for `trace`.

    Attributes:
        scenario: As given.
        seed: The scenario's, or the one that was drawn.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        threads: int | None = None,
        keeps_goals: bool = False,
        record: bool = False,
    ) -> None:
        self.scenario, self._keeps_goals = scenario, keeps_goals
        run = Run(scenario, scenario.seed, most_threads(threads), keeps_goals=keeps_goals)
        self._begin(run, record)

    def _begin(self, run: Run, record: bool) -> None:
        run.warm_up()
        self._run, self.seed = run, run.seed
        self._recording = Recording() if record else None

    @property
    def _step(self) -> Step:
        return self._run.step

    @property
    def _steps(self) -> int:
        return self._run.wiring.steps

    @property
    def time(self) -> float:
        """The time reached since the warm-up, in s."""
        return self._run.time

    @property
    def done(self) -> bool:
        """Whether the scenario's duration is reached. Stepping on is allowed."""
        return self._steps >= self.scenario._warmup_steps + self.scenario.step_count

    @property
    def position(self) -> Floats:
        """(N, 3), in m. This and the other arrays are copies, and warn if you write into them."""
        return reading(self._step.position, "position")

    @property
    def speed(self) -> Floats:
        """(N,), in m/s."""
        return reading(self._step.speed, "speed")

    @property
    def heading(self) -> Floats:
        """(N,), in rad."""
        return reading(self._step.heading, "heading")

    @property
    def elevation(self) -> Floats:
        """(N,), in rad."""
        return reading(self._step.elevation, "elevation")

    @property
    def channels(self) -> dict[str, Array]:
        """The current values of the rules' channels, and `present` if nodes come and go."""
        now = self._run.present(np.array([self.time]), self._step.present[None])
        channels = {**self._run.wiring.preparer.channels, **{k: x[0] for k, x in now.items()}}
        return {name: reading(values, "channels") for name, values in channels.items()}

    @property
    def events(self) -> dict[str, float]:
        """When each event has fired so far, in s, by its name."""
        return dict(self._run.agenda.fired)

    @property
    def goals(self) -> dict[str, Array]:
        """Copies of the arrays of Goals in the last step, by name. It needs `keeps_goals`."""
        if not self._keeps_goals:
            raise InputError("no goals are kept. Make the Simulation with keeps_goals=True.")
        return {name: getattr(self._step.goals, name).copy() for name in _GOAL_ARRAYS}

    def step(self, count: int = 1) -> None:
        """Move on.

        Args:
            count: How many steps of `dt`.
        """
        if count < 0:
            raise InputError("a simulation cannot step back. Give a count of 0 or more.")
        run, until = self._run, self._steps + int(count)
        if self._recording:
            self._recording.advance(run, until)
        else:
            run.advance(run.no_samples, until)
        if self.done:
            run.mishaps.warn_of_doubts(run.wiring)

    def trace(self) -> Trace:
        """What has been stepped so far. It needs `record`, and the run can go on afterwards.

        At the scenario's end, and if nothing was asked or updated, it is what `simulate` gives.
        """
        if not self._recording:
            raise InputError("nothing is recorded. Make the Simulation with record=True.")
        return self._recording.trace(self._run)

    def reset(self, seed: int | None = None) -> None:
        """Begin again at t = 0, with the scenario's own keys, no requests and nothing recorded.

        Args:
            seed: For the new run. Default: the scenario's, or a new one if it has none.
        """
        if seed is not None and not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
            raise InputError(f"expected a whole number, 0 or more, not {brief(seed)}.", key="seed")
        seed, old = self.scenario.seed if seed is None else int(seed), self._run
        # If this seed is refused, the old run stays.
        run = Run(
            self.scenario, seed, old.threads, keeps_goals=self._keeps_goals, outlook=old.outlook
        )
        self._begin(run, self._recording is not None)

    def request_velocity(self, nodes: Any, velocity: Any) -> None:
        """Ask for some nodes' velocities from now on, within their limits.

        The request prevails over individual and correlated rules. Avoidance still acts on it.

        Args:
            nodes: An id, a list of ids, or the name of a node set.
            velocity: `[x, y]` or `[x, y, z]` in m/s, for all of them or for each. None hands the
                nodes back to their rules.
        """
        self._run.runner.require_whole_step()
        engine = self._run.engine
        asked, before = engine.velocity_requests, engine.velocity_requests.ids
        velocity_requests.request(asked, self.scenario, engine.roster.static, nodes, velocity)
        if self._run.rests and asked.ids is not before:
            is_asked = engine.pursuit.is_asked
            is_asked[before], is_asked[asked.ids] = False, True
            wake(self._step, asked.ids, self._steps)

    def position_at(self, time: float) -> Floats:
        """The (N, 3) positions in m, bounces included.

        Args:
            time: Any time within the last step, in s.
        """
        dt = self.scenario.dt
        earliest = max(self.time - dt, 0.0)
        if not earliest - STEP_TOLERANCE * dt <= time <= self.time + STEP_TOLERANCE * dt:
            raise InputError(
                f"t = {time:g} s is outside the current step, {earliest:g} to {self.time:g} s. "
                "Step until `time` has reached it."
            )
        position: Floats = self._run.peek(time)["position"][0]
        return position

    def update(self, rule: str | int | Mapping[str, Any], **changes: Any) -> None:
        """Change the scenario from now on, as an event does: `update("binding-cm", group_size=2)`.

        The rule is prepared again, and so forgets its state. The guard keeps its plans. If the
        change is refused, the run stays as it was.

        Args:
            rule: Its name, or its index among the scenario's rules. Or else what an event's `set`
                would be: `{"nodes.team.present": True, "limits.max_speed": 2}`.
            **changes: The rule's new keys, `enabled`, `use`, `nodes` and `period` too. None
                removes a key.
        """
        restarts = []
        if not isinstance(rule, Mapping):
            index = self._find(rule)
            if not changes or changes.keys() - set(COMMON_KEYS):
                restarts.append(f"rules[{index}]")
            rule = {f"rules.{index}.{key}": value for key, value in changes.items()}
        elif changes:
            raise InputError("give one table of changes, or a rule and its keys, but not both.")
        self._run.update(read_changes(rule), restarts, self._recording is not None)

    def _find(self, rule: str | int) -> int:
        """A rule that is running goes before one of the same name that is not."""
        uses = self._run.wiring.scenario._rules
        found = [n for n, x in enumerate(uses) if str(rule) in (x.name, x.spelling, str(n))]
        found = [n for n in found if uses[n].rule] or found
        if len(found) > 1:
            raise InputError(f"several rules are {rule}. Give its place in the scenario, from 0.")
        if not found:
            hint = suggestion(str(rule), [use.name for use in uses])
            raise InputError(f"the rule {rule!r} is not running. {hint}")
        return found[0]

    def __copy__(self) -> "Simulation":
        return copy.deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        twin = object.__new__(type(self))
        shared = {id(self.scenario): self.scenario, id(self): twin}
        vars(twin).update(copy.deepcopy(vars(self), memo | shared))
        return twin
