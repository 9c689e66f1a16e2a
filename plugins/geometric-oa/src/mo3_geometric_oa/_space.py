"""The rule in three dimensions: the nearest free direction, to any side."""

import math

from mo3_geometric_oa._view import View, is_left_to_others
from mo3core import Step
from mo3core.geometry import gap_to, parts_near, path_span
from mo3core.kernels import cos_sin, helper, to_velocity

_SIDES = 16
_RING = math.pi / 18
_HALVINGS = 6


@helper
def avoid_in_space(step: Step, view: View, applies: bool | None) -> None:
    if applies is None:
        return
    for node in step.nodes:
        if is_left_to_others(step, view, node):
            continue
        place, count = (step.position[node, 0], step.position[node, 1], step.position[node, 2]), 0
        for part in parts_near(view.obstacles, place[0], place[1]):
            if gap_to(view.obstacles, part, place) < view.trigger_distance:
                view.parts[count] = part
                count += 1
        if count and _free_run(step, view, count, node, _turned(step, node, 0, 0.0)) < math.inf:
            step.new_heading[node], step.new_elevation[node] = _best(step, view, count, node)


@helper
def _turned(step: Step, node: int, side: int, angle: float) -> tuple[float, float]:
    """The direction after this turn. Side 0 is left; a node that pitches slowly does less of it."""
    left, up = cos_sin(side * math.tau / _SIDES)
    limits = step.limits
    up *= min(limits.max_pitch_rate[node] / max(limits.max_turn_rate[node], 1e-12), 1.0)
    elevation = min(max(step.elevation[node] + angle * up, -math.pi / 2), math.pi / 2)
    return step.heading[node] + angle * left, elevation


@helper
def _free_run(
    step: Step, view: View, count: int, node: int, direction: tuple[float, float]
) -> float:
    """How far the node could go; from within an obstacle, minus the way out."""
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    way, run = to_velocity(1.0, direction[0], direction[1]), math.inf
    for index in range(count):
        enter, leave = path_span(view.obstacles, view.parts[index], place, way, 0.0)
        if leave > 0:
            run = min(run, enter if enter >= 0 else -leave)
    return run


@helper
def _way_round(
    step: Step, view: View, count: int, node: int, direction: tuple[float, float]
) -> float:
    """`_free_run` for a way out. Straight up or down misses even a wall that has no end."""
    run = _free_run(step, view, count, node, direction)
    return 0.0 if run == math.inf and abs(direction[1]) == math.pi / 2 else run


@helper
def _best(step: Step, view: View, count: int, node: int) -> tuple[float, float]:
    """Rings of directions are tried outwards. If none is free, the longest run wins."""
    best, longest = (step.heading[node], step.elevation[node]), -math.inf
    for ring in range(1, round(math.pi / _RING) + 1):
        chosen, least = -1, math.inf
        for side in range(_SIDES):
            direction = _turned(step, node, side, ring * _RING)
            run = _way_round(step, view, count, node, direction)
            if run < math.inf:
                if run > longest:
                    best, longest = direction, run
                continue
            blocked, free = (ring - 1) * _RING, ring * _RING
            for _ in range(_HALVINGS):
                middle = (blocked + free) / 2
                if _free_run(step, view, count, node, _turned(step, node, side, middle)) < math.inf:
                    blocked = middle
                else:
                    free = middle
            if free < least:
                chosen, least = side, free
        if chosen >= 0:
            wider = _turned(step, node, chosen, least + view.margin)
            is_free = _way_round(step, view, count, node, wider) == math.inf
            return wider if is_free else _turned(step, node, chosen, least)
    return best
