"""A run in progress."""

import numbers
import secrets
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Floats
from mo3core._basics.capacity import BYTES_PER_NODE, check_memory
from mo3core._basics.errors import InputError, Mo3Warning, brief, located, suggestion
from mo3core._basics.parameters import from_table, keys_of, to_table
from mo3core._basics.threads import most_threads
from mo3core._contract.extras import Extras
from mo3core._contract.goals import Goals, forget_plans
from mo3core._contract.node_arrays import NodeArrays
from mo3core._contract.node_sets import NodeSet
from mo3core._engine import snapshot
from mo3core._engine.drivers import choice
from mo3core._engine.drivers.runner import Runner
from mo3core._engine.readings import reading
from mo3core._engine.setup import build
from mo3core._engine.setup.rule_setup import Preparer
from mo3core._engine.setup.sampling import samples_for
from mo3core._engine.setup.start import Start, draw_start
from mo3core._engine.setup.zones import by_zone
from mo3core._engine.stepping import velocity_requests
from mo3core._engine.stepping.goal_tracking import withdraw_goals
from mo3core._engine.stepping.regions import RegionEdge
from mo3core._engine.stepping.rest import wake
from mo3core._engine.stepping.state import PARTS, STEP, Samples
from mo3core._scenario.pipeline import warn_about_bounds, warn_about_silenced
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario
from mo3core.geometry import Area, Obstacle

_GOAL_ARRAYS = [name for name in Goals.__annotations__ if name not in ("are_read", "source")]


def draw_seed() -> int:
    return secrets.randbelow(2**31)


