import math

import numpy as np
import pytest
from scipy import stats

from mo3core.testing import conformance_tests
from support import run

LIMITS = {"max_speed": 9, "max_acceleration": 2, "max_turn_rate": 1, "max_pitch_rate": 0.5}


def test_changes_are_independent_and_uniform_over_what_one_period_allows():
    start = {"count": 5000, "speeds": 4, "headings": 0, "elevations": 0}
    rule = {"use": "boundless-im", "period": 0.5}
    trace = run(rule, nodes=start, z=9, boundary="open", limits=LIMITS)
    changes = [np.diff(trace[name], axis=0)[0] for name in ("speed", "heading", "elevation")]
    for change, most in zip(changes, (1, 0.5, 0.25), strict=True):
        assert stats.kstest(change / most, "uniform", args=(-1, 2)).pvalue > 0.001
    assert np.corrcoef(changes) == pytest.approx(np.eye(3), abs=4 / math.sqrt(5000))


def test_speed_and_elevation_are_clamped_and_heading_wrapped():
    trace = run("boundless-im", nodes=20, z=9, dt=1, duration=500, limits=LIMITS | {"min_speed": 1})
    assert (trace.speed.min(), trace.speed.max()) == (1, 9)
    assert (trace.elevation.min(), trace.elevation.max()) == (-math.pi / 2, math.pi / 2)
    assert 3.1 < np.abs(trace.heading).max() <= math.pi


test_conformance = conformance_tests("boundless-im")
