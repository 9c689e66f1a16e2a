"""Driving a Simulation from outside: copies, resets, requests and Ctrl-C."""

import copy
import gc
import math
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from released.runs import scenario_tables

import mo3core
from mo3core.kernels import Struct, to_velocity
from mo3core.testing import strategies
from support import ROOT, scenario

RELEASE = ROOT / "tests/released/da3f180"
SIGNS = np.array([-1, 1])


def state(simulation):
    arrays = [simulation.position, simulation.speed, simulation.heading, simulation.elevation]
    return simulation.time, [x.tolist() for x in (*arrays, *simulation.channels.values())]


def velocity(simulation):
    return np.transpose(to_velocity(simulation.speed, simulation.heading, simulation.elevation))


@pytest.mark.parametrize("run", scenario_tables(RELEASE))
def test_copies_of_every_rule_go_on_as_the_original_does(run):
    setting = mo3core.Scenario.from_dict(scenario_tables(RELEASE)[run], RELEASE)
    original, half = mo3core.Simulation(setting), setting.step_count // 2
    original.step(half)
    before, checkpoint = state(original), pickle.dumps(original)
    copies = [copy.copy(original), copy.deepcopy(copy.deepcopy(original))]
    copies[0].step(half)
    assert state(original) == before
    original.step(half)
    after = state(original)
    del original
    gc.collect()
    for each in (copies[1], pickle.loads(checkpoint)):
        each.step(half)
        assert state(each) == after == state(copies[0])


def test_a_checkpoint_goes_on_in_another_process():
    simulation = mo3core.Simulation(mo3core.load_scenario("groups"))
    simulation.request_velocity(2, [1, 0])
    simulation.step(50)
    program = (
        "import pickle, sys; run = pickle.load(sys.stdin.buffer); run.step(50);"
        "sys.stdout.buffer.write(run.position.tobytes())"
    )
    there = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(simulation))
    simulation.step(50)
    assert there == simulation.position.tobytes()


def test_a_copy_keeps_the_views_within_a_rules_memory():
    class Counts(mo3core.IndividualRule):  # A local class cannot be pickled, but can be copied.
        name = "counts"

        def prepare(self, setup):
            table = np.zeros((setup.count, 2))
            return {"whole": Struct(table=table), "column": table[::-1, 1], "list": []}

        def apply(self, step):
            step.memory["column"] += 1
            step.memory["list"].append(0)
            step.new_speed[:] = step.memory["whole"].table[:, 1] + len(step.memory["list"])

    original = mo3core.Simulation(scenario(Counts, nodes=2))
    original.step(2)
    other = copy.deepcopy(original)
    other.step(2)
    original.step()
    assert (original.speed.tolist(), other.speed.tolist()) == ([6, 6], [8, 8])


def test_a_memory_that_cannot_be_copied_is_refused():
    class Lazy(mo3core.IndividualRule):
        name = "lazy"

        def prepare(self, setup):
            return (n for n in range(9))

        def apply(self, step):
            pass

    with pytest.raises(mo3core.Mo3Error, match=r"cannot be copied.*generator"):
        copy.deepcopy(mo3core.Simulation(scenario(Lazy)))


@pytest.mark.parametrize(("seed", "used"), [(None, 1), (0, 0), (np.int64(7), 7)])
def test_a_reset_is_a_new_run_with_that_seed(seed, used):
    setting = scenario("boundless-im", "binding-cm", "bounds-ub", nodes=4)
    simulation = mo3core.Simulation(setting)
    simulation.request_velocity(0, [1, 1])
    simulation.update("binding-cm", distance=1)
    simulation.step(9)
    simulation.reset(seed)
    with pytest.raises(mo3core.InputError, match="seed"):
        simulation.reset(-1)
    fresh = mo3core.Simulation(setting.replace({"seed": used}))
    for each in (simulation, fresh):
        each.step(20)
    assert (simulation.seed, state(simulation)) == (used, state(fresh))


@pytest.mark.parametrize(
    "rules", [(), ("boundless-im",), ("gauss-markov-im", "binding-cm", "bounds-ub")], ids=len
)
@given(data=st.data())
def test_a_request_is_followed_as_fast_as_the_limits_allow(rules, data):
    def everywhere(table):
        table["area"]["boundary"] = "open"

    setting = strategies.accepted(data.draw(strategies.scenario_tables(*rules, change=everywhere)))
    simulation, dt, limits = mo3core.Simulation(setting), setting.dt, setting.node_sets[0].limits
    parts = st.sampled_from([0, -30, -1, 0.5, 2])
    for _ in range(3):
        x, y, z = (data.draw(parts) * (axis < setting.area.dimensions) for axis in range(3))
        simulation.request_velocity(0, [x, y, z])
        for _ in range(4):
            speed, heading, elevation = (each[0] for each in state(simulation)[1][1:4])
            turn = math.remainder(math.atan2(y, x) - heading, math.tau) if x or y else 0
            pitch = math.atan2(z, math.hypot(x, y)) - elevation if x or y or z else 0
            gain = np.clip(math.hypot(x, y, z) - speed, *limits.max_acceleration * dt * SIGNS)
            simulation.step()
            turned = math.remainder(simulation.heading[0] - heading, math.tau)
            assert [simulation.speed[0], abs(turned), simulation.elevation[0]] == pytest.approx(
                [
                    np.clip(speed + gain, limits.min_speed, limits.max_speed),
                    min(abs(turn), limits.max_turn_rate * dt),
                    elevation + np.clip(pitch, *limits.max_pitch_rate * dt * SIGNS),
                ],
                abs=1e-9,
            )


