"""The player, driven in a real browser."""

from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import mo3core
from mo3_analysis import measure
from mo3_viewer import _goals
from player import BLOCK, MARKUP, Page, pair
from support import run


def test_play_pause_scrub_and_speed(show):
    page = show(pair())
    mast, before = page.spot("0072B2").mean(axis=0), page.spot("E69F00").mean(axis=0)
    page["scrub"].send_keys(Keys.END)
    assert page["clock"].text == "8.0 s"
    assert page.spot("E69F00").mean(axis=0) == pytest.approx((mast + before) / 2, abs=1.5)
    Select(page["rate"]).select_by_value("0.1")
    page["play"].click()
    WebDriverWait(page.browser, 60).until(lambda _: page["clock"].text not in ("8.0 s", "0.0 s"))
    page["play"].click()
    assert page["play"].text == "Play"
    assert np.array_equal(page.pixels(), page.pixels())
    Select(page["rate"]).select_by_value("100")
    page["play"].click()
    WebDriverWait(page.browser, 60).until(lambda _: page["clock"].text == "8.0 s")


def test_zoom_pan_and_fit(show):
    page = show(pair())
    block = page.spot("C8C8C8")
    page.mouse(300, 300).click_and_hold().move_by_offset(40, 25).release().perform()
    assert page.spot("C8C8C8").mean(axis=0) == pytest.approx(
        block.mean(axis=0) + np.array([25, 40]), abs=1
    )
    ActionChains(page.browser).scroll_from_origin(
        ScrollOrigin.from_element(page["scene"]), 0, 346
    ).perform()
    assert len(page.spot("C8C8C8")) == pytest.approx(len(block) / 4, rel=0.15)
    page["fit"].click()
    assert np.array_equal(page.spot("C8C8C8"), block)


def test_each_layer_can_be_switched(show):
    page = show(pair())
    page["scrub"].send_keys(Keys.END)
    for name in ("trails", "obstacles", "bindings", "forced"):
        before = page.pixels()
        page[name].click()
        assert (page.pixels() != before).any(), name
    before = page.pixels()
    page["range"].send_keys("39")
    assert (page.pixels() == before).all()
    page["range"].send_keys(Keys.BACKSPACE, Keys.BACKSPACE, "41")
    assert (page.pixels() != before).any()
    Select(page["colour"]).select_by_visible_text("group")
    assert not len(page.spot("E69F00"))


def test_a_click_gives_figures_and_names_stay_text(show):
    page = show(pair(), range=100)
    page.mouse(*page.spot("E69F00").mean(axis=0)).click().perform()
    for text in ("90.00, 50.00 m", "5.00 m/s", "Links\n1", "40.0 m", "100.0 %"):
        assert text in page["details"].text
    page.mouse(*page.spot("0072B2").mean(axis=0)).click().perform()
    assert MARKUP in page["details"].text
    assert MARKUP in page["legend"].text
    assert (page.browser.title, page.browser.find_elements("tag name", "img")) == ("a", [])


def test_three_dimensions_turn(show):
    page = show(pair(z=100))

    def way():
        return page.spot("E69F00").mean(axis=0) - page.spot("0072B2").mean(axis=0)

    before = way()
    page.mouse(300, 100).click_and_hold().move_by_offset(471, 0).release().perform()  # half a turn
    assert way() == pytest.approx(-before, abs=3)


@pytest.mark.parametrize("boundary", ["reflect", "wrap", "open"])
def test_links_agree_with_all_pairs(show, boundary):
    trace = run(nodes=300, z=20, duration=5, boundary=boundary)
    page, way = show(trace), trace.position[-1, :, None] - trace.position[-1]
    way -= (boundary == "wrap") * np.rint(way / [100, 100, 20]) * [100, 100, 20]
    for radio in (9, 45):
        found = page.browser.execute_script(
            f"return linksAt(momentAt(end), {{range: {radio}}}, 1e9).length"
        )
        assert found == (np.linalg.norm(way, axis=2) <= radio).sum() - 300


