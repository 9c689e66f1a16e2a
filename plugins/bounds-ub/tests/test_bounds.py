import math

import attrs
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mo3core
from mo3core.testing import conformance_tests, limit_breaches, strategies
from support import angle_between, run, scenario

vectors = st.tuples(st.floats(0, 30), st.floats(-math.pi, math.pi), st.floats(-1.5, 1.5))


@attrs.frozen
class Ask(mo3core.IndividualRule):
    name = "ask"
    vector: tuple[float, float, float]

    def apply(self, step):
        step.new_speed[:], step.new_heading[:], step.new_elevation[:] = self.vector


def toward(was, change, most):
    return was + math.copysign(min(abs(change), most), change)


@given(strategies.limits(), vectors, vectors)
def test_a_request_is_cut_as_the_paper_says(limits, was, asked):
    speed = min(max(was[0], limits["min_speed"]), limits["max_speed"])
    turn = math.remainder(asked[1] - was[1], math.tau)
    assume(abs(turn) < math.pi - 1e-9)
    node = {"count": 1, "speeds": speed, "headings": was[1], "elevations": was[2]}
    rules = {"use": Ask, "vector": asked}, "bounds-ub"
    trace = run(*rules, nodes=node, z=9, boundary="open", limits=limits)

    speed = toward(speed, asked[0] - speed, limits["max_acceleration"] / 10)
    assert trace.speed[1, 0] == pytest.approx(
        min(max(speed, limits["min_speed"]), limits["max_speed"])
    )
    heading = toward(was[1], turn, limits["max_turn_rate"] / 10)
    assert angle_between(trace.heading[1, 0], heading) < 1e-12
    elevation = toward(was[2], asked[2] - was[2], limits["max_pitch_rate"] / 10)
    assert trace.elevation[1, 0] == pytest.approx(elevation, abs=1e-12)


def test_a_start_outside_the_limits_is_warned_of():
    with pytest.warns(mo3core.Mo3Warning, match="node 1 starts at 9 m/s"):
        assert run("bounds-ub", nodes={"speeds": [1, 9]}).speed[1].tolist() == [1, 5]


def test_the_start_is_within_the_limits_and_only_it_is_warned_of():
    """Warnings fail the tests."""
    mast = {"positions": [[1, 1]], "static": True}
    setting = scenario("bounds-ub", nodes=[{"count": 1}, mast], limits={"min_speed": 1})
    assert mo3core.simulate(setting).speed[1, 1] == 0
    fast = {"use": "gauss-markov-im", "mean_speed": 20, "deviation": 0}
    assert run(fast, "bounds-ub").speed[0, 0] == 5
    with pytest.warns(mo3core.Mo3Warning, match="comes after the bounds rule"):
        simulation = mo3core.Simulation(scenario("bounds-ub", {"use": Ask, "vector": (9, 0, 0)}))
    simulation.step()
    simulation.update("bounds-ub")


test_conformance = conformance_tests("bounds-ub")


CLIMBING = {"max_speed": 12, "max_acceleration": 3, "max_climb_speed": 3, "max_sink_speed": 1.5}


@pytest.mark.parametrize(("elevation", "most"), [(0.8, 3), (-0.8, -1.5)])
@pytest.mark.parametrize("min_speed", [0, 10])
def test_a_steep_request_is_slowed_or_else_flattened(elevation, most, min_speed):
    keys = {"nodes": {"speeds": [12], "elevations": 0}, "z": 9, "boundary": "open", "duration": 9}
    rules = {"use": Ask, "vector": (12, 0, elevation)}, "bounds-ub"
    trace = run(*rules, limits=CLIMBING | {"min_speed": min_speed}, **keys)
    assert limit_breaches(trace) == []
    assert trace.velocity[-1, 0, 2] == pytest.approx(most)
    assert trace.elevation[-1, 0] == pytest.approx(math.asin(most / 10) if min_speed else elevation)
    free = run(rules[0], limits=CLIMBING, **keys)
    assert f"max_{'climb' if most > 0 else 'sink'}_speed" in " ".join(limit_breaches(free))


@given(strategies.limits(), st.sampled_from([0, 0.5, 3]), st.sampled_from([0, 1.5]), st.booleans())
def test_climb_limits_hold_through_starts_bounces_and_events(limits, climb, sink, has_event):
    limits |= {"max_climb_speed": climb, "max_sink_speed": sink}
    events = [{"at": 5, "set": {"limits.max_climb_speed": climb / 2}}] * has_event
    wild = {"use": "gauss-markov-im", "decay_rate": 1, "deviation": 5}
    trace = run(wild, "bounds-ub", nodes=9, z=4, duration=20, limits=limits, events=events)
    assert limit_breaches(trace) == []


def test_a_start_that_is_too_steep_is_refused():
    with pytest.raises(mo3core.InputError, match=r"elevations: node 0 .* its max_sink_speed"):
        run("bounds-ub", nodes={"speeds": [5], "elevations": -1}, z=9, limits=CLIMBING)


@pytest.mark.parametrize("min_speed", [0, 8])
def test_a_goal_overhead_is_reached(min_speed):
    route = {"use": "route-im", "waypoints": [[510, 500, 290], [200, 500, 290]], "speed": 10}
    start = {"positions": [[500, 500, 5]], "speeds": min_speed, "elevations": 0}
    limits = CLIMBING | {"min_speed": min_speed, "max_turn_rate": 0.5}
    trace = run(route, "bounds-ub", nodes=start, size=1000, z=300, limits=limits, duration=200)
    assert limit_breaches(trace) == []
    assert np.linalg.norm(trace.position[:, 0] - (510, 500, 290), axis=1).min() < 1
