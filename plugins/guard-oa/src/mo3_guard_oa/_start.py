"""Safe starts: every node begins with a free manoeuvre."""

import numpy as np

from mo3_guard_oa._escape import find_plan, plan_in_the_open
from mo3_guard_oa._local_map import TOUCHING, LocalMap, move_to
from mo3core import InputError, Setup
from mo3core.geometry import FreeSpace, random_point
from mo3core.kernels import Flags, Floats, Ints, Struct, compiled, random_direction

_MOST_IN_PYTHON = 2000  # nodes; up to here, checking a scenario compiles nothing
_MOST_TRIES = 600
_PARTS = ("position", "speed", "heading", "elevation")
_POSITION, _SPEED, _HEADING, _ELEVATION = range(4)
_FIRST_DRAW = 1024  # for each attempt


class _Job(Struct):
    local: LocalMap
    free: FreeSpace
    key: int
    nodes: Ints
    drawn: Flags
    level: Flags
    position: Floats
    vector: Floats
    plans: Floats
    has_plans: bool


def make_starts_safe(
    setup: Setup,
    local: LocalMap,
    sought: Flags,
    plans: Floats | None = None,
    must_find: bool = True,
) -> Floats:
    """Change what the scenario leaves open as needed, and return `plans` with those `sought`.

    Unless `must_find`, a node for which none is found keeps the one that it has.
    """
    limits = setup.limits
    speed = np.clip(setup.speed, limits.min_speed, limits.max_speed)
    job = _Job(
        local=local,
        free=setup.free_space(),
        key=setup.key,
        nodes=np.flatnonzero(sought),
        drawn=np.column_stack([setup.drawn[name] for name in _PARTS]),
        level=setup.level,
        position=np.array(setup.position, order="C"),
        vector=np.column_stack([speed, setup.heading, setup.elevation]),
        plans=np.zeros((setup.count, 3)) if plans is None else plans.copy(),
        has_plans=not must_find,
    )
    with np.errstate(all="ignore"):
        node = (
            _find_safe_starts
            if len(job.nodes) <= _MOST_IN_PYTHON
            else compiled(_find_safe_starts, job)
        )(job)
    if node >= 0 and setup.time > 0:
        raise InputError(
            f"node {node} cannot keep this clearance from where it is now. Try again later.",
            key="clearance",
        )
    if node >= 0:
        place = setup.position[node, : setup.area.dimensions].round(3).tolist()
        where = "anywhere" if job.drawn[node, _POSITION] else f"at {place}"
        raise InputError(
            f"node {node} has no safe start {where}: within its limits it cannot keep clear of the "
            "obstacles and walls. Give it more space, a lower speed or min_speed, or a faster turn."
        )
    setup.position[:] = job.position
    setup.speed[:], setup.heading[:], setup.elevation[:] = job.vector.T
    return job.plans


def _find_safe_starts(job: _Job) -> int:
    """Returns the first node that cannot be saved, or -1."""
    local = job.local
    for node in job.nodes:
        place, vector, drawn = job.position[node], job.vector[node], job.drawn[node]
        for attempt in range(1, _MOST_TRIES + 1):
            here, now = (place[0], place[1], place[2]), (vector[0], vector[1], vector[2])
            free = move_to(local, here)
            is_outside = True
            for index in range(local.count[0]):
                is_outside &= local.gaps[index] > 2 * TOUCHING
            plan = job.plans[node]
            if plan_in_the_open(local, node, now, free, plan) or (
                is_outside and find_plan(local, node, here, now, plan)
            ):
                break
            if job.has_plans:
                break
            if attempt == _MOST_TRIES or not (drawn[_POSITION] or drawn[_HEADING] or attempt < 4):
                return int(node)
            # The gentlest change first: slower and level, then another heading, then another place.
            draw = _FIRST_DRAW * attempt
            if drawn[_SPEED]:
                slowest = local.limits.min_speed[node]
                vector[0] = slowest + (vector[0] - slowest) / 2 if attempt < 3 else slowest
            if drawn[_ELEVATION]:
                vector[2] = 0.0
            if drawn[_HEADING] and attempt > 1:
                vector[1] = random_direction(job.key, node, draw, 2)[0]
            if drawn[_POSITION] and attempt > 6:
                place[0], place[1], z = random_point(job.free, 0, job.key, node, draw + 2)
                place[2] = place[2] if job.level[node] else z
    return -1
