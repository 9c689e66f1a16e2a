"""Flight patterns, for a multirotor and for a fixed wing."""

import math

import numpy as np
import pytest
import shapely
from scipy import stats

import mo3core
from mo3core.testing import conformance_tests, limit_breaches
from support import run

test_survey_conformance = conformance_tests("survey-im")
test_search_conformance = conformance_tests("search-im")
test_orbit_conformance = conformance_tests("orbit-im")
test_smooth_turn_conformance = conformance_tests("smooth-turn-im")

MULTIROTOR = {"max_speed": 20, "max_acceleration": 3, "max_climb_speed": 3, "max_sink_speed": 1.5}
FIXED_WING = MULTIROTOR | {"min_speed": 10, "max_speed": 25, "max_turn_rate": 0.4}
CORNERS = [[300, 300], [700, 330], [690, 450], [480, 440], [470, 700], [310, 650]]
HOLE = [[350, 380], [420, 380], [420, 500], [350, 480]]
FIELD = {"shape": "polygon", "points": CORNERS, "holes": [HOLE]}
aircraft = pytest.mark.parametrize("limits", [MULTIROTOR, FIXED_WING], ids=["rotor", "wing"])


def fly(*rules, limits, duration=500, **keys):
    trace = run(*rules, "bounds-ub", size=1000, z=200, limits=limits, duration=duration, **keys)
    assert (limit_breaches(trace), trace.rebounded.any()) == ([], False)
    return trace


def distance(points, line):
    return shapely.distance(shapely.points(points[..., :2]), line)


@aircraft
@pytest.mark.parametrize(("angle", "dt"), [(0, 0.1), (1, 0.5)])
def test_a_survey_covers_its_outline_on_straight_lines(limits, angle, dt):
    survey = {"use": "survey-im", "outline": FIELD, "spacing": 25, "speed": 14, "angle": angle}
    trace = fly(survey, limits=limits, nodes={"count": 3, "altitude": 60}, dt=dt)
    field, position = shapely.Polygon(CORNERS, [HOLE]), trace.position
    paths = shapely.MultiLineString([x[::2, :2] for x in position.swapaxes(0, 1)])
    assert field.difference(paths.simplify(0.01).buffer(12.5 + 0.1)).area < 1e-6
    # Over the field, each is on a line, and each line has one node.
    is_over = shapely.contains_xy(field, position[..., 0], position[..., 1])
    normal = np.array([-math.sin(angle), math.cos(angle)])
    across = position[..., :2] @ normal
    line = (across - np.median(across[is_over][:9])) / 25
    assert 25 * np.abs(line - line.round())[is_over].max() < 0.5
    own = [set(line[is_over[:, node], node].round()) for node in range(3)]
    assert sum(map(len, own)) == len(set.union(*own))
    ways = (trace.speed * is_over).sum(axis=0)
    assert ways.max() < 1.6 * ways.min()


@aircraft
def test_a_survey_is_reached_from_the_ground_and_flown_again(limits):
    outline = {"shape": "rectangle", "center": [500, 500], "size": [60, 200]}
    survey = {"use": "survey-im", "outline": outline, "spacing": 20, "height": 150, "loop": True}
    trace = fly(survey, limits=limits, nodes={"positions": [[420, 330, 0]]})
    x, y, z = trace.position[:, 0].T
    is_over = (np.abs(x - 500) < 30) & (np.abs(y - 500) < 100)
    assert set(x[is_over].round()) == {480, 500, 520}  # It takes the direction with fewer lines.
    assert z[is_over] == pytest.approx(150, abs=0.5)
    assert np.diff(is_over).sum() > 16


