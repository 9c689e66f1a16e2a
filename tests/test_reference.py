"""One-step scenarios against what the authors' MATLAB functions returned."""

import json

import numpy as np
import pytest

import mo3core
from support import SHARED, angle_between

FILE = SHARED / "reference/steps.jsonl"
CASES = [json.loads(line) for line in FILE.read_text().splitlines()] if FILE.exists() else []


@pytest.mark.skipif(not CASES, reason="the reference steps are not beside this checkout")
@pytest.mark.parametrize("case", CASES or [{"name": "absent"}], ids=lambda case: case["name"])
def test_step_agrees_with_the_authors(case):
    trace = mo3core.simulate(mo3core.Scenario.from_dict(case["scenario"]))
    for name, values in case["expect"].items():
        expected = np.array(values, float)
        ours = trace[name][1]
        gap = angle_between(ours, expected) if name == "heading" else abs(ours - expected)
        assert (gap[~np.isnan(expected)] <= 1e-6).all(), (name, ours, expected)
