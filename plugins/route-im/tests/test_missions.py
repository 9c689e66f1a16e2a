"""Lines, degrees, and the mission files of pilots."""

import json
import logging
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod

import mo3core
from mo3core.testing import limit_breaches
from support import run, saved_as_people_do

HOME = 8.5, 47.4
ROTOR = {"max_speed": 12, "max_acceleration": 3, "max_climb_speed": 3, "max_sink_speed": 1.5}
WING = ROTOR | {"min_speed": 10, "max_speed": 20, "max_turn_rate": 0.4}
OPEN = {"x": [-900, 900], "y": [-900, 900], "z": [0, 200], "boundary": "open"}


def degrees(x, y):
    return Geod(ellps="WGS84").fwd(*HOME, math.degrees(math.atan2(x, y)), math.hypot(x, y))[:2]


def item(command, *values, at=None, z=0, frame=3):
    longitude, latitude = degrees(*at) if at else (0, 0)
    return frame, command, [*values, *[0] * (4 - len(values)), latitude, longitude, z]


def as_text(items):
    rows = [(0, 16, [0, 0, 0, 0, HOME[1], HOME[0], 400]), *items]
    cells = ([n, 0, frame, command, *values, 1] for n, (frame, command, values) in enumerate(rows))
    return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in cells)


def as_plan(items, **more):
    tables = [
        {"type": "SimpleItem", "doJumpId": n, "frame": frame, "command": command, "params": values}
        for n, (frame, command, values) in enumerate(items, 1)
    ]
    tables[2:4] = [
        {"complexItemType": "survey", "TransectStyleComplexItem": {"Items": tables[2:4]}}
    ]
    mission = {"plannedHomePosition": [HOME[1], HOME[0], 400], "items": tables} | more
    return json.dumps({"fileType": "Plan", "mission": mission}, indent=4)


@pytest.fixture
def flown(tmp_path):
    def fly(text, limits=ROTOR, name="a.txt", duration=400, **keys):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        rule = {"use": "route-im", "file": tmp_path / name} | keys
        trace = run(rule, "bounds-ub", area=OPEN, limits=limits, duration=duration)
        assert limit_breaches(trace) == []
        return trace

    return fly


def visits(trace, point, within=0.5):
    """The time of the first sample of each stay near the point, and of the first after it."""
    is_near = np.linalg.norm(trace.position[:, 0] - point, axis=1) < within
    return trace.time[np.diff(is_near, prepend=False)]


MISSION = [
    item(22, z=30),
    item(178, 1, 8, frame=2),
    item(16, at=(100, 0), z=30),
    item(16, 12, at=(100, 60), z=440, frame=0),
    item(206, 25, frame=2),
    item(177, 3, 2, frame=2),
    item(19, 20, at=(-30, 90), z=40),
    item(20, frame=2),
]


def test_a_multirotor_flies_a_mission_from_either_file(flown, caplog):
    caplog.set_level(logging.INFO)
    trace = flown(as_text(MISSION), speed=5)
    assert "passed over DO_SET_CAM_TRIGG_DIST (1)" in caplog.text
    assert trace.scenario["origin"] == list(HOME)
    plan = flown(as_plan(MISSION, hoverSpeed=5), name="a.plan")
    assert np.array_equal(plan.position, trace.position)
    place = trace.position[:, 0]
    lines = shapely.LineString([(0, 0), (100, 0), (100, 60), (-30, 90), (0, 0)])
    assert shapely.distance(shapely.points(place[:, :2]), lines).max() < 0.5
    assert np.abs(place[place[:, 2] < 29, :2]).max() < 0.1  # straight up, and straight down
    assert len(visits(trace, (100, 0, 30))) == 2 * 3
    stands = np.diff(trace.time[np.diff(trace.speed[:, 0] == 0, prepend=True)])[1::2]
    assert stands[stands > 1] == pytest.approx([12, 12, 12, 20], abs=0.3)
    assert [len(visits(trace, x)) for x in [(100, 60, 40), (-30, 90, 40)]] == [2 * 3, 2]
    assert (trace.speed.max(), *place[-1]) == pytest.approx((8, 0, 0, 0), abs=0.02)


def test_a_mission_goes_on_when_limits_and_nodes_change(tmp_path):
    (file := tmp_path / "a.txt").write_text(as_text(MISSION))
    rule = {"use": "route-im", "file": file, "speed": 5, "nodes": "b"}
    events = [
        {"at": 25, "set": {"limits.max_turn_rate": 2}},
        {"at": 60, "set": {"rules.0.nodes": ["a", "b"]}},
    ]
    nodes = [{"name": "a", "positions": [[0, 0, 0]], "speeds": 0}, {"name": "b", "count": 1}]
    keys = {"area": OPEN, "limits": ROTOR, "nodes": nodes, "duration": 400, "events": events}
    trace = run(rule, "bounds-ub", **keys)
    for name in "ab":
        assert len(visits(trace.select(name), (100, 0, 30))) == 2 * 3
    assert trace.position[-1] == pytest.approx(0, abs=0.02)


def test_a_mission_is_read_as_people_save_it(flown):
    usual = flown(as_text(MISSION), duration=30).position
    for text in saved_as_people_do(as_text(MISSION)).values():
        assert np.array_equal(flown(text, duration=30).position, usual)


