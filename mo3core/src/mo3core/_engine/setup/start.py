"""Where nodes start, and with which vectors."""

from collections.abc import Sequence

import attrs
import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError, located
from mo3core._contract.ground import Ground
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.step import NodeLimits
from mo3core._contract.ties import Ties, groups_at
from mo3core._engine.setup import placement
from mo3core._engine.setup.placement import BATCH
from mo3core._engine.stepping.state import PARTS
from mo3core._scenario.scenario import Scenario
from mo3core.geometry import Area, into_cells
from mo3core.geometry._obstacle import extent_of
from mo3core.kernels import random_direction, uniform, wrap_angle
from mo3core.kernels._random import key_of


@attrs.frozen(eq=False)
class Start:
    position: Floats  # (N, 3)
    vector: Floats  # (3, N)
    drawn: dict[str, Flags]


def draw_start(scenario: Scenario, limits: NodeLimits, static: Flags, seed: int) -> Start:
    area, count = scenario.area, scenario.node_count
    ids, key = np.arange(count), key_of(seed, "start vector")
    vector = np.zeros((3, count))
    for first in range(0, count, BATCH):
        own = slice(first, first + BATCH)
        low, high = limits.min_speed[own], limits.max_speed[own]
        vector[0, own] = low + (high - low) * uniform(key, ids[own], 0)
        vector[1:, own] = random_direction(key, ids[own], 1, area.dimensions)
    vector[2] += 0.0  # no -0 in flat traces
    vector[:, static] = 0
    masks = np.tile(~static, (3, 1))  # a row each, since they are written to one by one
    drawn = {"position": np.ones(count, bool), **dict(zip(PARTS, masks, strict=True))}
    start = Start(np.zeros((count, 3), order="F"), vector, drawn)

    key, at_random = key_of(seed, "start"), dict[Ground, list[NodeSet]]()
    on_floor = np.zeros(count, bool)
    for index, (each, given) in enumerate(zip(scenario.node_sets, scenario._starts, strict=True)):
        own = slice(each.ids.start, each.ids.stop)
        for row, part in enumerate(PARTS):
            if f"{part}s" in given.values:
                vector[row, own], drawn[part][own] = given.values[f"{part}s"], False
        if "headings" in given.values:
            vector[1, own] = wrap_angle(vector[1, own])
        if each.altitude:
            vector[2, own], drawn["elevation"][own] = 0.0, False
            lowest, highest = each.altitude
            start.position[own, 2] = lowest + (highest - lowest) * uniform(key, ids[own], 2)
            if given.floors:
                floor = placement.floors(ids[own], given.floors, key_of(seed, "floors"))
                storey = (highest - lowest) / max(given.floors[1] - 1, 1)
                start.position[own, 2], on_floor[own] = lowest + storey * floor, True
        points = given.values.get("positions")
        if given.placement == "sites" and area.cells:
            points = area.cells.positions()
            start.position[own, 2] = start.position[own, 2] if each.altitude else area.low[2]
        if points is not None:
            start.position[own, : points.shape[1]], drawn["position"][own] = points, False
            given_by = "placement" if given.placement == "sites" else "positions"
            _check_given(start, each, scenario, f"nodes[{index}].{given_by}")
        elif given.placement == "grid":
            z = each.altitude[0] if each.altitude else (area.low[2] + area.high[2]) / 2
            with located(f"nodes[{index}].placement"):
                points = placement.on_a_grid(
                    len(each.ids), scenario._ground_of(each).free_space(), z
                )
            axes = 2 if each.altitude else 3
            start.position[own, :axes], drawn["position"][own] = points[:, :axes], False
        else:
            at_random.setdefault(scenario._ground_of(each), []).append(each)
    for ground, sets in at_random.items():
        _draw_positions(start, scenario, ground, sets, key, on_floor)
    if (node := _keep_climb_limits(start, scenario.node_sets)) is not None:
        index = next(n for n, each in enumerate(scenario.node_sets) if node in each.ids)
        limit = "max_climb_speed" if vector[2, node] > 0 else "max_sink_speed"
        message = f"node {node} starts too steeply for its {limit}. Give a flatter start."
        raise InputError(message, key=f"nodes[{index}].elevations")
    return start


def _keep_climb_limits(start: Start, sets: Sequence[NodeSet]) -> int | None:
    """Make drawn elevations flatter, or else drawn speeds lower. Returns any that stays steep."""
    too_steep = None
    for each in sets:
        own, limits = slice(each.ids.start, each.ids.stop), each.limits
        if each.static or (limits.max_climb_speed is None and limits.max_sink_speed is None):
            continue
        speed, _, elevation = start.vector[:, own]
        most, slope = np.where(elevation > 0, *limits._values[-2:]), np.abs(np.sin(elevation))
        actual = np.maximum(speed, limits.min_speed)
        breaks = actual * slope > most * (1 + 1e-12)
        flattens = breaks & start.drawn["elevation"][own]
        slows = breaks & ~flattens & start.drawn["speed"][own] & (limits.min_speed * slope <= most)
        steepest = np.arcsin(most[flattens] / actual[flattens])
        elevation[flattens] = np.copysign(steepest, elevation[flattens])
        speed[slows] = most[slows] / slope[slows]
        if too_steep is None and (left := breaks & ~flattens & ~slows).any():
            too_steep = each.ids[left.argmax()]
    return too_steep