def test_requests_stand_node_by_node_until_they_are_ended():
    sets = [{"name": "a", "count": 2}, {"name": "b", "count": 3}]
    setting = scenario("boundless-im", "bounds-ub", nodes=sets, boundary="open", duration=9)
    simulation, free = mo3core.Simulation(setting), mo3core.simulate(setting)
    simulation.request_velocity("a", [1, 0])
    simulation.request_velocity([3, 1], [[0, 3], [0, -2]])
    simulation.step(60)
    assert velocity(simulation)[[0, 1, 3], :2] == pytest.approx(np.array([[1, 0], [0, -2], [0, 3]]))
    assert np.array_equal(simulation.position[[2, 4]], free.position[60, [2, 4]])
    simulation.request_velocity([0, 3], None)
    simulation.step(30)
    assert np.isclose(simulation.speed[[0, 1, 3]], [1, 2, 3]).tolist() == [False, True, False]


def test_the_guard_keeps_a_driven_node_out_of_a_wall():
    wall = {"shape": "rectangle", "center": [50, 50], "size": [2, 100]}
    rules = "boundless-im", "guard-oa", "bounds-ub"
    setting = scenario(*rules, nodes={"positions": [[10, 50]]}, obstacles=[wall])
    simulation, reached = mo3core.Simulation(setting), []
    simulation.request_velocity(0, [5, 0])
    for _ in range(300):
        simulation.step()
        reached.append(simulation.position[0, 0])
    assert 40 < max(reached) < 49


@pytest.mark.parametrize(
    ("nodes", "asked", "words"),
    [
        (3, [1, 0], "ids from 0 to 2"),
        (-1, [1, 0], "ids from 0 to 2"),
        ([0.5], [1, 0], "names no nodes"),
        ("mst", [1, 0], "Did you mean 'mast'"),
        ("mast", [1, 0], "node 2 is static"),
        (0, 1, r"expected \[x, y\]"),
        (0, [1, 2, 3, 4], r"expected \[x, y\]"),
        ([0, 1], [[1, 0]] * 3, "once or 2 times"),
        (0, [math.nan, 0], "finite"),
        (0, [1, 0, 1], "the area is flat"),
    ],
)
def test_a_bad_request_is_refused(nodes, asked, words):
    sets = [{"count": 2}, {"name": "mast", "count": 1, "static": True}]
    with pytest.raises(mo3core.InputError, match=words):
        mo3core.Simulation(scenario(nodes=sets)).request_velocity(nodes, asked)


@pytest.mark.parametrize(
    "write",
    [
        "run.speed[0] = 9",
        "run.position[0][1] = 9",
        "run.heading.fill(9)",
        "held = run.speed; held += 9",
        "np.copyto(run.elevation, 9)",
        "np.clip(run.speed, 0, 1, out=run.speed)",
        "run.channels['forced'][:] = True",
    ],
)
def test_writing_into_an_array_warns_and_changes_nothing(write):
    simulation = mo3core.Simulation(scenario("binding-cm", "bounds-ub", nodes=2))
    before = state(simulation)
    with pytest.warns(mo3core.Mo3Warning, match="is a copy.*request_velocity"):
        exec(write, {"run": simulation, "np": np})
    assert state(simulation) == before


def test_what_is_made_from_an_array_is_free_to_change():
    position = mo3core.Simulation(scenario(nodes=3)).position
    for made in (
        position.copy(),
        position + 1,
        position[[0]],
        position.astype(int),
        np.sort(position),
    ):
        made[0] = 0
        assert not made[0].any()
    assert type(position.mean()) is np.float64
    assert type(pickle.loads(pickle.dumps(position))) is np.ndarray


ENDLESS = """
import gc, signal, time, numpy, mo3core

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.

class Endless(mo3core.IndividualRule):
    name = "endless"

    def prepare(self, setup):  # so large that it goes back to the system when it is freed
        return mo3core.kernels.Struct(chain=numpy.zeros(10**7, int))

    @staticmethod
    def kernel(step, memory):
        link = 0
        while step.time > %s and link >= 0:
            link = memory.chain[link]
            memory.chain[link + 1] += 1

table = {"duration": 1, "area": {"x": [0, 9], "y": [0, 9]}, "nodes": [{"count": 1}]}
simulation = mo3core.Simulation(mo3core.Scenario.from_dict(table | {"rules": [{"use": Endless}]}))
simulation.step(0)
try:
    print("running", flush=True)
    simulation.step(10**12)
except KeyboardInterrupt:
    try:
        simulation.step()
        print("goes on")
    except mo3core.Mo3Error as error:
        simulation.reset()
        print(error)
gc.collect()
time.sleep(0.2)
"""


@pytest.mark.parametrize(
    ("endless_from", "words"),
    [(-1, "middle of a step"), (5, "middle of a step"), (1e99, "goes on")],
)
def test_ctrl_c_is_answered_even_in_a_step_that_never_ends(endless_from, words):
    command = [sys.executable, "-W", "ignore", "-c", ENDLESS % endless_from]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert words in process.communicate(timeout=60)[0]
            assert process.returncode == 0
        finally:
            process.kill()


def test_goals_can_be_read_and_change_nothing():
    base = scenario({"use": "route-im", "waypoints": [[90, 20]], "speed": 1}, nodes=2, duration=9)
    plain, keeping = mo3core.Simulation(base), mo3core.Simulation(base, keeps_goals=True)
    keeping.reset()
    for each in (plain, keeping):
        each.step(50)
    assert keeping.position == pytest.approx(plain.position)
    keeping.goals["point"][:] = 0  # a copy
    assert keeping.goals["active"].all()
    assert keeping.goals["point"] == pytest.approx(np.array([[90, 20, 0]] * 2))
    with pytest.raises(mo3core.InputError, match="keeps_goals=True"):
        _ = plain.goals
