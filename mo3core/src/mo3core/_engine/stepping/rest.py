"""Nodes that keep their vector need no work until something happens.

A resting node is asked for nothing, and so goes straight on. That is the same whether the engine
takes each of those steps or jumps over them.
"""

import math

from mo3core._basics.arrays import Floats, Ints
from mo3core._contract.goals import GOING, ON_A_LEG, WAITING, Plans
from mo3core._contract.presence import settle_again
from mo3core._contract.step import Step
from mo3core._engine.stepping.state import ELEVATION, HEADING, SPEED, Nodes, Pursuit
from mo3core.kernels import helper, inlined, to_velocity
from mo3core.steering import cruising_until

_SAME = 1e-12  # rad
_LONGEST = 1e15  # steps


@inlined
def is_steady(step: Step, node: int) -> bool:
    """Whether the node is asked for just the vector that it had in the last step."""
    return bool(
        step.new_speed[node] == step.previous_speed[node]
        and abs(step.new_heading[node] - step.previous_heading[node]) <= _SAME
        and abs(step.new_elevation[node] - step.previous_elevation[node]) <= _SAME
        and step.application > 0
    )


@inlined
def room_left(step: Step, clearings: Floats, node: int) -> float:
    """How far a node can go, at least, before it meets the edge of its region."""
    if not len(clearings):
        return math.inf
    x, y = step.position[node, 0] - clearings[node, 0], step.position[node, 1] - clearings[node, 1]
    return float(clearings[node, 2] - math.sqrt(x * x + y * y))


@helper
def begin_rest(
    step: Step, pursuit: Pursuit, node: int, now: int, distance: float, most: float
) -> None:
    """Let a node that was steady in the step `now` rest, for `most` steps at most.

    It wakes early rather than late. `distance` is that to its goal, or NaN if another rule takes it
    there. A node that may rest has one row in the plans, which is its id.
    """
    plans, speed, steps, row, time = step.plans, step.new_speed[node], 0.0, node, now * step.dt
    stride, steps_to_limit = speed * step.dt, (plans.until[row] - time) / step.dt - 0.501
    if plans.state[row] == ON_A_LEG:
        used = stride if plans.by_distance[row] else step.dt
        if used > 0 and not (plans.pending[row, 0] | plans.pending[row, 1] | plans.pending[row, 2]):
            steps = (plans.left[row] - 2e-9 * plans.length[row]) / used
    elif plans.state[row] == WAITING and speed == 0:
        steps = steps_to_limit
    elif plans.state[row] == GOING and math.isnan(distance):
        steps = 0.0 if plans.arrive_at[row] > time else steps_to_limit
    elif plans.state[row] == GOING and speed == plans.speed[row] and stride > 0:
        brakes = plans.stops[row] or plans.passing_speed[row] < speed
        cruise = distance - cruising_until(step, node, speed, pursuit.bounded[node], brakes)
        steps = 0.0 if plans.arrive_at[row] > time else min(cruise / stride, steps_to_limit)
    steps = min(steps, most)
    if stride > 0:
        steps = min(steps, room_left(step, pursuit.clearings, node) / stride - 1.5)
    space, has_line = step.space, plans.state[row] == GOING and not math.isnan(plans.line[row, 0])
    if not steps >= 1 or has_line or (stride > 0 and space.wraps_cells):
        return
    if stride > 0 and (space.reflects or space.wraps):
        move = to_velocity(stride, step.new_heading[node], step.new_elevation[node])
        for axis in range(space.dimensions):
            edge = space.high[axis] if move[axis] > 0 else space.low[axis]
            if move[axis] != 0:
                steps = min(steps, (edge - step.position[node, axis]) / move[axis] - 1.5)
    whole = int(max(min(steps, _LONGEST) * (1 - 1e-9), 0.0))
    plans.wakes[row] = now + 1 + whole
    if plans.state[row] == ON_A_LEG:
        plans.left[row] -= whole * (stride if plans.by_distance[row] else step.dt)


def wake(step: Step, nodes: Ints, now: int) -> None:
    """End the rest of these nodes before the step `now`. Their rows are their ids."""
    plans: Plans = step.plans
    unused = (plans.wakes[nodes] - now).clip(0) * step.dt * (plans.state[nodes] == ON_A_LEG)
    plans.left[nodes] += unused * step.speed[nodes] ** plans.by_distance[nodes]
    plans.wakes[nodes] = 0
    if step.presence.sifts:
        settle_again(step.presence)


@helper
def glide(nodes: Nodes, node: int, dt: float, steps: int) -> None:
    """Put a resting node exactly where `move` would in this many steps."""
    vector = nodes.vector
    velocity = to_velocity(vector[SPEED, node], vector[HEADING, node], vector[ELEVATION, node])
    for axis in range(nodes.space.dimensions):
        nodes.position[axis, node] = added(nodes.position[axis, node], velocity[axis] * dt, steps)


@helper
def added(total: float, term: float, times: int) -> float:
    """The result of adding `term` so many times, with each rounding, but not one by one.

    Between two powers of two, floats are evenly spaced. So from the second addition there, each
    adds the same rounded amount.
    """
    while times > 2:
        before, first = total, total + term
        total, times = first + term, times - 2
        if total == first:
            return total
        low = math.ldexp(0.5, math.frexp(total)[1])
        if low <= min(abs(before), abs(total)) and abs(before) < 2 * low and before * total > 0:
            gain = total - first
            room = 2 * low - abs(total) if gain * total > 0 else abs(total) - low
            count = int(max(min(room / abs(gain) - 2, times), 0.0))
            total, times = total + count * gain, times - count
    for _ in range(times):
        total += term
    return total
