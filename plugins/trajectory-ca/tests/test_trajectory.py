import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mo3_trajectory_ca._crossings import LOOK_ALONE
from mo3_trajectory_ca._rule import Trajectory
from mo3_trajectory_ca._speed import choose_speed
from mo3core.geometry import update_neighbours
from mo3core.testing import conformance_tests
from support import run

RULE = {"use": "trajectory-ca", "trigger_distance": 20, "min_distance": 2}


def plain_speed(node, points, speeds, headings, boundary):
    """Appendix B, with the crossing from a linear solver and the speed from a fine search."""
    ways = np.column_stack([np.cos(headings), np.sin(headings)])
    lower, upper = [], []
    for other in set(range(len(points))) - {node}:
        gap = points[other] - points[node]
        gap = (gap + 25) % 50 - 25 if boundary == "wrap" else gap
        mine, its = np.linalg.solve(np.column_stack([ways[node], -ways[other]]), gap)
        crossing = points[node] + mine * ways[node]
        walled = boundary == "reflect" and not ((crossing >= 0) & (crossing <= 50)).all()
        if np.hypot(*gap) > 20 or min(mine, its) < 0 or walled:
            continue
        if mine / speeds[node] < its / speeds[other]:
            lower.append(speeds[other] * (2 + mine) / its)
        else:
            upper.append(speeds[other] * mine / (2 + its))
    options = np.array([speeds[node], *(x for x in lower + upper if 0.5 <= x <= 5)])
    met = (options[:, None] >= lower).sum(axis=1) + (options[:, None] <= upper).sum(axis=1)
    if (lower or upper) and not met.any():
        return 5 if len(lower) > len(upper) else 0.5
    return min(options[met == met.max()], key=lambda x: abs(x - speeds[node]))


@given(st.integers(0, 10**6), st.integers(1, 25), st.sampled_from(["reflect", "wrap", "open"]))
def test_it_matches_a_plain_version(seed, count, boundary):
    rule = RULE | {"deflection": 0}
    trace = run(rule, nodes=count, size=50, seed=seed, boundary=boundary, limits={"min_speed": 0.5})
    start = trace.position[0, :, :2], trace.speed[0], trace.heading[0], boundary
    assert trace.speed[1] == pytest.approx([plain_speed(node, *start) for node in range(count)])


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        ([1], [3], 2),
        ([2.5], [], 2.5),
        ([3, 3.5], [1.9], 3.5),  # two bounds beat one
        ([3], [1.5], 1.5),  # one each: the least change
        ([9], [], 5),
        ([], [0.1], 0.5),
        ([9], [1], 1),
    ],
)
def test_every_outcome(lower, upper, expected):
    assert choose_speed(2.0, 0.5, 5.0, np.append(lower, np.negative(upper))) == expected


def pair(second, headings, speeds=(1, 1), **keys):
    nodes = {"positions": [[40, 50], second], "headings": headings, "speeds": speeds}
    return run(RULE | keys.pop("rule", {}), "bounds-ub", nodes=nodes, **keys)


def test_on_a_tie_the_lower_id_goes_first():
    trace = pair([50, 40], [0, "pi/2"], limits={"max_acceleration": 99})
    assert trace.speed[1] == pytest.approx([12 / 10, 10 / 12])


@pytest.mark.parametrize(
    ("second", "headings", "speeds"),
    [
        ([50, 53], [0, "pi"], [1, 1]),  # they pass well apart
        ([30, 50], [0, "pi"], [1, 1]),  # they part
        ([50, 50], [0, 0], [2, 1]),  # overtaking
        ([50, 50], [0, "pi"], [1, 0]),  # parked
        ([50, 40], [0, "pi/2"], [0, 0]),
        ([50, 40], [0, "pi/2"], [0, 1]),
        ([50, 50], [0, 1], [1, 1]),  # one aims exactly at the other
        ([40, 50], [0, "pi"], [1, 1]),  # in one place
    ],
)
def test_what_it_leaves_alone(second, headings, speeds):
    trace = pair(second, headings, speeds)
    assert np.array_equal(trace.speed[1], trace.speed[0])
    assert np.array_equal(trace.heading[1], trace.heading[0])


def test_head_on_nodes_are_deflected_and_pass_clear():
    trace = pair([58, 50], [0, math.pi], duration=20)
    assert trace.heading[1] == pytest.approx([0.1, 0.1 - math.pi])
    assert np.linalg.norm(np.diff(trace.position, axis=1), axis=2).min() >= 2


def test_no_deflection_does_not_loop():
    assert pair([58, 50], [0, "pi"], rule={"deflection": 0}).heading[1, 0] == 0


test_conformance = conformance_tests("trajectory-ca")


@pytest.mark.parametrize("boundary", ["reflect", "wrap", "open"])
def test_pair_by_pair_agrees_with_node_by_node(boundary):
    class Alone(Trajectory):
        survey = None

        def prepare(self, setup):
            memory = super().prepare(setup)
            memory.speed[:] = LOOK_ALONE
            update_neighbours(memory.index, setup.position)
            return memory

    nodes = {"count": 900, "headings": np.random.default_rng(0).integers(0, 24, 900) * np.pi / 12}
    ours, plain = (
        run(RULE | {"use": x}, nodes=nodes, size=400, boundary=boundary)
        for x in (Trajectory, Alone)
    )
    for name in ("speed", "heading"):
        assert (ours[name][1] != ours[name][0]).any()
        assert np.array_equal(ours[name], plain[name])