class Simulation:
    """Steps a scenario from the caller's own loop. Nothing is compiled before the first step.

    A scenario's warm-up is run at once. A copy or a pickle goes on exactly as the original does.

    Args:
        scenario: What to run.
        threads: The most threads to use. Default: MO3_THREADS, or one for each core.
        keeps_goals: Whether `goals` can be read. No node rests then, so the run may be slower.

    Attributes:
        scenario: As given.
        seed: The scenario's, or the one that was drawn.
    """

    def __init__(
        self, scenario: Scenario, *, threads: int | None = None, keeps_goals: bool = False
    ) -> None:
        self.scenario, self._threads = scenario, most_threads(threads)
        self._keeps_goals = keeps_goals
        self._begin(scenario.seed)
        self._warm_up()

    @classmethod
    def _before_warmup(
        cls,
        scenario: Scenario,
        threads: int | None,
        seed: int | None = None,
        keeps_goals: bool = False,
    ) -> "Simulation":
        simulation = object.__new__(cls)
        simulation.scenario, simulation._threads = scenario, most_threads(threads)
        simulation._keeps_goals = keeps_goals
        simulation._begin(scenario.seed if seed is None else int(seed))
        return simulation

    def _warm_up(self, progress: Callable[[int], object] | None = None) -> None:
        if steps := self.scenario._warmup_steps:
            self._advance(self._no_samples, steps, progress)
            self._engine.nodes.bounces[:] = 0

    def _begin(self, seed: int | None) -> None:
        scenario, self.seed = self.scenario, draw_seed() if seed is None else seed
        named = [use for use in scenario._rules if use.rule is not None]
        self._uses = uses = by_zone(scenario, named)
        self._extras = Extras(origin=scenario.origin)
        count, sets = scenario.node_count, scenario.node_sets
        with located(file=scenario.file):
            check_memory(count * BYTES_PER_NODE, f"{count} nodes", "Lower count.", "nodes")
            warn_about_bounds(named, scenario.dt)
            warn_about_silenced(named)
            limits, shared = build.node_limits(sets), NodeArrays(count)
            self._static = build.per_node(sets, [each.static for each in sets])
            may_rest = not (self._keeps_goals or choice.reasons_against_rest(scenario, uses))
            self._engine, self._step = build.build_engine(
                scenario,
                uses,
                limits,
                self.seed,
                shared,
                keeps_goals=self._keeps_goals,
                may_rest=may_rest,
            )
            self._kinds = build.channel_types(uses)
            self._channels = build.split_channels(self._engine.channels, self._kinds, count)
            start = draw_start(scenario, limits, self._static, self.seed)
            self._preparer = Preparer(
                scenario,
                uses,
                self._engine,
                self._step,
                self._channels,
                self._static,
                self._extras,
                shared,
            )
            self._rules = self._preparer.prepare_all(start, self.seed)
        build.set_state(self._engine.nodes, start.position, start.vector)
        self._no_samples = samples_for(self._engine, [], [])
        self._rests = bool(self._engine.pursuit.may_rest.any())
        self._runner = Runner(self._engine, self._step, self._threads)

    @property
    def time(self) -> float:
        """The time reached since the warm-up, in s."""
        return (self._steps - self.scenario._warmup_steps) * self.scenario.dt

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
        """The current values of the rules' channels, by name."""
        now = {name: x[0] for name, x in self._presence(np.array([self.time])).items()}
        return {name: reading(x, "channels") for name, x in (self._channels | now).items()}

    @property
    def goals(self) -> dict[str, Array]:
        """Copies of the arrays of Goals in the last step, by name. It needs `keeps_goals`."""
        if not self._keeps_goals:
            raise InputError("no goals are kept. Make the Simulation with keeps_goals=True.")
        return {name: getattr(self._step.goals, name).copy() for name in _GOAL_ARRAYS}

    @property
    def _has_channels(self) -> bool:
        return bool(self._kinds or self._extras.absences)

    def _presence(self, time: Floats) -> dict[str, Array]:
        extras = self._extras
        return {"present": extras._present(time, len(self._static))} if extras.absences else {}

    def step(self, count: int = 1) -> None:
        """Move on.

        Args:
            count: How many steps of `dt`.
        """
        if count < 0:
            raise InputError("a simulation cannot step back. Give a count of 0 or more.")
        self._advance(self._no_samples, self._steps + int(count))

    def reset(self, seed: int | None = None) -> None:
        """Begin again at t = 0, with the scenario's own keys and no requests.

        Args:
            seed: For the new run. Default: the scenario's, or a new one if it has none.
        """
        if seed is not None and not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
            raise InputError(f"expected a whole number, 0 or more, not {brief(seed)}.", key="seed")
        # If this seed is refused, the old run stays.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Mo3Warning)  # The first run has given them.
            fresh = Simulation._before_warmup(self.scenario, self._threads, seed, self._keeps_goals)
        fresh._warm_up()
        vars(self).update(vars(fresh))

    def request_velocity(self, nodes: Any, velocity: Any) -> None:
        """Ask for some nodes' velocities from now on, within their limits.

        The request prevails over individual and correlated rules. Avoidance still acts on it.

        Args:
            nodes: An id, a list of ids, or the name of a node set.
            velocity: `[x, y]` or `[x, y, z]` in m/s, for all of them or for each. None hands the
                nodes back to their rules.
        """
        self._runner.require_whole_step()
        asked, before = self._engine.velocity_requests, self._engine.velocity_requests.ids
        velocity_requests.request(asked, self.scenario, self._static, nodes, velocity)
        if self._rests and asked.ids is not before:
            is_asked = self._engine.pursuit.is_asked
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
        samples = samples_for(self._engine, [self._steps], [self.time - time])
        self._advance(samples, self._steps)
        position: Floats = samples.position[0]
        return position

    def update(self, rule: str | int, **changes: Any) -> None:
        """Change a rule's own keys from now on: `update("binding-cm", group_size=2)`.

        The rule is prepared again, and so forgets its state. The guard keeps its plans.

        Args:
            rule: Its name, or its index among the scenario's rules.
            **changes: The new values. None removes a key.
        """
        self._runner.require_whole_step()
        for index in self._find(rule):
            self._update(index, changes)

    def _update(self, index: int, changes: dict[str, Any]) -> None:
        old = self._rules[index]
        cls, nodes = type(old.rule), self._engine.nodes
        with located(old.use.key):
            keys = to_table(old.rule) if keys_of(cls) else {}
            merged = {k: x for k, x in cls.merge(keys, changes).items() if x is not None}
            new = from_table(cls, merged, self.scenario._folder)
        fixed = dict.fromkeys(("position", *PARTS), np.zeros(nodes.count, bool))
        now = Start(self._step.position.copy(), nodes.vector.copy(), fixed)
        self._rules[index] = self._preparer.prepare(index, new, now, [], old.memory)
        if old.states_goals:
            forget_plans(self._step.plans, self._engine.rules.first_plan[index] + old.moving)
        if self._step.goals.are_read:
            withdraw_goals(self._step.goals, index, 0, nodes.count)
        self._runner.unlink()

    def __getstate__(self) -> snapshot.Snapshot:
        self._runner.require_whole_step()
        state = {name: x for name, x in vars(self).items() if name != "_runner"}
        return snapshot.take(state, constants=(Scenario, NodeSet, Area, Obstacle))

    def __setstate__(self, state: snapshot.Snapshot) -> None:
        vars(self).update(snapshot.restore(state))
        self._engine.step = build.slots_of(self._step)
        self._runner = Runner(self._engine, self._step, self._threads)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__())
        return copy

    @property
    def _steps(self) -> int:
        return int(self._engine.cursor[STEP])

    def _find(self, rule: str | int) -> list[int]:
        uses = [x.use for x in self._rules if not isinstance(x.rule, RegionEdge)]
        found = [
            n
            for n, use in enumerate(uses)
            if rule in (use.name, use.spelling) or use.key == f"rules[{rule}]"
        ]
        if len({uses[n].key for n in found}) > 1:
            raise InputError(f"several rules are {rule}. Give its place in the scenario, from 0.")
        if not found:
            hint = suggestion(str(rule), [use.name for use in uses])
            raise InputError(f"the rule {rule!r} is not running. {hint}")
        return found

    def _after_run(self) -> None:
        for prepared in self._rules:
            prepared.after_run(self._step, self._steps * self.scenario.dt)

    def _advance(
        self, samples: Samples, until: int, progress: Callable[[int], object] | None = None
    ) -> None:
        self._runner.advance(self._rules, samples, until, progress)
