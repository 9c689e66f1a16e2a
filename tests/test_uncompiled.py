"""With NUMBA_DISABLE_JIT=1 everything runs as plain Python, and gives the same."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from released.runs import arrays_of, scenario_tables

import mo3core
from support import MO3, ROOT, run

PLAIN = os.environ | {"NUMBA_DISABLE_JIT": "1"}
RELEASE = ROOT / "tests/released/da3f180"
PROGRAM = """
import pathlib, sys, numpy
release = pathlib.Path(sys.argv[1])
sys.path.append(str(release.parent))
from runs import arrays_of, scenario_tables
tables = scenario_tables(release)
numpy.savez(sys.argv[2], **{name: arrays_of(x, release)["position"] for name, x in tables.items()})
"""


def test_every_rule_gives_the_same_trace(tmp_path):
    command = [sys.executable, "-c", PROGRAM, RELEASE, tmp_path / "a.npz"]
    subprocess.run(command, env=PLAIN, check=True)
    with np.load(tmp_path / "a.npz") as plain:
        for name, table in scenario_tables(RELEASE).items():
            np.testing.assert_allclose(
                plain[name], arrays_of(table, RELEASE)["position"], rtol=0, atol=1e-9, err_msg=name
            )


def test_exports_and_statistics_are_the_same(cli):
    def plain(*arguments):
        done = subprocess.run([*MO3, *arguments], env=PLAIN, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    plain("run", "tour", "--set", "duration=3", "-o", "a.npz", "-o", "plain.ns_movements")
    cli("convert", "a.npz", "fast.ns_movements")
    assert Path("plain.ns_movements").read_text() == Path("fast.ns_movements").read_text()
    measuring = "stats", "a.npz", "--range", "30", "--json"
    assert json.loads(plain(*measuring)) == json.loads(cli(*measuring).out)


def test_statistics_are_the_same_uncompiled(tmp_path):
    nodes = [{"name": "masts", "count": 2, "static": True}, {"count": 3}]
    block = {"shape": "rectangle", "center": [50, 50], "size": [40, 10]}
    trace = run("boundless-im", nodes=nodes, obstacles=[block], duration=30, dt=1)
    mo3core.save_trace(trace, tmp_path / "a.npz")
    command = [*MO3, "stats", "a.npz", "--range", "80", "--line-of-sight", "--stations", "masts"]
    plain, compiled = (
        subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": x})
        for x in "10"
    )
    assert plain == compiled
