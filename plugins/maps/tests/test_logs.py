"""GPS logs and measured tracks. The walk goes 0.0001° north every ten seconds."""

import gzip
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from support import damaged, refusals_allowed, run, saved_as_people_do

STRIDE = pyproj.Geod(ellps="WGS84").inv(8.5, 47.3, 8.5, 47.3001)[2]
LATITUDES = ("47.3000", "47.3001", "47.3002")


def rows(head, form, *times):
    return "\n".join([head, *map(form.format, LATITUDES, times), ""]).lstrip()


def gpx(*times, name="Sunday"):
    form = '<trkpt lat="{}" lon="8.5"><time>{}</time><name>x</name></trkpt>'
    head = f"<gpx><metadata><time>2001-01-01T00:00:00Z</time></metadata><trk><name>{name}</name>"
    return rows(head + "<trkseg>", form, *times) + "</trkseg></trk></gpx>\n"


CLOCK = ("23:59:50", "00:00:00", "00:00:10")
DATES = ("2023-06-30T23:59:50Z", "2023-07-01T02:00:00+02:00", "2023-06-30 19:00:10.000-0500")
DAYS = tuple(
    f"{day},{time}" for day, time in zip(("2023-06-30", *["2023-07-01"] * 2), CLOCK, strict=True)
)
UNIX = (1688169590, 1688169600, 1688169610)
WALKS = {
    "a.gpx": (gpx(*DATES), {}),
    "gpx.xml": (gpx(*DATES), {}),
    "a.plt": (
        rows("Geolife trajectory\nWGS 84\nFeet\nReserved\n0,2,255\n0", "{},8.5,0,-777,0,{}", *DAYS),
        {},
    ),
    "dates.csv": (rows("user_id,Latitude,Longitude,tracked_at", "7,{},8.5,{}", *DATES), {}),
    "unix.csv": (rows("lat (deg);lon (deg);time", "{};8,5;{}", *UNIX), {}),
    "ms.txt": (rows("lng\tlat\ttimestamp", "8.5\t{}\t{}000", *UNIX), {}),
    "ns.csv": (rows("lon,lat,time", "8.5,{},{}000000000", *UNIX), {}),
    "days.csv": (rows("lat,lon,date,time", "{},8.5,{}", *DAYS), {}),
    "clock.csv": (rows("lat,lon,time", "{},8.5,{}", *CLOCK), {}),
    "bare.txt": (
        rows("", "5,{1},8.5,{0}", *(x.replace(",", " ") for x in DAYS)),
        {"columns": "id,time,lon,lat"},
    ),
    "local.csv": (
        rows("lat,lon,time", "{},8.5,26.03.2023 {}", "01:59:50", "03:00:00", "03:00:10"),
        {"time_format": "%d.%m.%Y %H:%M:%S", "zone": "Europe/Zurich"},
    ),
}


