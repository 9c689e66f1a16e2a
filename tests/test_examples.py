"""Every bundled example runs, and shows what it says."""

import numpy as np
import pytest
import tomli

import mo3core
from mo3_analysis import measure
from mo3core._contract.registry import registry
from mo3core.testing import limit_breaches
from support import example

NAMES = [each.name for each in registry().all("example")]


@pytest.mark.parametrize("name", NAMES)
def test_example_keeps_its_limits(name, cli):
    table = tomli.loads(cli("examples", name).out)
    duration = table["duration"] if "events" in table else min(table["duration"], 300)
    trace = example(name, duration=duration, sample_period=None)
    assert np.isfinite(trace.position).all()
    if "events" in table:
        again = mo3core.simulate(mo3core.Scenario.from_dict(trace.scenario))
        assert np.array_equal(again.position, trace.position)
    if table["rules"][-1]["use"] == "bounds-ub":
        assert limit_breaches(trace) == []
    if {"guard-oa"} & {rule["use"] for rule in table["rules"]}:
        assert measure(trace, ["obstacle_entries", "bounces"]) == {
            "obstacle_entries": 0,
            "bounces": 0,
        }


def test_smooth_borders_spare_the_bounces():
    without = example("smooth-borders", **{"rules.geometric-oa.enabled": False})
    assert example("smooth-borders").rebounded.sum() < without.rebounded.sum() / 5


def test_changing_use_alone_swaps_the_model():
    swapped = example("tour", **{"rules.0.use": "gauss-markov-im"})
    assert limit_breaches(swapped) == []
    assert not np.array_equal(swapped.position, example("tour").position)
