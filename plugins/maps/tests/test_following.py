"""following-ca: the model itself, queues, junctions and parking."""

import copy
import json
import math

import numpy as np
import pytest
import shapely
import tomli
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import mo3core
from mo3_maps._new_scenario import scenario_for
from mo3core.testing import conformance_tests, limit_breaches
from support import example, longest_stop, outlines, overlaps, run, scenario, shared

pytestmark = pytest.mark.filterwarnings("ignore:following-ca. vehicles left out")
test_conformance = conformance_tests("following-ca")

CAR, LIMITS = [5, 2, 1.6], {"max_speed": 15, "max_acceleration": 4, "max_turn_rate": 1}
LATER = ("following-ca", "bounds-ub")
CROSS = "LINESTRING (10 100, 100 100, 190 100)\nLINESTRING (100 10, 100 100, 100 190)"


def equilibrium(spacing):
    def spare(speed):
        return spacing - 5 - (2 + speed) / math.sqrt(1 - (speed / 15) ** 4)

    return brentq(spare, 0, 15 - 1e-9)


def on_streets(folder, lines, nodes, street=(), later=LATER, **keys):
    (file := folder / "streets.wkt").write_text(lines)
    rule = {"use": "street-im", "file": str(file), "mode": "car", "speed": 12} | dict(street)
    nodes = {"count": nodes, "size": CAR} if isinstance(nodes, int) else nodes
    return scenario(rule, *later, nodes=nodes, **{"size": 200, "limits": LIMITS} | keys)


def test_a_follower_agrees_with_the_formula():
    nodes = {"positions": [[10, 50], [70, 50]], "speeds": [15, 6], "headings": 0, "size": CAR}
    trace = run(*LATER, nodes=nodes, size=900, limits=LIMITS, duration=60)
    x, speed = 10, 15
    for sample in range(600):
        gap = 70 + 0.6 * sample - x - 5
        wanted = 2 + max(speed + speed * (speed - 6) / (2 * math.sqrt(1.5)), 0)
        speed += 0.1 * (1 - (speed / 15) ** 4 - (wanted / gap) ** 2)
        x += 0.1 * speed
        assert trace.position[sample + 1, 0, 0] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("spacing", [8, 12, 18.4, 40])
def test_a_lane_that_wraps_settles_at_the_equilibrium(spacing):
    starts = [[spacing * (n + 0.5), y] for y in (2, 6) for n in range(12)]
    nodes = {"positions": starts, "speeds": 15, "headings": 0, "size": CAR}
    area = {"x": [0, 12 * spacing], "y": [0, 24], "boundary": "wrap"}
    trace = run(*LATER, nodes=nodes, area=area, limits=LIMITS, duration=90)
    assert trace.speed[-1] == pytest.approx(equilibrium(spacing), rel=0.005)


@pytest.mark.parametrize("count", [50, 100, 150])
def test_a_ring_road_settles_at_the_equilibrium(count, tmp_path):
    ring = shapely.Point(310, 310).buffer(300, quad_segs=24).exterior
    road = {
        "type": "Feature",
        "properties": {"highway": "primary", "oneway": "yes", "maxspeed": "90"},
    }
    road["geometry"] = shapely.geometry.mapping(shapely.LineString(ring))
    (file := tmp_path / "ring.geojson").write_text(json.dumps(road))
    street = {"file": str(file), "geographic": False, "speed": 15, "trips": "turns"}
    keys = {
        "limits": LIMITS | {"max_acceleration": 6},
        "size": 620,
        "duration": 900,
        "sample_period": 1,
    }
    later = {"use": "following-ca", "acceleration": 2.5}, "bounds-ub"  # so that no waves arise
    trace = mo3core.simulate(on_streets(tmp_path, "", count, street, later, **keys))
    length = math.tau * np.linalg.norm(trace.position[-1, :, :2] - 310, axis=1).mean()
    assert trace.speed[-100:].mean() == pytest.approx(equilibrium(length / count), rel=0.02)


def test_four_that_arrive_together_all_cross(tmp_path):
    starts = [[60, 98.5], [140, 101.5], [101.5, 60], [98.5, 140]]
    nodes = {"positions": starts, "speeds": 5, "size": CAR}
    nodes["headings"] = [0, math.pi, math.pi / 2, -math.pi / 2]
    trace = mo3core.simulate(on_streets(tmp_path, CROSS, nodes, {"trips": "turns"}, duration=40))
    distance = np.linalg.norm(trace.position[..., :2] - 100, axis=2)
    assert (distance.min(axis=0) < 5).all()
    assert (distance.argmin(axis=0) < 300).all()
    assert overlaps(trace) == limit_breaches(trace) == []


