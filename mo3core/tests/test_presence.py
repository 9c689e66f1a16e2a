"""Nodes that come and go: by their set's times, and at a rule's word."""

from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core.geometry import Neighbours, find_neighbours, update_neighbours
from mo3core.goals import STARTED, outcome, wait_until
from mo3core.presence import appear, is_new, may_appear, vanish
from support import run, scenario

EAST = {"speeds": 1, "headings": 0}


def stays(trace, node):
    edges = np.flatnonzero(np.diff(np.pad(trace.present[:, node], 1).astype(int))).reshape(-1, 2)
    return trace.time[edges - [0, 1]].round(6).tolist()


def test_a_set_exists_at_its_times_and_begins_each_at_its_start():
    late = {"positions": [[10, 20]], "present": [[1, 3], [5, 6]], **EAST}
    trace = run(nodes=[{"count": 1}, late], duration=8)
    assert (stays(trace, 0), stays(trace, 1)) == ([[0, 8]], [[1, 3], [5, 6]])
    assert trace.position[[10, 30, 50, 60], 1, 0] == pytest.approx([10, 12, 10, 11])
    assert (trace.speed[:, 1] == trace.present[:, 1]).all()
    assert trace.node_sets[1].present == ((1, 3), (5, 6))


@pytest.mark.parametrize(
    ("present", "expected"), [(False, []), ([2, 4], [[2, 4]]), ([[0, 1], [1, 9]], [[0, 5]])]
)
def test_the_forms_of_present(present, expected):
    trace = run(nodes={"count": 1, "present": present}, duration=5)
    assert stays(trace, 0) == expected
    again = mo3core.simulate(mo3core.Scenario.from_dict(trace.scenario))
    assert (again.present == trace.present).all()


@pytest.mark.parametrize(
    ("present", "words"),
    [([[3, 2]], r"present\[0\]: times must rise"), ([[0, 5], [4, 6]], r"\[1\]"), ("yes", "true")],
)
def test_bad_times_are_refused(present, words):
    with pytest.raises(mo3core.InputError, match=words):
        scenario(nodes={"count": 1, "present": present})


def test_times_count_from_the_end_of_the_warm_up():
    sets = [{"positions": [[10, 20]], "present": [begin, 4], **EAST} for begin in (0, 1)]
    trace = run(nodes=sets, duration=5, warmup=7)
    assert (stays(trace, 0), stays(trace, 1)) == ([[0, 4]], [[1, 4]])
    assert trace.position[10, :, 0] == pytest.approx([18, 10])


def test_a_fixed_cast_has_no_channel():
    assert run(nodes={"count": 2, "present": True}).channels == ()


def test_a_sample_shows_every_absence():
    nodes = {"positions": [[10, 20]], "present": [[0, 4.2], [4.4, 9]], **EAST}
    trace = run(nodes=nodes, duration=9, sample_period=1)
    assert stays(trace, 0) == [[0, 4], [6, 9]]


def test_resampling_puts_no_node_on_the_way_to_where_it_appears():
    nodes = {"positions": [[10, 20]], "present": [[0, 30], [32, 40]], **EAST}
    trace = run(nodes=nodes, duration=40, sample_period=1).resample(0.25)
    assert stays(trace, 0) == [[0, 30], [32, 40]]


class Scripted(mo3core.IndividualRule):
    """Does to nodes what `script` says for each application, and notes what it sees."""

    name = "scripted-im"
    script: ClassVar = []
    seen: ClassVar = []

    def prepare(self, setup):
        setup.control_presence()

    def apply(self, step):
        self.seen.append(step.nodes.tolist())
        for wanted in self.script[step.application : step.application + 1]:
            everyone = np.arange(len(wanted))
            vanish(step, everyone[~wanted])
            appear(step, everyone[wanted], (5.0, 5.0, 0.0), (1.0, 0.0, 0.0))


class Counts(mo3core.CorrelatedRule):
    name = "counts-cm"
    channels: ClassVar = {"others": int}

    def prepare(self, setup):
        index = Neighbours(setup.area.space(), setup.count, 1000)
        return {"index": index, "others": setup.channels["others"]}

    def apply(self, step):
        update_neighbours(step.memory["index"], step.position)
        assert sorted(step.memory["index"].ids) == list(range(len(step.speed)))
        for node in step.nodes:
            found = np.zeros(len(step.speed), int)
            count = find_neighbours(step.memory["index"], step.position, node, found)
            step.memory["others"][node] = sum(2 ** found[:count])


