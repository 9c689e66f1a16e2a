"""Random starts in the lanes, with room between them. Those who do not fit start in bays."""

import numpy as np
from scipy.spatial import KDTree

from mo3_maps._traffic.curves import count_up
from mo3_maps._traffic.fleet import BEFORE_THE_LINE, Roads, Traffic
from mo3_maps._traffic.roads import cells_at, poses_at
from mo3core import Setup, warn
from mo3core.kernels import Floats, Ints


def places_in_lanes(roads: Roads, need: float) -> tuple[Ints, Floats]:
    """The stretch of each place in a full queue, and how far along its rail it is."""
    span = roads.stretch_span
    counts = ((np.ptp(span, axis=1) - 2 * BEFORE_THE_LINE) // need).astype(np.int64) + 1
    stretch = np.repeat(np.arange(len(span)), counts)
    return stretch, span[stretch, 1] - BEFORE_THE_LINE - need * count_up(counts)


def place_vehicles(setup: Setup, traffic: Traffic, nodes: Ints, need: float) -> None:
    """Each takes the free place that is nearest to where its street rule has put it."""
    roads, fleet, lanes = traffic.roads, traffic.fleet, traffic.handover.lane
    bay_stretch = np.repeat(np.arange(len(roads.stretch_span)), np.diff(roads.first_bay))
    kinds = (places_in_lanes(roads, need), 0.0), ((bay_stretch, roads.bay_along), roads.kerb)
    waiting, total = nodes, len(nodes)
    for (stretch, along), aside in kinds:
        rail = np.searchsorted(roads.first_stretch, stretch, side="right") - 1
        cell = cells_at(roads.cells, roads.first_cell, rail, along)
        place, heading = poses_at(roads.cells, cell, along, aside)
        spot = np.full(len(waiting), -1)
        may_go = np.arange(len(waiting)) < (len(waiting) if aside else traffic.most_on_the_road)
        for lane in np.unique(lanes[waiting]):
            own = np.flatnonzero(may_go & (lanes[waiting] == lane))
            offered = np.flatnonzero(rail // roads.rails_per_lane == lane)
            points = np.column_stack([place[offered].real, place[offered].imag])
            spot[own] = np.append(offered, -1)[
                _nearest_free(setup.position[waiting[own], :2], points)
            ]
        placed, spot, waiting = waiting[spot >= 0], spot[spot >= 0], waiting[spot < 0]
        setup.position[placed, 0], setup.position[placed, 1] = place[spot].real, place[spot].imag
        setup.heading[placed], setup.speed[placed] = heading[spot], 0.0
        fleet.last_link[placed], fleet.line[placed] = rail[spot] % roads.rails_per_lane, -1.0
        if aside:
            fleet.bay[placed], fleet.is_bay_taken[spot] = spot, True
    if len(waiting):
        warn(
            f"following-ca: the streets and their kerbs hold {total - len(waiting)} of these "
            f"{total} vehicles. The others start on top of them. Lower count, or take a larger map."
        )


def _nearest_free(wishes: Floats, points: Floats) -> Ints:
    """For each wish the row of a point of its own, or -1."""
    found, free = np.full(len(wishes), -1), np.arange(len(points))
    while len(free) and len(waiting := np.flatnonzero(found < 0)):
        nearest = KDTree(points[free]).query(wishes[waiting])[1]
        taken, first = np.unique(nearest, return_index=True)
        found[waiting[first]], free = free[taken], np.delete(free, taken)
    return found
