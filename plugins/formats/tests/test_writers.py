"""What the writers put into files, and that it comes back."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3_formats._waypoints import spool
from mo3core.testing import strategies
from support import run

WAYPOINT_FILES = ["a.tcl", "a.ns3.csv", "a.movements.gz", "a.movements"]


def error_of(original, copy):
    """The largest distance at the original's sample times, by plain interpolation."""
    assert copy.node_count == original.node_count
    columns = copy.position.reshape(copy.sample_count, -1).T
    there = np.transpose([np.interp(original.time, copy.time, column) for column in columns])
    return np.linalg.norm(there.reshape(original.position.shape) - original.position, axis=2).max()


@pytest.mark.filterwarnings("ignore:.*negative coordinates")
@pytest.mark.parametrize("name", [*WAYPOINT_FILES, "a.one", "a.xml", "a.csv"])
@given(data=st.data(), rule=st.sampled_from(["boundless-im", "random-waypoint-im"]))
def test_round_trip(name, data, rule, tmp_path):
    planar = name in ("a.tcl", "a.one")
    scenario = data.draw(strategies.scenarios(rule, "bounds-ub", dimensions=2 if planar else None))
    if planar and scenario.area.boundary == "wrap":
        scenario = scenario.replace({"area.boundary": "reflect"})
    trace, options = mo3core.simulate(scenario), {}
    if name in WAYPOINT_FILES:
        options["tolerance"] = data.draw(st.sampled_from([0, 1e-3, 0.3, 5]))
    mo3core.save_trace(trace, tmp_path / name, **options)
    if name == "a.movements":  # On its own, such a file may fit both 2D and 3D.
        (tmp_path / "a.params").write_text(f"J={trace.area.dimensions}D")
    error = error_of(trace, mo3core.load_trace(tmp_path / name))
    assert error < (options.get("tolerance") or 1e-6)


@pytest.mark.parametrize("name", WAYPOINT_FILES)
def test_the_size_of_blocks_does_not_matter(name, tmp_path, monkeypatch):
    trace = run("boundless-im", nodes=5, duration=20)
    mo3core.save_trace(trace, tmp_path / name)
    whole = mo3core.load_trace(tmp_path / name)
    monkeypatch.setattr(spool, "_RUN", 300)
    monkeypatch.setattr(spool, "_PIECE", 7)
    mo3core.save_trace(trace, tmp_path / name)
    assert np.array_equal(mo3core.load_trace(tmp_path / name).position, whole.position)


def test_csv_comes_back_with_vectors_and_channels(tmp_path):
    trace = run("boundless-im", "binding-cm", nodes=12, z=30, duration=20)
    mo3core.save_trace(trace, tmp_path / "a.csv")
    copy = mo3core.load_trace(tmp_path / "a.csv")
    for name in ("time", "position", "speed", "heading", "elevation", "rebounded", "forced"):
        assert np.allclose(copy[name], trace[name], 0, 1e-9)


def test_a_straight_stretch_is_one_waypoint_and_a_bounce_is_on_the_wall(tmp_path):
    start = {"positions": [[10.25, 50]], "speeds": 5, "headings": 0}
    mo3core.save_trace(run(nodes=start, duration=30), tmp_path / "a.movements")
    assert (tmp_path / "a.movements").read_text() == "0 10.25 50 17.95 100 50 30 39.75 50\n"


def test_a_tolerance_makes_files_smaller(tmp_path):
    trace, sizes = run("boundless-im", "bounds-ub", nodes=4, duration=300), []
    for tolerance in (0, 0.1, 1):
        mo3core.save_trace(trace, tmp_path / "a.tcl", tolerance=tolerance)
        sizes.append((tmp_path / "a.tcl").read_text().count("setdest"))
    assert sizes[0] > 4 * sizes[1] > 10 * sizes[2]


def test_ns2_suits_all_its_readers(tmp_path):
    """X, Y and Z in a row; no pause, scheduled set or 0; each move ends before the next."""
    stops = [{"position": [0, 4], "pause": 5}, [3, 8]]
    trace = run(
        {"use": "route-im", "waypoints": stops, "speed": 1},
        nodes={"positions": [[0, 0]]},
        duration=30,
    )
    mo3core.save_trace(trace, tmp_path / "a.tcl", id_offset=1, shift=(0, 10))
    assert (tmp_path / "a.tcl").read_text().splitlines() == [
        "$node_(1) set X_ 0.000000001",
        "$node_(1) set Y_ 10",
        "$node_(1) set Z_ 0",
        '$ns_ at 0 "$node_(1) setdest 0.000000001 14 1"',
        '$ns_ at 9 "$node_(1) setdest 3 18 1"',
    ]


def test_negative_coordinates_get_the_shift_that_mends_them(cli):
    command = ["run", "groups", "--set", "area.x=[-20.5, 50]", "-o", "a.tcl"]
    assert "add --shift 21,0" in cli(*command).err
    assert cli(*command, "--shift", "21,0").err == ""
    assert " -" not in Path("a.tcl").read_text()


