"""A rule that fails in a run is named, with its package, the time and the node."""

import math
import subprocess

import pytest

import mo3core
from support import MO3, run


class Raises(mo3core.IndividualRule):
    name = "faulty"

    def apply(self, step):
        if step.time > 0.25 and 3 in step.nodes:
            raise ValueError("no good")


class KernelRaises(mo3core.IndividualRule):
    name = "faulty"

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            if step.time > 0.25 and node == 3:
                raise ValueError("no good")


class ReturnsNan(mo3core.IndividualRule):
    name = "faulty"

    def apply(self, step):
        step.new_heading[3] = math.nan if step.time > 0.25 else 0


class KernelReturnsNan(mo3core.IndividualRule):
    name = "faulty"

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            step.new_heading[node] = math.nan if step.time > 0.25 and node == 3 else 0.0


@pytest.mark.parametrize(
    ("rule", "what"),
    [
        (Raises, "raised ValueError (no good)"),
        (KernelRaises, "raised ValueError (no good)"),
        (ReturnsNan, "asked for the heading NaN"),
        (KernelReturnsNan, "asked for the heading NaN"),
    ],
)
def test_report(rule, what):
    with pytest.raises(mo3core.RuleError) as caught:
        run(rule, nodes=7, duration=1)
    assert f"faulty from {__name__} {what} at t = 0.3 s for node 3" in str(caught.value)


PLUGIN = """
import mo3core

class Faulty(mo3core.IndividualRule):
    name = "faulty-im"

    def apply(self, step):
        step.new_speed[step.nodes] = float("nan")

@mo3core.hookimpl
def mo3_individual_rules():
    return [Faulty]
"""


def test_the_command_names_the_package_and_leaves_no_output(fake_package, tmp_path):
    command = [*MO3, "run", "groups", "--set", "rules.0.use=faulty-im", "-o", tmp_path / "a.npz"]
    done = subprocess.run(command, env=fake_package("acme", PLUGIN), capture_output=True, text=True)
    assert done.returncode == 1
    assert "faulty-im from acme asked for the speed NaN at t = 0 s for node 0" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "a.npz").exists()
