"""street-oa: its ways against a plain search, with goals from any rule, and its maps."""

import itertools
import math
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import strategies as st
from scipy.sparse import csgraph
from towns import ORIGIN, Town, crooked_grid

import mo3core
from mo3_analysis import measure
from mo3core.goals import ARRIVED, FAILED, STARTED, go_to, outcome, wait_until
from mo3core.testing import conformance_tests, limit_breaches
from support import needs, overlaps, run, scenario

FOLDER = tempfile.TemporaryDirectory()
WALKER = {"max_speed": 2, "max_acceleration": 3, "max_turn_rate": 2 * math.pi}
CAR = {"max_speed": 14, "max_acceleration": 3, "max_turn_rate": 1}
GRID = [[(x, y) for x in (10, 50, 90)] for y in (10, 50, 90)]
GRID += [[(x, y) for y, x in line] for line in GRID]


def saved(file, lines):
    file.write_text("\n".join(shapely.LineString(line).wkt for line in lines))
    return file


def some_streets(table):
    (west, east), (south, north) = (
        np.array(table["area"][x]) @ [[0.9, 0.1], [0.1, 0.9]] for x in "xy"
    )
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    file = saved(Path(FOLDER.name, "a.wkt"), [[*ring, (east, north)]])
    return st.fixed_dictionaries({"file": st.just(file), "geographic": st.just(False)})


test_conformance = conformance_tests("street-oa", keys=some_streets)


def teardown_module():
    FOLDER.cleanup()


@pytest.fixture
def streets(tmp_path):
    return {"use": "street-oa", "file": saved(tmp_path / "grid.wkt", GRID), "side": "middle"}


def errand(goals, speed=1.0, **keys):
    """A stranger's rule in NumPy, which sends each node to its goal, and notes how that ends."""
    ends = {}

    class Errand(mo3core.IndividualRule):
        name = "errand-im"
        states_goals = True

        def apply(self, step):
            for node, news in zip(step.nodes, outcome(step, step.nodes), strict=True):
                if news == STARTED:
                    go_to(step, node, (*goals[node], 0.0), speed, **keys)
                else:
                    ends[node] = news, step.time
                    wait_until(step, node, math.inf)

    return {"use": Errand}, ends


def way_of(trace):
    return np.linalg.norm(np.diff(trace.position, axis=0), axis=2).sum(axis=0)


def off_the_streets(trace):
    return shapely.distance(shapely.MultiLineString(GRID), shapely.points(trace.position[..., :2]))


def plain_way(start, goal):
    """To the nearest street, by the shortest way, and from the goal's nearest street."""
    pieces = [shapely.LineString(x) for line in GRID for x in itertools.pairwise(line)]
    ends = [min(pieces, key=shapely.Point(x).distance) for x in (start, goal)]
    feet = [
        shapely.shortest_line(a, shapely.Point(b)).coords[0]
        for a, b in zip(ends, (start, goal), strict=True)
    ]
    legs = math.dist(start, feet[0]) + math.dist(goal, feet[1])
    if math.dist(start, goal) <= legs:
        return math.dist(start, goal)
    points = np.array([*{x for line in GRID for x in line}, *feet], float)
    lengths = np.full((len(points),) * 2, np.inf)
    for piece in pieces:
        on = np.flatnonzero(shapely.distance(piece, shapely.points(points)) < 1e-9)
        lengths[np.ix_(on, on)] = np.linalg.norm(points[on, None] - points[on], axis=2)
    return legs + csgraph.floyd_warshall(lengths)[-2, -1]


def test_ways_are_as_long_as_a_plain_search_finds(streets):
    starts, goals = np.random.default_rng(1).uniform(12, 88, (2, 40, 2))
    # From within 5 m of a street, a node would merge into it at a slant.
    starts = 16 + (starts - 10) // 40 * 40 + (starts - 10) % 40 * 0.7
    rule, ends = errand(goals)
    trace = run(rule, streets, nodes={"positions": starts.tolist()}, duration=200, dt=0.25)
    assert [ends[node][0] for node in range(40)] == [ARRIVED] * 40
    assert trace.position[-1, :, :2] == pytest.approx(goals)
    assert way_of(trace) == pytest.approx(list(map(plain_way, starts, goals)), abs=1e-3)


