"""Rules with `lets_rest`, and nodes that stay away or are carried."""

import math

import numpy as np
import pytest

import mo3core
from mo3core._engine.drivers import choice
from mo3core.goals import go_to, wake_by
from mo3core.presence import carry, is_new, set_down, stay_away
from support import run, scenario

WALK = {"use": "random-waypoint-im", "speed": [1, 2], "pause": [20, 60]}


def watcher(period=math.inf):
    calls = []

    class Watcher(mo3core.CorrelatedRule):
        name = "watcher-cm"
        lets_rest = True

        def apply(self, step):
            calls.extend((node, step.time) for node in step.nodes)
            wake_by(step, step.nodes, step.time + period)

    return Watcher, calls


@pytest.mark.parametrize("later", [(), ("bounds-ub",)])
def test_resting_nodes_are_left_out_and_move_as_if_they_were_not(later, monkeypatch):
    rule, calls = watcher()
    resting = run(WALK, rule, *later, nodes=20, duration=300)
    assert len(calls) < 0.05 * 20 * 3000
    monkeypatch.setattr(choice, "_reasons_against_rest", lambda *_: ["a test"])
    calls.clear()
    assert run(WALK, rule, *later, nodes=20, duration=300).position == pytest.approx(
        resting.position
    )
    assert len(calls) == 20 * 3000


def test_a_rule_is_called_again_by_its_time():
    rule, calls = watcher(5)
    run(WALK, rule, duration=300)
    assert np.diff([time for _, time in calls]).max() == pytest.approx(5, abs=0.11)


def test_only_the_sets_of_a_watchful_rule_stay_awake():
    rule, calls = watcher()
    nodes = [{"name": "a", "count": 1}, {"name": "b", "count": 1}]
    run(WALK, rule, {"use": "guard-oa", "nodes": "b"}, "bounds-ub", nodes=nodes, duration=100)
    first, second = np.bincount([node for node, _ in calls])
    assert first < 200 < second == 1000


def test_a_request_or_an_update_wakes_a_node():
    simulation = mo3core.Simulation(scenario(WALK | {"pause": 1e6}, watcher()[0], duration=1))
    simulation.step(2000)
    assert simulation.speed[0] == 0
    simulation.request_velocity(0, [0.5, 0])
    simulation.step()
    assert simulation.speed[0] == 0.5
    simulation.request_velocity(0, None)
    simulation.step(50)
    simulation.update(0, pause=0)
    simulation.step(2)
    assert simulation.speed[0] >= 1


class Naps(mo3core.IndividualRule):
    name = "naps-im"
    states_goals = lets_rest = True

    def prepare(self, setup):
        setup.control_presence()
        return np.zeros(setup.count, int)

    def apply(self, step):
        step.memory[step.nodes] += 1
        naps = step.memory[step.nodes] % 3 == 0
        stay_away(step, step.nodes[naps], step.time + 30)
        go_to(step, step.nodes, [step.uniform(0, 100), step.uniform(0, 100), 0], 2.0, pause=9.0)


def test_a_node_that_stays_away_comes_back_where_it_was():
    trace = run(Naps, nodes=3, duration=400, dt=0.5)
    for node in range(3):
        goes, comes = np.flatnonzero(np.diff(trace.present[:, node]))[:2] + 1
        assert trace.time[comes] - trace.time[goes - 1] == 30
        assert (trace.position[comes, node] == trace.position[goes, node]).all()


@pytest.mark.parametrize(
    "rules", [[WALK, watcher()[0], "bounds-ub"], [Naps]], ids=["rest", "absence"]
)
@pytest.mark.parametrize("times", [{}, {"sample_period": 1.25, "warmup": 7, "duration": 300.1}])
def test_sparse_samples_give_the_same_waypoint_file(rules, times, tmp_path, monkeypatch):
    monkeypatch.setattr("mo3core._engine.simulate._MOST_ROWS", 500)
    nodes = [{"count": 9}, {"count": 2, "static": True}]
    setting = scenario(*rules, **{"nodes": nodes, "duration": 300, "dt": 0.5} | times)
    whole, streamed = mo3core.simulate(setting), mo3core.stream(setting)
    blocks = list(streamed.sparse_samples())
    rows = {name: np.concatenate([x[name] for x in blocks]) for name in blocks[0]}
    assert len(rows["node"]) < 0.4 * whole.speed.size
    assert np.array_equal(rows["position"], whole.position[rows["sample"], rows["node"]])
    present = whole.present if "present" in whole.channels else np.ones(whole.speed.shape)
    assert rows["stands_for"] @ rows["present"] == present.sum()
    assert rows["stands_for"] @ rows["speed"] == pytest.approx(whole.speed.sum())
    for name, trace in ("a", whole), ("b", streamed):
        (tmp_path / name).mkdir()
        mo3core.save_trace(trace, tmp_path / name / "x.movements", park=500)
    for file in (tmp_path / "a").iterdir():
        assert (tmp_path / "b" / file.name).read_text() == file.read_text()


def test_a_carried_node_is_in_its_seat_and_new_to_avoidance_alone():
    new = {"correlated": [], "obstacle": []}

    class Lift(mo3core.CorrelatedRule):
        name = "lift-cm"
        carries = True

        def apply(self, step):
            new[self.stage] += [step.time] * bool(is_new(step, 1))
            if 10 <= step.time < 20:
                assert (1 in step.nodes) == (step.time == 10)
                carry(step, 1, 0, (0.0, 1.0, 0.0))
            if step.time == 20:
                set_down(step, 1)

    class Looks(mo3core.ObstacleRule):
        name = "looks-oa"

        def apply(self, step):
            new[self.stage] += [step.time] * bool(is_new(step, 1))

    nodes = {"positions": [[5, 5], [50, 50]], "speeds": [2, 0], "headings": 0}
    trace = run(Lift, Looks, nodes=nodes, duration=30, dt=1)
    assert trace.position[12:21, 1] == pytest.approx(trace.position[12:21, 0] + [0, 1, 0])
    assert trace.speed[13:21, 1] == pytest.approx(2)
    assert (trace.position[20:, 1] == trace.position[20, 1]).all()
    assert new == {"correlated": [], "obstacle": [21]}


def test_carrying_needs_its_declaration():
    class Forgets(mo3core.CorrelatedRule):
        name = "forgets-cm"

        def apply(self, step):
            carry(step, 1, 0, (0.0, 0.0, 0.0))

    with pytest.raises(mo3core.RuleError, match="carries = True"):
        run(Forgets, nodes=2)
