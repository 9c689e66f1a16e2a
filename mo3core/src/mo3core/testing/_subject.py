"""What conformance checks are made of: the rule under test, and the rules put beside it."""

import copy
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import attrs
import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from mo3core._contract.rule import BoundsRule, IndividualRule, Rule
from mo3core._contract.step import ArrayStep
from mo3core._scenario.scenario import Scenario
from mo3core._traces.trace import Trace
from mo3core.goals import go_to
from mo3core.kernels import wrap_angle
from mo3core.kernels._random import key_of
from mo3core.testing.strategies import (
    Keys,
    RuleLike,
    Table,
    draw_rules,
    rule_class,
    scenario_tables,
    settings_alone,
    shared_dimensions,
)

_ANY_NUMBER = st.integers(0, 2**32)


class Broken(Exception):  # noqa: N818
    """What a check found."""


@attrs.frozen
class Subject:
    rule: RuleLike
    keys: Keys | None
    reuses_settings: bool = False

    @property
    def cls(self) -> Any:
        return rule_class(self.rule)

    def scenarios(
        self,
        change: Callable[[Table], None] = lambda table: None,
        *,
        before: tuple[type[Rule], ...] = (),
        after: tuple[type[Rule], ...] = (),
        dimensions: int | None = None,
    ) -> st.SearchStrategy[Table]:
        """Tables with the rule, each edited by `change` before the rule's keys are drawn."""
        keys = {self.rule: self.keys} if self.keys else None
        rules = (*before, self.rule, *after)
        if not self.reuses_settings:
            return scenario_tables(*rules, dimensions=dimensions, keys=keys, change=change)
        possible = [dimensions] if dimensions else shared_dimensions(rules)
        profile = settings().max_examples, settings().derandomize
        pool = [table for each in possible for table in _drawn_once(each, profile)]

        @st.composite
        def reused(draw: st.DrawFn) -> Table:
            # Hypothesis prefers small numbers, and makes most examples by changing a part of an
            # earlier one. With a hash of several, most of those get another table.
            place = key_of(*(draw(_ANY_NUMBER) for _ in range(12)))
            table = copy.deepcopy(pool[place % len(pool)])
            change(table)
            return draw_rules(draw, table, rules, keys)

        return reused()


def kit_settings(*phases: Phase) -> settings:
    """The active profile gives the number of examples, and whether they are seeded."""
    return settings(
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=phases,
    )


@cache
def _drawn_once(dimensions: int, profile: tuple[int, bool]) -> list[Table]:
    """Drawing areas, nodes and obstacles takes longer than running them, so checks share them.

    `profile` only keeps apart the tables of different Hypothesis profiles.
    """
    tables: list[Table] = []

    @kit_settings(Phase.generate)
    @given(settings_alone(dimensions))
    def keep(table: Table) -> None:
        tables.append(table)

    keep()
    return tables


@attrs.frozen
class Check:
    """`run` raises Broken. With `needs_one`, it is enough that one scenario passes."""

    run: Callable[[Subject, Scenario], None]
    scenarios: Callable[[Subject], st.SearchStrategy[Table]] = Subject.scenarios
    applies: Callable[[type[Rule]], bool] = lambda rule: True
    needs_one: bool = False
    explains_errors: bool = False  # Its advice also fits a rule that raises, or asks for NaN.
    after: tuple[str, ...] = ()  # It means nothing for a rule that fails one of these.
    only_warns: bool = False

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def advice(self) -> str:
        return " ".join((self.run.__doc__ or "").split())


# For checks that compare runs.
REPEATABLE = ("same_seed_same_result", "no_state_between_runs", "inputs_untouched")


class Erratic(IndividualRule):
    """Asks for any vector at all."""

    name = "kit-erratic"

    def apply(self, step: ArrayStep) -> None:
        step.new_speed[step.nodes] = step.uniform(0, 30)
        step.new_heading[step.nodes] = step.uniform(-math.pi, math.pi)
        step.new_elevation[step.nodes] = step.uniform(-math.pi / 2, math.pi / 2)


class Errands(IndividualRule):
    """Sends nodes to any point of the area, for rules that read goals."""

    name = "kit-errands"
    states_goals = True

    def apply(self, step: ArrayStep) -> None:
        point = [step.uniform(step.space.low[axis], step.space.high[axis]) for axis in range(3)]
        go_to(step, step.nodes, point, step.limits.max_speed[step.nodes])


class PlainBounds(BoundsRule):
    """Stands in for a bounds plugin, which need not be installed."""

    name = "kit-bounds"

    def apply(self, step: ArrayStep) -> None:
        def cut(change: Any, rate: Any) -> Any:
            return np.clip(change, -rate * step.dt, rate * step.dt)

        limits, nodes = step.limits, step.nodes
        speed = step.previous_speed + cut(step.speed - step.previous_speed, limits.max_acceleration)
        turn = cut(wrap_angle(step.heading - step.previous_heading), limits.max_turn_rate)
        speed, elevation = np.clip(speed, limits.min_speed, limits.max_speed), step.elevation
        if step.has_climb_limits:  # It keeps its speed, if it can level out fast enough.
            fastest = np.maximum(np.maximum(speed, step.previous_speed), 1e-12)
            ends = np.minimum([limits.max_sink_speed, limits.max_climb_speed] / fastest, 1)
            elevation = np.clip(elevation, -np.arcsin(ends[0]), np.arcsin(ends[1]))
        pitch = cut(elevation - step.previous_elevation, limits.max_pitch_rate)
        if step.has_climb_limits:
            slope = np.sin(step.previous_elevation + pitch)
            most = np.where(slope > 0, limits.max_climb_speed, limits.max_sink_speed)
            speed = np.minimum(speed, most / np.maximum(np.abs(slope), 1e-12))
        step.new_speed[nodes] = speed[nodes]
        step.new_heading[nodes] = (step.previous_heading + turn)[nodes]
        step.new_elevation[nodes] = (step.previous_elevation + pitch)[nodes]


def require_same(
    first: Trace, second: Trace, what: str, nodes: Any = None, slack: float = 0
) -> None:
    """Raise Broken at the first sample in which two traces differ for these nodes."""
    nodes = np.arange(first.node_count) if nodes is None else np.asarray(nodes, int)
    for name in ("position", "speed", *(x for x in first.channels if x in second.channels)):
        same = np.isclose(
            first[name][:, nodes], second[name][:, nodes], slack, slack, equal_nan=True
        )
        if not same.all():
            sample, place, *_ = np.argwhere(~same)[0]
            time = first.time[sample]
            raise Broken(f"{what}, the {name} of node {nodes[place]} differs at t = {time:g} s.")
