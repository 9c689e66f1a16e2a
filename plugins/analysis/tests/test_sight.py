"""Line of sight and serving stations, against shapely at many moments."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3_analysis import _measure, measure
from support import is_blocked, run

FINE = 0.01  # s between the plain version's moments
SHAPES = [
    {"shape": "rectangle", "center": [15, 15], "size": [14, 0.1], "angle": 0.6, "height": 9},
    {"shape": "ellipse", "center": [45, 12], "semi_axes": [6, 2], "angle": 2},
    {
        "shape": "polygon",
        "points": [[8, 30], [30, 33], [28, 55], [20, 55], [21, 47], [6, 50]],
        "holes": [[[12, 35], [24, 37], [13, 44]]],
        "height": 14,
    },
    {"shape": "rectangle", "center": [57, 35], "size": [6, 8], "base": 4, "height": 0.3},
    {"shape": "box", "center": [35, 22, 20], "size": [9, 5, 12], "angle": 1},
    {"shape": "ellipsoid", "center": [44, 47, 12], "semi_axes": [9, 4, 7], "angle": 0.4},
]


def wandering(seed, z, boundary):
    """Three stations, of which one moves, and four other nodes. No rule keeps them out of walls."""
    nodes = [
        {"name": "users", "count": 4},
        {"name": "masts", "count": 3, "limits": {"max_speed": 1}},
    ]
    keys = {"size": 60, "z": z, "boundary": boundary, "dt": 1, "duration": 10, "seed": seed}
    return run("boundless-im", nodes=nodes, obstacles=SHAPES, **keys)


def plain(trace, radio, heights):
    """At the middle of each fine interval: all distances, and which lines are in range and free."""
    area, size = trace.area, trace.area.high - trace.area.low
    place = trace.resample(FINE / 2).position[1::2] + np.outer(heights or [0], [0, 0, 1])
    way = place[:, None] - place[:, :, None]
    if area.boundary == "wrap":
        way -= np.rint(way / np.where(size > 0, size, np.inf)) * size
    distance = np.linalg.norm(way, axis=3)
    near = (distance <= radio) & ~np.eye(trace.node_count, dtype=bool)
    free, (sample, node, other) = near.copy(), np.nonzero(np.triu(near))
    start, way = place[sample, node], way[sample, node, other]
    images = np.ndindex(3, 3, 3 if area.z else 1) if area.boundary == "wrap" else [None]
    for image in images:
        shift = 0 if image is None else (np.array(image) - 1) * size
        hit = is_blocked(trace, start + shift, start + shift + way, bool(area.z or heights))
        free[sample[hit], node[hit], other[hit]] = free[sample[hit], other[hit], node[hit]] = False
    return distance, near, free


def replayed(rows, count, value, blank):
    """The state at the same moments, from rows of changes."""
    time = (np.arange(round(10 / FINE)) + 0.5) * FINE
    state = np.full((len(time), *count), blank)
    for row in rows:
        place, new = value(row)
        state[(time >= float(row["time"]), *place)] = new
    return state


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@given(
    seed=st.integers(0, 999),
    radio=st.floats(15, 30),
    z=st.sampled_from([None, 60]),
    boundary=st.sampled_from(["reflect", "wrap", "open"]),
    heights=st.sampled_from([None, (1.5, 12)]),
    rows=st.sampled_from([1, 3, 100]),
)
def test_all_agrees_with_shapely(seed, radio, z, boundary, heights, rows, monkeypatch, tmp_path):
    monkeypatch.setattr(_measure, "_rows", lambda count: rows)
    trace = wandering(seed, z, boundary)
    options = {"events": tmp_path / "e.csv", "serving": tmp_path / "s.csv", "stations": "masts"}
    options |= dict(zip(("antenna_height", "station_height"), heights or (), strict=False))
    found = measure(trace, range=radio, line_of_sight=True, **options)
    distance, near, free = plain(trace, radio, heights and [heights[0]] * 4 + [heights[1]] * 3)

    def link(row):
        return (int(row["node"]), int(row["other"])), row["event"] == "up"

    assert (replayed(rows_of(options["events"]), (7, 7), link, False) != np.triu(free)).sum() == 0

    def service(row):
        return (int(row["node"]),), int(row["station"].replace("outage", "-1"))

    options_of_users = np.where(free, distance, np.inf)[:, :4, 4:]
    serving = np.where(free[:, :4, 4:].any(axis=2), 4 + options_of_users.argmin(axis=2), -1)
    assert (replayed(rows_of(options["serving"]), (4,), service, -2) == serving).all()
    assert found["outage_share"] == pytest.approx((serving < 0).mean(), abs=5e-3)
    near, free, distance = (x[:, :4, 4:] for x in (near, free, distance))
    curve = found["los_probability"]
    for chosen, share in ((near, 1), (free, np.nan_to_num(np.array(curve["values"], float)))):
        expected = np.histogram(distance[chosen], curve["edges"])[0] * FINE
        assert share * np.array(curve["times"]) == pytest.approx(expected, abs=8 * FINE)
    assert (found["los_share"] or 0) * near.sum() == pytest.approx(free.sum(), abs=12)


def street(*obstacles, masts=((50, 20),), **keys):
    """A node goes east along y = 0 at 1 m/s, from x = 0 to 100."""
    nodes = [
        {"name": "user", "positions": [[0, 0]], "speeds": 1, "headings": 0},
        {"name": "masts", "positions": [list(x) for x in masts], "static": True},
    ]
    keys = {"boundary": "open", "duration": 100, "dt": 25} | keys
    return run(nodes=nodes, obstacles=list(obstacles), **keys)


def block(x, y, width, depth, **keys):
    return {"shape": "rectangle", "center": [x, y], "size": [width, depth]} | keys


@pytest.mark.parametrize("dt", [100, 7, 0.1])
def test_a_shadow_is_exact_however_it_is_sampled(dt):
    """The block's near corners are half way to the mast, so its shadow is twice as wide."""
    found = measure(street(block(50, 9, 10, 2), dt=dt), range=200, line_of_sight=True)
    names = "blockages", "mean_blockage_duration", "los_share", "mean_degree", "links"
    assert [found[name] for name in names] == pytest.approx([1, 20, 0.8, 0.8, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("heights", "share"),
    [
        ({}, 0.8),
        ({"antenna_height": 9}, 0.8),
        ({"antenna_height": 11}, 1),
        ({"station_height": 26}, 1),
    ],
)
def test_heights_count_in_2d_once_an_antenna_has_one(heights, share):
    trace = street(block(50, 9, 10, 2, height=10))
    found = measure(
        trace, ["los_share"], range=200, line_of_sight=True, stations="masts", **heights
    )
    assert found["los_share"] == pytest.approx(share)


def test_a_mast_on_a_wall_sees_out_and_a_seam_lets_nothing_through():
    on_wall = street(block(50, 25, 10, 10))
    assert measure(on_wall, range=200, line_of_sight=True)["los_share"] == 1
    nodes = {"positions": [[50, 0], [50, 20]]}
    terrace = run(nodes=nodes, obstacles=[block(45, 10, 10, 4), block(55, 10, 10, 4)], duration=0)
    found = measure(terrace, range=200, line_of_sight=True)
    assert (found["los_share"], found["mean_degree"], found["mean_blockage_duration"]) == (
        0,
        0,
        None,
    )


def test_handovers_dwell_and_outage(cli):
    """Masts 6 m off the street reach 8 m along it. Two overlap, and the third stands apart."""
    mo3core.save_trace(street(masts=[(20, 6), (30, 6), (70, 6)]), "a.npz")
    flags = "--range 10 --stations masts --serving s.csv --per-node n.csv --json"
    found = json.loads(cli("stats", "a.npz", *flags.split()).out)
    names = "handovers", "mean_dwell_time", "outage_share", "mean_outage_duration"
    assert [found[name] for name in names] == pytest.approx([1, 14, 0.58, 58 / 3])
    changes = [(round(float(x["time"]), 5), x["station"]) for x in rows_of("s.csv")]
    assert changes == [
        (0, "outage"),
        (12, "1"),
        (25, "2"),
        (38, "outage"),
        (62, "3"),
        (78, "outage"),
    ]
    user, mast, *_ = rows_of("n.csv")
    assert (user["set"], user["handovers"], mast["handovers"]) == ("user", "1", "")


def test_a_node_half_way_between_two_stations_stays_with_one():
    trace = street(masts=[(50.1, 0.7), (50.1, -0.7)], dt=0.1)
    assert measure(trace, ["handovers"], range=200, stations="masts") == {"handovers": 0}


def test_a_file_without_obstacles_needs_a_map(cli):
    mo3core.save_trace(street(block(50, 9, 10, 2)), "a.csv")
    Path("map.wkt").write_text("POLYGON ((45 8, 55 8, 55 10, 45 10, 45 8))")
    command = "stats", "a.csv", "--range", "200", "--line-of-sight", "--json"
    without, with_map = cli(*command), json.loads(cli(*command, "--obstacles", "map.wkt").out)
    assert "knows no obstacles" in without.err
    assert [json.loads(without.out)[x] for x in ("obstacle_entries", "obstacle_share")] == [
        None
    ] * 2
    assert (with_map["los_share"], with_map["obstacle_entries"]) == (pytest.approx(0.8), 0)
    assert measure(street())["obstacle_entries"] == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--line-of-sight", "need a radio range"),
        ("--range 9 --stations mast", "masts"),
        ("--range 9 --station-height 3", "Name their node set"),
        ("--range 9,9", "each of them once"),
        ("--range 5,9 --contacts c.txt", "one range"),
        ("--range 9 --series a.npz", "reads this file"),
        ("--range 9 --series x.csv --per-node x.csv", "names this file too"),
        ("--range 9 --series x.csv a.npz", "one trace"),
        ("--range 9 --interval 1e-9", "longer time"),
        ("--range 51 --line-of-sight", "50 m or less"),
    ],
)
def test_bad_flags(flags, words, cli):
    mo3core.save_trace(street(boundary="wrap"), "a.npz")
    result = cli("stats", "a.npz", *flags.split())
    assert (result.status, words in result.err) == (2, True), result.err
