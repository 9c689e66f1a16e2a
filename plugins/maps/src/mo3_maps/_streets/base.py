"""What the street rules do before a run: the network, the lanes and the starts."""

import math
import zlib
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from mo3_maps._streets.course import COLUMNS, PLANNING_SHARE, POINTS, Courses, lane_point
from mo3_maps._streets.following import Followers
from mo3_maps._streets.handover import Layout, handover_of, layouts_of
from mo3_maps._streets.itinerary import Habits, new_itineraries
from mo3_maps._streets.network import EAST, LENGTH, LIMIT, NONE, NORTH, Network, spot_at
from mo3_maps._streets.search import Costs, new_search
from mo3_maps._streets.trips import follow
from mo3core import ArrayStep, IndividualRule, InputError, NodeSet, Rule, Setup, parameter
from mo3core.geometry import Obstacle
from mo3core.kernels import Flags, Floats, Ints, uniform

if TYPE_CHECKING:
    from mo3_maps._streets.lines import Lines

Side = Literal["right", "left", "middle"]
_SIDES = {"right": -1.0, "left": 1.0, "middle": 0.0}
_SPOT, _LANE, _WAY = range(3)  # draws


def moving_sets(setup: Setup) -> list[NodeSet]:
    return [x for x in setup.node_sets if x.ids[0] in setup.nodes and not setup.static[x.ids[0]]]


def moving_nodes(setup: Setup) -> Flags:
    return np.asarray(np.isin(np.arange(setup.count), setup.nodes) & ~setup.static)


def with_own_trips(setup: Setup) -> Flags:
    """Shared: street-oa leaves these nodes alone."""
    return setup.node_array("streets.has_own_trips", bool, False)


def edge_margin(setup: Setup) -> float:
    """How far nodes keep from the area's edge. It is more if later rules make them stray."""
    margin = 0.3 if setup.later_stages else 1e-6
    return min(margin, float((setup.area.high - setup.area.low)[:2].min()) / 10)


@attrs.frozen(slots=False)
class OnStreets(Rule):
    dt_independent = True

    clearance: float = parameter(
        0.2,
        "A street that comes nearer than this to an obstacle is closed. "
        "A body needs at least half its width.",
        unit="m",
        at_least=0,
    )

    def _clearance(self, setup: Setup) -> float:
        """All vehicles get the same streets, those of the widest, so that they can share lanes."""
        sizes = [each.size for each in moving_sets(setup)]
        if any(isinstance(size, tuple) for size in sizes) and self._is_for_cars():
            sizes += [x.size for x in setup.node_sets if isinstance(x.size, tuple) and not x.static]
        widths = [size[1] if isinstance(size, tuple) else size or 0 for size in sizes]
        return max(self.clearance, max(widths, default=0) / 2)

    def _is_for_cars(self) -> bool:
        return True

    def _network(self, setup: Setup, key: Hashable, lines: Callable[[], "Lines"]) -> Network:
        from mo3_maps._streets.graph import each_street_once, make_network

        if setup.area.space().wraps_cells:
            raise InputError('streets cannot wrap round cells. Set boundary = "reflect".')
        clearance, heights = self._clearance(setup), self._heights(setup)
        network = setup.shared(
            (Network, key, clearance, heights),
            lambda: make_network(lines(), setup.area, self._walls(setup), clearance, self.name),
        )
        setup.extras.streets.append(each_street_once(network))
        return network

    def _heights(self, setup: Setup) -> tuple[float, float]:
        floor = self._floor(setup)
        spans = [each.altitude or (floor, floor) for each in moving_sets(setup)] or [(floor, floor)]
        return float(np.min(spans)), float(np.max(spans))

    def _walls(self, setup: Setup) -> list[Obstacle]:
        low, high = self._heights(setup)
        return [
            each
            for each in setup.obstacles
            if setup.area.z is None or (each.levels[0] <= high and each.levels[1] > low)
        ]

    @staticmethod
    def _floor(setup: Setup) -> float:
        """A node on the floor itself could bounce off it."""
        low, high = setup.area.z or (0.0, 0.0)
        margin = min(edge_margin(setup), (high - low) / 2)
        return min(max(0.0, low + margin), high - margin)

    def _followers(
        self,
        setup: Setup,
        network: Network,
        costs: Costs,
        habits: Habits,
        lanes: tuple[Side, int, float],
        *,
        cut: float,
        is_own: Flags,
    ) -> Followers:
        count, (side, lane_count, width), margin = setup.count, lanes, edge_margin(setup)
        shared: dict[str, Any] = {"network": network, "costs": costs, "habits": habits}
        shared |= {"search": new_search(network), "free": setup.free_space()}
        is_open = setup.area.boundary == "open"
        courses = Courses(
            plans=new_itineraries(count, habits.kind, **shared),
            side=_SIDES[side],
            lane=(np.floor(lane_count * _draws(setup, _LANE)) + 0.5) * width,
            cut=cut,
            low=setup.area.low + (-math.inf if is_open else margin),
            high=setup.area.high - (-math.inf if is_open else margin),
            bounded=setup.bounded,
            points=np.zeros((count, POINTS, COLUMNS)),
            passed=np.zeros(count, np.int64),
            laid=np.zeros(count, np.int64),
        )
        for each in moving_sets(setup):
            if isinstance(each.size, tuple):  # It goes along its lane, and never across.
                setup.radius[each.ids] = 0.0
        handover, number = handover_of(setup, "collision" in setup.later_stages), 0
        if len(handover.offered):
            layout, nodes = self._layout(setup, network, lanes), np.flatnonzero(is_own)
            layouts_of(setup)[nodes], handover.offered[nodes] = layout, (number := layout.number)
            handover.lane[nodes] = (lane_count * _draws(setup, _LANE))[nodes]
        return Followers(
            courses=courses,
            coasts=setup.may_rest.copy(),
            has_begun=np.zeros(count, bool),
            review_at=np.zeros(count),
            least_left=np.zeros(count),
            gained_at=np.zeros(count),
            layout=number,
            handover=handover,
            is_driven=np.zeros(count, bool),
            has_own_trips=with_own_trips(setup),
        )

    def _layout(self, setup: Setup, network: Network, lanes: tuple[Side, int, float]) -> Layout:
        side, clearance = _SIDES[lanes[0]] or _SIDES["right"], self._clearance(setup)
        about = repr((side, *lanes[1:], clearance)).encode()
        return Layout(
            number=1 + zlib.crc32(network.pieces.tobytes() + about),
            network=network,
            obstacles=self._walls(setup),
            is_for_cars=self._is_for_cars(),
            side=side,
            lanes=lanes[1],
            lane_width=lanes[2],
            clearance=clearance,
        )


