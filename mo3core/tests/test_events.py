"""Events: when they fire, what they change, and what is checked before the run."""

import copy
import pickle

import attrs
import numpy as np
import pytest
import tomli_w

import mo3core
from mo3core.testing import limit_breaches
from support import run, scenario, table

WALK = {"use": "random-waypoint-im", "speed": [1, 2], "pause": 2}
EAST = {"positions": [[10, 50]], "speeds": 1, "headings": 0}
TWO_SETS = [{"name": "a", "count": 3}, {"name": "b", "count": 3}]


@attrs.frozen
class Beyond(mo3core.Condition):
    name = "beyond"
    x: float = 0.0

    def holds(self, step):
        return (step.position[step.nodes, 0] > self.x).any()


def beyond(x, **keys):
    return {"use": Beyond, "x": x, **keys}


def test_when_events_fire():
    events = [
        {"name": "second", "after": "first", "delay": 2},
        {"name": "first", "at": 0.95},
        {"name": "at once", "after": "second"},
        {"name": "passes", "when": beyond(14.05)},
        {"name": "looks late", "at": 6, "when": beyond(0)},
        {"name": "looks seldom", "when": beyond(14.05, period=3.5)},
        {"name": "waits", "after": "first", "when": beyond(14.05), "delay": 4},
        {"at": 0},
    ]
    fired = run(nodes=EAST, duration=10, events=events).events
    expected = {"events[7]": 0, "first": 1, "second": 3, "at once": 3, "passes": 4.1}
    expected |= {"looks late": 6, "looks seldom": 7, "waits": 8.1}
    assert (list(fired), fired) == (list(expected), pytest.approx(expected))


def test_events_wait_for_the_end_of_the_warm_up():
    events = [{"name": "a", "at": 1}, {"name": "b", "when": beyond(0)}]
    assert run(nodes=EAST, duration=2, warmup=5, events=events).events == {"b": 0, "a": 1}


def test_each_event_that_never_fired_is_reported_with_its_reason():
    events = [{"name": "a", "at": 7}, {"after": "a"}, {"when": beyond(99)}]
    with pytest.warns(mo3core.Mo3Warning) as caught:
        run(nodes=EAST, duration=2, events=events)
    assert [str(x.message).partition(". ")[0] for x in caught] == [
        "events[0] (a) never fired: its time, 7 s, is after the end",
        "events[1] never fired: it comes after 'a', which did not.",
        "events[2] never fired: its condition never held",
    ]


def at(time, changes):
    return {"at": time, "set": changes}


def test_rules_are_switched_and_swapped():
    route = {"use": "route-im", "waypoints": [[90, 90]], "speed": 4}
    events = [
        at(5, {"rules.0.enabled": False, "rules.route-im.enabled": True}),
        at(50, {"rules": {"1": {"waypoints": [[10, 10]]}}}),
        at(95, {"rules.1": {"use": "random-walk-im", "speed": 2}}),
    ]
    trace = run(WALK, route | {"enabled": False}, "bounds-ub", duration=120, events=events)
    assert trace.position[[500, 950], 0, :2] == pytest.approx(
        np.array([[90, 90], [10, 10]]), abs=0.1
    )
    assert trace.speed[-1, 0] == pytest.approx(2)
    assert limit_breaches(trace) == []


def test_other_rules_and_nodes_go_on_to_the_bit():
    rules = WALK | {"nodes": "a", "period": 0.3}, {"use": "boundless-im", "nodes": "b"}, "bounds-ub"
    events = [
        at(3.1, {"rules.1.enabled": False}),
        at(5.2, {"nodes.b.limits.max_speed": 1, "rules.1": {"enabled": True, "period": 0.5}}),
        at(7.3, {"nodes.b.present": False}),
        at(8.4, {"rules.1.use": "route-im", "nodes.b.present": True}),
    ]
    keys = {"nodes": TWO_SETS, "duration": 30}
    changed, plain = run(*rules, events=events, **keys), run(*rules, **keys)
    assert np.array_equal(changed.position[:, :3], plain.position[:, :3])
    assert np.array_equal(changed.position[:32], plain.position[:32])
    assert (changed.position[-1, 3:] != plain.position[-1, 3:])[:, :2].all()


