"""Moving random starts apart, until no body touches another or a wall."""

import math
from collections.abc import Sequence

import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError
from mo3core._engine.setup.start import Start
from mo3core._scenario.scenario import Scenario
from mo3core.geometry import (
    FreeSpace,
    Neighbours,
    ObstacleIndex,
    find_neighbours,
    first_hit,
    gap_to,
    offset,
    parts_near,
    random_point,
    update_neighbours,
)
from mo3core.kernels import Struct, compiled, helper, uniform
from mo3core.kernels._random import key_of

_TRIES_NEARBY, _MOST_TRIES = 150, 3000
_SPREADING = 0.2  # radii by which each try may lie further from the first place
_DRAWS = 1024  # for each try


class _Job(Struct):
    free: FreeSpace
    walls: ObstacleIndex
    index: Neighbours
    key: int
    waiting: Ints
    radius: Floats
    is_level: bool
    is_settled: Flags
    first_place: Floats
    position: Floats
    near: Ints


def part_bodies(
    start: Start, scenario: Scenario, radius: Floats, left_alone: Sequence[Ints], seed: int
) -> None:
    """The largest bodies go first. A node stays near its place, which a model may have chosen."""
    takes_room = radius > 0
    for ids in left_alone:
        takes_room[ids] = False
    is_settled, position = takes_room & ~start.drawn["position"], start.position.copy("C")
    index = Neighbours(scenario.area.space(), len(radius), 2 * radius.max())
    for each in sorted(scenario.node_sets, key=lambda each: -each._radius):
        ids, ground = np.array(each.ids), scenario._ground_of(each)
        if not len(ids := ids[takes_room[ids] & ~is_settled[ids]]):
            continue
        job = _Job(
            free=ground.free_space(),
            walls=ground.obstacle_index(each._radius),
            index=index,
            key=key_of(seed, "bodies"),
            waiting=ids,
            radius=radius,
            is_level=each.altitude is not None,
            is_settled=is_settled,
            first_place=position.copy(),
            position=position,
            near=np.zeros(len(radius), np.int64),
        )
        if left := compiled(_settle, job)(job):
            raise InputError(
                f"random starts leave no room for {left} of its {len(each.ids)} bodies. "
                "Lower count or size, widen the area, or give positions.",
                key=f"nodes[{scenario.node_sets.index(each)}]",
            )
    start.position[:] = position


def _settle(job: _Job) -> int:
    """Returns how many have found no room."""
    count = len(job.waiting)
    for attempt in range(_MOST_TRIES):
        update_neighbours(job.index, job.position)
        waiting, count = job.waiting[:count], 0
        for node in waiting:
            job.is_settled[node] = _has_room(job, node)
            if not job.is_settled[node]:
                job.waiting[count], count = node, count + 1
        if not count:
            break
        for node in job.waiting[:count]:
            _try_elsewhere(job, node, attempt)
    return count


@helper
def _has_room(job: _Job, node: int) -> bool:
    space, radius = job.index.space, job.radius[node]
    place = job.position[node, 0], job.position[node, 1], job.position[node, 2]
    for axis in range(2 * space.reflects):
        if not space.low[axis] + radius <= place[axis] <= space.high[axis] - radius:
            return False
    for part in parts_near(job.walls, place[0], place[1]):
        if gap_to(job.walls, part, place) < radius:
            return False
    for other in job.near[: find_neighbours(job.index, job.position, node, job.near)]:
        x, y, z = offset(space, job.position, node, other)
        if job.is_settled[other] and x * x + y * y + z * z < (radius + job.radius[other]) ** 2:
            return False
    return True


@helper
def _try_elsewhere(job: _Job, node: int, attempt: int) -> None:
    free, draw, place = job.free, attempt * _DRAWS, job.position[node]
    if attempt >= _TRIES_NEARBY:
        place[0], place[1], z = random_point(free, 0, job.key, node, draw)
        place[2] = place[2] if job.is_level else z
        return
    x, y, z = job.first_place[node, 0], job.first_place[node, 1], job.first_place[node, 2]
    reach = job.radius[node] * (1 + _SPREADING * attempt) * math.sqrt(uniform(job.key, node, draw))
    angle = math.tau * uniform(job.key, node, draw + 1)
    east, north = reach * math.cos(angle), reach * math.sin(angle)
    is_inside = free.low[0, 0] <= x + east <= free.high[0, 0]
    is_inside &= free.low[0, 1] <= y + north <= free.high[0, 1]
    if is_inside and first_hit(job.walls, (x, y, z), (east, north, 0.0), 0.0)[1] < 0:
        place[0], place[1] = x + east, y + north
