"""`mo3 check` says how a run will be driven, and the run is then driven so."""

import pytest
import tomli_w

import mo3core
from mo3core._basics import threads
from mo3core._engine.drivers.threads import InLockstep, InParts
from mo3core._engine.simulate import stream_and_driver
from support import table

WAYPOINTS = "random-waypoint-im"
SHUTTLE = {"use": "route-im", "waypoints": [[1, 1], [9, 2]], "loop": True}
DISC = {"shape": "disc", "center": [50, 50], "radius": 30}
TWO_SETS = [{"name": "a", "count": 2}, {"name": "b", "count": 2}]


class Recording(mo3core.IndividualRule):
    name = "recording"
    states_goals = True
    channels = {"mood": int}  # noqa: RUF012

    def apply(self, step):
        pass


@pytest.fixture
def checked(cli, monkeypatch):
    """Gives the last line of `mo3 check`, and the scenario."""
    monkeypatch.setattr(threads, "available_cores", lambda: 4)
    monkeypatch.delenv("MO3_THREADS", raising=False)

    def check(*rules, **keys):
        with open("a.toml", "wb") as file:
            tomli_w.dump(table(*rules, **keys), file)
        return cli("check", "a.toml").out.splitlines()[-1], mo3core.load_scenario("a.toml")

    return check


@pytest.mark.parametrize(
    "keys",
    [{}, {"nodes": {"count": 1, "altitude": 5}, "z": 9}, {"nodes": {"count": 1, "region": DISC}}],
)
def test_resting_nodes_go_one_by_one(checked, keys):
    line, scenario = checked(WAYPOINTS, "bounds-ub", **keys)
    assert line == (
        "It runs node by node for waypoint files, and otherwise step by step in one thread. "
        "Nodes rest."
    )
    assert mo3core.stream(scenario).tracks() is not None


@pytest.mark.parametrize(
    ("rules", "keys", "reasons"),
    [
        (["boundless-im"], {}, "boundless-im may change a node's course at any time"),
        (
            [WAYPOINTS, "navigate-oa", "lookahead-ca", "guard-oa", "bounds-ub"],
            {"nodes": {"count": 1, "region": DISC}},
            "navigate-oa, lookahead-ca and guard-oa may change a node's course at any time",
        ),
        (["bounds-ub"], {}, "no rule gives them goals"),
        (["bounds-ub", WAYPOINTS], {}, "a bounds rule comes before an individual rule"),
        ([WAYPOINTS, "random-walk-im"], {}, "some nodes have two individual rules"),
        ([{"use": WAYPOINTS, "period": 1}], {}, f"the period of {WAYPOINTS} is not dt"),
        ([SHUTTLE, "bounds-ub"], {}, "route-im must steer in every step in this scenario"),
    ],
)
@pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")
def test_what_keeps_nodes_from_resting_is_named(checked, rules, keys, reasons):
    line, scenario = checked(*rules, **keys)
    assert line == f"It runs step by step in one thread. What keeps nodes from resting: {reasons}."
    assert not mo3core.Simulation(scenario)._run.engine.pursuit.may_rest.any()
    assert mo3core.stream(scenario).tracks() is None


@pytest.mark.parametrize(
    ("rules", "keys", "reason"),
    [
        ([WAYPOINTS], {"sample_period": 0.25}, "sample_period is no multiple of dt"),
        (
            [{"use": WAYPOINTS, "nodes": "a"}],
            {"nodes": TWO_SETS},
            "nodes[1] has no individual rule",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")
def test_what_keeps_resting_nodes_in_step_is_named(checked, rules, keys, reason):
    line, scenario = checked(*rules, **keys)
    assert line.endswith(f"Nodes rest, but cannot go one by one: {reason}.")
    assert mo3core.Simulation(scenario)._run.engine.pursuit.may_rest.all()
    assert mo3core.stream(scenario).tracks() is None


def test_a_strangers_rule_is_named_too():
    scenario = mo3core.Scenario.from_dict(table({"use": Recording}))
    _, line = stream_and_driver(scenario)
    assert line.endswith("recording cannot take one node at a time; the trace has channels.")


@pytest.mark.parametrize(
    ("rules", "nodes", "words", "kind", "workers"),
    [
        ([], 2048, "one thread.", None, 0),
        ([], 2049, "one thread, in parts of 512 nodes.", InParts, 1),
        ([], 20000, "4 threads, in parts of 512 nodes.", InParts, 4),
        (["trajectory-ca"], 3999, "one thread.", None, 0),
        (["trajectory-ca"], 6000, "3 threads.", InLockstep, 3),
    ],
)
def test_threads_and_parts_are_as_announced(checked, rules, nodes, words, kind, workers):
    line, scenario = checked("boundless-im", *rules, "bounds-ub", nodes=nodes, size=5000)
    assert line.startswith(f"It runs step by step in {words}")
    simulation = mo3core.Simulation(scenario)
    simulation.step(0)
    pool = simulation._run.runner._pool
    assert (pool and type(pool), len(pool.workers) if pool else 0) == (kind, workers)
