"""The ONE: its settings as scenarios, and its path files on a plain version of its hosts."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely
import tomli
from hypothesis import given

import mo3core
from mo3_formats._one_settings import scenario_for
from support import damaged, refusals_allowed, run, saved_as_people_do, shared

DEFAULTS = """Scenario.endTime = 2k
Scenario.updateInterval = 1
Scenario.nrofHostGroups = 1
MovementModel.worldSize = 1000, 800
MovementModel.rngSeed = [7; 8]
MapBasedMovement.nrofMapFiles = 2
MapBasedMovement.mapFile1 = data/roads.wkt
MapBasedMovement.mapFile2 = data/paths.wkt
Group.nrofHosts = 5
Group.speed = 1, 2
Group.waitTime = 0, 10
Group.router = EpidemicRouter
"""
WORKING_DAY = """Scenario.nrofHostGroups = 2
Scenario.endTime = 86400
Group1.groupID = b
Group1.nrofHosts = 2
Group1.movementModel = BusMovement
Group1.speed = 7, 10
Group1.waitTime = 10, 30
Group1.routeFile = data/line.wkt
Group1.routeType = 2
Group.busControlSystemNr = 1
Group2.movementModel = WorkingDayMovement
Group2.nrofHosts = 20
Group2.ownCarProb = 0.25
Group2.homeLocationsFile = data/homes.wkt
Group.nrOfOffices = 2
Group.officeLocationsFile = data/shops.wkt
Group.nrOfMeetingSpots = 3
Group.workDayLength = 28800
Group.timeDiffSTD = 600
Group.probGoShoppingAfterWork = 0.5
Group.officeWaitTimeParetoCoeff = 0.5
Group.officeMinWaitTime = 10
Group.officeMaxWaitTime = 100k
Group.officeSize = 20
Group.minGroupSize = 1
Group.maxGroupSize = 3
Group.minAfterShoppingStopTime = 3600
Group.maxAfterShoppingStopTime = 7200
"""
FILES = {
    "roads": "LINESTRING (5000 9000, 5400 9000,\n 5900 9000, 5900 9600)",
    "paths": "LINESTRING (5400 9000, 5400 9300)",
    "line": "LINESTRING (5000 9000, 5900 9000, 5900 9600)",
    "homes": "POINT (5000 9000)",
    "shops": "POINT (5900 9600)",
}
# Here the maps' north-west corner is at the world's, 1 m inside the area.
ROADS = shapely.LineString([(1, 201), (901, 201), (901, 801)])


def one(folder, text):
    (folder / "data").mkdir(exist_ok=True)
    for name, wkt in FILES.items():
        (folder / f"data/{name}.wkt").write_text(wkt)
    (folder / "default_settings.txt").write_text(DEFAULTS)
    (folder / "a.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "a.txt"


def converted(cli, file):
    result = cli("new-scenario", file)
    assert result.status == 0, result.err
    return mo3core.Scenario.from_dict(tomli.loads(result.out)), result


def trace_of(cli, tmp_path, model, *rows):
    file = one(tmp_path, "\n".join([f"Group.movementModel = {model}", *rows]))
    return mo3core.simulate(converted(cli, file)[0])


def off_the_roads(trace):
    return shapely.distance(ROADS, shapely.points(trace.position[..., :2]))


def test_points_and_clusters_are_where_the_one_draws_them(cli, tmp_path):
    trace = trace_of(cli, tmp_path, "StationaryMovement", "Group1.nodeLocation = 30, 100")
    assert (trace.position == [30, 700, 0]).all()
    trace = trace_of(cli, tmp_path, "ClusterMovement", "Group.clusterCenter = 600, 150")
    assert 90 < np.hypot(*(trace.position[..., :2] - (600, 650)).T).max() <= 100
    trace = trace_of(cli, tmp_path, "RandomWaypoint")
    assert (trace.span, trace.scenario["seed"], trace.node_count) == ((0, 2000), 7, 5)
    assert 1.5 < trace.speed.max() <= 2


@pytest.mark.parametrize("model", ["MapBasedMovement", "ShortestPathMapBasedMovement"])
def test_map_models_keep_to_the_maps_that_they_may_use(cli, tmp_path, model):
    assert off_the_roads(trace_of(cli, tmp_path, model)).max() > 100
    assert off_the_roads(trace_of(cli, tmp_path, model, "Group1.okMaps = 1")).max() < 1e-3


def test_points_of_interest_and_routes_give_the_stops(cli, tmp_path):
    def halts(trace):
        return {tuple(x) for x in trace.position[trace.speed == 0][:, :2].round().tolist()}

    files = (
        "PointsOfInterest.poiFile1 = data/homes.wkt",
        "PointsOfInterest.poiFile2 = data/shops.wkt",
    )
    trace = trace_of(
        cli, tmp_path, "ShortestPathMapBasedMovement", "Group.pois = 1,0.5, 2,0.5", *files
    )
    assert halts(trace) == {(1, 201), (901, 801)}
    trace = trace_of(
        cli, tmp_path, "MapRouteMovement", "Group.routeFile = data/line.wkt", "Group.routeType = 2"
    )
    assert halts(trace) == {(1, 201), (901, 201), (901, 801)}


def test_a_working_day_runs_as_it_is(cli, tmp_path):
    scenario, result = converted(cli, one(tmp_path, WORKING_DAY))
    assert [(x.name, len(x.ids)) for x in scenario.node_sets] == [
        ("b", 2),
        ("group", 15),
        ("group-cars", 5),
    ]
    for words in ("86,000", "Left out: Group.router.", "[7; 8]", "walking speed"):
        assert words in result.err
        assert words in result.out.replace("\n# ", " ")
    trace = mo3core.simulate(scenario)
    assert trace["on-board"].any(axis=0).tolist() == [False] * 2 + [True] * 15 + [False] * 5
    at_work = np.hypot(*(trace.position[:, 2:, :2] - (901, 801)).T) < 12
    assert at_work[:, 4000:27000].all()
    assert np.hypot(*(trace.position[60_000, 2:, :2] - (1, 201)).T).max() < 57


def test_long_paths_and_pauses_of_no_length_give_a_scenario(cli, tmp_path):
    (folder := tmp_path / ("the-one é " * 12 + "folder")).mkdir()
    scenario, _ = converted(cli, one(folder, WORKING_DAY + "Group.officeMinWaitTime = 0"))
    assert scenario.to_dict()["rules"][0]["file"][1] == str(folder / "data/paths.wkt")


def test_the_ones_own_settings(cli):
    scenario, _ = converted(cli, shared("samples/one/wdm_settings/Manhattan.txt"))
    assert (scenario.node_count, scenario.duration, scenario.warmup) == (1028, 700_000, 43_000)
    result = cli("new-scenario", shared("samples/one/default_settings.txt"))
    assert "there is no file data/roads.wkt" in result.err  # Its licence keeps Helsinki out.


@pytest.mark.parametrize("how", saved_as_people_do("a"))
def test_settings_as_people_save_them(cli, tmp_path, how):
    plain = converted(cli, one(tmp_path, WORKING_DAY))[0]
    other = converted(cli, one(tmp_path, saved_as_people_do(WORKING_DAY)[how]))[0]
    assert other.to_dict() == plain.to_dict()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Group2.movementModel = WorkingDay", "line 29: mo3 has no counterpart"),
        ("Group1.speed = 7", "line 29: Group1.speed needs 2 numbers"),
        ("Group1.speed = 9, 7", "line 29: Group1.speed, as mo3's speed"),
        ("Group1.routeFile = nowhere.wkt", "line 29: there is no file nowhere.wkt"),
        ("Group1.okMaps = 3", "line 29: there is no map file 3"),
        ("MovementModel.worldSize = 10, 10", "line 29: the maps need a world of 900, 600"),
        ("Group.officeSize =", "the key Group2.officeSize is missing"),
    ],
)
def test_bad_settings_are_refused(cli, tmp_path, row, words):
    result = cli("new-scenario", one(tmp_path, WORKING_DAY + row))
    assert (result.status, result.out) == (2, "")
    assert words in result.err


@given(text=damaged(WORKING_DAY))
def test_damaged_settings_are_refused_or_give_a_scenario(tmp_path, text):
    with refusals_allowed():
        assert tomli.loads(scenario_for(one(tmp_path, text.encode("utf-8", "replace"))))["nodes"]


def plain_host(paths, times, update):
    """Where the ONE has a host: by the rules of its ExternalPathMovement and DTNHost."""
    place, found, legs, speed, paths = np.array(paths[0][0][1:]), [], [], 0.0, list(paths)
    for time in np.arange(update, times[-1] + update / 2, update):
        way = update * speed
        if not legs and paths and time >= paths[0][0][0]:
            path = np.array(paths.pop(0))
            moves = np.diff(path, axis=0)
            legs = list(zip(path[1:, 1:], np.hypot(*moves[:, 1:].T) / moves[:, 0], strict=True))
            place = path[0, 1:]
        while legs and way >= (distance := math.dist(place, legs[0][0])):
            place, way = legs.pop(0)[0], way - distance
        if legs:
            place, speed = place + way / distance * (legs[0][0] - place), legs[0][1]
        found.append(place)
    return np.array(found)[np.rint(times / update).astype(int) - 1]


def paths_in(file):
    head, *lines = Path(file).read_text().splitlines()
    paths = [[] for _ in range(int(head.split()[0]) + 1)]
    for name, *points in map(str.split, lines):
        paths[int(name)].append([tuple(map(float, point.split(","))) for point in points])
    return paths


@pytest.mark.parametrize("later", [(), ("bounds-ub",)])
@pytest.mark.parametrize("tolerance", [0, 0.3])
def test_the_ones_hosts_follow_a_path_file(tmp_path, later, tolerance):
    walk = {"use": "random-waypoint-im", "speed": [0.5, 1.5], "pause": [0, 30]}
    trace = run(walk, *later, nodes=[{"count": 4}, {"count": 1, "static": True}], duration=900)
    recipe = mo3core.save_trace(trace, tmp_path / "a.paths", tolerance=tolerance)
    assert "Group.activeFile = a.paths.active" in recipe
    assert (tmp_path / "a.paths.active").read_text() == "".join(f"{n} 0 901\n" for n in range(5))
    for node, paths in enumerate(paths_in(tmp_path / "a.paths")):
        theirs = plain_host(paths, trace.time[1:], 0.1)
        assert np.hypot(*(theirs - trace.position[1:, node, :2]).T).max() < 0.6 + tolerance
    again = mo3core.load_trace(tmp_path / "a.paths").resample(0.1)
    assert np.abs(again.position - trace.position).max() < tolerance + 1e-6


def test_absent_hosts_are_inactive_or_parked(tmp_path):
    nodes = [{"count": 1}, {"count": 1, "present": [[10, 20], [40, 50]]}]
    trace = run("random-waypoint-im", nodes=nodes, duration=60)
    with pytest.warns(mo3core.Mo3Warning, match="radios of inactive hosts"):
        mo3core.save_trace(trace, tmp_path / "a.paths")
    assert (tmp_path / "a.paths.active").read_text() == "0 0 61\n1 10 21\n1 40 51\n"
    mo3core.save_trace(trace, tmp_path / "a.paths", park=1000)
    x = plain_host(paths_in(tmp_path / "a.paths")[1], np.array([5, 15, 30, 45, 55]), 0.1)[:, 0]
    assert (x > 1000).tolist() == [True, False, True, False, True]


def test_contacts_come_with_their_settings(cli):
    cli("run", "groups", "--set", "duration=5", "-o", "a.npz")
    result = cli("stats", "a.npz", "--range", 20, "--contacts", "é b.txt", "--json")
    assert "Events1.filePath = \\u00e9\\u0020b.txt" in result.err
    assert "Scenario.simulateConnections = false" in result.err
    assert result.out.startswith("{")
