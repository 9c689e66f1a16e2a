from xml.etree import ElementTree

import numpy as np
import pytest

import mo3core
from mo3_plot import draw
from support import run

STARTS = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF"}


@pytest.mark.parametrize(("example", "ending"), [("tour", ".png"), ("groups-3d", ".pdf")])
def test_run_draws_a_picture(cli, tmp_path, example, ending):
    assert cli("run", example, "--set", "duration=5", "--plot", f"a{ending}").status == 0
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [STARTS[ending][:4]]


def lines(figure, width):
    return [line.get_xydata() for line in figure.axes[0].lines if line.get_linewidth() == width]


def test_paths_obstacles_and_forced_stretches_are_where_they_belong():
    nodes = [{"positions": [[10, 10]], "static": True}, {"positions": [[90, 10]]}]
    block = {"shape": "rectangle", "center": [50, 50], "size": [10, 20]}
    trace = run("binding-cm", nodes=nodes, obstacles=[block], duration=15)
    figure = draw(trace)
    assert np.array_equal(lines(figure, 0.8)[0][1:], trace.position[:, 1, :2])
    (forced,) = lines(figure, 3)
    assert (np.nanmin(forced[:, 0]), np.nanmax(forced[:, 0])) == pytest.approx((40, 90))
    assert figure.axes[0].collections[0].get_paths()[0].get_extents().bounds == (45, 40, 10, 20)


def test_no_line_crosses_the_area_where_a_node_wraps():
    trace = run(nodes={"count": 1, "speeds": 5}, size=10, boundary="wrap", duration=20)
    (path,) = lines(draw(trace), 0.8)
    assert np.nanmax(np.hypot(*np.diff(path, axis=0).T)) == pytest.approx(0.5)


def test_a_large_trace_is_thinned_and_says_so():
    assert "200 of 500 nodes" in draw(run(nodes=500)).axes[0].get_title()


def test_names_stay_text(tmp_path):
    sets = [{"name": r"$\nonsense{$ <b>", "count": 1}, {"name": "_b\x01\x1b--\uffff", "count": 1}]
    mo3core.save_trace(run(nodes=sets, z=5, duration=0), tmp_path / "a.svg")
    assert "<b>" not in (tmp_path / "a.svg").read_text("utf-8")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")


def test_streets_and_regions_are_drawn_and_no_station_is_left_out():
    disc = {"shape": "disc", "center": [50, 50], "radius": 40}
    nodes = [{"count": 400, "altitude": 1, "region": disc}, {"count": 7, "static": True}]
    trace = run("manhattan-im", nodes=nodes, z=9)
    (axes,) = draw(trace).axes
    _, streets, regions = axes.collections
    assert np.array_equal(streets.get_segments(), trace.streets)
    assert np.linalg.norm(regions.get_segments()[0] - 50, axis=1) == pytest.approx(40)
    ends = {tuple(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == "o"}
    assert set(map(tuple, trace.position[0, 400:, :2])) <= ends


def test_no_line_joins_two_stays_however_the_trace_is_thinned(monkeypatch):
    monkeypatch.setattr("mo3_plot._paths._MOST_POINTS", 10)
    nodes = {"positions": [[10, 50]], "speeds": 1, "headings": 0, "present": [[0, 45], [46, 90]]}
    (path,) = lines(draw(run(nodes=nodes, duration=90)), 0.8)
    assert np.nanmin(np.diff(path[:, 0])) > 0


@pytest.mark.parametrize(("most", "title"), [(700, ""), (200, "Showing one sample in 4")])
def test_standing_takes_none_of_a_long_paths_points(monkeypatch, most, title):
    monkeypatch.setattr("mo3_plot._paths._MOST_POINTS", most)
    route = {"use": "route-im", "waypoints": [[40, 10], [40, 40]], "speed": 1, "pause": 900}
    trace = run(route, nodes={"positions": [[10, 10]]}, duration=2000)
    figure = draw(trace)
    (path,) = lines(figure, 0.8)
    assert figure.axes[0].get_title() == title
    assert path[[1, -1]] == pytest.approx(np.array([[10, 10], [40, 40]]))
    assert len(path) <= most
    assert np.nansum(np.hypot(*np.diff(path, axis=0).T)) == pytest.approx(60, abs=0.15)


def test_bodies_are_drawn_to_scale_unless_they_would_vanish():
    nodes = [
        {"positions": [[10, 10]], "size": 4, "static": True},
        {"positions": [[80, 80]], "size": [6, 2, 1], "speeds": 0, "headings": "90 deg"},
        {"positions": [[50, 50]], "size": 0.05, "static": True},
    ]
    trace = run("bounds-ub", nodes=nodes)
    _, box, disc = (x.get_path().get_extents().bounds for x in draw(trace).axes[0].patches)
    assert (*box, *disc) == pytest.approx((79, 77, 2, 6, 8, 8, 4, 4))
