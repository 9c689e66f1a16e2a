"""Random Walk, Ko and Vaidya's model, and Inertia, against their known statistics."""

import numpy as np
import pytest
from scipy import stats

import mo3core
from mo3core.kernels import uniform
from mo3core.testing import conformance_tests, limit_breaches
from support import angle_between, run

test_conformance = conformance_tests("random-walk-im", "ko-vaidya-im", "inertia-im")
LIMITS = {"min_speed": 1, "max_speed": 3}
RARE = 1e-3  # the tests are seeded; a right model fails one seed in a thousand


def leg_lengths(trace):
    """The metres between each node's changes of speed."""
    lengths = []
    for speed in trace.speed[1:].T:
        travelled = np.cumsum(speed) * trace.scenario["dt"]
        lengths += list(np.diff(travelled[np.flatnonzero(np.diff(speed))]))
    return np.array(lengths)


@pytest.mark.parametrize("z", [None, 100])
def test_random_walk_spreads_evenly_from_a_corner(z):
    start = {"positions": [[1, 1, 1][: 3 if z else 2]] * 2000}
    keys = {"duration": 3000, "dt": 1, "sample_period": 3000, "limits": LIMITS}
    trace = run("random-walk-im", nodes=start, z=z, **keys)
    for axis in range(3 if z else 2):
        assert stats.kstest(trace.position[-1, :, axis] / 100, "uniform").pvalue > RARE
    assert stats.kstest((trace.speed[-1] - 1) / 2, "uniform").pvalue > RARE
    if z:
        assert stats.kstest((np.sin(trace.elevation[-1]) + 1) / 2, "uniform").pvalue > RARE


def test_random_walk_agrees_with_a_plain_version():
    keys = []

    class Listening(mo3core.IndividualRule):
        """A rule of the same name draws with the same keys."""

        name = "random-walk-im"

        def apply(self, step):
            keys.append(step.key)

    setting = {"boundary": "open", "duration": 9, "dt": 1, "limits": LIMITS}
    run(Listening, **setting)
    trace = run({"use": "random-walk-im", "leg_time": 3}, **setting)
    speed, heading, place = trace.speed[0, 0], trace.heading[0, 0], trace.position[0, 0, :2].copy()
    for second in range(9):
        if second in (3, 6):
            speed = 1 + 2 * uniform(keys[second], 0, 2)
            heading = np.pi * (2 * uniform(keys[second], 0, 3) - 1)
        place += speed * np.array([np.cos(heading), np.sin(heading)])
        assert trace.position[second + 1, 0, :2] == pytest.approx(place)


def test_legs_by_distance_have_that_length():
    rule = {"use": "random-walk-im", "leg_distance": 10}
    lengths = leg_lengths(run(rule, nodes=20, duration=200, dt=0.01, limits=LIMITS))
    assert len(lengths) > 500
    assert np.abs(lengths - 10).max() <= 2 * 3 * 0.01  # a step at each end


def test_ko_vaidya_legs_are_exponential():
    rule = {"use": "ko-vaidya-im", "mean_distance": 8}
    lengths = leg_lengths(run(rule, nodes=4, duration=3000, dt=0.01, limits=LIMITS))
    assert stats.kstest(lengths / 8, "expon").pvalue > RARE


@pytest.mark.parametrize("keep", [0, 0.3, 0.9, 1])
def test_inertia_keeps_the_vector_with_its_probability(keep):
    rule = {"use": "inertia-im", "keep_probability": keep, "leg_time": 1}
    trace = run(rule, nodes=100, duration=101, dt=1)
    kept = np.diff(trace.speed[1:], axis=0) == 0
    assert kept.mean() == pytest.approx(keep, abs=3.3 * np.sqrt(keep * (1 - keep) / kept.size))


def test_under_bounds_each_legs_vector_is_reached():
    rule, keys = {"use": "random-walk-im", "leg_time": 5}, {"nodes": 30, "duration": 100}
    free, bounded = (
        run(rule, boundary="open", **keys),
        run(rule, "bounds-ub", boundary="open", **keys),
    )
    assert limit_breaches(bounded) == []
    assert bounded.speed[::50] == pytest.approx(free.speed[::50])
    assert angle_between(bounded.heading[::50], free.heading[::50]).max() < 1e-9


@pytest.mark.parametrize("bounds", [[], ["bounds-ub"]])
def test_a_node_that_starts_at_rest_sets_off(bounds):
    trace = run("ko-vaidya-im", *bounds, nodes={"count": 5, "speeds": 0}, duration=3)
    assert (trace.speed[-1] > 0).all()


def test_time_and_distance_exclude_each_other():
    with pytest.raises(mo3core.InputError, match=r"leg_distance: .*Keep one"):
        run({"use": "random-walk-im", "leg_time": 1, "leg_distance": 1})
