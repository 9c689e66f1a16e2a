"""The guard keeps its promise when nodes appear, and when events change their limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixes import trespasses
from mo3core.testing import limit_breaches
from support import run

BLOCKS = [{"shape": "rectangle", "center": [x, 30], "size": [8, 30]} for x in (18, 42)]
LIMITS = st.fixed_dictionaries(
    {
        "min_speed": st.sampled_from([0, 0, 1]),
        "max_speed": st.sampled_from([2, 8]),
        "max_acceleration": st.sampled_from([0.5, 6]),
        "max_turn_rate": st.sampled_from([0.5, 3]),
        "max_pitch_rate": st.sampled_from([0.3, 2]),
    }
)


@given(first=LIMITS, later=st.lists(LIMITS, min_size=1, max_size=3), z=st.sampled_from([None, 30]))
def test_new_limits_break_neither_the_promise_nor_the_old_limits(first, later, z):
    events = [{"at": 8 + 1.5 * n, "set": {"limits": each}} for n, each in enumerate(later)]
    keys = {"nodes": 20, "size": 60, "z": z, "obstacles": BLOCKS, "duration": 30}
    trace = run("random-walk-im", "guard-oa", "bounds-ub", limits=first, events=events, **keys)
    assert list(trespasses(trace)) == []
    if not any(each["min_speed"] for each in (first, *later)):
        assert limit_breaches(trace) == []
    most = max(each["max_acceleration"] for each in (first, *later))
    assert np.abs(np.diff(trace.speed, axis=0)).max() <= 0.1 * most + 1e-9


@given(LIMITS, st.sampled_from([0, 0.3, 3]), st.sampled_from([0.2, 1.5]), st.booleans())
def test_climb_limits_and_the_promise_hold_together(limits, climb, sink, come_later):
    vertical = {"max_climb_speed": climb, "max_sink_speed": sink}
    events = [{"at": 3, "set": {"limits": vertical}}] * come_later
    low = [block | {"height": 12} for block in BLOCKS]
    keys = {"nodes": 20, "size": 60, "z": 30, "obstacles": low, "duration": 50, "events": events}
    limits = limits if come_later else limits | vertical
    trace = run("random-waypoint-im", "guard-oa", "bounds-ub", limits=limits, **keys)
    assert (list(trespasses(trace)), limit_breaches(trace)) == ([], [])


@pytest.mark.parametrize("changes", [[0.5], [0.6, 0.5]], ids=["one event", "two in a step"])
def test_a_node_keeps_its_old_brakes_only_until_it_can_stop_with_the_new(changes):
    start = {"positions": [[80, 50]], "speeds": 8, "headings": 0}
    limits = {"max_speed": 8, "max_acceleration": 4, "max_turn_rate": 0}
    events = [{"at": 1, "set": {"limits.max_acceleration": x}} for x in changes]
    trace = run("guard-oa", "bounds-ub", nodes=start, limits=limits, duration=20, events=events)
    braking = -np.diff(trace.speed[:, 0]) / 0.1
    assert braking[10] == pytest.approx(4)
    assert braking[30:].max() == pytest.approx(0.5)
    assert 95 < trace.position[:, 0, 0].max() < 100


@pytest.mark.parametrize("change", [{"enabled": True}, {"enabled": True, "clearance": 3}])
def test_an_event_may_bring_the_guard_in_and_widen_its_clearance(change):
    start = {"positions": [[50, 50]], "speeds": 3, "headings": 0}
    events = [{"at": 1, "set": {"rules.0.enabled": True}}, {"at": 15, "set": {"rules.0": change}}]
    guard = {"use": "guard-oa", "enabled": False, "foresight": 0}
    trace = run(guard, "bounds-ub", nodes=start, duration=60, events=events)
    assert list(trespasses(trace)) == []


def test_a_node_that_left_with_its_old_limits_returns_with_the_new():
    start = {"positions": [[50, 50]], "speeds": 8, "headings": 0, "present": [[0, 2], [3, 9]]}
    limits, events = (
        {"max_speed": 8, "max_acceleration": 1},
        [{"at": 1, "set": {"limits.max_speed": 1}}],
    )
    trace = run("guard-oa", "bounds-ub", nodes=start, limits=limits, duration=5, events=events)
    assert trace.speed[trace.time > 3].max() == 1


def test_a_fixed_wing_that_returns_is_guarded_from_its_first_step():
    nodes = {"count": 20, "present": [[0, 10], [12, 40]]}
    keys = {"size": 60, "obstacles": BLOCKS, "limits": {"min_speed": 3}, "duration": 40}
    trace = run("boundless-im", "guard-oa", "bounds-ub", nodes=nodes, **keys)
    assert limit_breaches(trace) + list(trespasses(trace)) == []


def test_a_walker_is_turned_again_once_the_collision_rule_is_off():
    nodes = {"positions": [[90, 50], [90, 51]], "speeds": 1, "headings": 0}
    rules = {"use": "lookahead-ca", "min_distance": 0.8}, "guard-oa", "bounds-ub"
    trace = run(
        *rules, nodes=nodes, duration=40, events=[{"at": 1, "set": {"rules.0.enabled": False}}]
    )
    assert (trace.position[-1, :, 0] < 90).all()