def test_a_rule_that_comes_back_makes_new_draws():
    class Draws(mo3core.IndividualRule):
        name = "draws-im"

        def apply(self, step):
            step.new_speed[step.nodes] = step.uniform()

    events = [at(0.5, {"rules.0.enabled": False}), at(1, {"rules.0.enabled": True})]
    assert len(np.unique(run({"use": Draws}, duration=1.5, events=events).speed[1:])) == 10


def test_a_rule_gains_and_loses_nodes():
    binding = {"use": "binding-cm", "nodes": "a", "distance": 1}
    events = [at(2, {"rules.0.nodes": "b"})]
    trace = run(binding, "bounds-ub", nodes=TWO_SETS, duration=4, events=events)
    assert trace.forced[[10, 30]].tolist() == [[True] * 3 + [False] * 3, [False] * 3 + [True] * 3]
    assert trace.groups(np.array([1.0, 3.0])).tolist() == [[0] * 3 + [-1] * 3, [-1] * 3 + [3] * 3]


def test_new_bindings_replace_a_schedule_that_repeats():
    schedule = [{"at": 0, "group_size": 2}, {"at": 1, "group_size": 3}]
    binding = {"use": "binding-cm", "schedule": schedule, "repeat": 2}
    trace = run(binding, nodes=6, duration=9, events=[at(5.5, {"rules.0.group_size": 6})])
    last = trace.groups(np.arange(9) + 0.2)[:, -1]
    assert last.tolist() == [4, 3, 4, 3, 4, 3, 0, 0, 0]


@pytest.mark.parametrize(("key", "value"), [("max_speed", 1), ("min_speed", 4.5)])
def test_a_node_gets_to_new_limits_at_its_own_acceleration(key, value):
    nodes, limits = EAST | {"speeds": 3}, {"max_acceleration": 0.5}
    events = [at(1, {f"limits.{key}": value})]
    trace = run("bounds-ub", nodes=nodes, limits=limits, duration=8, events=events)
    way = np.clip(0.5 * (trace.time - 1), 0, abs(value - 3))
    assert trace.speed[:, 0] == pytest.approx(3 + np.sign(value - 3) * way)
    assert limit_breaches(trace) == []


def test_weaker_brakes_lengthen_the_way_to_a_lower_speed():
    events = [at(1, {"limits.max_speed": 1}), at(1.2, {"limits.max_acceleration": 0.2})]
    trace = run("bounds-ub", nodes=EAST | {"speeds": 5}, duration=30, events=events)
    assert trace.speed[100, 0] == pytest.approx(4 - 0.2 * 8.8)
    assert limit_breaches(trace) == []


def test_a_breach_of_the_new_limits_is_found():
    trace = run(nodes=EAST | {"speeds": 3}, duration=8, events=[at(1, {"limits.max_speed": 1})])
    assert limit_breaches(trace) == ["node 0 breaks max_speed = 1 with 3 after t = 2.2 s"]
    assert trace.between(4).limits_at(np.zeros(1))["max_speed"].tolist() == [[1]]


def test_stored_changes_of_limits_open_with_and_without_climb_limits(tmp_path):
    events = [at(1, {"limits.max_speed": 1, "limits.max_climb_speed": 0.5})]
    mo3core.save_trace(run(nodes=EAST, duration=8, events=events), new := tmp_path / "new.npz")
    with np.load(new) as stored:
        arrays = dict(stored) | {"events/limits": stored["events/limits"][:, :-2]}
    np.savez(old := tmp_path / "old.npz", **arrays)
    for file, climb in (new, 0.5), (old, np.inf):
        limits = mo3core.load_trace(file).limits_at(np.array([7.0]))
        assert (limits["max_speed"].item(), limits["max_climb_speed"].item()) == (1, climb)


