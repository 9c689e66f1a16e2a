"""Accepting what a rule asks for, and asking again for what the bounds stage cut."""

import math

from mo3core._engine.stepping.state import HEADING, NOBODY, SPEED, Nodes
from mo3core.kernels import clamp, helper, wrap_angle
from mo3core.kernels._maths import select
from mo3core.kernels._span import span

LARGEST_REQUEST = 1e15
_REACHED = 1e-12


@helper
def accept(nodes: Nodes, part: int, first: int, stop: int) -> bool:
    """Make the requests the current vector, in range. False if one is no usable number."""
    floor = 0.0 if part == SPEED else -LARGEST_REQUEST
    ceiling = LARGEST_REQUEST if part == SPEED else math.pi if part == HEADING else math.pi / 2
    request, vector = nodes.request[part], nodes.vector[part]
    unusual = False
    for node in span(first, stop):
        vector[node] = request[node]
        unusual |= not ((request[node] >= floor) & (abs(request[node]) <= ceiling))
    if not unusual:
        return True
    for node in range(first, stop):
        value = request[node]
        if not floor <= value <= LARGEST_REQUEST:
            return False
        value = wrap_angle(value) if part == HEADING else clamp(value, -ceiling, ceiling)
        request[node] = vector[node] = value
    return True


@helper
def override_held(nodes: Nodes, rule: int, holds: bool, part: int, first: int, stop: int) -> None:
    """Before `accept`: where `rule` made a change, earlier rules' requests end."""
    request, vector, holder = nodes.request[part], nodes.vector[part], nodes.holder[part]
    successor = rule if holds else NOBODY
    for node in span(first, stop):
        # A later rule's standing request overrides this change, and so stays.
        changed = (request[node] != vector[node]) & (holder[node] < rule)
        holder[node] = successor if changed else holder[node]


@helper
def hold(nodes: Nodes, rule: int, is_new: bool, part: int, first: int, stop: int) -> None:
    """Remember the requests that `rule` has just made, or else make its standing ones again."""
    request, vector = nodes.request[part], nodes.vector[part]
    held, holder = nodes.held[part], nodes.holder[part]
    for node in span(first, stop):
        mine = holder[node] == rule
        value = select(mine & (not is_new), held[node], vector[node])
        held[node] = select(mine, value, held[node])
        request[node] = vector[node] = value


@helper
def release(nodes: Nodes, rule: int, is_due: bool, part: int, first: int, stop: int) -> None:
    """At the start of a step, drop the rule's requests that were met, or all if it runs again."""
    vector, held, holder = nodes.vector[part], nodes.held[part], nodes.holder[part]
    for node in span(first, stop):
        gap = abs(vector[node] - held[node])
        reached = (gap <= _REACHED) | ((part == HEADING) & (gap >= math.tau - _REACHED))
        holder[node] = NOBODY if (holder[node] == rule) & (reached | is_due) else holder[node]
