"""Logs as people have them: read rightly, or with a word on what may be wrong."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest

import mo3core
from mo3_analysis import measure
from support import run

STRIDE = pyproj.Geod(ellps="WGS84").inv(-71.2, -33.4, -71.2, -33.399)[2]  # m in each 10 s


def log(head, row, north=("-33.400", "-33.399", "-33.398"), times=("00", "10", "20")):
    return (
        "\n".join([head, *(row.format(y=y, t=t) for y, t in zip(north, times, strict=True))]) + "\n"
    )


E7 = ("-334000000", "-333990000", "-333980000")
UNSIGNED = ("33.400", "33.399", "33.398")
CLOCK = "2025-02-03 09:00:{t}"
FLIGHTS = {
    "boot time.csv": log("timestamp,timestamp_sample,lat,lon,alt_msl", "1{t}000000,1,{y},-71.2,30"),
    "integers.csv": log("timestamp,lat,lon,alt,eph", "1{t}000000,{y},-712000000,30000,1", E7),
    "units in titles.csv": log(
        "TimeUS,latitudeE7,longitudeE7,altitude", "1{t}000000,{y},-712000000,30", E7
    ),
    "hemispheres.csv": log(
        "DATE,TIME,LAT,N/S,LON,E/W,HEIGHT", "2025/02/03,09:00:{t},{y},S,71.2,W,30.0 m", UNSIGNED
    ),
    "sides apart.csv": log("N/S,E/W,t,lat,lon,alt", "S,W,{t},{y},71.2,30", UNSIGNED),
    "letters.csv": log(
        "TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEIGHT",
        "T{t},250203,0900{t},{y}S,71.2W,30",
        UNSIGNED,
    ),
    "minutes.csv": log(
        "time,lat,ns,lon,ew,alt", "{t},{y},S,7112.0,W,30", ("3324.00", "3323.94", "3323.88")
    ),
    "two clocks.csv": log(
        "datetime,time(millisecond),lat,lon,height(feet)",
        "2025-02-03 09:00,{t}000,{y},-71.2,98.4252",
    ),
    "prefixes.csv": log(
        "sep=,\nHOME.latitude,OSD.flyTime,OSD.flyTime [s],"
        "OSD.latitude,OSD.longitude,OSD.height [m]",
        "1,0m {t}s,{t},{y},-71.2,30",
    ),
    "ros.csv": log(
        "%time,field.latitude,field.longitude,field.altitude", "17385732{t}000000000,{y},-71.2,30"
    ),
    "any title.csv": log("wann;lat;lon;alt", CLOCK + ";{y};-71.2;30"),
    "day first.csv": log("gps_time,lat,lon,alt", "23/02/2025 09:00:{t},{y},-71.2,30"),
    "packed date.csv": log("time,lat,lon,alt", "202502030900{t},{y},-71.2,30"),
    "spreadsheet.csv": log(
        "date,lat,lon,alt", "45691.{t},{y},-71.2,30", times=("5", "5001157407", "5002314815")
    ),
}


def load(folder, name, text, **options):
    (folder / name).write_text(text)
    return mo3core.load_trace(folder / name, **options)


def assert_is_the_flight(trace, z=30):
    assert trace.time - trace.time[0] == pytest.approx([0, 10, 20], abs=1e-4)
    assert trace.scenario["origin"] == pytest.approx([-71.2, -33.4])
    expected = np.array([[0, n * STRIDE, z] for n in range(3)])
    assert trace.position[:, 0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", FLIGHTS)
def test_every_form_gives_the_flight(name, tmp_path):
    assert_is_the_flight(load(tmp_path, name, FLIGHTS[name]))


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        (log("t,x,y", CLOCK + ",-71.2,{y}"), "geographic=true", {"geographic": True}),
        (log("t,id,x,y", "{t},1,-71.2,{y}"), "geographic=true", {"geographic": True}),
        (log("t,WKT", "{t},POINT (-71.2 {y})"), "geographic=true", {"geographic": True}),
        (log("t,lat,lon", "{t}000,{y},-71.2"), "ever faster.*time_unit", {"time_unit": "ms"}),
        (log("t,lat,lon", "{t}000000000,{y},-71.2"), "634 years.*time_unit", {"time_unit": "ns"}),
        (
            log("t,lat,lon", "{t},{y},-71.2", times=("0", "0.00277778", "0.00555556")),
            "faster than any aircraft.*time_unit",
            {"time_unit": "h"},
        ),
        (
            log("t,lat,lon", "{t},{y},-71.2") + "15,-33.3,-71\n",
            "stray.*max_speed",
            {"max_speed": 300},
        ),
        (log("t,fine,lat,lon", "5,{t},{y},-71.2"), "pick=time:", {"pick": "time:fine"}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, words, options, tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match=words):
        load(tmp_path, "a.csv", text)
    assert_is_the_flight(load(tmp_path, "a.csv", text, **options), z=0)


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        (log("t,lat,lon", "{t},{y},-712000000", E7), "degree_scale=1e-7", {"degree_scale": 1e-7}),
        (
            log("", "4;" + CLOCK + ";POINT({y}0 -71.2000)"),
            "columns=node,time,latitude,longitude",
            {"columns": "node,time,latitude,longitude"},
        ),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(text, words, options, tmp_path):
    with pytest.raises(mo3core.InputError, match=words):
        load(tmp_path, "a.txt", text)
    assert_is_the_flight(load(tmp_path, "a.txt", text, **options), z=0)


PAIR = "1 {0} 0 0\n2 {0} 0 40\n1 {1} 3 0\n2 {1} 3 40\n"


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("a.txt", "# PersID\tFrame\tX\tY\n" + PAIR.format(0, 50), {"frame_rate": 25}),
        ("a.txt", "# framerate: 8 fps\n# id frame x/m y/m\n" + PAIR.format(0, 16), {}),
        ("a.dat", "#node time(s) x y\n" + PAIR.format(0, 2), {}),
        ("a.csv", "VehID Time posX posY\n" + PAIR.format(0, 2), {}),
        ("a.csv", "collar_code t east north\n" + PAIR.format(0, 2), {}),  # by its values
        ("a.csv", "bird t x y\n" + PAIR.format(0, 2), {"pick": "node:bird"}),
        ("a.csv", "id,name,t,x,y\n1,a,0,0,0\n2,a,0,0,40\n1,a,2,3,0\n2,a,2,3,40\n", {}),
    ],
)
def test_nodes_are_told_apart(name, text, options, tmp_path):
    trace = load(tmp_path, name, text, **options)
    assert (trace.node_names, trace.span) == (["1", "2"], (0, 2))
    assert trace.position[-1].tolist() == [[3, 0, 0], [3, 40, 0]]


def test_a_column_that_only_splits_one_track_is_no_node(tmp_path):
    rows = "".join(f"{t},{t // 4},{t},0,\n" for t in range(12))
    assert load(tmp_path, "a.csv", "t,lane_id,x,y,name\n" + rows).node_count == 1


def test_without_a_header_a_large_angle_is_the_longitude(tmp_path):
    trace = load(tmp_path, "a.txt", log("", "{y}0 151.2000 0 17385732{t}"))
    assert (trace.scenario["origin"], trace.span) == ([151.2, -33.4], (0, 20))


def test_columns_that_are_not_named_are_warned_of(tmp_path):
    text = "0 1 9 0 5\n2 1 9 3 5\n"
    with pytest.warns(mo3core.Mo3Warning, match="have 5 columns, and 4 are named"):
        load(tmp_path, "a.txt", text, columns="time,node,x,y")
    assert load(tmp_path, "a.txt", text, columns="time,node,-,x,y").position[-1, 0, 0] == 3


def test_a_point_without_a_fix_is_left_out(tmp_path):
    text = log("t,valid,lat,lon", "{t},SPS,{y},-71.2") + "5,No fix,-33.39,-71.2\n"
    with pytest.warns(mo3core.Mo3Warning, match="of 4 points, left out 1"):
        assert_is_the_flight(load(tmp_path, "a.csv", text), z=0)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (
            "id,t,x,y,hue\n1,0,0,0,9\n1,2,3,0,9\n",
            "node from 'id', time from 't' (s), x from 'x' (m), y from 'y' (m). Left out: 'hue'.",
        ),
        (
            FLIGHTS["integers.csv"],
            "time from 'timestamp' (us), longitude from 'lon' (1e-7 degrees), latitude from 'lat' "
            "(1e-7 degrees), z from 'alt' (mm), no node column. Left out: 'eph'.",
        ),
    ],
)
def test_one_line_says_how_a_table_was_read(text, line, cli):
    Path("a.csv").write_text(text)
    assert cli("convert", "a.csv", "a.npz").err == f"note: a.csv: {line}\n"


@pytest.fixture
def two_segments(tmp_path):
    point = '<trkpt lat="{}" lon="-71.2"><time>2025-02-03T09:{}Z</time></trkpt>'
    first = point.format(-33.4, "00:00") + point.format(-33.399, "00:10")
    second = point.format(-33.3, "10:00") + point.format(-33.299, "10:10")
    text = f"<gpx><trk><trkseg>{first}</trkseg><trkseg>{second}</trkseg></trk></gpx>"
    (tmp_path / "a.gpx").write_text(text)
    return tmp_path / "a.gpx"


def assert_is_away_in_between(trace):
    assert trace.resample(5).present[:, 0].tolist() == [True] * 3 + [False] * 117 + [True] * 3
    assert measure(trace, ["mean_speed"])["mean_speed"] == pytest.approx(STRIDE / 10, rel=1e-3)


def test_a_node_is_absent_between_segments(two_segments):
    assert_is_away_in_between(trace := mo3core.load_trace(two_segments))
    assert trace.between(5, 605).resample(100).present[:, 0].tolist() == [1, 0, 0, 0, 0, 0, 1]
    assert trace.between(5, 300).resample(5).present[:, 0].sum() == 2
    assert "present" not in mo3core.load_trace(two_segments, max_gap=600).channels
    replay = {"use": "replay-im", "file": two_segments}
    assert_is_away_in_between(run(replay, duration=610, dt=5, boundary="open"))


@pytest.mark.parametrize("name", ["a.geojson", "a.parquet"])
@pytest.mark.parametrize("as_samples", [False, True])
def test_our_own_exports_are_read_again(name, as_samples, two_segments, tmp_path):
    trace = mo3core.load_trace(two_segments, origin=[-71.3, -33.5])
    mo3core.save_trace(trace.resample(5) if as_samples else trace, tmp_path / name)
    assert_is_away_in_between(again := mo3core.load_trace(tmp_path / name))
    assert again.scenario["origin"] == [-71.3, -33.5]
    assert again.position[[0, -1]] == pytest.approx(trace.position[[0, -1]], abs=1e-3)


def test_each_track_is_written_with_its_own_points_only(tmp_path):
    text = "id,t,lat,lon\na,0,1,1\nb,1,1,1\nb,2,1.001,1\na,3,1.001,1\n"
    mo3core.save_trace(load(tmp_path, "a.csv", text), tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [x["properties"]["times"] for x in features] == [[0, 3], [1, 2]]


def test_a_geolife_user_is_one_node(tmp_path):
    for user, hour in ("007", 8), ("007", 9), ("012", 8):
        (folder := tmp_path / user / "Trajectory").mkdir(parents=True, exist_ok=True)
        text = log("", f"{{y}},-71.2,0,-777,0,2025-02-03,0{hour}:00:{{t}}")
        (folder / f"{hour}.plt").write_text(text)
    trace = mo3core.load_trace(tmp_path)
    assert (trace.node_names, trace.span) == (["007", "012"], (0, 3620))
    assert trace.resample(1810).present.tolist() == [[True, True], [False, False], [True, False]]
    assert mo3core.load_trace(tmp_path / "007").node_names == ["007"]
    for options in ({"join_trips": False}, {"align": True}):
        assert mo3core.load_trace(tmp_path, **options).node_count == 3
