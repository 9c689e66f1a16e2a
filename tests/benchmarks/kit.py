"""What the test kit catches, and how long it takes."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import report

import planted


def _pytest(rule, folder):
    """As a plugin's author runs it: with Hypothesis's own profile, which is not seeded."""
    test = f"test_it = conformance_tests(planted.{rule.__name__})"
    text = f"import planted\nfrom mo3core.testing import conformance_tests\n{test}\n"
    Path(folder, "test_it.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(Path(planted.__file__).parent)}
    command = [sys.executable, "-B", "-m", "pytest", "-q"]
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done, time.perf_counter() - began


def kit():
    with tempfile.TemporaryDirectory() as folder:
        for rule in planted.SOUND:
            _pytest(rule, folder)  # It compiles.
            done, seconds = _pytest(rule, folder)
            assert done.returncode == 0, done.stdout
            report(f"The kit on the sound {rule.name}, in s", seconds, at_most=15)
        missed = []
        for name, (rule, _, words) in planted.MISTAKES.items():
            done = _pytest(rule, folder)[0]
            if not (re.search(r"\b1 failed", done.stdout) and words in done.stdout):
                missed.append(name)
    count = len(planted.MISTAKES)
    what = "Mistakes with one report, which names the cause"
    report(what, count - len(missed), at_least=count, note=", ".join(missed))


BENCHMARKS = [kit]
