"""Machine code is reused, but never when it is stale or damaged."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from filelock import FileLock

from mo3core.kernels import compiled
from mo3core.kernels._compile import bounds_checks

MAIN = """
import logging, os, pathlib
logging.basicConfig(); logging.getLogger("mo3").setLevel("INFO")
from mo3core.kernels import compiled
from other import shifted
def top(x):
    return shifted(x)
if edit := os.environ.get("EDIT_AFTER_IMPORT"):
    file = pathlib.Path(__file__).with_name("other.py")
    file.write_text(file.read_text().replace(*edit.split(">")))
print(compiled(top, 1)(1))
"""


@pytest.fixture(autouse=True)
def _beside_the_source(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


@pytest.fixture
def small_program(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)

    def launch(body, constant, **environment):
        (tmp_path / "constants.py").write_text(f"AMOUNT = {constant}\n")
        (tmp_path / "other.py").write_text(
            "from mo3core.kernels import helper\nfrom constants import AMOUNT\n"
            f"@helper\ndef shifted(x):\n    return {body}\n"
        )
        command = [sys.executable, "-B", tmp_path / "main.py"]
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "home")} | environment
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "Compiling" in done.stderr

    return launch


def test_the_cache_is_used_but_never_when_stale(small_program):
    assert small_program("x + AMOUNT", 1) == (2, True)
    assert small_program("x + AMOUNT", 1) == (2, False)
    assert small_program("x - AMOUNT", 1) == (0, True)
    assert small_program("x - AMOUNT", 5) == (-4, True)


def test_code_that_was_edited_after_its_import_is_not_cached_under_the_new_text(small_program):
    assert small_program("x + 10", 0, EDIT_AFTER_IMPORT="10>20") == (11, True)
    assert small_program("x + 20", 0) == (21, True)


def test_another_processor_has_its_own_files(small_program):
    assert small_program("x", 0) == (1, True)
    assert small_program("x", 0, NUMBA_CPU_NAME="generic") == (1, True)
    assert small_program("x", 0) == (1, False)


def item(values, place):
    return values[place]


def test_there_is_one_form_with_index_checks_and_one_without(monkeypatch):
    def form(wish, setting):
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", setting)
        with bounds_checks(wish):
            return compiled(item, np.zeros(1), 0)

    first_of_two = np.array([1.0, 2.0])[:1]
    assert form(True, 0) is form(False, 0) is form(False, None)
    assert form(False, 1) is form(True, 1) is form(True, None)
    assert form(True, 0)(first_of_two, 1) == 2
    with pytest.raises(IndexError):
        form(False, 1)(first_of_two, 1)


def test_a_damaged_file_is_replaced(small_program, tmp_path):
    small_program("x", 0)
    (file,) = tmp_path.glob("__pycache__/*")
    whole = file.read_bytes()
    half = len(whole) // 2
    for damaged in (whole[:half], bytes(len(whole)), whole[:half] + bytes(64) + whole[half + 64 :]):
        file.write_bytes(damaged)
        assert [small_program("x", 0) for _ in range(2)] == [(1, True), (1, False)]


TOGETHER = """
import os, pathlib, time
from mo3core.kernels import _cache
# No process looks into the cache until all have started, and saving is slow.
pathlib.Path(f"{os.getpid()}.ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < 3:
    time.sleep(0.01)
save = _cache.Cache.save
_cache.Cache.save = lambda *arguments: time.sleep(1) or save(*arguments)
"""


def test_processes_that_start_together_compile_once(tmp_path):
    (tmp_path / "main.py").write_text(TOGETHER + MAIN)
    (tmp_path / "other.py").write_text(
        "from mo3core.kernels import helper\n@helper\ndef shifted(x):\n    return x + 1\n"
    )

    def launch(_):
        command = [sys.executable, "-B", "main.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    with ThreadPoolExecutor(3) as pool:
        results = sorted(("Compiling" in x.stderr, x.stdout) for x in pool.map(launch, range(3)))
    assert results == [(False, "2\n"), (False, "2\n"), (True, "2\n")]
    assert [file.suffix for file in tmp_path.glob("__pycache__/*")] == [".nbc"]


def test_a_process_that_keeps_the_lock_only_delays_the_others(small_program, tmp_path):
    small_program("x", 0)
    (file,) = tmp_path.glob("__pycache__/*")
    file.unlink()
    impatient = "from mo3core.kernels import _cache; _cache._LONGEST_WAIT = 0.1\n"
    (tmp_path / "main.py").write_text(MAIN.replace("print(", impatient + "print("))
    with FileLock(file.with_suffix(".lock")):
        assert small_program("x", 0) == (1, True)
    assert file.exists()


def test_it_runs_with_nowhere_to_cache(small_program, tmp_path):
    # Files in place of the folders stop even root from writing there.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "cache"))
    assert small_program("x + AMOUNT", 1, **places) == (2, True)


def test_a_cache_that_cannot_be_written_is_still_read(small_program, tmp_path):
    folder = tmp_path / "filled"
    small_program("x", 0, NUMBA_CACHE_DIR=str(folder))
    # No permission stops root, so the program is made to see a read-only file system.
    read_only = (
        "import sys\n"
        "def guard(event, details):\n"
        "    if event == 'open' and 'filled' in str(details[0]) and details[2] & 0o103:\n"
        "        raise PermissionError()\n"
        "sys.addaudithook(guard)\n"
    )
    (tmp_path / "main.py").write_text(read_only + MAIN)
    runs = [small_program(x, 0, NUMBA_CACHE_DIR=str(folder)) for x in ("x", "x + 1", "x + 1")]
    assert runs == [(1, False), (2, True), (2, False)]
    assert len(list(folder.rglob("*.*"))) == 1


def test_files_that_were_long_unused_are_removed(small_program, tmp_path):
    for body in ("x", "x + 1"):
        small_program(body, 0)
    (others := tmp_path / "__pycache__/main.top-5.py311.1.nbc").touch()
    long_ago = time.time() - 91 * 86_400
    for file in tmp_path.glob("__pycache__/*"):
        os.utime(file, (long_ago, long_ago))
    runs = [small_program(body, 0)[1] for body in ("x", "x + 2", "x", "x + 1")]
    assert runs == [False, True, False, True]
    assert others.exists()


WITHOUT_NUMBA = """
import sys
import numpy as np
from mo3core.kernels import Struct, compiled, uniform
def work(job, count):
    if count < 0:
        raise ValueError("too few", count)
    return np.arange(count).sum() * np.sin(job.gain) + uniform(1, 2, 3)
def digest(x):
    return hash(str(x))
job = Struct(gain=0.5)
function = compiled(work, job, 3)
np.testing.assert_allclose(function(job, 3), work(job, 3))
print("numba" in sys.modules)
try:
    function(job, -1)
except ValueError as error:
    print(error)
print(compiled(digest, 1)(1) == digest(1))
import numba
print(numba.njit(lambda: uniform(1, 2, 3))() == uniform(1, 2, 3))
"""


def test_cached_code_runs_without_numba_and_beside_it(tmp_path):
    (tmp_path / "main.py").write_text(WITHOUT_NUMBA)
    for has_numba in (True, False):
        done = subprocess.run(
            [sys.executable, tmp_path / "main.py"], capture_output=True, text=True
        )
        assert done.stdout == f"{has_numba}\n('too few', -1)\nTrue\nTrue\n", done.stderr


@pytest.mark.parametrize("first", ["numba", "mo3core"])
def test_numbas_own_functions_can_call_helpers(first):
    program = (
        f"import {first}, numba, mo3core.kernels as k\n"
        "numba.njit(lambda: 0)()\n"
        "twice = k.helper(lambda x: 2 * x)\n"
        "print(numba.njit(lambda job: twice(k.clamp(job.x, 0.0, 1.0)))(k.Struct(x=3.0)))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "2.0\n", done.stderr


def test_another_numba_program_loads_next_to_nothing_of_mo3():
    program = (
        "import numba, sys; numba.njit(lambda: 0)()\n"
        "print('mo3core' in sys.modules, {'mo3core.kernels', 'pluggy'} & set(sys.modules))\n"
        "import mo3core; print(mo3core.geometry.Area.__name__, 'Trace' in dir(mo3core))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "True set()\nArea True\n", done.stderr


CELL = """
import numba, numpy as np
from numba.extending import overload, register_jitable
from mo3core.kernels import helper
GAIN, TABLE = 1, np.array([10])
{decorator}
def inner(x):
    return GAIN * x + TABLE[0]
@helper
def outer(x):
    return inner(x)
def top(x):
    return outer(x)
"""


@pytest.mark.parametrize("decorator", ["@helper", "@register_jitable", "@numba.njit"])
def test_a_notebook_sees_each_change_at_once(decorator):
    cells = {"__name__": "notebook"}
    exec(CELL.format(decorator=decorator), cells)
    changes = ["", "GAIN = 2", "TABLE[0] = 20", f"{decorator}\ndef inner(x): return -x"]
    results = []
    for change in changes:
        exec(change, cells)
        results.append(compiled(cells["top"], 1)(1))
    assert results == [11, 12, 22, -1]


def test_closures_with_other_values_are_other_code():
    def adding(amounts):
        return lambda x: x + amounts[0]

    assert [compiled(adding(np.array([n])), 1)(1) for n in (1, 2)] == [2, 3]
