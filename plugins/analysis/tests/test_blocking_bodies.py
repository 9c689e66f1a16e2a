"""Bodies in the line of sight, against shapely at many moments."""

import csv
import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import mo3core
from mo3_analysis import _measure, measure
from support import is_blocked, run

FINE, DURATION, RANGE = 0.02, 6, 9
SETS = [
    {"count": 3, "size": 0.8},
    {"count": 2, "size": [3, 1.2, 1.1], "present": [[0, 2], [3.5, 6]]},
    {"name": "masts", "count": 1},
]
WALL = {"shape": "rectangle", "center": [10, 10], "size": [4, 0.2]}


def at_moments(trace, values, is_angle=False):
    steps = np.diff(values, axis=0)
    if is_angle:
        steps = np.angle(np.exp(1j * steps))
    elif trace.area.boundary == "wrap":
        size = np.maximum(trace.area.high - trace.area.low, 1)
        steps -= size * np.rint(steps / size)
    row, share = np.divmod((np.arange(round(DURATION / FINE)) + 0.5) * FINE / trace.time[1], 1)
    row = row.astype(int)
    return values[row] + share.reshape(-1, *[1] * (values.ndim - 1)) * steps[row], row


def cuts(start, end, place, heading, size, heights):
    """For each moment, whether the line meets the body."""
    start, end = start - place, end - place
    is_level = np.ones(len(start), bool)
    if heights:
        top, rise = size[2] if isinstance(size, tuple) else 1.7, end[:, 2] - start[:, 2]
        is_level = (np.maximum(start, end)[:, 2] >= 0) & (np.minimum(start, end)[:, 2] <= top)
        with np.errstate(all="ignore"):
            shares = np.sort(np.array([-start[:, 2], top - start[:, 2]]) / rise, axis=0).clip(0, 1)
        start, end = start + np.where(rise == 0, [[0], [1]], shares)[..., None] * (end - start)
    lines = shapely.linestrings(np.stack([start[:, :2], end[:, :2] + 1e-12], axis=1))
    if not isinstance(size, tuple):
        return is_level & shapely.dwithin(lines, shapely.Point(0, 0), size / 2)
    corners = np.array([-1, 1, 1, -1]) * size[0] / 2 + 1j * np.array([-1, -1, 1, 1]) * size[1] / 2
    corners = corners * np.exp(1j * heading)[:, None]
    return is_level & shapely.intersects(
        lines, shapely.polygons(np.dstack([corners.real, corners.imag]))
    )


def plain(trace, height, offset):
    """For each pair: at which moments it has a link."""
    sizes = [each.size for each in trace.node_sets for _ in each.ids]
    way = (
        complex(*offset or (0, 0))
        * np.exp(1j * trace.heading)
        * np.array(sizes, object).astype(bool)
    )
    lift = np.dstack([way.real, way.imag, np.full(way.shape, height or 0)])
    antennas, row = at_moments(trace, trace.position + lift)
    places, headings = (
        at_moments(trace, trace.position)[0],
        at_moments(trace, trace.heading, True)[0],
    )
    present, size = trace.present[row] & trace.present[row + 1], np.append(trace.area.high[:2], 99)
    wraps, heights, links = trace.area.boundary == "wrap", bool(height or trace.area.z), {}

    def beside(start, points):
        return points - wraps * size * np.rint((points - start) / size)

    for node, other in itertools.combinations(range(len(sizes)), 2):
        start = antennas[:, node]
        end = beside(start, antennas[:, other])
        is_up = (
            (np.linalg.norm(end - start, axis=1) <= RANGE) & present[:, node] & present[:, other]
        )
        is_up &= ~is_blocked(trace, start, end, heights) if trace.obstacles else True
        for body, own in enumerate(sizes):
            # The offset of 0.5 m lies outside the discs, and inside the boxes.
            if own and (body not in (node, other) or (offset and isinstance(own, float))):
                place = beside((start + end) / 2, places[:, body])
                is_up &= ~(
                    present[:, body] & cuts(start, end, place, headings[:, body], own, heights)
                )
        links[node, other] = is_up
    return links


