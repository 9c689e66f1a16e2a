"""From a failure to its report: the likely cause, and how to see it with `mo3 run`."""

import contextlib
import re
from typing import NamedTuple

from mo3core._basics.errors import InputError, RuleError
from mo3core._contract.registry import registry
from mo3core._engine.setup.rule_instance import BAD_VALUE
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import STAND_INS
from mo3core.testing._findings import FILE, Commands, simulate
from mo3core.testing._rare_states import lengthened, ordinary
from mo3core.testing._search import Failure
from mo3core.testing._subject import Check, Subject, always_and_for_all

_NO_VALUE = "Look for a division by 0, or a root or mean that has no value."
_BAD_VALUES = {  # by what the finding says
    r"the speed -\d": "A speed is never below 0: cut it there, or turn the node round.",
    r"the \w+ (NaN|-?inf)": _NO_VALUE,
    r"": "Look for a value that grows from step to step.",
}


class Report(NamedTuple):
    finding: str  # with advice
    scenario: Scenario | None
    how: str


def explain(check: Check, subject: Subject, failure: Failure, advice_of: dict[str, str]) -> Report:
    """`advice_of` has that of each check."""
    error, scenario = failure.error, failure.table and Scenario.from_dict(failure.table)
    if not scenario:
        return Report(f"{error} {check.advice}".strip(), None, "")
    if isinstance(error, RuleError):
        return _of_an_error(check, subject, error, scenario)
    name = error.check or check.name
    finding = f"{error} {error.advice or advice_of[name]}".strip()
    how = _how(subject, error.commands or _again(subject, name))
    return Report(finding, error.scenario or scenario, how)


def _of_an_error(check: Check, subject: Subject, error: RuleError, given: Scenario) -> Report:
    advice = ""
    if error._fault == BAD_VALUE:
        advice = next(x for words, x in _BAD_VALUES.items() if re.search(words, error._finding))
    is_open = advice in ("", _NO_VALUE) and not error._finding.startswith("failed to compile")
    candidates = [vars(error).get("_scenario", given), given]
    if check.explains_errors and is_open:
        # What is special about the check's scenario is the cause only if an ordinary one passes.
        control = _ordinary(subject, given)
        if control and _raises(subject, control, error):
            candidates = [control]
        else:
            advice = check.advice
    for scenario in candidates:
        if again := _raises(subject, scenario, error):
            checks = "NUMBA_BOUNDSCHECK=1 " * bool(
                subject.cls.kernel and "IndexError" in str(again)
            )
            commands = Commands([f"{checks}mo3 run {FILE} -o a.csv"], "It stops with this error.")
            return Report(
                f"it {again._finding} {advice}".strip(), scenario, _how(subject, commands)
            )
    how = _how(subject, _again(subject, check.name))
    return Report(f"it {error._finding} {advice}".strip(), given, how)


def _ordinary(subject: Subject, scenario: Scenario) -> Scenario | None:
    """With the rule alone, and its keys as they are."""
    rule = scenario._source["rules"][scenario.rule_classes.index(subject.cls)]
    table = {"duration": 0, "seed": scenario.seed, "rules": [always_and_for_all(rule)]}
    ordinary(table, min(subject.cls.dimensions))
    with contextlib.suppress(InputError, RuleError):
        return lengthened(Scenario.from_dict(table))[0]
    return None


def _raises(subject: Subject, scenario: Scenario, error: RuleError) -> RuleError | None:
    """The same fault again, if a file can hold the scenario and a plain run of it shows that."""
    if not set(scenario.rule_classes) <= {subject.cls, None, *STAND_INS.values()}:
        return None
    try:
        simulate(scenario)
    except RuleError as again:
        return again if again._fault == error._fault else None
    except InputError:
        pass
    return None


def _again(subject: Subject, check: str) -> Commands:
    call = f"check_rule('{subject.cls.name}', '{check}', scenario='{FILE}')"
    line = f'python -c "from mo3core.testing import check_rule; {call}"'
    return Commands([line], "`mo3 run` takes the file too, but only the check makes this test.")


def _how(subject: Subject, commands: Commands) -> str:
    is_installed = registry().provider_of(subject.cls) is not None
    first = "To see it, " if is_installed else "To see it, install the rule's plugin, "
    lines = "".join(f"    {line}\n" for line in commands.lines)
    return f"{first}save the scenario as {FILE}, and run:\n{lines}{commands.outcome}"
