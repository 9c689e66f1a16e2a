"""Buildings and streets from OpenStreetMap files."""

import bz2
import gzip
import math
import re
from pathlib import Path

import numpy as np
import osmium
import pytest
import shapely
from hypothesis import given
from towns import ORIGIN, Town, crooked_grid

import mo3core
from mo3_analysis import measure
from mo3_maps._osm.tags import use_of
from mo3_maps._units import length, speed_limit
from mo3core.testing import limit_breaches
from support import damaged, refusals_allowed, run, saved_as_people_do, scenario, shared


def village():
    town = Town()
    town.house(10, 10, 30, 20, name="inn & <bar>", height="12 m")
    # Its outer ring comes in two halves that run towards each other.
    halves = [town.way((50, 10), (90, 10), (90, 50))]
    halves.append(town.way((50, 10), (50, 50), (90, 50)))
    yard = town.way((60, 20), (80, 20), (80, 40), (60, 40), (60, 20))
    town.relation([yard, *halves], building="yes", building__levels="2;1")
    town.street((0, 5), (40, 5), (100, 5))
    return town


def buildings(file, **keys):
    found = scenario(obstacles=[{"file": file}], origin=ORIGIN, **keys).obstacles
    return [(round(shapely.Polygon(x.points, x.holes).area), x.levels[1]) for x in found]


def forms(text, folder):
    with osmium.SimpleWriter(folder / "made.osm.pbf") as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "osm")), writer)
    head, root, *rows, end = text.splitlines()
    texts = {
        "ways first.osm": "\n".join([head, root, *rows[::-1], end]),
        "from an editor.osm": re.sub(r' (id|ref)="', r' \1="-', text),
        "a.osm.xml": text,
    }
    saved = saved_as_people_do(text)
    return {
        **{name: content.encode() for name, content in texts.items()},
        **{f"{name}.osm": content for name, content in saved.items() if name != "code page"},
        "a.osm.pbf": (folder / "made.osm.pbf").read_bytes(),
        "a.OSM.gz": gzip.compress(text.encode()),
        "a.osm.bz2": bz2.compress(text.encode()),
    }


def test_every_form_gives_the_same_buildings_and_streets(tmp_path):
    for name, content in forms(village().text(), tmp_path).items():
        (file := tmp_path / name).write_bytes(content)
        assert sorted(buildings(file)) == [(200, 12), (1200, 6)], name
        streets = run({"use": "street-im", "file": file}, origin=ORIGIN, boundary="open").streets
        assert shapely.multilinestrings(streets).length == pytest.approx(100, abs=0.02), name


def test_what_an_editor_has_deleted_is_gone(tmp_path):
    text = village().text().replace('<way id="1"', "<way id='1' action='delete'")
    (file := tmp_path / "a.osm").write_text(text)
    assert buildings(file) == [(1200, 6)]


def test_all_that_is_odd_is_counted_in_one_warning(tmp_path):
    town = village()
    town.house(10, 60, 20, 70, height="tall")
    town.house(30, 60, 40, 70)
    town.way((10, 80), (20, 80), building="yes")
    town.street((40, 5), (45, 30), (45, 60), (45, 90), (60, 90), maxspeed="fast")
    file = town.saved(tmp_path, missing=[(30, 60), (45, 60), (50, 50)])
    with pytest.warns(mo3core.Mo3Warning) as caught:
        assert buildings(file, z=50) == [(200, 12), (100, 9)]
    (text,) = (str(each.message) for each in caught)
    assert re.findall(r"(\w+): (\d+)", text) == [
        ("outline", "3"),
        ("used", "1"),
        ("used", "1"),
        ("nodes", "1"),
    ]
    with pytest.warns(mo3core.Mo3Warning):
        streets = run({"use": "street-im", "file": file}, origin=ORIGIN, boundary="open").streets
    assert streets[..., 1].max() == pytest.approx(30, abs=0.02)  # The gap is not bridged.


@pytest.mark.parametrize("tags", [{"tunnel": "building_passage"}, {}])
@pytest.mark.parametrize("z", [None, 40])
def test_an_arch_leads_into_the_courtyard(tags, z, tmp_path):
    town = village()
    town.street((40, 5), (40, 30), (70, 30), highway="footway", **tags)
    file, nodes = town.saved(tmp_path), {"positions": [[70, 30]]} | ({"altitude": 1} if z else {})
    rule = {"use": "street-im", "file": file, "speed": 1.4, "places": [[10, 5]]}
    keys = {"origin": ORIGIN, "obstacles": [{"file": file}], "z": z, "boundary": "open"}
    trace = run(rule, "guard-oa", "bounds-ub", nodes=nodes, duration=80, **keys)
    assert math.dist(trace.position[-1, 0, :2], (10, 5)) < 5
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}
    above = [
        x.levels
        for x in trace.obstacles
        if shapely.Polygon(x.points, x.holes).contains(shapely.Point(55, 30))
    ]
    assert above == ([(4, 6)] if z else [])


def test_a_tunnel_or_a_path_to_a_door_leaves_the_building_whole(tmp_path):
    town = village()
    town.street((0, 15), (40, 15), tunnel="yes", layer=-1)
    town.street((40, 5), (20, 14), highway="footway")
    assert sorted(buildings(town.saved(tmp_path))) == [(200, 12), (1200, 6)]


