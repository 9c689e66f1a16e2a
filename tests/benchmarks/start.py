"""Whole processes, beside one that only imports Numba."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from measure import all_times, best_times, report

from support import MO3


def start():
    with tempfile.TemporaryDirectory() as folder:

        def job(*command, cold=False):
            def run():
                cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if cold else {}
                subprocess.run(
                    command, cwd=folder, env=os.environ | cache, capture_output=True, check=True
                )

            return run

        numba, examples = job(sys.executable, "-c", "import numba"), ("groups", "tour")
        bare, *warm = best_times(
            numba, *(job(*MO3, "run", x, "-o", "a.npz") for x in examples), rounds=8
        )
        for name, took in zip(examples, warm, strict=True):
            note = f"{took:.2f} s; the import {bare:.2f} s"
            report(
                f"Run {name}, warm / (2 imports + 0.5 s)",
                took / (2 * bare + 0.5),
                at_most=1,
                note=note,
            )
        # Each is set against imports of its own time, as the machine's speed drifts.
        for name in examples:
            first = job(*MO3, "run", name, "-o", "a.npz", cold=True)
            times = all_times(numba, numba, first, numba, numba, rounds=3)
            took, bare = np.median(times[:, 2]), np.median(np.delete(times, 2, axis=1))
            report(
                f"Run {name}, first time / the import",
                took / bare,
                at_most=30,
                note=f"{took:.1f} s",
            )


BENCHMARKS = [start]
