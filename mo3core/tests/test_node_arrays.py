"""Rules share arrays by name."""

import copy
import math
import pickle

import attrs
import numpy as np
import pytest

import mo3core
from mo3core.kernels import Struct
from mo3core.testing import check_rule
from support import run, scenario


@attrs.frozen
class Draining(mo3core.IndividualRule):
    name = "draining"
    runs_in_threads = True

    rate: float = mo3core.parameter(1.0, "Charge used.", unit="1/s", at_least=0, at_most=9)

    def prepare(self, setup):
        return Struct(rate=self.rate, charge=setup.node_array("battery.charge", float, 2))

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            memory.charge[node] = max(memory.charge[node] - memory.rate * step.dt, 0.0)


class Slowing(mo3core.IndividualRule):
    name = "slowing"

    def prepare(self, setup):
        return setup.node_array("battery.charge", float, 2)

    def apply(self, step):
        step.new_speed[step.nodes] = step.memory[step.nodes]


BATTERY = scenario({"use": Draining}, {"use": Slowing}, nodes=3, duration=1)


def asking(*arguments, into=None):
    class Asking(Slowing):
        def prepare(self, setup):
            array = setup.node_array(*arguments)
            if into is not None:
                into.append(array)
            return np.zeros(setup.count)

    return {"use": Asking}


def test_one_rule_reads_what_another_wrote_and_each_run_starts_afresh():
    for _ in range(2):
        speed = mo3core.simulate(BATTERY).speed[1:, 0]
        np.testing.assert_allclose(speed, 2 - 0.1 * np.arange(1, 11))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_values_last_through_an_update_and_a_copy_has_its_own(clone):
    original = mo3core.Simulation(BATTERY)
    original.step(5)
    other = clone(original)
    other.update("draining", rate=2)
    other.step(5)
    original.step(5)
    np.testing.assert_allclose([original.speed, other.speed], [[1] * 3, [0.5] * 3])
    other.reset()
    other.step()
    np.testing.assert_allclose(other.speed, 1.9)


def test_names_and_shapes():
    found = []
    rules = [("a", (float, 3), [1, 2, 3]), ("a", (np.float64, (3,)), 7), ("b", bool, True), ("c",)]
    run(*(asking(*x, into=found) for x in rules), nodes=2)
    assert found[0] is found[1]
    assert [x.tolist() for x in found[1:]] == [[[1, 2, 3]] * 2, [True] * 2, [0] * 2]
    assert [x.dtype for x in found[1:]] == [float, bool, float]


@pytest.mark.parametrize(("dtype", "text"), [(np.int32, "int32"), ((float, 2), "2 × float64")])
def test_another_type_under_the_same_name_is_refused(dtype, text):
    message = rf"rules\[1\]: .* 'battery.charge' as {text}, but it already holds float64"
    with pytest.raises(mo3core.InputError, match=message):
        run({"use": Draining}, asking("battery.charge", dtype))


def test_text_is_refused():
    with pytest.raises(mo3core.RuleError, match="holds flags, numbers or objects, not <U3"):
        run(asking("names", "U3"))


@pytest.mark.parametrize("check", ["no_state_between_runs", "inputs_untouched", "safe_in_threads"])
def test_the_kit_lets_a_rule_write_its_shared_array(check):
    check_rule(Draining, check)


class Following(mo3core.CollisionRule):
    """It talks with the guard through the fields of Goals, and makes the turns that that wants."""

    name = "following"
    reads_goals = True
    channels = {"clearance": float, "turned": bool}  # noqa: RUF012

    def prepare(self, setup):
        return setup.channels

    def apply(self, step):
        goals = step.goals
        goals.keeps_line[:] = True
        step.memory["clearance"][:] = goals.clearance
        step.memory["turned"][:] = wished = ~np.isnan(goals.wished_heading)
        step.new_heading[wished] = goals.wished_heading[wished]


def test_the_fields_of_goals_are_the_arrays_that_the_guard_shares():
    trace = run(
        {"use": Following},
        {"use": "guard-oa", "clearance": 0.3},
        "bounds-ub",
        nodes={"count": 1, "positions": [[45, 50]], "speeds": [2], "headings": [0]},
        obstacles=[{"shape": "ellipse", "center": [60, 50], "semi_axes": [5, 5]}],
        duration=10,
    )
    assert trace["clearance"][-1, 0] == 0.3
    # The guard makes no turn itself: the node goes straight until the rule takes up its wish.
    first = np.flatnonzero(trace["turned"][:, 0])[0]
    assert not trace.heading[:first].any()
    assert abs(trace.heading[first, 0]) == pytest.approx(0.1 * math.pi / 2)
