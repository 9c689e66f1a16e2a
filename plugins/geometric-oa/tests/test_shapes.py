"""The rule beyond the paper: rotation, polygons and three dimensions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mo3_analysis import measure
from support import angle_between, run


def heading_after(obstacle, place, heading):
    nodes = {"positions": [place], "speeds": 1, "headings": heading}
    return run("geometric-oa", nodes=nodes, obstacles=[obstacle]).heading[1, 0]


@given(
    st.floats(-3, 3),
    st.integers(-20, 20).filter(bool),
    st.sampled_from(["rectangle", "ellipse", "polygon"]),
)
def test_turning_the_scene_turns_the_answer(angle, degrees, shape):
    turn, aim = np.exp(1j * angle), np.radians(degrees)
    size = {"semi_axes": [2, 4]} if shape == "ellipse" else {"size": [4, 8]}
    upright = {"shape": shape.replace("polygon", "rectangle"), "center": [50, 50]} | size
    turned = upright | {"angle": angle}
    if shape == "polygon":
        corners = 50 + 50j + np.array([-2 - 4j, 2 - 4j, 2 + 4j, -2 + 4j]) * turn
        turned = {"shape": shape, "points": np.column_stack([corners.real, corners.imag])}
    place, expected = 50 + 50j - 8 * turn, heading_after(upright, [42, 50], aim)
    assert expected != aim
    assert (
        angle_between(
            heading_after(turned, [place.real, place.imag], aim + angle), expected + angle
        )
        < 1e-9
    )


def test_a_node_stays_in_a_courtyard():
    ring = {"shape": "polygon", "points": [[5, 5], [95, 5], [95, 95], [5, 95]]}
    ring["holes"] = [[[20, 20], [80, 20], [80, 50], [50, 50], [50, 80], [20, 80]]]
    keys = {
        "nodes": {"positions": [[35, 35]] * 4},
        "obstacles": [ring],
        "duration": 600,
        "limits": {"max_speed": 2},
    }
    assert measure(run("boundless-im", "bounds-ub", **keys))["obstacle_share"] > 0.3
    assert (
        measure(run("boundless-im", "geometric-oa", "bounds-ub", **keys))["obstacle_share"] < 0.003
    )


@pytest.mark.parametrize(
    ("obstacle", "pitch_rate", "over"),
    [
        ({"shape": "box", "center": [50, 50, 6], "size": [10, 30, 12]}, 1.5, True),
        ({"shape": "box", "center": [50, 50, 6], "size": [10, 30, 12]}, 0, False),
        ({"shape": "rectangle", "center": [50, 51], "size": [10, 10]}, 1.5, False),
        ({"shape": "ellipsoid", "center": [50, 50, 9], "semi_axes": [5, 15, 3]}, 1.5, True),
    ],
)
def test_in_space_it_passes_over_what_is_low_and_round_what_is_tall(obstacle, pitch_rate, over):
    nodes = {"positions": [[20, 50, 10]], "speeds": 2, "headings": 0, "elevations": 0}
    keys = {"z": 60, "obstacles": [obstacle], "limits": {"max_pitch_rate": pitch_rate}}
    trace = run("geometric-oa", "bounds-ub", nodes=nodes, duration=25, **keys)
    _, aside, up = np.abs(trace.position[-1, 0] - [20, 50, 10])
    assert measure(trace)["obstacle_entries"] == 0
    assert (up > 2 and aside < 1) if over else (aside > 5 and up < 1)
