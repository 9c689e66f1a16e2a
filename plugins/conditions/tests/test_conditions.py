import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core.testing import limit_breaches
from support import example, run, scenario

WALK = {"use": "random-walk-im", "speed": 4}
SETS = [{"name": "a", "count": 4}, {"name": "b", "count": 3, "present": [[5, 20], [30, 60]]}]
CORNERS = [[0, 0], [40, 5], [20, 20], [35, 40], [0, 35]]
SHARES = st.sampled_from([0, 0.3, 0.5, 1])
ignore_unfired = pytest.mark.filterwarnings("ignore:.*never fired")


def check(when, holds, share, ids, **keys):
    """The event fires at the first sample at which `holds` is true of enough of these nodes."""
    events = [{"name": "it", "when": when | {"share": share}}]
    trace = run(WALK, nodes=SETS, size=40, duration=60, events=events, **keys)
    count, present = (holds(trace) & trace.present)[:, ids].sum(axis=1), trace.present[:, ids]
    first = trace.time[(count > 0) & (count >= share * present.sum(axis=1))][:1]
    assert list(trace.events.values()) == pytest.approx(first.tolist())


@ignore_unfired
@given(seed=st.integers(0, 999), share=SHARES, is_disc=st.booleans())
def test_inside_agrees_with_shapely(seed, share, is_disc):
    region = {"shape": "disc", "center": [30, 10], "radius": 12}
    region = region if is_disc else {"shape": "polygon", "points": CORNERS}

    def holds(trace):
        x, y, _ = trace.position.transpose(2, 0, 1)
        within = np.hypot(x - 30, y - 10) < 12
        return within if is_disc else shapely.contains_xy(shapely.Polygon(CORNERS), x, y)

    check({"use": "inside", "region": region, "nodes": "b"}, holds, share, [4, 5, 6], seed=seed)


@ignore_unfired
@given(
    seed=st.integers(0, 999),
    share=SHARES,
    to=st.sampled_from([None, "b", ["a", "b"], [38, 3]]),
    boundary=st.sampled_from(["reflect", "wrap"]),
)
def test_near_agrees_with_all_distances(seed, share, to, boundary):
    def holds(trace):
        place = trace.position[..., :2]
        others, counts = place, trace.present[:, None] & ~np.eye(7, dtype=bool)
        if to == [38, 3]:
            others, counts = np.array([[to]]), True
        way = place[:, :, None] - others[:, None]
        way -= 40 * np.round(way / 40) * (boundary == "wrap")
        is_near = (np.linalg.norm(way, axis=3) <= 7) & counts
        return (is_near[..., 4:] if to == "b" else is_near).any(axis=2)

    when = {"use": "near", "distance": 7, "nodes": "a"} | ({"to": to} if to else {})
    check(when, holds, share, [0, 1, 2, 3], seed=seed, boundary=boundary)


def test_arrived_waits_for_a_stop_and_for_the_share():
    route = {"use": "route-im", "waypoints": [[40, 50], [60, 50]], "speed": 2}
    events = [
        {"name": x, "when": {"use": "arrived", "share": y}} for x, y in [("one", 0), ("all", 1)]
    ]
    trace = run(route, nodes={"positions": [[10, 50], [30, 50]]}, duration=30, events=events)
    assert trace.events == pytest.approx({"one": 15, "all": 25}, abs=0.11)


def test_count_follows_the_nodes_that_are_present():
    events = [
        {"name": "full", "when": {"use": "count", "at_least": 7}},
        {"name": "gone", "after": "full", "when": {"use": "count", "nodes": "b", "at_most": 0}},
    ]
    assert run(nodes=SETS, duration=25, events=events).events == pytest.approx(
        {"full": 5, "gone": 20.1}
    )


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ({"use": "inside"}, "when.region: this key is missing"),
        (
            {"use": "inside", "region": {"shape": "disc", "center": [200, 0], "radius": 5}},
            "outside",
        ),
        ({"use": "inside", "region": {"shape": "disc", "center": [0, 0]}}, "when.region.radius"),
        ({"use": "near", "distance": 1, "to": "c"}, "when.to: no node set is named 'c'"),
        ({"use": "near", "distance": 1, "to": [1, 2, 3]}, r"when.to: give \[x, y\]"),
        ({"use": "near", "distance": 1, "to": []}, "the list is empty"),
        ({"use": "count"}, "always hold"),
        ({"use": "count", "at_least": 3, "at_most": 2}, "below at_least"),
    ],
)
def test_bad_keys_are_refused(when, words):
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.stream(scenario(nodes=SETS, events=[{"when": when}]))


def test_the_command_lists_them(cli):
    listing = cli("conditions").out
    assert all(f"{x}  (from mo3-conditions)" in listing for x in ("inside", "near", "arrived"))


def test_a_drone_is_always_on_station():
    trace = example("relief")
    on_station = (np.linalg.norm(trace.position - [507, 300, 90], axis=2) < 15) & trace.present
    assert on_station[trace.time > 70].any(axis=1).all()
    assert on_station[[400, 1000, -1]].tolist() == [[True, False], [False, True], [True, False]]
    assert trace.present[[400, 1000, -1]].sum() == 3


def test_the_teams_gather_at_the_spot():
    trace = example("search", sample_period=0.1)
    found, gathered = (round(time * 10) for time in trace.events.values())
    distance = np.linalg.norm(trace.position - [220, 140, 0], axis=2)
    assert distance[:found].min() > 10 > distance[found].min()
    assert distance[found].max() > 100 > 10 >= distance[gathered:].max()
    assert limit_breaches(trace) == []


def test_groups_merge_and_split_on_demand():
    trace = example("merging")
    merge, split = trace.events.values()
    groups = trace.groups(np.array([merge - 1, merge, split - 1, split]))
    assert [len(set(row)) for row in groups] == [2, 1, 1, 2]
    apart = np.linalg.norm(trace.position[:, 0] - trace.position[:, 4], axis=1)
    assert apart[(trace.time > merge + 30) & (trace.time < split)].max() < 20
    assert apart[trace.time > split].max() > 80
