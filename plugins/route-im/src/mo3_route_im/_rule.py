"""Moving along predefined destinations."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_route_im import _stops
from mo3_route_im._stops import Point, Waypoint
from mo3core import (
    ArrayStep,
    Destinations,
    IndividualRule,
    InputError,
    Setup,
    Step,
    parameter,
    warn,
)
from mo3core.geometry import ObstacleIndex, first_hit, shortest
from mo3core.goals import (
    ARRIVED,
    ENDED,
    FAILED,
    STARTED,
    go_to,
    outcome,
    usual_patience,
    wait_until,
)
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, to_velocity, uniform
from mo3core.presence import is_new
from mo3core.steering import has_arrived

_DRAWS = 64  # for each visit
# An overdue node is looked at this often. It goes on if it is near its point, and gets no nearer.
_REVIEW = 45.0  # s
_NEAR, _NEARER = 15.0, 0.5  # m


class _Routes(Struct):
    loop: bool
    warmup: float
    key: int
    obstacles: ObstacleIndex
    # For each stop.
    position: Floats
    time: Floats
    leave: Floats
    pause: Floats  # (stops, 2): the ends of its range
    speed: Floats  # likewise
    spread: Floats
    # For each node.
    visits: Ints  # so far; each has draws of its own
    first: Ints
    stop: Ints
    next: Ints
    lap_start: Floats
    overdue_at: Floats
    review_at: Floats
    least_distance: Floats  # from its point, at any review
    kept_off: Ints  # how many points it was kept off
    is_finished: Flags
    has_waited: Flags  # for the warm-up to end
    cruise: Floats
    bounded: Flags
    level: Flags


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
    lasting = ("visits", "next", "lap_start", "kept_off", "is_finished", "has_waited")

    waypoints: tuple[Point | Waypoint, ...] | None = parameter(
        None,
        "Points [x, y], or tables with a position and, if wanted, a time of arrival or a speed, "
        "a pause, a time to leave and a spread.",
        unit="m",
    )
    file: Path | None = parameter(
        None, "A CSV file with x, y and, if wanted, z, time, speed, pause, leave and node."
    )
    speed: float | None = parameter(
        None,
        "The speed where a point gives none. Default: halfway between min_speed and max_speed.",
        unit="m/s",
        above=0,
    )
    pause: float = parameter(0.0, "The pause where a point gives none.", unit="s", at_least=0)
    loop: bool = parameter(False, "Begin again after the last point, instead of staying there.")

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """A new route replaces the old one, in whichever way that was given."""
        ways = ("waypoints", "file")
        replaced = ways if any(changes.get(key) is not None for key in ways) else ()
        return {key: value for key, value in keys.items() if key not in replaced} | dict(changes)

    def prepare(self, setup: Setup) -> _Routes:
        loop = self.loop
        if self.file is not None:
            if self.waypoints is not None:
                raise InputError("waypoints already gives the route. Keep one.", key="file")
            stops = _stops.from_file(self.file, setup)
        elif self.waypoints is not None:
            stops = _stops.from_keys(self.waypoints, setup)
        else:
            stops, loop = _stops.default_route(setup), True
        _stops.check(stops, setup, loop)
        ids = np.arange(setup.count)
        route = ids if stops.node[0] != _stops.EVERY_NODE else np.full_like(ids, stops.node[0])
        first = np.searchsorted(stops.node, route)
        stop = np.searchsorted(stops.node, route, side="right")
        stop = np.where(np.isin(ids, setup.nodes) & ~setup.static, stop, first)
        if self.file is not None or self.waypoints is not None:
            given = Destinations(first=first, stop=stop, points=stops.position, error=stops.error)
            setup.destinations.append(given)
        # Rest changes last digits, which decide how a bounded node turns if its route doubles back.
        setup.may_rest[setup.bounded] = False
        middle = (setup.limits.min_speed + setup.limits.max_speed) / 2
        routes = _Routes(
            loop=loop,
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
        routes: _Routes = step.memory
        if routes.kept_off.any():
            warn(
                f"route-im: other rules kept node {routes.kept_off.nonzero()[0][0]} off a point, "
                f"so it went on from near there ({routes.kept_off.sum()} such points in all). "
                "Move the points away from obstacles, or give them a spread."
            )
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
        elif len(nodes) and not routes.loop:
            text = _unfinished(routes, nodes, step.space.dimensions, "Raise duration or speed.")
            if np.any(is_routed):
                warn(text)
            else:
                logging.getLogger("mo3").info(f"note: {text}")

    @staticmethod
    def kernel(step: Step, routes: _Routes) -> None:
        for node in step.nodes:
            news, stops = outcome(step, node), routes.stop[node] - routes.first[node]
            if is_new(step, node):
                routes.next[node], routes.is_finished[node] = routes.first[node], False
                routes.visits[node] += 1
            if stops and step.time < routes.warmup - 0.5 * step.dt and _due(routes, node) >= 0:
                wait_until(step, node, routes.warmup)  # A timetable begins with the trace.
                routes.has_waited[node] = True
                continue
            if routes.has_waited[node]:
                news, routes.has_waited[node] = STARTED, False
            if news == FAILED and step.time >= routes.review_at[node] - 0.5 * step.dt:
                if not _is_kept_off(step, routes, node):
                    _go_to_next(step, routes, node, _REVIEW)
                    continue
                news, routes.kept_off[node] = ARRIVED, routes.kept_off[node] + 1
            routes.visits[node] += news == FAILED  # Another place near the stop may be in reach.
            # Several stops may be passed at once, but never more than one lap.
            for _ in range(stops):
                if news != STARTED and news != FAILED:
                    if news != ENDED and _waits(step, routes, node):
                        break
                    _move_on(routes, node)
                if not _head_for_next(step, routes, node):
                    break
                news = ARRIVED


def _tell_stops(setup: Setup, routes: _Routes) -> None:
    """For riding-cm: the points at which each node halts."""
    told = setup.node_array("lines.stops", object, None)
    halts = (routes.pause[:, 1] > 0) | ~np.isnan(routes.leave)
    keys = (routes.first * (len(halts) + 1) + routes.stop)[setup.nodes]
    _, samples, which = np.unique(keys, return_index=True, return_inverse=True)
    points = np.full(len(samples), None)
    for row, node in enumerate(setup.nodes[samples]):
        first, stop = routes.first[node], routes.stop[node]
        is_last = np.arange(first + 1, stop + 1) == stop
        points[row] = routes.position[first:stop][halts[first:stop] | (is_last & (not routes.loop))]
    told[setup.nodes] = points[which]


def _unfinished(routes: _Routes, nodes: Ints, dimensions: int, fix: str) -> str:
    point = routes.position[routes.next[nodes[0]], :dimensions].round(3).tolist()
    others = f", and {len(nodes) - 1} more have not finished" if len(nodes) > 1 else ""
    return f"route-im: at the end, node {nodes[0]} is still on its way to {point}{others}. {fix}"


@helper
def _is_end(routes: _Routes, node: int) -> bool:
    row = routes.next[node]
    return bool(row == routes.stop[node] - 1 and (not routes.loop or row == routes.first[node]))


@helper
def _due(routes: _Routes, node: int) -> float:
    return float(routes.lap_start[node] + routes.time[routes.next[node]])


@helper
def _leave(routes: _Routes, node: int) -> float:
    return float(routes.lap_start[node] + routes.leave[routes.next[node]])


@helper
def _speed(step: Step, routes: _Routes, node: int) -> float:
    """For a timed stop, the speed if the node is late."""
    if not math.isnan(_due(routes, node)):
        return float(step.limits.max_speed[node])
    given = _drawn(routes, node, routes.speed, 0)
    return float(routes.cruise[node] if math.isnan(given) else given)


@helper
def _speed_after(step: Step, routes: _Routes, node: int) -> float:
    """That of the leg which begins at the next stop."""
    row, visits, lap_start = routes.next[node], routes.visits[node], routes.lap_start[node]
    _move_on(routes, node)
    speed = _speed(step, routes, node)
    routes.next[node], routes.visits[node], routes.lap_start[node] = row, visits, lap_start
    return speed


@helper
def _share(routes: _Routes, node: int, draw: int) -> float:
    return float(uniform(routes.key, node, routes.visits[node] % 2**20 * _DRAWS + draw))


@helper
def _drawn(routes: _Routes, node: int, ranges: Floats, draw: int) -> float:
    low, high = ranges[routes.next[node], 0], ranges[routes.next[node], 1]
    return float(low + (high - low) * _share(routes, node, draw))


@helper
def _point(step: Step, routes: _Routes, node: int) -> Triple:
    """The next stop; with a spread, a place in the area from which that can be seen."""
    row, low, high = routes.next[node], step.space.low, step.space.high
    stop = routes.position[row, 0], routes.position[row, 1], routes.position[row, 2]
    for draw in range(2, _DRAWS if routes.spread[row] > 0 else 0, 2):
        radius = routes.spread[row] * math.sqrt(_share(routes, node, draw))
        way = to_velocity(radius, math.tau * _share(routes, node, draw + 1), 0.0)
        x, y = stop[0] + way[0], stop[1] + way[1]
        is_inside = not step.space.reflects or (low[0] < x < high[0] and low[1] < y < high[1])
        if is_inside and first_hit(routes.obstacles, stop, way, 0.0)[0] == 1:
            return x, y, stop[2]
    return stop


@helper
def _way_to_next(step: Step, routes: _Routes, node: int) -> tuple[Triple, float]:
    point, place, space = _point(step, routes, node), step.position[node], step.space
    x, y = shortest(space, point[0] - place[0], 0), shortest(space, point[1] - place[1], 1)
    z = 0.0 if routes.level[node] else shortest(space, point[2] - place[2], 2)
    return (x, y, z), math.sqrt(x * x + y * y + z * z)


@helper
def _stops_at_next(routes: _Routes, node: int) -> bool:
    row = routes.next[node]
    return bool(_is_end(routes, node) or routes.pause[row, 1] > 0 or routes.leave[row] >= 0)


@helper
def _head_for_next(step: Step, routes: _Routes, node: int) -> bool:
    """Make the next stop the node's goal. True if it is there already."""
    distance, speed = _way_to_next(step, routes, node)[1], _speed(step, routes, node)
    begin = _due(routes, node) if _due(routes, node) > step.time else step.time
    routes.overdue_at[node] = begin + usual_patience(step, node, distance, speed, speed)
    routes.least_distance[node] = math.inf
    _go_to_next(step, routes, node, routes.overdue_at[node] - step.time)
    return has_arrived(step, node, distance, routes.bounded[node], _stops_at_next(routes, node))


