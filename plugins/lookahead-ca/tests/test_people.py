"""crowd-ca against the measurements of real crowds, and in the scenes that must not jam."""

import json

import crowds
import experiments
import numpy as np
import pytest
import tomli

import mo3core
from mo3_maps._new_scenario import scenario_for
from mo3core.testing import conformance_tests, limit_breaches
from support import run, shared

test_conformance = conformance_tests("crowd-ca")


@pytest.fixture
def real():
    return json.loads(shared("reference/crowds.json").read_text("utf-8"))


def check_speed(real, trace):
    density, speed = experiments.in_the_corridor(trace)
    points = np.transpose([(x["density"], x["speed"]) for x in real["corridor"]["points"]])
    assert speed == pytest.approx(np.interp(density, *points), abs=0.15)


@pytest.mark.parametrize("number", range(4))
def test_an_exit_passes_what_a_real_one_did(real, number):
    measured, geometry = real["exits"][number], real["exits"][number]["geometry"]
    trace = experiments.simulate(real["layouts"], geometry, measured["people"])
    flow, at_a_wall, nearest = experiments.at_the_exit(trace, geometry["exit_width"])
    assert flow == pytest.approx(measured["specific_flow"]["value"], rel=0.25)
    assert nearest == pytest.approx(measured["queue_nearest_neighbour"]["50%"], abs=0.12)
    assert at_a_wall <= 0.05
    if geometry["layout"] == "corridor":
        check_speed(real, trace)


@pytest.mark.parametrize("number", [0, 3])
def test_a_corridor_is_as_fast_as_a_real_one(real, number):
    measured = real["corridor"]["points"][number] | {"layout": "corridor"}
    check_speed(real, experiments.simulate(real["layouts"], measured, measured["people"]))


def both_ways_through_a_door():
    starts, _, setting = crowds.door(15, 0.9)
    starts = np.vstack([starts, (40, 20) - starts])
    return starts, (np.roll(starts, 15, axis=0) + np.array([0, 0.3]))[:, None], setting


@pytest.mark.parametrize(
    ("scene", "time"),
    [
        (crowds.circle(20), 25),
        (crowds.circle(100), 55),
        (crowds.corridor(), 45),
        (both_ways_through_a_door(), 60),
    ],
)
def test_all_get_through_and_shoulders_give_only_so_far(scene, time):
    starts, stops, _ = scene
    start = {
        "positions": starts,
        "speeds": 0,
        "headings": np.arctan2(*(stops[:, 0] - starts).T[::-1]),
    }
    rules = [{"use": "route-im", "file": "stops.csv", "speed": 1.3}, *experiments.RULES]
    trace = crowds.simulate(*scene, rules=rules, nodes=[experiments.PEOPLE | start], duration=70)
    assert crowds.settling_time(trace.position, stops[:, -1]) < time
    assert crowds.closest(trace.position[::3]) >= 0.24 - 1e-6
    assert limit_breaches(trace) == []


@pytest.mark.parametrize("rule", ["crowd-ca", "lookahead-ca"])
def test_slow_walkers_keep_their_own_pace(rule):
    nodes = [{"name": name, "count": 12, "speeds": 0} for name in ("slow", "brisk")]
    paces = [
        {"use": "random-waypoint-im", "nodes": x, "speed": y}
        for x, y in (("slow", 0.2), ("brisk", 1.4))
    ]
    trace = run(*paces, rule, "guard-oa", "bounds-ub", nodes=nodes, size=20, duration=200)
    assert trace.speed[:, :12].max() <= 0.2 + 1e-9
    assert trace.speed[:, :12].mean() > 0.12


def test_people_walk_round_the_whole_length_of_a_car(tmp_path):
    (file := tmp_path / "a.wkt").write_text("LINESTRING (10 50, 90 50)")
    car = {
        "name": "car",
        "positions": [[50, 48.5]],
        "speeds": 0,
        "headings": 0,
        "size": [5, 2, 1.6],
    }
    person = experiments.PEOPLE | {"name": "person", "positions": [[52, 42]], "speeds": 0}
    rules = (
        {"use": "street-im", "nodes": "car", "file": str(file), "mode": "car", "speed": 0},
        {"use": "route-im", "nodes": "person", "waypoints": [[52, 56]], "speed": 1.3},
        {"use": "following-ca", "nodes": "car"},
    )
    trace = run(*rules, "crowd-ca", "bounds-ub", nodes=[car, person], duration=30)
    beyond = (abs(trace.position[:, 1] - trace.position[:, 0])[:, :2] - (2.5, 1)).max(axis=1)
    assert beyond.min() > 0.1
    assert trace.position[-1, 1, 1] == pytest.approx(56, abs=0.1)


def test_a_new_scenario_has_groups_like_real_ones(real, tmp_path):
    (plan := tmp_path / "square.wkt").write_text("POLYGON ((0 0, 40 0, 40 25, 0 25, 0 0))")
    keys = tomli.loads(scenario_for(plan)) | {"duration": 200}
    found = experiments.of_groups(mo3core.simulate(mo3core.Scenario.from_dict(keys)))
    for scene in real["groups"]:
        assert found["share_in_groups"] == pytest.approx(
            scene["share_in_groups"]["value"], abs=0.15
        )
        assert found["share_of_pairs"] == pytest.approx(
            scene["group_sizes"]["share_of_pairs"], abs=0.15
        )
        assert found["pair_distance"] == pytest.approx(scene["pair_distance"]["50%"], rel=0.25)
        assert found["abreast"] >= 0.7
    paces = real["groups"][0]["walking_speed"]
    assert found["alone"] == pytest.approx(paces["alone"]["mean"], rel=0.15)
    assert found["in_groups"] / found["alone"] == pytest.approx(paces["ratio"], abs=0.08)
