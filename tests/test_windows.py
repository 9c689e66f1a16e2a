"""mo3 in Windows' own Python, under Wine. Run by `nox -s windows`."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.wine

PYTHON = "3.11"
SWEEP = """
scenario = "boundless"
repetitions = 2
metrics = ["mean_degree"]
grid = { "limits.max_speed" = [6, 7] }
set = { duration = 20 }
stats = { range = 25 }
"""


class Windows:
    def __init__(self, folder):
        self.folder, self.python = folder, folder / "python"
        self.environment = os.environ | {
            "WINEPREFIX": str(folder / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;ucrtbase=n,b",
            "WINEPATH": "Z:" + str(self.python / "Library/bin").replace("/", "\\"),
        }
        for name in [x for x in self.environment if x.startswith(("PYTHON", "NUMBA"))]:
            del self.environment[name]
        create = ["micromamba", "create", "-qy", "-c", "conda-forge", "--platform", "win-64"]
        self.call(*create, "-p", self.python, f"python={PYTHON}")
        self.call("wine", "winecfg", "-v", "win10")

    def call(self, *command):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=600,
        )
        assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
        assert b"Traceback" not in done.stderr, done.stderr.decode(errors="replace")
        return done.stdout.decode("utf-8")

    def install(self, *arguments):
        system = "--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON
        target = "--target", self.python / "Lib/site-packages"
        self.call(sys.executable, "-m", "uv", "pip", "install", *system, *target, *arguments)

    def run(self, *arguments):
        return self.call("wine", self.python / "python.exe", *arguments)

    def mo3(self, *arguments):
        return self.run("-m", "mo3core", *arguments)


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    if missing := [x for x in ("wine", "micromamba") if not shutil.which(x)]:
        pytest.fail(f"install {' and '.join(missing)}")
    system = Windows(tmp_path_factory.mktemp("windows"))
    system.install("--no-cache", ROOT, "hypothesis", "pytest")
    return system


def test_the_readmes_run_and_its_statistics(windows):
    outputs = "-o", "town.ns3.csv", "-o", "town.html"
    assert "Ran 25 nodes" in windows.mo3("run", "town", *outputs, "-o", "town.npz")
    first = (windows.folder / "town.ns3.csv").read_bytes()
    # The second run loads its code from the cache, and replaces the files.
    program = "import atexit, sys\nfrom mo3core._cli.main import main\n"
    program += "atexit.register(lambda: print('numba' in sys.modules))\nmain()"
    assert windows.run("-c", program, "run", "town", *outputs).split()[-1] == "False"
    assert (windows.folder / "town.ns3.csv").read_bytes() == first
    assert "degree" in windows.mo3("stats", "town.npz", "--range", "30")


def test_threads_give_the_same_trace(windows):
    many = "--set", "nodes.0.count=6000", "--set", "duration=3"
    for threads in "12":
        windows.mo3("run", "groups", *many, "--threads", threads, "-o", f"{threads}.csv")
    assert (windows.folder / "1.csv").read_bytes() == (windows.folder / "2.csv").read_bytes()


def test_what_is_piped_is_utf_8(windows):
    assert "m/s²" in windows.mo3("rules")


def test_a_sweep(windows):
    (windows.folder / "sweep.toml").write_text(SWEEP)
    assert "mean_degree" in windows.mo3("sweep", "sweep.toml", "--workers", "2")


def test_a_new_plugin(windows):
    windows.mo3("new-plugin", "drift-im", "--stage", "individual", "--kernel")
    windows.install("--no-deps", windows.folder / "drift-im")
    assert "Wrote" in windows.mo3("run", "drift-im")
    assert " passed" in windows.run("-m", "pytest", "-q", "drift-im")
