import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core.testing import conformance_tests, strategies
from support import angle_between, run, saved_as_people_do, scenario, shared


def binding(**keys):
    return {"use": "binding-cm"} | keys


@given(st.data(), st.integers(1, 7), st.sampled_from([2, 3]), st.booleans(), st.booleans())
def test_it_matches_the_papers_algorithm(data, count, dimensions, wraps, to_centroid):
    # Whole metres on a small grid give plenty of ties and of distances exactly on the limit.
    point = st.lists(st.integers(0, 10), min_size=dimensions, max_size=dimensions)
    points = np.array(data.draw(st.lists(point, min_size=count, max_size=count)))
    matrix, distance = data.draw(strategies.bindings(count)), data.draw(st.integers(0, 8))
    share = data.draw(st.sampled_from([0, 0.3, 0.5, 1]))
    target = "centroid" if to_centroid else "nearest"
    trace = run(
        binding(matrix=matrix, distance=distance, min_grouping=share, target=target),
        nodes={"positions": points, "speeds": 1},
        size=11,
        z=11 if dimensions == 3 else None,
        boundary="wrap" if wraps else "open",
    )
    for node in range(count):
        ways = [points[x] - points[node] for x in range(count) if matrix[node][x] and x != node]
        ways = [(way + 5) % 11 - 5 for way in ways] if wraps else ways
        lost = [way for way in ways if way @ way > distance**2]
        forced = bool(ways) and (len(ways) - len(lost)) / len(ways) < share
        assert trace.forced[1, node] == forced
        assert trace.speed[1, node] == (5 if forced else 1)
        if forced:
            way = sum(ways) if to_centroid and sum(ways).any() else min(lost, key=lambda x: x @ x)
            x, y, z = [*way, 0][:3]
            assert angle_between(trace.heading[1, node], math.atan2(y, x)) < 1e-12
            assert trace.elevation[1, node] == pytest.approx(math.asin(z / math.hypot(*way)))
        else:
            assert trace.heading[1, node] == trace.heading[0, node]


def mates(count, sets=None, **keys):
    """Each node's mates in the rule's last bindings."""
    memory = (
        mo3core.Simulation(scenario(binding(**keys), nodes=sets or count))
        ._run.wiring.rules[0]
        .memory
    )
    row = memory.table_from[-1]
    runs = zip(memory.first[row], memory.stop[row], strict=True)
    return [[x for x in memory.mates[a:b] if x != node] for node, (a, b) in enumerate(runs)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]),
        ({"group_size": 3}, [[1, 2], [0, 2], [0, 1], []]),
        ({"group_size": [1, 3]}, [[], [2, 3], [1, 3], [1, 2]]),
        ({"pattern": "pursue"}, [[], [0], [0], [0]]),
        ({"pattern": "column"}, [[], [0], [1], [2]]),
        ({"pattern": "column", "group_size": 2}, [[], [0], [], [2]]),
        ({"pattern": "leader"}, [[], [0, 2, 3], [0, 1, 3], [0, 1, 2]]),
        ({"edges": [[3, 1], [3, 0, 2.5], [3, 1]]}, [[], [], [], [0, 1]]),
    ],
)
def test_ways_to_give_bindings(keys, expected):
    assert mates(4, **keys) == expected


def test_a_matrix_may_cover_the_rules_nodes_alone():
    sets = [{"count": 1}, {"name": "pair", "count": 2}]
    assert mates(3, sets, nodes=["pair"], matrix=[[0, 1], [0, 0]]) == [[], [2], []]


FAR = {"positions": [[0, 0], [90, 0]], "limits": {"max_speed": 0}}


def forced_each_second(**keys):
    return run(binding(**keys), nodes=FAR, dt=1, duration=8).forced[1:, 1].astype(int).tolist()


def test_bindings_change_in_time_and_repeat():
    schedule = [{"at": 1, "pattern": "pursue"}, {"at": 3, "edges": [[1, 0, 95]]}]
    assert forced_each_second(schedule=schedule) == [0, 1, 1, 0, 0, 0, 0, 0]
    assert forced_each_second(schedule=schedule, repeat=4) == [0, 1, 1, 0, 0, 1, 1, 0]
    nomads = forced_each_second(pattern="nomadic", moving_time=2, roaming_time=1)
    assert nomads == [1, 1, 0, 1, 1, 0, 1, 1]


def test_bindings_change_from_the_callers_loop():
    simulation = mo3core.Simulation(scenario(binding(group_size=2), nodes=FAR))
    simulation.step()
    assert simulation.channels["forced"].tolist() == [True, True]
    simulation.update("binding-cm", matrix=np.array([[1, 0], [1, 1]]))
    simulation.step()
    assert simulation.channels["forced"].tolist() == [False, True]


def test_a_large_group_is_stored_once():
    memory = mo3core.Simulation(scenario("binding-cm", nodes=10_000))._run.wiring.rules[0].memory
    assert len(memory.mates) == 10_000


