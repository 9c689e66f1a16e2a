"""Traces made from waypoints, and from other traces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core._traces import source
from support import run

rows = st.dictionaries(
    st.tuples(st.integers(0, 3), st.integers(0, 20)),
    st.tuples(*[st.integers(-9, 9)] * 3),
    min_size=1,
)


@given(rows, st.sampled_from([None, 0.3, 7]))
def test_waypoints_are_sampled_as_numpy_interpolates(rows, period):
    node, time = np.transpose(list(rows))
    trace = mo3core.trace_from_waypoints(node, time, list(rows.values()))
    trace = trace.resample(period) if period else trace
    assert trace.span == (time.min(), time.max())
    for column, name in enumerate(trace.node_names):
        own = np.array(sorted((t, *place) for (n, t), place in rows.items() if str(n) == name))
        for axis in range(3):
            expected = np.interp(trace.time, own[:, 0], own[:, axis + 1])
            assert trace.position[:, column, axis] == pytest.approx(expected)
    if not period:
        moves = trace.velocity[1:] * np.diff(trace.time)[:, None, None]
        assert moves == pytest.approx(np.diff(trace.position, axis=0), abs=1e-9)


@pytest.mark.parametrize(("boundary", "period"), [("wrap", 0.03), ("wrap", 0.7), ("reflect", 0.5)])
def test_resampling_agrees_with_sampling_the_run(boundary, period, monkeypatch):
    monkeypatch.setattr(source, "_NODE_SAMPLES_PER_CHUNK", 40)
    keys = {"nodes": 6, "size": 20, "boundary": boundary, "duration": 30}
    coarse = run("boundless-im", **keys).resample(period)
    direct = run({"use": "boundless-im", "period": 0.1}, dt=0.01, sample_period=period, **keys)
    assert coarse.time == pytest.approx(direct.time)
    assert coarse.position == pytest.approx(direct.position)
    assert direct.rebounded.any()
    assert (coarse.rebounded == direct.rebounded).all() or period < 0.1
    assert (coarse.rebounded >= direct.rebounded).all()


def test_ties_are_stored_and_follow_a_selection(tmp_path):
    nodes = [{"name": "a", "count": 1}, {"name": "b", "count": 3}]
    schedule = [{"at": 0, "pattern": "column"}, {"at": 1, "pattern": "pursue"}]
    rule = {"use": "binding-cm", "schedule": schedule, "repeat": 2}
    mo3core.save_trace(trace := run(rule, nodes=nodes), tmp_path / "a.npz")
    copy = mo3core.load_trace(tmp_path / "a.npz").select("b")
    (ties,) = copy.ties
    edges = [np.transpose(ties.edges(x, 9)).tolist() for x in ties.table_at(np.array([0, 1, 2.5]))]
    assert edges == [[[1, 0], [2, 1]], [], [[1, 0], [2, 1]]]
    assert np.array_equal(copy.position, trace.position[:, 1:])
