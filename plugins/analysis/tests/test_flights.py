"""Flights, pauses and gyration; several ranges, and several traces."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3_analysis import _measure, measure
from support import run

# It waits, goes 30 m, waits 5 s, goes 40 m, turns back for 10 m, and waits to the end.
TIMES = [0, 2, 12, 17, 27, 37, 40]
PLACES = [[0, 0], [0, 0], [30, 0], [30, 0], [30, 40], [30, 30], [30, 30]]


def errand():
    return mo3core.trace_from_waypoints([0] * 7, TIMES, PLACES)


@pytest.mark.parametrize("period", [None, 1, 0.01])
def test_figures_do_not_depend_on_the_spacing(period, monkeypatch):
    monkeypatch.setattr(_measure, "_rows", lambda count: 3 if period != 0.01 else 500)
    found = measure(errand().resample(period) if period else errand())
    assert found["flight_lengths"]["tail"] == {
        "values": pytest.approx([10, 30, 40]),
        "shares": pytest.approx([1, 2 / 3, 1 / 3]),
    }
    assert [found["pauses"], found["mean_pause"], *found["node_distance"]] == pytest.approx(
        [1, 5, 80]
    )


def test_the_options_choose_what_ends_a_flight():
    names = ["flights", "mean_flight_length"]
    assert list(measure(errand(), names, flight_angle="180 deg").values()) == [2, 30]
    assert list(measure(errand(), names, min_flight=11).values()) == [2, 35]
    assert measure(errand(), ["pauses", "flights"], pause_speed=3) == {"pauses": 0, "flights": 1}


@given(st.integers(0, 999), st.sampled_from([None, 50]), st.sampled_from(["reflect", "wrap"]))
def test_gyration_agrees_with_dense_sampling(seed, z, boundary):
    trace = run("boundless-im", nodes=3, size=50, z=z, boundary=boundary, duration=20, seed=seed)
    place = trace.resample(0.005).position[1::2]
    place = np.unwrap(place, period=50, axis=0) if boundary == "wrap" else place
    radii = np.sqrt(place.var(axis=0).sum(axis=1))
    found = measure(trace, ["node_radius_of_gyration", "mean_radius_of_gyration"])
    assert found["node_radius_of_gyration"] == pytest.approx(radii, rel=1e-4)
    assert found["mean_radius_of_gyration"] == pytest.approx(radii.mean(), rel=1e-4)


def test_random_waypoints_pauses_and_flights_are_found():
    model = {"use": "random-waypoint-im", "pause": 10, "speed": [2, 4]}
    trace = run(model, nodes=100, size=1000, duration=20_000, dt=1)
    found = measure(trace, ["mean_pause", "mean_flight_length"])
    assert found["mean_pause"] == pytest.approx(10, abs=0.1)
    assert found["mean_flight_length"] == pytest.approx(
        521.4, rel=0.02
    )  # between points of a square


def test_several_ranges_give_what_each_does_alone(cli):
    trace = run("boundless-im", nodes=8, duration=20)
    mo3core.save_trace(trace, "a.npz")
    flags = "--range 20,40 --series s.csv --interval 10 --per-node n.csv"
    found = json.loads(cli("stats", "a.npz", *flags.split(), "--json").out)
    for each in found["ranges"]:
        assert each.items() <= measure(trace, range=each["range"], interval=10).items()
    assert [x["range"] for x in found["ranges"]] == [20, 40]
    degrees = {f"mean_degree@{x['range']:g}": x["mean_degree"] for x in found["ranges"]}
    assert measure(trace, ["mean_degree"], range=[20, 40]) == degrees
    head, *rows = Path("s.csv").read_text().splitlines()
    assert head == "time,range,mean_degree,mean_partitions,path_availability"
    table = np.array([row.split(",") for row in rows], float)
    assert table[:, :2].tolist() == [[0, 20], [10, 20], [0, 40], [10, 40]]
    assert table[:, 2].reshape(2, 2).mean(axis=1) == pytest.approx(list(degrees.values()))
    assert (
        Path("n.csv")
        .read_text()
        .startswith("node,name,set,distance,radius_of_gyration,degree@20,degree@40\n")
    )
    assert "Links, at 40 m" in cli("stats", "a.npz", "--range", "20,40").out


def test_two_traces_stand_side_by_side(cli):
    mo3core.save_trace(errand(), "log.csv")
    sets = [{"name": "fast", "count": 1, "speeds": 3}, {"name": "slow", "count": 1, "speeds": 1}]
    mo3core.save_trace(run(nodes=sets, duration=40, boundary="open"), "model.npz")
    command = "stats", "log.csv", "model.npz", "--nodes", "slow", "--until", "20"
    lines = [line.split() for line in cli(*command).out.splitlines()]
    assert ["log.csv", "model.npz"] in lines
    assert ["mean", "speed", "2.1", "m/s", "1", "m/s"] in lines
    assert [x["duration"] for x in json.loads(cli(*command, "--json").out)] == [20, 20]
