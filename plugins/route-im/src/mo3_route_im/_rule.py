"""Moving along predefined destinations."""

import logging
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_route_im import _stops
from mo3_route_im._missions.reading import is_mission
from mo3_route_im._missions.stops import from_mission
from mo3_route_im._reversals import doubles_back
from mo3_route_im._stops import Point, Stops, Waypoint
from mo3_route_im._travel import Routes, travel
from mo3core import (
    ArrayStep,
    Destinations,
    IndividualRule,
    InputError,
    Setup,
    parameter,
    warn,
)
from mo3core.kernels import Ints


@attrs.frozen
class Route(IndividualRule):
    """Takes each node from where it starts to given destinations, in order.

    Without a route, nodes go round the middle of the area. Bind a group to a leader on a route
    to give the group a destination.
    """

    name = "route-im"
    dt_independent = True
    states_goals = True
    runs_in_threads = True
    lasting = (
        *("visits", "next", "counted_from", "came_from"),
        *("lap_start", "kept_off", "is_finished", "has_waited"),
    )

    waypoints: tuple[Point | Waypoint, ...] | None = parameter(
        None,
        "Points [x, y], or tables with a position and, if wanted, a time of arrival or a speed, "
        "a pause, a time to leave and a spread.",
        unit="m",
    )
    file: Path | None = parameter(
        None,
        "A CSV file with x, y and, if wanted, z, time, speed, pause, leave and node. "
        "Or a mission: a .plan, or text that begins with QGC WPL.",
    )
    speed: float | None = parameter(
        None,
        "The speed where a point gives none. Default: halfway between min_speed and max_speed.",
        unit="m/s",
        above=0,
    )
    pause: float = parameter(0.0, "The pause where a point gives none.", unit="s", at_least=0)
    loop: bool = parameter(False, "Begin again after the last point, instead of staying there.")
    keep_line: bool | None = parameter(
        None, "Keep to the line between two points. Default: only for a mission."
    )
    geographic: bool | None = parameter(
        None,
        "Points are [longitude, latitude]. Default: only if a file's header says so.",
        drawn=False,
    )

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """A new route replaces the old one, in whichever way that was given."""
        ways = ("waypoints", "file")
        replaced = ways if any(changes.get(key) is not None for key in ways) else ()
        return {key: value for key, value in keys.items() if key not in replaced} | dict(changes)

    @property
    def _checksum(self) -> int:
        return zlib.crc32(ascii((self.file, self.speed)).encode())

    def _stops(self, setup: Setup) -> Stops:
        if self.file is None and self.waypoints is None:
            return _stops.default_route(setup)
        if self.file is None:
            stops, in_degrees = _stops.from_keys(self.waypoints or (), setup), self.geographic
        elif self.waypoints is not None:
            raise InputError("waypoints already gives the route. Keep one.", key="file")
        elif is_mission(self.file):
            earlier = setup.earlier_memory
            goes_on = isinstance(earlier, Routes) and earlier.mission == self._checksum
            return from_mission(
                self.file, setup, self.speed, earlier.departures if goes_on else None
            )
        else:
            given = self.geographic
            in_degrees = _stops.names_degrees(self.file) if given is None else given
            stops = _stops.from_file(self.file, setup, in_degrees)
        return _stops.in_metres(stops, setup) if in_degrees else stops

    def prepare(self, setup: Setup) -> Routes:
        stops = self._stops(setup)
        loop = self.loop or (self.file is None and self.waypoints is None)
        _stops.check(stops, setup, loop)
        ids = np.arange(setup.count)
        route = ids if stops.node[0] != _stops.EVERY_NODE else np.full_like(ids, stops.node[0])
        first = np.searchsorted(stops.node, route)
        stop = np.searchsorted(stops.node, route, side="right")
        stop = np.where(np.isin(ids, setup.nodes) & ~setup.static, stop, first)
        if self.file is not None or self.waypoints is not None:
            given = Destinations(first=first, stop=stop, points=stops.position, error=stops.error)
            setup.destinations.append(given)
        middle = (setup.limits.min_speed + setup.limits.max_speed) / 2
        again = np.where(loop, first, -1)
        for node, row in stops.again.items():
            again[node] = first[node] + row
        if (setup.may_rest & setup.bounded).any():
            # Rest changes last digits. Where a node faces right away from its point, they decide
            # which way it turns.
            may_tie = doubles_back(stops.position, first, stop, again, setup.position)
            setup.may_rest[(setup.bounded & may_tie) | setup.may_circle()] = False
        # A node that cannot stop cannot stay where it has landed.
        leaves = np.isin(ids, stops.landing) & setup.bounded & (setup.limits.min_speed > 0)
        if (leaves & (again < 0)).any():
            setup.control_presence()
        routes = Routes(
            keeps_line=len(stops.departures) > 0 if self.keep_line is None else self.keep_line,
            arc=stops.arc,
            again=again,
            leaves=leaves & (again < 0),
            came_from=np.full((setup.count, 3), np.nan),
            warmup=setup.warmup,
            key=setup.key,
            obstacles=setup.obstacle_index(0),
            position=stops.position,
            time=stops.time.copy(),
            leave=stops.leave.copy(),
            pause=np.where(np.isnan(stops.pause), self.pause, stops.pause),
            speed=stops.speed,
            spread=stops.spread,
            visits=np.zeros(setup.count, np.int64),
            first=first,
            stop=stop,
            next=first.copy(),
            counted_from=first.copy(),
            departures=stops.departures,
            mission=self._checksum,
            lap_start=np.full(setup.count, setup.warmup),
            overdue_at=np.full(setup.count, np.inf),
            review_at=np.full(setup.count, np.inf),
            least_distance=np.full(setup.count, np.inf),
            kept_off=np.zeros(setup.count, np.int64),
            is_finished=np.zeros(setup.count, bool),
            has_waited=np.zeros(setup.count, bool),
            cruise=middle if self.speed is None else np.full(setup.count, self.speed),
            bounded=setup.bounded,
            level=setup.level,
        )
        _tell_stops(setup, routes)
        return routes

    def after_run(self, step: ArrayStep) -> None:
        routes: Routes = step.memory
        if routes.kept_off.any():
            warn(
                f"route-im: other rules kept node {routes.kept_off.nonzero()[0][0]} off a point, "
                f"so it went on from near there ({routes.kept_off.sum()} such points in all). "
                "Move the points away from obstacles, or give them a spread."
            )
        last = (routes.stop - routes.first - 1).clip(0)
        routes.next[:] = routes.first + np.minimum(routes.next - routes.counted_from, last)
        routes.counted_from[:] = routes.first
        nodes = step.nodes[(routes.stop > routes.first)[step.nodes]]
        nodes = nodes[~routes.is_finished[nodes]]
        due = routes.lap_start[nodes] + np.fmax(routes.time, routes.leave)[routes.next[nodes]]
        nodes = nodes[~(due > step.time)]
        is_routed = ~np.isnan(step.goals.detour[nodes]) if len(step.goals.detour) else False
        # A detour makes a node overdue without harm, and a loop never ends.
        is_held_up = (step.time > routes.overdue_at[nodes]) & ~np.asarray(is_routed)
        if is_held_up.any():
            fix = "Something holds it up. If that is a wall, add navigate-oa."
            warn(_unfinished(routes, nodes[is_held_up], step.space.dimensions, fix))
        elif len(nodes := nodes[routes.again[nodes] < 0]):
            text = _unfinished(routes, nodes, step.space.dimensions, "Raise duration or speed.")
            if np.any(is_routed):
                warn(text)
            else:
                logging.getLogger("mo3").info(f"note: {text}")

    kernel = staticmethod(travel)


def _tell_stops(setup: Setup, routes: Routes) -> None:
    """For riding-cm: the points at which each node halts."""
    told = setup.node_array("lines.stops", object, None)
    halts = (routes.pause[:, 1] > 0) | ~np.isnan(routes.leave)
    keys = (routes.first * (len(halts) + 1) + routes.stop)[setup.nodes]
    _, samples, which = np.unique(keys, return_index=True, return_inverse=True)
    points = np.full(len(samples), None)
    for row, node in enumerate(setup.nodes[samples]):
        first, stop = routes.first[node], routes.stop[node]
        is_last = np.arange(first + 1, stop + 1) == stop
        points[row] = routes.position[first:stop][
            halts[first:stop] | (is_last & (routes.again[node] < 0))
        ]
    told[setup.nodes] = points[which]


def _unfinished(routes: Routes, nodes: Ints, dimensions: int, fix: str) -> str:
    point = routes.position[routes.next[nodes[0]], :dimensions].round(3).tolist()
    others = f", and {len(nodes) - 1} more have not finished" if len(nodes) > 1 else ""
    return f"route-im: at the end, node {nodes[0]} is still on its way to {point}{others}. {fix}"
