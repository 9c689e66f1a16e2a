"""Handovers as networks make them, ranges by node set, and figures among cells that wrap."""

import json
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import mo3core
from mo3_analysis import _measure, measure
from support import plain_way_round, run

AREAS = [
    {"x": [0, 90], "y": [0, 90]},
    {"cells": {"sites": 7, "distance": 35}, "boundary": "wrap"},
]


def wandering(seed, area):
    nodes = [{"name": "users", "count": 5}, {"name": "masts", "count": 4}, {"count": 2}]
    return run("boundless-im", nodes=nodes, area=area, dt=1, duration=25, seed=seed)


def distances(trace, fine):
    position = trace.resample(fine).position
    way = position[:, :, None] - position[:, None]
    if trace.area.cells:
        shifts = np.pad(np.vstack([[0, 0], trace.area.cells.images()]), [(0, 0), (0, 1)])
        return np.min([np.linalg.norm(way + shift, axis=3) for shift in shifts], axis=0)
    return np.linalg.norm(way, axis=3)


def plain_changes(distance, reach, decibels, wait, fine):
    """One user's: the time and the station of each, with -1 for none."""
    power = np.where(distance <= reach, -30 * np.log10(distance), -np.inf).tolist()
    changes, serving, led = [], -1, [0] * distance.shape[1]
    for sample, now in enumerate(power):
        own = now[serving] if serving >= 0 else -math.inf
        led = [(n + 1) * (x > own + decibels) for n, x in zip(led, now, strict=True)]
        due = [n for n, x in enumerate(led) if x * fine > wait or (x and own == -math.inf)]
        new = max(due, key=now.__getitem__) if due else serving if own > -math.inf else -1
        if new != serving or not sample:
            changes.append((sample * fine, new))
            serving, led = new, [0] * len(led)
    return changes


@example(seed=1, area=AREAS[1], reach=200, decibels=3, wait=0, rows=1)  # Another copy takes over.
@given(
    seed=st.integers(0, 999),
    area=st.sampled_from(AREAS),
    reach=st.sampled_from([30, 200]),
    decibels=st.sampled_from([0, 3]),
    wait=st.sampled_from([0, 0.32, 2.5]),
    rows=st.sampled_from([1, 4, 100]),
)
def test_handovers_agree_with_a_plain_timer(
    seed, area, reach, decibels, wait, rows, monkeypatch, tmp_path
):
    monkeypatch.setattr(_measure, "_rows", lambda count: rows)
    trace, file = wandering(seed, area), tmp_path / "s.csv"
    options = {"hysteresis": decibels, "time_to_trigger": wait, "path_loss_exponent": 3}
    options |= {"range": reach, "stations": "masts", "serving": file, "ping_pong_time": 6}
    found = measure(trace, ["ping_pongs"], **options)
    cells = [row.split(",") for row in file.read_text().replace("outage", "4").split()[1:]]
    apart, returns = distances(trace, 0.01), 0
    for node in (0, 1, 2, 3, 4, 9, 10):
        ours = np.array([(float(t), int(x) - 5) for t, n, x in cells if int(n) == node])
        returns += sum(
            min(a, b) >= 0 and a == c and end - begin < 6
            for (_, a), (begin, b), (end, c) in zip(ours, ours[1:], ours[2:], strict=False)
        )
        if np.diff([*ours[:, 0], 25]).min() > 0.05:  # Sampling misses what is briefer.
            plain = plain_changes(apart[:, node, 5:9], reach, decibels, wait, 0.01)
            if len(plain) != len(ours):  # Two stations may have been due within one sample.
                finer = distances(trace, 0.001)[:, node, 5:9]
                plain = plain_changes(finer, reach, decibels, wait, 0.001)
            assert ours == pytest.approx(np.array(plain), abs=0.03)
    assert found == {"ping_pongs": returns}


