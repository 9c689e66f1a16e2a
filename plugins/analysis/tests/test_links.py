"""Links and near misses, against dense sampling of all pairs and against BonnMotion."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import mo3core
from mo3_analysis import _measure, measure
from support import run, shared


def plain_links(trace, radio, fine):
    """For each fine sample, the links, the partitions, and the pairs that a path connects."""
    dense = trace.resample(fine)
    way, size = (
        dense.position[:, :, None] - dense.position[:, None],
        trace.area.high - trace.area.low,
    )
    if trace.area.boundary == "wrap":
        way -= np.rint(way / np.maximum(size, 1e-9)) * size
    linked = (np.linalg.norm(way, axis=3) <= radio) & ~np.eye(trace.node_count, dtype=bool)
    changes = np.flatnonzero(np.diff(linked, axis=0, prepend=~linked[:1]).any(axis=(1, 2)))
    sizes = [np.bincount(connected_components(linked[sample])[1]) for sample in changes]
    counts = [[len(x) for x in sizes], [x @ (x - 1) / 2 for x in sizes]]
    return linked, *np.repeat(counts, np.diff(changes, append=len(linked)), axis=1)


@given(
    seed=st.integers(0, 999),
    radio=st.floats(3, 25),
    z=st.sampled_from([None, 60]),
    boundary=st.sampled_from(["reflect", "wrap", "open"]),
    rows=st.sampled_from([1, 3, 100]),
)
def test_links_agree_with_dense_sampling(seed, radio, z, boundary, rows, monkeypatch):
    monkeypatch.setattr(_measure, "_rows", lambda count: rows)
    trace = run(
        "boundless-im", nodes=7, size=60, z=z, boundary=boundary, dt=1, duration=12, seed=seed
    )
    found, (linked, partitions, connected) = (
        measure(trace, range=radio, min_distance=radio, interval=5),
        plain_links(trace, radio, 0.002),
    )
    ups = (np.diff(linked.astype(int), axis=0, prepend=0) == 1).sum() // 2
    slack = 2 * (ups + 1) / len(linked)  # each change may be one fine sample off
    assert found["mean_degree"] == pytest.approx(linked.sum(axis=2).mean(), abs=slack)
    assert found["mean_partitions"] == pytest.approx(partitions.mean(), abs=slack)
    assert found["links"] == found["near_misses"] == ups
    assert found["node_degree"] == pytest.approx(linked.sum(axis=2).mean(axis=0), abs=slack)
    assert found["path_availability"] == pytest.approx(connected.mean() / 21, abs=slack)
    series = found["over_time"]
    assert series["time"] == [0, 5, 10]
    for name, values in {
        "mean_degree": linked.sum(axis=2).mean(axis=1),
        "mean_partitions": partitions,
        "path_availability": connected / 21,
    }.items():
        means = [part.mean() for part in np.split(values, [2500, 5000])]
        assert series[name] == pytest.approx(means, abs=6 * slack)
    moves = np.diff(trace.position, axis=0)
    moves -= (boundary == "wrap") * np.rint(moves / 60) * 60
    relative = np.linalg.norm(moves[:, :, None] - moves[:, None], axis=3).repeat(500, axis=0)
    assert (found["mean_relative_speed"] or 0) * found["mean_degree"] * 7 == pytest.approx(
        (relative * linked[:-1]).sum() / 6000, abs=20 * slack
    )
    assert found["too_close_share"] == pytest.approx(linked[::500].any(axis=2).mean())


def test_crossings_between_two_samples_are_exact(tmp_path):
    """A node passes a mast at 3 m, twice. With a range of 5 m, it is linked for 8 m each time."""
    trace = mo3core.trace_from_waypoints(
        [0, 1, 1, 1], [0, 0, 20, 30], [[0, 3], [-10, 0], [10, 0], [-10, 0]]
    )
    found = measure(trace, range=5, events=tmp_path / "e.csv", contacts=tmp_path / "e.txt")
    assert (tmp_path / "e.txt").read_text().splitlines()[:2] == [
        "6 CONN 0 1 up",
        "14 CONN 0 1 down",
    ]
    assert (tmp_path / "e.csv").read_text() == (
        "time,node,other,event\n6,0,1,up\n14,0,1,down\n23,0,1,up\n27,0,1,down\n"
    )
    names = "mean_degree", "mean_partitions", "mean_link_duration", "mean_inter_contact_time"
    assert [found[name] for name in names] == pytest.approx([0.4, 1.6, 6, 9])
    assert (found["link_breaks"], sum(found["contact_times"]["counts"])) == (2, 2)


def test_a_link_breaks_between_two_images_within_one_sample():
    nodes = {"positions": [[0, 5], [44, 5]], "speeds": [0, 5], "headings": 0}
    found = measure(run(nodes=nodes, boundary="wrap", dt=2.4, duration=2.4), range=45)
    assert (found["links"], found["mean_inter_contact_time"]) == (2, pytest.approx(2))


def test_an_absent_node_has_no_links():
    trace = mo3core.trace_from_waypoints(
        [0, 0, 1, 1], [0, 10, 2, 6], [[0, 0]] * 4, come_and_go=True
    )
    found = measure(trace, range=1)
    assert (found["mean_link_duration"], found["mean_partitions"]) == pytest.approx((4, 1))
    assert [found["path_availability"], *found["node_degree"]] == pytest.approx([1, 0.4, 1])


def test_bonnmotions_own_figures(cli):
    file = shared("samples/bonnmotion/walk.movements.gz")
    theirs = dict(re.findall(r'"(.*)"\s+(\S+)', Path(file.with_name("walk.stats")).read_text()))
    ours = json.loads(cli("stats", file, "--range", "50", "--json").out)
    for name, label in {
        "mean_degree": "avg. degree",
        "mean_link_duration": "avg. link duration",
        "mean_time_to_link_break": "avg. time to link break",
        "link_breaks": "link breaks",
        "links": "total links",
    }.items():
        assert ours[name] == pytest.approx(float(theirs[label]), rel=1e-9)
    # BonnMotion prints 3.389 partitions, which its links do not give: see docs/radio.md.
    partitions = plain_links(mo3core.load_trace(file), 50, 0.01)[1]
    assert ours["mean_partitions"] == pytest.approx(partitions.mean(), rel=2e-4)
