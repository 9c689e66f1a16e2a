import re

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist

import mo3core
from mixes import trespasses
from mo3core.testing import conformance_tests, limit_breaches
from support import example, run, scenario

WALK = {"use": "random-waypoint-im", "speed": [1, 1.4], "pause": [0, 10]}
LIMITS = {"max_speed": 1.6, "max_acceleration": 1.5, "max_turn_rate": 3}


def busy(table):
    middle = [[sum(table["area"][axis]) / 2 for axis in "xyz" if axis in table["area"]]]
    keys = {"rate": st.floats(1, 9), "stay": st.floats(0, 3), "reuse": st.booleans()}
    return st.fixed_dictionaries(
        keys, optional={"entries": st.just(middle), "spread": st.floats(0, 9)}
    )


test_conformance = conformance_tests("arrivals-im", keys=busy)


def arrivals(**keys):
    return {"use": "arrivals-im", **keys}


def visits(trace):
    """The node, and the first and the last sample, of each."""
    change = np.diff(np.pad(trace.present.T, [(0, 0), (1, 1)]).astype(int))
    (node, first), (_, stop) = np.nonzero(change > 0), np.nonzero(change < 0)
    return node, first, stop - 1


@pytest.mark.parametrize("doors", [{}, {"entries": [[0, 5]], "exits": [[40, 5]], "speed": 1.3}])
def test_the_number_present_obeys_littles_law(doors):
    area, rate = {"x": [0, 40], "y": [0, 10]}, 0.5
    keys = {"nodes": 300, "area": area, "limits": LIMITS, "dt": 0.25, "sample_period": 2}
    rule = arrivals(rate=rate, stay=[120, 400], **doors)
    trace = run(WALK, rule, "bounds-ub", warmup=600, duration=20_000, **keys)
    way_out = 20 / 1.3 if doors else 0
    assert trace.present.sum(axis=1).mean() == pytest.approx(rate * (260 + way_out), rel=0.05)


def test_arrivals_are_poisson_at_the_rate_of_the_time():
    rule = arrivals(rate=[[100, 2], [600, 0], [700, 30]], stay=1, reuse=False, entries=[[5, 5]])
    trace = run(rule, nodes=3000, duration=740, warmup=50, sample_period=0.1)
    times = np.sort(trace.time[visits(trace)[1]])
    counts = np.histogram(times, [0, 100.05, 600.05, 700.05, 741])[0]
    assert counts == pytest.approx([0, 1000, 0, 1200], rel=0.1)
    in_a_second = np.histogram(times, np.arange(100.05, 600.1))[0]
    seen, law = np.bincount(in_a_second.clip(max=5)), stats.poisson(2)
    assert stats.chisquare(seen, 500 * np.append(law.pmf(range(5)), law.sf(4))).pvalue > 0.01
    assert np.bincount(visits(trace)[0]).max() == 1


@pytest.mark.parametrize("choice", ["nearest", "random"])
def test_visitors_come_by_an_entry_and_go_by_an_exit(choice):
    entries, exits = np.array([[0, 50], [50, 0]]), np.array([[100, 20], [20, 100]])
    rule = arrivals(rate=0.3, stay=[40, 60], entries=entries, exits=exits, exit_choice=choice)
    trace = run(WALK, rule | {"spread": 2}, "bounds-ub", nodes=90, limits=LIMITS, duration=900)
    node, first, last = (x[visits(trace)[2] < trace.sample_count - 1] for x in visits(trace))

    def to(points, rows):
        return np.linalg.norm(trace.position[rows, node, None, :2] - points, axis=2)

    assert 1.5 < to(entries, first).min(axis=1).max() <= 2
    assert to(exits, last).min(axis=1).max() <= 2
    assert (last - first).min() > 400
    is_nearest = to(exits, last).argmin(axis=1) == to(exits, first + 600).argmin(axis=1)
    assert is_nearest.mean() > 0.97 if choice == "nearest" else is_nearest.mean() < 0.8
    assert limit_breaches(trace) == []


@pytest.mark.parametrize("reuse", [True, False])
def test_the_warning_tells_a_count_that_is_enough(reuse):
    rule = arrivals(rate=1, stay=[20, 60], reuse=reuse)
    with pytest.warns(mo3core.Mo3Warning, match="found no free id") as caught:
        run(rule, nodes=20, duration=400)
    needed = int(re.search(r"it needs (?:about )?(\d+)", str(caught[-1].message))[1])
    used = run(rule, nodes=needed, duration=400).present.any(axis=0).sum()
    assert 0.7 * needed < used if reuse else used == needed


