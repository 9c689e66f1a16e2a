"""Maps mean what their tags say, in whatever form they come."""

import json
import re

import numpy as np
import pyproj
import pytest
import shapely
from towns import ORIGIN, Town

import mo3core
from mo3_maps._osm.tags import stops, use_of
from mo3_maps._units import speed_limit
from support import run, scenario


def solids(town, folder, z):
    """Each obstacle's area, underside and top."""
    found = scenario(obstacles=[{"file": town.saved(folder)}], origin=ORIGIN, z=z).obstacles
    sizes = [round(shapely.Polygon(x.points, x.holes).area) for x in found]
    return sorted(
        (size, max(x.levels[0], 0), x.levels[1]) for size, x in zip(sizes, found, strict=True)
    )


def streets(file, mode, **keys):
    keys = {"boundary": "open"} | keys
    return run({"use": "street-im", "file": file, "mode": mode}, origin=ORIGIN, **keys).streets


HOUSE = (100, 0, 9)


@pytest.mark.parametrize(
    ("tags", "flat", "solid"),
    [
        ({"building": "roof", "height": 6}, [], [(400, 5.5, 6)]),
        ({"building": "carport"}, [], [(400, 4, 4.5)]),
        ({"location": "underground"}, [], []),
        ({"layer": -1, "parking": "underground"}, [], []),
        ({"building__levels": 0, "building__levels__underground": 1}, [], []),
        ({"layer": -1}, [(400, 0, 9)], [(400, 0, 9)]),
        ({"building__levels": 4, "building__min_level": 1}, [(400, 3, 12)], [(400, 3, 12)]),
        ({"height": 12, "building__min_level": 1, "min_height": 5}, [(400, 5, 12)], [(400, 5, 12)]),
    ],
)
def test_roofs_cellars_and_raised_buildings(tags, flat, solid, tmp_path):
    town = Town()
    town.house(10, 10, 20, 20)
    town.house(30, 10, 50, 30, **tags)
    assert solids(town, tmp_path, None) == [HOUSE, *flat]
    assert solids(town, tmp_path, 50) == [HOUSE, *solid]


def test_the_same_tags_count_in_geojson(tmp_path):
    def feature(west, **tags):
        outline = shapely.geometry.mapping(shapely.box(west, 10, west + 9, 20))
        return {"type": "Feature", "properties": {"building": "yes"} | tags, "geometry": outline}

    features = [feature(10), feature(30, building="roof"), feature(50, location="underground")]
    (file := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    keys = {"obstacles": [{"file": file, "geographic": False}]}
    assert [x.base for x in scenario(**keys).obstacles] == [None]
    assert [x.base for x in scenario(z=50, **keys).obstacles] == [None, 4]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({(10, 20): {"height": 40}, (20, 50): {"height": 5}}, [(200, 0, 40), (600, 0, 5)]),
        ({(10, 20): {"height": 5}}, [(200, 0, 5), (600, 0, 40)]),
        ({(10, 20): {}, (20, 50): {"min_height": 8}}, [(200, 0, 40), (600, 8, 40)]),
        ({(10, 20): {"min_height": 30, "height": 40}}, [(200, 30, 40), (800, 0, 30)]),
    ],
)
def test_parts_stand_for_their_building_in_3d(parts, expected, tmp_path):
    town = Town()
    town.house(10, 10, 50, 30, height=40)
    for (west, east), tags in parts.items():
        town.house(west, 10, east, 30, building="no", building__part="yes", **tags)
    assert solids(town, tmp_path, 50) == expected
    assert solids(town, tmp_path, None) == [(800, 0, 40)]


@pytest.mark.parametrize(
    "tags", [{"indoor": "yes", "level": 2}, {"highway": "pedestrian", "area": "yes"}]
)
def test_an_indoor_way_or_the_rim_of_a_square_cuts_no_passage(tags, tmp_path):
    town = Town()
    town.house(10, 10, 50, 30)
    town.street((5, 20), (55, 20), (55, 40), (5, 20), **{"highway": "footway"} | tags)
    assert solids(town, tmp_path, None) == [(800, 0, 9)]


@pytest.mark.parametrize(
    ("tags", "car", "on_foot"),
    [
        ({"access": "agricultural;forestry"}, False, True),
        ({"motor_vehicle": "emergency"}, False, True),
        ({"access": "forestry", "motorcar": "yes"}, True, True),
        ({"access": "destination"}, True, True),
        ({"motorroad": "yes"}, True, False),
        ({"motorroad": "yes", "foot": "yes"}, True, True),
        ({"indoor": "yes"}, False, False),
    ],
)
def test_access(tags, car, on_foot):
    uses = [use_of({"highway": "primary"} | tags, mode) is not None for mode in ("car", "foot")]
    assert uses == [car, on_foot]


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ({"barrier": "bollard"}, ["car"]),
        ({"barrier": "bollard", "access": "no"}, ["car"]),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, []),
        ({"barrier": "bollard", "bollard": "rising"}, []),
        ({"barrier": "gate"}, []),
        ({"barrier": "gate", "access": "private"}, ["car", "foot"]),
    ],
)
def test_barriers(tags, stopped):
    assert [mode for mode in ("car", "foot") if stops(tags, mode)] == stopped


