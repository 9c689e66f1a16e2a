"""Cutting a request down to the limits, and asking only for what differs."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mo3core.kernels import Struct
from mo3core.steering import ask_for, wanted_speed, within_limits
from mo3core.testing import strategies
from support import angle_between

PARTS = ("speed", "heading", "elevation")
LIMITS = {"min_speed": 0, "max_speed": 9}
LIMITS |= dict.fromkeys(("max_acceleration", "max_turn_rate", "max_pitch_rate"), 1)


def step_for(was, asked, limits=LIMITS):
    """Node 1 has these values. Node 0 has NaN, so that reading the wrong node shows."""

    def arrays(names, values):
        return {name: np.array([np.nan, x]) for name, x in zip(names, values, strict=True)}

    vectors = arrays(PARTS, asked) | arrays([f"new_{x}" for x in PARTS], asked)
    vectors |= arrays([f"previous_{x}" for x in PARTS], was)
    limits = Struct(**arrays(limits, limits.values()))
    return Struct(
        dt=0.5, period=2.0, leap=math.inf, has_climb_limits=False, limits=limits, **vectors
    )


@given(
    strategies.limits(),
    st.tuples(st.floats(0, 30), st.floats(-math.pi, math.pi), st.floats(-1.57, 1.57)),
    st.tuples(st.floats(0, 30), st.floats(-9, 9), st.floats(-3, 3)),
)
def test_within_limits_agrees_with_a_plain_version(limits, was, asked):
    def cut(change, rate):
        return max(-limits[rate] / 2, min(change, limits[rate] / 2))

    turn = math.remainder(asked[1] - was[1], math.tau)
    assume(abs(turn) < math.pi - 1e-9)
    speed, heading, elevation = within_limits(step_for(was, was, limits), 1, asked)
    accelerated = was[0] + cut(asked[0] - was[0], "max_acceleration")
    assert speed == pytest.approx(np.clip(accelerated, limits["min_speed"], limits["max_speed"]))
    assert abs(heading) <= math.pi
    assert angle_between(heading, was[1] + cut(turn, "max_turn_rate")) < 1e-12
    pitch = np.clip(asked[2], -math.pi / 2, math.pi / 2) - was[2]
    assert elevation == pytest.approx(was[2] + cut(pitch, "max_pitch_rate"), abs=1e-12)


@pytest.mark.parametrize("part", range(3))
def test_ask_for_leaves_the_other_requests_alone(part):
    step = step_for(was=(1, 0, 0), asked=(8, 3, 1.5))
    vector, expected = [1.5, 0.5, 0.5], [8, 3, 1.5]  # what the limits leave, and the request
    vector[part] = expected[part] = 0.5 if part == 0 else -0.5
    ask_for(step, 1, tuple(vector))
    assert [getattr(step, f"new_{x}")[1] for x in PARTS] == expected


@pytest.mark.parametrize(
    ("was", "asked", "wanted", "still_owed"),
    [(2, 2, 4, 4), (2, 1, 1, 0), (2, 3, 3, 0), (4, 4, 4, 0)],
    ids=["slowed", "asked to slow", "asked to speed up", "back at speed"],
)
def test_a_speed_is_given_back_until_it_is_reached_or_replaced(was, asked, wanted, still_owed):
    owed = np.array([np.nan, 4.0])
    assert wanted_speed(step_for((was, 0, 0), (asked, 0, 0)), 1, owed) == wanted
    assert owed[1] == still_owed