@given(
    st.integers(1, 27).flatmap(
        lambda n: st.lists(st.lists(st.booleans(), min_size=n, max_size=n), min_size=1, max_size=5)
    )
)
def test_rules_and_their_indexes_see_just_the_present_nodes(script):
    Scripted.script, Scripted.seen = np.array(script), []
    trace = run({"use": Scripted}, {"use": Counts}, nodes=len(script[0]), duration=len(script) / 10)
    assert (trace.present[1:] == script).all()
    assert Scripted.seen == [np.flatnonzero(row).tolist() for row in trace.present[:-1]]
    stayed, bits = trace.present[1:] & trace.present[:-1], 2 ** np.arange(len(script[0]))
    assert (trace.others[1:] == ((trace.present[:-1] @ bits)[:, None] - bits) * stayed).all()
    moved = np.diff(trace.position, axis=0).any(axis=2)
    assert not moved[~(trace.present[1:] | trace.present[:-1])].any()


class Keeps(mo3core.CollisionRule):
    name = "keeps-ca"

    def prepare(self, setup):
        setup.room[setup.nodes] = 2

    def apply(self, step):
        pass


@pytest.mark.parametrize(("start", "appears"), [(19.05, 3.0), (16.55, 5.5), (12, 1)])
def test_a_node_waits_until_there_is_room_and_nobody_must_brake_for_it(start, appears):
    sets = [{"positions": [[start, 20]], **EAST}, {"positions": [[20, 20]], "present": [1, 9]}]
    trace = run({"use": Keeps}, nodes=sets, duration=9, limits={"max_acceleration": 0.5})
    assert stays(trace, 1) == [[appears, 9]]


def test_a_node_that_never_finds_room_is_reported():
    sets = [{"positions": [[20, 21]], "speeds": 0}, {"positions": [[20, 20]], "present": [1, 9]}]
    with pytest.warns(mo3core.Mo3Warning, match=r"node 1 is still waiting .* \[20.0, 20.0\]"):
        run({"use": Keeps}, nodes=sets, duration=2)


@pytest.mark.parametrize("point", [(50, 50, 0), (-1, 5, 0), (np.nan, 5, 0)])
def test_no_node_appears_where_none_can_be(point):
    class Misplaces(mo3core.IndividualRule):
        name = "misplaces-im"

        def prepare(self, setup):
            setup.control_presence([0])

        def apply(self, step):
            assert may_appear(step, 0) == (step.application == 0)
            appear(step, 0, point, (0, 0, 0))

    block = {"shape": "rectangle", "center": [50, 50], "size": [4, 4]}
    assert not run({"use": Misplaces}, obstacles=[block], duration=1).present.any()


def test_a_rule_must_say_that_it_controls_presence():
    class Unannounced(mo3core.IndividualRule):
        name = "unannounced-im"

        def apply(self, step):
            vanish(step, step.nodes)

    with pytest.raises(mo3core.RuleError, match="control_presence"):
        run({"use": Unannounced})


def test_a_slow_rule_learns_once_of_each_newcomer_and_starts_it_afresh():
    calls = []

    class Greets(mo3core.IndividualRule):
        name = "greets-im"
        states_goals = True

        def apply(self, step):
            calls.append(
                (round(step.time, 6), *is_new(step, step.nodes), *outcome(step, step.nodes))
            )
            wait_until(step, step.nodes, step.time + 2)

    nodes = {"count": 1, "present": [[0, 0.5], [1.3, 4.5]]}
    run({"use": Greets, "period": 1}, nodes=nodes, duration=6)
    assert [x[:2] for x in calls] == [(0, False), (2, True), (4, False)]
    assert [x[2] == STARTED for x in calls] == [True, True, False]


SETS = [{"count": 2}, {"count": 2, "present": [1, 2]}]


def test_an_earlier_rule_that_steers_all_its_nodes_still_runs():
    class Old(mo3core.IndividualRule):
        name = "old-im"

        def apply(self, step):
            step.new_speed[:] = 3

    trace = run({"use": Old}, nodes=SETS, duration=3)
    assert (trace.speed[~trace.present] == 0).all()
    assert trace.speed[15].tolist() == [3] * 4


def test_an_earlier_rule_with_a_row_for_each_of_its_nodes_still_runs():
    class Old(mo3core.IndividualRule):
        name = "old-im"

        def prepare(self, setup):
            return 1.0 + np.arange(len(setup.nodes))

        def apply(self, step):
            step.new_speed[step.nodes] = step.memory

    with pytest.warns(mo3core.Mo3Warning, match="is given the absent ones too"):
        trace = run({"use": Old}, nodes=SETS, duration=3)
    assert trace.speed[[5, 15]].tolist() == [[1, 2, 0, 0], [1, 2, 3, 4]]


def test_resting_nodes_come_and_go_too():
    walk = {"use": "random-waypoint-im", "speed": 2, "pause": 3}
    keys = {"nodes": {"count": 5, "present": [[0, 20], [30, 90]]}, "duration": 90}
    resting = run(walk, "bounds-ub", **keys)
    steered = mo3core.Simulation(scenario(walk, "bounds-ub", **keys), keeps_goals=True)
    steered.step(900)
    assert resting.position[-1] == pytest.approx(np.array(steered.position), abs=1e-6)
