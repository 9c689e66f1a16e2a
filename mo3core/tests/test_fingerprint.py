"""The digest of loaded code changes with all that the code depends on, and with nothing else."""

import os
import subprocess
import sys
from types import ModuleType

import pytest

import mo3core

CELL = """
import collections, functools, threading, numpy as np
LIMIT, SETTINGS, WEIGHTS, unused, speed = 1, {"a": [1, {2}]}, np.ones(3), 0, 0
LOCK, QUEUE = threading.Lock(), collections.deque([1])
class Scale:
    factor = 2
    def __init__(self): self.offset, self.itself = 0, self
    @property
    def both(self): return self.factor + self.offset
SCALE = Scale()
@functools.cache
def inner(x, power=2): return x**power
def metric(run):
    with LOCK:
        return [inner(LIMIT) for _ in QUEUE], SETTINGS, WEIGHTS, SCALE.both, config.GAIN, run.speed
"""


def digest_after(change):
    cells = {"__name__": "notebook", "config": ModuleType("config")}
    cells["config"].GAIN = cells["config"].OTHER = 1
    exec(CELL, cells)
    exec(change, cells)
    return mo3core.fingerprint(cells["metric"])


@pytest.mark.parametrize(
    "change",
    [
        "LIMIT = 2",
        "LIMIT = 1.0",
        "SETTINGS['a'][1].add(3)",
        "WEIGHTS[2] = 0",
        "WEIGHTS = WEIGHTS.reshape(3, 1)",
        "QUEUE[0] = 2",
        "SCALE.offset = 1",
        "Scale.factor = 3",
        "Scale.both = property(lambda self: self.factor - self.offset)",
        "inner.__wrapped__.__defaults__ = (3,)",
        "def inner(x, power=2): return x * power",
        "config.GAIN = 2",
    ],
)
def test_a_change_is_noticed(change):
    assert digest_after(change) != digest_after("")


@pytest.mark.parametrize("change", ["unused = 1", "speed = 1", "config.OTHER = 2", "inner(5)"])
def test_what_the_code_does_not_use_is_not(change):
    assert digest_after(change) == digest_after("")


def test_a_module_that_is_imported_in_the_function_counts(tmp_path, monkeypatch):
    def metric():
        from late_settings import GAIN

        return GAIN

    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for gain in (1, 2, 1):
        (tmp_path / "late_settings.py").write_text(f"GAIN = {gain}")
        digests.add(mo3core.fingerprint(metric))
    assert len(digests) == 2


def test_every_rule_has_one_digest_in_any_process_before_and_after_use():
    program = """
import sys, mo3core
from mo3core._contract.registry import registry
if sys.argv[1] == "1":
    for example in registry().all("example"):
        mo3core.Simulation(mo3core.load_scenario(example.name))
print(*(mo3core.fingerprint(rule.item) for rule in registry().all("rule")))
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program, seed], env=os.environ | {"PYTHONHASHSEED": seed}
        ).split()
        for seed in "12"
    )
    assert first == second
    assert len(set(first)) == len(first) > 10