def test_cars_turn_at_a_bollard(tmp_path):
    town = Town()
    town.street((5, 50), (70, 50), (95, 50))
    text = re.sub(
        r'(<node id="2"[^/]*)/>', r'\1><tag k="barrier" v="bollard"/></node>', town.text()
    )
    (file := tmp_path / "a.osm").write_text(text)
    rule = {"use": "street-im", "file": file, "mode": "car", "speed": 5, "trips": "turns"}
    trace = run(rule, "bounds-ub", nodes=3, duration=60, origin=ORIGIN)
    assert 66 < trace.position[..., 0].max() < 70
    assert streets(file, "foot")[..., 0].max() == pytest.approx(95, abs=0.02)


@pytest.mark.parametrize("as_relation", [False, True])
def test_people_cross_a_square(as_relation, tmp_path):
    town, tags = Town(), {"highway": "pedestrian", "area": "yes"}
    rim = [(20, 50), (20, 10), (80, 10), (80, 50), (80, 90), (20, 90), (20, 50)]
    town.street((5, 50), (20, 50), highway="footway")
    town.street((80, 50), (95, 50), highway="footway")
    if as_relation:
        town.relation([town.way(*rim)], highway="pedestrian")
    else:
        town.way(*rim, **tags)
    rule = {
        "use": "street-im",
        "file": town.saved(tmp_path),
        "speed": 1.5,
        "stops": [[5, 50], [95, 50]],
    }
    x, y, _ = run(rule, "bounds-ub", duration=70, origin=ORIGIN).position[:, 0].T
    assert x.max() > 94
    assert np.abs(y - 50).max() < 1.5


def test_a_street_is_cut_at_the_edge_of_the_area(tmp_path):
    town = Town()
    town.street((10, 50), (40, 50), (250, 50))
    town.street((40, -80), (40, 50))
    town.street((200, 0), (200, 90))
    found = streets(town.saved(tmp_path), "car", boundary="reflect")
    assert shapely.multilinestrings(found).bounds == pytest.approx((10, 1, 99, 50), abs=0.02)


@pytest.mark.parametrize(
    ("text", "km_per_hour"),
    [
        *[("DE:rural", 100), ("FR:rural", 80), ("IT:rural", 90), ("IT:motorway", 130)],
        *[
            ("GB:nsl_single", 96.56064),
            ("DE:zone:30", 30),
            ("DE:motorway", np.inf),
            ("none", np.inf),
        ],
    ],
)
def test_national_speed_limits(text, km_per_hour):
    assert speed_limit(text) * 3.6 == pytest.approx(km_per_hour)


def overpass_replies():
    """A street of 80 m, and a house of 20 by 10 m as a relation of two ways."""
    projection = pyproj.Proj(proj="aeqd", lon_0=ORIGIN[0], lat_0=ORIGIN[1], ellps="WGS84")
    places = [(5, 5), (85, 5), (20, 20), (40, 20), (40, 30), (20, 30)]
    points = [dict(zip(("lon", "lat"), projection(*x, inverse=True), strict=True)) for x in places]
    lines = {7: [0, 1], 8: [2, 3, 4], 9: [4, 5, 2]}
    road, house = {"highway": "residential"}, {"type": "multipolygon", "building": "yes"}
    ways = [{"type": "way", "id": n, "nodes": [x + 1 for x in own]} for n, own in lines.items()]
    members = [{"type": "way", "ref": n, "role": "outer"} for n in (8, 9)]
    relation = {"type": "relation", "id": 1, "tags": house}
    nodes = [{"type": "node", "id": n, **x} for n, x in enumerate(points, 1)]
    with_nodes = [ways[0] | {"tags": road}, relation | {"members": members}, *ways, *nodes[::-1]]
    placed = [x | {"geometry": [points[n] for n in lines[x["ref"]]]} for x in members]
    with_geometry = [
        ways[0] | {"tags": road, "geometry": points[:2]},
        relation | {"members": placed},
    ]

    def xml(tags, numbers):
        listed = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        return (
            "".join('<nd {}lat="{lat}" lon="{lon}"/>'.format(x, **points[n]) for n, x in numbers)
            + listed
        )

    inner = "".join(
        f'<member type="way" ref="{n}" role="outer">{xml({}, [(x, "") for x in lines[n]])}</member>'
        for n in (8, 9)
    )
    street = xml(road, [(0, 'ref="1" '), (1, 'ref="2" ')])
    return {
        "nodes.json": json.dumps({"version": 0.6, "elements": with_nodes}),
        "geom.json": json.dumps({"version": 0.6, "elements": with_geometry}),
        "geom.osm": f'<osm version="0.6"><note>x</note><way id="7">{street}</way>'
        f'<relation id="1">{inner}{xml(house, [])}</relation></osm>',
    }


@pytest.mark.parametrize("name", overpass_replies())
def test_what_overpass_gives(name, tmp_path):
    (file := tmp_path / name).write_text(text := overpass_replies()[name])
    (house,) = scenario(obstacles=[{"file": file}], origin=ORIGIN).obstacles
    assert shapely.Polygon(house.points).bounds == pytest.approx((20, 20, 40, 30), abs=0.02)
    assert shapely.multilinestrings(streets(file, "car")).length == pytest.approx(80, abs=0.02)

    remark = "runtime error: Query ran out of memory."
    ends = {"n": f', "remark": "{remark}"}}', "m": f"<remark>{remark}</remark></osm>"}[name[-1]]
    file.write_text(re.sub("(}|</osm>)$", ends, text))
    with pytest.raises(mo3core.InputError, match=f"{name}.*incomplete.*{remark}"):
        scenario(obstacles=[{"file": file}])