@helper
def _go_to_next(step: Step, routes: _Routes, node: int, patience: float) -> None:
    point, speed, due = _point(step, routes, node), _speed(step, routes, node), _due(routes, node)
    stops = _stops_at_next(routes, node)
    passing = math.inf if stops else _speed_after(step, routes, node)
    patience = math.inf if _is_end(routes, node) else patience  # There is nowhere to go on to.
    routes.review_at[node] = step.time + patience
    go_to(step, node, point, speed, stops, patience=patience, arrive_at=due, passing_speed=passing)


@helper
def _is_kept_off(step: Step, routes: _Routes, node: int) -> bool:
    """Whether a node near its point gets no nearer. One in a queue does get nearer.

    If a wall is between, the node keeps trying, so that the user is told.
    """
    (way, distance), place = _way_to_next(step, routes, node), step.position[node]
    gets_nearer = distance < routes.least_distance[node] - _NEARER
    routes.least_distance[node] = min(routes.least_distance[node], distance)
    is_in_sight = first_hit(routes.obstacles, (place[0], place[1], place[2]), way, 0.0)[1] < 0
    circle = 2 * step.limits.min_speed[node] / max(step.limits.max_turn_rate[node], 1e-12)
    return bool(is_in_sight and not gets_nearer and distance < _NEAR + circle)


