"""RPGM and RVGM against their definitions."""

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

import mo3core
from mo3core.testing import conformance_tests, limit_breaches, strategies
from support import run

RARE = 1e-3  # the tests are seeded; a right model fails one seed in a thousand
OPEN = {"boundary": "open", "duration": 500, "dt": 1}


def switched(rule):
    times = st.lists(st.integers(0, 3), unique=True).map(sorted)
    speed = st.floats(0, 20)
    speeds = st.fixed_dictionaries(
        {}, optional={"speed": speed | st.tuples(speed, speed).map(sorted)}
    )
    return lambda table: st.builds(
        lambda keys, speeds, times: keys | speeds | {"switch_times": times},
        strategies.parameters(rule),
        speeds,
        times,
    )


test_rpgm_conformance = conformance_tests("rpgm-cm", keys=switched("rpgm-cm"))
test_rvgm_conformance = conformance_tests("rvgm-cm", keys=switched("rvgm-cm"))


def is_uniform(values, low, high):
    return stats.kstest((values.ravel() - low) / (high - low), "uniform").pvalue > RARE


@pytest.mark.parametrize("z", [None, 100])
def test_rpgm_members_lie_uniformly_about_their_leader(z):
    rule = {"use": "rpgm-cm", "distance": 12, "group_size": 4}
    trace = run("random-walk-im", rule, nodes=8, z=z, **OPEN)
    groups = trace.position.reshape(-1, 2, 4, 3)
    way = groups[:, :, 1:] - groups[:, :, :1]
    assert is_uniform(np.linalg.norm(way, axis=-1), 0, 12)
    assert is_uniform(np.arctan2(way[..., 1], way[..., 0]), -np.pi, np.pi)
    assert np.array_equal(groups[:, 0, 0], run("random-walk-im", z=z, **OPEN).position[:, 0])


def test_rpgm_about_a_fixed_point_forgets_at_once():
    rule = {"use": "rpgm-cm", "distance": 12, "reference": "fixed", "point": [30, 40]}
    trace = run(rule, nodes=6, **OPEN)
    assert is_uniform(np.linalg.norm(trace.position - [30, 40, 0], axis=-1), 0, 12)
    x = trace.position[..., 0]
    assert abs(np.corrcoef(x[1:].ravel(), x[:-1].ravel())[0, 1]) < 3.3 / np.sqrt(x.size)
    assert any("max_speed" in breach for breach in limit_breaches(trace))


def test_rpgm_moving_point_keeps_its_speed_limit_and_range():
    rule = {"use": "rpgm-cm", "distance": 0, "reference": "moving", "point": [50, 50]}
    trace = run(rule | {"roam_distance": 20}, nodes=2, **OPEN)
    reach = np.linalg.norm(trace.position - [50, 50, 0], axis=-1)
    assert trace.position[:, 0] == pytest.approx(trace.position[:, 1])
    assert 18 < reach.max() <= 20 + 1e-9
    assert trace.speed.max() <= 5 + 1e-9


def test_rpgm_lets_go_and_gathers_again():
    rule = {"use": "rpgm-cm", "distance": 5, "switch_times": [100, 300]}
    trace = run("random-walk-im", rule, nodes=4, **OPEN)
    spread = np.linalg.norm(trace.position - trace.position[:, :1], axis=-1).max(axis=1)
    assert spread[:101].max() <= 5
    assert spread[301:].max() <= 5
    assert spread[300] > 30
    assert trace.speed[101:301].max() <= 5


@pytest.mark.parametrize("distribution", ["normal", "uniform"])
def test_rvgm_deviations(distribution):
    rule = {"use": "rvgm-cm", "speed_deviation": 2, "distribution": distribution}
    leader = {"count": 5, "speeds": 4, "headings": 1}
    trace = run(rule, nodes=leader, **OPEN)
    turn, gain = (trace.heading[1:, 1:] - 1) / 0.26, (trace.speed[1:, 1:] - 4) / 2
    assert (trace.speed[:, 0] == 4).all()
    if distribution == "normal":  # Speeds are truncated to 0 and 5 m/s.
        assert stats.kstest(turn.ravel(), "norm").pvalue > RARE
        assert stats.kstest(gain.ravel(), stats.truncnorm(-2, 0.5).cdf).pvalue > RARE
    else:
        assert is_uniform(turn, -1, 1)
        assert is_uniform(gain, -1, 0.5)


def test_rvgm_redraws_its_reference_and_can_be_switched_off():
    rule = {"use": "rvgm-cm", "reference": "random", "heading_deviation": 0, "switch_times": [250]}
    heading = run(rule, nodes=3, **OPEN).heading[1:]
    assert list(np.flatnonzero(np.diff(heading[:, 0])) + 1) == list(range(5, 500, 5))
    assert (heading[:250] == heading[:250, :1]).all()
    assert (heading[250:, 1:] != heading[250:, :1]).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"switch_times": [2, 1]}, "must rise"),
        ({"point": [1, 1]}, "a leader needs none"),
        ({"point": [500, 1], "reference": "fixed"}, "outside the area"),
        ({"roam_distance": 3}, "only a moving point"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(mo3core.InputError, match=message):
        run({"use": "rpgm-cm", **keys})
