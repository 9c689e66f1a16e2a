"""Random Waypoint and Random Direction, against plain versions and known statistics."""

import numpy as np
import pytest
from scipy import stats

import mo3core
from mo3core.testing import conformance_tests, limit_breaches
from support import run

test_conformance = conformance_tests("random-waypoint-im", "random-direction-im")
RARE = 1e-3  # the tests are seeded; a right model fails one seed in a thousand
LIMITS = {"min_speed": 0.5, "max_speed": 5}


def plain_waypoints(count, time, pause, dimensions):
    """Where each node is at `time`, and how fast, by following it from leg to leg."""
    random, rows = np.random.default_rng(0), []
    for _ in range(count):
        now, place = 0.0, random.uniform(0, 100, dimensions)
        while True:
            target, speed = random.uniform(0, 100, dimensions), random.uniform(0.5, 5)
            needed = np.linalg.norm(target - place) / speed
            if now + needed + pause > time:
                share = min((time - now) / needed, 1)
                rows.append([*(place + share * (target - place)), speed * (share < 1)])
                break
            now, place = now + needed + pause, target
    return np.array(rows)


@pytest.mark.parametrize(("z", "pause"), [(None, 0), (None, 20), (100, 5)])
@pytest.mark.parametrize("steady", [False, True])
def test_waypoints_agree_with_a_plain_version(z, pause, steady):
    """A steady start must look, at once, like the plain version after a long run."""
    rule = {"use": "random-waypoint-im", "pause": pause, "steady_state": steady}
    duration = 0.1 if steady else 60
    trace = run(rule, nodes=2000, z=z, duration=duration, sample_period=duration, limits=LIMITS)
    plain = plain_waypoints(1000, 800 if steady else 60, pause, 3 if z else 2)
    assert stats.ks_2samp(trace.speed[-1], plain[:, -1]).pvalue > RARE
    assert stats.ks_2samp(abs(trace.position[-1, :, 0] - 50), abs(plain[:, 0] - 50)).pvalue > RARE


def test_speed_decays_to_the_harmonic_mean_and_nodes_gather_in_the_middle():
    trace = run("random-waypoint-im", nodes=3000, duration=900, sample_period=1, limits=LIMITS)
    assert trace.speed[1].mean() == pytest.approx(2.75, rel=0.04)
    assert trace.speed[600:].mean() == pytest.approx(4.5 / np.log(10), rel=0.02)
    central = (abs(trace.position[..., :2] - 50) < 25).all(axis=2)
    assert central[0].mean() == pytest.approx(0.25, abs=0.03)
    assert central[600:].mean() > 0.43  # on a line the density is 6x(1 - x), and (11/16)² is 0.47


def test_a_steady_start_does_not_drift():
    rule = {"use": "random-waypoint-im", "steady_state": True}
    trace = run(rule, nodes=5000, duration=200, sample_period=10, limits=LIMITS)
    assert trace.speed.mean(axis=1) == pytest.approx(4.5 / np.log(10), rel=0.035)


def test_no_steady_state_without_a_minimum_speed():
    with pytest.raises(mo3core.InputError, match="Raise min_speed"):
        run({"use": "random-waypoint-im", "steady_state": True})


def test_pauses_are_drawn_from_their_range():
    rule = {"use": "random-waypoint-im", "pause": [2, 6]}
    trace = run(rule, nodes=20, duration=2000, limits=LIMITS)
    pauses = []
    for still in (trace.speed[1:] == 0).T:
        edges = np.flatnonzero(np.diff(still)) * 0.1
        pauses += list(np.diff(edges)[::2])
    assert stats.kstest((np.array(pauses) - 2) / 4, "uniform").statistic < 0.05


@pytest.mark.parametrize("z", [None, 100])
def test_random_direction_goes_straight_from_edge_to_edge(z):
    trace = run(
        {"use": "random-direction-im", "pause": 1}, nodes=50, z=z, duration=600, limits=LIMITS
    )
    to_edge = (50 - abs(trace.position[..., : 3 if z else 2] - 50)).min(axis=2)
    turned = abs(np.diff(trace.heading[1:], axis=0)) > 1e-6
    assert turned.sum() > 500
    assert to_edge[1:-1][turned].max() < 1e-5
    assert not trace.rebounded.any()


def test_random_direction_leaves_an_edge_at_a_uniform_angle():
    trace = run("random-direction-im", nodes=100, duration=1000, limits=LIMITS)
    at_south = (trace.position[1:-1, :, 1] < 1e-5) & (trace.position[2:, :, 1] > 1e-5)
    assert stats.kstest(trace.heading[2:][at_south] / np.pi, "uniform").pvalue > RARE


@pytest.mark.parametrize("rule", ["random-waypoint-im", "random-direction-im"])
def test_under_bounds_nodes_arrive_and_do_not_orbit(rule):
    """With a slow turn, the turning circle is a third of the area."""
    limits = {"min_speed": 0, "max_speed": 5, "max_turn_rate": 0.3, "max_acceleration": 1}
    trace = run({"use": rule, "pause": 3}, "bounds-ub", nodes=50, duration=1500, limits=limits)
    halts = np.diff((trace.speed < 1e-3).astype(int), axis=0) == 1
    turning = abs(np.diff(np.unwrap(trace.heading, axis=0), axis=0)) * ~trace.rebounded[1:]
    assert limit_breaches(trace) == []
    assert halts.sum() > 300
    assert turning.sum() / halts.sum() < 2 * np.pi
