"""Schedules, held requests, boundaries and samples, with rules made for the purpose."""

import math
from typing import ClassVar

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core.kernels import clamp, uniform
from mo3core.testing import strategies
from support import angle_between, run, scenario


@attrs.frozen
class Jump(mo3core.IndividualRule):
    """Now and then asks for any speed, any heading, or any elevation."""

    name = "jump"
    chance: float = mo3core.parameter(1.0, at_least=0, at_most=1)

    def apply(self, step):
        for asked, low, high in [
            (step.new_speed, 0, 9),
            (step.new_heading, -3, 3),
            (step.new_elevation, -1, 1),
        ]:
            chosen, value = step.uniform() < self.chance, step.uniform(low, high)
            asked[step.nodes[chosen]] = value[chosen]


@attrs.frozen
class JumpKernel(Jump):
    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            if uniform(step.key, node, 0) < memory.chance:
                step.new_speed[node] = 9 * uniform(step.key, node, 1)
            if uniform(step.key, node, 2) < memory.chance:
                step.new_heading[node] = -3 + 6 * uniform(step.key, node, 3)
            if uniform(step.key, node, 4) < memory.chance:
                step.new_elevation[node] = -1 + 2 * uniform(step.key, node, 5)


class Slow(mo3core.BoundsRule):
    name = "slow"

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            was = step.previous_speed[node]
            step.new_speed[node] = clamp(step.speed[node], was - 0.5, was + 0.5)
            was = step.previous_heading[node]
            step.new_heading[node] = clamp(step.heading[node], was - 0.25, was + 0.25)
            was = step.previous_elevation[node]
            step.new_elevation[node] = clamp(step.elevation[node], was - 0.25, was + 0.25)


class Count(mo3core.IndividualRule):
    name = "count"
    channels: ClassVar = {"odd": bool, "runs": int, "when": float}

    def prepare(self, setup):
        return setup.channels

    def apply(self, step):
        step.memory["runs"][step.nodes] = step.application + 1
        step.memory["odd"][step.nodes] = step.application % 2
        step.memory["when"][step.nodes] = step.time


def plain_step(area, dt, position, vector, held):
    """Move one node, edge by edge. `held` has one dict of requests a component."""
    speed, heading, elevation = vector
    level = speed * math.cos(elevation)
    position += dt * np.array(
        [level * math.cos(heading), level * math.sin(heading), speed * math.sin(elevation)]
    )
    met = False
    for axis in range(area.dimensions * (area.boundary != "open")):
        low, high = area.low[axis], area.high[axis]
        while not low <= position[axis] <= high:
            met, edge = True, low if position[axis] < low else high
            if area.boundary == "wrap":
                position[axis] += high - low if edge == low else low - high
                continue
            position[axis] = 2 * edge - position[axis]
            part, pivot = (2 if axis == 2 else 1), (math.pi if axis == 0 else 0)
            vector[part] = math.remainder(pivot - vector[part], math.tau)
            held[part] = {r: math.remainder(pivot - x, math.tau) for r, x in held[part].items()}
    return met


def plain_run(scenario, node, start):
    """The engine's contract for one node, with a list of held requests for each rule."""
    from mo3core._engine.setup.build import rule_keys
    from mo3core.kernels._random import mix

    *jumps, _ = scenario._rules
    keys, parts = rule_keys(scenario, scenario.seed), range(scenario.area.dimensions)
    position, vector = start.position[0, node].copy(), [start[x][0, node] for x in PARTS]
    held, runs = [{}, {}, {}], [0] * len(jumps)
    for step in range(scenario.step_count):
        was = list(vector)
        for index, use in enumerate(jumps):
            if not any(node in each.ids for each in use.node_sets):
                continue
            due = step * scenario.dt >= runs[index] * use.period - 1e-9
            key, runs[index] = mix(keys[use.key], runs[index]), runs[index] + due
            for part, (low, high) in zip(parts, [(0, 9), (-3, 3), (-1, 1)], strict=False):
                if due:
                    held[part].pop(index, None)
                    if uniform(key, node, 2 * part) < use.rule.chance:
                        held[part][index] = low + (high - low) * uniform(key, node, 2 * part + 1)
                if index in held[part]:
                    vector[part] = held[part][index]
                    held[part] = {r: x for r, x in held[part].items() if r >= index}
        for part, most in zip(parts, [0.5, 0.25, 0.25], strict=False):
            vector[part] = min(max(vector[part], was[part] - most), was[part] + most)
            cut = {r: x for r, x in held[part].items() if abs(x - vector[part]) > 1e-12}
            held[part] = cut if scenario.hold_requests else {}
        met = plain_step(scenario.area, scenario.dt, position, vector, held)
        yield position.copy(), list(vector), met


PARTS = ("speed", "heading", "elevation")


@given(strategies.scenario_tables(JumpKernel, Jump, JumpKernel, Slow))
def test_the_engine_matches_a_plain_one(table):
    # Random starts: on an edge, or with a heading of exactly pi, rounding may go either way.
    table["nodes"] = [{"name": x["name"], "count": x["count"]} for x in table["nodes"]]
    scenario = strategies.accepted(table)
    trace = mo3core.simulate(scenario)
    for node in range(scenario.node_count):
        for sample, (position, vector, met) in enumerate(plain_run(scenario, node, trace), 1):
            assert trace.position[sample, node] == pytest.approx(position, abs=1e-8)
            assert [trace[x][sample, node] for x in PARTS] == pytest.approx(vector, abs=1e-9)
            assert trace.rebounded[sample, node] == met


