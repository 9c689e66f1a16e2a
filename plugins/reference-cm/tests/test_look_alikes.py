"""The scenarios after other group models, each by what the Mo3 paper says of that model."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import mo3core
from support import example


def width(trace, nodes, start=0, stop=np.inf):
    """The largest distance among these nodes within a stretch of time."""
    during = (trace.time >= start) & (trace.time <= stop)
    return max(pdist(places).max() for places in trace.position[during][:, nodes])


def test_ecr_moves_groups_but_no_single_node():
    trace = example("ecr", duration=50_000, sample_period=10)
    within = trace.position[:, :4] - trace.position[:, :1]
    assert np.ptp(within, axis=0).max() < 1e-6
    east = trace.velocity[:, 0, 0]
    for lag in (1, 2, 4):
        found = np.corrcoef(east[:-lag], east[lag:])[0, 1]
        assert found == pytest.approx(np.exp(-0.05 * 10 * lag), abs=0.05)
    assert abs(np.corrcoef(east, trace.velocity[:, 4, 0])[0, 1]) < 0.08


def test_sgmm_gives_each_member_its_own_distribution():
    changes = {"area.x": [0, 4000], "rules.0.waypoints": [[3900, 30]], "duration": 3000}
    place = example("sgmm", **changes).position[200:, :, :2]
    about = place[:, 1:] - place[:, :1]
    assert about.mean(axis=0) == pytest.approx(np.array([[0, -3], [8, 14], [-10, -12]]), abs=0.7)
    deviations = np.sqrt(about.var(axis=0).sum(axis=1))
    assert deviations / [0.3, 5, 2] == pytest.approx(0.65, abs=0.2)


def test_rrgm_merges_and_splits_by_reference_regions():
    trace = example("rrgm")
    place = trace.position[..., :2]
    assert np.linalg.norm(place[0, 0] - place[0, 4]) > 150
    merged = place[(trace.time > 152) & (trace.time < 230)]
    assert 10 < np.linalg.norm(merged - [190, 120], axis=2).max() < 20.5
    assert np.linalg.norm(place[-1, :6] - [360, 190], axis=1).max() <= 20
    assert np.linalg.norm(place[-1, 6:] - [360, 40], axis=1).max() <= 15


def test_vtgm_keeps_stable_groups_on_tracks_where_they_merge_and_split():
    trace = example("vtgm")
    ends = [[[0, y], [195, 150], [405, 150], [600, y]] for y in (30, 270)]
    points = shapely.points(trace.position[..., :2].reshape(-1, 2))
    assert shapely.distance(points, shapely.MultiLineString(ends)).max() < 20
    assert max(width(trace, [0, 1, 2]), width(trace, [3, 4, 5])) < 40
    assert width(trace, range(6), 40, 75) < 40
    assert np.linalg.norm(trace.position[-1, :3, :2] - [570, 47], axis=1).max() <= 10
    assert np.linalg.norm(trace.position[-1, 3:, :2] - [570, 253], axis=1).max() <= 10


def test_mgcm_coordinates_squads_that_avoid_each_other_on_the_way_to_their_places():
    trace = example("mgcm")
    ends = np.array([[150, 15], [150, 65], [135, 25]])
    assert trace.position[-1, ::3, :2] == pytest.approx(ends, abs=0.1)
    assert width(trace, [0, 6]) < 31
    assert width(example("mgcm", **{"rules.binding-cm.enabled": False}), [0, 6]) > 60
    assert min(pdist(places).min() for places in trace.position) >= 1
    careless = mo3core.load_scenario("mgcm", {"rules.lookahead-ca.enabled": False})
    assert min(pdist(places).min() for places in mo3core.simulate(careless).position) < 0.2