MATRICES = "1 0\n0 1\n% now bound\nnextSwitch 2.5\n1 0\n1 1\n"
FILES = saved_as_people_do(MATRICES) | {
    "tabs and case": MATRICES.replace(" ", "\t").upper().encode(),
    "spreadsheet": b"Our bindings\n1;0\n0;1\nnextSwitch;2,5\n1;0\n1;1\n;\n",
    "commas": b"1,0\n0,1\nnextSwitch,2.5\n1,0\n1,1\n",
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_matrix_file_as_people_save_it(tmp_path, content):
    (tmp_path / "b.txt").write_bytes(content)
    assert forced_each_second(file=tmp_path / "b.txt") == [0, 0, 0, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "keys", "forced"),
    [
        ("Mate,Node,Distance\n0,1,\n", {}, 1),
        ("node;mate;distance\n1;0;90,5\n", {}, 0),
        ("N 2\n0\n-1\n1 0\n-1 10\n0\n-1\n1 0\n-1 95\n", {}, 1),
        ("N 2\n0\n-1\n1 0\n-1 10\n0\n-1\n1 0\n-1 95\n", {"setup": 2}, 0),
        ("N 2\n0\n-1\n0\n-1\n1 0\n-1 10\n1 0\n-1 95\n", {"setup": 2}, 0),
    ],
)
def test_files_with_a_distance_per_binding(tmp_path, text, keys, forced):
    (tmp_path / "b.txt").write_text(text)
    assert forced_each_second(file=tmp_path / "b.txt", **keys) == [forced] * 8


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 0\n1\n", "line 2: this row has 1"),
        ("1 0\n0 1\nnextSwitch 5\n", "line 3: the matrix has 0 rows"),
        ("1 0\n0 2\n", "line 2: a matrix holds only 0 and 1"),
        ("1 0\n0 1\nnextSwitch\n", "line 3: expected one time"),
        ("N 1\n0 1\n", "line 2: .*cut short"),
        ("N 1\n0 1\n-1\n", "line 3: expected -1 and then 1 distances"),
        ("N 1\n0 2\n-1 5\n", "line 2: there is no node 2"),
        ("node,mate\n0,7\n", "line 2: node ids"),
        ("% nothing\n", "no bindings"),
    ],
)
def test_a_bad_file_names_the_line(tmp_path, text, words):
    (tmp_path / "b.txt").write_text(text)
    with pytest.raises(mo3core.InputError, match=f"b.txt: .*{words}"):
        forced_each_second(file=tmp_path / "b.txt")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"group_size": 2, "edges": []}, "Keep one"),
        ({"group_size": [1, 2]}, "group_size: the sizes add up to 3"),
        ({"edges": [[0, 2]]}, r"edges\[0\]: node ids"),
        ({"schedule": [{"at": 2}, {"at": 1}]}, r"schedule\[1\].at: times must rise"),
        ({"schedule": [{"at": 2}], "repeat": 2}, "repeat: the last switch"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, words):
    with pytest.raises(mo3core.InputError, match=words):
        forced_each_second(**keys)


def test_the_authors_files_run_unchanged():
    def file(name):
        return shared(f"samples/mo3-authors/{name}.txt")

    with pytest.warns(mo3core.Mo3Warning, match="line 17: .*backwards"):
        first = run(
            binding(file=file("Mo3_BindingMatrixExample1"), distance=0),
            nodes=4,
            dt=1,
            duration=2100,
        )
    assert first.forced[1:2001].all()
    assert not first.forced[2001:].any()
    assert mates(5, file=file("Mo3_BindingMatrixExample2")) == [[3], [0, 3], [0, 3], [0, 2], [0, 3]]
    third = run(
        binding(file=file("Mo3_BindingMatrixExample3"), distance=0), nodes=16, dt=1, duration=360
    )
    assert third.forced.sum(axis=1)[[50, 51, 350, 351]].tolist() == [0, 12, 12, 0]
    assert mates(22, file=file("groupSettings")) == [[], []] + [[1]] * 20


def any_bindings(table):
    count = sum(each["count"] for each in table["nodes"])
    matrix = st.fixed_dictionaries({"matrix": strategies.bindings(count)})
    return strategies.parameters("binding-cm") | matrix


test_conformance = conformance_tests("binding-cm", keys=any_bindings)


@pytest.mark.parametrize(("smooth", "least", "most"), [(False, 50, 90), (True, 0, 4)])
def test_members_follow_smoothly_if_asked_to(smooth, least, most):
    rules = (
        {"use": "random-waypoint-im", "speed": [1, 1.4]},
        binding(group_size=4, pattern="pursue", distance=5, smooth=smooth),
    )
    nodes = {"count": 8, "placement": "together"}
    trace = run(*rules, "bounds-ub", nodes=nodes, size=200, limits={"max_speed": 1.8}, duration=300)
    turns = np.degrees(abs(np.diff(np.unwrap(trace.heading, axis=0), axis=0))).mean(axis=0) * 10
    assert least < turns[[1, 2, 3, 5, 6, 7]].min() <= turns.max() < most
    assert not smooth or not trace.forced[100:].any()


def test_a_smooth_node_heeds_only_as_many_mates_as_it_needs():
    nodes = {"positions": [[50, 50], [51, 50], [90, 50]], "speeds": 1, "headings": math.pi / 2}
    for share, heading in (0.5, math.pi / 2), (1, 0.1):
        trace = run(binding(distance=10, min_grouping=share, smooth=True), nodes=nodes)
        assert trace.heading[1, 0] == pytest.approx(heading, abs=0.01)