def test_a_route_keeps_its_place_and_its_pause_when_limits_change():
    points = [{"position": [20, 50], "pause": 10}, [20, 70], [40, 70]]
    events = [at(8, {"limits.max_speed": 4}), at(29, {"limits.max_speed": 8})]
    route = {"use": "route-im", "waypoints": points}
    trace = run(route, "bounds-ub", nodes=EAST, duration=40, events=events)
    assert 14 < trace.time[(trace.position[:, 0, 1] > 50.1).argmax()] < 16
    assert trace.speed[[30, 200, 305], 0] == pytest.approx([2.5, 2, 4])
    assert trace.position[-1, 0, :2] == pytest.approx([40, 70], abs=0.1)


BUSY = table(
    WALK,
    {"use": "binding-cm", "group_size": 3, "enabled": False},
    "trajectory-ca",
    "bounds-ub",
    nodes=[{"name": "a", "count": 3}, {"name": "b", "count": 3, "present": [[2, 6], [8, 20]]}],
    duration=20,
    sample_period=0.25,
    events=[
        at(3.03, {"rules.1.enabled": True}) | {"name": "bind"},
        {"name": "slow", "after": "bind", "when": beyond(50), "set": {"limits.max_speed": 2}},
        at(11, {"rules.0.use": "boundless-im"}),
    ],
)


def test_the_chunk_size_changes_no_bit():
    whole = mo3core.simulate(scenario := mo3core.Scenario.from_dict(BUSY))
    assert len(whole.events) == 3
    for rows in (1, 7):
        trace = mo3core.stream(scenario)
        chunks = list(trace.chunks(rows=rows))
        for name in chunks[0]:
            assert np.array_equal(np.concatenate([x[name] for x in chunks]), whole[name])
        assert trace.events == whole.events
    assert mo3core.stream(scenario).events == whole.events


