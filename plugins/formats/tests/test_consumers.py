"""Real ns-3 and SUMO take our files."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import mo3core
from support import HAS_NS3, needs, ns3_program, run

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


def test_ns3_replays_to_a_millimetre(tmp_path):
    needs("ns-3", HAS_NS3)
    mo3core.save_trace(run(), tmp_path / "loader.ns3.csv")
    program = ns3_program(Path(__file__).with_name("replay.cc"), tmp_path)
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


def test_we_read_what_sumos_exporter_makes_of_it(tmp_path):
    exporter = SUMO / "tools/traceExporter.py"
    needs("SUMO's tools", exporter.exists())
    trace = mixed(duration=30, sample_period=1)
    mo3core.save_trace(trace, tmp_path / "a.xml")
    command = [sys.executable, exporter, "--fcd-input", "a.xml", "--ns2mobility-output", "a.tcl"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert mo3core.load_trace(tmp_path / "a.tcl").position[0] == pytest.approx(
        trace.position[0], abs=0.01
    )
