"""Where nodes start, and with which vectors."""

import attrs
import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError
from mo3core._engine.state import PARTS
from mo3core._plugins.ground import Ground
from mo3core._plugins.step import NodeLimits
from mo3core._scenario.scenario import Scenario
from mo3core.geometry import Area, FreeSpace
from mo3core.kernels import random_direction, uniform, wrap_angle
from mo3core.kernels._random import key_of

_MOST_TRIES = 200_000
_BATCH = 20_000  # few enough for the processor's cache


@attrs.frozen(eq=False)
class Start:
    position: Floats  # (N, 3)
    vector: Floats  # (3, N)
    drawn: dict[str, Flags]
    ground: Ground


def draw_start(scenario: Scenario, limits: NodeLimits, static: Flags, seed: int) -> Start:
    area, count = scenario.area, scenario.node_count
    ids, key = np.arange(count), key_of(seed, "start vector")
    vector = np.zeros((3, count))
    for first in range(0, count, _BATCH):
        own = slice(first, first + _BATCH)
        low, high = limits.min_speed[own], limits.max_speed[own]
        vector[0, own] = low + (high - low) * uniform(key, ids[own], 0)
        vector[1:, own] = random_direction(key, ids[own], 1, area.dimensions)
    vector[2] += 0.0  # no -0 in flat traces
    vector[:, static] = 0
    masks = np.tile(~static, (3, 1))  # a row each, since they are written to one by one
    drawn = {"position": np.ones(count, bool), **dict(zip(PARTS, masks, strict=True))}
    start = Start(np.zeros((count, 3), order="F"), vector, drawn, scenario._ground)

    for index, (each, given) in enumerate(zip(scenario.node_sets, scenario._starts, strict=True)):
        own = slice(each.ids.start, each.ids.stop)
        for row, part in enumerate(PARTS):
            if f"{part}s" in given.values:
                vector[row, own], drawn[part][own] = given.values[f"{part}s"], False
        if "positions" in given.values:
            start.position[own, : area.dimensions] = given.values["positions"]
            drawn["position"][own] = False
            _check_given(start, own, scenario, f"nodes[{index}].positions")
        if "headings" in given.values:
            vector[1, own] = wrap_angle(vector[1, own])
    ids, key = ids[drawn["position"]], key_of(seed, "start")
    if len(ids) and scenario.obstacles:
        place_nodes(start.position, ids, start.ground.free_space(), area, key)
    elif len(ids):  # Each node's first point is free.
        for batch in np.split(ids, range(_BATCH, len(ids), _BATCH)):
            for axis, (low, high) in enumerate(zip(area.low, area.high, strict=True)):
                start.position[:, axis][batch] = low + (high - low) * uniform(key, batch, axis)
    return start


def outside(area: Area, points: Floats) -> Flags:
    """Which points lie where no node can be, obstacles apart."""
    within = (
        np.isfinite(points)
        if area.boundary == "open"
        else (points >= area.low) & (points <= area.high)
    )
    return np.asarray(~within.all(axis=1))


def _check_given(start: Start, own: slice, scenario: Scenario, key: str) -> None:
    area, obstacles = scenario.area, scenario.obstacles
    points = start.position[own]
    obstacle = start.ground.obstacle_index(0).containing(points)
    misplaced = outside(area, points) | (obstacle >= 0)
    if misplaced.any():
        row = misplaced.argmax()
        where = f"node {own.start + row} starts at {points[row, : area.dimensions].tolist()}"
        if obstacle[row] >= 0:
            name = obstacles[obstacle[row]].name or obstacle[row]
            message = f"{where}, inside obstacle {name}. Move the node or the obstacle."
        else:
            message = f"{where}, outside the area. Move the node, or widen [area]."
        raise InputError(message, key=f"{key}[{row}]")


def place_nodes(position: Floats, ids: Ints, free_space: FreeSpace, area: Area, key: int) -> None:
    """Give each node the first of its own random points that is free, whatever the others drew."""
    for first in range(0, len(ids), _BATCH):
        waiting, tried, failures = ids[first : first + _BATCH], 0, 0
        while len(waiting):
            if failures >= _MOST_TRIES * 5 or tried >= _MOST_TRIES:
                raise InputError(
                    "they leave no free room to place nodes at random. "
                    "Shrink them, widen [area], or give positions. A floor plan is area.walkable.",
                    key="obstacles",
                )
            tries = np.arange(tried, tried + max(min(tried, _BATCH // len(waiting)), 1))
            shares = uniform(key, waiting[:, None, None], 3 * tries[:, None] + np.arange(3))
            points = area.low + (area.high - area.low) * shares
            free = free_space.regions(points.reshape(-1, 3)).reshape(len(waiting), -1) == 0
            placed = free.any(axis=1)
            position[waiting[placed]] = points[placed, free[placed].argmax(axis=1)]
            failures = 0 if placed.any() else failures + free.size
            waiting, tried = waiting[~placed], tried + len(tries)


def keep_choices(start: Start, nodes: Ints, position: Floats, vector: Floats, area: Area) -> None:
    """Take over a rule's choices for `nodes`, but for those that no node could have."""
    position[:, area.dimensions :] = 0
    if np.array_equal(position, start.position) and np.array_equal(vector, start.vector):
        return
    moved = nodes[(start.drawn["position"] & (position != start.position).any(axis=1))[nodes]]
    moved = moved[~outside(area, position[moved])]
    moved = moved[start.ground.obstacle_index(0).containing(position[moved]) < 0]
    start.position[moved] = position[moved]
    with np.errstate(invalid="ignore"):
        vector[1] = wrap_angle(vector[1])
    possible = (
        (vector[0] >= 0) & (vector[0] < np.inf),
        np.isfinite(vector[1]),
        abs(vector[2]) <= np.pi / 2,
    )
    for row, part in enumerate(PARTS[: area.dimensions]):
        chosen = nodes[(start.drawn[part] & possible[row])[nodes]]
        start.vector[row, chosen] = vector[row, chosen]
