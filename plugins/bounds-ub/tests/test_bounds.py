import math

import attrs
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mo3core
from mo3core.testing import conformance_tests, strategies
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
