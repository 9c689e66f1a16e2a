"""What has gone wrong for rules without stopping the run, to be told when it is over."""

import logging

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import Mo3Warning, warn
from mo3core._contract.goals import TOO_SLOW
from mo3core._contract.rule import Rule
from mo3core._engine.setup.wiring import Wiring

_CAUSES = (  # in the order of `Plans.failures`
    ("outside the area", "Check the rule's points, or widen [area]."),
    ("inside an obstacle", "Move the points, or the obstacles."),
    ("with no way there", "Look for closed walls, and for gaps too narrow for the bodies."),
    ("not reached in time", "Check their speed and their limits, and any `patience`."),
)
_MOST_IDS = 3
_log = logging.getLogger("mo3")


class Mishaps:
    def __init__(self) -> None:
        self._failures: dict[str, Array] = {}  # by the rule's label: (N, causes)
        self._are_led: set[str] = set()  # the rules whose nodes a later one may steer elsewhere
        self._can_warn: set[str] = set()  # by themselves, in `after_run`
        self._doubts: list[str] = []

    def collect(self, wiring: Wiring) -> None:
        """Before rules are replaced, and at the end."""
        self._collect_doubts(wiring)
        count, failures = wiring.scenario.node_count, wiring.step.plans.failures
        for index, prepared in enumerate(wiring.rules):
            label, first = prepared.use.label, wiring.engine.rules.first_plan[index]
            if prepared.states_goals and (own := failures[first : first + count]).any():
                self._failures[label] = self._failures.get(label, 0) + own.astype(np.int64)
                later = (x for x in wiring.rules[index + 1 :] if x.use.key.startswith("rules"))
                if any(x.rule.stage != "bounds" and own[x.moving].any() for x in later):
                    self._are_led.add(label)
                if type(prepared.rule).after_run is not Rule.after_run:
                    self._can_warn.add(label)
                own[:] = 0

    def _collect_doubts(self, wiring: Wiring) -> None:
        for each in wiring.rules:
            self._doubts += [f"{each.use.label}: {text}" for text in each.layouts.take_doubts()]

    def warn_of_doubts(self, wiring: Wiring) -> None:
        self._collect_doubts(wiring)
        while self._doubts:
            warn(self._doubts.pop(0))

    def warn_of_failures(self, wiring: Wiring) -> None:
        self.collect(wiring)
        for label, failures in self._failures.items():
            text, counts = f"{label}: {_described(failures)}", failures.sum(axis=0)
            if label in self._are_led and counts[TOO_SLOW] == counts.sum():
                _log.info(f"note: {text} Later rules have led them elsewhere, or held them up.")
                continue
            text += f" {_CAUSES[counts.argmax()][1]}"
            if label in self._can_warn:
                _log.info(f"note: {text}")
                continue
            try:
                warn(text)
            except Mo3Warning:  # A program that makes warnings errors must still get its trace.
                _log.warning(text)


def _described(failures: Array) -> str:
    counts, nodes = failures.sum(axis=0), np.flatnonzero(failures.any(axis=1))
    ids = ", ".join(map(str, nodes[:_MOST_IDS])) + ", ..." * (len(nodes) > _MOST_IDS)
    whose = f"node {ids}" if len(nodes) == 1 else f"{len(nodes):,} nodes ({ids})"
    causes = ", ".join(f"{n:,} {cause}" for n, (cause, _) in zip(counts, _CAUSES, strict=True) if n)
    total = int(counts.sum())
    return f"{total:,} goal{'s' * (total > 1)} failed, for {whose}: {causes}."
