"""The rule street-oa."""

import math
from typing import ClassVar, Literal

import attrs
import numpy as np

from mo3_maps._streets.aiming import Router
from mo3_maps._streets.base import habits_of, moving_nodes, moving_sets, with_own_trips
from mo3_maps._streets.course import lane_point
from mo3_maps._streets.itinerary import GOAL
from mo3_maps._streets.mapped import CUTS, OnAMap
from mo3_maps._streets.network import LENGTH, Network, sums_along
from mo3_maps._streets.routing import route
from mo3core import ArrayStep, InputError, ObstacleRule, Setup, parameter, warn
from mo3core.kernels import Flags

_ANY_SPEED = 1e6  # m/s; the goal gives the speed
_FOR_EVER = 1e12  # s and m


def let_enter(setup: Setup) -> Flags:
    """Let the rule's nodes have goals in buildings.

    The outside of a region is no building, and a node that cannot stop would circle through walls.
    """
    may_enter = setup.node_array("obstacles.may_enter", bool, False)
    for each in moving_sets(setup):
        can_stop = each.limits.min_speed == 0 or not setup.bounded[each.ids[0]]
        may_enter[each.ids] = each.region is None and can_stop
    return may_enter


@attrs.frozen(slots=False)
class StreetRouter(OnAMap, ObstacleRule):
    """Takes each node that has a goal there along the streets of a map, whichever rule gave it.

    A goal off the street is reached from the nearest point of it, and one in a building is entered.
    Put it after the correlated rules, and before collision avoidance and the guard.
    """

    name = "street-oa"
    yields_name = True
    reads_goals = True
    lets_rest = True
    channels: ClassVar = {"in-building": bool}

    trips: Literal["shortest", "fastest"] = parameter(
        "shortest", 'By the "shortest" or the "fastest" way.'
    )

    kernel = staticmethod(route)

    def prepare(self, setup: Setup) -> Router:
        if not math.isclose(setup.period, setup.dt):
            raise InputError("the router must see every step. Remove this key.", key="period")
        if {"individual", "correlated"} & set(setup.later_stages):
            warn("street-oa does not see the goals of later rules. Put it after them.")
        network, count = self._streets(setup), setup.count
        is_own, fastest = moving_nodes(setup) & ~with_own_trips(setup), setup.limits.max_speed
        habits = habits_of(
            setup,
            GOAL,
            (np.full(count, _ANY_SPEED), np.full(count, _ANY_SPEED)),
            **dict.fromkeys(("min_pause", "max_pause", "min_length", "max_length"), _FOR_EVER),
            spot_piece=np.zeros(count, np.int64),
            spot_along=np.zeros(count),
            stops_at_goal=np.zeros(count, bool),
        )
        top_speed = float(fastest[setup.nodes].max()) if self.trips == "fastest" else None
        costs = self._costs(setup, network, top_speed)
        followers = self._followers(
            setup, network, costs, habits, self._lanes(), cut=CUTS[self.mode], is_own=is_own
        )
        may_enter = let_enter(setup)
        is_inside = is_own & may_enter & (setup.obstacle_index(0).containing(setup.position) >= 0)
        self._leave_yards(setup, network, is_own & ~is_inside & setup.drawn["position"])
        is_indoors = setup.node_array("obstacles.is_indoors", bool, False)
        is_indoors[is_own] = setup.channels["in-building"][is_own] = is_inside[is_own]
        link_length, before = sums_along(network, network.pieces[:, LENGTH])
        return Router(
            followers=followers,
            link_length=link_length,
            before=before,
            phase=np.zeros(count, np.int64),
            goal=np.zeros((count, 3)),
            way_left=np.zeros(count),
            last_place=np.zeros((count, 2)),
            is_leaving=np.zeros(count, bool),
            is_entering=np.zeros(count, bool),
            goal_end=np.zeros(count, np.int64),
            sent_at=np.zeros(count),
            cruise=fastest / 2,
            may_enter=may_enter,
            is_there=setup.node_array("goals.is_there", bool, False),
            goes_straight=setup.node_array("streets.goes_straight", bool, False),
            is_indoors=is_indoors,
            recorded=setup.channels["in-building"],
        )

    def _leave_yards(self, setup: Setup, network: Network, is_open: Flags) -> None:
        """A random start that a wall parts from its nearest street is moved onto that."""
        import shapely

        from mo3_maps._enclosures.closed_off import polygons
        from mo3_maps._streets.graph import snapped

        if not (walls := self._walls(setup)) or not len(nodes := np.flatnonzero(is_open)):
            return
        piece, along, _ = snapped(network, start := setup.position[nodes, :2])
        kerb = np.column_stack(lane_point(network, 0.0, 0.0, piece, along))
        lines = shapely.linestrings(np.stack([start, kerb], axis=1))
        hidden = np.unique(shapely.STRtree(polygons(walls)).query(lines, "intersects")[0])
        setup.position[nodes[hidden], :2] = kerb[hidden]

    def let_go(self, step: ArrayStep) -> None:
        router: Router = step.memory
        nodes = step.nodes[~router.followers.has_own_trips[step.nodes]]
        router.is_indoors[nodes] = router.is_there[nodes] = False
        if len(offered := router.followers.handover.offered):
            offered[nodes] = 0
