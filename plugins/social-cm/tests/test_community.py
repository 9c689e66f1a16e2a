"""Ties, given or generated, and the visits that follow from them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.distance import pdist, squareform

import mo3core
from mo3_analysis import measure
from mo3_social_cm import _ties
from mo3core.testing import conformance_tests, limit_breaches
from support import damaged, example, refusals_allowed, run, saved_as_people_do, scenario

test_conformance = conformance_tests("community-cm")
MATRIX = "0 0.2 0.6\n0 1 0\n0.5 0 0\n"
EDGES = "node,mate,weight\n2,0,0.5\n0,1,0.2\n0,2,0.6\n"


def matrix_of(monkeypatch, count, **keys):
    """The ties that the rule generates."""
    found, generate = [], _ties.generated
    monkeypatch.setattr(_ties, "generated", lambda *x: found.append(generate(*x)) or found[-1])
    run({"use": "community-cm"} | keys, nodes=count)
    matrix = np.zeros((count, count))
    np.maximum.at(matrix, (found[0].node, found[0].friend), found[0].weight)
    return matrix


def test_friends_are_visited_in_proportion_to_their_ties():
    hosts = np.array([[20, 20], [80, 20], [50, 80]])
    nodes = [{"count": 1}, {"positions": hosts.tolist(), "static": True}]
    matrix = [[0, 0.2, 0.6, 0]] + [[0] * 4] * 3
    rule = {"use": "community-cm", "matrix": matrix, "own_weight": 0, "pause": 5, "speed": 50}
    trace = run(rule, nodes=nodes, duration=10_000, sample_period=1)
    apart = np.linalg.norm(trace.position[trace.speed[:, 0] == 0, :1, :2] - hosts, axis=2)
    assert apart.min(axis=1).max() <= 5
    assert np.bincount(apart.argmin(axis=1)) / len(apart) == pytest.approx([0.25, 0.75], abs=0.03)


def test_a_node_roams_by_its_own_weight_and_always_without_friends():
    nodes = [{"positions": [[50, 50]] * 2}, {"positions": [[50, 50]], "static": True}]
    walk = {"use": "boundless-im", "speed": 0.001}
    rule = {"use": "community-cm", "matrix": [[0, 0, 0.5], [0] * 3, [0] * 3], "own_weight": 1.5}
    rule |= {"pause": 10, "roaming_time": 10, "speed": 50}
    keys = {"nodes": nodes, "duration": 20_000, "sample_period": 1}
    trace = run(walk, rule, **keys)
    assert (trace.speed[:, 0] == 0).mean() == pytest.approx(0.25, abs=0.03)
    assert np.array_equal(trace.position[:, 1], run(walk, **keys).position[:, 1])


@pytest.mark.parametrize("rewiring", [0, 0.3, 1])
def test_generated_ties_are_strong_mutual_and_partly_rewired(monkeypatch, rewiring):
    matrix = matrix_of(monkeypatch, 600, group_size=6, rewiring=rewiring)
    is_inside = np.arange(600)[:, None] // 6 == np.arange(600) // 6
    assert np.array_equal(matrix, matrix.T)
    assert not matrix.diagonal().any()
    assert np.quantile(matrix[matrix > 0], [0, 0.5, 1]) == pytest.approx([0.5, 0.75, 1], abs=0.02)
    assert (matrix > 0).sum() == pytest.approx(3000, rel=0.01)
    assert (matrix[is_inside] > 0).sum() / 3000 == pytest.approx(1 - rewiring, abs=0.03)


def test_communities_gather_and_the_statistics_know_them():
    trace = example("communities")
    apart = np.mean([squareform(pdist(places)) for places in trace.position[3000::50]], axis=0)
    is_inside = np.arange(12)[:, None] // 4 == np.arange(12) // 4
    assert apart[is_inside].max() < apart[~is_inside].mean() / 2
    late = example("communities", warmup=300, duration=300)
    found = measure(late, ["mean_group_distance"])["mean_group_distance"]
    assert found == pytest.approx(apart[is_inside].sum() / 36, rel=0.1)


def test_friends_find_each_other_in_a_building():
    table = mo3core.load_scenario("rescue").to_dict()
    rule = {"use": "community-cm", "group_size": 2, "rewiring": 0, "own_weight": 0, "distance": 2}
    table |= {"nodes": [{"count": 10}], "rules": [rule, *table["rules"][2:]]}
    trace = mo3core.simulate(mo3core.Scenario.from_dict(table))
    assert np.linalg.norm(trace.position[-1, ::2] - trace.position[-1, 1::2], axis=1).max() < 5
    assert limit_breaches(trace) == []
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}


def positions(**keys):
    return run({"use": "community-cm"} | keys, nodes=3, duration=100).position


@pytest.mark.parametrize("text", [MATRIX, EDGES, "Ties\n" + MATRIX.replace(" ", ";")])
def test_a_file_gives_what_the_matrix_gives(tmp_path, text):
    wanted = positions(matrix=[[0, 0.2, 0.6], [0, 0, 0], [0.5, 0, 0]])
    for content in (text.encode(), *saved_as_people_do(text).values()):
        (tmp_path / "ties.txt").write_bytes(content)
        assert np.array_equal(positions(file=str(tmp_path / "ties.txt")), wanted)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 1\n1 0\n", "ties.txt: the matrix has 2 rows. Give one for each node: 3"),
        ("", "ties.txt: the matrix has 0 rows"),
        (MATRIX.replace("0 1 0", "0 1"), "line 2: this row has 2 values"),
        (MATRIX.replace("0.5", "5"), "line 3: ties run from 0 to 1"),
        (EDGES + "3,0,1\n", "line 5: node ids are whole numbers from 0 to 2"),
        (EDGES + "1,0,-1\n", "line 5: ties run from 0 to 1"),
        (EDGES + "0,1,1\n", "line 5: an earlier row has this tie"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "ties.txt").write_text(text)
    with pytest.raises(mo3core.InputError, match=words):
        positions(file=str(tmp_path / "ties.txt"))


@pytest.mark.parametrize(
    ("keys", "count", "words"),
    [
        ({"matrix": [[0, 1], [1]]}, 2, "matrix: row 2 has 1 values"),
        ({"matrix": [[1]], "group_size": 1}, 1, "group_size already gives the ties"),
        ({"pause": [2, 1]}, 1, "pause: the first value is above"),
        ({"group_size": 5000}, 5000, "group_size: that makes 24,995,000 ties"),
    ],
)
def test_wrong_keys(keys, count, words):
    with pytest.raises(mo3core.InputError, match=words):
        run({"use": "community-cm"} | keys, nodes=count)


@given(damaged(MATRIX) | damaged(EDGES))
def test_a_damaged_file_is_read_or_refused(tmp_path, text):
    Path(tmp_path, "ties.txt").write_text(text, encoding="utf-8", errors="replace")
    with refusals_allowed():
        assert np.isfinite(positions(file=str(tmp_path / "ties.txt"))).all()


def test_an_update_may_give_the_ties_in_another_way():
    rule = {"use": "community-cm", "group_size": 1, "own_weight": 0, "roaming_time": 1}
    running = mo3core.Simulation(scenario(rule, nodes={"count": 2, "speeds": 0}, duration=200))
    running.step(10)
    assert pdist(running.position) > 20
    running.update("community-cm", matrix=[[0, 1], [0, 0]])
    running.step(1000)
    assert pdist(running.position) <= 5
