"""What a page says of its nodes, what it keeps of a large trace, and where it is written."""

from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

import mo3core
from mo3_analysis import measure
from mo3_viewer import _page
from player import pair
from support import run


def figures(page, node, time):
    script = f"return figuresOf({node}, momentAt({time}), whatToShow())"
    return dict(page.browser.execute_script(script))


def test_the_speed_is_that_of_the_sample(show):
    trace = run("boundless-im", duration=3, dt=0.1)
    page = show(trace)
    for time, sample in [(0, 0), (0.3, 3), (0.7, 7), (0.75, 8), (3, 30)]:
        found = figures(page, 0, time)
        assert found["Speed"] == f"{trace.speed[sample, 0]:.2f} m/s"
        if sample:
            assert found["Heading"] == f"{np.degrees(trace.heading[sample, 0]):.0f}°"


@pytest.mark.filterwarnings("ignore:.*no free id")
def test_the_figures_of_visitors_are_those_of_the_statistics_also_when_thinned(show, monkeypatch):
    visits = {"use": "arrivals-im", "rate": 0.5, "stay": [1, 2], "entries": [[1, 50], [99, 50]]}
    trace = run("boundless-im", visits | {"speed": 4}, "bounds-ub", nodes=4, duration=100)
    monkeypatch.setattr(_page, "_MOST_FRAMES", 12)
    page, ways = show(trace), measure(trace, ["node_distance"])["node_distance"]
    stays = 0.1 * (trace.present[1:] & trace.present[:-1]).sum(axis=0)
    assert (np.diff(trace.present, axis=0).sum(axis=0) > 4).all()
    for node in range(4):
        found = figures(page, node, 50)
        assert found["Whole way"] == f"{ways[node]:.1f} m"
        assert found["Mean speed"] == f"{ways[node] / stays[node]:.2f} m/s"


def test_an_absent_node_has_no_link_or_ring(show):
    late = {"positions": [[80, 50]], "speeds": 0, "present": [[2, 4]]}
    nodes = [{"positions": [[20, 50]], "static": True}, late]
    page = show(run({"use": "binding-cm", "distance": 9}, nodes=nodes, duration=6), range=99)
    empty = page.pixels()
    page.press("t", "3", Keys.ENTER, "/", "1", Keys.ENTER)
    assert (len(page.spot("d00000")) > 0, "Links\n1" in page["details"].text) == (True, True)
    page.press(Keys.END)
    assert np.array_equal(page.pixels(), empty)
    page.press(Keys.HOME)
    assert "Appears at\n2.0 s" in page["details"].text


def test_the_cap_on_links_is_spent_on_those_that_are_seen_whatever_their_ids(show):
    nodes = [{"name": "users", "count": 1500}, {"name": "masts", "count": 2}]
    trace = run(nodes=nodes, duration=0)
    page = show(trace, range=15)

    def drawn():
        script = "return radioAt(momentAt(0), whatToShow(), MOST_LINKS, true).free"
        return np.reshape(page.browser.execute_script(script), (-1, 2))

    assert "links are drawn" in page["status"].text
    assert np.histogram(drawn(), 3, (0, 1500))[0].min() > 4000
    near = np.linalg.norm(trace.position[0, :, None] - trace.position[0], axis=2) <= 15
    Select(page["stations"]).select_by_visible_text("masts")
    assert (len(drawn()), page["status"].text) == (near[:1500, 1500:].sum(), "")
    Select(page["stations"]).select_by_visible_text("none")
    page["scene"].send_keys("+" * 12)
    middle = np.linalg.norm(trace.position[0, :, :2] - 50, axis=1).argmin()
    assert ((drawn() == middle).sum(), page["status"].text) == (near[middle].sum() - 1, "")


def test_stations_and_small_sets_stay_among_too_many_nodes(show):
    nodes = [{"name": "users", "count": 6000}, {"name": "vans", "count": 4}]
    nodes += [{"name": "masts", "positions": [[10, 10], [90, 90]], "static": True}]
    rules = "random-waypoint-im", {"use": "binding-cm", "nodes": ["vans"], "distance": 999}
    trace = run(*rules, nodes=nodes, duration=0.2)
    page = show(trace, range=200, stations="masts")
    assert "5,000 of 6,006 nodes" in page["note"].text
    found, place = figures(page, 4997, 0), trace.position[0, 6003]
    assert (found["Node"], found["Set"], found["Group of"]) == ("6003", "vans", "6000")
    assert found["Position"] == f"{place[0]:.2f}, {place[1]:.2f} m"
    assert found["Station"] == ("6004" if place.sum() < 100 else "6005")
    assert "Goal" in found


def test_a_map_gives_an_imported_trace_its_obstacles(cli):
    Path("a.seed1.csv").write_text("time,node,x,y\n0,0,0,0\n0,1,9,9\n1,0,0,0\n1,1,9,9\n")
    Path("map.wkt").write_text("POLYGON ((3 3, 6 3, 6 6, 3 6, 3 3))")
    view = "view", "a.seed1.csv", "--range", "20", "--line-of-sight"
    assert "Give a map with --obstacles" in cli(*view).err
    assert cli(*view, "--obstacles", "map.wkt").err.count("warning") == 0
    assert '"rings":[[3.0,3.0' in Path("a.seed1.html").read_text("utf-8")
    assert "obstacles: no installed plugin" in cli(*view, "--obstacles", "map.wtk").err


@pytest.mark.parametrize(
    ("name", "stem"),
    [("run.seed2.npz", "run.seed2"), ("v1.5.ns3.csv", "v1.5"), ("a.b.movements.gz", "a.b")],
)
def test_the_output_is_named_after_the_whole_trace(cli, name, stem):
    mo3core.save_trace(pair(), name)
    assert cli("view", name).out.startswith(f"Wrote {stem}.html.")
    assert cli("plot", name).status == 0
    assert Path(f"{stem}-paths.png").exists()


def test_zooming_in_shows_all_links_also_where_the_area_wraps(show):
    page = show(run(nodes=4000, duration=0, boundary="wrap"), range=5)
    assert "links are drawn" in page["status"].text
    page["scene"].send_keys("+" * 12)
    assert page["status"].text == ""