@pytest.mark.filterwarnings("ignore:at the end, node")
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    z=st.sampled_from([None, None, 3]),
    wraps=st.booleans(),
    height=st.sampled_from([None, 1, 1.4]),
    offset=st.sampled_from([None, (0.5, 0)]),
    rows=st.sampled_from([3, 100]),
)
def test_links_agree_with_shapely(seed, z, wraps, height, offset, rows, tmp_path):
    wraps &= z is None
    keys = {"size": 24 if wraps else 12, "z": z, "boundary": "wrap" if wraps else "reflect"}
    keys |= {"dt": 0.5, "duration": DURATION, "seed": seed, "limits": {"max_turn_rate": 0.5}}
    trace = run("boundless-im", "bounds-ub", nodes=SETS, obstacles=[WALL] * (not wraps), **keys)
    whole, options = mo3core.Trace.chunks, {"antenna_height": height, "antenna_offset": offset}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trace, "chunks", lambda *x, **y: whole(trace, *x, **y | {"rows": rows}))
        measure(
            trace,
            ["links"],
            range=RANGE,
            line_of_sight=True,
            bodies=True,
            events=(file := tmp_path / "a.csv"),
            **options,
        )
    expected, time = plain(trace, height, offset), (np.arange(round(DURATION / FINE)) + 0.5) * FINE
    found = {pair: np.zeros(len(time), bool) for pair in expected}
    for row in csv.DictReader(file.read_text().splitlines()):
        found[int(row["node"]), int(row["other"])][time >= float(row["time"])] = (
            row["event"] == "up"
        )
    # A moment may fall within a change, or in one that is undone within 5 cm.
    assert sum((found[pair] != expected[pair]).sum() for pair in expected) <= 3


def crossing(size, **more):
    """Two stand 10 m apart, and a third crosses between them at 1 m/s."""
    ends = {"positions": [[45, 50], [55, 50]], "static": True, "size": 0.4} | more
    walker = {"positions": [[50, 45]], "speeds": 1, "headings": np.pi / 2, "size": size}
    return run("bounds-ub", nodes=[ends, walker], duration=10, dt=1)


@pytest.mark.parametrize(
    ("size", "options", "blocked"),
    [
        (0.4, {}, 0.4),
        ([4.5, 1.8, 1.5], {}, 4.5),
        ([4.5, 1.8, 1.5], {"antenna_height": 1.6}, None),
        (0.4, {"antenna_height": 1.6}, 0.4),
        (0.4, {"antenna_height": 1.6, "body_height": 1.2}, None),
    ],
)
def test_a_body_blocks_for_as_long_as_it_takes_to_pass(size, options, blocked):
    found = measure(crossing(size), range=20, line_of_sight=True, bodies=True, **options)
    assert found["mean_blockage_duration"] == (blocked and pytest.approx(blocked, abs=1e-3))
    assert found["blockages"] == bool(blocked)


def test_a_blockage_over_several_chunks_counts_once(monkeypatch):
    trace, whole = crossing([6.0, 1, 1]), _measure._chunks
    monkeypatch.setattr(
        trace, "chunks", lambda *x, **y: type(trace).chunks(trace, *x, **y | {"rows": 2})
    )
    assert len(list(whole(_measure.Subject(trace, _measure.Options())))) > 4
    found = measure(trace, range=20, line_of_sight=True, bodies=True)
    assert (found["blockages"], found["mean_blockage_duration"]) == pytest.approx((1, 6))


@pytest.mark.parametrize(("headings", "share"), [([0, np.pi], 1), ([0, 0], 0)])
def test_the_carrier_blocks_what_is_behind_it(headings, share):
    pair = {"positions": [[45, 50], [55, 50]], "speeds": 0, "headings": headings, "size": 0.4}
    trace = run("bounds-ub", nodes=pair)
    found = measure(trace, range=20, line_of_sight=True, bodies=True, antenna_offset=(0.3, 0))
    assert found["los_share"] == share


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--bodies", "--bodies: bodies block lines of sight"),
        ("--line-of-sight --antenna-offset 0.3,0", "this is about bodies"),
        ("--line-of-sight --bodies", "nodes are points. Give their sets a size"),
    ],
)
def test_what_is_missing_is_named(cli, flags, words):
    mo3core.save_trace(run("bounds-ub", nodes=2), "a.npz")
    result = cli("stats", "a.npz", "--range", "9", *flags.split())
    assert result.status != 0
    assert words in result.err