def load(folder, name, content, **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return mo3core.load_trace(folder / name, **options)


@pytest.mark.parametrize("name", WALKS)
def test_every_form_gives_the_walk(name, tmp_path):
    text, options = WALKS[name]
    forms = saved_as_people_do(text) | {"packed": gzip.compress(text.encode())}
    for form in forms.keys() - {"code page", *["blank rows"] * name.endswith(".plt")}:
        trace = load(tmp_path, name, forms[form], **options)
        assert (trace.time.tolist(), trace.scenario["origin"]) == ([0, 10, 20], [8.5, 47.3]), form
        assert trace.position[:, 0] == pytest.approx(np.outer([0, 1, 2], [0, STRIDE, 0]), abs=1e-5)


@pytest.mark.parametrize("name", WALKS)
@given(data=st.data())
def test_damage_gives_a_message_or_a_sound_trace(name, data, tmp_path):
    text, options = WALKS[name]
    with refusals_allowed():
        content = data.draw(damaged(text)).encode(errors="replace")
        assert np.isfinite(load(tmp_path, name, content, **options).position).all()


def test_missing_altitudes_are_filled_in(tmp_path):
    text = WALKS["a.plt"][0].replace("-777", "100", 1)
    assert load(tmp_path, "a.plt", text).position[:, 0, 2].tolist() == [30.48] * 3
    assert load(tmp_path, "a.plt", text, flatten=True).area.dimensions == 2


def test_bad_points_are_counted(tmp_path):
    text = WALKS["ns.csv"][0] + f"0,0,{UNIX[0]}500000000\n,,\n8.5,NaN,\n8.6,47,{UNIX[1]}000000000\n"
    with pytest.warns(mo3core.Mo3Warning, match="of 6 points, left out 2 without .*, and 1 at a"):
        assert load(tmp_path, "a.csv", text).speed == pytest.approx(STRIDE / 10)


def test_a_folder_has_a_node_for_each_file(tmp_path):
    (tmp_path / "Bo").mkdir()
    (tmp_path / "Bo/day.2.gpx").write_text(gpx(*(x + 100 for x in UNIX)))
    (tmp_path / "Al.plt").write_text(WALKS["a.plt"][0])
    (tmp_path / "labels.txt").write_text("walk\n")
    trace = mo3core.load_trace(tmp_path)
    assert (trace.node_names, trace.span) == (["Al", "Bo/day.2"], (0, 120))
    assert trace.present.tolist() == [[True, False]] * 3 + [[False, True]] * 3
    assert mo3core.load_trace(tmp_path, align=True).span == (0, 20)


@pytest.mark.parametrize(
    ("text", "name", "span"),
    [
        ("timestamp,x,y\n0,1,2\n1,3,2\n", "0", (0, 1)),
        ("time,node,x,y\n2024-02-29 23:59:59,a,1,2\n2024-03-01,a,3,2\n", "a", (0, 1)),
        ("X;Y;id;trajectory_id;t\n1;2;1;9;0\n3;2;2;9;1\n", "9", (0, 1)),
        ("id,t,x,y\n1,0,1,2\n2,1,3,2\n", "0", (0, 1)),
        ("timestep_time;vehicle_id;vehicle_x;vehicle_y\n3;;;\n4;v;1;2\n5;v;3;2\n", "v", (4, 5)),
        ("time (ms),x (cm),y (cm)\n0,100,200\n1000,300,200\n", "0", (0, 1)),
    ],
)
def test_tables_in_metres(text, name, span, tmp_path):
    trace = load(tmp_path, "a.csv", text)
    assert (trace.node_names, trace.span) == ([name], span)
    assert trace.position[:, 0].tolist() == [[1, 2, 0], [3, 2, 0]]


def test_a_table_without_a_header_asks_for_its_columns(cli):
    Path("a.txt").write_text(
        "# id frame x y\n3.0 10 0 800 300\n3.0 35 0 900 300\n4.0 10 0 0 0\n4.0 35 0 0 0\n"
    )
    Path("b.txt").write_text(Path("a.txt").read_text().partition("\n")[2])
    assert "--read columns=frame,node,x,y --read frame_rate=" in cli("stats", "b.txt").err
    reading = ["--read", "columns=id,frame,-,x,y", "--read", "scale=0.01"]
    assert "--read frame_rate=" in cli("stats", "a.txt", *reading).err
    found = json.loads(cli("stats", "a.txt", "--json", *reading, "--read", "frame_rate=25").out)
    assert found["mean_speed"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "text", "options", "words"),
    [
        ("a.gpx", gpx("", "", ""), {}, "no track with times"),
        ("a.gpx", gpx(*DATES)[:-20], {}, "cut short"),
        ("a.plt", WALKS["a.plt"][0][:-22], {}, "line 9: .*cut short"),
        (
            "a.csv",
            WALKS["local.csv"][0].replace("26.", "12."),
            {},
            "line 2: .*is no time.*time_format",
        ),
        ("a.csv", WALKS["days.csv"][0], {"zone": "Mars/Olympus"}, "zone: .*unknown"),
        ("a.csv", "latitude,time\n1,2\n", {}, "longitude and latitude"),
        ("a.txt", "1 2 3\n#REF! 2 3\n", {"columns": "t,x,y"}, "line 2: '#REF!' is no time"),
        ("a.csv", "lat,lon\n1,2\n", {}, "no column holds a time"),
        ("a.csv", "lat,lon,t\n5000000,600000,0\n", {}, "must be degrees"),
        ("a.txt", "1 2 3\n", {"columns": "frame,x,why"}, "'why' is unknown"),
        ("a.txt", "1 2 3\n", {"colums": "frame,x,y"}, "Did you mean 'columns'"),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_a_doubtful_file_is_refused(name, text, options, words, tmp_path):
    with pytest.raises(mo3core.InputError, match=f"{name}: .*{words}"):
        load(tmp_path, name, text, **options)


def test_logs_are_not_written(cli):
    assert "only read" in cli("run", "groups", "-o", "a.gpx").err


@pytest.mark.parametrize("z", [None, 50])
def test_a_real_walker_is_put_on_the_map(z, tmp_path):
    (file := tmp_path / "a.plt").write_text(WALKS["a.plt"][0].replace("-777", "1400"))
    east, north = pyproj.Proj(proj="aeqd", lon_0=8.4995, lat_0=47.2999, ellps="WGS84")(8.5, 47.3002)
    nodes = {"count": 1} | ({"altitude": 1.5} if z else {})
    keys = {"origin": [8.4995, 47.2999], "duration": 20, "z": z, "nodes": nodes}
    trace = run({"use": "replay-im", "file": file}, **keys)
    assert trace.position[-1, 0] == pytest.approx([east, north, 1.5 if z else 0], abs=1e-6)
