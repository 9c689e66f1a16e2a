"""Files of every released format version still open whole. Never write them again."""

import pickle
import shutil

import numpy as np
import pytest

import mo3core
from mo3_sweep import stored_runs
from support import ROOT

STORED = ROOT / "tests/stored"


def test_a_trace_of_version_1():
    trace = mo3core.load_trace(STORED / "trace-1.npz")
    assert (trace.seed, trace.time.tolist()) == (5, [0, 1, 2])
    assert trace.position[:, 1] == pytest.approx(np.array([[90, 10, 0], [85, 10, 0], [80, 10, 0]]))
    assert trace.forced.tolist() == [[False, False], [False, True], [False, True]]
    assert [each.name for each in trace.node_sets] == ["mast", "walker"]
    assert trace.obstacles[0].points == ((40, 40), (60, 40), (50, 60))
    assert trace.groups(trace.time).tolist() == [[0, 0]] * 3


def test_pickled_traces_of_the_first_release():
    run, imported = pickle.loads((STORED / "traces-1.pickle").read_bytes())
    assert np.array_equal(run.position, mo3core.load_trace(STORED / "trace-1.npz").position)
    assert run.groups(run.time).tolist() == [[0, 0]] * 3
    assert imported.waypoints.position.tolist() == [[0, 0, 0], [3, 4, 0]]


@pytest.mark.parametrize("ending", ["npz", "pickle"])
def test_a_trace_with_streets_and_ties(ending):
    file = STORED / f"trace-1-streets.{ending}"
    trace = mo3core.load_trace(file) if ending == "npz" else pickle.loads(file.read_bytes())
    assert trace.position[-1, :, :2] == pytest.approx(np.array([[0.3, 17.7], [19.7, 14.2619072]]))
    assert trace.streets.shape == (4, 2, 2)
    assert trace.streets[0] == pytest.approx(np.array([[0.3, 0.3], [0.3, 19.7]]))
    assert (trace.channels, trace.groups(trace.time).tolist()) == (("forced",), [[0, 0]] * 3)


def test_sweep_results_of_version_1(tmp_path):
    (run,) = stored_runs(shutil.copytree(STORED / "results-1.sweep", tmp_path / "a"))
    assert (run["point"], run["seed"], run["metrics"]) == ({"dt": 1}, 5, {"mean_speed": 5})