def _draw_positions(
    start: Start,
    scenario: Scenario,
    ground: Ground,
    sets: Sequence[NodeSet],
    key: int,
    keeps_height: Flags,
) -> None:
    area, ids = scenario.area, np.concatenate([np.arange(x.ids.start, x.ids.stop) for x in sets])
    is_plain = ground is scenario._ground
    if is_plain and not (ground.obstacles or area.cells):  # Each node's first point is free.
        for batch in np.split(ids, range(BATCH, len(ids), BATCH)):
            for axis, (low, high) in enumerate(zip(area.low, area.high, strict=True)):
                start.position[:, axis][batch] = low + (high - low) * uniform(key, batch, axis)
    elif not placement.at_random(start.position, ids, ground.free_space(), key, keeps_height):
        if is_plain:
            raise InputError(
                "they leave no free room to place nodes at random. "
                "Shrink them, widen [area], or give positions. A floor plan is area.walkable.",
                key="obstacles",
            )
        raise InputError(
            "its region, altitude and hotspots leave no room that is free of obstacles. Move them.",
            key=f"nodes[{scenario.node_sets.index(sets[0])}]",
        )


def outside(area: Area, points: Floats) -> Flags:
    """Which points lie where no node can be, obstacles apart."""
    within = (
        np.isfinite(points)
        if area.boundary == "open"
        else (points >= area.low) & (points <= area.high)
    )
    if area._wrapping_cells:
        with np.errstate(invalid="ignore"):
            place = np.column_stack(into_cells(area.space(), *points[:, :2].T * (1 - 1e-9)))
        within[:, :2] &= place == points[:, :2] * (1 - 1e-9)
    return np.asarray(~within.all(axis=1))


def _check_given(start: Start, nodes: NodeSet, scenario: Scenario, key: str) -> None:
    area, obstacles = scenario.area, scenario.obstacles
    points = start.position[nodes.ids.start : nodes.ids.stop]
    obstacle = scenario._ground_of(nodes).obstacle_index(0).containing(points)
    lowest, highest = nodes.altitude or (-np.inf, np.inf)
    is_off_level = (points[:, 2] < lowest) | (points[:, 2] > highest)
    misplaced = outside(area, points) | (obstacle >= 0) | is_off_level
    if misplaced.any():
        row = misplaced.argmax()
        where = f"node {nodes.ids[row]} starts at {points[row, : area.dimensions].tolist()}"
        if obstacle[row] >= len(obstacles):
            message = f"{where}, outside its region. Move the node, or widen that."
        elif obstacle[row] >= 0:
            name = obstacles[obstacle[row]].name or obstacle[row]
            message = f"{where}, inside obstacle {name}. Move the node or the obstacle."
        elif is_off_level[row]:
            message = f"{where}, which is not its set's altitude. Give only x and y."
        else:
            message = f"{where}, outside the area. Move the node, or widen [area]."
        raise InputError(message, key=f"{key}[{row}]")


def gather_groups(
    start: Start, scenario: Scenario, ties: Sequence[Ties], is_placed: Flags, seed: int
) -> None:
    """`placement = "together"`. A set in which no rule forms groups is one group."""
    for each, given in zip(scenario.node_sets, scenario._starts, strict=True):
        if given.placement != "together":
            continue
        ids, groups = np.array(each.ids), groups_at(tuple(ties), len(is_placed), np.zeros(1))[0]
        if (groups[ids] < 0).all():
            groups[ids] = ids[0]
        ids = ids[(groups[ids] >= 0) & (groups[ids] != ids) & ~is_placed[ids]]
        sizes, free = (
            np.bincount(groups + 1)[groups[ids] + 1],
            scenario._ground_of(each).free_space(),
        )
        position = start.position.copy()
        placement.gather(position, ids, groups[ids], sizes, free, key_of(seed, "together"))
        _keep_positions(start, scenario, each, position, np.zeros(len(position), bool))


def keep_choices(
    start: Start,
    scenario: Scenario,
    sets: Sequence[NodeSet],
    position: Floats,
    vector: Floats,
    may_enter: Flags,
) -> None:
    """Copy the start values that a rule chose into `start`, except for impossible ones."""
    area = scenario.area
    position[:, area.dimensions :] = 0
    if np.array_equal(position, start.position) and np.array_equal(vector, start.vector):
        return
    with np.errstate(invalid="ignore"):
        vector[1] = wrap_angle(vector[1])
    possible = (
        (vector[0] >= 0) & (vector[0] < np.inf),
        np.isfinite(vector[1]),
        abs(vector[2]) <= np.pi / 2,
    )
    for each in sets:
        nodes: Ints = np.arange(each.ids.start, each.ids.stop)
        _keep_positions(start, scenario, each, position, may_enter)
        for row, part in enumerate(PARTS[: area.dimensions]):
            chosen = nodes[start.drawn[part][nodes] & possible[row][nodes]]
            start.vector[row, chosen] = vector[row, chosen]
    _keep_climb_limits(start, sets)


def _keep_positions(
    start: Start, scenario: Scenario, nodes: NodeSet, position: Floats, may_enter: Flags
) -> None:
    own = slice(nodes.ids.start, nodes.ids.stop)
    if nodes.altitude:
        position[own, 2] = start.position[own, 2]
    has_moved = start.drawn["position"][own] & (position[own] != start.position[own]).any(axis=1)
    moved = own.start + np.flatnonzero(has_moved)
    moved = moved[~outside(scenario.area, position[moved])]
    if nodes.region:  # Its wall ends just beyond the area.
        low, high = extent_of([nodes.region])
        moved = moved[((position[moved, :2] >= low) & (position[moved, :2] <= high)).all(axis=1)]
    is_free = scenario._ground_of(nodes).obstacle_index(0).containing(position[moved]) < 0
    moved = moved[is_free | (may_enter[moved] & (nodes.region is None))]
    start.position[moved] = position[moved]