@helper
def _waits(step: Step, routes: _Routes, node: int) -> bool:
    """Let a node that has arrived wait for its time and its pause. False if it has no need to."""
    due, until = _due(routes, node), math.inf
    routes.overdue_at[node], routes.is_finished[node] = math.inf, _is_end(routes, node)
    if not routes.is_finished[node]:
        until = (due if due > step.time else step.time) + _drawn(routes, node, routes.pause, 1)
        until = _leave(routes, node) if _leave(routes, node) > until else until
        until -= 0.51 * step.dt if routes.bounded[node] else 0.0  # It takes a step to get going.
    if step.time >= until - 0.5 * step.dt:
        return False
    # It stops there, even if it came to pass through.
    go_to(step, node, _point(step, routes, node), 0.0)
    wait_until(step, node, until, _speed(step, routes, node))
    return True


@helper
def _move_on(routes: _Routes, node: int) -> None:
    row, due = routes.next[node], _due(routes, node)
    is_last = row == routes.stop[node] - 1
    end, leave = due + _drawn(routes, node, routes.pause, 1), _leave(routes, node)
    if is_last and not (math.isnan(end) and math.isnan(leave)):
        routes.lap_start[node] = leave if math.isnan(end) or leave > end else end
    routes.next[node] = routes.first[node] if is_last else row + 1
    routes.visits[node] += 1
