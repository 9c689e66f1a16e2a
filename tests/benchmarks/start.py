"""Whole processes, in units of one that only imports Numba."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from jobs import command, waypoint_hour
from measure import all_times, report, scenario

from support import MO3, ROOT

UNIT = [sys.executable, "-c", "import numba"]
RPGM = """model=RPGM
ignore=3600
randomSeed=1
x=1000
y=1000
duration=3600
nn=1000
groupsize_E=3
groupsize_S=2
pGroupChange=0
maxdist=2.5
minspeed=0.5
maxspeed=1.5
maxpause=60
"""


def job(folder, arguments, cold=False):
    def run():
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if cold else {}
        env = os.environ | cache
        subprocess.run(arguments, cwd=folder, env=env, capture_output=True, check=True)

    return run


def in_units(name, folder, arguments, target, *, cold=False):
    """Each time is set against imports just before and after it, as the machine's speed drifts."""
    unit, work = job(folder, UNIT), job(folder, arguments, cold)
    times = all_times(unit, unit, work, unit, unit, rounds=3 if cold else 9)
    units = np.median(np.delete(times, 2, axis=1), axis=1)
    note = f"{np.median(times[:, 2]):.2f} s; the import {np.median(units):.2f} s"
    report(f"{name} / the import", np.median(times[:, 2] / units), at_most=target, note=note)


def start():
    streets = {"use": "manhattan-im", "blocks": [10, 10], "mean_speed": 1}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rpgm.params").write_text(RPGM)
        converted = subprocess.check_output([*MO3, "new-scenario", "rpgm.params"], cwd=folder)
        Path(folder, "rpgm.toml").write_bytes(converted)
        in_units("mo3 --help", folder, [*MO3, "--help"], 0.6)
        for name, setting, target in [
            ("Random Waypoint, 50 nodes", waypoint_hour(50), None),
            ("Random Waypoint, 1,000 nodes", waypoint_hour(1000), 1.4),
            ("Manhattan, 1,000 nodes", scenario(1000, 1000, streets, duration=3600), 2),
        ]:
            in_units(name, folder, command(folder, setting, "a.movements.gz"), target)
        in_units("RPGM, 1,000 nodes", folder, [*MO3, "run", "rpgm.toml", "-o", "a.movements.gz"], 2)
        for name in ("groups", "tour", "town"):
            in_units(f"Run {name}", folder, [*MO3, "run", name, "-o", "a.npz"], None)


def first_run():
    with tempfile.TemporaryDirectory() as folder:
        for name, target in ("groups", 30), ("tour", 30), ("town", 35):
            arguments = [*MO3, "run", name, "-o", "a.npz"]
            in_units(f"Run {name}, first time", folder, arguments, target, cold=True)


def readme():
    """Its first command, in a clone of the last commit, with nothing in pip's cache."""
    line = (ROOT / "README.md").read_text("utf-8").partition("```sh\n")[2].partition("\n")[0]
    env = {x: value for x, value in os.environ.items() if not x.startswith(("NUMBA", "PYTHON"))}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", ROOT, folder], check=True)
        began, env = time.perf_counter(), env | {"PIP_NO_CACHE_DIR": "1"}
        subprocess.run(line, shell=True, cwd=folder, env=env, capture_output=True, check=True)
        report("The README's first command, in s", time.perf_counter() - began, at_most=70)


BENCHMARKS = [start, first_run, readme]
