"""What was written against a release keeps working, and gives the same traces."""

import copy
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from runs import arrays_of, scenario_tables
from surface import breaks, describe

import mo3core
from support import ROOT, angle_between

RELEASES = [Path(__file__).parent / commit for commit in ("da3f180", "278f352")]  # oldest first
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
runs = pytest.mark.parametrize(
    ("release", "run"),
    [pytest.param(x, run, id=f"{x.name}-{run}") for x in RELEASES for run in scenario_tables(x)],
)


def surface_of(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


def recorded(release, run):
    file = release / f"corrected-{run}.npz"
    if file.exists():
        upgrading = (ROOT / "docs/upgrading.md").read_text("utf-8")
        assert f"`{run}`" in upgrading, "say there which scenarios change, and why"
    with np.load(file if file.exists() else release / "traces.npz") as arrays:
        return {x.partition("/")[2]: arrays[x] for x in arrays if x.startswith(f"{run}/")}


def assert_same_trace(now, was):
    """Not bit for bit: the last place of a library's sine or logarithm depends on the machine."""
    for name in set(was) - {"scenario"}:
        assert (now[name].shape, now[name].dtype) == (was[name].shape, was[name].dtype), name
        if name == "heading":
            assert angle_between(now[name], was[name]).max() < 1e-9
        else:
            np.testing.assert_allclose(now[name], was[name], rtol=0, atol=1e-9, err_msg=name)


def test_every_recorded_release_is_listed():
    assert {x.parent for x in Path(__file__).parent.glob("*/surface.json")} == set(RELEASES)


@releases
def test_nothing_public_is_gone(release):
    assert list(breaks(surface_of(release), describe())) == []


@pytest.mark.parametrize(
    ("name", "fact", "value"),
    [
        ("mo3core.steering.wanted_speed", "has", ["step", "node", "resume"]),
        ("mo3core.load_scenario", "order", ["overrides", "source"]),
        ("mo3core.simulate", "needs", ["scenario", "threads"]),
        ("mo3core.Simulation.step", "defaults", {"count": "2"}),
        ("mo3core.Step", "has", ["nodes"]),
        ("hook mo3_formats", None, None),
        ("rule binding-cm, table schedule, key at", None, None),
        ("rule binding-cm, key target", "has", ["'nearest'"]),
        ("rule guard-oa, key clearance", "default", "0.1"),
        ("rule guard-oa, key foresight", "range", [0, 5]),
        ("mo3 run -o", "has", []),
        ("mo3 convert --tolerance", None, None),
    ],
)
def test_a_break_is_noticed(name, fact, value):
    released = surface_of(RELEASES[0])
    changed = copy.deepcopy(released)
    if fact:
        changed[name][fact] = value
    else:
        del changed[name]
    (found,) = breaks(released, changed)
    assert found.startswith(name)


@runs
def test_a_seed_gives_the_same_trace(release, run):
    assert_same_trace(arrays_of(scenario_tables(release)[run], release), recorded(release, run))


@runs
def test_the_scenario_in_a_stored_trace_runs_again(release, run):
    """It spells out every key, so none can go."""
    was = recorded(release, run)
    assert_same_trace(arrays_of(json.loads(was["scenario"].item()), release), was)


def rules_of(release):
    return {name.split()[1].rstrip(",") for name in surface_of(release) if name.startswith("rule ")}


@releases
def test_every_new_rule_of_a_release_shapes_a_pinned_trace(release):
    idle = rules_of(release).difference(*map(rules_of, RELEASES[: RELEASES.index(release)]))
    assert idle
    for run, table in scenario_tables(release).items():
        for index, rule in enumerate(table["rules"]):
            if rule["use"] in idle:
                scenario = mo3core.Scenario.from_dict(table, release)
                without = mo3core.simulate(scenario.replace({f"rules.{index}.enabled": False}))
                if np.abs(without.position - recorded(release, run)["position"]).max() > 0.01:
                    idle.remove(rule["use"])
    assert idle == set()


@releases
def test_a_sweep_file_with_every_key_runs(release, cli):
    shutil.copy(release / "sweep.toml", ".")
    result = cli("sweep", "sweep.toml", "--workers", 1, "-o", "a.csv")
    assert result.status == 0, result.err
    rows = Path("a.csv").read_text().splitlines()
    assert rows[0] == "limits.max_speed,metric,n,mean,ci_low,ci_high,failed"
    assert [row.split(",")[:3] for row in rows[1:]] == [[x, "mean_degree", "2"] for x in "67"]
    assert [mo3core.load_trace(x).span for x in Path("a.sweep/traces").iterdir()] == [(0, 2)] * 4


def test_attributes_of_instances_stay():
    """They are set in constructors, where `describe` does not look."""
    scenario = mo3core.Scenario.from_dict(scenario_tables(RELEASES[0])["boundless"])
    simulation, trace = mo3core.Simulation(scenario), mo3core.stream(scenario)
    assert (simulation.scenario, simulation.seed) == (scenario, scenario.seed)
    assert (trace.scenario["seed"], "mo3core" in trace.versions) == (scenario.seed, True)
    error = mo3core.InputError("a", key="b", file=Path("c"), line=4)
    assert (error.message, error.key, error.file, error.line) == ("a", "b", Path("c"), 4)
