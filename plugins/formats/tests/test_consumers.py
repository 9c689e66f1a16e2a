"""Real ns-3, ns-2 and SUMO take our files."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import mo3core
from support import HAS_NS3, lines_of_sight, needs, ns3_program, run, towns

SUMO = Path("/usr/share/sumo")
NAME = 'a<b> & "c"\x01'


def mixed(**keys):
    """Ten minutes with pauses, bounces, curves and a node that never moves."""
    nodes = [
        {"name": "pausing", "count": 3},
        {"name": NAME, "count": 3},
        {"name": "curving", "count": 2},
        {"count": 1, "static": True},
    ]
    rules = [
        {"use": "random-waypoint-im", "pause": [1, 9], "nodes": "pausing"},
        {"use": "random-walk-im", "nodes": NAME},
        {"use": "boundless-im", "nodes": "curving"},
    ]
    return run(*rules, nodes=nodes, **{"duration": 600, "limits": {"min_speed": 0.5}} | keys)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    needs("ns-3", HAS_NS3)
    folder = tmp_path_factory.mktemp("ns3")
    trace = run(obstacles=[{"shape": "rectangle", "center": [5, 5], "size": [1, 1]}])
    for name in ("a.ns3.csv", "a.ns3_buildings"):  # for the headers beside them
        mo3core.save_trace(trace, folder / name)
    return ns3_program(Path(__file__).with_name("replay.cc"), folder)


@pytest.mark.parametrize("nodes", [8, 10])
def test_the_ns3_loader_stops_if_the_nodes_do_not_match(nodes, program, tmp_path):
    mo3core.save_trace(mixed(duration=1), file := tmp_path / "a.ns3.csv")
    command = [program, file, str(nodes), "1", "1"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (result.returncode != 0, result.stdout) == (True, "")
    assert f"it has 9 nodes, and was given {nodes}" in result.stderr


@pytest.mark.parametrize("town", towns())
def test_ns3_agrees_on_the_line_of_sight(town, program, tmp_path):
    trace, shift = town(tmp_path), (1000, -50)
    for name in ("a.ns3.csv", "a.ns3_buildings"):
        mo3core.save_trace(trace, tmp_path / name, shift=shift)
    period, samples = trace.span[1] / 12, 12
    command = [program, "a.ns3.csv", trace.node_count, samples, period, "a.ns3_buildings", 1.5]
    theirs = np.array(subprocess.check_output(map(str, command), cwd=tmp_path).split(), int)
    ours, distance = lines_of_sight(trace, period * np.arange(samples), tmp_path)
    for chosen in (distance < 100, distance > 0):
        agreement = (ours == theirs.reshape(ours.shape))[chosen].mean()
        print(f"{agreement:.3%} of {chosen.sum()} pairs, {ours[chosen].mean():.0%} free")
        assert 0.05 < ours[chosen].mean() < 0.95
        assert agreement >= 0.99


@pytest.mark.parametrize("tolerance", [0, 0.25])
def test_ns2_replays_by_the_printed_recipe(tolerance, tmp_path):
    needs("ns-2", shutil.which("ns"))
    trace, name = mixed(duration=120), 'a "b" $c [d] {\\\x01.tcl'
    advice = mo3core.save_trace(trace, tmp_path / name, tolerance=tolerance)
    (recipe,) = [x.removeprefix("ns-2: ") for x in advice.splitlines() if x.startswith("ns-2")]
    grid, source = recipe.split("; ", 1)
    script = Path(__file__).with_name("replay.tcl").read_text()
    (tmp_path / "run.tcl").write_text(script.replace("#GRID", grid).replace("#SOURCE", source))
    command = ["ns", "run.tcl", "9", str(trace.sample_count), "0.1"]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    replayed = np.array([x.split()[1:] for x in lines if x.startswith("at ")], float)
    error = np.linalg.norm(replayed.reshape(-1, 9, 2) - trace.position[..., :2], axis=2).max()
    print(tolerance, error)
    assert error < max(tolerance, 1e-3)


def test_ns3_replays_to_a_millimetre(program, tmp_path):
    cases = [
        ("a.ns_movements", {}, 0),
        ("a.ns_movements", {}, 0.25),
        ("a.ns3.csv", {}, 0),
        ("a.ns3.csv", {"z": 40}, 0),
        ("a.ns3.csv", {"z": 40, "boundary": "wrap"}, 0),
    ]
    for name, keys, tolerance in cases:
        trace = mixed(**keys)
        assert trace.rebounded.sum() > 50
        assert (trace.speed[:, :3] == 0).sum() > 500
        mo3core.save_trace(trace, tmp_path / name, tolerance=tolerance)
        command = [program, tmp_path / name, "9", str(trace.sample_count), "0.1"]
        replayed = np.array(subprocess.check_output(command).split(), float)
        error = np.linalg.norm(replayed.reshape(-1, 9, 3) - trace.position, axis=2).max()
        print(name, keys, tolerance, error)  # shown by pytest -s
        assert error < max(tolerance, 1e-3), (name, keys)


@pytest.mark.parametrize("z", [None, 40])
def test_sumo_output_fits_the_schema(z, tmp_path):
    schema = SUMO / "data/xsd/fcd_file.xsd"
    needs("SUMO's schema or xmllint", schema.exists() and shutil.which("xmllint"))
    mo3core.save_trace(mixed(z=z, duration=30), file := tmp_path / "a.xml")
    subprocess.run(["xmllint", "--nonet", "--noout", "--schema", schema, file], check=True)
    assert ElementTree.parse(file).getroot()[0][3].get("type") == NAME.replace("\x01", "\ufffd")


def test_sumo_polygons_fit_the_schema(tmp_path):
    schema = SUMO / "data/xsd/additional_file.xsd"
    needs("SUMO's schema or xmllint", schema.exists() and shutil.which("xmllint"))
    block = {"shape": "rectangle", "name": NAME, "center": [5, 5], "size": [2, 1], "height": 7}
    mo3core.save_trace(run(obstacles=[block]), file := tmp_path / "a.poly.xml")
    subprocess.run(["xmllint", "--nonet", "--noout", "--schema", schema, file], check=True)
    params = {x.get("key"): x.get("value") for x in ElementTree.parse(file).getroot()[0]}
    assert params == {"name": NAME.replace("\x01", "\ufffd"), "height": "7.0"}


def test_we_read_what_sumos_exporter_makes_of_it(tmp_path):
    exporter = SUMO / "tools/traceExporter.py"
    needs("SUMO's tools", exporter.exists())
    trace = mixed(duration=30, sample_period=1)
    mo3core.save_trace(trace, tmp_path / "a.xml")
    command = [sys.executable, exporter, "--fcd-input", "a.xml", "--ns2mobility-output", "a.tcl"]
    subprocess.run(command, cwd=tmp_path, check=True)
    # The exporter gives each move the speed at its end, which is 0 before a stop.
    with pytest.warns(mo3core.Mo3Warning, match="at a speed of 0"):
        again = mo3core.load_trace(tmp_path / "a.tcl")
    assert again.position[0] == pytest.approx(trace.position[0], abs=0.01)