@pytest.mark.parametrize(
    ("text", "metres"),
    [("9.2", 9.2), ("158 m", 158), ("7'4\"", 2.2352), ("9,2", 9.2), ("30 ft", 9.144), ("2;5", 5)],
)
def test_lengths(text, metres):
    assert length(text) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "km_per_hour"),
    [
        ("30", 30),
        ("20 mph", 32.18688),
        ("5 knots", 9.26),
        ("50; 30", 30),
        ("50|40 km/h", 40),
        ("DE:urban", 50),
        ("DE:zone30", 30),
        ("walk", 7),
    ],
)
def test_speed_limits(text, km_per_hour):
    assert speed_limit(text) * 3.6 == pytest.approx(km_per_hour)


@pytest.mark.parametrize(
    ("tags", "car", "on_foot"),
    [
        ({}, (25, 25), True),
        ({"oneway": "yes", "maxspeed": "0"}, (25, 0), True),
        ({"oneway": "-1", "maxspeed": "signals"}, (0, 25), True),
        ({"oneway": "reversible"}, None, True),
        ({"junction": "roundabout"}, (25, 0), True),
        ({"highway": "motorway"}, (90, 0), False),
        ({"highway": "motorway", "oneway": "no"}, (90, 90), False),
        ({"maxspeed": "50", "maxspeed:backward": "30"}, (50, 30), True),
        ({"access": "private"}, None, False),
        ({"access": "no", "motorcar": "yes"}, (25, 25), False),
        ({"motor_vehicle": "no", "access": "yes"}, None, True),
        ({"highway": "steps"}, None, True),
        ({"highway": "pedestrian", "area": "yes"}, None, True),
        ({"highway": "construction"}, None, False),
    ],
)
def test_who_may_use_a_street(tags, car, on_foot):
    by_car, walking = (use_of({"highway": "residential"} | tags, x) for x in ("car", "foot"))
    assert (by_car and tuple(round(3.6 * x) for x in by_car[:2])) == car
    assert (walking is not None) == on_foot


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.osm", village().text()[:-60].encode(), r"line \d+: .*cut short"),
        ("a.osm", b'<osm version="0.6"></osm>', "no whole building or street"),
        ("a.osm.pbf", b"\0\0\0\x0d\n\tOSMHeader\x18\x30 and no more", "cut short"),
        ("a.osm.bz2", bz2.compress(village().text().encode())[:-20], "damaged or cut short"),
        ("a.osm", b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><osm/>', "entities"),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_a_doubtful_file_is_refused(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(mo3core.InputError, match=f"{name}: .*{words}"):
        buildings(tmp_path / name)


@given(text=damaged(village().text()))
def test_damage_gives_a_message_or_sound_buildings(text, tmp_path):
    (file := tmp_path / "a.osm").write_text(text, "utf-8", "replace")
    with refusals_allowed():
        assert all(top > 0 for _, top in buildings(file))


PEOPLE = ["walkers", "pairs", "families"]


@pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")
@pytest.mark.parametrize("name", ["made-up", "granada.osm", "neukoelln.osm", "one-manhattan.wkt"])
def test_from_a_map_to_a_trace(name, cli, tmp_path):
    file = crooked_grid(3).saved(tmp_path) if name == "made-up" else shared(f"samples/maps/{name}")
    Path("city.toml").write_text(cli("new-scenario", file).out, "utf-8")
    outputs = ["-o", "city.ns_movements", "-o", "city.html", "-o", "city.npz"]
    result = cli("run", "city.toml", "--set", "duration=100", *outputs)
    assert (result.status, "negative" in result.err) == (0, False), result.err
    trace = mo3core.load_trace("city.npz")
    assert [each.name for each in trace.node_sets] == [*PEOPLE, "cars"]
    assert measure(trace, ["obstacle_entries", "bounces"]) == {"obstacle_entries": 0, "bounces": 0}
    assert limit_breaches(trace) == []
    assert (trace.speed.mean(axis=0) > 0.3).all()
    streets = shapely.multilinestrings(trace.streets)
    assert (
        np.quantile(shapely.distance(streets, shapely.points(trace.position[::50, :, :2])), 0.99)
        < 7
    )


@pytest.mark.parametrize(
    ("name", "text", "sets"),
    [
        ("plan.wkt", "POLYGON ((0 0, 20 0, 20 9, 0 9, 0 0), (9 2, 10 2, 10 7, 9 2))", PEOPLE[:2]),
        (
            "huts.wkt",
            "POLYGON ((0 0, 9 0, 9 9, 0 0))\nPOLYGON ((20 0, 29 0, 29 9, 20 0))",
            PEOPLE,
        ),
        ("plan.geojson", shapely.to_geojson(shapely.box(0, 0, 20, 9)), PEOPLE[:2]),
        ('a "b".wkt', "LINESTRING (0 0, 400 0, 400 300)", [*PEOPLE, "cars"]),
        ("paths.osm", village().text().replace("residential", "path"), PEOPLE),
        ("houses.osm", village().text().replace("residential", "proposed"), PEOPLE),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_a_new_scenario_runs_from_any_folder(name, text, sets, cli):
    Path(name).write_text(text)
    Path("elsewhere").mkdir()
    Path("elsewhere/a.toml").write_text(cli("new-scenario", name).out, "utf-8")
    trace = mo3core.simulate(mo3core.load_scenario("elsewhere/a.toml", {"duration": 5}))
    assert [each.name for each in trace.node_sets] == sets
    assert trace.speed.mean() > 0.3
