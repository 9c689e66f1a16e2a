"""The Manhattan grid against its laws, and against BonnMotion's figures."""

import math

import numpy as np
import pytest

from bonnmotion import disagreements
from mo3_analysis import measure
from mo3core.testing import conformance_tests, limit_breaches
from support import example, run, scenario

test_conformance = conformance_tests("manhattan-im")


def test_crossings_are_left_as_the_model_says():
    rule = {"use": "manhattan-im", "speed": 5, "turn_probability": 0.4}
    trace = run(rule, nodes=200, duration=100)
    place = trace.position[1:-1, :, :2]
    assert np.abs(place - place.round(-1)).min(axis=2).max() < 1e-5
    turn = np.round(np.diff(trace.heading[1:], axis=0) / (math.pi / 2)) % 4
    assert not (turn == 2).any()
    assert not trace.rebounded.any()
    is_inner = (np.abs(place - 50) < 45).all(axis=2)
    is_at_crossing = (np.abs(place - place.round(-1)) <= 0.25).all(axis=2) & is_inner
    shares = [(turn[is_inner] == way).sum() / is_at_crossing.sum() for way in (1, 3)]
    assert shares == pytest.approx([0.2, 0.2], abs=0.02)


def test_speeds_and_pauses():
    rule = {
        "use": "manhattan-im",
        "speed_deviation": 0.4,
        "pause_probability": 0.1,
        "pause": [0, 20],
    }
    trace = run(rule, nodes=300, size=1000, warmup=100, duration=600, sample_period=1)
    drawn = np.maximum(np.random.default_rng(0).normal(1, 0.4, 10**5), 0.5)
    moving = 5 * np.mean(1 / drawn)
    assert (trace.speed == 0).mean() == pytest.approx(1 / (1 + moving), abs=0.01)
    assert trace.speed.mean() == pytest.approx(5 / (1 + moving), rel=0.02)


def test_it_agrees_with_bonnmotion():
    rule = {"use": "manhattan-im", "pause_probability": 0.02}
    ours = scenario(rule, nodes=30, size=1000, warmup=3600, duration=7200)
    assert disagreements("ManhattanGrid", ours) == {}


def test_the_urban_grid_has_its_lanes():
    trace = example("3gpp-urban-grid")
    assert limit_breaches(trace) == []
    assert measure(trace, ["obstacle_entries", "bounces"]) == {"obstacle_entries": 0, "bounces": 0}
    east, y = trace.velocity[..., 0], trace.position[..., 1]
    is_inner = (np.abs(east) > 16.6) & (np.abs(y - 382) < 200)
    to_the_right = -((y[is_inner] - 7.3 + 125) % 250 - 125) * np.sign(east[is_inner])
    assert np.quantile(to_the_right, [0.2, 0.8]) == pytest.approx([1.75, 5.25], abs=0.1)


def test_the_19_sites_keep_their_users_evenly_spread():
    trace = example("3gpp-19-sites", duration=6000, sample_period=100, dt=2)
    sites, users = trace.position[0, :19], trace.position[:, 19:]
    assert (set(sites[:, 2]), set(users[:, :114, 2].ravel())) == ({25}, {1.5})
    assert set(users[:, 114:, 2].ravel()) == set(1.5 + 3 * np.arange(8))
    distance = np.linalg.norm(users[:, :, None, :2] - sites[:, :2], axis=3)
    assert 35 <= distance.min() < distance.min(axis=2).max() <= 500 / math.sqrt(3)
    assert (distance.argmin(axis=2) < 7).mean() == pytest.approx(7 / 19, abs=0.03)
    moves = np.linalg.norm(np.diff(users, axis=0), axis=2)
    assert (moves > 1500).any(axis=0).mean() > 0.8  # They wrap, and do not bounce at the edge.