def test_visitors_queue_for_room_at_a_door():
    rule = arrivals(rate=[[0, 5], [10, 0]], stay=300, entries=[[0, 50]])
    rules = WALK, rule, {"use": "lookahead-ca", "min_distance": 0.6}, "guard-oa", "bounds-ub"
    keys = {"nodes": 80, "limits": LIMITS}
    with pytest.warns(mo3core.Mo3Warning, match="still waiting for room"):
        run(*rules, duration=12, **keys)
    trace, points = run(*rules, duration=120, **keys), run(*rules[:2], duration=120, **keys)
    assert trace.present[-1].sum() == points.present[-1].sum() > 35
    pairs = [pdist(x[here]) for x, here in zip(trace.position, trace.present, strict=True)]
    assert np.concatenate(pairs).min() > 0.6 - 1e-6


def test_visitors_react_to_an_event_in_their_own_time():
    rule = arrivals(rate=[[0, 20], [10, 0]], stay=500, reaction_time=[10, 30])
    events = [{"at": 20, "set": {"rules.0.stay": 0}}, {"at": 35, "set": {"limits.max_speed": 9}}]
    trace = run(rule, nodes=300, duration=60, events=events)
    left = trace.time[visits(trace)[2]]
    assert stats.kstest(left, "uniform", (30, 20)).pvalue > 0.01


@pytest.mark.parametrize("doors", [{}, {"entries": [[7.9, 15], [0, 1]], "exits": [[15, 3]]}])
def test_a_visitor_that_cannot_stop_appears_where_the_guard_can_save_it(doors):
    block = {"shape": "rectangle", "center": [15, 15], "size": [14, 14]}
    keys = {"nodes": 300, "size": 30, "obstacles": [block], "limits": {"min_speed": 1.5}}
    trace = run("boundless-im", arrivals(rate=3, stay=3, **doors), "guard-oa", duration=60, **keys)
    assert limit_breaches(trace) + list(trespasses(trace)) == []


def test_a_visitor_that_is_kept_off_its_exit_leaves_near_it():
    class Fence(mo3core.ObstacleRule):
        name = "fence-oa"

        def apply(self, step):
            step.new_speed[step.nodes] *= step.position[step.nodes, 0] < 75

    rule = arrivals(rate=[[0, 1], [5, 0]], stay=0, entries=[[20, 50]], exits=[[80, 50]], speed=2)
    with pytest.warns(mo3core.Mo3Warning, match="kept .* visitors off their exit"):
        trace = run(rule, {"use": Fence}, "bounds-ub", nodes=20, duration=100)
    _, first, last = visits(trace)
    assert trace.time[last] - trace.time[first] == pytest.approx(55 / 2 + 45, abs=1)


def test_a_set_can_close_its_doors():
    nodes = {"count": 50, "present": [[20, 40]]}
    trace = run(arrivals(rate=1, stay=100), nodes=nodes, duration=60, sample_period=1)
    present = trace.present.sum(axis=1)
    assert not present[:20].any()
    assert present[21] < 5 < 12 < present[40]
    assert not present[41:].any()


def test_sets_in_two_zones_share_the_rate():
    sets = [{"count": n, "altitude": z} for n, z in [(100, 2), (300, 9)]]
    trace = run(arrivals(rate=2, stay=30), nodes=sets, z=10, duration=900, sample_period=5)
    mean = [trace.present[10:, each.ids].sum(axis=1).mean() for each in trace.node_sets]
    assert mean == pytest.approx([15, 45], rel=0.12)
    assert list(trespasses(trace)) == []


def test_the_alarm_clears_the_station_by_the_nearest_exits():
    trace = example("station", sample_period=0.1, **{"rules.1.reaction_time": 0})
    alarm, empty = (round(time * 10) for time in trace.events.values())
    node, _, last = (x[visits(trace)[2] > alarm] for x in visits(trace))
    doors = np.array([[0, 15], [60, 15], [30, 0]])
    then, out = (
        np.linalg.norm(trace.position[x, node, None, :2] - doors, axis=2).argmin(axis=1)
        for x in (alarm, last)
    )
    assert len(node) > 50
    assert (then == out).all()
    assert (last.max(), empty - alarm < 400) == (empty - 1, True)
    assert limit_breaches(trace) + list(trespasses(trace)) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"entries": []}, "entries: the list is empty"),
        ({"entries": [[5, 5], [101, 5]]}, r"entries\[1\]: it is outside the area"),
        ({"exits": [[50, 50]]}, r"exits\[0\]: it is in an obstacle"),
        ({"entries": [[5, 5, 2]]}, "the area is flat"),
        ({"stay": [9, 1]}, "Swap them"),
        ({"rate": [[5, 1], [2, 1]]}, "times that rise"),
        ({"rate": 1e9}, "a million"),
        ({"entries": [[5, 5]], "exits": [[90, 5]]}, r"exits\[0\]: node 0 cannot reach"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    wall = {"shape": "rectangle", "center": [50, 50], "size": [2, 120]}
    start = {"positions": [[9, 9]]}
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.stream(scenario(arrivals(**keys), "navigate-oa", nodes=start, obstacles=[wall]))