@pytest.mark.parametrize("rules", [(WALK, "bounds-ub"), (WALK, "trajectory-ca", "bounds-ub")])
def test_threads_change_no_bit(rules):
    events = [
        at(31, {"limits.max_speed": 1.5}),
        {"at": 60, "when": beyond(0), "set": {"rules.0.speed": 1.5}},
    ]
    keys = scenario(*rules, nodes=4500, size=3000, duration=90, sample_period=30, events=events)
    one, two = (mo3core.simulate(keys, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.position, two.position)
    assert 1.49 < one.speed[2].max() <= 1.5


@pytest.mark.parametrize("steps", [0, 25, 31, 70, 115])
def test_a_copy_goes_on_to_the_bit(steps):
    simulation = mo3core.Simulation(mo3core.Scenario.from_dict(BUSY))
    simulation.step(steps)
    twins = copy.deepcopy(simulation), pickle.loads(pickle.dumps(simulation))
    whole = mo3core.simulate(simulation.scenario)
    for each in (*twins, simulation):
        each.step(200 - steps)
        assert np.array_equal(each.position, whole.position[-1])
        assert each.events == whole.events


def test_update_does_all_that_an_event_does():
    changes = [
        {"rules.1.enabled": True, "nodes.b.present": False},
        {"rules.0.use": "boundless-im", "rules.0.pause": None, "limits.max_speed": 2},
        {"rules.1.nodes": "a", "nodes.b.present": True, "rules.2.enabled": True},
    ]
    off = [{"use": name, "enabled": False} for name in ("binding-cm", "guard-oa")]
    rules, keys = (WALK, *off, "bounds-ub"), {"nodes": TWO_SETS, "duration": 8}
    trace = run(*rules, **keys, events=[at(2 * n + 2, x) for n, x in enumerate(changes)])
    simulation = mo3core.Simulation(scenario(*rules, **keys), record=True)
    for each in changes:
        simulation.step(20)
        simulation.update(each)
    simulation.step(20)
    driven = simulation.trace()
    # An update comes after the sample of its time, and an event before.
    rows = np.setdiff1d(np.arange(81), [20, 40, 60])
    for name in ("position", "speed", "present", "forced"):
        assert np.array_equal(driven[name][rows], trace[name][rows]), name
    assert np.array_equal(driven.groups(trace.time), trace.groups(trace.time))
    assert limit_breaches(driven) == []


def test_update_takes_the_keys_of_every_rule():
    simulation = mo3core.Simulation(scenario(WALK, "bounds-ub", nodes=EAST))
    simulation.update(0, enabled=False)
    simulation.step(10)
    assert simulation.position[0, 0] == pytest.approx(11)
    simulation.update(
        "random-waypoint-im", enabled=True, use="route-im", speed=3, waypoints=[[20, 60]]
    )
    simulation.step(200)
    assert simulation.position[0, :2] == pytest.approx([20, 60], abs=0.1)


def test_a_refused_update_changes_nothing():
    one, other = (mo3core.Simulation(scenario(WALK, "bounds-ub", nodes=3)) for _ in range(2))
    with pytest.raises(mo3core.InputError, match="Swap them"):
        one.update({"limits.max_speed": 4, "rules.0.speed": [3, 1]})
    one.step(200)
    other.step(200)
    assert np.array_equal(one.position, other.position)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([{"name": "a"}], r"events\[0\]: it has no cause"),
        ([{"name": "12", "at": 1}], r"name: --start would take this for a time"),
        ([{"name": "a", "at": 1}] * 2, r"events\[1\].name: 'a' is taken"),
        ([{"name": "alarm", "at": 1}, {"after": "alarn"}], r"\[1\].after: .* mean 'alarm'"),
        ([{"name": "a", "after": "b"}, {"name": "b", "after": "a"}], "would come after itself"),
        ([{"when": "inside"}], r"when: expected a table"),
        ([{"when": {"use": "insde"}}], r"when.use: .* mean 'inside'"),
        ([{"when": beyond(1, nodes="c")}], r"when.nodes: no node set is named 'c'"),
        ([{"when": beyond("far")}], r"when.x: expected a number"),
        ([at(1, "rules")], r"set: expected a table"),
        ([at(1, {"dt": 1})], r"set.dt: this cannot change"),
        ([at(1, {"nodes.a.count": 1})], r"set.nodes.a.count: this cannot change"),
        ([at(1, {"rules.7.speed": 1})], r"set.rules.7.speed: there are only 2"),
        ([at(1, {"rules.0.sped": 1})], r"set.rules\[0\].sped: .* mean 'speed'"),
        ([at(1, {"rules.0.speed": [3, 1]})], r"events\[0\].set.rules\[0\].speed: the first"),
        ([at(1, {"limits.min_speed": 3}), at(2, {"limits.max_speed": 2})], r"\[1\].set.limits"),
        (
            [{"when": beyond(1), "set": {"limits.max_speed": 9}}, at(2, {"limits.min_speed": 7})],
            r"events\[1\].set.limits.min_speed: 7 is above max_speed, 5",
        ),
    ],
)
def test_a_bad_event_is_refused_before_the_run(events, words):
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.stream(scenario(WALK, "bounds-ub", nodes=TWO_SETS, events=events))


def test_a_router_checks_the_points_of_a_later_route():
    wall = {"shape": "rectangle", "center": [50, 50], "size": [2, 120]}
    events = [at(9, {"rules.0": {"use": "route-im", "waypoints": [[90, 50]]}})]
    keys = scenario(WALK, "navigate-oa", "bounds-ub", nodes=EAST, obstacles=[wall], events=events)
    with pytest.raises(mo3core.InputError, match=r"events\[0\].set.*cannot reach"):
        mo3core.stream(keys)


