"""Choosing how a run is driven, and saying why.

Threads, parts and going node by node change no bit of a trace. Rest may change its last digits.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs

from mo3core._contract.node_sets import NodeSet
from mo3core._contract.rule import (
    BoundsRule,
    IndividualRule,
    carries,
    is_local,
    is_parallel,
    lets_rest,
)
from mo3core._engine.setup.build import steps_per
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.stepping.regions import RegionEdge
from mo3core._engine.stepping.state import Engine
from mo3core._scenario.pipeline import RuleConfig
from mo3core._scenario.scenario import Scenario
from mo3core.kernels._compile import UNCOMPILED

NODES_PER_THREAD = 2000  # With fewer, a thread costs more than it gains.
PART = 512  # nodes, whose arrays fit into a core's own cache


class Sharing(NamedTuple):
    """How the nodes are shared out when a run goes step by step."""

    threads: int = 1
    part: int | None = None  # If given, so many nodes at a time go through a batch of steps.


def sharing(rules: Sequence[PreparedRule], engine: Engine, most_threads: int) -> Sharing:
    node_count = engine.nodes.count
    threads = max(min(most_threads, node_count // NODES_PER_THREAD), 1)
    if UNCOMPILED or engine.presence.sifts or any(type(x.rule).kernel is None for x in rules):
        return Sharing()
    if all(is_local(x.rule) for x in rules) and (threads > 1 or node_count > 4 * PART):
        return Sharing(threads, PART)
    return Sharing(threads if any(is_parallel(x.rule) for x in rules) else 1)


def who_may_rest(scenario: Scenario, uses: Sequence[RuleConfig]) -> list[bool]:
    """Of the node sets: all or none; but if some rule has `lets_rest`, each by its own rules."""
    sets = scenario.node_sets
    if not any(lets_rest(x.rule) for x in uses):
        return [not _reasons_against_rest(scenario, uses)] * len(sets)
    return [not _reasons_for_set(scenario, uses, each) for each in sets]


def _reasons_for_set(scenario: Scenario, uses: Sequence[RuleConfig], nodes: NodeSet) -> list[str]:
    own = [attrs.evolve(x, node_sets=(nodes,)) for x in uses if nodes in x.node_sets]
    reasons = _reasons_against_rest(scenario, own)
    return reasons + ["a set exists only at times"] * (nodes.present is not None)


def _reasons_against_rest(scenario: Scenario, uses: Sequence[RuleConfig]) -> list[str]:
    """Nodes may rest if each has at most one rule that states goals, and after it only bounds.

    Then no rule can change the vector of a node that is on course, or magnify a last digit. Rules
    with `lets_rest` may come between.
    """
    named = [x for x in uses if not isinstance(x.rule, RegionEdge)]
    passive = [x for x in named if x.rule and x.rule.reads_goals is not True]
    leaders = [
        x for x in passive if isinstance(x.rule, IndividualRule) and x.rule.states_goals is True
    ]
    bounds = [x for x in passive if isinstance(x.rule, BoundsRule) and is_local(x.rule)]
    willing = [x for x in named if lets_rest(x.rule) and x.rule and x.rule.states_goals is not True]
    in_order = [x.key for x in (*leaders, *willing, *bounds)]
    led = [each for use in leaders for each in use.node_sets]
    slower = [x for x in (*leaders, *willing) if x.period != scenario.dt]
    slower += [x for x in bounds if steps_per(x.period, scenario.dt) != 1]

    reasons = []
    if steering := [x for x in named if x.key not in in_order]:
        reasons.append(f"{_names(steering)} may change a node's course at any time")
    elif not leaders:
        reasons.append("no rule gives them goals")
    if scenario._events:
        reasons.append("the scenario has events")
    if [x.key for x in named if x.key in in_order] != in_order:
        reasons.append(
            "an individual rule is not first"
            if willing
            else "a bounds rule comes before an individual rule"
        )
    if len(led) > len(set(led)):
        reasons.append("some nodes have two individual rules")
    if slower:
        reasons.append(f"the period of {_names(slower)} is not dt")
    return reasons


def reasons_against_node_by_node(
    scenario: Scenario, rules: Sequence[PreparedRule], has_channels: bool
) -> Iterator[str]:
    """Going node by node jumps over each rest, so all moving nodes must rest, and alone."""
    yield from _reasons_for_steering(scenario, rules)
    if together := [x.use for x in rules if lets_rest(x.rule) or carries(x.rule)]:
        yield f"{_names(together)} must take all nodes through each step"
    if UNCOMPILED:
        yield "NUMBA_DISABLE_JIT is set"
    if serial := [x.use for x in rules if not is_local(x.rule)]:
        yield f"{_names(serial)} cannot take one node at a time"
    if has_channels:
        yield "the trace has channels"
    led = {each for x in rules if isinstance(x.rule, IndividualRule) for each in x.use.node_sets}
    for place, each in enumerate(scenario.node_sets):
        if not each.static and each not in led:
            yield f"nodes[{place}] has no individual rule"
    ratio = steps_per(scenario.sample_period, scenario.dt)
    if ratio.denominator != 1 or abs(ratio * scenario.dt / scenario.sample_period - 1) >= 1e-14:
        yield "sample_period is no multiple of dt"


def describe(
    scenario: Scenario,
    rules: Sequence[PreparedRule],
    engine: Engine,
    has_channels: bool,
    most_threads: int,
) -> str:
    """The choice for a whole run, in one line for the user."""
    threads, part = sharing(rules, engine, most_threads)
    stepping = "step by step in " + (f"{threads} threads" if threads > 1 else "one thread")
    stepping += f", in parts of {part} nodes" if part else ""
    if engine.pursuit.skips and (reasons := _reasons_for_steering(scenario, rules)):
        return (
            f"It runs {stepping}. Some nodes rest. What keeps others awake: {'; '.join(reasons)}."
        )
    if engine.pursuit.skips:
        return f"It runs {stepping}. Nodes rest, and are left out meanwhile."
    if reasons := _reasons_for_steering(scenario, rules):
        return f"It runs {stepping}. What keeps nodes from resting: {'; '.join(reasons)}."
    if reasons := list(reasons_against_node_by_node(scenario, rules, has_channels)):
        return f"It runs {stepping}. Nodes rest, but cannot go one by one: {'; '.join(reasons)}."
    return f"It runs node by node for waypoint files, and otherwise {stepping}. Nodes rest."


def _reasons_for_steering(scenario: Scenario, rules: Sequence[PreparedRule]) -> list[str]:
    """Why nodes cannot rest: what the scenario shows, and what rules found in `prepare`."""
    uses, sets = [x.use for x in rules], scenario.node_sets
    reasons = _reasons_against_rest(scenario, uses)
    if any(lets_rest(x.rule) for x in uses):
        own = (_reasons_for_set(scenario, uses, each) for each in sets if not each.static)
        reasons = list(dict.fromkeys(text for each in own for text in each))
    if watchful := [x.use for x in rules if x.forbids_rest]:
        reasons.append(f"{_names(watchful)} must steer in every step in this scenario")
    return reasons


def _names(uses: Iterable[RuleConfig]) -> str:
    *first, last = dict.fromkeys(x.name for x in uses)
    return f"{', '.join(first)} and {last}" if first else last
