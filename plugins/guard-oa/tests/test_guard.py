"""The guard's promise, hunted by Hypothesis and measured by independent means."""

import numpy as np
import pytest
import shapely
from hypothesis import given, note
from hypothesis import strategies as st

import mo3core
from mo3_analysis import measure
from mo3core.geometry import ObstacleIndex
from mo3core.testing import conformance_tests, limit_breaches, strategies
from support import run, scenario

test_conformance = conformance_tests("guard-oa")


class Reckless(mo3core.IndividualRule):
    """Full speed at a point that jumps now and then, often into an obstacle."""

    name = "reckless"

    def prepare(self, setup):
        middles = [[*x.outlines()[0].mean(axis=0), 0.1] for x in setup.obstacles]
        return np.array([setup.area.low - 1, setup.area.high + 1, *middles])

    def apply(self, step):
        target = step.memory[(step.nodes + step.application // 60) % len(step.memory)]
        _, heading, elevation = mo3core.kernels.to_polar(*(target - step.position[step.nodes]).T)
        step.new_speed[step.nodes] = 100
        step.new_heading[step.nodes], step.new_elevation[step.nodes] = heading, elevation


def assert_safe(trace):
    assert limit_breaches(trace) == []
    assert trace.area.boundary != "reflect" or not trace.rebounded.any()
    longest, size = trace.speed.max() * trace.scenario["dt"], trace.area.high - trace.area.low
    if trace.area.boundary == "wrap" and longest > size[size > 0].min() / 2:
        return  # The samples do not tell which way round a node went.
    assert measure(trace, ["obstacle_entries"])["obstacle_entries"] == 0
    if trace.area.dimensions == 2 and trace.area.boundary != "wrap":
        paths = shapely.linestrings(trace.position[..., :2].swapaxes(0, 1))
        moving = [node for each in trace.node_sets if not each.static for node in each.ids]
        for outline, *holes in (each.outlines() for each in trace.obstacles):
            assert not shapely.intersects(paths[moving], shapely.Polygon(outline, holes)).any()


def longer(table):
    table["duration"] = 300 * table["dt"]


@given(
    st.data(),
    st.sampled_from([Reckless, "boundless-im", "random-waypoint-im"]),
    st.sampled_from([2, 3]),
)
def test_no_entry_no_bounce_and_no_violation(data, rule, dimensions):
    keys = {
        "guard-oa": lambda _: strategies.parameters("guard-oa").map(lambda x: x | {"period": None})
    }
    rules = rule, "guard-oa", "bounds-ub"
    table = data.draw(
        strategies.scenario_tables(*rules, dimensions=dimensions, keys=keys, change=longer)
    )
    table["rules"][1].pop("nodes", None)
    table["rules"][1]["clearance"] = data.draw(st.sampled_from([1e-4, 0.01, 1]))
    scenario = strategies.accepted(table)
    note(scenario.to_toml())
    assert_safe(mo3core.simulate(scenario))


def wall(x, y, width, height):
    return {"shape": "rectangle", "center": [x, y], "size": [width, height]}


# Walls of a millimetre: a door narrower than the turning circle, a dead end, and a wedge.
MAZE = [
    wall(20, 9.6, 0.001, 19.2),
    wall(20, 30.4, 0.001, 19.2),
    wall(35, 10, 10, 0.001),
    wall(35, 11.5, 10, 0.001),
]
MAZE.append(
    {"shape": "polygon", "points": [[5, 30], [15, 31], [5, 32], [5, 32.01], [15.1, 31], [5, 29.99]]}
)


@pytest.mark.parametrize("rule", [Reckless, "boundless-im"])
@pytest.mark.parametrize(("slowest", "z"), [(0, None), (2, None), (2, 12), (4, None)])
@pytest.mark.parametrize("dt", [0.05, 0.5])
def test_thin_walls_doors_and_dead_ends(rule, slowest, z, dt):
    limits = {"min_speed": slowest, "max_speed": 4, "max_acceleration": 2}
    keys = {"nodes": 6, "size": 40, "z": z, "obstacles": MAZE, "limits": limits, "dt": dt}
    trace = run(rule, "guard-oa", "bounds-ub", duration=150 if rule is Reckless else 2000, **keys)
    assert_safe(trace)
    if rule is not Reckless:
        assert measure(trace, ["coverage"], bins=10)["coverage"] > 0.95
        assert trace.speed.mean() > 0.6 * (slowest + 4) / 2
        assert np.diff(trace.position[..., 0] > 20, axis=0).any()


def test_in_the_open_it_changes_nothing():
    keys = {
        "nodes": {"positions": [[500, 500]] * 5},
        "size": 1000,
        "duration": 60,
        "obstacles": MAZE,
    }
    rule = {"use": "boundless-im", "period": 2}
    assert np.array_equal(
        run(rule, "guard-oa", "bounds-ub", **keys).position, run(rule, "bounds-ub", **keys).position
    )


def test_a_node_gets_its_speed_back():
    nodes = {"positions": [[90, 50]], "speeds": 5, "headings": 0}
    trace = run(
        {"use": "guard-oa", "foresight": 0},
        "bounds-ub",
        nodes=nodes,
        duration=10,
        limits={"max_turn_rate": 0.3},
    )
    assert trace.speed.min() < 1
    assert trace.speed[-1] == 5


@pytest.mark.parametrize("slowest", [0, 1])
def test_a_drone_may_start_in_a_corner_on_the_ground(slowest):
    trace = run(
        "boundless-im",
        "guard-oa",
        "bounds-ub",
        nodes={"positions": [[0, 0, 0]]},
        z=30,
        duration=200,
        limits={"min_speed": slowest},
    )
    assert_safe(trace)
    assert (trace.position.max(axis=0) > 5).all()


def test_many_random_starts_are_safe():
    assert_safe(
        run(
            "guard-oa",
            "bounds-ub",
            nodes=2500,
            size=40,
            obstacles=MAZE,
            duration=3,
            limits={"min_speed": 3},
        )
    )


def test_a_start_that_cannot_be_saved_names_its_node():
    nodes = {"positions": [[50, 50], [99.5, 50]], "speeds": 5, "headings": 0}
    with pytest.raises(mo3core.InputError, match=r"node 1 has no safe start at \[99.5, 50.0\]"):
        run("guard-oa", "bounds-ub", nodes=nodes)


def test_its_conditions_are_checked():
    with pytest.raises(mo3core.InputError, match="must see every step"):
        run({"use": "guard-oa", "period": 1}, "bounds-ub")
    with pytest.warns(mo3core.Mo3Warning, match="can undo its guarantee"):
        run("guard-oa", "boundless-im", "bounds-ub")


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_group_is_not_caught_in_a_loop(seed):
    """91% of the cells are free."""
    rules = (
        "boundless-im",
        {"use": "binding-cm", "distance": 10},
        "geometric-oa",
        "guard-oa",
        "bounds-ub",
    )
    keys = {"nodes": 4, "size": 50, "dt": 0.05, "obstacles": [wall(20, 20, 15, 15)], "seed": seed}
    trace = run(*rules, duration=10_000, sample_period=0.5, limits={"min_speed": 0.001}, **keys)
    assert measure(trace, ["coverage"])["coverage"] > 0.88


@pytest.mark.parametrize("shrinks", [False, True])
def test_an_update_that_asks_for_no_more_room_is_never_refused(shrinks):
    """These nodes are often in a manoeuvre that the guard would not find again."""
    places = [[x, y] for x in (6, 15, 24) for y in (6, 15, 24)]
    blocks = [{"shape": "rectangle", "center": x, "size": [5, 5], "angle": x[0]} for x in places]
    keys = {"nodes": 20, "size": 30, "limits": {"min_speed": 2, "max_speed": 2}}
    setting = scenario("random-waypoint-im", "guard-oa", "bounds-ub", obstacles=blocks, **keys)
    updated, left = mo3core.Simulation(setting), mo3core.Simulation(setting)
    index = ObstacleIndex(setting.obstacles, setting.area, 0)
    for turn in range(100):
        updated.step(3)
        updated.update("guard-oa", clearance=0.01 - 1e-9 * turn * shrinks)
        assert (index.containing(updated.position) < 0).all()
    left.step(300)
    assert shrinks or np.array_equal(updated.position, left.position)
    with pytest.raises(mo3core.InputError, match="cannot keep this clearance"):
        updated.update("guard-oa", clearance=3)
