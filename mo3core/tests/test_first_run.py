"""Compiling on several cores, and ahead of a run."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import needs, scenario

# It has two cores wherever it runs, and any work is worth another process.
MO3 = [
    sys.executable,
    "-c",
    "from mo3core._basics import threads; threads.available_cores = lambda: 2\n"
    "from mo3core.kernels import _ahead; _ahead._WORTH_A_PROCESS = 1\n"
    "from mo3core._cli.main import main; main()",
]


@pytest.fixture
def start(tmp_path):
    needs("/proc", Path(f"/proc/self/task/{os.getpid()}/children").exists())
    rules = "gauss-markov-im", "binding-cm", "bounds-ub"
    (tmp_path / "a.toml").write_text(scenario(*rules, nodes=3, duration=9).to_toml())
    (tmp_path / "numba.py").write_text("raise SystemExit('a file of the user was imported')")

    def begin(*arguments):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "MO3_THREADS": ""}
        # As a script has it, the working folder is not on the path.
        command = [*MO3[:2], "import sys; sys.path.remove('')\n" + MO3[2], "run", "a.toml"]
        return subprocess.Popen(
            [*command, *arguments], cwd=tmp_path, env=env, stderr=subprocess.PIPE, text=True
        )

    return begin


def child_of(process):
    file = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while not (children := file.read_text().split()):
        assert process.poll() is None, "it compiled alone"
        time.sleep(0.05)
    return int(children[0])


def is_running(child):
    try:
        return Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_it_says_what_compiles_and_gives_the_same_trace(start, tmp_path):
    with start("-o", "a.csv") as first:
        child, said = child_of(first), first.communicate()[1]
    assert first.returncode == 0
    assert not is_running(child)
    for name in ("gauss-markov-im", "binding-cm", "bounds-ub", "the engine"):
        assert f"Compiling {name} (" in said
    assert "(4 of 4)" in said
    with start("-o", "b.csv") as second:
        assert second.communicate()[1] == ""
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_no_process_is_left_behind(start, how):
    with start() as process:
        child = child_of(process)
        while "(2 of 4)" not in (line := process.stderr.readline()):  # The child has begun.
            assert line
        process.send_signal(getattr(signal, how))
        assert "Traceback" not in process.communicate()[1]
    for _ in range(600):
        if not is_running(child):
            return
        time.sleep(0.05)
    pytest.fail("the other process still runs")


def test_the_run_goes_on_if_the_other_process_dies(start, tmp_path):
    with start("-o", "a.npz") as process:
        child = child_of(process)
        while "(2 of 4)" not in (line := process.stderr.readline()):
            assert line
        os.kill(child, signal.SIGKILL)
        process.communicate()
    assert process.returncode == 0
    assert (tmp_path / "a.npz").exists()


def test_after_mo3_compile_a_run_compiles_nothing(tmp_path):
    near = {"use": "near", "distance": 500}
    events = [{"at": 1, "when": near, "set": {"rules.0": {"use": "gauss-markov-im"}}}]
    setting = scenario("boundless-im", nodes=2500, size=9000, duration=2, events=events)
    (tmp_path / "a.toml").write_text(setting.to_toml())

    def mo3(*arguments):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [*MO3, *arguments, "a.toml"]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    assert f"are ready, in {tmp_path / 'cache'}" in mo3("compile").stdout
    done = mo3("run", "-o", "a.csv", "-o", "a.movements.gz", "-o", "a.ns_movements")
    assert (done.returncode, "Compiling" in done.stderr) == (0, False)
    assert "Events: " in done.stdout
