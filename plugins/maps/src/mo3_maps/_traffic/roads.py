"""What never changes in a run: the rails, the stretches on which vehicles queue, and the bays.

A stretch is a run of plain cells. All between two stretches is a crossing: a junction, several
that are close together, or a street that is too narrow to pass in.
"""

import numpy as np
import shapely
from numpy.typing import NDArray

from mo3_maps._enclosures.closed_off import polygons
from mo3_maps._streets.handover import Layout
from mo3_maps._streets.network import LENGTH, X, Y
from mo3_maps._traffic.conflicts import SWING, Body, find_conflicts
from mo3_maps._traffic.curves import ALONG, CELL, HEADING, TURN, Curves, count_up, make_curves
from mo3_maps._traffic.fleet import Roads
from mo3core import InputError
from mo3core.geometry import Area
from mo3core.kernels import Flags, Floats, Ints

_RAMP, _BAY = 1.55, 1.8  # body lengths in which a vehicle pulls over, and from bay to bay
_STRAIGHT = 0.2  # rad that a street may turn beside a bay
_MOST_LENGTH = 10_000_000  # m of lanes, which take about 4 GB


def make_roads(layout: Layout, area: Area, body: Body) -> Roads:
    if (length := layout.network.pieces[:, LENGTH].sum() * layout.lanes) > _MOST_LENGTH:
        raise InputError(
            f"there are {length / 1000:,.0f} km of lanes, and the limit is "
            f"{_MOST_LENGTH // 1000:,}. Take a smaller map."
        )
    curves = make_curves(layout, area, body.width)
    conflicts, cells = find_conflicts(curves, body, layout.side), curves.cells
    is_plain, is_first = conflicts.is_plain, np.zeros(len(cells) + 1, bool)
    is_first[curves.first_cell] = True
    begins = np.flatnonzero(is_plain & (is_first[:-1] | ~np.roll(is_plain, 1)))
    lasts = np.flatnonzero(is_plain & (is_first[1:] | ~np.roll(is_plain, -1)))
    rail = np.searchsorted(curves.first_cell, begins, side="right") - 1
    ends = cells[lasts, ALONG] + cells[lasts, LENGTH]
    # Each begins at least a vehicle after the last, or the two queues would touch.
    earliest = np.where(np.diff(rail, prepend=-1) == 0, np.roll(ends, 1) + body.spacing + CELL, 0)
    begins = np.maximum(begins, cells_at(cells, curves.first_cell, rail, earliest))
    span = np.column_stack([cells[begins, ALONG], ends])
    is_long = (span[:, 1] - span[:, 0] > 0.5) & (earliest < ends)
    begins, lasts, span, rail = begins[is_long], lasts[is_long], span[is_long], rail[is_long]
    ramp = max(_RAMP * body.length, 3 * body.kerb)
    counts = np.maximum((np.ptp(span, axis=1) - 2 * ramp - 1) // (_BAY * body.length) + 1, 0)
    stretch = np.repeat(np.arange(len(span)), counts.astype(np.int64))
    along = span[stretch, 0] + ramp + 0.3 + count_up(counts.astype(np.int64)) * _BAY * body.length
    free = _free_bays(layout, area, body, curves, conflicts.has_kerb, (rail[stretch], along), ramp)
    return Roads(
        network=layout.network,
        cells=cells,
        first_cell=curves.first_cell,
        rails_per_lane=len(curves.comes_from) // layout.lanes,
        setback=curves.setback,
        first_turn=curves.first_turn,
        first_run=conflicts.first,
        runs=conflicts.runs,
        first_stretch=np.searchsorted(rail, np.arange(len(curves.first_cell))),
        stretch_cells=np.column_stack([begins, lasts + 1]),
        stretch_span=span,
        first_bay=np.searchsorted(stretch[free], np.arange(len(span) + 1)),
        bay_along=along[free],
        kerb=layout.side * body.kerb,
        ramp=ramp,
        least_gap=body.least_gap,
        spacing=body.spacing,
    )


def cells_at(cells: Floats, first_cell: Ints, rail: Ints, along: Floats) -> Ints:
    total = np.cumsum([0, *cells[:, LENGTH]])
    found = np.searchsorted(total, total[first_cell[rail]] + along, side="right") - 1
    return np.asarray(np.clip(found, first_cell[rail], first_cell[rail + 1] - 1))


def poses_at(cells: Floats, cell: Ints, along: Floats, left: float) -> tuple[Floats, Floats]:
    """Places as complex numbers, and headings."""
    own = cells[cell]
    gone = along - own[:, ALONG]
    turn = own[:, TURN] * gone / own[:, LENGTH]
    place = own[:, X] + 1j * own[:, Y] + gone * np.exp(1j * (own[:, HEADING] + turn / 2))
    return place + 1j * left * np.exp(1j * (own[:, HEADING] + turn)), own[:, HEADING] + turn


def _free_bays(
    layout: Layout,
    area: Area,
    body: Body,
    curves: Curves,
    has_kerb: Flags,
    bays: tuple[Ints, Floats],
    ramp: float,
) -> NDArray[np.int64]:
    """Those beside a straight, and clear of other lanes, of walls and of each other."""
    cells, (rail, along) = curves.cells, bays
    first, middle, last = (
        cells_at(cells, curves.first_cell, rail, along + x * ramp) for x in (-0.7, 0, 0.7)
    )
    faults, turns = (np.cumsum([0, *x]) for x in (~has_kerb, abs(cells[:, TURN])))
    is_free = (faults[last + 1] == faults[first]) & (turns[last + 1] - turns[first] < _STRAIGHT)
    place, heading = poses_at(cells, middle, along, layout.side * body.kerb)
    corners = np.array([-1, 1, 1, -1]) * (body.length + ramp) / 2
    corners = corners + 1j * np.array([-1, -1, 1, 1]) * (body.width / 2 + SWING)
    corners = place[:, None] + corners * np.exp(1j * heading)[:, None]
    points = np.stack([corners.real, corners.imag], axis=-1)
    if area.boundary != "open":
        is_free &= ((points > area.low[:2]) & (points < area.high[:2])).all(axis=(1, 2))
    free = np.flatnonzero(is_free)
    shapes = shapely.polygons(points[free])
    one, other = free[shapely.STRtree(shapes).query(shapes, "intersects")]
    is_free[one[rail[one] > rail[other]]] = False
    if layout.obstacles:
        walls = shapely.STRtree(polygons(layout.obstacles))
        is_free[free[walls.query(shapes, "intersects")[0]]] = False
    return np.flatnonzero(is_free)
