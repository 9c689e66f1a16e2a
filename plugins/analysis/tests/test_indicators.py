"""The paper's indicators and entries into obstacles, against plain versions."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mo3core
from mo3_analysis import METRICS, _measure, measure, over_time
from mo3core.geometry import ObstacleIndex
from mo3core.testing import strategies
from support import angle_between, run

VIOLATIONS = [name for name in METRICS if name.endswith("violations")]


@pytest.fixture(params=[3, 1000], autouse=True)
def _rows(request, monkeypatch):
    monkeypatch.setattr(_measure, "_rows", lambda count: request.param)


def test_motion_agrees_with_numpy():
    wild = {"use": "gauss-markov-im", "decay_rate": 1, "deviation": 2}
    trace = run(wild, nodes=6, z=30, size=30, duration=30)
    moves, plain = np.diff(trace.position, axis=0), ~trace.rebounded[1:]
    speed, both = np.linalg.norm(moves, axis=2) / 0.1, plain[1:] & plain[:-1]
    heading = np.arctan2(moves[..., 1], moves[..., 0])
    expected = {
        "mean_speed": speed.mean(),
        "speed_violations": (speed > 5)[plain].mean(),
        "acceleration_violations": (abs(np.diff(speed, axis=0)) > 0.5)[both].mean(),
        "turn_violations": (angle_between(heading[1:], heading[:-1]) > np.pi / 20)[both].mean(),
        "pitch_violations": (
            abs(np.diff(np.arcsin(moves[..., 2] / speed * 10), axis=0)) > np.pi / 20
        )[both].mean(),
        "bounces": trace.rebounded.sum(),
    }
    assert min(expected.values()) > 0
    assert measure(trace, expected) == pytest.approx(expected)
    assert measure(trace, max_speed=1)["speed_violations"] == pytest.approx(
        (speed > 1)[plain].mean()
    )
    assert over_time(trace)["mean_speed"][1:] == pytest.approx(speed.mean(axis=1))


@given(
    strategies.scenarios("gauss-markov-im", "binding-cm", "bounds-ub"), st.sampled_from([1, 1.5, 4])
)
def test_a_lawful_trace_has_no_violations_however_it_is_sampled(scenario, steps):
    trace = mo3core.simulate(scenario.replace({"sample_period": steps * scenario.dt}))
    assert not any(measure(trace, VIOLATIONS).values())


class Climb(mo3core.IndividualRule):
    """Turns at 1.5 rad/s, and pitches at the rate that its class gives."""

    name = "climb"
    pitch_rate = 0.0

    def apply(self, step):
        step.new_heading[step.nodes] += 1.5 * step.dt
        step.new_elevation[step.nodes] += self.pitch_rate * step.dt


@pytest.mark.parametrize("steps", [1.5, 4, 10.5])
@pytest.mark.parametrize(("pitch_rate", "share"), [(0.0, 0), (1.0, 1)])
def test_a_turn_between_samples_is_not_taken_for_a_pitch(steps, pitch_rate, share, monkeypatch):
    monkeypatch.setattr(Climb, "pitch_rate", pitch_rate)
    trace = run(
        Climb,
        nodes={"positions": [[50, 50, 50]], "speeds": [3], "elevations": [0.5]},
        limits={"max_turn_rate": 1.5, "max_pitch_rate": 0},
        z=100,
        dt=0.01,
        sample_period=steps * 0.01,
        duration=0.32,
    )
    assert measure(trace, ["pitch_violations"])["pitch_violations"] == share


class Hop(mo3core.IndividualRule):
    name = "hop"

    def apply(self, step):
        step.new_elevation[step.nodes] = [0.05, -0.05, 0, 0][step.application]


def test_a_hop_between_level_samples_is_not_taken_for_a_change_of_speed():
    trace = run(
        Hop,
        nodes={"positions": [[50, 50, 50]], "speeds": [3], "elevations": [0]},
        limits={"max_acceleration": 0, "max_turn_rate": 0, "max_pitch_rate": 1},
        z=100,
        sample_period=0.2,
        duration=0.4,
    )
    assert (trace.position[:, 0, 2] == 50).all()
    assert measure(trace, VIOLATIONS) == dict.fromkeys(VIOLATIONS, 0)


def test_distances_forced_and_density():
    trace = run(
        "boundless-im", {"use": "binding-cm", "group_size": [3, 4, 1]}, nodes=8, duration=20
    )
    found, places = measure(trace, bins=4), trace.position[1:]
    within = [np.append(pdist(x[:3]), pdist(x[3:7])).mean() for x in places]
    assert found["mean_group_distance"] == pytest.approx(np.mean(within))
    assert found["mean_distance"] == pytest.approx(np.mean([pdist(x).mean() for x in places]))
    assert found["forced_share"] == pytest.approx(trace.forced[1:].mean())
    x, y, _ = places.reshape(-1, 3).T
    density = np.histogram2d(y, x, 4, [[0, 100]] * 2, density=True)[0]
    assert np.array(found["density"]["values"]) == pytest.approx(density)
    pairs = np.linalg.norm(places[:, ::2] - places[:, 1::2], axis=2).mean()
    assert measure(trace, group_size=2)["mean_group_distance"] == pytest.approx(pairs)


def test_the_distance_among_many_nodes_is_estimated_well():
    trace = run(nodes=1000, duration=3)
    exact = np.mean([pdist(x).mean() for x in trace.position[1:]])
    assert measure(trace, ["mean_distance"])["mean_distance"] == pytest.approx(exact, rel=0.005)


def test_collision_risk_agrees_with_its_definition():
    trace = run("boundless-im", nodes=6, size=30, duration=20, boundary="open")
    place, moves = trace.position[..., :2], np.diff(trace.position[..., :2], axis=0)
    risk = np.zeros(moves.shape[:2], bool)
    for sample, (one, two) in itertools.product(
        range(len(moves)), itertools.permutations(range(6), 2)
    ):
        way, mine, its = (
            place[sample, two] - place[sample, one],
            moves[sample, one],
            moves[sample, two],
        )
        if np.hypot(*way) <= 20 and mine.any() and its.any():
            times = np.linalg.solve(np.column_stack([mine, -its]), way)
            gaps = [np.hypot(*(way + (its - mine) * time)) for time in times]
            risk[sample, one] |= times.min() > 0 and min(gaps) < 2
    assert measure(trace, min_distance=2)["collision_risk"] == pytest.approx(risk.mean())
    assert risk.any()


@given(strategies.scenarios("boundless-im").filter(lambda x: x.obstacles))
def test_time_in_obstacles_agrees_with_dense_sampling(scenario):
    trace = mo3core.simulate(scenario)
    dense, found = (
        trace.resample(scenario.dt / 200),
        measure(trace, ["obstacle_share", "obstacle_entries"]),
    )
    index, points = ObstacleIndex(trace.obstacles, trace.area, 0), dense.position.reshape(-1, 3)
    inside = (index.containing(points) >= 0).reshape(-1, trace.node_count)
    if not (trace.area.boundary == "wrap" and trace.rebounded.any()):
        slack = 2 * (found["obstacle_entries"] + 1) / inside.size
        assert found["obstacle_share"] == pytest.approx(inside.mean(), abs=slack + 1e-3)


@pytest.mark.parametrize(
    ("start", "heading", "entries"),
    [((10, 50), 0, 2), ((10, 60), 0, 0), ((45, 10), "90 deg", 2), ((50, 10), "90 deg", 2)],
)
def test_entries_between_samples(start, heading, entries):
    """One step across a ring with walls of 1 mm or more; along its edge; and along a seam."""
    ring = {"shape": "polygon", "points": [[40, 40], [60, 40], [60, 60], [40, 60]]}
    ring["holes"] = [[[45, 45], [50, 42], [59.999, 45], [59.999, 55], [42, 55]]]
    nodes = {"positions": [start], "speeds": 80, "headings": heading}
    assert measure(run(nodes=nodes, obstacles=[ring], dt=1))["obstacle_entries"] == entries


@pytest.mark.parametrize(("nodes", "duration"), [(1, 0), (1, 1), (2, 0)])
def test_tiny_traces(nodes, duration, cli):
    mo3core.save_trace(run(nodes=nodes, duration=duration), "a.npz")
    found = json.loads(cli("stats", "a.npz", "--range", "500", "--json").out)
    assert (found["mean_degree"], found["mean_partitions"]) == (nodes - 1, 1)
    assert (found["mean_speed"] is None) == (duration == 0)
    assert "mean partitions" in cli("stats", "a.npz", "--range", "500").out


@pytest.mark.parametrize("command", ["stats", "plot", "view"])
def test_an_empty_trace_gets_a_message(command, cli):
    mo3core.save_trace(run(), "a.npz")
    with np.load("a.npz") as whole:
        np.savez("b.npz", **{k: x[:0] if x.shape[:1] == (2,) else x for k, x in whole.items()})
    result = cli(command, "b.npz")
    assert (result.status, "the trace is empty" in result.err) == (2, True)


def test_bad_flags(cli):
    mo3core.save_trace(run(), "a.npz")
    assert "--range: -1.0 is out of range" in cli("stats", "a.npz", "--range", "-1").err
    assert "need a radio range" in cli("stats", "a.npz", "--events", "e.csv").err


@pytest.mark.parametrize(
    ("channel", "is_too_fast", "entries"),
    [("riding", True, 1), ("indoors", True, 1), ("in-building", True, 0), ("on-board", False, 0)],
)
def test_only_the_two_reserved_channels_exempt_a_node(channel, is_too_fast, entries):
    class Races(mo3core.IndividualRule):
        name = "races-im"
        channels = {channel: bool}  # noqa: RUF012

        def prepare(self, setup):
            setup.channels[channel][:] = True

        def apply(self, step):
            step.new_speed[step.nodes], step.new_heading[step.nodes] = 8, 0

    block = {"shape": "rectangle", "center": [50, 50], "size": [10, 10]}
    keys = {"nodes": {"positions": [[10, 50]]}, "limits": {"max_speed": 2}, "duration": 10}
    found = measure(run(Races, obstacles=[block], **keys))
    assert (bool(found["speed_violations"]), found["obstacle_entries"]) == (is_too_fast, entries)
