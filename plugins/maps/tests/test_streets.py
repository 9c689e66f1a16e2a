"""street-im: its ways against a plain search, the rules of the road, and other rules beside it."""

import heapq
import itertools
import json
import math
import tempfile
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

FOLDER = tempfile.TemporaryDirectory()
CAR = {"max_speed": 14, "max_acceleration": 3, "max_turn_rate": 1}
CROSS = "LINESTRING (10 50, 50 50, 90 50)\nLINESTRING (50 10, 50 50, 50 90)"


def some_streets(table):
    """A square with one diagonal."""
    (west, east), (south, north) = (
        np.array(table["area"][x]) @ [[0.8, 0.2], [0.2, 0.8]] for x in "xy"
    )
    corners = [
        (west, south),
        (east, south),
        (east, north),
        (west, north),
        (west, south),
        (east, north),
    ]
    (file := Path(FOLDER.name, "a.wkt")).write_text(shapely.LineString(corners).wkt)
    choices = {
        "mode": st.sampled_from(["foot", "car"]),
        "trips": st.sampled_from(["shortest", "fastest", "turns"]),
        "pause": st.sampled_from([0, 2]),
    }
    return st.fixed_dictionaries(
        {"file": st.just(file), "geographic": st.just(False)}, optional=choices
    )


test_conformance = conformance_tests("street-im", keys=some_streets)


def teardown_module():
    FOLDER.cleanup()


def on(file, *later, rule=(), **keys):
    place = {"origin": ORIGIN, "size": 900} if file.suffix == ".osm" else {}
    return run({"use": "street-im", "file": file, **dict(rule)}, *later, **place | keys)


@pytest.fixture
def cross(tmp_path):
    (tmp_path / "cross.wkt").write_text(CROSS)
    return tmp_path / "cross.wkt"


def plain_costs(town, start, cost_of):
    """Dijkstra's search over the town's points."""
    points, onward = {number: point for point, number in town.nodes.items()}, {}
    for ids, tags in (way for way in town.ways if "highway" in way[1]):
        for a, b in itertools.pairwise(points[x] for x in ids):
            for tail, head in {"yes": [(a, b)], "-1": [(b, a)], "no": [(a, b), (b, a)]}[
                tags["oneway"]
            ]:
                onward.setdefault(tail, []).append((cost_of(math.dist(a, b), tags), head))
    found, queue = {}, [(0, start)]
    while queue:
        cost, here = heapq.heappop(queue)
        if here not in found:
            found[here] = cost
            for more, there in onward.get(here, ()):
                heapq.heappush(queue, (cost + more, there))
    return found


@pytest.mark.parametrize("trips", ["shortest", "fastest"])
def test_ways_are_those_of_a_plain_search(trips, tmp_path):
    town = crooked_grid(8, seed=1, houses=0, one_way=0.4)
    cost_of = (
        (lambda x, _: x) if trips == "shortest" else lambda x, tags: x * 3.6 / tags["maxspeed"]
    )
    points = [*town.nodes]
    goal = min(points, key=lambda point: math.dist(point, (500, 200)))
    ways = {x: plain_costs(town, x, cost_of) for x in points[5::11]}
    starts = [x for x in ways if goal in ways[x] and x in plain_costs(town, goal, cost_of)]
    rule = {"mode": "car", "trips": trips, "speed": 99, "places": [goal], "side": "middle"}
    trace = on(town.saved(tmp_path), rule=rule, nodes={"positions": starts}, duration=200, dt=0.02)
    assert len(starts) > 30
    assert np.abs(trace.position[-1, :, :2] - goal).max() < 0.02
    spent = trace.speed[1:] if trips == "shortest" else trace.speed[1:] > 0
    # Each corner ends a step early.
    assert spent.sum(axis=0) * 0.02 == pytest.approx([ways[x][goal] for x in starts], 0.006, 0.05)


def test_a_way_may_be_longer_than_a_node_holds(tmp_path):
    comb = [f"LINESTRING ({x} 5, {x} 0, {x + 1} 0)" for x in range(400)]
    (file := tmp_path / "a.wkt").write_text("\n".join(comb))
    rule = {"speed": 10, "places": [[390, 4]], "side": "middle"}
    trace = on(file, rule=rule, nodes={"positions": [[0.5, 0]]}, boundary="open", duration=45)
    assert trace.speed[1:].sum() * 0.1 == pytest.approx(393.5)
    assert trace.position[-1, 0] == pytest.approx([390, 4, 0])


