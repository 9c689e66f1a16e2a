"""The sum of accelerations against a plain version, and what each term does."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

import mo3core
from mo3_analysis import measure
from mo3core.testing import conformance_tests, limit_breaches
from support import example, run

test_conformance = conformance_tests("force-cm")
BLOCK = {"shape": "rectangle", "center": [5, 5], "size": [2, 1]}
WALKERS = {"max_speed": 2, "max_acceleration": 3, "max_turn_rate": 6}


def plain_acceleration(node, own, places, velocities):
    ways = np.delete(places - places[node], node, axis=0)
    distances, others = np.linalg.norm(ways, axis=1), np.delete(velocities, node, axis=0)
    total = (velocities[node] - own) / 0.5
    total -= (25 * np.exp(-distances / 0.4) / distances) @ ways
    if (seen := distances <= 4).any():
        total += 0.3 * ways[seen].mean(axis=0) + (others[seen].mean(axis=0) - own)
    line = shapely.shortest_line(shapely.box(4, 4.5, 6, 5.5), shapely.Point(places[node]))
    total += 10 * np.exp(-line.length / 0.4) * np.diff(line.coords, axis=0)[0] / line.length
    return total + 10 * (np.exp(-places[node] / 0.4) - np.exp((places[node] - 10) / 0.4))


@given(st.integers(0, 999), st.sampled_from([0.01, 0.1, 2]))
def test_one_step_agrees_with_a_plain_sum(seed, dt):
    keys = {"nodes": 8, "size": 10, "seed": seed, "obstacles": [BLOCK], "dt": dt}
    trace = run({"use": "force-cm", "sight": 4}, limits={"max_speed": 30}, **keys)
    places, velocities = trace.position[0, :, :2], trace.velocity[0, :, :2]
    for node in np.flatnonzero(~trace.rebounded[1]):
        plain = solve_ivp(
            lambda _, own, node=node: plain_acceleration(node, own, places, velocities),
            (0, dt),
            velocities[node],
            rtol=1e-6,
        ).y[:, -1]
        plain *= min(30 / np.linalg.norm(plain), 1)
        # The rule leaves out pushes below 0.01 m/s².
        assert trace.velocity[1, node, :2] == pytest.approx(plain, abs=0.01)


def test_a_node_relaxes_towards_its_destination_and_goes_on_from_there():
    route = {"use": "route-im", "waypoints": [[60, 50], [60, 80]], "speed": 2}
    trace = run(route, "force-cm", nodes={"positions": [[20, 50]], "speeds": 0}, duration=50)
    assert trace.speed[:30, 0] == pytest.approx(2 * -np.expm1(-trace.time[:30] / 0.5))
    assert np.linalg.norm(trace.position[-1, 0, :2] - [60, 80]) < 1.01
    assert trace.speed[-1, 0] < 0.01


def test_centring_and_matching_make_a_flock():
    def flock(**keys):
        rules = {"use": "random-walk-im", "speed": 1}, {"use": "force-cm", "sight": 100} | keys
        trace = run(*rules, nodes=20, size=30, boundary="open", duration=100)
        return pdist(trace.position[-1]).mean(), trace.velocity[500:].std(axis=1).mean()

    free = flock(centring=0, matching=0)
    assert flock(matching=0)[0] < free[0] / 4
    assert flock(centring=0, matching=10)[1] < free[1] / 4


def test_nodes_in_one_place_part():
    trace = run("force-cm", nodes={"positions": [[50, 50]] * 5, "speeds": 0}, duration=5)
    assert pdist(trace.position[-1]).min() > 0.5


def test_two_crowds_pass_each_other_and_the_pillars():
    trace = example("forces")
    assert min(pdist(places).min() for places in trace.position) > 0.3
    assert measure(trace, ["obstacle_entries", "bounces"]) == {"obstacle_entries": 0, "bounces": 0}
    assert trace.position[-1, :6, 0].min() > 43
    assert trace.position[-1, 6:, 0].max() < 7
    changes = {f"rules.{x}.{key}_strength": 0 for x in (2, 3) for key in ("wall", "avoidance")}
    careless = example("forces", **changes)
    assert min(pdist(places).min() for places in careless.position) < 0.1
    assert measure(careless, ["obstacle_entries"])["obstacle_entries"] > 0


def test_navigate_oa_takes_over_where_a_wall_hides_the_destination():
    wall = {"shape": "rectangle", "center": [10, 8], "size": [0.4, 16]}
    route = {"use": "route-im", "waypoints": [[13, 3]], "speed": 1.3}
    keys = {"nodes": {"positions": [[7, 3], [6, 4]], "speeds": 0}, "size": 20, "duration": 60}
    keys |= {"obstacles": [wall], "limits": WALKERS}
    trace = run(route, "force-cm", "navigate-oa", "guard-oa", "bounds-ub", **keys)
    assert np.linalg.norm(trace.position[-1, :, :2] - [13, 3], axis=1).max() < 2
    assert limit_breaches(trace) == []
    with pytest.warns(mo3core.Mo3Warning, match="add navigate-oa"):
        assert run(route, "force-cm", "bounds-ub", **keys).position[..., 0].max() < 9.8
