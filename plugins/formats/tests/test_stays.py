"""Exports tell when nodes exist, or say that they cannot."""

import gzip
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import mo3core
from mo3_analysis import measure
from support import HAS_NS3, needs, ns3_program, run

NAMES = ["a.ns3.csv", "a.ns_movements", "a.movements", "a.movements.gz", "a.one"]
pytestmark = pytest.mark.filterwarnings("ignore:.*Add --park")


@pytest.fixture(scope="module")
def visitors():
    """One node is always there, and some ids never are."""
    walk = {"use": "random-waypoint-im", "speed": [1, 2], "pause": 2}
    doors = {"entries": [[1, 5]], "exits": [[19, 15]], "nodes": "guests"}
    arrivals = {"use": "arrivals-im", "rate": 0.2, "stay": [5, 20], **doors}
    sets = [{"count": 1, "static": True}, {"name": "guests", "count": 14}]
    trace = run(walk, arrivals, "bounds-ub", nodes=sets, size=20, duration=120, sample_period=1)
    assert (np.diff(trace.present.astype(int), axis=0) > 0).sum(axis=0).max() > 2
    assert not trace.present[:, -1].any()
    return trace


def degree(trace):
    return measure(trace, ["mean_degree"], range=10)["mean_degree"]


@pytest.mark.parametrize("keys", [{}, {"park": 500}, {"tolerance": 0.01}])
@pytest.mark.parametrize("name", NAMES)
def test_a_file_is_read_back_with_its_stays(name, keys, visitors, tmp_path):
    keys = {} if name == "a.one" and "tolerance" in keys else keys
    mo3core.save_trace(visitors, tmp_path / name, **keys)
    again = mo3core.load_trace(tmp_path / name)
    assert degree(again) == pytest.approx(degree(visitors), rel=0.01)
    even, ids = again.resample(1), list(map(int, again.node_names))
    assert np.array_equal(even.present, visitors.present[:, ids])
    assert np.abs(even.position - visitors.position[:, ids])[even.present].max() < 0.011
    # From waypoints, as an imported trace has them, the stays are the same.
    mo3core.save_trace(again, tmp_path / "b.ns3.csv", park=99)
    first, second = (
        np.loadtxt(tmp_path / f"{x}.presence.csv", delimiter=",", skiprows=1)
        for x in (name, "b.ns3.csv")
    )
    assert np.array_equal(first, second)


@pytest.mark.parametrize("name", NAMES)
def test_a_parked_node_is_far_from_all_others(name, visitors, tmp_path):
    mo3core.save_trace(visitors, tmp_path / name, park=500)
    (tmp_path / f"{name}.presence.csv").unlink()
    points = mo3core.load_trace(tmp_path / name).waypoints
    own = [slice(*points.starts[node : node + 2]) for node in range(15)]
    place = [
        [np.interp(visitors.time, points.time[x], y) for y in points.position[x].T] for x in own
    ]
    place = np.transpose(place, (2, 0, 1))
    assert np.abs(place - visitors.position)[visitors.present].max() < 1e-4
    apart = np.linalg.norm(place[:, :, None] - place[:, None], axis=3) + 1e9 * np.eye(15)
    assert apart[~visitors.present].min() > 500 - 1e-3


@pytest.mark.parametrize(("name", "z"), [("a.one", None), ("a.tcl", None), ("a.movements.gz", 9)])
def test_a_format_that_cannot_tell_warns(name, z, tmp_path):
    trace = run(nodes={"count": 1, "present": [1, 2]}, z=z, duration=3)
    with pytest.warns(mo3core.Mo3Warning, match="radios that stand still. Add --park"):
        mo3core.save_trace(trace, tmp_path / name)


def test_an_earlier_table_does_not_pass_for_a_new_files(visitors, tmp_path):
    mo3core.save_trace(visitors, tmp_path / "a.movements")
    mo3core.save_trace(run("boundless-im", nodes=3, duration=5), tmp_path / "a.movements")
    assert mo3core.load_trace(tmp_path / "a.movements").channels == ()


@pytest.mark.parametrize(
    ("rows", "words"),
    [("77,0,1", "line 2: a.movements has no such node"), ("1,5,9\n1,7,12", "line 3: .* must rise")],
)
def test_a_bad_table_is_refused(rows, words, visitors, tmp_path):
    mo3core.save_trace(visitors, tmp_path / "a.movements")
    (tmp_path / "a.movements.presence.csv").write_text(f"node,from,until\n{rows}\n")
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.load_trace(tmp_path / "a.movements")