@pytest.mark.parametrize("limits", [ROTOR, WING], ids=["rotor", "wing"])
@pytest.mark.parametrize("radius", [70, -70])
def test_a_loiter_makes_its_turns(limits, radius, flown):
    items = [item(22, z=20), item(18, 2.5, 0, radius, at=(300, 0), z=50), item(21, at=(0, -300))]
    trace = flown(as_text(items), limits, speed=12)
    place = trace.position[:, 0, :2] @ [1, 1j] - 300
    first = (np.abs(place) < 70.05).argmax()
    turned = np.unwrap(np.angle(place[first:]))
    circle = np.abs(place[first:][: (np.abs(turned - turned[0]) > 2.49 * math.tau).argmax()])
    assert len(circle) > 800
    assert circle == pytest.approx(70, abs=0.5)
    assert np.sign(turned[500] - turned[0]) == -np.sign(radius)
    assert trace.position[-1, 0] == pytest.approx([0, -300, 0], abs=1.5)
    assert limits is ROTOR or not trace.present[-1, 0]


def test_a_fixed_wing_circles_for_a_time_and_at_home_for_ever(flown):
    items = [item(22, at=(200, 0), z=30), item(19, 60, 0, 80, at=(500, 0), z=50), item(20)]
    place = flown(as_text(items), WING, speed=15).position[:, 0, :2] @ [1, 1j]
    assert 0.1 * (np.abs(np.abs(place - 500) - 80) < 0.02).sum() == pytest.approx(60, abs=2)
    assert np.abs(place[-1000:]) == pytest.approx(60, abs=0.5)


def test_a_jump_for_ever_leaves_out_the_take_off(flown):
    items = [item(22, z=9), item(16, at=(40, 0), z=9), item(16, at=(40, 40), z=9), item(177, 2, -1)]
    trace = flown(as_text(items))
    assert len(visits(trace, (40, 40, 9))) > 30
    assert trace.position[trace.time > 20, 0, 0] == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (as_text([item(177, 9, 1)]), "line 3: it jumps to item 9"),
        (as_text([item(16, at=(1, 1), frame=1)]), "line 3: this frame is local"),
        (as_text([item(206)]), "nowhere to fly"),
        (as_text([item(16, at=(9, 0)), item(16, at=(1, 0)), item(177, 1, 1e9)]), "over 100,000"),
        (as_text([]) + "1\t0\t3\n", "line 3: expected twelve numbers"),
        ('{"mission": {"items": [{"command": 16}]}}', "no whole mission"),
        ('{"mission": \n', "line 2: this is no JSON"),
    ],
)
def test_missions_that_are_refused(text, words, flown):
    with pytest.raises(mo3core.InputError, match=words):
        flown(text, name="a.plan" if text[0] == "{" else "a.txt")


@pytest.mark.parametrize(
    ("name", "flags", "lands"),
    [("a.txt", (), True), ("a.plan", (), False), ("a.waypoints", ("--kind", "fixed-wing"), False)],
)
def test_new_scenario_flies_the_whole_mission(name, flags, lands, cli):
    Path(name).write_text(as_plan(MISSION, vehicleType=1) if "plan" in name else as_text(MISSION))
    Path("a.toml").write_text(cli("new-scenario", name, *flags).out)
    assert "still on its way" not in cli("run", "a.toml", "-o", "a.npz").err
    assert cli("convert", "a.npz", "a.csv", "--format", "degrees").status == 0
    rows, trace = np.genfromtxt("a.csv", delimiter=",", names=True), mo3core.load_trace("a.npz")
    assert (trace.position[-1, 0, 2] < 0.1) == lands
    x, y, z = trace.position[500, 0]
    assert list(rows[500])[:5] == pytest.approx([50, 0, *degrees(x, y), z], abs=1e-4, rel=1e-10)
    assert (rows["longitude"][500], rows["latitude"][500]) == pytest.approx(degrees(x, y), abs=1e-8)
    assert mo3core.load_trace("a.csv").sample_count == trace.sample_count


@pytest.mark.parametrize("header", [None, "My route\nlat,lon", "Latitude (deg),Longitude (deg)"])
def test_points_in_degrees(header, tmp_path):
    points, rule = [degrees(30, 40), degrees(90, 10)], {"use": "route-im", "speed": 5}
    (file := tmp_path / "a.csv").write_text(
        "\n".join([f"{header}", *(f"{y},{x}" for x, y in points)])
    )
    rule |= {"file": file} if header else {"waypoints": points, "geographic": True}
    trace = run(rule, origin=HOME, nodes={"positions": [[0, 0]]}, duration=30)
    assert trace.position[[100, -1], 0, :2] == pytest.approx(
        np.array([[30, 40], [90, 10]]), abs=1e-3
    )
    with pytest.raises(mo3core.InputError, match="longitude and then the latitude"):
        run({"use": "route-im", "waypoints": [HOME[::-1]], "geographic": True}, origin=HOME)


@pytest.mark.parametrize("dt", [0.1, 0.5])
def test_keep_line(dt):
    points = [[200, 50], [200, 70], [50, 70], [190, 90], [260, 92], [300, 120]]
    lines = shapely.LineString([[50, 50], *points])

    def off(**keys):
        route, start = {"use": "route-im", "waypoints": points, "speed": 10}, [[50, 50]]
        nodes = {"positions": start, "speeds": 0}
        trace = run(
            route | keys, "bounds-ub", nodes=nodes, size=400, limits=ROTOR, duration=99, dt=dt
        )
        assert trace.position[-1, 0, :2] == pytest.approx(points[-1], abs=0.02)
        return shapely.distance(shapely.points(trace.position[:, 0, :2]), lines).max()

    assert off(keep_line=True) < 0.5 < 3 < off()