def test_settings_that_a_trace_replaces_are_kept(cli):
    def kept():
        return {x.name: x.read_text() for x in Path().glob("a.b.original*")}

    first, second = "model=SLAW\nnn=3\n", "model=SWIM\n"
    for settings, name in [(first, "original"), (first, "original"), (second, "original2")]:
        Path("a.b.params").write_text(settings)
        assert f"are in a.b.{name}.params" in cli("run", "groups", "-o", "a.b.movements.gz").err
        assert Path("a.b.params").read_text().startswith("model=Mo3")
    expected = {"a.b.original.params": first, "a.b.original2.params": second}
    assert kept() == expected
    assert cli("run", "groups", "--seed", "9", "-o", "a.b.movements.gz").err == ""
    assert kept() == expected


@pytest.mark.parametrize("z", [None, 30])
def test_bonnmotion_params(z, tmp_path):
    mo3core.save_trace(run("boundless-im", nodes=3, z=z, duration=7), tmp_path / "a.b.movements.gz")
    params = dict(line.split("=") for line in (tmp_path / "a.b.params").read_text().splitlines())
    expected = {"nn": "3", "duration": "7.0", "x": "100.0", "y": "100.0", "J": "3D" if z else "2D"}
    assert params.items() >= expected.items()
    assert ("z" in params) == bool(z)
    assert re.fullmatch(
        rb"(0 [\d. ]+\n){3}", gzip.decompress((tmp_path / "a.b.movements.gz").read_bytes())
    )


def test_the_one_gets_even_samples(tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match="t = 2.5 s, is left out"):
        mo3core.save_trace(run(duration=2.5, sample_period=1), tmp_path / "a.one")
    head, *rows = (tmp_path / "a.one").read_text().splitlines()
    assert (head, [row.split()[0] for row in rows]) == ("0 2 0 100 0 100", ["0", "1", "2"])
    uneven = mo3core.trace_from_waypoints([0, 0, 0], [0, 0.3, 2], [[0, 0], [3, 0], [3, 17]])
    with pytest.warns(mo3core.Mo3Warning, match="every second"):
        mo3core.save_trace(uneven, tmp_path / "a.one")
    assert (tmp_path / "a.one").read_text().splitlines()[1:] == ["0 0 0 0", "1 0 3 7", "2 0 3 17"]


def test_sumo_angles_run_clockwise_from_north(tmp_path):
    mo3core.save_trace(
        run(nodes={"count": 3, "headings": [0, "90 deg", "180 deg"]}), tmp_path / "a.xml"
    )
    assert re.findall(r'angle="(.*?)"', (tmp_path / "a.xml").read_text())[:3] == ["90", "0", "270"]


@pytest.mark.parametrize("name", ["a.tcl", "a.one"])
@pytest.mark.parametrize("change", ["area.z=[0, 9]", "area.boundary=wrap"])
def test_a_format_refuses_what_it_cannot_hold(name, change, cli):
    result = cli("run", "random-walk", "--set", change, "-o", name)
    assert (result.status, list(Path().iterdir())) == (2, [])
    assert "Write .ns3.csv" in result.err


def test_flags(cli):
    result = cli("run", "tour", "-o", "a.npz", "-o", "b.txt", "--format", "npz", "--nodes", "east")
    assert (result.status, mo3core.load_trace("a.npz").node_names) == (0, ["4", "5", "6", "7"])
    result = cli(
        "convert", "b.txt", "c.txt", "--from", "npz", "--format", "ns2", "--tolerance", "1"
    )
    assert 'nodes.Create(4); Ns2MobilityHelper("c.txt")' in result.out
    for flags, words in [
        (["d.csv", "--tolerance", "1"], "no output takes this"),
        (["d.tcl", "--tolerance", "-1"], "--tolerance: -1.0 is out of range"),
        (["d.tcl", "--nodes", "eats"], "Did you mean 'east'"),
        (["a.npz"], "Choose another name"),
    ]:
        result = cli("convert", "a.npz", *flags)
        assert (result.status, words in result.err) == (2, True), result.err


def test_parquet_and_pandas_hold_the_csv_columns(tmp_path):
    trace = run("boundless-im", "binding-cm", nodes=600, duration=10)
    for name in ("a.parquet", "a.csv"):
        mo3core.save_trace(trace, tmp_path / name)
    frame = trace.to_pandas()
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), frame)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "a.csv").astype(frame.dtypes), frame, atol=1e-9
    )


@given(st.lists(st.lists(st.sampled_from([0, 0, 0, 1, 2, 5]), max_size=9), max_size=30))
def test_the_spool_is_a_stable_sort(tmp_path, monkeypatch, blocks):
    monkeypatch.setattr(spool, "_RUN", 12)
    node = np.array([x for block in blocks for x in block], np.int64)
    rows = np.arange(4.0 * len(node)).reshape(-1, 4)
    cuts = np.cumsum([len(block) for block in blocks], dtype=int)
    given = zip(np.split(node, cuts), np.split(rows, cuts), strict=True)
    result = [row for _, part in spool.by_node(given, 7, tmp_path) for row in part.tolist()]
    assert result == rows[np.argsort(node, kind="stable")].tolist()