def test_what_an_event_will_warn_of_is_said_once_and_before_the_run():
    keys = scenario(WALK, "bounds-ub", duration=2, events=[at(1, {"rules.0.speed": 7})])
    with pytest.warns(mo3core.Mo3Warning, match=r"after events\[0\]: a rule's speed is 7 to 7"):
        trace = mo3core.stream(keys)
    trace.load()


def test_a_condition_that_fails_is_named():
    class Writes(mo3core.Condition):
        name = "writes"

        def holds(self, step):
            step.new_speed[:] = 0

    with pytest.raises(mo3core.RuleError, match=r"events\[0\].when: the condition writes .*line"):
        run(events=[{"when": {"use": Writes}}])


def test_a_run_that_is_interrupted_in_an_event_does_not_go_on_without_it():
    class Interrupted(mo3core.Condition):
        name = "interrupted"

        def holds(self, step):
            raise KeyboardInterrupt

    simulation = mo3core.Simulation(scenario(events=[{"when": {"use": Interrupted}}]))
    with pytest.raises(KeyboardInterrupt):
        simulation.step()
    with pytest.raises(mo3core.Mo3Error, match="Reset it"):
        simulation.step()


def test_a_stored_scenario_gives_the_same_run():
    sets = [{"count": 2}, {"count": 2, "limits": {"max_speed": 5}}]
    events = [at(2, {"limits.max_speed": 1}), at(9, {"rules.0.use": "levy-walk-im"})]
    model = {"use": "slaw-im", "places": 50, "nodes": "c"}
    rules = model, {"use": "boundless-im", "nodes": ["a", "b"]}, "bounds-ub"
    sets = [x | {"name": name} for x, name in zip([*sets, {"count": 3}], "abc", strict=True)]
    trace = run(*rules, nodes=sets, limits={"max_speed": 4}, duration=900, dt=0.5, events=events)
    again = mo3core.simulate(mo3core.Scenario.from_dict(trace.scenario))
    assert np.array_equal(again.position, trace.position)
    assert [each.limits.max_speed for each in again.node_sets] == [4, 5, 4]
    assert again.speed[20:, :4].max(axis=0).tolist() == [1, 1, 5, 5]


def test_a_stored_scenario_names_the_files_of_its_events_in_full(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("x,y\n20,20\n")
    off = {"use": "route-im", "file": "a.csv", "enabled": False}
    events = [at(1, {"rules.0.enabled": True}), at(2, {"rules.0.file": "b.csv"})]
    first = mo3core.Scenario.from_dict(
        table(off, "bounds-ub", duration=60, events=events), tmp_path
    )
    again = mo3core.Scenario.from_dict(first.to_dict())
    assert np.array_equal(mo3core.simulate(first).position, mo3core.simulate(again).position)


def test_commands_know_events(cli, tmp_path):
    events = [at(3, {"limits.max_speed": 3}) | {"name": "alarm"}]
    events += [{"name": "over", "after": "alarm", "delay": 2}, {"name": "late", "at": 99}]
    keys = table(WALK, "bounds-ub", duration=10, events=events)
    (tmp_path / "a.toml").write_text(tomli_w.dumps(keys))
    assert "events[0] (alarm), at 3 s: sets limits.max_speed" in cli("check", "a.toml").out
    done = cli("run", "a.toml", "-o", "a.npz", "--set", "events.alarm.at=4")
    assert "Events: alarm at 4 s, over at 6 s." in done.out
    assert "(late) never fired" in done.err
    assert cli("convert", "a.npz", "b.npz", "--start", "alarm", "--until", "over").status == 0
    part = mo3core.load_trace("b.npz")
    assert (part.span, part.events) == ((0, 2), {"alarm": 0, "over": 2})
    assert np.array_equal(part.position, mo3core.load_trace("a.npz").position[40:61])
    assert (
        "--start: the event 'late' did not"
        in cli("convert", "a.npz", "c.csv", "--start", "late").err
    )
    assert "Did you mean 'over'" in cli("convert", "a.npz", "c.csv", "--until", "ovr").err
