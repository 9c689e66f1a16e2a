"""Nodes that another carries."""

from mo3core._contract.presence import ON_ITS_OWN, RIDERS
from mo3core._contract.step import Step
from mo3core._engine.stepping.coming_and_going import halt
from mo3core._engine.stepping.motion import fold
from mo3core._engine.stepping.state import ELEVATION, HEADING, SPEED, STEP, Roster
from mo3core.geometry import shortest
from mo3core.kernels import helper, inlined, span, to_polar

_STILL = 1e-9  # m


@inlined
def take_on_and_off(step: Step, roster: Roster) -> None:
    """List the riders anew. Those who have just got on or off drop all that was asked for them."""
    presence, nodes, count = step.presence, roster.nodes, 0
    for node in presence.riders[: presence.state[RIDERS]]:
        if presence.carrier[node] == ON_ITS_OWN and presence.present[node]:
            halt(step, roster, node)
            for axis in range(3):
                nodes.position[axis, node] = presence.last_place[axis, node]
            presence.set_down_at[node] = roster.cursor[STEP] * step.dt
            nodes.previous[ELEVATION, node] = nodes.vector[ELEVATION, node] = 0.0
            nodes.request[ELEVATION, node] = 0.0
    for node in span(0, nodes.count):
        if presence.carrier[node] != ON_ITS_OWN:
            presence.riders[count], count = node, count + 1
            if presence.is_seen[node]:
                halt(step, roster, node)
                for axis in range(3):
                    presence.last_place[axis, node] = nodes.position[axis, node]
    presence.state[RIDERS] = count


@helper
def move_riders(step: Step, roster: Roster) -> None:
    """Put each into its seat, wherever the step loop has moved it."""
    presence, nodes, space = step.presence, roster.nodes, step.space
    for node in presence.riders[: presence.state[RIDERS]]:
        carrier, seat = presence.carrier[node], presence.seat[node]
        if carrier == ON_ITS_OWN:
            continue
        was = (
            presence.last_place[0, node],
            presence.last_place[1, node],
            presence.last_place[2, node],
        )
        for axis in range(2 if roster.pursuit.level[node] else space.dimensions):
            place = nodes.position[axis, carrier] + seat[axis]
            nodes.position[axis, node], crossings = fold(space, axis, place)
            nodes.bounces[node] = max(nodes.bounces[node], max(nodes.bounces[carrier], crossings))
        length, heading, elevation = to_polar(
            shortest(space, step.position[node, 0] - was[0], 0),
            shortest(space, step.position[node, 1] - was[1], 1),
            shortest(space, step.position[node, 2] - was[2], 2),
        )
        nodes.vector[SPEED, node] = length / step.dt if length > _STILL else 0.0
        if length > _STILL:
            nodes.vector[HEADING, node], nodes.vector[ELEVATION, node] = heading, elevation
        for part in range(3):
            nodes.previous[part, node] = nodes.request[part, node] = nodes.vector[part, node]
            presence.last_place[part, node] = nodes.position[part, node]
