"""A large imported trace is measured on its waypoints, not at each time that any of them has."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3_analysis import _measure, measure, over_time
from mo3_analysis._common import meter

EXACT = [
    *("mean_speed", "speed_violations", "near_misses", "mean_degree", "mean_partitions", "links"),
    *("link_breaks", "mean_link_duration", "mean_time_to_link_break", "mean_inter_contact_time"),
    *("path_availability", "mean_relative_speed", "node_degree", "node_radius_of_gyration"),
    *("flights", "mean_flight_length", "pauses", "mean_pause"),
    *("los_share", "mean_blockage_duration"),
]


def imported(seed, nodes=30, dimensions=2, come_and_go=False):
    """Nodes with one waypoint or many, with pauses, that begin late, end early or are away."""
    random = np.random.default_rng(seed)
    node = np.repeat(np.arange(nodes), random.integers(1, 12, nodes))
    position = random.uniform(0, 100, (len(node), dimensions))
    pauses = np.flatnonzero((random.random(len(node) - 1) < 0.3) & (np.diff(node) == 0))
    position[pauses + 1] = position[pauses]
    time = random.uniform(3, 200, len(node))
    order = np.lexsort((time, node))
    keys = {"come_and_go": come_and_go, "returns": random.random(len(node)) < 0.2}
    return mo3core.trace_from_waypoints(node, time[order], position, **keys)


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    file = tmp_path_factory.mktemp("map") / "block.wkt"
    file.write_text("POLYGON ((40 30, 60 40, 55 70, 35 60, 40 30))")
    return file


def as_if_large(patch, samples):
    patch.setattr(meter, "_LARGE", 0)
    for module in (meter, _measure):
        patch.setattr(module, "EVEN_SAMPLES", samples)


@given(
    st.integers(0, 10**6), st.sampled_from([2, 3]), st.booleans(), st.sampled_from([0.5, 20, 500])
)
def test_links_and_speeds_are_those_of_all_samples(block, seed, dimensions, come_and_go, distance):
    trace = imported(seed, dimensions=dimensions, come_and_go=come_and_go)
    options = {"range": distance, "min_distance": 3, "max_speed": 2}
    options |= {"line_of_sight": True, "obstacles": block, "antenna_height": 1.5}
    expected = measure(trace, EXACT, **options)
    with pytest.MonkeyPatch.context() as patch:
        as_if_large(patch, 5)
        assert meter.sparse_waypoints(trace)
        found = measure(trace, EXACT, **options)
    for name, value in expected.items():
        value = pytest.approx(np.array(value, float), 1e-7, 1e-9, nan_ok=True)  # None is NaN
        assert np.array(found[name], float) == value, name


def test_the_other_figures_are_close(monkeypatch):
    trace, names = imported(1, nodes=200), ["mean_distance", "density_peak", "too_close_share"]
    expected = measure(trace, names, min_distance=3)
    as_if_large(monkeypatch, 500)
    covered = []
    found = measure(trace, names, min_distance=3, progress=covered.append)
    assert found == pytest.approx(expected, rel=0.02)
    assert sum(covered) == pytest.approx(trace.span[1] - trace.span[0])
    assert len(over_time(trace)["time"]) == 501 < trace.sample_count
