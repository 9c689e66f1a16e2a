"""Where nodes are going: what each rule has stated, and what later rules can read of it."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._contract.node_arrays import NodeArrays
from mo3core.kernels import Struct

# What a node is doing for a rule that states goals.
IDLE, GOING, WAITING, ON_A_LEG = range(4)
# How the last of those ended.
STARTED, ARRIVED, ENDED, FAILED = range(4)
# Why a goal failed.
OUTSIDE, IN_OBSTACLE, NO_WAY, TOO_SLOW = range(4)
NO_RULE = -1


class Goals(Struct):
    """The goal that each node has now, whichever rule gave it, for rules with `reads_goals`.

    Arrays are over all nodes. Fields not named here are private.

    Attributes:
        active: Whether the node has a goal. The others count only where it has.
        point: (N, 3): the goal, in m.
        speed: With which to go there, in m/s.
        stops: Whether the node is to stop there, rather than pass through.
        reached: Whether it has arrived, and is waiting there.
        mate: The node with which the goal moves, or -1.
        via: (N, 3): where the node heads first, in m. A router writes its next corner here.
        detour: For a router to write: how much longer the way is than the straight line, in m. It
            is NaN until then.
        unreachable: For a router to set, if there is no way. The goal then fails.
        near_enough: For an avoidance rule to raise, if it keeps the node off the point: from this
            distance the node counts as arrived, in m.
        keeps_lane: For the goal's rule to set after `name_goal`: the node should slow to a walking
            pace before it swerves for another.
        keeps_line: The same array as `setup.node_array("avoidance.keeps_line", bool, False)`.
        wished_heading: Likewise "avoidance.wished_heading", in rad, which starts as NaN.
        clearance: Likewise "avoidance.clearance", in m, which starts as 0.
    """

    active: Flags
    point: Floats
    speed: Floats
    stops: Flags
    reached: Flags
    mate: Ints
    via: Floats
    detour: Floats
    unreachable: Flags
    near_enough: Floats
    keeps_lane: Flags
    keeps_line: Flags
    wished_heading: Floats
    clearance: Floats
    are_read: bool  # If no rule reads goals, the arrays are empty.
    source: Array  # the rule that gave the goal


class Plans(Struct):
    """What rules have stated. A node has a row for each such rule that acts on it."""

    state: Array
    outcome: Array
    is_new: Flags  # stated in this application
    target: Floats  # (rows, 3): a goal's point, or a leg's vector as it was before any bounce
    has_point: Flags
    speed: Floats
    passing_speed: Floats
    stops: Flags
    wraps: Flags
    line: Floats  # (rows, 2): the heading at the goal of the line to keep, or NaN; its curvature
    pause: Floats
    arrive_at: Floats
    until: Floats  # when a wait ends, a goal is given up, or a leg should be under way
    detour: Floats
    left: Floats  # of a leg, in s or m
    length: Floats
    by_distance: Flags
    pending: Flags  # (rows, 3): a bounds rule has not let this part of the vector through yet
    wakes: Ints  # the application before which the node rests
    was_late: Flags  # Its last goal failed as TOO_SLOW, and that has been counted.
    failures: Array  # (rows, 4): how many goals have failed, by cause
    ends: Array  # how many goals, legs and waits are over


def no_goals(shared: NodeArrays) -> Goals:
    count = shared.count
    return Goals(
        active=np.zeros(count, bool),
        point=np.zeros((count, 3)),
        speed=np.zeros(count),
        stops=np.zeros(count, bool),
        reached=np.zeros(count, bool),
        mate=np.full(count, -1),
        via=np.zeros((count, 3)),
        detour=np.full(count, np.nan),
        unreachable=np.zeros(count, bool),
        near_enough=np.zeros(count),
        keeps_lane=np.zeros(count, bool),
        # Released plugins reach these three shared arrays through Goals.
        keeps_line=shared.get("avoidance.keeps_line", bool, False),
        wished_heading=shared.get("avoidance.wished_heading", float, np.nan),
        clearance=shared.get("avoidance.clearance", float, 0.0),
        are_read=count > 0,
        source=np.full(count, NO_RULE, np.int32),
    )


def no_plans(rows: int) -> Plans:
    fields: dict[str, Any] = {}
    for name in ("is_new", "has_point", "stops", "wraps", "by_distance", "was_late"):
        fields[name] = np.zeros(rows, bool)
    for name in ("speed", "pause", "arrive_at", "until", "detour", "left", "length"):
        fields[name] = np.zeros(rows)
    return Plans(
        passing_speed=np.full(rows, np.inf),
        state=np.zeros(rows, np.int8),
        outcome=np.zeros(rows, np.int8),
        target=np.zeros((rows, 3)),
        line=np.full((rows, 2), np.nan),
        pending=np.zeros((rows, 3), bool),
        wakes=np.zeros(rows, np.int64),
        failures=np.zeros((rows, 4), np.int32),
        ends=np.zeros(rows, np.int32),
        **fields,
    )


def forget_plans(plans: Plans, rows: Ints) -> None:
    plans.state[rows], plans.outcome[rows] = IDLE, STARTED
    plans.has_point[rows], plans.pending[rows], plans.left[rows] = False, False, 0.0
    plans.wakes[rows], plans.was_late[rows] = 0, False
