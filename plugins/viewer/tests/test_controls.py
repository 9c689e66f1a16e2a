"""Working in the player: finding, following, stepping, saving, and keys and fingers."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import mo3core
from player import MARKUP, pair
from support import run

BLUE, ORANGE, CHOSEN = "0072B2", "E69F00", "d00000"


def crowd():
    nodes = [{"name": "walkers", "count": 200}, {"name": "Red vans", "count": 3}]
    return run("boundless-im", nodes=nodes, size=500, duration=20)


def test_a_node_is_found_by_its_id_or_its_set(show):
    page = show(crowd())
    page["find"].send_keys("15", Keys.ENTER)
    assert "Node\n15\nSet\nwalkers" in page["details"].text
    page.press("/", "red v", Keys.ENTER)
    assert (page["details"].text[:8], page["status"].text[:6]) == ("Node\n200", "1 of 3")
    page.press("nnnp")
    assert "Node\n202" in page["details"].text
    page.press("/", "203", Keys.ENTER)
    assert page["status"].text == 'This page has no node or set "203".'
    assert not page["details"].is_displayed()


def test_the_view_follows_a_node_until_it_is_dragged(show):
    page = show(crowd())
    page.press("++++++", "/", "201", Keys.ENTER, "f")
    middle = np.array(page.pixels().shape[:2]) / 2
    for key in (Keys.END, Keys.HOME, "-"):
        page.press(key)
        assert page.spot(CHOSEN).mean(axis=0) == pytest.approx(middle, abs=2)
    page.mouse(100, 100).click_and_hold().move_by_offset(50, 0).release().perform()
    assert not page["follow"].is_selected()
    assert page.spot(CHOSEN).mean(axis=0) - middle == pytest.approx([0, 50], abs=2)


def test_a_turned_view_is_reset_or_seen_from_above(show):
    page = show(pair(z=100))
    first = page.pixels()
    page.mouse(300, 100).click_and_hold().move_by_offset(90, 40).release().perform()
    assert (page.pixels() != first).any()
    page["fit"].click()
    assert np.array_equal(page.pixels(), first)
    page["above"].click()
    way = page.spot(ORANGE).mean(axis=0) - page.spot(BLUE).mean(axis=0)
    assert (way[0], way[1] > 300) == (pytest.approx(0, abs=1), True)


def test_a_gps_log_opens_as_a_map_with_north_up(show, tmp_path):
    rows = [
        f"{name},{t},{52 + north},13.4,{30 + t}"
        for name, north in [("a", 0), ("b", 0.01)]
        for t in (0, 9)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["id,time,lat,lon,alt", *rows]))
    page = show(mo3core.load_trace(tmp_path / "log.csv"))
    south, north = page.spot(BLUE).mean(axis=0), page.spot(ORANGE).mean(axis=0)
    assert (north[1], south[0] - north[0] > 400) == (pytest.approx(south[1], abs=1), True)
    page.mouse(300, 100).click_and_hold().move_by_offset(40, 0).release().perform()
    assert page.spot(BLUE).mean(axis=0) - south == pytest.approx([0, 40], abs=1)
    script = "const pen = new SvgPen(9, 9); drawBackdrop(pen); return String(pen)"
    assert ">N</text>" in page.browser.execute_script(script)


def test_a_time_is_typed_and_samples_are_stepped(show):
    events = [{"name": "Second half", "at": 50}]
    page = show(run("boundless-im", duration=100, sample_period=0.25, dt=0.05, events=events))
    for keys, clock in [
        (("t", "1:30", Keys.ENTER), "90.0 s"),
        (("t", "12,6 s", Keys.ENTER), "12.6 s"),
        (",", "12.5 s"),
        ("..", "13.0 s"),
        (("t", "second half", Keys.ENTER), "50.0 s"),
        (("t", "1e9", Keys.ENTER, "."), "100.0 s"),
        (("t", "noon", Keys.ENTER), "100.0 s"),
    ]:
        page.press(*keys)
        assert page["clock"].text == clock
    assert "Type seconds" in page["status"].text
    for _ in range(2):
        page["back"].click()
    assert page["clock"].text == "99.5 s"


@pytest.mark.parametrize("control", ["trails", "fit", "scrub", "range", "on", "scene"])
def test_the_space_bar_plays_after_a_control_was_clicked(show, control):
    page = show(run("boundless-im", duration=1000, dt=10))
    Select(page["rate"]).select_by_value("0.001")
    page[control].click()
    was_checked = page["trails"].is_selected()
    for label in ("Pause", "Play"):
        page.press(" ")
        assert (page["play"].text, page["trails"].is_selected()) == (label, was_checked)


def test_the_keyboard_reaches_the_controls_and_the_scene(show):
    page = show(pair())
    for _ in range(30):
        page.press(Keys.TAB)
        if (focus := page.browser.switch_to.active_element.get_attribute("id")) == "trails":
            page.press(" ")
        if focus == "scene":
            break
    assert (focus, page["trails"].is_selected(), page["play"].text) == ("scene", False, "Play")
    before = page.spot(BLUE).mean(axis=0)
    page.press(Keys.ARROW_LEFT, Keys.ARROW_DOWN)
    assert page.spot(BLUE).mean(axis=0) - before == pytest.approx([-40, 40], abs=1)
    page.press("0", Keys.ENTER)
    assert page.spot(BLUE).mean(axis=0) == pytest.approx(before, abs=1)
    assert MARKUP in page["details"].text
    assert page.browser.execute_script(
        "return canvas.dispatchEvent(new MouseEvent('contextmenu', {cancelable: true}))"
    )


def test_on_a_phone_all_fits_and_a_pinch_zooms(show, browser):
    size = {"width": 390, "height": 750, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        page = show(pair())
        assert page["scrub"].size["width"] > 350
        assert page["scene"].size["height"] > 500
        assert browser.execute_script("return document.documentElement.scrollWidth") == 390
        before = len(page.spot("C8C8C8"))
        for kind, gap in [
            ("touchStart", 40),
            ("touchMove", 60),
            ("touchMove", 80),
            ("touchEnd", 0),
        ]:
            fingers = [{"x": 195 + side * gap, "y": 300, "id": side + 1} for side in (-1, 1) if gap]
            browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers}
            )
        assert len(page.spot("C8C8C8")) == pytest.approx(4 * before, rel=0.1)
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.fixture
def saved(browser, tmp_path):
    """Waits for the file that the page has handed to the browser."""
    where = {"behavior": "allow", "downloadPath": str(tmp_path / "saved")}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", where)
    wait = WebDriverWait(browser, 60, 0.05)
    return lambda pattern: wait.until(lambda _: next(tmp_path.glob(f"saved/{pattern}"), None))


def test_the_view_is_saved_as_a_picture_and_as_a_drawing(show, saved):
    page = show(pair(), range=100)
    page.press("t", "4", Keys.ENTER)
    node, (height, width, _) = page.spot(ORANGE).mean(axis=0), page.pixels().shape
    page["png"].click()
    picture = np.array(Image.open(saved("a-4.0s.png")).convert("RGBA"))
    assert (picture.shape[1], picture[..., 3].min()) == (3000, 255)
    assert bytes(picture[tuple((node * 3000 / width).astype(int))][:3]) == bytes.fromhex(ORANGE)
    page["svg"].click()
    drawing = saved("a-4.0s.svg")
    texts = [x.text for x in ET.parse(drawing).iter("{http://www.w3.org/2000/svg}text")]
    assert {"t = 4.0 s", MARKUP, "b"} <= set(texts)
    page.browser.get(drawing.as_uri())
    page.browser.save_screenshot(shot := str(drawing.with_suffix(".png")))
    seen = np.array(Image.open(shot).convert("RGB"), float)[:height, :width]
    small = Image.fromarray(picture).convert("RGB").resize((width, height), Image.BOX)
    assert (np.abs(seen - small).max(axis=2) > 100).mean() < 0.001


def test_a_clip_has_the_movement(show, saved, tmp_path):
    page = show(pair())
    Select(page["rate"]).select_by_value("5")
    page["record"].click()
    clip = saved("a.mp4" if "mp4" in page.browser.execute_script("return clipType") else "a.webm")
    assert page["record"].text == "Record"
    (tmp_path / "look.html").write_text("<video muted></video>")
    page.browser.get((tmp_path / "look.html").as_uri())
    first, last = page.browser.execute_async_script(WATCH, list(clip.read_bytes()))
    assert first - last > 0.1


# Where the orange node is in the first and the last frame, as a share of the width.
WATCH = """
const [bytes, done] = arguments, video = document.querySelector("video"), seen = [];
const pen = new OffscreenCanvas(1000, 600).getContext("2d");
function look() {
  pen.drawImage(video, 0, 0, 1000, 600);
  const row = pen.getImageData(0, 300, 1000, 1).data;
  seen.push(row.findIndex((red, n) => n % 4 === 0 && red > 200 && row[n + 2] < 60) / 4000);
}
video.src = URL.createObjectURL(new Blob([new Uint8Array(bytes)]));
video.requestVideoFrameCallback(look);
video.onended = () => (look(), done(seen));
video.play();
"""


def test_the_figures_do_not_hide_their_node(show):
    page = show(run(nodes={"positions": [[5, 95], [99, 95]]}, size=100, duration=0))
    page.press(Keys.ARROW_LEFT * 3, "n")
    assert page["details"].rect["x"] > 600
    page.press("n")
    assert page["details"].rect["x"] < 50
