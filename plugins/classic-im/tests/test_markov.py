"""The probabilistic random walk against its chain, and against BonnMotion's figures."""

import numpy as np
import pytest

from bonnmotion import disagreements
from mo3core.testing import conformance_tests
from support import run, scenario

test_conformance = conformance_tests("markov-walk-im")


@pytest.mark.parametrize("z", [None, 100])
def test_each_axis_follows_the_chain(z):
    rule = {"use": "markov-walk-im", "leg_time": 2, "axis_speed": 1.5}
    trace = run(rule, nodes=300, z=z, boundary="open", duration=400, sample_period=2)
    state = np.diff(trace.position[10:, :, : 3 if z else 2], axis=0) / 3
    assert state == pytest.approx(state.round(), abs=1e-6)
    pairs = np.histogram2d(state[:-1].ravel(), state[1:].ravel(), 3, [[-1.5, 1.5]] * 2)[0]
    chain = np.array([[0.7, 0.3, 0], [0.5, 0, 0.5], [0, 0.3, 0.7]])
    assert pairs / pairs.sum(axis=1, keepdims=True) == pytest.approx(chain, abs=0.01)
    assert pairs.sum(axis=1) / pairs.sum() == pytest.approx(np.array([5, 3, 5]) / 13, abs=0.01)
    assert abs(np.corrcoef(state[..., 0].ravel(), state[..., 1].ravel())[0, 1]) < 0.03


def test_the_edge_and_obstacles_hold_it_back():
    block = {"shape": "rectangle", "center": [5, 5], "size": [4, 4]}
    trace = run("markov-walk-im", nodes=50, size=10, duration=200, obstacles=[block])
    from_middle = np.abs(trace.position[..., :2] - 5).max(axis=2)
    assert 2 < from_middle.min() < 2.1
    assert from_middle.max() == pytest.approx(5)
    assert not trace.rebounded.any()


def test_it_agrees_with_bonnmotion():
    ours = scenario("markov-walk-im", nodes=20, size=200, warmup=3600, duration=1800, dt=1)
    assert disagreements("ProbRandomWalk", ours) == {}