@given(strategies.scenarios(Jump, JumpKernel, Slow))
def test_numpy_rules_and_kernels_give_the_same_bits(mixed):
    compiled = mo3core.simulate(mixed.replace({"rules.0.use": JumpKernel}))
    assert np.array_equal(mo3core.simulate(mixed).position, compiled.position)


def test_several_bounces_in_one_step():
    node = {"positions": [[0.5, 0.5]], "speeds": 32, "headings": 0}
    trace = run(nodes=node, size=1)
    assert trace.position[1, 0] == pytest.approx([0.3, 0.5, 0])
    assert angle_between(trace.heading[1, 0], math.pi) < 1e-12
    assert trace.rebounded[:, 0].tolist() == [False, True]


@given(st.sampled_from([1, 3, 2.5, 10 / 3, 1.01, 7.77]), st.sampled_from([0.1, 0.00015, 0.7]))
def test_a_period_keeps_its_mean_rate(steps, dt):
    trace = run({"use": Count, "period": steps * dt}, dt=dt, duration=300 * dt)
    assert trace.runs[1:, 0].tolist() == [math.floor(n / steps + 1e-9) + 1 for n in range(300)]
    assert np.array_equal(trace.odd[1:], trace.runs[1:] % 2 == 0)
    late = trace.when[-1, 0] - (trace.runs[-1, 0] - 1) * steps * dt
    assert -1e-9 < late < dt


@pytest.mark.parametrize("boundary", ["reflect", "wrap", "open"])
@pytest.mark.parametrize("period", [0.25, 0.1 * math.e, 0.3, 50])
def test_samples_between_steps_lie_on_the_path(boundary, period):
    keys = {"nodes": 20, "size": 2, "z": 2, "boundary": boundary}
    trace = run(duration=5.03, sample_period=period, **keys)
    assert trace.time == pytest.approx([*np.arange(0, 5.03, period), 5.03], abs=1e-12)
    position, vectors = trace.position[0].copy(), np.array([trace[x][0] for x in PARTS]).T
    for sample, gap in enumerate(np.diff(trace.time), 1):
        met = [
            plain_step(trace.area, gap, *node, [{}] * 3)
            for node in zip(position, vectors, strict=True)
        ]
        assert trace.position[sample] == pytest.approx(position, abs=1e-9)
        assert trace.heading[sample] == pytest.approx(vectors[:, 1], abs=1e-9)
        assert trace.rebounded[sample].tolist() == met


def test_a_duration_of_zero_gives_the_start_alone():
    assert run(Jump, duration=0).time.tolist() == [0]


def test_another_node_or_rule_leaves_the_draws_as_they_were():
    first = run(Jump, nodes=3, duration=5)
    sets = [{"name": "old", "count": 3}, {"name": "new", "count": 2}]
    rules = Count, {"use": Jump, "nodes": "new"}, {"use": Jump, "nodes": "old"}
    assert np.array_equal(run(*rules, nodes=sets, duration=5).position[:, :3], first.position)
    assert not np.array_equal(run(Jump, nodes=3, duration=5, seed=2).position, first.position)


def test_an_absent_seed_is_drawn_and_stored():
    first = run(Jump, seed=None)
    assert np.array_equal(run(Jump, seed=first.seed).position, first.position)
    assert run(Jump, seed=None).seed != first.seed


def test_a_rule_reads_the_nodes_as_they_were():
    class Copy(mo3core.CorrelatedRule):
        name = "copy"

        def apply(self, step):
            for node in step.nodes:
                step.new_speed[node] = step.speed[node - 1]

    assert run(Copy, nodes={"speeds": [1, 2, 3]}).speed[1].tolist() == [3, 1, 2]


def test_simulation_follows_the_trace_and_gives_positions_between_steps():
    setting = scenario(Jump, Slow, nodes=5, size=3, duration=3)
    trace, simulation = mo3core.simulate(setting), mo3core.Simulation(setting)
    for sample in range(1, 31):
        assert not simulation.done
        simulation.step()
        assert np.array_equal(simulation.position, trace.position[sample])
        assert simulation.position_at(trace.time[sample - 1]) == pytest.approx(
            trace.position[sample - 1]
        )
        halfway, straight = simulation.position_at(simulation.time - 0.05), ~trace.rebounded[sample]
        assert halfway[straight] == pytest.approx(
            trace.position[sample - 1 : sample + 1, straight].mean(0)
        )
    assert simulation.done
    with pytest.raises(mo3core.InputError, match="outside the current step"):
        simulation.position_at(1.0)


def test_simulation_changes_a_rule_on_the_way():
    simulation = mo3core.Simulation(scenario(JumpKernel, boundary="open"))
    simulation.step(3)
    simulation.update("jump", chance=0)
    heading = simulation.heading
    with pytest.raises(mo3core.InputError, match="Did you mean 'chance'"):
        simulation.update(0, chanse=1)
    simulation.step(3)
    assert simulation.heading == heading


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([Jump], "no bounds rule"),
        ([Slow, Jump], "Put the bounds rule last"),
        ([Jump, {"use": Slow, "period": 1}], "slower bounds rule"),
        ([Jump, {"use": Slow, "nodes": "a"}], "no bounds rule covers"),
    ],
)
def test_a_doubtful_order_is_warned_of(rules, words):
    with pytest.warns(mo3core.Mo3Warning, match=words):
        run(*rules, nodes=[{"name": "a", "count": 1}, {"count": 1}])


def test_a_rules_draws_follow_its_name():
    def headings(name):
        def apply(self, step):
            step.new_heading[step.nodes] = step.uniform()

        rule = type("Rule", (mo3core.IndividualRule,), {"name": name, "apply": apply})
        return run(rule, nodes=3).heading[-1].tolist()

    assert headings("a") == headings("a") != headings("b")
