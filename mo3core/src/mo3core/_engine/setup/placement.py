"""Start positions in the free space: at random, on a grid, or gathered."""

import math

import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError
from mo3core.geometry import FreeSpace, first_hit
from mo3core.geometry._free_space import near_hotspot
from mo3core.kernels import uniform

BATCH = 20_000  # few enough for the processor's cache
_MOST_TRIES = 200_000
_MOST_CELLS = 4_000_000
_ROOM = 2.0  # m² for each node of a gathered group
_GATHERING_TRIES = 40


def at_random(position: Floats, ids: Ints, free: FreeSpace, key: int, keeps_height: Flags) -> bool:
    """Give each node the first of its own random points that is free, whatever the others drew."""
    low, high = free.low[0], free.high[0]
    for first in range(0, len(ids), BATCH):
        waiting, tried, failures = ids[first : first + BATCH], 0, 0
        while len(waiting):
            if failures >= _MOST_TRIES * 5 or tried >= _MOST_TRIES:
                return False
            tries = np.arange(tried, tried + max(min(tried, BATCH // len(waiting)), 1))
            if len(free.hotspots):
                points = np.stack(near_hotspot(free, key, waiting[:, None], 4 * tries), axis=-1)
            else:
                shares = uniform(key, waiting[:, None, None], 3 * tries[:, None] + np.arange(3))
                points = low + (high - low) * shares
            kept = keeps_height[waiting]
            points[kept, :, 2] = position[waiting[kept], 2:]
            fits = free.regions(points.reshape(-1, 3)).reshape(len(waiting), -1) == 0
            if len(free.hotspots):
                fits &= ((points >= low) & (points <= high)).all(axis=-1)
            placed = fits.any(axis=1)
            position[waiting[placed]] = points[placed, fits[placed].argmax(axis=1)]
            failures = 0 if placed.any() else failures + fits.size
            waiting, tried = waiting[~placed], tried + len(tries)
    return True


def floors(ids: Ints, counts: tuple[int, int], key: int) -> Floats:
    """From 0: any floor of a building that has any number of floors in this range."""
    count = counts[0] + np.floor((counts[1] + 1 - counts[0]) * uniform(key, ids, 0))
    return np.asarray(np.floor(count * uniform(key, ids, 1)))


def on_a_grid(count: int, free: FreeSpace, z: float) -> Floats:
    """The middles of nearly square cells, row by row, with as few cells as leave enough free."""
    low, (width, depth, _) = free.low[0], free.high[0] - free.low[0]
    cells = count
    while cells <= max(_MOST_CELLS, count):
        columns = min(math.ceil(math.sqrt(cells * width / depth) - 1e-9), cells)
        rows = math.ceil(cells / columns)
        row, column = np.divmod(np.arange(rows * columns), columns)
        points = np.full((len(row), 3), z)
        points[:, 0] = low[0] + (column + 0.5) * width / columns
        points[:, 1] = low[1] + (row + 0.5) * depth / rows
        points = points[free.regions(points) == 0]
        if len(points) >= count:
            return np.asarray(points[np.arange(count) * len(points) // count])
        cells = max(rows * columns + 1, int(cells * math.sqrt(count / max(len(points), 1))))
    raise InputError("no grid finds enough free room. Lower count, or give positions.")


def gather(
    position: Floats, ids: Ints, leaders: Ints, sizes: Ints, free: FreeSpace, key: int
) -> None:
    """Move each node into sight of its leader, at its own height, if it may be there."""
    for attempt in range(_GATHERING_TRIES):
        radius = np.sqrt(_ROOM * sizes / math.pi * uniform(key, ids, 2 * attempt))
        angle = math.tau * uniform(key, ids, 2 * attempt + 1)
        way = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0 * radius])
        centre = np.clip(position[leaders], free.low[0], free.high[0])
        points = centre + way
        fits = ((points >= free.low[0]) & (points <= free.high[0])).all(axis=1)
        fits &= free.regions(points) >= 0
        if len(free.obstacles.owner):
            for row in np.flatnonzero(fits):
                start, step = tuple(centre[row]), tuple(way[row])
                fits[row] = first_hit(free.obstacles, start, step, 0.0)[1] < 0
        position[ids[fits]] = points[fits]
        ids, leaders, sizes = ids[~fits], leaders[~fits], sizes[~fits]