@aircraft
def test_a_survey_goes_on_when_limits_change(limits):
    outline = {"shape": "rectangle", "center": [500, 500], "size": [300, 80]}
    survey = {"use": "survey-im", "outline": outline, "spacing": 20, "speed": 12}
    events = [{"at": 40, "set": {"limits.max_acceleration": 2}}]
    x, y, _ = fly(survey, limits=limits, events=events, duration=300).position[:, 0].T
    assert y[1:][np.diff(x > 500)] == pytest.approx([470, 490, 510, 530], abs=0.5)


def test_a_survey_that_does_not_fit_says_what_it_needs():
    with pytest.raises(mo3core.InputError, match=r"needs x = \[-\d+, \d+\] and y"):
        run("survey-im", "bounds-ub", size=200, limits=FIXED_WING)
    with pytest.warns(mo3core.Mo3Warning, match="2 lines for 3 nodes"):
        trace = run({"use": "survey-im", "spacing": 25}, nodes=3, duration=5)
    assert np.ptp(trace.position, axis=0).any(axis=1).tolist() == [True, True, False]


@aircraft
def test_an_expanding_square_flies_each_leg_whole(limits):
    trace = fly({"use": "search-im", "radius": 100, "spacing": 50}, limits=limits)
    legs = [50 * min(n // 2 + 1, 4) * 1j**n for n in range(9)]
    corners = 500 + 500j + np.cumsum([0, *legs])
    plan = shapely.LineString(np.column_stack([corners.real, corners.imag]))
    path = shapely.LineString(trace.position[:, 0, :2]).simplify(0.01)
    assert plan.difference(path.buffer(0.5)).length == 0
    if limits is MULTIROTOR:
        assert distance(trace.position, plan).max() < 0.5


@aircraft
def test_spirals_keep_their_spacing_and_interleave(limits):
    spiral = {"use": "search-im", "pattern": "spiral", "spacing": 20, "clockwise": True}
    trace = fly(spiral, limits=limits, nodes=2, duration=300)
    place = (trace.position[..., :2] - 500) @ [1, 1j]
    off = (np.abs(place) * math.tau / 40 + np.angle(place * [1, -1]) + math.pi) % math.tau - math.pi
    counts = (np.abs(place) > 10) & (np.maximum.accumulate(np.abs(place)) < 240)
    assert np.abs(off[counts]).max() * 40 / math.tau < 0.5
    assert np.abs(place).max() > 180


@aircraft
def test_an_eight_is_two_circles(limits):
    trace = fly({"use": "search-im", "pattern": "eight", "radius": 120}, limits=limits)
    x, y = trace.position[:, 0, :2].T - 500
    assert np.hypot(np.abs(x) - 60, y) == pytest.approx(60, abs=0.5)
    turned = np.unwrap(trace.heading[:, 0])
    assert np.ptp(turned) == pytest.approx(math.tau, abs=0.2)
    assert np.diff(x > 0).sum() > 9


def test_a_tight_eight_is_flown_slowly_by_a_rule_with_a_long_period():
    eight = {"use": "search-im", "pattern": "eight", "radius": 12, "speed": 4, "period": 2.5}
    trace = fly(eight, limits={"min_speed": 0.5, "max_turn_rate": 3}, duration=200)
    assert np.ptp(trace.position[:, 0, :2], axis=0) == pytest.approx([24, 12], abs=3)


def test_no_node_starts_on_a_line_beyond_its_region():
    outline = {"shape": "rectangle", "center": [150, 50], "size": [20, 20]}
    nodes = {"count": 1, "region": {"shape": "disc", "center": [50, 50], "radius": 20}}
    trace = run({"use": "survey-im", "outline": outline}, nodes=nodes, boundary="open")
    assert math.dist(trace.position[0, 0, :2], (50, 50)) < 20


def about_a_truck(orbit, limits, count, pace):
    truck = {"name": "truck", "positions": [[300, 300]], "altitude": 0, "speeds": 0}
    truck["limits"] = {"min_speed": 0, "max_speed": 8, "max_acceleration": 1, "max_turn_rate": 0.3}
    drones = {"name": "drones", "positions": [[150 + 9 * n, 150, 1] for n in range(count)]}
    route = {"use": "route-im", "nodes": "truck", "speed": pace, "loop": True}
    route["waypoints"] = [[700, 300], {"position": [700, 700], "pause": 20}, [300, 700]]
    orbit |= {"use": "orbit-im", "nodes": "drones", "center": "truck", "height": 50}
    trace = fly(route, orbit, limits=limits, nodes=[truck, drones | {"elevations": 0}])
    return (trace.position[:, 1:] - trace.position[:, :1])[trace.time > 120]


@pytest.mark.parametrize(("limits", "radius"), [(MULTIROTOR, 40), (FIXED_WING, 120)])
def test_an_orbit_keeps_its_radius_and_its_spread_about_a_truck(limits, radius):
    way = about_a_truck({"radius": radius, "speed": 15}, limits, 4, pace=4)
    place = way[..., :2] @ [1, 1j]
    assert np.abs(place) == pytest.approx(radius, rel=0.02)
    assert np.diff(np.sort(np.angle(place))) == pytest.approx(math.pi / 2, rel=0.05)
    assert np.diff(np.unwrap(np.angle(place[:, 0]))).mean() == pytest.approx(1.5 / radius, rel=0.02)
    assert way[..., 2] == pytest.approx(50, abs=0.1)


def test_a_radius_of_0_hovers_or_circles_as_tightly_as_it_can():
    assert np.abs(about_a_truck({"radius": 0}, MULTIROTOR, 1, pace=8) - [0, 0, 50]).max() < 0.5
    with pytest.warns(mo3core.Mo3Warning, match="circle at 26.3 m"):
        trace = fly({"use": "orbit-im", "radius": 5}, limits=FIXED_WING, duration=99)
    assert math.dist(trace.position[-1, 0, :2], (500, 500)) == pytest.approx(26.3, rel=0.1)


def test_an_orbit_closes_up_when_a_node_leaves():
    nodes = [{"count": 2}, {"count": 1, "present": [0, 20]}]
    trace = fly({"use": "orbit-im", "radius": 30}, limits=MULTIROTOR, nodes=nodes, duration=70)
    assert math.dist(*trace.position[-1, :2, :2]) == pytest.approx(60, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"center": "trucks"}, "no node set is named 'trucks'"),
        ({"center": "two", "nodes": "one"}, "has 2 nodes"),
        ({"center": "one"}, "cannot circle itself"),
        ({"height": 10}, "the area is flat"),
    ],
)
def test_orbits_that_are_refused(keys, words):
    nodes = [{"name": "one", "count": 1}, {"name": "two", "count": 2}]
    with pytest.raises(mo3core.InputError, match=words):
        run({"use": "orbit-im"} | keys, nodes=nodes)


def test_a_circle_beyond_the_edge_is_warned_of():
    with pytest.warns(mo3core.Mo3Warning, match="leaves the area"):
        run({"use": "orbit-im", "center": [10, 10]})


def test_smooth_turns_have_their_laws_and_stay_uniform():
    rule = {"use": "smooth-turn-im", "speed": 15, "radius": 400, "turn_time": 8}
    keys = {"nodes": 300, "size": 1000, "limits": FIXED_WING, "duration": 300, "boundary": "wrap"}
    trace = run(rule, "bounds-ub", **keys)
    assert (trace.speed == 15).all()
    curvature = np.diff(np.unwrap(trace.heading, axis=0), axis=0) / 1.5
    assert stats.kstest(curvature[-1], "norm", (0, 1 / 400)).pvalue > 1e-3
    assert 0.1 / (np.abs(np.diff(curvature, axis=0)) > 1e-9).mean() == pytest.approx(8, rel=0.03)
    for share in (*trace.position[-1, :, :2].T / 1000, trace.heading[-1] / math.tau + 0.5):
        assert stats.kstest(share, "uniform").pvalue > 1e-3
