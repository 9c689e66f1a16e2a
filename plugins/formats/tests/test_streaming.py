"""Waypoints that come straight from a run."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest

import mo3core
from mo3_formats._simulators.ns3 import Ns3
from support import scenario

WAYPOINT = {"use": "random-waypoint-im", "speed": [1, 5], "pause": 3}
SETS = [{"name": "a", "count": 3}, {"count": 1, "static": True}, {"name": "b", "count": 4}]
CASES = {
    "waypoint": scenario(WAYPOINT, nodes=SETS, duration=200.05),
    "bounded": scenario(WAYPOINT, "bounds-ub", nodes=SETS, duration=200, sample_period=0.5),
    "bouncing": scenario("random-walk-im", nodes=SETS, size=20, z=10, duration=200),
    "wrapping": scenario("random-walk-im", nodes=SETS, size=20, boundary="wrap", duration=200),
    "restless": scenario("boundless-im", "bounds-ub", nodes=SETS, size=20, duration=20),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("selection", [(), ("--nodes", "b")])
def test_they_are_those_of_the_stored_trace(cli, monkeypatch, case, selection):
    Path("a.toml").write_text(CASES[case].to_toml())
    stored = cli("run", "a.toml", "-o", "a.npz", *selection)
    assert cli("convert", "a.npz", "a.ns3.csv").status == 0
    write, seen = Ns3.write, []

    def watched(*arguments):
        seen.extend(Path().rglob("*.npz"))
        return write(*arguments)

    monkeypatch.setattr(Ns3, "write", watched)
    direct = cli("run", "a.toml", "-o", "b.ns3.csv", *selection)
    assert direct.status == 0, direct.err
    assert seen == [Path("a.npz")]  # No file lies in between.
    assert Path("b.ns3.csv").read_text() == Path("a.ns3.csv").read_text()
    assert direct.out.splitlines()[1] == stored.out.splitlines()[1]  # the summary


@pytest.mark.parametrize("case", ["waypoint", "bounded", "bouncing"])
def test_a_tolerance_holds_for_the_samples_that_were_never_taken(tmp_path, case):
    mo3core.save_trace(mo3core.stream(CASES[case]), tmp_path / "a.ns3.csv", tolerance=0.5)
    rows, whole = (
        np.loadtxt(tmp_path / "a.ns3.csv", delimiter=",", skiprows=1),
        mo3core.simulate(CASES[case]),
    )
    for node in range(whole.node_count):
        own = rows[rows[:, 0] == node]
        path = np.column_stack([np.interp(whole.time, own[:, 1], x) for x in own[:, 2:].T])
        assert np.linalg.norm(path - whole.position[:, node], axis=1).max() <= 0.5


def test_several_outputs_hold_the_same_run(cli):
    table = CASES["waypoint"].to_toml().replace("seed = 1\n", "")
    assert "seed" not in table
    Path("a.toml").write_text(table)
    outputs = "-o", "a.movements.gz", "-o", "a.npz", "-o", "b.movements"
    assert cli("run", "a.toml", *outputs).status == 0
    assert cli("convert", "a.npz", "c.movements").status == 0
    text = gzip.decompress(Path("a.movements.gz").read_bytes())
    assert text == Path("b.movements").read_bytes() == Path("c.movements").read_bytes()


def test_a_jump_is_refused_for_ns2(cli):
    Path("a.toml").write_text(CASES["wrapping"].to_toml())
    assert "cannot hold that jump" in cli("run", "a.toml", "-o", "a.tcl").err
    assert [path.name for path in Path().iterdir()] == ["a.toml"]


def test_it_packs_without_isal(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "isal", None)
    for name in ("a.movements.gz", "b.movements"):
        mo3core.save_trace(mo3core.stream(CASES["waypoint"]), tmp_path / name)
    text = gzip.decompress((tmp_path / "a.movements.gz").read_bytes())
    assert text == (tmp_path / "b.movements").read_bytes()
