"""Nodes that follow a recorded trace."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import mo3core
from mo3core.testing import conformance_tests, limit_breaches
from support import run

FOLDER = tempfile.TemporaryDirectory()


def a_recording(table):
    """Every node crosses the area, and rests."""
    area, file = table["area"], Path(FOLDER.name, "a.csv")
    ends = np.transpose([area.get(axis, [0, 0]) for axis in "xyz"])
    rows = [
        f"{9 * n},{node},{x},{y},{z}\n" for node in range(20) for n, (x, y, z) in enumerate(ends)
    ]
    file.write_text("time,node,x,y,z\n" + "".join(rows))
    return st.just({"file": file})


test_conformance = conformance_tests("replay-im", keys=a_recording)


def teardown_module():
    FOLDER.cleanup()


@pytest.mark.parametrize("name", ["a.npz", "a.movements.gz"])
@pytest.mark.parametrize("keys", [{}, {"z": 50}, {"boundary": "wrap"}])
def test_replay_is_exact(name, keys, tmp_path):
    recorded = run({"use": "boundless-im", "period": 40}, nodes=4, duration=100, **keys)
    mo3core.save_trace(recorded, tmp_path / name)
    rule = {"use": "replay-im", "file": tmp_path / name, "tracks": [3, "1"], "start": 20}
    trace = run(rule, nodes=2, duration=80, **keys)
    assert trace.position == pytest.approx(recorded.position[200:, [3, 1]], abs=1e-7)


def test_under_bounds_it_catches_up_and_a_group_follows(tmp_path):
    (file := tmp_path / "a.movements").write_text("0 10 10 30 70 10 60 70 70 70 70 70 100 10 70\n")
    replay = {"use": "replay-im", "file": file, "nodes": "leader"}
    nodes = [{"name": "leader", "count": 1}, {"count": 3}]
    binding = {"use": "binding-cm", "pattern": "pursue", "distance": 10}
    trace = run(
        replay, binding, "bounds-ub", nodes=nodes, duration=130, limits={"max_acceleration": 2}
    )
    exact = run(replay, nodes=nodes, duration=130)
    error = np.linalg.norm(trace.position[:, 0] - exact.position[:, 0], axis=1)
    assert limit_breaches(trace) == []
    assert error.max() < 3
    assert error[[200, 550, 950, 1300]].max() < 0.01
    assert np.linalg.norm(trace.position[-1] - trace.position[-1, 0], axis=1).max() < 20


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tracks": ["bus"]}, "no node 'bus'"),
        ({"shift": [95, 0]}, "outside the area"),
        ({"tracks": [0, 0]}, "one for each node"),
    ],
)
def test_bad_keys(keys, words, tmp_path):
    (file := tmp_path / "a.movements").write_text("0 10 10 30 70 10\n")
    with pytest.raises(mo3core.InputError, match=words):
        run({"use": "replay-im", "file": file, **keys})
