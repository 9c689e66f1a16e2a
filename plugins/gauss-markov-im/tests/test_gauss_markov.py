import math

import numpy as np
import pytest

from mo3core.testing import conformance_tests
from support import run

NODES = 4000
RULE = {"use": "gauss-markov-im", "decay_rate": 0.5, "deviation": 1.5, "mean_speed": 2}


@pytest.mark.parametrize("z", [None, 100])
@pytest.mark.parametrize("period", [0.05, 1.0])
def test_autocorrelation_and_stationary_start_for_any_period(period, z):
    rule = RULE | {"period": period, "mean_heading": "60 deg", "vertical_deviation": 0.5}
    trace = run(rule, nodes=NODES, z=z, boundary="open", dt=0.05, duration=6, sample_period=1)
    level = trace.speed * np.cos(trace.elevation)
    parts = [level * np.cos(trace.heading), level * np.sin(trace.heading)]
    parts += [trace.speed * np.sin(trace.elevation)] if z else []
    # Four standard errors; a product of two standard normals has a variance of 2 at most.
    error = 4 / math.sqrt(NODES)
    for velocity, mean, deviation in zip(parts, (1, 3**0.5, 0), (1.5, 1.5, 0.5), strict=False):
        standard = (velocity - mean) / deviation
        assert standard.mean(axis=1) == pytest.approx(0, abs=error)
        assert standard.std(axis=1) == pytest.approx(1, abs=error)
        expected = np.exp(-0.5 * trace.time)
        assert (standard * standard[0]).mean(axis=1) == pytest.approx(expected, abs=error * 2**0.5)


def test_a_bounce_mirrors_the_mean():
    """Otherwise the mean would pin the node to the wall."""
    node = {"positions": [[5, 5]], "headings": 0, "speeds": 2}
    trace = run(RULE | {"deviation": 0}, nodes=node, size=10, duration=11)
    assert trace.speed == pytest.approx(2)
    assert trace.position[-1, 0] == pytest.approx([7, 5, 0])


def test_a_given_start_is_kept_and_no_decay_keeps_it_for_ever():
    node = {"count": 1, "headings": 1, "speeds": 3}
    trace = run(RULE | {"decay_rate": 0}, nodes=node, boundary="open", duration=5)
    assert (trace.speed, trace.heading) == (pytest.approx(3), pytest.approx(1))


test_conformance = conformance_tests("gauss-markov-im")
