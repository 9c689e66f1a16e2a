"""The seven features of the paper's first table, each shown by a bundled example."""

import numpy as np
import pytest

from mo3core.geometry import ObstacleIndex
from support import example


def gaps(trace, first, second):
    """For each sample, the distances from the nodes `first` to the nodes `second`."""
    way = trace.position[:, first, None] - trace.position[:, second][:, None]
    return np.linalg.norm(way, axis=-1).reshape(trace.sample_count, -1)


def share_inside(trace):
    index = ObstacleIndex(trace.obstacles, trace.area, 0)
    return (index.containing(trace.position.reshape(-1, 3)) >= 0).mean()


def test_spatial_constraints():
    without = example("hallways", **{"rules.geometric-oa.enabled": False})
    assert share_inside(example("hallways")) < share_inside(without) / 10


def test_stable_groups_with_a_random_destination():
    ends = []
    for seed in range(5):
        trace = example("groups", seed=seed, duration=600)
        spread = gaps(trace, [0, 1, 2, 3], [0, 1, 2, 3]).max(axis=1)
        assert spread[trace.time > 100].max() < 2 * 30
        ends.append(trace.position[-1].mean(axis=0))
    assert np.ptp(ends, axis=0).max() > 60


def test_a_predefined_group_destination():
    trace = example("route")
    assert trace.position[-1, 0, :2] == pytest.approx([60, 150], abs=0.02)
    assert gaps(trace, [0], [1, 2, 3])[trace.time > 20].max() < 2 * 12


def test_group_coordination():
    trace = example("coordination", duration=1000)
    late, leaders = trace.time > 200, [0, 3, 6]
    assert gaps(trace, leaders, leaders)[late].max() < 90 + 15
    assert np.median(gaps(trace, leaders, leaders)[late].max(axis=1)) > 2 * 12
    assert gaps(trace, [3], [4, 5])[late].max() < 2 * 12


def test_groups_merge_and_split():
    trace = example("merge-split")
    before, merged, after = gaps(trace, [0], [3])[[600, 2000, 3000], 0]
    assert merged < 2 * 12 < min(before, after)


def test_collision_avoidance():
    def near_misses(enabled):
        keys = {"rules.trajectory-ca.enabled": enabled, "duration": 20_000, "sample_period": 1}
        distances = gaps(example("crossing", **keys), range(5), range(5))
        return ((distances > 0) & (distances < 1)).sum()

    assert near_misses(True) < near_misses(False) / 1.4


def test_obstacle_avoidance():
    without = example("obstacles", **{"rules.geometric-oa.enabled": False})
    assert share_inside(example("obstacles")) < share_inside(without) / 10
