"""When a held request stays and when it ends, case by case."""

import math

import attrs
import pytest

import mo3core
from mo3core.kernels import wrap_angle
from support import run


@attrs.frozen
class Ask(mo3core.IndividualRule):
    """Asks for one component's value in its first application at or after `at`, and never again."""

    name = "ask"
    value: float
    part: str = "speed"
    at: float = 0.0

    def apply(self, step):
        if self.at <= step.time < self.at + step.period:
            getattr(step, f"new_{self.part}")[step.nodes] = self.value


@attrs.frozen
class Watch(mo3core.CorrelatedRule):
    """Records what reaches its place in the order."""

    name = "watch"
    channels = {"seen": float}  # noqa: RUF012
    part: str = "speed"

    def prepare(self, setup):
        return setup.channels["seen"]

    def apply(self, step):
        step.memory[:] = getattr(step, self.part)


@attrs.frozen
class Cut(mo3core.BoundsRule):
    """Lets the speed change by 1 m/s in a step. It then adds `slip` to that and to the heading."""

    name = "cut"
    slip: float = 0.0
    at: float = 0.0

    def apply(self, step):
        slip = self.slip if step.time == self.at else 0
        step.new_speed[:] = step.speed.clip(step.previous_speed - 1, step.previous_speed + 1) + slip
        step.new_heading[:] = wrap_angle(step.heading + slip)


def ask(value, period=100, **keys):
    return {"use": Ask, "value": value, "period": period, **keys}


def trace_of(*rules, speed=1, **keys):
    node = {"speeds": [speed], "headings": 0, "elevations": 0}
    return run(*rules, nodes=node, boundary="open", dt=1, duration=6, **keys)


def speeds(*rules, **keys):
    return trace_of(*rules, **keys).speed[1:, 0].tolist()


def test_it_stays_until_the_value_is_reached():
    assert speeds(ask(5), Cut) == [2, 3, 4, 5, 5, 5]
    assert speeds(ask(5), Cut, hold_requests=False) == [2] * 6


def test_once_reached_it_does_not_come_back():
    assert speeds(ask(2), {"use": Cut, "slip": -1, "at": 2}) == [2, 2, 1, 1, 1, 1]


def test_nearly_reached_is_not_reached_but_rounding_is():
    assert speeds(ask(2), {"use": Cut, "slip": -1e-6})[-1] == 2
    assert speeds(ask(2), {"use": Cut, "slip": -1e-13})[-1] == 2 - 1e-13


def test_a_heading_is_reached_from_the_other_side_of_pi():
    trace = trace_of(ask(math.pi, part="heading"), {"use": Cut, "slip": 1e-13})
    assert trace.heading[-1, 0] == pytest.approx(-math.pi)


def test_it_ends_when_its_rule_runs_again():
    assert speeds(ask(9, period=2), Cut) == [2, 3, 3, 3, 3, 3]


def test_it_ends_when_a_later_rule_changes_that_component():
    assert speeds(ask(9), ask(2, period=1, at=2), Cut) == [2, 3, 2, 2, 2, 2]
    assert speeds(ask(9), ask(2, period=1, at=2, part="heading"), Cut) == [2, 3, 4, 5, 6, 7]


def test_an_earlier_rule_does_not_end_it():
    assert speeds(ask(0, period=2, at=2), ask(9), Cut) == [2, 3, 4, 5, 6, 7]


def test_it_is_made_again_at_its_rules_place():
    assert trace_of(Watch, ask(9), Cut).seen[1:, 0].tolist() == [1, 2, 3, 4, 5, 6]
    assert trace_of(ask(9), Watch, Cut).seen[1:, 0].tolist() == [9] * 6


def test_a_slower_bounds_rule_holds_nothing_of_its_own():
    with pytest.warns(mo3core.Mo3Warning, match="slower bounds rule"):
        trace = trace_of(ask(9), Watch, {"use": Cut, "period": 3})
    assert trace.speed[1:, 0].tolist() == [2, 9, 9, 9, 9, 9]


@pytest.mark.parametrize(
    ("part", "value", "taken"),
    [("heading", 7, 7 - math.tau), ("elevation", 2, math.pi / 2), ("elevation", -2, -math.pi / 2)],
)
def test_an_angle_is_brought_into_range_before_the_next_rule(part, value, taken):
    trace = trace_of(ask(value, part=part), {"use": Watch, "part": part}, z=100)
    assert trace.seen[1, 0] == pytest.approx(taken)