def test_a_timed_goal_is_met_in_time_despite_the_detour(streets):
    rule, ends = errand([(90, 85)], arrive_at=100.0)
    run(rule, streets, nodes={"positions": [[10, 15]]}, duration=120)
    assert ends[0] == (ARRIVED, pytest.approx(100, abs=1))


@pytest.mark.parametrize(
    "rules",
    [
        [{"use": "random-waypoint-im", "speed": 1.5, "pause": 3}],
        [{"use": "slaw-im", "places": 100, "speed": 1.5, "pause": [1, 5]}],
        [{"use": "route-im", "waypoints": [[12, 30], [70, 88], [51, 20]], "loop": True}],
    ],
    ids=lambda rules: rules[0]["use"],
)
def test_any_model_walks_along_the_streets(streets, rules):
    keys = {"nodes": 8, "duration": 900, "dt": 0.5, "limits": WALKER}
    alone, routed = run(*rules, "bounds-ub", **keys), run(*rules, streets, "bounds-ub", **keys)
    shares = [(off_the_streets(x)[x.speed > 0] < 1).mean() for x in (alone, routed)]
    assert shares[0] < 0.3 < shares[1]
    assert limit_breaches(routed) == []
    assert way_of(routed).min() > 300


def test_a_bound_node_and_a_leaving_visitor_take_the_streets(streets):
    nodes = [{"name": "a", "positions": [[10, 10]]}, {"positions": [[90, 90]], "static": True}]
    walk = {"use": "random-walk-im", "speed": 1}
    binding = {"use": "binding-cm", "distance": 5}
    trace = run(walk, binding, streets, "bounds-ub", nodes=nodes, duration=60, limits=WALKER)
    assert off_the_streets(trace)[:, 0].max() < 1
    assert math.dist(*trace.position[-1]) < 60
    visit = {"use": "arrivals-im", "rate": 1, "stay": 0, "entries": [[10, 30]], "exits": [[90, 70]]}
    with pytest.warns(mo3core.Mo3Warning, match="found no free id"):
        trace = run(
            walk, visit | {"reuse": False}, streets, "bounds-ub", duration=200, limits=WALKER
        )
    assert off_the_streets(trace)[trace.present].max() < 1.5
    assert trace.position[-1, 0, :2] == pytest.approx([90, 70], abs=1.5)


HOUSES = [
    {"shape": "rectangle", "center": [30, 22], "size": [20, 14]},
    {"shape": "rectangle", "center": [70, 78], "size": [20, 14]},
    {"shape": "polygon", "points": [[55, 15], [85, 15], [85, 45], [55, 45]]}
    | {"holes": [[[65, 25], [75, 25], [75, 35], [65, 35]]]},
]


@pytest.mark.parametrize("later", [(), ("guard-oa",), ("crowd-ca", "guard-oa")])
def test_a_node_enters_its_own_building_and_no_other(streets, later):
    rule, ends = errand([(30, 22), (70, 78), (70, 30)])
    nodes = {"positions": [[90, 70], [10, 30], [10, 70]]}
    keys = {"nodes": nodes, "obstacles": HOUSES, "limits": WALKER, "duration": 200}
    trace = run(rule, streets, *later, "bounds-ub", **keys)
    assert [ends[node][0] for node in range(3)] == [ARRIVED, ARRIVED, FAILED]  # a closed yard
    for node, house in itertools.product(range(3), range(3)):
        outline = shapely.Polygon(trace.obstacles[house].outlines()[0])
        is_inside = shapely.contains_xy(outline, *trace.position[:, node, :2].T)
        assert is_inside.any() == (node == house < 2)
        assert trace["in-building"][is_inside, node].all()
    assert 0 < trace["in-building"][trace.speed > 0].mean() < 0.2
    assert measure(trace, ["obstacle_entries"])["obstacle_entries"] == 0
    assert limit_breaches(trace) == []


def test_without_the_router_a_goal_in_a_building_fails():
    rule, ends = errand([(30, 22)])
    run(rule, nodes={"positions": [[90, 70]]}, obstacles=HOUSES, duration=1)
    assert ends[0][0] == FAILED