@pytest.mark.parametrize("trips", ["shortest", "turns"])
@pytest.mark.parametrize(("side", "sign"), [("right", -1), ("left", 1)])
def test_cars_keep_the_rules_of_the_road(trips, side, sign, tmp_path):
    town = Town()
    town.street((20, 20), (320, 20), maxspeed=50)
    town.street((320, 20), (320, 220), (20, 220), (20, 20), oneway="yes", maxspeed="20 mph")
    town.street((20, 20), (320, 220), highway="footway")
    town.street((320, 220), (400, 220), access="private")
    town.street((320, 20), (400, 20), oneway="yes")  # with no way back
    rule = {"mode": "car", "trips": trips, "side": side, "speed": 14}
    trace = on(town.saved(tmp_path), "bounds-ub", rule=rule, nodes=20, limits=CAR, duration=300)
    (x, y, _), (east, north, _) = trace.position.T, trace.velocity.T
    ring = shapely.box(20, 20, 320, 220).exterior
    assert shapely.distance(ring, shapely.points(x, y)).max() < 3.5
    assert limit_breaches(trace) == []
    top, bottom = y > 200, (y < 25) & (abs(x - 170) < 130) & (trace.speed.T > 8)
    assert (
        east[top & (abs(x - 170) < 130)].max()
        < 1e-9
        < north[(x > 300) & (abs(y - 120) < 80)].min() + 2e-9
    )
    assert trace.speed.T[y > 40].max() == pytest.approx(20 * 0.44704)
    assert trace.speed.T[bottom].max() == pytest.approx(50 / 3.6)
    assert (y[bottom] - 20) * np.sign(east[bottom]) == pytest.approx(1.5 * sign, abs=0.3)
    assert 2 < np.median(trace.speed.T[np.hypot(x - 320, y - 220) < 6]) < 7


def where_they_pause(trace):
    stands = trace.speed == 0
    return trace.position[1:][stands[1:] & ~stands[:-1]][:, :2]


def test_destinations_are_uniform_by_length(tmp_path):
    (file := tmp_path / "a.wkt").write_text("LINESTRING (10 10, 11 10, 12 10, 30 10, 30 70)")
    rule = {"speed": 20, "pause": 0.3, "side": "middle"}
    trace = on(file, rule=rule, nodes=300, duration=30)
    for points in (where_they_pause(trace), trace.position[0, :, :2]):
        shares = np.histogram(points.sum(axis=1), 4, (20, 100))[0] / len(points)
        assert shares == pytest.approx(0.25, abs=1.5 / math.sqrt(len(points)))


@pytest.mark.parametrize("form", ["keys", "file", "hotspots"])
def test_places_are_chosen_by_weight(form, cross):
    spots = [((10, 50), 1), ((50, 90), 3)]
    rule, nodes = {"speed": 40, "pause": 0.3, "side": "middle"}, {"count": 2000}
    if form == "hotspots":
        nodes["hotspots"] = [{"center": x, "spread": 0, "weight": weight} for x, weight in spots]
    elif form == "keys":
        rule["places"] = [spots[0][0], {"position": spots[1][0], "weight": 3}]
    else:
        points = [({"type": "Point", "coordinates": x}, {"weight": weight}) for x, weight in spots]
        features = [{"type": "Feature", "geometry": x, "properties": tags} for x, tags in points]
        rule |= {"places": cross.with_suffix(".geojson"), "geographic": False}
        rule["places"].write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    trace = on(cross, rule=rule | {"pause": 99}, nodes=nodes, duration=3)
    ends, counts = np.unique(trace.position[-1, :, :2].round(3), axis=0, return_counts=True)
    assert ends.tolist() == [[10, 50], [50, 90]]
    assert counts / 2000 == pytest.approx([0.25, 0.75], abs=0.04)


@pytest.mark.parametrize(("loop", "order"), [(True, "bcabca"), (False, "bcbabc")])
def test_a_bus_calls_at_its_stops_in_order(loop, order, cross):
    stops = {"a": (15, 50), "b": (50, 80), "c": (85, 52)}
    rule = {"mode": "car", "stops": [*stops.values()], "loop": loop, "speed": 9, "pause": 5}
    trace = on(cross, "bounds-ub", rule=rule, limits=CAR, duration=160)
    calls = where_they_pause(trace)[:6]
    assert np.linalg.norm(calls - [stops[x] for x in order], axis=1).max() < 4
    assert (trace.speed == 0).sum() * 0.1 == pytest.approx(5 * len(where_they_pause(trace)), abs=8)


def test_random_turns_go_back_only_from_a_dead_end(cross):
    rule = {"trips": "turns", "speed": 10, "side": "middle", "trip_length": [5, 30]}
    trace = on(cross, rule=rule, nodes=100, duration=100)
    turn = np.round(np.diff(trace.heading[1:], axis=0) / (math.pi / 2)) % 4
    from_middle = np.abs(trace.position[1:-1, :, :2] - 50).max(axis=2)
    assert from_middle[turn == 2] == pytest.approx(40)
    assert from_middle[turn % 2 == 1] == pytest.approx(0, abs=1e-6)
    assert [(turn == x).sum() / (turn == 2).sum() for x in (1, 3)] == pytest.approx(
        [1 / 3] * 2, abs=0.05
    )


def test_lines_that_only_cross_are_joined(tmp_path):
    (file := tmp_path / "a.wkt").write_text(CROSS.replace("50 50, ", ""))
    assert shapely.multilinestrings(on(file).streets).length == 160