@settings(max_examples=6)
@given(
    seed=st.integers(0, 10**6),
    dt=st.sampled_from([0.1, 0.5]),
    side=st.sampled_from(["left", "right"]),
    half_width=st.sampled_from([1.3, 1.8]),
)
def test_alleys_and_dead_ends_neither_lock_nor_overlap(seed, dt, side, half_width, tmp_path):
    """One arm of the crossing is an alley in the middle, and another is one up to its end."""
    walls = [
        {"shape": "rectangle", "center": center, "size": size}
        for sign in (-1, 1)
        for center, size in (
            ([50, 100 + sign * (half_width + 5)], [30, 10]),
            ([100 + sign * (half_width + 5), 170], [10, 50]),
        )
    ]
    street, keys = {"side": side, "pause": [0, 20]}, {"obstacles": walls, "dt": dt, "seed": seed}
    trace = mo3core.simulate(on_streets(tmp_path, CROSS, 25, street, duration=900, **keys))
    assert overlaps(trace, round(1 / dt)) == limit_breaches(trace) == []
    assert longest_stop(trace) < 400
    assert (trace.position[..., 0] < 30).any()
    assert (trace.position[..., 1] > 170).any()


def test_a_street_that_is_narrower_than_a_car_is_closed(tmp_path):
    walls = [{"shape": "rectangle", "center": [50, y], "size": [9, 10]} for y in (94.2, 105.8)]
    for size, is_open in (CAR, False), ([2, 0.7, 1.7], True):
        nodes = {"count": 8, "size": size}
        trace = mo3core.simulate(on_streets(tmp_path, CROSS, nodes, obstacles=walls, duration=200))
        assert (trace.position[..., 0] < 50).any() == is_open


def test_a_car_pauses_beside_its_lane_and_others_pass(tmp_path):
    keys = {"size": 700, "duration": 400}
    trace = mo3core.simulate(
        on_streets(tmp_path, "LINESTRING (9 50, 690 50)", 8, {"pause": 40}, **keys)
    )
    stands = np.lib.stride_tricks.sliding_window_view(trace.speed == 0, 390, axis=0).all(axis=2)
    aside = abs(trace.position[: len(stands), :, 1] - 50)[stands]
    assert stands.any(axis=0).all()
    assert aside == pytest.approx(1.5 + 2.5, abs=0.05)
    assert longest_stop(trace) == pytest.approx(45, abs=5)
    assert overlaps(trace, 2) == []


def test_pauses_without_a_kerb_are_reported(tmp_path):
    walls = [{"shape": "rectangle", "center": [100, y], "size": [199, 10]} for y in (42, 58)]
    keys = on_streets(
        tmp_path, "LINESTRING (9 50, 190 50)", 2, {"pause": 9}, obstacles=walls, duration=200
    )
    with pytest.warns(mo3core.Mo3Warning, match=r"left out \d+ of their pauses"):
        mo3core.simulate(keys)


@pytest.mark.parametrize("name", ["neukoelln.osm", "granada.osm"])
@pytest.mark.filterwarnings("ignore:.*read as far as it is sound")
def test_300_cars_on_a_real_map(name):
    keys = tomli.loads(scenario_for(shared(f"samples/maps/{name}")))
    keys["nodes"] = [keys["nodes"][-1] | {"count": 300}]
    keys["rules"] = [x for x in keys["rules"] if x.get("nodes") == ["cars"]] + [
        {"use": "bounds-ub"}
    ]
    trace = mo3core.simulate(
        mo3core.Scenario.from_dict(keys | {"duration": 900, "sample_period": 2})
    )
    streets = shapely.STRtree(shapely.linestrings(trace.streets))
    off = streets.query_nearest(
        shapely.points(trace.position[::20, :, :2].reshape(-1, 2)), return_distance=True
    )[1]
    assert overlaps(trace) == []
    assert off.max() < 4  # a lane and a kerb
    assert longest_stop(trace) < 700


def test_plain_cells_are_those_where_no_other_lane_is_touched(tmp_path):
    lines = CROSS + "\nLINESTRING (190 100, 150 130, 103 140, 103 180, 100 190)"
    simulation = mo3core.Simulation(on_streets(tmp_path, lines, 1))
    roads = simulation._run.wiring.rules[1].memory.traffic.roads
    x, y, heading, turn, length = roads.cells.T[:5]
    direction = np.exp(1j * (heading + turn / 2))
    corners = np.array([-2.5 - 1j, 2.5 - 1j, 2.5 + 1j, -2.5 + 1j]) + length[:, None] / 2
    corners = (x + 1j * y)[:, None] + corners * direction[:, None]
    shapes = shapely.polygons(np.dstack([corners.real, corners.imag]))
    tree, rail = (
        shapely.STRtree(shapes),
        np.searchsorted(roads.first_cell, range(len(x)), "right") - 1,
    )
    for cell in range(len(x)):
        runs = roads.runs[roads.first_run[cell] : roads.first_run[cell + 1]]
        listed = {other for first, stop in runs for other in range(first, stop)}
        touched = tree.query(shapes[cell], "intersects")
        if listed:
            assert set(touched) <= listed <= set(tree.query(shapes[cell], "dwithin", 3.5))
        else:
            assert set(rail[touched]) & set(range(len(roads.setback))) == {rail[cell]}


