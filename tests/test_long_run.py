"""An hour of 16 nodes at 0.15 ms: neither the clock nor a schedule drifts."""

import subprocess
from typing import ClassVar

import numpy as np
import pytest

import mo3core
from mo3core.kernels import Struct
from support import MO3, run


class Clock(mo3core.IndividualRule):
    """Records how often it has run, and when it last did."""

    name = "clock"
    channels: ClassVar = {"runs": int, "last": float}

    def prepare(self, setup):
        return Struct(**setup.channels)

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            memory.runs[node], memory.last[node] = step.application + 1, step.time


def test_no_drift_in_24_million_steps():
    """A period of 5 s is 33,333⅓ steps, and the sample period 66⅔."""
    nodes = {"positions": [[0, 0]] * 16, "speeds": 1, "headings": 0}
    keys = {"duration": 3600, "dt": 0.00015, "sample_period": 0.01, "boundary": "open"}
    trace = run({"use": Clock, "period": 5}, nodes=nodes, **keys)
    assert np.abs(trace.time - np.arange(360_001) / 100).max() < 1e-12
    assert np.abs(trace.position[:, 0, 0] - trace.time).max() < 1e-5  # rounding, summed up
    assert trace.runs[1::500, 0].tolist() == list(range(1, 721))
    late = trace.last[1::500, 0] - 5 * np.arange(720)
    assert -1e-9 < late.min() <= late.max() < 0.00015


@pytest.mark.parametrize("arguments", [["--help"], ["check", "tour"], ["check", "drones"]])
def test_help_and_check_compile_nothing(arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    done = subprocess.run([*MO3, *arguments], capture_output=True, check=True)
    assert (done.stderr, list(tmp_path.rglob("*.nb*"))) == (b"", [])


def test_only_the_rules_in_use_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    subprocess.run(
        [*MO3, "run", "straight", "-o", tmp_path / "a.npz"], capture_output=True, check=True
    )
    functions = sorted(file.name.rpartition("_")[0] for file in tmp_path.rglob("*.nbc"))
    assert functions == ["advance", "kernel"]
