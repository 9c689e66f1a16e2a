"""Goals and legs: a rule says once where a node is to go, and the engine takes it there.

A rule with `states_goals = True` is called only for the nodes that have nothing to do. It gives
each a goal, a leg or a wait, and may ask `outcome` how the last one ended.

In NumPy, `node` may be an array of ids. Each other number, and each part of a point or a vector,
may then be an array too. So a point is `(xs, ys, zs)`: for an array with a row for each node, pass
`tuple(points.T)`.

Attributes:
    STARTED: The outcome before the rule has stated anything for the node.
    ARRIVED: The node has reached its goal, and its pause is over.
    ENDED: Its leg or its wait is over.
    FAILED: The goal lies where no node can be, no way leads there, or its patience ran out.
        After the run, mo3 says how many have failed.
"""

import math
from typing import Any

import numpy as np

from mo3core._contract.goals import (
    ARRIVED,
    ENDED,
    FAILED,
    GOING,
    ON_A_LEG,
    STARTED,
    TOO_SLOW,
    WAITING,
    Goals,
)
from mo3core._contract.step import Step
from mo3core.kernels import helper, inlined, select
from mo3core.kernels._calls import check_parts

__all__ = [
    "ARRIVED",
    "ENDED",
    "FAILED",
    "STARTED",
    "Goals",
    "excuse_delay",
    "extend_leg",
    "go_to",
    "keep_line",
    "name_goal",
    "outcome",
    "start_leg",
    "usual_patience",
    "wait_until",
    "wake_by",
]

PATIENCE = 3.0  # times the time that a way should take


@inlined
def _first_row(step: Step) -> int:
    if step.first_plan < 0:
        raise RuntimeError("to give goals and legs, a rule needs states_goals = True")
    return step.first_plan


@inlined
def outcome(step: Step, node: Any) -> Any:
    """Why the rule is called for a node: STARTED, ARRIVED, ENDED or FAILED.

    Args:
        step: The Step.
        node: The node's id.
    """
    return step.plans.outcome[_first_row(step) + node]


@inlined
def excuse_delay(step: Step, node: Any) -> None:
    """If a node's goal has just failed as its patience ran out, do not count that as a failure.

    This is for a rule that uses `patience` as a timer, to look at the node again.

    Args:
        step: The Step.
        node: The node's id.
    """
    plans, row = step.plans, _first_row(step) + node
    plans.failures[row, TOO_SLOW] -= plans.was_late[row]
    plans.was_late[row] = False


@helper
def go_to(
    step: Step,
    node: Any,
    point: Any,
    speed: Any,
    stops: Any = True,
    pause: Any = 0.0,
    patience: Any = math.nan,
    arrive_at: Any = math.nan,
    wraps: Any = True,
    passing_speed: Any = math.inf,
) -> None:
    """Give a node a goal.

    Args:
        step: The Step.
        node: The node's id.
        point: x, y and z, in m. In a flat area, z is ignored.
        speed: In m/s.
        stops: Whether to stop there, rather than pass through.
        pause: How long to stay before the rule is called again, in s.
        patience: After this long the goal fails, in s. Default: `usual_patience`. A detour adds to
            it, and so does a climb or a descent at its limit.
        arrive_at: When to be there, in s. It decides the speed, and `speed` is for when it is late.
        wraps: Whether to take the short way round an area that wraps. Among cells that wrap, it
            always does.
        passing_speed: A bounded node that does not stop brakes to this before the point, in m/s.
    """
    check_parts(step, node, point)
    plans, row = step.plans, _first_row(step) + node
    for axis in range(3):
        plans.target[row, axis], plans.pending[row, axis] = 0.0, False
    plans.target[row, 0], plans.target[row, 1] = point[0], point[1]
    if step.space.dimensions == 3:
        plans.target[row, 2] = point[2]
    plans.state[row], plans.is_new[row], plans.has_point[row] = GOING, True, True
    plans.speed[row], plans.stops[row], plans.wraps[row] = speed, stops, wraps
    plans.pause[row], plans.arrive_at[row] = pause, arrive_at
    plans.passing_speed[row], plans.line[row, 0] = passing_speed, math.nan
    plans.until[row], plans.detour[row], plans.left[row] = step.time + patience, math.nan, 0.0


@helper
def keep_line(step: Step, node: Any, heading: Any, curvature: Any = 0.0) -> None:
    """After `go_to`: let a bounded node come to its goal along a line or an arc, seen from above.

    A node that can stop slows down until it faces along the line. Any node that is off the line
    returns to it. One that passes through has arrived when it is abreast of the goal.

    Args:
        step: The Step.
        node: The node's id.
        heading: That of the line at the goal, in rad.
        curvature: Of an arc that turns left, in 1/m; negative for a right turn. The node must be
            less than half a circle before the goal.
    """
    row = _first_row(step) + node
    step.plans.line[row, 0], step.plans.line[row, 1] = heading, curvature


