"""The exported obstacles cover what the trace's do, and simplified paths keep out of them."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3_analysis import measure
from support import run, scenario

COURTYARD = {
    "shape": "polygon",
    "points": [[10, 10], [50, 14], [46, 50], [30, 40], [8, 44]],
    "holes": [[[15, 18], [25, 18], [20, 30]], [[30, 20], [42, 22], [40, 33], [31, 30]]],
    "height": 12,
}
ANNEX = {"shape": "rectangle", "center": [50, 30], "size": [16, 8], "angle": 0.3, "height": 5}


def shape_of(obstacle):
    outline, *holes = obstacle.outlines()
    return shapely.Polygon(outline, holes)


def boxes_of(trace, folder, **options):
    mo3core.save_trace(trace, folder / "a.ns3_buildings", **options)
    rows = np.loadtxt(folder / "a.ns3_buildings", delimiter=",", skiprows=1, ndmin=2)
    return shapely.box(*rows[:, [0, 2, 1, 3]].T), rows[:, 4:]


@given(st.floats(0, 3.2), st.sampled_from([0.02, 0.3, 9]), st.sampled_from([0.1, 0.5]))
def test_boxes_fill_a_wall_to_within_their_error(tmp_path, angle, thickness, error):
    wall = {"shape": "rectangle", "center": [70, 70], "size": [12, thickness], "angle": angle}
    trace = run(obstacles=[wall], duration=0)
    boxes, levels = boxes_of(trace, tmp_path, box_error=error)
    shape, filled = (
        shape_of(trace.obstacles[0]),
        shapely.union_all(shapely.buffer(boxes, 1e-7, quad_segs=1)),
    )
    assert levels == pytest.approx(np.tile([0, 20], (len(levels), 1)))
    assert shape.buffer(1e-6).contains(filled)
    # A corner's tip may be missed from both of its sides.
    assert filled.buffer(2 * error).contains(shape)
    assert (shape.buffer(-error) - filled).area < 1e-9
    along = np.array([np.cos(angle), np.sin(angle)])
    middles = 70 + np.linspace(2 * error - 6, 6 - 2 * error, 500)[:, None] * along
    across = 9 * np.array([[-along[1], along[0]], [along[1], -along[0]]])
    assert shapely.intersects(shapely.linestrings(middles[:, None] + across), filled).all()


def test_walls_along_the_axes_are_exact_and_few(tmp_path):
    ell = {"shape": "polygon", "points": [[0, 0], [24, 0], [24, 10], [10, 10], [10, 22], [0, 22]]}
    boxes, levels = boxes_of(run(obstacles=[ell]), tmp_path, shift=(5, 7), wall_height=3)
    assert shapely.bounds(boxes) == pytest.approx(np.array([[5, 7, 15, 29], [15, 7, 29, 17]]))
    assert levels[:, 1] == pytest.approx(3)


def test_no_point_is_in_two_boxes(tmp_path):
    trace = run(obstacles=[ANNEX, COURTYARD], duration=0)
    boxes, levels = boxes_of(trace, tmp_path)
    first, second = shapely.STRtree(boxes).query(boxes, "intersects")
    assert (first == second).all()
    high = shapely.area(boxes[levels[:, 1] > 11]).sum()
    assert high == pytest.approx(shape_of(trace.obstacles[1]).area, rel=0.05)


def test_sumo_polygons_come_back_with_their_courtyards(tmp_path):
    trace = run(obstacles=[COURTYARD, ANNEX], duration=0)
    mo3core.save_trace(trace, tmp_path / "a.poly.xml", shift=(3, 4))
    back = scenario(obstacles=[{"file": tmp_path / "a.poly.xml"}]).obstacles
    ours, theirs = (shapely.union_all(list(map(shape_of, x))) for x in (trace.obstacles, back))
    assert (shapely.transform(ours, lambda x: x + np.array([3, 4])) ^ theirs).area < 1e-3


def test_sumo_polygons_on_a_map_are_in_degrees(tmp_path):
    ring = [[7, 50], [7.001, 50], [7.001, 50.001], [7, 50]]
    (file := tmp_path / "a.geojson").write_text(f'{{"type": "Polygon", "coordinates": [{ring}]}}')
    trace = run(obstacles=[{"file": file}], size=300, duration=0)
    mo3core.save_trace(trace, file := tmp_path / "a.poly.xml")
    (shape,) = re.findall(r'geo="1" shape="(.*?)"', file.read_text())
    corners = np.unique(np.array([x.split(",") for x in shape.split()], float).round(8), axis=0)
    assert corners.tolist() == ring[:3]
    mo3core.save_trace(trace, file, in_metres=True)
    assert "geo=" not in file.read_text()
    back = scenario(obstacles=[{"file": file}], size=300).obstacles
    assert (shape_of(back[0]) ^ shape_of(trace.obstacles[0])).area < 1e-3


def test_the_mesh_encloses_the_buildings_volume(tmp_path):
    """By the divergence theorem, which also needs every face to look outwards."""
    slab = {"shape": "box", "center": [80, 80, 20], "size": [10, 5, 2]}
    trace = run(obstacles=[COURTYARD, slab], z=40, duration=0)
    mo3core.save_trace(trace, tmp_path / "a.sionna.xml")
    names = re.findall(r'value="(.*\.ply)"', (tmp_path / "a.sionna.xml").read_text())
    assert names == ["a.sionna.buildings.ply", "a.sionna.ground.ply"]
    head, _, body = (tmp_path / names[0]).read_bytes().partition(b"end_header\n")
    count = int(re.search(rb"vertex (\d+)", head)[1])
    corners = np.frombuffer(body, "<f4", 3 * count).reshape(-1, 3)
    faces = np.frombuffer(body, [("n", "u1"), ("at", "<i4", 3)], offset=12 * count)["at"]
    volume = np.linalg.det(corners[faces].astype(float)).sum() / 6
    assert volume == pytest.approx(12 * shape_of(trace.obstacles[0]).area + 100, rel=1e-5)


@pytest.mark.parametrize("name", ["a.ns3_buildings", "a.poly.xml", "a.sionna.xml"])
def test_buildings_alone_need_obstacles_and_no_step(name, cli):
    assert "has no obstacles" in cli("run", "groups", "-o", name).err
    assert list(Path().iterdir()) == []
    assert "no step was taken" in cli("run", "tour", "-o", name).out


@pytest.mark.parametrize("name", ["a.tcl", "a.ns3.csv", "a.movements.gz"])
def test_a_tolerance_keeps_the_waypoints_that_walls_need(name, tmp_path):
    walls = [
        {"shape": "rectangle", "center": [x, y], "size": [0.1, 6], "angle": x + y}
        for x in (5, 15, 25)
        for y in (5, 15, 25)
    ]
    rules = "random-waypoint-im", "navigate-oa", "guard-oa", "bounds-ub"
    trace = run(*rules, nodes=20, size=30, obstacles=walls, duration=120)
    mo3core.save_trace(trace, tmp_path / "walls.poly.xml")
    mo3core.save_trace(trace, tmp_path / name, tolerance=1)
    copy = mo3core.load_trace(tmp_path / name)
    found = measure(copy, ["obstacle_entries"], obstacles=tmp_path / "walls.poly.xml")
    assert found == {"obstacle_entries": 0}
    assert len(copy.waypoints.node) < trace.sample_count * 20 / 15


def test_a_path_that_runs_through_walls_is_still_simplified(tmp_path):
    nodes = {"positions": [[1, 30]], "speeds": 1, "headings": 0}
    trace = run(nodes=nodes, obstacles=[ANNEX], duration=90)
    mo3core.save_trace(trace, tmp_path / "a.ns3.csv", tolerance=1)
    assert len(mo3core.load_trace(tmp_path / "a.ns3.csv").time) == 4
