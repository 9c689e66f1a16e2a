"""BonnMotion's settings as scenarios."""

import re
import warnings

import numpy as np
import pytest
import shapely
from hypothesis import given

import mo3core
from mo3_analysis import measure
from mo3_formats._settings import MODELS, scenario_for
from support import damaged, refusals_allowed, saved_as_people_do, shared

COMMON = "ignore=40 randomSeed=-5 x=120 y=80 duration=60 nn=9 circular=false J=2D"
SPEEDS = "minspeed=1 maxspeed=3"
SITES = [
    "10,10,30,10,30,30,10,30,20,10,30,20,0,3,3",
    "60,10,75,10,75,30,60,30,60,20,75,20,1,3,2",
    "90,40,110,40,100,60,95,40,105,40,2,2,0",
    "100,5,115,5,115,20,100,20,0,0,120,0,100,5,100,20,4,1,1",
]
KEYS = {
    "Boundless": f"{SPEEDS} deltaT=0.25 accelMax=0.5 alpha=0.3",
    "Column": f"{SPEEDS} numgroups=2 refptseparation=4 maxdist=1 maxpause=5",
    "DisasterArea": " ".join(f"catatastropheArea{row}={x}" for row, x in enumerate(SITES))
    + " obstacleForAllGrps=40,12,50,12,50,35,40,35 maxdist=1 minspeed=1 maxspeed=2 maxpause=5",
    "GaussMarkov": "updateFrequency=2 maxspeed=3 angleStdDev=0.4 bounce=true",
    "ManhattanGrid": "xblocks=3 yblocks=2 updateDist=5 turnProb=0.5 speedChangeProb=0.2 "
    "minSpeed=0.5 meanSpeed=2 speedStdDev=0.2 pauseProb=0 maxPause=9",
    "Nomadic": f"{SPEEDS} avgMobileNodesPerGroup=3 groupSizeDeviation=1 maxdist=6 refmaxpause=5",
    "ProbRandomWalk": "interval=2",
    "Pursue": SPEEDS,
    "RandomDirection": f"{SPEEDS} minpause=1 maxpause=4",
    "RandomWalk": f"{SPEEDS} mode=s modeDelta=7",
    "RandomWaypoint": f"{SPEEDS} dim=3 maxpause=4",
    "RPGM": f"{SPEEDS} groupsize_E=3 groupsize_S=0 pGroupChange=0.1 maxdist=6 maxpause=5",
    "SLAW": "noOfWaypoints=100 minpause=2 maxpause=9 beta=1 hurst=0.75 dist_weight=3 "
    "cluster_range=5 cluster_ratio=5 waypoint_ratio=5",
    "SMOOTH": "range=10 clusters=5 alpha=1.45 f_min=1 f_max=50 beta=1.5 p_min=2 p_max=9",
    "SteadyStateRandomWaypoint": "speedMean=2 speedDelta=1 pauseMean=3 pauseDelta=2",
    "SWIM": "nodeRadius=0.1 cellDistanceWeight=0.7 nodeSpeedMultiplier=0.05 "
    "waitingTimeExponent=1.45 waitingTimeUpperBound=20",
    "TLW": "alpha=1 beta=1 size_max=120 s_min=1 s_max=9 f_min=2 f_max=50 boundary_condition=1",
}
DIFFERENT = {"Column", "DisasterArea", "GaussMarkov", "Nomadic", "Pursue", "RPGM", "SMOOTH", "TLW"}


def text_of(model, **changes):
    keys = dict(pair.split("=") for pair in f"model={model} {COMMON} {KEYS[model]}".split())
    return "".join(f"{key}={value}\n" for key, value in (keys | changes).items() if value != "")


