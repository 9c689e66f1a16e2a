"""Looking, with Hypothesis, for a scenario in which a rule fails a check."""

import contextlib
from typing import Any

import attrs
from hypothesis import Phase, find, given, reject
from hypothesis.errors import Flaky, NoSuchExample

from mo3core._basics.errors import InputError, RuleError
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core.testing._findings import Broken
from mo3core.testing._report import prune
from mo3core.testing._step_sizes import with_default_keys
from mo3core.testing._subject import Check, Subject, kit_settings
from mo3core.testing.strategies import Table


@attrs.frozen
class Failure:
    error: Broken | RuleError
    table: Table | None

    @property
    def fault(self) -> object:
        """The same for failures with one cause, whichever check met them. None if unknown."""
        return self.error._fault if isinstance(self.error, RuleError) else None

    @property
    def may_be_meant(self) -> bool:
        return isinstance(self.error, Broken) and self.error.may_be_meant


def attempt(check: Check, subject: Subject, table: Table) -> Failure | None:
    """Raises InputError if mo3 or the rule refuses the scenario."""
    try:
        check.run(subject, Scenario.from_dict(table))
    except (Broken, RuleError) as error:
        return Failure(error, table)
    return None


def _attempt_drawn(check: Check, subject: Subject, table: Table) -> Failure | None:
    """Hypothesis draws another table in place of one that is refused."""
    try:
        return attempt(check, subject, table)
    except InputError:
        reject()


def in_any(check: Check, subject: Subject) -> Failure | None:
    """A failure in any of many scenarios, not yet shrunk."""
    return _search(check, attrs.evolve(subject, reuses_settings=True), None)


def shrunk(check: Check, subject: Subject, failure: Failure) -> Failure:
    """The same fault in a scenario that is as small as can be found."""
    # Reused settings cannot shrink, so it is looked for again among new ones.
    is_worth_it = not (check.is_costly or failure.may_be_meant)
    smallest = [(is_worth_it and _search(check, subject, failure)) or failure]

    def still_fails(table: Table) -> bool:
        found = attempt(check, subject, table)
        if found and _is_like(found, failure):
            smallest.append(found)
        return found is smallest[-1]

    # An error is the rule's own, whatever is beside it. Other findings need their company.
    prune(smallest[0].table or {}, still_fails, keeps_rules=failure.fault is None)
    return smallest[-1]


def _is_like(found: Failure, other: Failure) -> bool:
    return (found.fault, found.may_be_meant) == (other.fault, other.may_be_meant)


def _search(check: Check, subject: Subject, like: Failure | None) -> Failure | None:
    """What may be meant does not end the search for what cannot be."""
    failures: list[Failure] = []
    doubts: list[Failure] = []

    @kit_settings(
        Phase.generate, *([Phase.shrink] if like else []), examples=int if like else check.examples
    )
    @given(check.scenarios(subject))
    def test(table: Table) -> None:
        found = _attempt_drawn(check, subject, table)
        if found and found.may_be_meant:
            doubts.append(found)
        elif found and (like is None or _is_like(found, like)):
            failures.append(found)
            raise Broken

    try:
        test()
    except (Broken, Flaky):  # A rule with hidden state may fail only at times.
        if not failures:
            raise
    return failures[-1] if failures else doubts[0] if doubts and not like else None


def in_all(check: Check, subject: Subject) -> Failure | None:
    """For a check that needs only one scenario to pass."""
    failures: list[Failure] = []

    def settles(table: Table) -> bool:
        found = _attempt_drawn(check, subject, table)
        failures.extend([found] if found else [])
        return not (found and isinstance(found.error, Broken))

    try:
        _first(check, subject, settles)
    except NoSuchExample:
        return failures[0] if failures else Failure(Broken(), None)
    return next((x for x in failures if isinstance(x.error, RuleError)), None)


def in_one(check: Check, subject: Subject) -> Failure | None:
    """For a costly check: with the rule's defaults, or else the first keys that it takes."""
    table = with_default_keys(subject)
    try:
        if not _is_taken(table):
            table = _first(check, subject, _is_taken)
        return attempt(check, subject, table)
    except (NoSuchExample, InputError):
        return Failure(
            Broken(
                "it refused the scenarios in which step sizes are compared.",
                may_be_meant=subject.cls.dt_independent is not True,
            ),
            None,
        )


def _first(check: Check, subject: Subject, condition: Any) -> Table:
    return find(check.scenarios(subject), condition, settings=kit_settings(Phase.generate))


def _is_taken(table: Table) -> bool:
    try:
        with contextlib.suppress(RuleError):  # The check reports it.
            Simulation(Scenario.from_dict(table))
    except InputError:
        return False
    return True
