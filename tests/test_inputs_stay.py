"""No command writes over a file that it reads, or that its scenario names."""

import json
import os
from pathlib import Path

import pytest

import mo3core

LOG = "time,latitude,longitude\n0,45.0000,-30\n10,45.0002,-30\n"
SCENARIO = """
duration = 2
seed = 1
area = { x = [-10, 200], y = [-10, 200] }
obstacles = [{ file = "houses.geojson" }]
nodes = [{ positions = "starts.csv" }, { name = "cars", count = 1 }]
rules = [{ use = "street-im", file = "streets.geojson", nodes = "cars" }, { use = "bounds-ub" }]
"""


def contents():
    return {x: x.read_bytes() for x in Path().rglob("*") if x.is_file()}


@pytest.fixture
def files(cli):
    house = [[[-30, 45], [-29.9999, 45], [-29.9999, 45.0001], [-30, 45]]]
    street = [[-29.999, 45.001], [-29.9985, 45.001]]
    Path("logs").mkdir()
    for name, text in {
        "logs/a.csv": LOG,
        "logs/b.csv": LOG.replace("45.0", "45.1"),
        "houses.geojson": json.dumps({"type": "Polygon", "coordinates": house}),
        "streets.geojson": json.dumps({"type": "LineString", "coordinates": street}),
        "starts.csv": "x,y\n50,50\n",
        "walk.movements": "0 1 1 9 5 5\n",
        "walk.params": "nn=1\nJ=2D\n",
        "s.toml": SCENARIO,
    }.items():
        Path(name).write_text(text)
    assert cli("run", "s.toml", "-o", "s.npz").status == 0
    assert cli("convert", "s.npz", "cut.npz", "--until", 1).status == 0
    os.link("starts.csv", "twin.csv")
    os.link("houses.geojson", "plan.geojson")
    Path("link.csv").symlink_to("logs/a.csv")
    return contents()


@pytest.mark.parametrize(
    "command",
    [
        "convert logs logs/a.csv",
        "convert logs link.csv",
        "convert s.npz s.npz",
        "convert s.npz houses.geojson",
        "convert cut.npz houses.geojson",
        "convert s.npz streets.geojson",
        "convert s.npz twin.csv",
        "convert walk.movements walk.movements.gz",  # by its side file, walk.params
        "stats logs --per-node logs/a.csv",
        "stats logs --range 9 --events logs/b.csv",
        "stats s.npz --per-node s.npz",
        "stats s.npz --per-node houses.geojson",
        "stats logs --obstacles houses.geojson --per-node plan.geojson",
        "run s.toml -o houses.geojson",
        "run s.toml -o streets.geojson",
        "run s.toml -o s.toml --format csv",
        "sweep s.toml --workers 1 -o starts.csv",
    ],
)
def test_an_input_is_never_replaced(command, files, cli):
    result = cli(*command.split())
    assert (result.status, "reads this file" in result.err) == (2, True), result.err
    assert contents() == files


def test_other_files_are_replaced(files, cli):
    """Also one that an earlier command has read. And a program decides for itself."""
    assert cli("convert", "s.npz", "cut.npz").status == 0
    mo3core.save_trace(mo3core.load_trace("s.npz").between(0, 1), "s.npz")
    assert [mo3core.load_trace(x).span for x in ("cut.npz", "s.npz")] == [(0, 2), (0, 1)]


@pytest.mark.parametrize(
    ("output", "header"), [("a.ns3.csv", "mo3-waypoints"), ("a.ns3_buildings", "mo3-buildings")]
)
def test_an_edited_header_is_kept(output, header, files, cli):
    assert [cli("convert", "s.npz", output).err for _ in range(2)] == ["", ""]
    ours = Path(f"{header}.h").read_text()
    Path(f"{header}.h").write_text(ours + "// mine\n")
    assert f"is in {header}.original.h" in cli("convert", "s.npz", output).err
    assert Path(f"{header}.original.h").read_text() == ours + "// mine\n"
    assert Path(f"{header}.h").read_text() == ours


@pytest.mark.skipif(os.name == "nt", reason="no name holds a backslash there")
def test_a_backslash_in_the_name_of_a_map(cli):
    Path("a\\b.wkt").write_text("POLYGON ((0 0, 20 0, 20 9, 0 9, 0 0))")
    Path("s.toml").write_text(cli("new-scenario", "a\\b.wkt").out)
    assert mo3core.load_scenario("s.toml").area.x == (0, 20)