@helper
def usual_patience(step: Step, node: int, distance: float, speed: float, top_speed: float) -> float:
    """Three times as long as a trip should take, in s. Other rules may hold a node up for ever.

    Args:
        step: The Step.
        node: One node's id.
        distance: The length of the trip, in m.
        speed: Its speed, in m/s.
        top_speed: The highest speed that the node may have to gain or lose first, in m/s.
    """
    limits = step.limits
    circle = math.tau / max(limits.max_turn_rate[node], 1e-12)
    if step.space.dimensions == 3 and limits.max_pitch_rate[node] > 0:
        circle += math.tau / limits.max_pitch_rate[node]
    manoeuvres = circle + top_speed / max(limits.max_acceleration[node], 1e-12) + 10 * step.period
    return float(PATIENCE * (distance / max(speed, 1e-12) + manoeuvres))


@helper
def wait_until(step: Step, node: Any, time: Any, speed: Any = math.nan) -> None:
    """Keep a node at the goal that it has reached, or else stop it where it is.

    Args:
        step: The Step.
        node: The node's id.
        time: When the wait ends, in s. It may be infinite.
        speed: With which to return to the goal if it is pushed off, in m/s. Default: the lowest
            that its limits allow, so one that may not stand still circles there.
    """
    plans, row = step.plans, _first_row(step) + node
    plans.state[row], plans.outcome[row], plans.until[row] = WAITING, ENDED, time
    plans.speed[row], plans.left[row] = speed, 0.0


@helper
def start_leg(
    step: Step, node: Any, vector: Any, length: Any, by_distance: Any = False, mirrored: Any = False
) -> None:
    """Give a node a leg: a vector to keep. Once it has that, bounces and avoidance may change it.

    Args:
        step: The Step.
        node: The node's id.
        vector: Speed, heading and elevation, in m/s, rad and rad.
        length: In s, or in m. What the last leg overran is taken off.
        by_distance: Whether the length is in m. Such a leg also ends when the node stands still.
        mirrored: Whether the node's bounces so far apply to the vector too.
    """
    check_parts(step, node, vector)
    plans, row, mirror = step.plans, _first_row(step) + node, step.mirror
    heading = (vector[1] - step.rotation[node]) * mirror[node, 1]
    heading = select(mirror[node, 0] > 0, heading, math.pi - heading)
    plans.target[row, 0], plans.target[row, 1] = vector[0], select(mirrored, vector[1], heading)
    plans.target[row, 2] = select(mirrored, vector[2], vector[2] * mirror[node, 2])
    for part in range(3):
        plans.pending[row, part] = True
    extend_leg(step, node, length, by_distance)


@helper
def extend_leg(step: Step, node: Any, length: Any, by_distance: Any = False) -> None:
    """Let a node go on as it is.

    Args:
        step: The Step.
        node: The node's id.
        length: In s, or in m. What the last leg overran is taken off.
        by_distance: Whether the length is in m.
    """
    plans, row = step.plans, _first_row(step) + node
    left = plans.left[row] + length
    plans.state[row], plans.has_point[row] = ON_A_LEG, False
    plans.left[row], plans.length[row] = select(left < 0, 0.0, left), length
    plans.by_distance[row], plans.until[row] = by_distance, step.time + 1.5 * step.period


@helper
def name_goal(step: Step, node: Any, point: Any, speed: Any, stops: Any, mate: Any) -> None:
    """Tell later rules where this rule is steering a node. It holds until the rule runs again.

    This is for a rule that asks for vectors itself, as one must that follows another node.

    Args:
        step: The Step.
        node: The node's id.
        point: x, y and z, in m.
        speed: With which to go there, in m/s.
        stops: Whether to stop there, rather than pass through.
        mate: The node with which the point moves, or -1.
    """
    check_parts(step, node, point)
    goals = step.goals
    if goals.are_read:
        for axis in range(3):
            goals.point[node, axis] = goals.via[node, axis] = point[axis]
        goals.active[node], goals.source[node], goals.mate[node] = True, step.rule, mate
        goals.speed[node], goals.stops[node], goals.reached[node] = speed, stops, False
        goals.detour[node], goals.near_enough[node], goals.unreachable[node] = math.nan, 0.0, False
        goals.keeps_lane[node] = False


@inlined
def wake_by(step: Step, node: Any, time: Any) -> None:
    """For a rule with `lets_rest`: if the node begins to rest now, call the rule again by then.

    Args:
        step: The Step.
        node: The node's id.
        time: In s. With `step.time`, the node does not rest.
    """
    step.presence.wake_by[node] = np.minimum(step.presence.wake_by[node], time)
