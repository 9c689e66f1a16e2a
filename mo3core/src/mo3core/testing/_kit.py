"""Running the conformance checks under Hypothesis and pytest."""

import warnings
from collections.abc import Callable
from typing import Any

from hypothesis import HealthCheck, Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Flaky, NoSuchExample, Unsatisfiable

from mo3core._basics.errors import InputError, Mo3Error, Mo3Warning, RuleError, suggestion
from mo3core._scenario.scenario import Scenario
from mo3core.testing import _contracts, _general
from mo3core.testing._subject import Broken, Check, Subject
from mo3core.testing.strategies import Keys, RuleLike, rule_class

_CHECKS = [*_general.CHECKS, *_contracts.CHECKS]


class ConformanceError(Mo3Error, AssertionError):
    """A rule failed a check.

    Args:
        message: What the check found, and the likely fix.
        scenario: The smallest one found that shows it, if any. It is kept as an attribute.
    """

    def __init__(self, message: str, scenario: Scenario | None = None) -> None:
        shown = f"\n\nThe scenario:\n\n{scenario.to_toml()}" if scenario else ""
        super().__init__(message + shown)
        self.scenario = scenario


def checks_for(rule: RuleLike) -> list[str]:
    """The names of the checks that apply to a rule.

    Args:
        rule: Its name or class.
    """
    return [check.name for check in _CHECKS if check.applies(rule_class(rule))]


def conformance_tests(*rules: RuleLike, keys: Keys | None = None) -> Callable[..., None]:
    """A pytest test with one case for each rule and check. Assign it to a name like `test_x`.

    Keys that a rule refuses with InputError are passed over.

    Args:
        *rules: Their names or classes.
        keys: A function from a scenario's table to a strategy for the rule's own keys. Default:
            `strategies.parameters`.
    """
    import pytest

    if not rules:
        raise TypeError("name at least one rule")
    cases = [
        pytest.param(rule, check, id=f"{rule_class(rule).name}-{check}")
        for rule in rules
        for check in checks_for(rule)
    ]

    @pytest.mark.parametrize(("rule", "check"), cases)
    def test(rule: RuleLike, check: str) -> None:
        try:
            check_rule(rule, check, keys=keys)
        except ConformanceError as error:
            report = str(error)
        else:
            return
        pytest.fail(report, pytrace=False)

    return test


def check_rule(rule: RuleLike, check: str, *, keys: Keys | None = None) -> None:
    """Run one check, with the active Hypothesis profile. A failure raises ConformanceError.

    Args:
        rule: Its name or class.
        check: One of `checks_for(rule)`.
        keys: A function from a scenario's table to a strategy for the rule's own keys. Default:
            `strategies.parameters`.
    """
    if check not in (names := checks_for(rule)):
        raise InputError(f"the check '{check}' does not apply. {suggestion(check, names)}")
    chosen = next(x for x in _CHECKS if x.name == check and x.applies(rule_class(rule)))
    title = f"{rule_class(rule).name} fails {check}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Mo3Warning)
        try:
            (_find_one if chosen.needs_one else _try_many)(chosen, Subject(rule, keys), title)
        except Unsatisfiable as error:
            message = f"{title}: it refused every scenario. Pass `keys` with values that it takes."
            raise ConformanceError(message) from error


def _settings() -> settings:
    return settings(
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=[Phase.generate, Phase.shrink],
    )


def _try_many(check: Check, subject: Subject, title: str) -> None:
    failures: list[ConformanceError] = []

    @_settings()
    @given(check.scenarios(subject))
    def attempt(scenario: Scenario) -> None:
        try:
            check.run(subject, scenario)
        except (Broken, RuleError) as error:
            failures.append(ConformanceError(f"{title}: {error} {check.advice}", scenario))
            raise

    try:
        attempt()
    except (Broken, RuleError, Flaky) as error:  # A rule with hidden state may fail only at times.
        if not failures:
            raise
        raise failures[-1] from error


def _find_one(check: Check, subject: Subject, title: str) -> None:
    tried: list[Scenario] = []

    def passes(scenario: Scenario) -> bool:
        tried.append(scenario)
        try:
            check.run(subject, scenario)
        except Broken:
            return False
        except RuleError as error:
            raise ConformanceError(f"{title}: {error}", scenario) from error
        return True

    scenarios: st.SearchStrategy[Any] = check.scenarios(subject)
    try:
        find(scenarios, passes, settings=settings(_settings(), phases=[Phase.generate]))
    except NoSuchExample as error:
        raise ConformanceError(f"{title}: {check.advice}", tried[0] if tried else None) from error
