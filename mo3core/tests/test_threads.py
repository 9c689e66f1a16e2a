"""A trace is the same for any number of threads, and however the nodes are shared out."""

import copy
import math
import threading

import numpy as np
import pytest

import mo3core
from mo3core._basics import threads
from mo3core._engine.drivers import choice, runner
from mo3core._engine.drivers.threads import Pool
from mo3core.geometry import offset
from mo3core.kernels import Struct, _locks
from mo3core.testing import ConformanceError, check_rule, checks_for
from support import scenario

BLOCKS = [{"shape": "rectangle", "center": [x, 30], "size": [8, 20]} for x in (20, 40)]
SETS = [{"name": "a", "count": 37}, {"count": 3, "static": True}, {"name": "b", "count": 60}]
WALKING = {"max_speed": 1.5, "max_acceleration": 1.5}
GROUPS = {"use": "binding-cm", "group_size": 4, "distance": 5}
CASES = {
    "free": scenario({"use": "boundless-im", "period": 0.25}, "bounds-ub", nodes=SETS, size=20),
    "resting": scenario(
        {"use": "random-waypoint-im", "nodes": "a", "pause": 1},
        {"use": "random-walk-im", "nodes": "b"},
        "bounds-ub",
        nodes=SETS,
        size=20,
        z=9,
    ),
    "in a region": scenario(
        "random-walk-im",
        "bounds-ub",
        nodes=[SETS[0] | {"region": {"shape": "disc", "center": [9, 9], "radius": 8}}, *SETS[1:]],
        size=20,
    ),
    "five rules and the guard": scenario(
        "boundless-im",
        GROUPS,
        {"use": "trajectory-ca", "trigger_distance": 6, "period": 0.2},
        "geometric-oa",
        "guard-oa",
        "bounds-ub",
        nodes=SETS,
        size=60,
        obstacles=BLOCKS,
    ),
    "wrapping": scenario(
        "gauss-markov-im", "trajectory-ca", "bounds-ub", nodes=SETS, size=200, boundary="wrap"
    ),
    "with a serial rule": scenario(
        "random-waypoint-im",
        {"use": "formation-cm", "nodes": "b", "group_size": 3},
        "navigate-oa",
        {"use": "lookahead-ca", "min_distance": 0.5},
        "guard-oa",
        "bounds-ub",
        nodes=SETS,
        size=60,
        limits=WALKING,
        obstacles=BLOCKS,
    ),
}


@pytest.fixture
def pools(monkeypatch):
    """Even the smallest run is shared out. Gives the number of threads in each such call."""
    monkeypatch.setattr(threads, "available_cores", lambda: 8)
    monkeypatch.setattr(choice, "NODES_PER_THREAD", 1)
    monkeypatch.setattr(runner, "_QUICK", -1)
    monkeypatch.setattr(_locks, "_TRIES", 200)  # Those cores are not there to spin on.
    sizes, advance = [], Pool.advance
    monkeypatch.setattr(Pool, "advance", lambda x, y: sizes.append(len(x.workers)) or advance(x, y))
    return sizes


@pytest.mark.parametrize("case", CASES)
def test_the_trace_is_the_same_for_any_number_of_threads(pools, case):
    setting = CASES[case].replace({"duration": 20.03, "sample_period": 0.25})
    alone = mo3core.simulate(setting, threads=1)
    assert pools == []
    for count in (2, 5):
        shared = mo3core.simulate(setting, threads=count)
        assert pools[-1] == count
        for name in ("position", "speed", "heading", "elevation", "rebounded", *alone.channels):
            np.testing.assert_array_equal(shared[name], alone[name], err_msg=name)


def test_parts_give_what_one_pass_over_all_nodes_gives(monkeypatch):
    setting = scenario("boundless-im", "bounds-ub", nodes=3000, duration=40, sample_period=7)
    in_parts = mo3core.simulate(setting, threads=1)
    monkeypatch.setattr(choice, "PART", 10**6)
    np.testing.assert_array_equal(in_parts.position, mo3core.simulate(setting, threads=1).position)