def played(switches, trace):
    """Who is on between each sample and the next, if all begin so. `switches` are in order."""
    is_on = np.ones((trace.sample_count - 1, trace.node_count), bool)
    for time, node, value in switches:
        is_on[trace.time[:-1] >= time, node] = value
    return is_on


def between_samples(trace):
    return trace.present[1:] & trace.present[:-1]


def test_inet_gets_a_script(visitors, tmp_path):
    advice = mo3core.save_trace(visitors, tmp_path / "a.movements")
    script = ElementTree.parse(tmp_path / re.search(r'xmldoc\("(.*)"\)', advice)[1]).getroot()
    switches = [
        (float(x.get("t")[:-1]), int(x.get("module")[5:-1]), x.tag == "startup") for x in script
    ]
    assert np.array_equal(played(switches, visitors), between_samples(visitors))


@pytest.mark.parametrize("tolerance", [0, 5])
def test_bonnmotion_gets_a_status_at_each_waypoint(tolerance, visitors, tmp_path):
    mo3core.save_trace(visitors, tmp_path / "a.movements.gz", tolerance=tolerance)
    assert (tmp_path / "a.params").read_text().startswith("model=DisasterArea")
    lines = gzip.decompress((tmp_path / "a.movements.gz").read_bytes()).splitlines()
    paths = [np.array(line.split(), float).reshape(-1, 4) for line in lines]
    assert all(path[[0, -1], 0].tolist() == [0, 120] for path in paths)
    switches = [(t, node, s == 1) for node, path in enumerate(paths) for t, _, _, s in path if s]
    assert np.array_equal(played(switches, visitors), between_samples(visitors))


@pytest.fixture(scope="module")
def radios(visitors, tmp_path_factory):
    needs("ns-3", HAS_NS3)
    mo3core.save_trace(visitors, (folder := tmp_path_factory.mktemp("ns3")) / "a.ns3.csv")
    return ns3_program(Path(__file__).with_name("beacons.cc"), folder, "wifi")


@pytest.mark.parametrize(
    ("name", "how"),
    [("a.ns3.csv", "switch"), ("a.tcl", "switch"), ("a.ns3.csv", "park"), ("a.tcl", "park")],
)
def test_in_ns3_only_present_nodes_hear_each_other(name, how, radios, visitors, tmp_path):
    advice = mo3core.save_trace(
        visitors, tmp_path / name, **({"park": 2000} if how == "park" else {})
    )
    assert f'InstallPresence("{name}.presence.csv", nodes, 15, mo3::SwitchRadios<' in advice
    lines = subprocess.check_output([radios, name, "15", "120", how], cwd=tmp_path).splitlines()
    rows = np.array([line.split() for line in lines], float)
    heard, (second, sender, hearer) = np.zeros((120, 15, 15), bool), rows[:, :3].astype(int).T
    heard[second, sender, hearer] = True
    here = between_samples(visitors)
    assert np.array_equal(heard, here[:, :, None] & here[:, None] & ~np.eye(15, dtype=bool))
    share, place = rows[:, :1] % 1, visitors.position[..., :2]
    expected = (1 - share) * place[second, hearer] + share * place[second + 1, hearer]
    assert np.abs(rows[:, 3:] - expected).max() < 1e-3


def test_in_ns2_the_script_switches_radios(visitors, tmp_path):
    needs("ns-2", shutil.which("ns"))
    advice = mo3core.save_trace(visitors, tmp_path / "a.tcl")
    grid, source = re.search(r"ns-2: (.*?); (.*)", advice).groups()
    script = Path(__file__).with_name("beacons.tcl").read_text().replace("#GRID", grid)
    script = script.replace("#SOURCE", f"{source}\n{re.search(r'also: (.*)', advice)[1]}")
    (tmp_path / "run.tcl").write_text(script)
    subprocess.run(["ns", "run.tcl", "15", "120"], cwd=tmp_path, check=True, capture_output=True)
    heard = np.zeros((120, 15), bool)
    for time, node in re.findall(
        r"^r (\S+) _(\d+)_ MAC", (tmp_path / "trace.tr").read_text(), re.M
    ):
        heard[int(float(time)), int(node)] = True
    assert np.array_equal(heard[:, 1:], between_samples(visitors)[:, 1:])
