"""Encounters, one by one. Crowds are in the avoidance study."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mo3core
from mo3_lookahead_ca._fan import _intrusion
from mo3core.testing import conformance_tests, limit_breaches
from support import run

test_conformance = conformance_tests("lookahead-ca")
AVOID = {"use": "lookahead-ca", "min_distance": 2}
LIMITS = {"max_speed": 2, "max_acceleration": 2}
triples = st.tuples(*[st.integers(-50, 50).map(lambda x: x / 10)] * 3)


@given(triples, triples)
def test_intrusion_agrees_with_sampling(way, drift):
    times = np.linspace(0, 3, 30_001)
    distance = np.linalg.norm(way + times[:, None] * drift, axis=1)
    entry, depth = _intrusion(way, drift, 0.0, 3.0, 2.0)
    assert depth == pytest.approx(max(2 - distance.min(), 0), abs=1e-3)
    assert depth < 1e-3 or entry == pytest.approx(times[(distance < 2).argmax()], abs=1e-3)


def closest(trace):
    return min(pdist(sample).min() for sample in trace.position)


def trips(*legs, z, slowest=0):
    """Each leg is a start, a destination and a speed; a speed of 0 parks the node."""
    level, nodes, rules = [10] * bool(z), [], []
    for name, (start, end, speed) in enumerate(legs):
        nodes.append({"name": str(name), "positions": [[*start, *level]], "static": not speed})
        if speed:
            nodes[-1] |= {
                "speeds": speed,
                "headings": np.arctan2(*np.subtract(end, start)[::-1]),
                "elevations": 0,
            }
            rules.append(
                {
                    "use": "route-im",
                    "nodes": str(name),
                    "waypoints": [[*end, *level]],
                    "speed": speed,
                }
            )
    return run(
        *rules,
        AVOID,
        "bounds-ub",
        nodes=nodes,
        z=z,
        duration=90,
        limits=LIMITS | {"min_speed": slowest},
    )


RING = [50 + 20 * np.array([np.cos(x), np.sin(x)]) for x in np.arange(8) * np.pi / 4]
ENCOUNTERS = {
    "head-on": [((20, 50), (80, 50), 2), ((80, 50), (20, 50), 2)],
    "crossing": [((20, 50), (80, 50), 2), ((50, 20), (50, 80), 2)],
    "overtaking": [((20, 50), (90, 50), 2), ((30, 50), (70, 50), 0.6)],
    "parked": [((20, 50), (80, 50), 2), ((50, 50), (50, 50), 0)],
    "eight through one point": [(x, 100 - x, 1.5) for x in RING],
}


@pytest.mark.parametrize("name", ENCOUNTERS)
@pytest.mark.parametrize(("z", "slowest"), [(None, 0), (None, 0.5), (20, 0)])
def test_all_pass_at_a_distance_and_arrive(name, z, slowest):
    trace = trips(*ENCOUNTERS[name], z=z, slowest=slowest)
    assert limit_breaches(trace) == []
    assert closest(trace) >= 2
    for node, (_, end, _) in enumerate(ENCOUNTERS[name]):
        assert np.linalg.norm(trace.position[:, node, :2] - end, axis=1).min() < 0.5


def test_bound_nodes_keep_their_distance_and_keep_moving():
    """They are told to be nearer than they may be."""
    binding = {"use": "binding-cm", "distance": 1.5, "pattern": "pursue"}
    with pytest.warns(mo3core.Mo3Warning, match="cannot keep to both"):
        trace = run(
            "boundless-im", binding, AVOID, "bounds-ub", nodes=4, duration=300, limits=LIMITS
        )
    assert closest(trace) >= 2
    assert trace.speed[1000:].mean() > 0.6
    assert pdist(trace.position[-1]).max() < 20


def test_nodes_in_one_place_part():
    nodes = {"positions": [[50, 50]] * 3, "speeds": 1, "headings": 0}
    assert (
        pdist(run("boundless-im", AVOID, "bounds-ub", nodes=nodes, duration=10).position[-1]).min()
        > 2
    )
