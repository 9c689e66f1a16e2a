"""Which cells two vehicles cannot be in at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mo3_maps._streets.network import LENGTH, NONE, X, Y
from mo3_maps._traffic.curves import ALONG, CELL, HEADING, TURN, Curves
from mo3core.geometry import Area, Neighbours, find_neighbours, update_neighbours
from mo3core.kernels import Flags, Floats, Ints, Struct, compiled, helper, inlined

_MARGIN = 0.1  # m about each body, for how far it may be off its rail
SWING = 0.45  # m by which its ends swing out to each side, as a vehicle pulls in or out
Box = tuple[float, float, float, float, float, float]  # middle, direction, and half of each side


class Body(NamedTuple):
    """The largest in a fleet."""

    length: float
    width: float

    @property
    def least_gap(self) -> float:
        """With less, a body's corner could touch the one before it in a bend."""
        return max(self.width, 1.5)

    @property
    def spacing(self) -> float:
        return self.length + self.least_gap

    @property
    def kerb(self) -> float:
        """How far from its lane it parks."""
        return self.width + 0.5


class Conflicts(NamedTuple):
    is_plain: Flags  # A vehicle there is in the way only of those behind it in its lane.
    has_kerb: Flags  # That also holds while it pulls over.
    first: Ints  # for each cell: its first run, and the end of the last
    runs: NDArray[np.int32]  # the first and the stop of cells in conflict. Plain ones have none.


class _Job(Struct):
    cells: Floats
    rail: Ints
    first_cell: Ints
    comes_from: Ints
    leads_to: Ints
    boxes: Floats
    middles: Floats
    spacing: float
    kerb: float  # to the left
    index: Neighbours
    near: Ints
    is_plain: Flags
    has_kerb: Flags
    first: Ints
    runs: NDArray[np.int32]


def find_conflicts(curves: Curves, body: Body, side: float) -> Conflicts:
    cells, count = curves.cells, len(curves.cells)
    heading, swing = cells[:, HEADING] + cells[:, TURN] / 2, abs(np.sin(cells[:, TURN] / 2))
    direction = np.column_stack([np.cos(heading), np.sin(heading)])
    middles = cells[:, [X, Y]] + direction * cells[:, [LENGTH]] / 2
    half_length = (body.length + cells[:, LENGTH] + body.width * swing) / 2 + _MARGIN
    half_width = (body.width + body.length * swing) / 2 + _MARGIN
    low, high = middles.min(axis=0) - 1, middles.max(axis=0) + 1
    space = Area(x=(low[0], high[0]), y=(low[1], high[1])).space()
    reach = math.hypot(body.length + CELL + 3 * _MARGIN, body.width + body.kerb + SWING + _MARGIN)
    job = _Job(
        cells=cells,
        rail=np.repeat(np.arange(len(curves.comes_from)), np.diff(curves.first_cell)),
        first_cell=curves.first_cell,
        comes_from=curves.comes_from,
        leads_to=curves.leads_to,
        boxes=np.column_stack([middles, direction, half_length, half_width]),
        middles=np.column_stack([middles, np.zeros(count)]),
        spacing=body.spacing,
        kerb=side * body.kerb,
        index=Neighbours(space, count, reach),
        near=np.zeros(count, np.int64),
        is_plain=np.zeros(count, bool),
        has_kerb=np.zeros(count, bool),
        first=np.zeros(count + 1, np.int64),
        runs=np.zeros((4 * count, 2), np.int32),
    )
    find = compiled(_find, job)
    if (needed := find(job)) > len(job.runs):
        job.runs = np.zeros((needed, 2), np.int32)
        find(job)
    return Conflicts(job.is_plain, job.has_kerb, job.first, job.runs[:needed].copy())


def _find(job: _Job) -> int:
    """Returns the number of runs, even if they did not fit."""
    update_neighbours(job.index, job.middles)
    count = 0
    for cell in range(len(job.cells)):
        own, found = _box(job, cell), 0
        x, y = own[0] - own[3] * job.kerb / 2, own[1] + own[2] * job.kerb / 2
        pulled_over = x, y, own[2], own[3], own[4], own[5] + abs(job.kerb) / 2 + SWING
        is_plain = has_kerb = job.comes_from[job.rail[cell]] == NONE
        for other in job.near[: find_neighbours(job.index, job.middles, cell, job.near)]:
            box, is_in_file = _box(job, other), _are_in_file(job, cell, other)
            if _overlap(own, box):
                job.near[found], found = other, found + 1
                is_plain &= is_in_file
            has_kerb = has_kerb and (is_in_file or not _overlap(pulled_over, box))
        job.is_plain[cell], job.has_kerb[cell] = is_plain, is_plain and has_kerb
        if not is_plain:
            job.near[found] = cell
            count = _add_runs(job, found + 1, count)
        job.first[cell + 1] = count
    return count


@helper
def _add_runs(job: _Job, found: int, count: int) -> int:
    near = job.near
    for place in range(1, found):  # They are nearly in order. A library sort compiles slowly.
        cell, slot = near[place], place
        while slot and near[slot - 1] > cell:
            near[slot], slot = near[slot - 1], slot - 1
        near[slot] = cell
    first = near[0]
    for place in range(found):
        if place + 1 == found or near[place + 1] > near[place] + 1:
            if count < len(job.runs):
                job.runs[count, 0], job.runs[count, 1] = first, near[place] + 1
            first, count = near[min(place + 1, found - 1)], count + 1
    return count


@inlined
def _box(job: _Job, cell: int) -> Box:
    box = job.boxes[cell]
    return box[0], box[1], box[2], box[3], box[4], box[5]


@inlined
def _overlap(a: Box, b: Box) -> bool:
    x, y = b[0] - a[0], b[1] - a[1]
    cosine, sine = abs(a[2] * b[2] + a[3] * b[3]), abs(a[2] * b[3] - a[3] * b[2])
    return bool(
        abs(y * a[2] - x * a[3]) < a[5] + b[4] * sine + b[5] * cosine
        and abs(x * a[2] + y * a[3]) < a[4] + b[4] * cosine + b[5] * sine
        and abs(y * b[2] - x * b[3]) < b[5] + a[4] * sine + a[5] * cosine
        and abs(x * b[2] + y * b[3]) < b[4] + a[4] * cosine + a[5] * sine
    )


@inlined
def _are_in_file(job: _Job, cell: int, other: int) -> bool:
    """Whether the other cell is so near before or behind this that following keeps two apart."""
    rail, its_rail, cells = job.rail[cell], job.rail[other], job.cells
    own = cells[cell, ALONG] + cells[cell, LENGTH] / 2
    its = cells[other, ALONG] + cells[other, LENGTH] / 2
    if rail == its_rail:
        return bool(abs(own - its) <= job.spacing)
    if job.comes_from[its_rail] == rail and _length_of(job, rail) - own + its <= job.spacing:
        return True
    return bool(
        job.leads_to[its_rail] == rail and _length_of(job, its_rail) - its + own <= job.spacing
    )


@inlined
def _length_of(job: _Job, rail: int) -> float:
    last = job.cells[job.first_cell[rail + 1] - 1]
    return float(last[ALONG] + last[LENGTH])
