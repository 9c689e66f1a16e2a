"""What a check finds, and the commands by which the rule's author can see it too."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import mo3core._engine.simulate
from mo3core._basics.errors import RuleError
from mo3core._scenario.scenario import Scenario
from mo3core._traces.trace import Trace
from mo3core.testing._report import inline

FILE = "fault.toml"


class Commands(NamedTuple):
    lines: Sequence[str]
    outcome: str  # what to see afterwards


class Broken(Exception):  # noqa: N818
    """What a check found. Without `commands`, only the check itself can show it."""

    def __init__(
        self,
        finding: str = "",
        commands: Commands | None = None,
        *,
        scenario: Scenario | None = None,
        advice: str = "",
        may_be_meant: bool = False,
    ) -> None:
        super().__init__(finding)
        self.commands, self.scenario = commands, scenario  # Default: the one that it was given.
        self.advice, self.may_be_meant = advice, may_be_meant
        self.check = ""  # the one that shows it, if that is another


def written(outcome: str = "The file shows it.") -> Commands:
    return Commands([f"mo3 run {FILE} -o a.csv"], outcome)


def compared(
    changes: Mapping[str, Any], outcome: str = "The files differ.", sets: Sequence[str] = ()
) -> Commands:
    """A run as it is, and one with these changes."""
    run = f"mo3 run {FILE}" + "".join(f" --nodes {name}" for name in sets)
    flags = " ".join(_quoted(f"{key}={inline(value)}") for key, value in changes.items())
    return Commands([f"{run} -o a.csv", f"{run} {flags} -o b.csv"], outcome)


def _quoted(setting: str) -> str:
    """In a way that the shells of Windows take too."""
    return '--set "' + setting.replace('"', "'") + '"'


@contextlib.contextmanager
def blaming(scenario: Scenario) -> Iterator[None]:
    """A check may run other scenarios than it was given. An error must name its own."""
    try:
        yield
    except RuleError as error:
        vars(error).setdefault("_scenario", scenario)
        raise


def simulate(scenario: Scenario) -> Trace:
    with blaming(scenario):
        return mo3core._engine.simulate.simulate(scenario)


def first_difference(first: Trace, second: Trace, slack: float = 0) -> tuple[int, str] | None:
    """For the nodes of the first: the sample, and a sentence."""
    count = first.node_count
    for name in ("position", "speed", *(x for x in first.channels if x in second.channels)):
        same = np.isclose(first[name], second[name][:, :count], slack, slack, equal_nan=True)
        if not same.all():
            sample, node, *_ = np.argwhere(~same)[0]
            return sample, f"the {name} of node {node} differs at t = {first.time[sample]:g} s."
    return None


def require_same(first: Trace, second: Trace, what: str, slack: float = 0, **about: Any) -> None:
    """`about` is for Broken."""
    if found := first_difference(first, second, slack):
        raise Broken(f"{what}, {found[1]}", **about)