def test_cars_brake_for_people(tmp_path):
    car = {"name": "cars", "positions": [[20, 98.5]], "speeds": 8, "headings": 0, "size": CAR}
    person = {"positions": [[70, 98.5]], "static": True, "size": 0.4}
    later = {"use": "following-ca", "nodes": "cars"}, "bounds-ub"
    trace = mo3core.simulate(
        on_streets(tmp_path, CROSS, [car, person], {"trips": "turns"}, later, duration=13)
    )
    assert trace.speed[-1, 0] < 0.5
    assert trace.position[-1, 0, 0] == pytest.approx(70 - 2.7 - 2, abs=1)


def test_events_and_copies_keep_the_queues(tmp_path):
    events = [
        {"at": 20, "set": {"limits.max_speed": 6, "rules.1.time_gap": 2}},
        {"at": 40, "set": {"rules.0.speed": 4}},
        {"at": 60, "set": {"rules.1.min_gap": 3}},
    ]
    keys = on_streets(tmp_path, CROSS, 25, {"pause": 5}, events=events, duration=200)
    trace, simulation = mo3core.simulate(keys), mo3core.Simulation(keys)
    simulation.step(300)
    (twin := copy.deepcopy(simulation)).step(1700)
    assert np.array_equal(twin.position, trace.position[-1])
    assert overlaps(trace, 3) == limit_breaches(trace) == []
    assert 3 < trace.speed[600:].max() <= 4 + 1e-9
    assert longest_stop(trace) < 100


def test_the_grid_takes_two_lanes_and_long_vehicles():
    nodes = [{"count": 60, "size": CAR}, {"count": 4, "size": [12, 2.5, 3]}]
    grid = {"use": "manhattan-im", "blocks": [3, 3], "mean_speed": 11, "lanes": 2}
    trace = run(grid, *LATER, nodes=nodes, size=400, limits=LIMITS, duration=300)
    assert overlaps(trace, 5) == limit_breaches(trace) == []
    assert shapely.within(outlines(trace, -1), shapely.box(0, 0, 400, 400)).all()
    assert not trace.rebounded.any()
    assert trace.speed.mean() > 2


def test_the_highway_opens_its_gaps():
    trace = example("3gpp-highway", duration=60, **{"rules.0.enabled": True})
    assert overlaps(trace, 10) == []
    assert 25 < trace.speed[-1].mean() < 38


def test_streets_without_room_for_a_queue_are_refused(tmp_path):
    with pytest.raises(mo3core.InputError, match="no street has room for vehicles of 5 × 2 m"):
        mo3core.Simulation(on_streets(tmp_path, "LINESTRING (50 50, 54 50)", 1))


@pytest.mark.parametrize(
    ("street", "limits", "words"),
    [
        ({"side": "left"}, {}, "node 2 is on other streets than most"),
        ({}, {"min_speed": 1}, "node 2 cannot stop or turn"),
    ],
)
def test_a_vehicle_that_can_take_no_turns_is_warned_of(street, limits, words, tmp_path):
    nodes = [{"name": "a", "count": 2}, {"name": "b", "count": 1, "limits": limits}]
    keys = on_streets(tmp_path, CROSS, nodes, {"nodes": "a"}).to_dict()
    keys["rules"].insert(1, keys["rules"][0] | {"nodes": "b"} | street)
    with pytest.warns(mo3core.Mo3Warning, match=words):
        mo3core.Simulation(mo3core.Scenario.from_dict(keys))


def test_more_cars_than_fit_are_warned_of(tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match=r"hold \d+ of these 60 vehicles"):
        mo3core.Simulation(on_streets(tmp_path, "LINESTRING (9 50, 90 50)", 60))


def test_a_vehicle_keeps_its_lane_when_its_street_rule_begins_anew(tmp_path):
    events = [{"at": 9, "set": {"rules.0.enabled": x}} for x in (False, True)]
    trace = mo3core.simulate(
        on_streets(tmp_path, CROSS, 20, {"lanes": 2}, events=events, duration=90)
    )
    assert overlaps(trace, 3) == []
    assert (np.ptp(trace.position[100:], axis=0).max(axis=1) > 10).all()
