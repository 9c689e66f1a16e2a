"""Keeping the goals that later rules read true, as one rule after another has its say."""

from mo3core._contract.goals import NO_RULE, Goals
from mo3core._engine.stepping.state import ELEVATION, HEADING, SPEED, Nodes
from mo3core.kernels import helper
from mo3core.kernels._span import span


@helper
def withdraw_goals(goals: Goals, rule: int, first: int, stop: int) -> None:
    """Before a rule runs again, end the goals that it gave last time."""
    for node in span(first, stop):
        if goals.source[node] == rule:
            goals.active[node], goals.source[node] = False, NO_RULE


@helper
def overrule_goals(
    goals: Goals, nodes: Nodes, rule: int, is_due: bool, first: int, stop: int
) -> None:
    """If this rule asks for a new direction, end the goal that another rule gave the node."""
    for node in span(first, stop):
        if not goals.active[node] or goals.source[node] == rule:
            continue
        for part in (SPEED, HEADING, ELEVATION):
            is_held = not is_due and nodes.holder[part, node] == rule
            asked = nodes.held[part, node] if is_held else nodes.request[part, node]
            if asked == nodes.vector[part, node] or part >= nodes.space.dimensions:
                continue
            if part == SPEED:
                goals.speed[node] = asked
            else:
                goals.active[node], goals.source[node] = False, NO_RULE
