"""Running the conformance checks under Hypothesis and pytest."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from hypothesis.errors import Unsatisfiable

from mo3core._basics.errors import InputError, Mo3Error, no_warnings, suggestion, warn
from mo3core._scenario.scenario import Scenario
from mo3core.files import read_toml
from mo3core.kernels._compile import bounds_checks
from mo3core.testing import (
    _contracts,
    _general,
    _presence,
    _rare_states,
    _search,
    _step_sizes,
    _threads,
)
from mo3core.testing._explaining import explain
from mo3core.testing._report import compact_toml
from mo3core.testing._search import Failure
from mo3core.testing._subject import Check, Subject
from mo3core.testing.strategies import Keys, RuleLike, rule_class

_CHECKS = [*_general.CHECKS, _threads.CHECK, *_contracts.CHECKS, *_presence.CHECKS]
_CHECKS += [*_rare_states.CHECKS, _step_sizes.CHECK]
_DOUBTS = {
    "same_at_any_dt": "may depend on the step size",
    "order_of_nodes": "depends on the order of its nodes",
}


class ConformanceError(Mo3Error, AssertionError):
    """A rule failed a check.

    Args:
        message: What the check found, and the likely fix.
        scenario: The smallest one found that shows it, if any. It is kept as an attribute.
    """

    def __init__(self, message: str, scenario: Scenario | None = None) -> None:
        shown = f"\n\nThe scenario:\n\n{compact_toml(scenario._source)}" if scenario else ""
        super().__init__(message + shown)
        self.scenario = scenario
        self._fault: object = None


class _AlreadyReportedError(Exception):
    """A check met the fault that the check of this name has reported."""


def checks_for(rule: RuleLike) -> list[str]:
    """The names of the checks that apply to a rule.

    Args:
        rule: Its name or class.
    """
    return [check.name for check in _CHECKS if check.applies(rule_class(rule))]


def conformance_tests(*rules: RuleLike, keys: Keys | None = None) -> Callable[..., None]:
    """A pytest test with one case for each rule and check. Assign it to a name like `test_x`.

    Keys that a rule refuses with InputError are passed over. Once a check has failed, those that
    depend on it are skipped, and so are those that meet the same fault.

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

    # By rule: each check that has failed in this process, and its fault.
    failed: dict[RuleLike, dict[str, object]] = {rule: {} for rule in rules}

    @pytest.mark.parametrize(("rule", "check"), cases)
    def test(rule: RuleLike, check: str) -> None:
        earlier = {name: fault for name, fault in failed[rule].items() if name != check}
        try:
            _run(_named(rule, check), Subject(rule, keys), earlier)
        except _AlreadyReportedError as error:
            pytest.skip(f"first fix {error}")
        except ConformanceError as error:
            failed[rule][check], report = error._fault, str(error)
        else:
            failed[rule].pop(check, None)
            return
        pytest.fail(report, pytrace=False)

    return test


def check_rule(
    rule: RuleLike,
    check: str,
    *,
    keys: Keys | None = None,
    scenario: str | os.PathLike[str] | None = None,
) -> None:
    """Run one check, with the active Hypothesis profile. A failure raises ConformanceError.

    Args:
        rule: Its name or class.
        check: One of `checks_for(rule)`.
        keys: A function from a scenario's table to a strategy for the rule's own keys. Default:
            `strategies.parameters`.
        scenario: The file of a report's scenario, to try that alone.
    """
    __tracebackhide__ = True
    _run(_named(rule, check), Subject(rule, keys), {}, None if scenario is None else Path(scenario))


def _named(rule: RuleLike, check: str) -> Check:
    if check not in (names := checks_for(rule)):
        raise InputError(f"the check '{check}' does not apply. {suggestion(check, names)}")
    return next(each for each in _CHECKS if each.name == check and each.applies(rule_class(rule)))


def _run(
    check: Check, subject: Subject, failed: Mapping[str, object], file: Path | None = None
) -> None:
    """`failed` has the faults that other checks have reported, by their names."""
    for name in ("finite_output", *check.after):
        if name in failed:
            raise _AlreadyReportedError(name)
    title = f"{subject.cls.name} fails {check.name}"
    try:
        with no_warnings(), bounds_checks(True):
            failure = _on_file(check, subject, file) if file else _failure(check, subject, failed)
            if failure is None:
                return
            found = explain(check, subject, failure, {each.name: each.advice for each in _CHECKS})
    except Unsatisfiable as error:
        if check.is_costly:  # It has few kinds of scenario, and the rule need not take those.
            warn(f"{subject.cls.name} refused every scenario, so {check.name} is left out.")
            return
        message = f"{title}: it refused every scenario. Pass `keys` with values that it takes."
        raise ConformanceError(message) from error
    if failure.may_be_meant:
        title = f"{subject.cls.name} {_DOUBTS.get(check.name, 'may be at fault')} ({check.name})"
    report = ConformanceError(f"{title}: {found.finding}\n\n{found.how}".strip(), found.scenario)
    if failure.may_be_meant or (check.only_warns and failure.fault is None):
        warn(str(report))
        return
    report._fault = failure.fault
    raise report from None


def _on_file(check: Check, subject: Subject, file: Path) -> Failure | None:
    table = read_toml(file)
    for rule in table.get("rules", ()):
        if rule.get("use") == subject.cls.name:
            rule["use"] = subject.rule
    return _search.attempt(check, subject, table)


def _failure(check: Check, subject: Subject, failed: Mapping[str, object]) -> Failure | None:
    search = _search.in_all if check.needs_one else _search.in_any
    search = _search.in_one if check is _step_sizes.CHECK else search
    failure = search(check, subject)
    for name, fault in failed.items():
        if failure and fault is not None and fault == failure.fault:
            raise _AlreadyReportedError(name)
    if failure and (search is _search.in_any or failure.fault is not None):
        return _search.shrunk(check, subject, failure)
    return failure