def test_the_rate_among_random_sites_is_the_known_one():
    masts = {"name": "masts", "count": 2000, "static": True}
    keys = {"size": 4000, "boundary": "wrap", "duration": 600, "dt": 2}
    trace = run(nodes=[masts, {"count": 300, "speeds": 5}], **keys)
    known = 4 * 5 * math.sqrt(2000 / 4000**2) / math.pi
    found = measure(trace, ["handovers", "ping_pongs"], range=300, stations="masts")
    assert found == {"handovers": pytest.approx(known * 300 * 600, rel=0.02), "ping_pongs": 0}


def test_every_site_of_cells_that_wrap_has_the_same_load():
    nodes = [{"name": "sites", "placement": "sites", "static": True}, {"count": 380, "speeds": 5}]
    area = {"cells": {"distance": 100}, "boundary": "wrap"}
    trace = run(nodes=nodes, area=area, duration=2000, dt=4)
    found = measure(trace, range=70, stations="sites", stations_only=True)
    assert found["node_load"][:19] == pytest.approx([20] * 19, rel=0.04)
    # For each metre, a straight path crosses 2/π of the length of borders in a square metre.
    borders = 3 * (100 / math.sqrt(3)) / (100**2 * math.sqrt(3) / 2)
    assert found["handovers"] == pytest.approx(380 * 2000 * 5 * borders * 2 / math.pi, rel=0.01)
    assert (found["outage_share"], found["coverage"]) == (0, 1)
    assert found["mean_speed"] == pytest.approx(5)
    assert "near_misses" not in found
    way = plain_way_round(trace.area, trace.position[-1, :50] - trace.position[-1, :50, None])
    some = run(nodes={"positions": trace.position[-1, :50, :2]}, area=area, duration=0)
    mean = np.linalg.norm(way, axis=2).sum() / (50 * 49)
    assert measure(some, ["mean_distance"]) == {"mean_distance": pytest.approx(mean)}


@given(
    seed=st.integers(0, 999),
    area=st.sampled_from(AREAS),
    ranges=st.tuples(*[st.sampled_from([15, 30, 52])] * 3),
    only=st.booleans(),
)
def test_a_link_needs_the_smaller_range_of_its_ends(seed, area, ranges, only):
    trace, reach = wandering(seed, area), np.repeat(ranges, [5, 4, 2])
    options = {"range": dict(zip(["users", "masts", "*"], ranges, strict=True))}
    found = measure(trace, ["node_degree"], stations="masts", stations_only=only, **options)
    is_mast = np.repeat([False, True, False], [5, 4, 2])
    counts = is_mast != is_mast[:, None] if only else ~np.eye(11, dtype=bool)
    linked = (distances(trace, 0.01) <= np.minimum(reach, reach[:, None])) & counts
    assert found["node_degree"] == pytest.approx(linked.sum(axis=2).mean(axis=0), abs=0.01)


def test_the_flags(cli):
    mo3core.save_trace(trace := wandering(1, AREAS[0]), "a.npz")
    ranges = "--range", "users=20", "--range", "40", "--stations", "masts", "--hysteresis", "2"
    options = {"range": {"*": 40, "users": 20}, "stations": "masts", "hysteresis": 2}
    assert json.loads(cli("stats", "a.npz", "--json", *ranges).out) == measure(trace, **options)
    assert "within 40 m for others, 20 m for users" in cli("stats", "a.npz", *ranges).out
    for flags, words in [
        ("--range user=5", "no node set is named 'user'"),
        ("--range users=5", "'masts' has no value"),
        ("--range users=far --range 3", "expected a number"),
        ("--range 5,6 --range users=5", "just one for all others"),
        ("--range 5 --hysteresis 3", "--hysteresis: this is about stations"),
    ]:
        assert words in cli("stats", "a.npz", *flags.split()).err


def test_climbs_and_sinks_are_measured_against_their_limits():
    start = {"positions": [[0, 0, 50]] * 4, "speeds": 4, "elevations": [1, 0.1, -0.1, -0.1]}
    trace = run(nodes=start, z=100, duration=5, boundary="open")
    names = ["climb_violations", "sink_violations"]
    assert list(measure(trace, names).values()) == [0, 0]
    found = measure(trace, names, max_climb_speed=3, max_sink_speed=0.3)
    assert list(found.values()) == pytest.approx([0.25, 0.5])
