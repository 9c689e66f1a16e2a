"""Obstacles from GeoJSON, WKT and SUMO polygons, and traces back as GeoJSON."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from support import damaged, refusals_allowed, saved_as_people_do, scenario

RING = [[12.49, 41.89], [12.491, 41.89], [12.491, 41.8905], [12.49, 41.8905], [12.49, 41.89]]


def collection(*features, **more):
    tables = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, about in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": tables, **more}, indent=1)


FILES = {
    "a.geojson": collection(("Polygon", [RING], {"name": "hall", "height": "12.5 m"})),
    "a.wkt": "POLYGON ((0 0, 9 0, 9 6, 0 6, 0 0),\n (1 1, 2.5 1, 2.5 3, 1 3, 1 1))\n"
    "MULTIPOLYGON (((20 0, 22 0, 22 2, 20 0)))\n",
    "a.poly.xml": '<additional>\n<poly id="b" type="building.yes" shape="0,0 9,0 9,6.5 0,6.5"/>\n'
    "</additional>\n",
}


def load(folder, name, content, top=None, **keys):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return scenario(obstacles=[{"file": folder / name, **keys}], size=200, **top or {})


def areas(loaded):
    return [shapely.Polygon(x.points, x.holes).area for x in loaded.obstacles]


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same(name, tmp_path):
    expected = {"a.wkt": [51, 2], "a.poly.xml": [58.5]}.get(name) or [
        abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(RING))[0])
    ]
    for form, content in saved_as_people_do(FILES[name]).items():
        if form != "code page" or name == "a.wkt":  # The others have no # comments.
            assert areas(load(tmp_path, name, content)) == pytest.approx(expected, rel=1e-6), form


def test_a_trace_goes_back_onto_the_map(tmp_path):
    nodes = {"name": 'a"b', "positions": [[0, 0, 20], [150, 100, 5]], "static": True}
    loaded = load(tmp_path, "a.geojson", FILES["a.geojson"], {"z": 30, "nodes": nodes})
    assert (loaded.origin, loaded.obstacles[0].levels[1]) == ((12.49, 41.89), 12.5)
    mo3core.save_trace(mo3core.simulate(loaded), tmp_path / "a.npz")
    mo3core.save_trace(mo3core.load_trace(tmp_path / "a.npz"), tmp_path / "b.geojson")
    one, two = json.loads((tmp_path / "b.geojson").read_text())["features"]
    assert one["properties"] == {"node": "0", "set": 'a"b', "times": [0, 0.1]}
    assert one["geometry"]["coordinates"] == [[12.49, 41.89, 20]] * 2
    bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(
        12.49, 41.89, *two["geometry"]["coordinates"][0][:2]
    )
    assert (bearing, distance) == pytest.approx(
        (np.degrees(np.arctan2(150, 100)), np.hypot(150, 100)), abs=1e-3
    )


def test_a_trace_without_an_origin_needs_one(cli):
    assert "--origin" in cli("run", "groups", "-o", "a.geojson").err
    assert cli("run", "groups", "-o", "a.geojson", "--origin", "-73.9,40.7").status == 0
    assert shapely.from_geojson(Path("a.geojson").read_text()).bounds[0] == pytest.approx(
        -73.9, abs=0.01
    )


def test_a_given_origin_and_another_coordinate_system(tmp_path):
    utm = np.transpose(
        pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(*np.transpose(RING))
    )
    text = collection(("Polygon", [utm.tolist()], {}), crs={"properties": {"name": "EPSG:32633"}})
    loaded = load(tmp_path, "a.geojson", text, {"origin": RING[2]})
    assert loaded.obstacles[0].points[2] == pytest.approx((0, 0), abs=1e-4)


def test_types_heights_and_walls(tmp_path):
    square = [[[0, 0], [4, 0], [4, 4], [0, 4]]]
    text = collection(
        ("Polygon", square, {"building": "yes", "building:levels": 4}),
        ("Polygon", square, {"natural": "water"}),
        ("LineString", [[10, 0], [20, 0]], {"type": "wall"}),
    )
    loaded = load(
        tmp_path, "a.json", text, types=["building", "wall"], width=1, height=2, geographic=False
    )
    assert (areas(loaded), [x.height for x in loaded.obstacles]) == ([16, 11], [12, 2])
    water = FILES["a.poly.xml"].replace(
        "</add", '<poly id="w" type="water" shape="0,0 2,0 2,2"/></add'
    )
    with pytest.warns(mo3core.Mo3Warning, match="not 1 water"):
        assert areas(load(tmp_path, "a.xml", water)) == [58.5]
    assert areas(load(tmp_path, "a.xml", water, types=["water"])) == [2]


def test_a_bow_tie_is_repaired_and_named(tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match="repaired .*: polygon at line 1"):
        assert areas(load(tmp_path, "a.wkt", "POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))")) == [4, 4]


@pytest.mark.parametrize("value", ["-3", "n/a", float("nan"), "tall", [2]])
@pytest.mark.parametrize("key", ["height", "building:levels"])
def test_an_odd_height_matters_only_in_3d(key, value, tmp_path):
    text = collection(("Polygon", [RING], {key: value, "name": "hall"}))
    assert len(load(tmp_path, "a.geojson", text).obstacles) == 1
    with pytest.warns(mo3core.Mo3Warning, match="heights that cannot be used: hall"):
        assert load(tmp_path, "a.geojson", text, {"z": 50}, height=7).obstacles[0].height == 7


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xml", FILES["a.poly.xml"].replace("</add", '<poly id="s" shape="30,30 40,35"/></add')),
        ("a.xml", FILES["a.poly.xml"].replace("</add", '<poly id="s" shape="30,30"/></add')),
        ("a.wkt", "POLYGON ((0 0, 9 0, 9 6.5, 0 6.5, 0 0))\nPOLYGON ((1 1, 2 2))"),
        ("a.wkt", "MULTIPOLYGON (((0 0, 9 0, 9 6.5, 0 6.5, 0 0)), ((11 1, 12 2, 13 3, 11 1)))"),
    ],
)
def test_a_stub_is_left_out(name, text, tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match="left out, being no areas"):
        assert areas(load(tmp_path, name, text)) == [58.5]


def test_a_car_park_is_no_building(tmp_path):
    lot = '<poly id="p" type="amenity.parking" shape="20,20 22,20 22,22"/></add'
    text = FILES["a.poly.xml"].replace("</add", lot)
    with pytest.warns(mo3core.Mo3Warning, match="not 1 amenity.parking"):
        assert areas(load(tmp_path, "a.xml", text)) == [58.5]
    assert areas(load(tmp_path, "a.xml", text, types=["amenity"])) == [2]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.geojson", FILES["a.geojson"][:-40], r"line \d+: .*cut short"),
        (
            "a.geojson",
            collection(("Polygon", [[[1, 1], [1.001, 1], [1.002, 1], [1, 1]]], {"name": "shed"})),
            "no outline that encloses an area, only shed",
        ),
        (
            "a.geojson",
            collection(("Polygon", [[[1, 1], [2, 2]]], {"name": "shed"})),
            "no outline that encloses an area, only shed",
        ),
        (
            "a.geojson",
            collection(("Polygon", [[[0, 0], [40, 0], [40, 30]]], {})),
            "geographic = false",
        ),
        ("a.geojson", collection(("Point", [12, 41], {"name": ""})), "only points, and no outline"),
        (
            "a.wkt",
            "GEOMETRYCOLLECTION (" * 10**5 + "POINT (1 1)" + ")" * 10**5,
            "line 1: .*32 deep",
        ),
        (
            "a.geojson",
            '{"type": "GeometryCollection", "geometries": [' * 200 + "]}" * 200,
            "more than 32 deep",
        ),
        ("a.geojson", "[1]", "no GeoJSON"),
        ("a.wkt", FILES["a.wkt"][:50], "line 1: .*cut short"),
        ("a.wkt", "POLYGON ((0 0, 1 x, 1 1, 0 0))", "line 1: .*cannot be read"),
        ("a.poly.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("a.poly.xml", "<a/>", "no outline"),
    ],
    ids=lambda value: value[:9],
)
def test_a_doubtful_file_is_refused(name, content, words, tmp_path):
    with pytest.raises(mo3core.InputError, match=f"{name}: .*{words}"):
        load(tmp_path, name, content)


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_damage_gives_a_message_or_sound_obstacles(name, data, tmp_path):
    with refusals_allowed():
        assert min(areas(load(tmp_path, name, data.draw(damaged(FILES[name]))))) > 0
