"""A sweep runs the code that is loaded, and reuses results only of that code."""

import importlib
import subprocess
import sys
from pathlib import PureWindowsPath

import attrs
import pytest

from mo3_sweep import stored_runs, sweep
from mo3_sweep._metrics import checked
from mo3_sweep._sweep import plan_tasks
from mo3_sweep._task import perform
from mo3core.files import map_paths
from support import scenario

SOURCE = """
from __future__ import annotations
from typing import Literal
import attrs, mo3core
from mo3core.kernels import helper

SPEED, WEIGHT = 1, 1

@helper
def wanted():
    return SPEED

@attrs.frozen
class Steady(mo3core.IndividualRule):
    name = "steady-im"
    gain: Literal[1, 10] = mo3core.parameter(1)

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            step.new_speed[node] = memory.gain * wanted()

def weighted(trace):
    return WEIGHT * trace.speed[-1, 0]

@mo3core.hookimpl
def mo3_individual_rules():
    return [Steady]
"""


@pytest.fixture(params=["notebook", "module"])
def cells(request, tmp_path, monkeypatch):
    if request.param == "notebook":
        monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))
        exec(SOURCE, vars(sys.modules["__main__"]))
        return vars(sys.modules["__main__"])
    (tmp_path / "my_study.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_study", raising=False)
    return vars(importlib.import_module("my_study"))


def test_a_rule_as_a_class_and_globals_that_change(cells, tmp_path):
    outcomes = []
    for change in ({}, {}, {"WEIGHT": 2}, {"SPEED": 3}):
        cells |= change
        grid = {"rules.0.use": [cells["Steady"]], "rules.0.gain": [10]}
        keys = {"metrics": [cells["weighted"]], "repetitions": 1, "store": tmp_path / "store"}
        result = sweep(scenario("boundless-im"), grid, **keys)
        outcomes.append((result.runs[0]["error"] or result.table[0]["mean"], result.reused))
    assert outcomes == [(10, 0), (10, 1), (20, 0), (60, 0)]
    assert stored_runs(tmp_path / "store")[0]["point"]["rules.0.use"] == "steady-im"


PROGRAM = """
import pathlib, sys, mo3core, steady
from mo3_sweep import sweep
file = pathlib.Path(steady.__file__)
file.write_text(file.read_text().replace("SPEED, WEIGHT = 1", f"SPEED, WEIGHT = {sys.argv[1]}"))
base = mo3core.load_scenario("boundless", {"rules": [{"use": "steady-im"}], "duration": 1})
result = sweep(base, {}, metrics=["mean_speed"], repetitions=1, store=sys.argv[2])
print(round(result.table[0]["mean"]), result.reused)
"""


def test_a_plugin_that_is_edited_without_a_new_version(fake_package, tmp_path):
    environment = fake_package("steady", SOURCE) | {"PYTHONDONTWRITEBYTECODE": "1"}

    def launch(speed_after_import):
        command = [sys.executable, "-c", PROGRAM, speed_after_import, tmp_path / "store"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.strip(), "ran other code for steady-im" in done.stderr

    assert launch("2") == ("2 0", True)
    assert launch("2") == ("2 0", False)
    assert launch("2") == ("2 1", False)
    (tmp_path / "site/steady.py").write_text(SOURCE)
    assert launch("1") == ("1 0", False)


def test_a_worker_takes_the_paths_of_a_windows_client(tmp_path):
    (tmp_path / "route.csv").write_text("x,y,speed\n90,90,3\n")
    base = scenario(
        {"use": "route-im", "file": tmp_path / "route.csv"}, nodes={"positions": [[1, 1]]}
    )
    (task,) = plan_tasks(base, {}, 1, 1, checked(["mean_speed"], {}), False)

    def on_windows(path):
        return str(PureWindowsPath("C:", path))

    files = {on_windows(path): content for path, content in task.point.files.items()}
    point = attrs.evolve(task.point, table=map_paths(task.point.table, on_windows), files=files)
    (tmp_path / "route.csv").unlink()
    outcome = perform(attrs.evolve(task, point=point))
    assert (outcome.error, outcome.values) == ("", {"mean_speed": pytest.approx(3)})