@attrs.frozen(slots=False)
class WithOwnTrips(OnStreets, IndividualRule):
    states_goals = True
    lasting = ("courses.plans.trip", "courses.plans.turns")

    kernel = staticmethod(follow)

    def let_go(self, step: ArrayStep) -> None:
        step.memory.has_own_trips[step.nodes] = False
        if len(offered := step.memory.handover.offered):
            offered[step.nodes] = 0

    def _start(
        self,
        setup: Setup,
        followers: Followers,
        speed: Floats,
        spots: tuple[Ints, Floats] | None = None,
    ) -> None:
        courses, nodes = followers.courses, np.flatnonzero(moving_nodes(setup))
        network, followers.has_own_trips[nodes] = courses.plans.network, True
        piece, along = spots or _random_spots(setup, network)
        courses.plans.piece[:], courses.plans.along[:] = piece, along
        place = np.column_stack(lane_point(network, courses.side, courses.lane, piece, along))
        setup.position[nodes, :2] = np.clip(place, courses.low[:2], courses.high[:2])[nodes]
        setup.position[nodes, 2], setup.elevation[nodes] = self._floor(setup), 0.0
        own, limits = network.pieces[piece], setup.limits
        setup.heading[nodes] = np.arctan2(own[:, NORTH], own[:, EAST])[nodes]
        # A node starts slowly enough to stop before the next bend. One with a given start may be
        # off the streets, so it starts at rest.
        way = (own[:, LENGTH] - along - abs(courses.side) * courses.lane) * setup.drawn["position"]
        safe = np.sqrt(PLANNING_SHARE * limits.max_acceleration * np.maximum(way, 0))
        speed = np.minimum(speed, own[:, LIMIT])
        within = np.clip(np.minimum(speed, safe), limits.min_speed, limits.max_speed)
        setup.speed[nodes] = np.where(setup.bounded, within, speed)[nodes]


def _draws(setup: Setup, which: int) -> Floats:
    draws: Floats = uniform(setup.key // 3, np.arange(setup.count), which)
    return draws


def _random_spots(setup: Setup, network: Network) -> tuple[Ints, Floats]:
    from mo3_maps._streets.graph import snapped

    if not any(each.hotspots for each in moving_sets(setup)):
        return spot_at(network, _draws(setup, _SPOT))
    piece, along, _ = snapped(network, setup.position[:, :2])
    turns = (network.opposite[piece] != NONE) & (_draws(setup, _WAY) < 0.5)
    along = np.where(turns, network.pieces[piece, LENGTH] - along, along)
    return np.where(turns, network.opposite[piece], piece), along


def habits_of(setup: Setup, kind: int, speeds: tuple[Floats, Floats], **given: Any) -> Habits:
    """The Habits, with zeros and empty arrays in the fields that are not given."""
    numbers = [name for name, form in Habits.__annotations__.items() if form is float]
    unused: dict[str, Any] = dict.fromkeys(numbers, 0.0)
    unused |= dict.fromkeys(("spot_along", "spot_shares"), np.zeros(0))
    unused |= dict.fromkeys(("spot_piece", "first_stop", "stop_count"), np.zeros(0, np.int64))
    unused["stops_at_goal"] = np.zeros(0, bool)
    return Habits(
        kind=kind,
        key=setup.key,
        lowest_speed=np.array(speeds[0]),
        highest_speed=np.array(speeds[1]),
        has_hotspots=any(each.hotspots for each in moving_sets(setup)),
        **unused | given,
    )