def test_an_earlier_router_leads_into_a_yard_that_no_street_sees(streets):
    walls = [([30, 20], [22, 1]), ([20, 30], [1, 21]), ([30, 40], [22, 1]), ([40, 30], [1, 16])]
    obstacles = [{"shape": "rectangle", "center": x, "size": size} for x, size in walls]
    keys = {"nodes": {"positions": [[90, 70]]}, "obstacles": obstacles, "duration": 200}
    for before, news in ((), FAILED), (("navigate-oa",), ARRIVED):
        rule, ends = errand([(30, 30)])
        trace = run(rule, *before, streets, "bounds-ub", **keys)
        assert ends[0][0] == news
        assert measure(trace, ["obstacle_entries"])["obstacle_entries"] == 0


def test_cars_queue_park_near_their_goals_and_go_on(tmp_path):
    file = crooked_grid(3, side=120, houses=0).saved(tmp_path)
    trips = {"use": "random-waypoint-im", "speed": 10, "pause": 20}
    router = {"use": "street-oa", "file": file, "mode": "car"}
    nodes = {"count": 20, "size": [4.5, 1.8, 1.5]}
    keys = {"nodes": nodes, "size": 420, "origin": ORIGIN, "limits": CAR, "dt": 0.2}
    simulation = mo3core.Simulation(
        scenario(trips, router, "following-ca", "bounds-ub", duration=600, **keys),
        record=True,
        keeps_goals=True,
    )
    was_there, misses, arrivals = np.zeros(20, bool), [], np.zeros(20)
    for _ in range(300):
        simulation.step(10)
        goals, streets = simulation.goals, shapely.multilinestrings(simulation.trace().streets)
        for node in np.flatnonzero(goals["reached"] & ~was_there):
            kerb = shapely.shortest_line(streets, shapely.Point(goals["point"][node, :2])).coords[0]
            misses.append(math.dist(kerb, simulation.position[node, :2]))
            arrivals[node] += 1
            assert simulation.speed[node] == 0
        was_there = goals["reached"]
    trace = simulation.trace()
    assert arrivals.min() >= 3
    assert np.median(misses) < 20
    assert shapely.distance(streets, shapely.points(trace.position[::10, :, :2])).max() < 7
    assert overlaps(trace, every=3) == limit_breaches(trace) == []


def test_nodes_with_trips_of_their_own_are_left_alone(streets):
    own = streets | {"use": "street-im", "speed": 1.5}
    keys = {"nodes": 5, "duration": 100, "limits": WALKER}
    alone, routed = run(own, "bounds-ub", **keys), run(own, streets, "bounds-ub", **keys)
    assert routed.position == pytest.approx(alone.position, abs=1e-6)


@pytest.mark.parametrize("use", ["street-im", "street-oa"])
def test_several_files_are_one_map(tmp_path, use):
    files = [saved(tmp_path / f"{n}.wkt", GRID[n::2]) for n in range(2)]
    before = [{"use": "random-waypoint-im"}] * (use == "street-oa")
    whole, parts = (
        run(*before, {"use": use, "file": file}, nodes=4, duration=60)
        for file in (saved(tmp_path / "all.wkt", GRID[0::2] + GRID[1::2]), files)
    )
    assert np.array_equal(whole.position, parts.position)


def test_a_map_and_lines_meet_at_a_common_point(tmp_path):
    town = Town()
    town.street((0, 0), (100, 0))
    files = [town.saved(tmp_path), saved(tmp_path / "path.wkt", [[(0, 0), (0, 70)]])]
    area = {"x": [-10, 110], "y": [-10, 110]}
    trace = run({"use": "street-im", "file": files}, origin=ORIGIN, area=area)
    assert shapely.multilinestrings(trace.streets).length == pytest.approx(170, abs=0.1)


NET = """<net><location netOffset="0,0" projParameter="!"/>
<edge id=":b" function="internal"><lane id=":b_0" speed="9" shape="0,0 5,5"/></edge>
<edge id="ab" from="a" to="b" shape="10,10 50,30 90,10"><lane speed="4" shape="15,9 85,9"/></edge>
<edge id="bc" from="b" to="c"><lane speed="9" allow="pedestrian"/><lane speed="6"/></edge>
<edge id="ca" from="c" to="a"><lane speed="8" disallow="pedestrian"/></edge>
<edge id="cd" from="c" to="d"><lane speed="2" allow="pedestrian bicycle"/></edge>
<junction id="a" x="10" y="10"/><junction id="b" x="90" y="10"/><junction id="c" x="90" y="90"/>
<junction id="d" x="10" y="90"/><junction id=":b_0" type="internal" x="0" y="0"/></net>"""


