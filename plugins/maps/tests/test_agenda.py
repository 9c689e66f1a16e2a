"""agenda-im: its times against a plain diary, its places, and a working day on a map."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import strategies as st
from towns import ORIGIN, Town, crooked_grid

import mo3core
from mo3_analysis import measure
from mo3core.testing import conformance_tests, limit_breaches
from support import run, scenario

PLACES = {"home": [10, 10], "work": [70, 90], "pub": [70, 10]}
HOUR, DAY = 3600, 86400


def some_day(table):
    low, high = np.array([table["area"][x] for x in "xy"]).T
    places = {"a": [(low + share * (high - low)).tolist() for share in (0.2, 0.5)]}
    places["b"] = (low + 0.8 * (high - low)).tolist()
    entry = st.fixed_dictionaries(
        {"place": st.sampled_from("ab"), "stay": st.sampled_from([0, 1, [0, 3]])},
        optional={"wander": st.just(3), "pause": st.just(1), "friends": st.just(2)},
    )
    return st.fixed_dictionaries({"places": st.just(places), "agenda": st.lists(entry, min_size=1)})


test_conformance = conformance_tests("agenda-im", keys=some_day)


def day(*agenda, **keys):
    return {"use": "agenda-im", "places": PLACES, "agenda": list(agenda), "speed": 1} | keys


def stays(trace, node=0):
    """The place, and from when until when the node is there."""
    found = []
    for name, point in PLACES.items():
        is_there = np.hypot(*(trace.position[:, node, :2] - point).T) < 1e-6
        edges = np.flatnonzero(np.diff(is_there, prepend=False, append=False)).reshape(-1, 2)
        found += [(name, trace.time[a], trace.time[b - 1]) for a, b in edges]
    return sorted(found, key=lambda stay: stay[1])


def test_a_node_keeps_to_its_diary():
    rule = day(
        {"place": "home", "until": "07:30"},
        {"place": "work", "stay": 8 * HOUR, "speed": 2},
        {"place": "pub", "until": "19:00:30"},
        {"place": "home"},
    )
    morning, expected, back = 7.5 * HOUR, [], 0
    for start in (0, DAY):
        leaves_work, leaves_pub = start + morning + 50 + 8 * HOUR, start + 19 * HOUR + 30
        expected += [("home", back, start + morning), ("work", start + morning + 50, leaves_work)]
        expected += [("pub", leaves_work + 80, leaves_pub)]
        back = leaves_pub + 60
    assert stays(run(rule, duration=2 * DAY, dt=1)) == [*expected, ("home", back, 2 * DAY)]


def test_a_night_shift_ends_on_the_next_day():
    rule = day({"place": "home", "until": "21:00"}, {"place": "work", "until": "06:00"})
    assert stays(run(rule, duration=1.5 * DAY, dt=10)) == [
        ("work", 0, 6 * HOUR),
        ("home", 6 * HOUR + 100, 21 * HOUR),
        ("work", 21 * HOUR + 100, 30 * HOUR),
        ("home", 30 * HOUR + 100, 36 * HOUR),
    ]


@pytest.mark.parametrize("keys", [{}, {"warmup": 5 * HOUR}])
def test_a_trace_that_begins_at_noon_finds_nodes_at_work(keys):
    agenda = {"place": "home", "until": "08:00"}, {"place": "work", "stay": 8 * HOUR}
    trace = run(day(*agenda, {"place": "home"}, start="12:00"), duration=6 * HOUR, dt=10, **keys)
    assert stays(trace)[0] == ("work", 0, pytest.approx(4 * HOUR, abs=100))


def test_habits_last_and_probabilities_and_weekdays_hold():
    rule = day(
        {"place": "home", "until": [100, 300]},
        {"place": "work", "stay": 50, "days": [1, 2, 3, 4, 5]},
        {"place": "pub", "stay": [20, 60], "probability": 0.3},
        {"place": "home"},
        day=1000,
    )
    trace = run(rule, nodes=200, duration=7000, dt=1)
    own = [stays(trace, node) for node in range(200)]
    for each in own:
        assert [begin // 1000 for name, begin, _ in each if name == "work"] == [0, 1, 2, 3, 4]
        assert len({begin % 1000 for name, begin, _ in each if name == "work"}) == 1
    first = [each[0][2] for each in own]
    assert (min(first), np.mean(first), max(first)) == pytest.approx((100, 200, 300), abs=12)
    evenings = [end - begin for each in own for name, begin, end in each if name == "pub"]
    assert len(evenings) / 1400 == pytest.approx(0.3, abs=0.04)
    assert (min(evenings), np.mean(evenings), max(evenings)) == pytest.approx((20, 40, 60), abs=2)


def test_friends_meet_and_leave_together():
    pubs = [[x, 50] for x in range(5, 100, 5)]
    rule = day(
        {"place": "home", "until": [0, 1000]},
        {"place": "pub", "stay": 100, "friends": 3, "probability": 0.5},
        {"place": "home"},
        places=PLACES | {"pub": pubs},
    )
    trace = run(rule, nodes=60, duration=1500, dt=1)
    is_there = (trace.position[..., 1] == 50) & (trace.speed == 0)
    parties = is_there.reshape(-1, 20, 3)
    goes = parties.any(axis=0)
    assert (goes == goes[:, :1]).all()
    assert 4 < goes[:, 0].sum() < 16
    for party in np.flatnonzero(goes[:, 0]):
        together = np.flatnonzero(parties[:, party].all(axis=1))
        assert len(together) == pytest.approx(100, abs=1)
        assert not parties[together[-1] + 1 :, party].any()
        assert np.ptp(trace.position[together[0], 3 * party : 3 * party + 3], axis=0).max() < 1e-6


def test_wandering_keeps_near_and_has_the_pauses_of_the_working_day():
    rule = day({"place": "work", "stay": 1e6, "wander": 8}, start=0)
    trace = run(rule, nodes=100, duration=8 * HOUR, dt=1)
    distance = np.hypot(*(trace.position[..., :2] - PLACES["work"]).T)
    assert 7.9 < distance.max() <= 8
    edges = [np.flatnonzero(np.diff(x == 0, prepend=False, append=False)) for x in trace.speed.T]
    begin, end = np.concatenate(edges).reshape(-1, 2).T
    pauses = (end - begin)[begin < 7 * HOUR]  # The end of the run cuts the others short.
    # The share above t is (t^-1/2 - 100000^-1/2) / (10^-1/2 - 100000^-1/2).
    assert np.median(pauses) == pytest.approx(39, abs=3)
    assert (pauses > 1000).mean() == pytest.approx(0.09, abs=0.02)


def test_a_node_is_absent_while_at_a_place():
    agenda = {"place": "home", "until": 100, "absent": True}, {"place": "pub", "stay": 40}
    trace = run(day(*agenda, day=500), nodes=2, duration=700, dt=1)
    switches = trace.time[np.flatnonzero(np.diff(trace.present[:, 0])) + 1]
    assert switches.tolist() == [1, 100, 261, 600]
    assert measure(trace, ["mean_link_duration"], range=1)["mean_link_duration"] == pytest.approx(
        130
    )


def village():
    town = Town()
    town.street((0, 50), (200, 50))
    town.house(10, 60, 40, 80, building="apartments")
    town.house(50, 60, 60, 80, building="house")
    town.house(100, 20, 140, 40, building="yes", amenity="school")
    town.house(150, 60, 160, 70, building="roof")
    return town


def spots(tmp_path, place, town=None, **entry):
    file = (town or village()).saved(tmp_path)
    rule = day({"place": "a", **entry}, places={"a": {"file": file} | place})
    keys = {"size": 200, "origin": ORIGIN, "obstacles": [{"file": file}], "dt": 1}
    return run(rule, nodes=400, duration=300, **keys).position[..., :2]


def test_buildings_get_nodes_by_their_area_and_keep_them_inside(tmp_path):
    position = spots(tmp_path, {}, wander=50, pause=1)
    houses = shapely.box(*np.transpose([(10, 60, 40, 80), (50, 60, 60, 80), (100, 20, 140, 40)]))
    inside = np.array([shapely.contains_xy(x, *position.T).all(axis=1) for x in houses])
    assert inside.sum() == 400
    assert inside.mean(axis=1) == pytest.approx([3 / 8, 1 / 8, 1 / 2], abs=0.07)
    assert np.ptp(position, axis=0).max(axis=1).mean() > 3


@pytest.mark.parametrize(
    ("tags", "west", "east"),
    [
        ("building=house", 50, 60),
        ("amenity", 100, 140),
        (["building=house", "amenity=school"], 50, 140),
    ],
)
def test_tags_choose_the_places(tmp_path, tags, west, east):
    x = spots(tmp_path, {"tags": tags})[0, :, 0]
    assert (x.min(), x.max()) == pytest.approx((west + 1, east - 1), abs=1)


def test_a_count_keeps_some_points_of_a_file(tmp_path):
    features = [
        {"type": "Feature", "properties": {"shop": "bakery"} if x < 60 else {}}
        | {"geometry": {"type": "Point", "coordinates": [x, 5]}}
        for x in range(5, 100)
    ]
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    places = {"a": {"file": "a.geojson", "tags": "shop", "count": 7}}
    table = scenario(nodes=200).to_dict() | {
        "rules": [day({"place": "a"}, places=places, geographic=False)]
    }
    x = mo3core.simulate(mo3core.Scenario.from_dict(table, tmp_path)).position[0, :, 0]
    assert (len(set(x)), x.max() < 60) == (7, True)


def test_a_place_that_cannot_be_reached_is_warned_of():
    yard = {"shape": "polygon", "points": [[60, 80], [80, 80], [80, 99], [60, 99]]}
    yard["holes"] = [[[65, 85], [75, 85], [75, 95], [65, 95]]]
    rule = day({"place": "home", "stay": 9}, {"place": "work", "stay": 50}, {"place": "pub"})
    with pytest.warns(mo3core.Mo3Warning, match="1 trips did not get to their place"):
        trace = run(rule, "navigate-oa", obstacles=[yard], duration=200)
    assert stays(trace)[1][:2] == ("pub", pytest.approx(9 + 50 + 60, abs=1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"agenda": [{"place": "hom"}]}, r"agenda\[0\].place.*'home'"),
        ({"agenda": [{"place": "home", "until": "7.30"}]}, r'until.*Write "07:30"'),
        ({"agenda": [{"place": "home", "until": "25:00"}]}, "a day has 86400 s"),
        ({"agenda": [{"place": "home", "until": 1, "stay": 1}]}, "Keep one"),
        ({"agenda": [{"place": "home", "stay": [2, 1]}]}, "Swap them"),
        ({"agenda": []}, "from 1 to 1000"),
        ({"places": {"home": [[5, 5], [500, 5]]}}, r"places.home\[1\].*outside"),
        ({"places": {"home": []}}, "places.home.*at least one"),
        ({"places": {"home": 3}}, "places.home.*expected a file name"),
        ({"places": {"home": {"fil": "a"}}}, "places.home.fil.*unknown key"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(mo3core.InputError, match=words):
        run(day({"place": "home"}) | keys)


def test_a_working_day_for_a_map_runs_as_it_is(cli, tmp_path):
    file = crooked_grid(5, side=200, one_way=0).saved(tmp_path)
    Path("day.toml").write_text(cli("new-scenario", file, "--kind", "working-day").out)
    morning = {"rules.agenda-im.start": "07:00", "duration": 3 * HOUR, "sample_period": 1}
    trace = mo3core.simulate(mo3core.load_scenario("day.toml", morning | {"nodes.0.count": 40}))
    assert limit_breaches(trace) == []
    assert measure(trace, ["obstacle_entries"])["obstacle_entries"] == 0
    assert trace["in-building"][0, :40].all()
    assert trace["on-board"].any(axis=0).sum() > 4
    moved = np.linalg.norm(trace.position[-1] - trace.position[0], axis=1)
    assert np.median(moved[:40]) > 300
    assert "working-day" in cli("new-scenario", file, "--kind", "workday").err


def test_working_days_have_a_rhythm_and_heavy_tailed_gaps(tmp_path):
    points = np.random.default_rng(0).uniform(50, 950, (130, 2)).tolist()
    rule = day(
        {"place": "home", "until": ["06:00", "10:00"]},
        {"place": "work", "stay": 8 * HOUR, "wander": 50},
        {"place": "pub", "stay": HOUR, "probability": 0.5, "friends": [1, 3], "wander": 5},
        places={"home": points[:100], "work": points[100:120], "pub": points[120:]},
    )
    trace = run(rule, nodes=60, size=1000, duration=5 * DAY, dt=1, sample_period=20)
    measure(trace, ["links"], range=10, events=tmp_path / "links.csv")
    rows = np.genfromtxt(tmp_path / "links.csv", None, delimiter=",", names=True, encoding="ascii")
    hourly = np.histogram(rows["time"][rows["event"] == "up"], 120, (1, 5 * DAY))[0].reshape(5, 24)
    assert (hourly[:, 10:16].mean(axis=1) > 20 * (hourly[:, :5].mean(axis=1) + 0.1)).all()
    rows = np.sort(rows, order=["node", "other", "time"])
    is_gap = (rows["event"][:-1] == "down") & (np.diff(rows["node"] * 60 + rows["other"]) == 0)
    gaps = np.diff(rows["time"])[is_gap]
    slope = math.log((gaps > 30_000).mean() / (gaps > 300).mean()) / math.log(100)
    assert -0.5 < slope < -0.1
    assert (gaps > 3 * gaps.mean()).mean() > 1.5 * math.exp(-3)  # more than an exponential has


def test_a_commute_is_the_same_whether_or_not_nodes_rest():
    setting = mo3core.load_scenario("commute", {"rules.guard-oa.enabled": False})
    awake = mo3core.Simulation(setting, keeps_goals=True, record=True)
    awake.step(setting.step_count)
    assert mo3core.stream(setting).sparse_samples() is not None
    assert mo3core.simulate(setting).position == pytest.approx(awake.trace().position, abs=1e-6)


@pytest.mark.parametrize("clock", ["07:30", "07:30:00"])
def test_a_time_of_day_needs_no_quotes_on_the_command_line(cli, tmp_path, clock):
    settings = ["--set", "duration=1", "--set", f"rules.0.start={clock}"]
    assert cli("run", "commute", *settings, "-o", "a.npz").status == 0
    assert mo3core.load_trace(tmp_path / "a.npz").scenario["rules"][0]["start"] == clock
