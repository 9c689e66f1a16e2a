"""Cooja's positions, and the jump round cells in waypoint files."""

import numpy as np
import pytest

import mo3core
from support import plain_way_round, run


def test_cooja_would_put_each_mote_where_its_node_is(tmp_path):
    nodes = [{"count": 2, "static": True}, {"count": 3}, {"count": 1, "present": [5, 20]}]
    rule = {"use": "random-waypoint-im", "speed": 30, "pause": 4}
    trace = run(rule, nodes=nodes, duration=30, dt=0.5)
    mo3core.save_trace(trace, file := tmp_path / "positions.dat", park=1000)
    rows = np.loadtxt(file, delimiter=" ")
    assert (np.diff(rows[:, 1]) >= 0).all()
    assert rows[-1, 1] == 30
    places = np.full((6, 2), np.nan)
    for time, position, present in zip(trace.time, trace.position, trace.present, strict=True):
        for mote, _, x, y in rows[rows[:, 1] == time]:
            places[int(mote)] = x, y
        assert places[present] == pytest.approx(position[present, :2], abs=1e-6)
        assert (places[~present, 0] > 1000).all()
    with pytest.raises(mo3core.InputError, match="--flatten"):
        mo3core.save_trace(run(z=9), file)


def test_an_imported_trace_is_sampled_and_its_export_is_read_again(tmp_path):
    trace = mo3core.trace_from_waypoints(["a", "a"], [5, 25], [[0, 0, 0], [40, 0, 0]])
    mo3core.save_trace(trace, file := tmp_path / "a.dat")
    assert file.read_text().splitlines()[1:3] == ["0 0 0 0", "0 0.5 1 0"]
    assert mo3core.load_trace(file).position[-1, 0] == pytest.approx([40, 0, 0])


def test_waypoints_jump_at_the_edge_of_cells(tmp_path):
    area = {"cells": {"sites": 7, "distance": 40}, "boundary": "wrap"}
    trace = run(nodes={"count": 5, "speeds": 4}, area=area, duration=90, dt=1)
    mo3core.save_trace(trace, file := tmp_path / "a.movements")
    for node, line in enumerate(file.read_text().splitlines()):
        rows = np.array(line.split(), float).reshape(-1, 3)
        is_jump = np.diff(rows[:, 0]) < 1e-5
        assert len(rows) == 2 + 2 * is_jump.sum() > 4
        straight = trace.position[0, node] + rows[:, :1] * trace.velocity[0, node]
        off = plain_way_round(trace.area, np.pad(rows[:, 1:], [(0, 0), (0, 1)]) - straight)
        assert off == pytest.approx(0, abs=1e-6)
        assert np.linalg.norm(np.diff(rows[:, 1:], axis=0)[is_jump], axis=1).min() > 100