def test_a_sumo_net_gives_directions_limits_and_access(tmp_path):
    (file := tmp_path / "a.net.xml").write_text(NET)
    rule = {"use": "street-im", "file": file, "speed": 12, "side": "middle"}
    cars, people = (run(rule | {"mode": x}, nodes=4, duration=100) for x in ("car", "foot"))
    lengths = [shapely.multilinestrings(x.streets).length for x in (cars, people)]
    bent = 2 * math.hypot(40, 20)
    assert lengths == pytest.approx([bent + 80 + 80 * math.sqrt(2), bent + 160])
    speeds, counts = np.unique(cars.speed.round(6), return_counts=True)
    assert set(speeds[counts > 50]) == {4, 6, 8}
    is_on_bc = np.isclose(cars.position[..., 0], 90) & (cars.speed == 6)
    assert cars.heading[is_on_bc] == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('to="d"', 'to="e"', "line 6.*no junction 'e'"),
        ('speed="4"', 'speed="fast"', "line 3"),
        ("50,30", "50", "line 3.*expected points"),
    ],
)
def test_a_bad_sumo_net_is_refused(tmp_path, old, new, words):
    (file := tmp_path / "a.net.xml").write_text(NET.replace(old, new))
    with pytest.raises(mo3core.InputError, match=words):
        run({"use": "street-im", "file": file, "mode": "car"})


def test_a_net_that_sumo_built_lies_on_its_map(tmp_path, cli):
    needs("SUMO", shutil.which("netconvert"))
    town, net = crooked_grid(3, one_way=0).saved(tmp_path), tmp_path / "town.net.xml"
    command = ["netconvert", "--osm-files", town, "--xml-validation", "never", "-o", net]
    subprocess.run(command, check=True, capture_output=True)
    ours, theirs = (
        run({"use": "street-im", "file": x, "mode": "car"}, origin=ORIGIN, size=300).streets
        for x in (town, net)
    )
    assert shapely.hausdorff_distance(*map(shapely.multilinestrings, (ours, theirs))) < 1
    Path("net.toml").write_text(cli("new-scenario", net).out)
    assert cli("check", "net.toml").status == 0


def test_cars_that_come_and_go_leave_by_their_exit(streets):
    visit = {"use": "arrivals-im", "rate": 0.02, "stay": 30, "entries": [[10, 30]], "speed": 8}
    rules = {"use": "random-waypoint-im", "speed": 8}, visit | {"exits": [[90, 70]]}
    nodes, router = {"count": 6, "size": [4, 1.8, 1.5]}, streets | {"mode": "car", "side": "right"}
    trace = run(*rules, router, "following-ca", "bounds-ub", nodes=nodes, limits=CAR, duration=600)
    sample, node = np.nonzero(trace.present[:-1] & ~trace.present[1:])
    assert len(node) > 5
    assert np.hypot(*(trace.position[sample, node, :2] - (90, 70)).T).max() < 12


def test_the_outside_of_a_region_is_no_building(streets):
    nodes = {"count": 1, "region": {"shape": "disc", "center": [50, 50], "radius": 45}}
    rule, ends = errand([(95, 95)])
    trace = run(rule, streets, "guard-oa", "bounds-ub", nodes=nodes, duration=5)
    assert (ends[0][0], trace["in-building"].any()) == (FAILED, False)


@pytest.mark.parametrize("use", ["street-oa", "street-im"])
def test_a_lane_beyond_the_edge_is_walked_inside_it(tmp_path, use):
    street = {"use": use, "file": saved(tmp_path / "edge.wkt", [[(0, 5), (0, 95)]])}
    rules = [errand([(0.3, 10), (0.3, 90)] * 4)[0]] * (use == "street-oa") + [street]
    nodes = {"positions": [[0.3, 80], [0.3, 20]] * 4, "speeds": 0}
    trace = run(*rules, "bounds-ub", nodes=nodes, limits=WALKER, duration=60, dt=1)
    assert not trace.rebounded.any()
    assert np.ptp(trace.position[..., 1], axis=0).max() > 40