@pytest.mark.parametrize("case", ["resting", "five rules and the guard"])
def test_a_driven_run_is_the_same_too(pools, case):
    ends = []
    for count in (1, 3):
        simulation = mo3core.Simulation(CASES[case], threads=count)
        simulation.step(30)
        simulation.request_velocity([2, 50, 99], [1, 0])
        simulation.step(30)
        simulation.update(0, speed=1)
        simulation = copy.deepcopy(simulation)
        simulation.step(30)
        ends.append(simulation.position)
    assert set(pools) == {3}
    np.testing.assert_array_equal(*ends)


class Counting(mo3core.CollisionRule):
    """Each node's speed is the number of nodes before it, which only one thread can know."""

    name = "counting"

    def prepare(self, setup):
        return Struct(seen=np.zeros(1))

    @staticmethod
    def survey(step, memory):
        memory.seen[0] = 0

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            step.new_speed[node] = memory.seen[0]
            memory.seen[0] += 1


def test_a_rule_that_does_not_opt_in_stays_serial(pools):
    class Heir(type(CASES["free"]._rules[0].rule)):
        name = "heir"

    assert "safe_in_threads" not in checks_for(Heir)
    setting = scenario("boundless-im", {"use": Counting}, nodes=100, duration=5)
    assert (mo3core.simulate(setting, threads=4).speed[1:] == np.arange(100)).all()
    assert set(pools) == {4}


def faulty(stage, raises):
    class Faulty(stage):
        name = "faulty"
        runs_in_threads = True

        @staticmethod
        def kernel(step, memory):
            for node in step.nodes:
                if node == 70 and step.application == 25:
                    if raises:
                        raise ValueError("no")
                    step.new_speed[node] = math.nan

    return Faulty


@pytest.mark.parametrize("stage", [mo3core.IndividualRule, mo3core.CollisionRule])
@pytest.mark.parametrize("raises", [False, True])
def test_a_fault_in_one_thread_is_named_and_ends_all(pools, stage, raises):
    setting = scenario({"use": faulty(stage, raises)}, "bounds-ub", nodes=100)
    simulation = mo3core.Simulation(setting, threads=3)
    with pytest.raises(mo3core.RuleError, match=r"faulty .* at t = 2\.5 s for node 70"):
        simulation.step(100)
    assert pools[-1] == 3
    for thread in (x for x in threading.enumerate() if x.name == "mo3"):
        thread.join(10)
        assert not thread.is_alive()
    with pytest.raises(mo3core.Mo3Error, match="Reset it"):
        simulation.step()


def test_the_number_of_threads_is_limited(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 8)
    monkeypatch.delenv("MO3_THREADS", raising=False)
    assert [threads.most_threads(x) for x in (None, 3, 20)] == [8, 3, 8]
    monkeypatch.setenv("MO3_THREADS", "2")
    assert [threads.most_threads(x) for x in (None, 3)] == [2, 3]
    for text in ("0", "two", "1.5"):
        monkeypatch.setenv("MO3_THREADS", text)
        with pytest.raises(mo3core.InputError, match="MO3_THREADS: expected a whole number"):
            mo3core.Simulation(CASES["free"])


class Scratchy(mo3core.IndividualRule):
    name = "scratchy"
    runs_in_threads = True

    def prepare(self, setup):
        return Struct(inner=Struct(last=np.zeros(1)))

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            memory.inner.last[0] = node + step.time + 1
            step.new_heading[node] = memory.inner.last[0]


def variant(base, **body):
    return type(base.__name__, (base,), {"runs_in_threads": True} | body)


def follow_first(step, memory):
    for node in step.nodes:
        step.new_speed[node] = 1 + abs(offset(step.space, step.position, node, 0)[0]) / 100


@pytest.mark.parametrize(
    ("rule", "finding"),
    [
        (Scratchy, "same entry of `inner.last`"),
        (variant(Counting), "`seen` depends on which|same entry of `seen`"),
        (variant(Scratchy, thread_scratch=("inner.lost",)), "no field 'inner.lost'"),
        (variant(Scratchy, kernel=staticmethod(follow_first)), "depends on other nodes"),
    ],
)
def test_the_kit_finds_what_threads_would_get_wrong(rule, finding):
    with pytest.raises(ConformanceError, match=finding):
        check_rule(rule, "safe_in_threads")


@pytest.mark.parametrize("path", ["inner.last", "inner"])
def test_scratch_space_that_is_named_passes(path):
    check_rule(variant(Scratchy, thread_scratch=(path,)), "safe_in_threads")