def converted(file):
    """The scenario's text, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = scenario_for(file)
    return text, [str(each.message).removeprefix(f"{file.name}: ") for each in caught]


def trace_of(text, folder):
    (folder / "a.toml").write_text(text, "utf-8")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "there is no bounds rule")
        return mo3core.simulate(mo3core.load_scenario(folder / "a.toml"))


@pytest.fixture
def convert(tmp_path):
    def call(model, **changes):
        (tmp_path / "a.params").write_text(text_of(model, **changes), "utf-8")
        return converted(tmp_path / "a.params")

    return call


@pytest.fixture
def moved(convert, tmp_path):
    return lambda model, **changes: trace_of(convert(model, **changes)[0], tmp_path)


@pytest.mark.parametrize("model", MODELS)
def test_it_runs_and_says_where_it_is_another_model(model, convert, tmp_path):
    text, said = convert(model)
    assert bool(said) == (model in DIFFERENT)
    assert not any("left out" in each for each in said)
    comments = " ".join(row[2:] for row in text.splitlines() if row.startswith("# "))
    assert all(each in comments for each in said)
    trace = trace_of(text, tmp_path)
    assert (trace.scenario["warmup"], trace.time[-1], trace.position.shape[1]) == (40, 60, 9)
    assert np.ptp(trace.position, axis=0).max(axis=1).min() > 1
    assert trace.position[..., 0].max() <= 120


@pytest.mark.parametrize("model", MODELS)
def test_no_key_of_bonnmotions_own_files_is_dropped_silently(model, tmp_path):
    file = shared(f"samples/bonnmotion/params/{model}.params")
    text, said = converted(file)
    keys = dict(row.split("=") for row in file.read_text().splitlines())
    named = " ".join([*re.findall(r"  # (.*)", text), *said])
    neutral = {"model", "circular", "J", "dim"}
    implied = {"GaussMarkov": {"x", "y"}, "TLW": {"x", "y"}}
    implied["DisasterArea"] = {"nn", "groupsize_E", "groupsize_S", "pGroupChange"}
    missing = {key for key in keys if not re.search(rf"\b{key}\b", named)}
    assert missing <= neutral | implied.get(model, set())
    trace = trace_of(text, tmp_path)
    assert trace.scenario["warmup"] == float(keys["ignore"])
    assert (trace.time[-1], trace.position.shape[1]) == (float(keys["duration"]), int(keys["nn"]))


@pytest.mark.parametrize(
    ("model", "lowest", "highest"),
    [
        ("RandomWaypoint", 1, 3),
        ("RandomWalk", 1, 3),
        ("SteadyStateRandomWaypoint", 1, 3),
        ("TLW", 1, 1),
        ("SLAW", 1, 1),
        ("ProbRandomWalk", 1, 2**0.5),
    ],
)
def test_the_speeds_are_bonnmotions(model, lowest, highest, moved):
    speed = moved(model, nn=200).speed
    low, high = np.percentile(speed[speed > 0], [3, 99.5])
    assert (low, high) == pytest.approx((lowest, highest), abs=0.15)


@pytest.mark.parametrize(
    ("model", "first", "reach"), [("RPGM", 3, 6), ("Column", 5, 18), ("Pursue", 9, 9)]
)
def test_groups_keep_together(model, first, reach, moved):
    position = moved(model, ignore=300).position
    assert 0 < np.linalg.norm(position[:, :first] - position[:, :1], axis=2).max() <= reach + 1e-6


def test_in_a_disaster_area_teams_shuttle_and_the_others_stay(moved, tmp_path):
    trace = moved("DisasterArea", duration=600)
    corners = [np.array(x.split(","), float)[: 6 if row == 2 else 8] for row, x in enumerate(SITES)]
    areas = [shapely.Polygon(each.reshape(-1, 2)).buffer(0.5) for each in corners]
    inside = np.array([shapely.contains_xy(x, *trace.position[..., :2].T) for x in areas])
    visits = (np.diff(inside.astype(int)) == 1).sum(axis=2)
    ids = {each.name: each.ids for each in mo3core.load_scenario(tmp_path / "a.toml").node_sets}
    assert inside[1, ids["waiting area 1"]].all()
    assert inside[2, ids["clearing station 2"]].all()
    for name, ends in {
        "incident 0 to waiting area 1": [0, 1],
        "waiting area 1 to clearing station 2": [1, 2],
        "ambulance parking 3 to clearing station 2": [3, 2],
    }.items():
        assert visits[ends][:, ids[name]].min() >= 4, name
    assert trace.speed[:, ids["ambulance parking 3 to clearing station 2"]].max() > 5
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}


def test_other_keys_and_assumed_values_are_named(convert):
    text, said = convert("RandomWaypoint", circular="true", dim=1, maxpause="", aFieldParams="1,2")
    assert said == [
        "Not in the file, and so at BonnMotion's defaults: maxpause=60.",
        "Without a counterpart, and so left out: circular=true, dim=1, aFieldParams=1,2.",
    ]
    assert "pause = [0, 60]" in text


def test_three_dimensions(moved):
    height = moved("RandomWaypoint", J="3D", z=30, dim=4).position[..., 2]
    assert 20 < height.max() <= 30


@pytest.mark.parametrize(
    ("model", "changes", "line", "cause"),
    [
        ("RandomWalk", {"model": "RandomWak"}, 1, "'RandomWalk'"),
        ("RandomWalk", {"nn": 2.5}, 7, "whole number"),
        ("RandomWalk", {"x": "wide"}, 4, "wide"),
        ("RandomWalk", {"minspeed": 5}, 10, "minspeed and maxspeed"),
        ("RandomWalk", {"mode": "x"}, 12, "mode=t"),
        ("RandomWalk", {"NN": 4}, 14, "line 7 gives another nn"),
        ("SWIM", {"nodeRadius": ""}, None, "nodeRadius is missing"),
        ("DisasterArea", {"nn": 10}, 7, "9 units"),
        ("DisasterArea", {"catatastropheArea0": "1,2,3,4,0,3,3"}, 10, "at least 5 points"),
    ],
)
def test_a_mistake_is_found_at_its_line(model, changes, line, cause, cli, tmp_path):
    text = text_of(model, **{key: x for key, x in changes.items() if key != "model"})
    (tmp_path / "a.params").write_text(text.replace(model, changes.get("model", model)))
    done = cli("new-scenario", "a.params")
    assert (done.status, done.out) == (2, "")
    assert (f"a.params: line {line}:" if line else "a.params:") in done.err
    assert cause in done.err


def test_a_files_text_stays_a_comment(convert, tmp_path):
    text, _ = convert("RandomWalk", note="\x1b[0m\x7f" + " dt = 5" * 30)
    assert trace_of(text, tmp_path).scenario["dt"] == 0.1


def test_it_reads_files_as_people_save_them(convert, tmp_path):
    plain = convert("RandomWalk")
    for name, data in saved_as_people_do(text_of("RandomWalk")).items():
        (tmp_path / "a.params").write_bytes(data)
        assert converted(tmp_path / "a.params")[0] == plain[0], name


@pytest.mark.parametrize("model", ["DisasterArea", "Column", "GaussMarkov", "SWIM"])
def test_a_damaged_file_is_refused_or_gives_a_scenario(model, tmp_path):
    @given(damaged(text_of(model)))
    def check(text):
        (tmp_path / "a.params").write_text(text, "utf-8")
        result = None
        with refusals_allowed():
            result = converted(tmp_path / "a.params")[0]
        if result:
            (tmp_path / "a.toml").write_text(result, "utf-8")
            assert mo3core.load_scenario(tmp_path / "a.toml").node_count > 0

    check()