def test_a_long_trace_is_thinned_and_says_so(show):
    assert "600 of 701 samples" in show(run(nodes=2000, duration=70))["note"].text


def test_one_node_and_one_sample(show):
    page = show(run(duration=0))
    assert len(page.spot("0072B2"))
    assert not page["play"].is_enabled()


def test_a_notebook_shows_the_same_player(browser, tmp_path):
    frame = pair()._repr_html_()
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{frame}", "utf-8")
    browser.get((tmp_path / "notebook.html").as_uri())
    browser.switch_to.frame(0)
    assert MARKUP in Page(browser)["legend"].text


def test_the_command(cli):
    mo3core.save_trace(pair(), "a.npz")
    assert cli("view", "a.npz", "--range", "20").status == 0
    assert '"range":20.0' in Path("a.html").read_text("utf-8")
    assert cli("view", "a.npz", "-o", "a.npz").status == 2


def test_streets_are_drawn(show):
    rows, columns = show(run({"use": "manhattan-im", "blocks": [2, 1]})).spot("ece4cc").T
    middle = np.unique(columns[rows == (rows.min() + rows.max()) // 2])
    assert (np.diff(middle) > 50).sum() == 2


def has_colour(page, test):
    red, green, blue, _ = page.pixels().astype(int).transpose(2, 0, 1)
    return test(red, green, blue).sum() > 20


def test_a_blocked_link_looks_other_than_a_free_one(show):
    nodes = [{"name": "masts", "positions": [[50, 95]], "static": True}]
    nodes += [{"positions": [[50, 60]], "speeds": 5, "headings": 0}]
    trace = run(nodes=nodes, obstacles=[BLOCK], duration=9)
    page = show(trace, range=90, line_of_sight=True, stations="masts")

    def is_red(red, green, blue):
        return (red > green + 50) & (green == blue)

    assert (has_colour(page, is_red), len(page.spot("00695c"))) == (True, 0)
    page.mouse(*page.spot("ffffff").mean(axis=0)).click().perform()  # hollow, as it is in outage
    assert "Links\n0\nBlocked\n1\nStation\nnone" in page["details"].text
    page["scrub"].send_keys(Keys.END)
    assert "Links\n1\nBlocked\n0\nStation\n0" in page["details"].text
    assert len(page.spot("00695c")) > 50
    page["scrub"].send_keys(Keys.HOME)
    page["sight"].click()
    assert "Station\n0" in page["details"].text
    assert (page["clock"].text, page["total"].text) == ("0.0 s", "of 9.0 s")


@pytest.mark.parametrize("boundary", ["reflect", "wrap"])
@pytest.mark.parametrize(("z", "heights"), [(None, {}), (None, {"station_height": 30}), (90, {})])
def test_lines_and_stations_agree_with_the_statistics(show, boundary, z, heights, tmp_path):
    ring, hole = [[5, 5], [45, 9], [40, 50], [9, 40]], [[15, 15], [35, 18], [20, 35]]
    obstacles = [
        {"shape": "polygon", "points": ring, "holes": [hole], "height": 25},
        {"shape": "box", "center": [85, 80, 12], "size": [28, 20, 9], "angle": 0.2},
        {"shape": "ellipsoid", "center": [70, 30, 25], "semi_axes": [20, 9, 22], "angle": 1},
    ]
    nodes = [{"name": "users", "count": 90}, {"name": "masts", "count": 9}]
    trace = run(nodes=nodes, z=z, obstacles=obstacles, boundary=boundary, duration=0)
    options = {"range": 40, "line_of_sight": True, "stations": "masts"} | heights
    measure(trace, events=tmp_path / "e.csv", serving=tmp_path / "s.csv", **options)
    links, serving = (
        [row.split(",")[1:3] for row in (tmp_path / name).read_text().split()[1:]]
        for name in ("e.csv", "s.csv")
    )
    script = "const x = radioAt(momentAt(0), {range: 40, sight: true, stations: 1}, 1e9);"
    found = show(trace, **options).browser.execute_script(f"{script} return [x.free, x.served]")
    free, served = (np.sort(np.reshape(x, (-1, 2))).astype(str).tolist() for x in found)
    assert len(links) < measure(trace, range=40)["links"]
    assert sorted(free) == sorted(links)
    assert served == [row for row in serving if row[1] != "outage"]


def test_ranges_by_set_among_cells_that_wrap(show, tmp_path):
    nodes = [{"name": "users", "count": 60}, {"name": "masts", "placement": "sites", "speeds": 0}]
    area = {"cells": {"sites": 7, "distance": 40, "angle": 0.3}, "boundary": "wrap"}
    trace = run(nodes=nodes, area=area, duration=8, dt=4)
    ranges, middle = {"users": 18, "masts": 45}, trace.resample(2).between(2).load()
    measure(middle, ["links"], range=ranges, events=tmp_path / "e.csv")
    rows = [row.split(",") for row in (tmp_path / "e.csv").read_text().split()[1:]]
    page = show(trace, range=ranges)
    assert [page[f"range-{n}"].get_attribute("value") for n in (0, 1)] == ["18", "45"]
    script = "const x = momentAt(2), show = {range: 45, ranges: [18, 45]};"
    links, places = page.browser.execute_script(
        f"{script} return [linksAt(x, show, 1e9), [...x.position]]"
    )
    assert np.reshape(places, (-1, 3)) + trace.area.low == pytest.approx(
        middle.position[0], abs=1e-3
    )
    found = np.sort(np.reshape(links, (-1, 2))).astype(str).tolist()
    assert sorted(found) == sorted(row[1:3] for row in rows if row[0] == "0")
    before = page.pixels()
    page["range-0"].send_keys(Keys.BACKSPACE)
    assert (page.pixels() != before).any()


def round_a_wall(**keys):
    route = {"use": "route-im", "waypoints": [[50, 95]], "speed": 2}
    start = {"positions": [[48, 60]], "speeds": 0}
    return run(route, "navigate-oa", "bounds-ub", nodes=start, obstacles=[BLOCK], **keys)


def way_at(page, time):
    return page.browser.execute_script(
        f"const x = wayAt(0, {time}); return x && [...x.points, x.goal].map((y) => [...y])"
    )


@pytest.mark.filterwarnings("ignore:.*route-im")
def test_the_planned_way_leads_round_the_wall_to_the_goal(show):
    page = show(round_a_wall(duration=15))  # It arrives only after the end.
    way = np.array(way_at(page, 0))[:, :2]
    assert way[[0, -2, -1]] == pytest.approx(np.array([[40, 75], [50, 95], [50, 95]]), abs=0.5)
    assert np.abs(way - [40, 85]).max(axis=1).min() < 0.5
    page.mouse(*page.spot("0072B2")[-9:].mean(axis=0)).click().perform()
    assert "Goal\n50.00, 95.00 m" in page["details"].text
    for name in ("goals", "ids"):
        before = page.pixels()
        page[name].click()
        assert (page.pixels() != before).any(), name
    assert way_at(show(round_a_wall(duration=40)), 39) is None


def test_a_way_on_streets_runs_to_the_end_of_the_trip(show, tmp_path):
    (tmp_path / "streets.wkt").write_text("LINESTRING (10 10, 90 10, 90 90, 10 90)")
    model = {"use": "street-im", "file": tmp_path / "streets.wkt", "speed": 2, "pause": 99}
    trace = run(model | {"places": [[20, 90]]}, nodes={"positions": [[20, 10]]}, duration=120)
    way = np.array(way_at(show(trace), 10))[:, :2]
    corners = np.array([[90, 10], [90, 90], [20, 90]])
    assert np.linalg.norm(way[:, None] - corners, axis=2).min(axis=0).max() < 6
    assert way[-1] == pytest.approx(trace.position[-1, 0, :2], abs=0.1)


def test_goals_are_left_out_where_the_run_cannot_be_repeated(tmp_path, monkeypatch):
    trace, file = run("random-waypoint-im", duration=20), tmp_path / "a.html"
    assert not mo3core.save_trace(trace, file)
    assert "not the whole run" in mo3core.save_trace(trace.between(5), file)
    monkeypatch.setattr(_goals, "MOST_NODE_STEPS", 100)
    assert "Add --goals" in mo3core.save_trace(trace, file)
    assert not mo3core.save_trace(trace, file, goals=True)
    assert '"goals":{' in file.read_text("utf-8")


def test_in_3d_a_line_leads_to_the_ground(show):
    page = show(run(nodes={"positions": [[50, 50, 80]]}, z=100, duration=0))
    (row, column), before = page.spot("0072B2").mean(axis=0), page.pixels()
    page["poles"].click()
    rows, columns = np.nonzero((page.pixels() != before).any(axis=2))
    assert np.abs(columns - column).max() < 4
    assert rows.max() - row > 100
    assert not show(run())["poles"].is_displayed()


def test_events_are_marked_and_a_click_goes_there(show):
    events = [{"name": MARKUP, "at": 2}, {"name": "later", "at": 7.5}]
    page = show(run("boundless-im", duration=10, events=events))
    marks = page["events"].find_elements("tag name", "button")
    assert [x.get_attribute("title") for x in marks] == [f"{MARKUP}, at 2.0 s", "later, at 7.5 s"]
    slider = page["events"].rect
    shares = [(x.rect["x"] + x.rect["width"] / 2 - slider["x"]) / slider["width"] for x in marks]
    assert (shares, page["event"].text) == (pytest.approx([0.2, 0.75], abs=0.01), "")
    marks[0].click()
    assert (page["clock"].text, page["event"].text) == ("2.0 s", f"{MARKUP}, at 2.0 s")


def test_an_absent_node_has_no_mark_binding_or_figures(show):
    late = {"positions": [[80, 50]], "speeds": 1, "headings": 0, "present": [[2, 4], [6, 10]]}
    nodes = [{"positions": [[20, 50]], "static": True}, late]
    page = show(run({"use": "binding-cm", "distance": 99}, nodes=nodes, duration=10))

    def at(time):
        page.browser.execute_script(
            f"Object.assign(player, {{time: {time}, selected: 1}}); refresh()"
        )
        return page.pixels(), page["details"].text

    (before, figures), (during, _), (between, _) = at(1), at(3), at(5)
    assert np.array_equal(before, between)
    assert (before != during).any(axis=2).sum() > 300
    assert ("absent" in figures, "Position" in figures) == (True, False)
    assert "Whole way\n6.0 m\nMean speed\n1.00 m/s" in figures


def test_groups_that_form_are_followed(show):
    trace = mo3core.simulate(mo3core.load_scenario("meetings"))
    page = show(trace)
    script = "return [...times].map((time) => [...momentAt(time).layout.groups])"
    assert np.array_equal(page.browser.execute_script(script), trace.groups(trace.time))
    assert "bindings" not in page["note"].text


def test_bodies_are_to_scale_and_turn(show):
    nodes = [
        {"positions": [[30, 30]], "size": 10, "static": True},
        {"positions": [[60, 30]], "size": [20, 5, 2], "speeds": 0, "headings": "90 deg"},
    ]
    page = show(run("bounds-ub", nodes=nodes, obstacles=[BLOCK]))
    block, disc, box = (np.ptp(page.spot(x), axis=0) for x in ("C8C8C8", "0072B2", "E69F00"))
    assert disc / block[1] * 20 == pytest.approx([10, 10], abs=0.5)
    assert box / block[1] * 20 == pytest.approx([20, 5], abs=0.5)
