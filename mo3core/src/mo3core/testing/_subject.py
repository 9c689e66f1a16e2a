"""What conformance checks are made of: the rule under test, and scenarios for it."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any

import attrs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from mo3core._contract.rule import Rule
from mo3core._scenario.scenario import Scenario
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


def kit_settings(*phases: Phase, examples: Callable[[int], int] = int) -> settings:
    """The active profile gives the number of examples, and whether they are seeded."""
    return settings(
        max_examples=examples(settings().max_examples),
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


def _fewer(examples: int) -> int:
    """What most checks look for shows in many of their scenarios, or in none."""
    return max(min(examples, 40), examples // 3)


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
    examples: Callable[[int], int] = _fewer  # from the number that the profile gives
    is_costly: bool = False  # Hypothesis does not shrink its failures.

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def advice(self) -> str:
        return " ".join((self.run.__doc__ or "").split())


# For checks that compare runs.
REPEATABLE = ("same_seed_same_result", "no_state_between_runs", "inputs_untouched")


def with_body(cls: Any, apply: Callable[[Any, Any], None]) -> Any:
    """The rule with this in place of its `apply` or its kernel. It keeps its name and its draws."""
    return type(
        cls.__name__, (cls,), {"kernel": None, "apply": apply, "__module__": cls.__module__}
    )


def always_and_for_all(rule: Table) -> Table:
    """A rule's table without its period and its node sets."""
    return {key: x for key, x in rule.items() if key not in ("period", "nodes")}