def test_a_bridge_meets_no_street_below_it(tmp_path):
    town = Town()
    town.street((10, 50), (200, 50))
    town.street((50, 10), (50, 90), bridge="yes")
    streets = on(town.saved(tmp_path)).streets
    assert shapely.multilinestrings(streets).length == pytest.approx(190, abs=0.02)


def test_a_node_comes_to_the_street_that_it_can_see(cross):
    wall = {"shape": "rectangle", "center": [25, 54], "size": [40, 1]}
    nodes = {"positions": [[30, 56]], "speeds": 0}
    rule = {"speed": 1.5, "places": [[20, 50]]}
    trace = on(cross, "bounds-ub", rule=rule, nodes=nodes, obstacles=[wall], duration=50)
    assert math.dist(trace.position[-1, 0, :2], (20, 50)) < 1.1
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}


def test_nodes_keep_to_the_streets_of_their_region(cross):
    region = {"shape": "rectangle", "center": [50, 70], "size": [98, 50]}
    trace = on(
        cross, "bounds-ub", rule={"speed": 4}, nodes={"count": 20, "region": region}, duration=60
    )
    assert trace.position[..., 1].min() > 48
    assert not trace.rebounded.any()


@pytest.mark.parametrize(
    "group",
    [
        {"use": "binding-cm", "distance": 6, "group_size": 3},
        {"use": "formation-cm", "offsets": [[0, 0.7], [-1, 0]]},
    ],
    ids=lambda rule: rule["use"],
)
def test_groups_stay_together_among_buildings(group, tmp_path):
    file = crooked_grid(3).saved(tmp_path)
    later = [group, "navigate-oa", {"use": "lookahead-ca", "min_distance": 0.4}, "guard-oa"]
    keys = {"limits": {"max_speed": 2, "max_turn_rate": "pi"}, "obstacles": [{"file": file}]}
    nodes = {"count": 30, "placement": "together"}
    trace = on(file, *later, "bounds-ub", rule={"speed": 1.2}, nodes=nodes, duration=200, **keys)
    groups = trace.position.reshape(-1, 10, 3, 3)
    assert np.ptp(groups, axis=2).max() < 10
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}
    assert limit_breaches(trace) == []
    assert trace.speed.mean() > 0.8


def test_cars_brake_for_people_and_stay_on_the_road(tmp_path):
    (file := tmp_path / "a.wkt").write_text("LINESTRING (10 50, 390 50)")
    nodes = [{"name": "cars", "count": 4, "limits": CAR}, {"name": "people", "count": 40}]
    cars = {"use": "street-im", "file": file, "nodes": "cars", "mode": "car", "speed": 12}
    people = cars | {"nodes": "people", "mode": "foot", "speed": 1.3, "pause": [0, 20]}
    avoid = {"use": "lookahead-ca", "min_distance": 0.5}
    trace = run(
        cars,
        people,
        avoid,
        "bounds-ub",
        nodes=nodes,
        size=400,
        duration=200,
        limits={"max_speed": 2},
    )
    assert np.abs(trace.position[:, :4, 1] - 50).max() < 5
    gaps = np.linalg.norm(trace.position[100:, :4, None] - trace.position[100:, None, 4:], axis=3)
    assert gaps.min() > 0.49
    assert (trace.speed[:, :4].sum(axis=0) * 0.1 > 300).all()


def test_a_resting_node_takes_the_path_of_a_steered_one(tmp_path):
    file, rule = crooked_grid(3).saved(tmp_path), {"mode": "car", "speed": [5, 14], "pause": 3}
    keys = {"rule": rule, "nodes": 10, "limits": CAR, "duration": 100, "boundary": "open"}
    resting, steered = on(file, "bounds-ub", **keys), on(file, "guard-oa", "bounds-ub", **keys)
    assert resting.position == pytest.approx(steered.position, abs=1e-4)


def test_a_trace_keeps_its_streets_and_its_origin(tmp_path):
    trace = run({"use": "street-im", "file": crooked_grid(1).saved(tmp_path)}, size=200, duration=2)
    mo3core.save_trace(trace, tmp_path / "a.npz")
    again = mo3core.load_trace(tmp_path / "a.npz").between(1).resample(0.5).load()
    assert again.streets.shape == (12, 2, 2)
    assert np.array_equal(again.streets, trace.streets)
    assert again.scenario["origin"] == pytest.approx(ORIGIN, abs=1e-3)
    repeated = mo3core.simulate(mo3core.Scenario.from_dict(trace.scenario))
    assert np.array_equal(repeated.position, trace.position)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shift": [500, 0]}, r"streets lie in x = \[510, 590\]"),
        ({"stops": [[1, 1]]}, "stops: a line needs two"),
        ({"places": []}, "places: there are none"),
        ({"places": [[1, 1]], "trips": "turns"}, "only one of"),
    ],
)
def test_bad_keys(keys, words, cross):
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.Simulation(scenario({"use": "street-im", "file": cross, **keys}))
