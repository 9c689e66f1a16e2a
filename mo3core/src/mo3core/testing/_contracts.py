"""The checks of each stage's own contract. A check's docstring is the advice given on failure."""

from collections.abc import Callable

import attrs
import numpy as np

from mo3core._contract.rule import Rule
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import Errands, Gentle
from mo3core.testing._findings import Broken, compared, require_same, simulate
from mo3core.testing._general import lone
from mo3core.testing._subject import REPEATABLE, Check, Subject
from mo3core.testing.strategies import Table


def ignores_other_nodes(subject: Subject, scenario: Scenario) -> None:
    """A rule that depends on other nodes belongs to the correlated or the collision stage."""
    source = scenario._source
    names = source["rules"][0].get("nodes", [each["name"] for each in source["nodes"]])
    more = {"nodes": [*source["nodes"], {"count": 3}], "rules.0.nodes": names}
    commands = compared(more, sets=[each["name"] for each in source["nodes"]])
    traces = simulate(scenario), simulate(scenario.replace(more))
    require_same(*traces, "with three more nodes", commands=commands)


def _require_effect(scenario: Scenario, changes: Table, first_node: int, *sets: str) -> None:
    one, other = (simulate(x).position for x in (scenario, scenario.replace(changes)))
    if np.array_equal(one[:, first_node:], other[:, first_node:]):
        raise Broken("", compared(changes, "The files are the same.", sets), scenario=scenario)


def heeds_other_nodes(subject: Subject, scenario: Scenario) -> None:
    """In no crowd did the start of one node change the path of another. Is the stage right?"""
    moved = {"nodes.0.headings": 2, "nodes.0.positions": [_middle(scenario, 0.3)]}
    _require_effect(scenario, moved, 1, "b")


def heeds_obstacles(subject: Subject, scenario: Scenario) -> None:
    """In no scenario did an obstacle change the path of a node. Is the stage right?"""
    start = simulate(scenario.replace({"duration": 0}))
    given = {
        "positions": start.position[0, :, : scenario.area.dimensions],
        **{f"{name}s": start[name][0] for name in ("speed", "heading", "elevation")},
    }
    fixed = scenario.replace({"nodes": [given], "rules.0.nodes": None})
    if subject.cls.reads_goals:  # A router leaves nodes without a goal as they are.
        fixed = fixed.replace({"rules": [{"use": Errands}, *fixed._source["rules"]]})
    _require_effect(fixed, {"obstacles": []}, 0)


def _require_no_effect(scenario: Scenario) -> None:
    with_rule = simulate(scenario)
    start = {f"{name}s": with_rule[name][0] for name in ("speed", "heading", "elevation")}
    start["positions"] = with_rule.position[0, :, : scenario.area.dimensions]
    changes = {
        f"nodes.{index}.{key}": values[each.ids]
        for index, each in enumerate(scenario.node_sets)
        for key, values in start.items()
    }
    off = {f"rules.{len(scenario._rules) - 1}.enabled": False}
    without = simulate(scenario.replace(changes | off))
    require_same(with_rule, without, "without the rule", 1e-9, commands=compared(off))


def leaves_a_lone_node(subject: Subject, scenario: Scenario) -> None:
    """With nothing to collide with, a collision rule must change nothing."""
    _require_no_effect(scenario)


def leaves_open_space(subject: Subject, scenario: Scenario) -> None:
    """With no obstacle and no wall, an obstacle rule must change nothing."""
    _require_no_effect(scenario)


def leaves_lawful_requests(subject: Subject, scenario: Scenario) -> None:
    """A request within the limits must pass unchanged, or the engine would hold it for ever. Take
    the difference of two headings with `wrap_angle`.
    """
    _require_no_effect(scenario)


def _middle(scenario: Scenario, share: float) -> list[float]:
    area = scenario.area
    return list((area.low + share * (area.high - area.low))[: area.dimensions].tolist())


def _crowd(table: Table) -> None:
    """Large enough for any binding distance to be exceeded, or dense enough for any to be met."""
    side = 400 if table["seed"] % 2 else 30
    axes = [axis for axis in "xyz" if axis in table["area"]]
    first = {"name": "a", "count": 1, "positions": [[side / 2] * len(axes)], "headings": 0}
    table["area"] = {axis: [0, side] for axis in axes}
    table |= {"duration": 20, "dt": 0.1, "limits": {"min_speed": 0.5}, "obstacles": []}
    table["nodes"] = [first, {"name": "b", "count": 19}]


def _blocks(table: Table) -> None:
    _crowd(table)
    side = table["area"]["x"][1]
    table["nodes"] = [{"name": "a", "count": 20}]
    table["obstacles"] = [{"shape": "rectangle", "center": [side / 2] * 2, "size": [side / 3] * 2}]


def _open(table: Table) -> None:
    table["area"]["boundary"], table["obstacles"] = "open", []


def _alone(table: Table) -> None:
    lone(table)
    _open(table)


def _of(*stages: str) -> Callable[[type[Rule]], bool]:
    return lambda rule: rule.stage in stages


# A rule that always acts may seem to heed nothing, so the checks that say why go first.
CHECKS = [
    attrs.evolve(check, after=(*REPEATABLE, "own_nodes_only", "order_of_nodes", *check.after))
    for check in (
        Check(ignores_other_nodes, applies=_of("individual")),
        Check(leaves_a_lone_node, lambda x: x.scenarios(_alone), _of("collision")),
        Check(
            heeds_other_nodes,
            lambda x: x.scenarios(_crowd),
            _of("correlated", "collision"),
            needs_one=True,
            after=("leaves_a_lone_node",),
        ),
        Check(leaves_open_space, lambda x: x.scenarios(_open), _of("obstacle")),
        Check(
            heeds_obstacles,
            lambda x: x.scenarios(_blocks),
            _of("obstacle"),
            needs_one=True,
            after=("leaves_open_space",),
        ),
        Check(
            leaves_lawful_requests,
            lambda x: x.scenarios(before=(Gentle,)),
            _of("bounds"),
            after=("limits_kept",),
            examples=int,
        ),
    )
]
