"""A rule that fails in a run is named, with its package, the time and the node."""

import linecache
import math
import re
import subprocess

import numpy as np
import pytest

import mo3core
from mo3core.kernels import Struct, helper, uniform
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


def fault_of(kernel):
    """The message, and the text of the line that it names."""
    members = {"name": "faulty", "kernel": staticmethod(kernel)}
    members["prepare"] = lambda self, setup: Struct(table=np.zeros(3), gain=1.0)
    with pytest.raises(mo3core.RuleError) as caught:
        run(type("Faulty", (mo3core.IndividualRule,), members))
    file, line = re.search(r" in (\S+), line (\d+)", str(caught.value)).groups()
    return str(caught.value), linecache.getline(file, int(line))


def unmarked(x):
    return x


@helper
def middle_of(table):
    return table[len(table) / 2]  # here


def float_index(step, memory):
    memory.table[0] = middle_of(memory.table)


def no_helper(step, memory):
    memory.table[0] = unmarked(1.0)  # here


def array_draw(step, memory):
    memory.table[0] = step.uniform(0, 1)  # here


def all_at_once(step, memory):
    step.new_speed[step.nodes] = 1  # here


def read_only(step, memory):
    step.speed[0] = 1  # here


def assigns(step, memory):
    memory.gain = 2.0  # here


def misspelt(step, memory):
    memory.table[0] = memory.gian  # here


def float_draw(step, memory):
    memory.table[0] = uniform(step.key, 0, 0.5)  # here


def method(self, step, memory):  # here
    pass


def raises(step, memory):
    if step.dt > 0:
        raise ValueError("no good")  # here


@pytest.mark.parametrize(
    ("kernel", "hint"),
    [
        (float_index, "an index is a float"),
        (no_helper, "cannot call unmarked. Mark it with @mo3core.kernels.helper"),
        (array_draw, "uniform(step.key, node, draw)"),
        (all_at_once, "for node in step.nodes"),
        (read_only, "Write into step.new_speed"),
        (assigns, "cannot assign the field 'gain'"),
        (misspelt, "no field 'gian'"),
        (float_draw, "must be whole numbers"),
        (method, "It has no self"),
        (raises, "ValueError (no good)"),
    ],
)
def test_a_slip_in_a_kernel_gets_its_line_and_a_hint(kernel, hint):
    message, line = fault_of(kernel)
    assert hint in message
    assert line.endswith("# here\n")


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
