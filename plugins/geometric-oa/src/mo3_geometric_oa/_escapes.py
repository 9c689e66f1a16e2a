"""Headings for a node that is surrounded by obstacles, or inside one."""

import math

from mo3_geometric_oa._view import View
from mo3core.geometry import Space, nearest_edge, ray_span
from mo3core.kernels import helper

_DIRECTIONS = 128
_PAST_EDGE = 1e-6  # rad


@helper
def _sweep(index: int) -> float:
    """Turns around the circle, the smallest first, so that ties change the least."""
    return (index + 1) // 2 * (1 if index % 2 else -1) * math.tau / _DIRECTIONS


@helper
def longest_run(view: View, count: int, x: float, y: float, heading: float) -> float:
    """The turn after which the node could go furthest: tried all round, and past every edge."""
    best, longest = 0.0, -1.0
    for index in range(_DIRECTIONS + 2 * count):
        edge = (index - _DIRECTIONS) // 2
        if edge < 0:
            turn = _sweep(index)
        else:
            turn = view.begins[edge] + (
                view.widths[edge] + _PAST_EDGE if index % 2 else -_PAST_EDGE
            )
        east, north, run = math.cos(heading + turn), math.sin(heading + turn), math.inf
        for place in range(count):
            enter, leave = ray_span(view.obstacles, view.parts[place], x, y, east, north)
            if leave >= 0:
                run = min(run, enter)
        if run > longest * (1 + 1e-9):
            best, longest = turn, run
    return best


@helper
def way_out(view: View, count: int, space: Space, x: float, y: float, heading: float) -> float:
    """The heading that leaves all overlapping obstacles soonest, without meeting a wall."""
    best, shortest = heading, math.inf
    for index in range(count + _DIRECTIONS):
        if index < count:
            _, east, north = nearest_edge(view.obstacles, view.parts[index], x, y)
        else:
            angle = heading + _sweep(index - count)
            east, north = math.cos(angle), math.sin(angle)
        run = _run_inside(view, count, x, y, east, north)
        past_x, past_y = x + east * (run + 1e-9), y + north * (run + 1e-9)
        within = space.low[0] <= past_x <= space.high[0] and space.low[1] <= past_y <= space.high[1]
        if run < shortest - 1e-9 and (within or not space.reflects):
            best, shortest = math.atan2(north, east), run
    return best


@helper
def _run_inside(view: View, count: int, x: float, y: float, east: float, north: float) -> float:
    run = 0.0
    for _ in range(count):
        before = run
        for place in range(count):
            enter, leave = ray_span(view.obstacles, view.parts[place], x, y, east, north)
            if enter <= run + 1e-9:
                run = max(run, leave)
        if run == before:
            break
    return run
