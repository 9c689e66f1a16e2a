"""Moving along predefined destinations."""

import math
from pathlib import Path

import attrs
import numpy as np

from mo3_route_im import _stops
from mo3_route_im._stops import Point, Waypoint
from mo3core import IndividualRule, InputError, Setup, Step, parameter
from mo3core.geometry import shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, helper
from mo3core.steering import has_arrived, steer


class _Routes(Struct):
    loop: bool
    # For each stop.
    position: Floats
    time: Floats
    pause: Floats
    speed: Floats
    # For each node.
    first: Ints
    stop: Ints
    next: Ints
    lap_start: Floats
    leave_at: Floats  # NaN while on the way
    cruise: Floats
    bounded: Flags


@attrs.frozen
class Route(IndividualRule):
    """Takes each node from where it starts to given destinations, in order.

    Without a route, nodes go round the middle of the area. Bind a group to a leader on a route
    to give the group a destination.
    """

    name = "route-im"
    dt_independent = True

    waypoints: tuple[Point | Waypoint, ...] | None = parameter(
        None,
        "Points [x, y], or tables with a position and, if wanted, a time of arrival or a speed, "
        "and a pause.",
        unit="m",
    )
    file: Path | None = parameter(
        None, "A CSV file with x, y and, if wanted, z, time, speed, pause and node."
    )
    speed: float | None = parameter(
        None,
        "The speed where a point gives none. Default: halfway between min_speed and max_speed.",
        unit="m/s",
        above=0,
    )
    pause: float = parameter(0.0, "The pause where a point gives none.", unit="s", at_least=0)
    loop: bool = parameter(False, "Begin again after the last point, instead of staying there.")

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
        middle = (setup.limits.min_speed + setup.limits.max_speed) / 2
        return _Routes(
            loop=loop,
            position=stops.position,
            time=stops.time.copy(),
            pause=np.where(np.isnan(stops.pause), self.pause, stops.pause),
            speed=stops.speed.copy(),
            first=first,
            stop=np.searchsorted(stops.node, route, side="right"),
            next=first.copy(),
            lap_start=np.zeros(setup.count),
            leave_at=np.full(setup.count, np.nan),
            cruise=middle if self.speed is None else np.full(setup.count, self.speed),
            bounded=setup.bounded,
        )

    @staticmethod
    def kernel(step: Step, routes: _Routes) -> None:
        for node in step.nodes:
            # Several stops may be passed at once, but never more than one lap.
            for _ in range(routes.stop[node] - routes.first[node]):
                if not _head_for_next(step, routes, node):
                    break


@helper
def _head_for_next(step: Step, routes: _Routes, node: int) -> bool:
    """Steer to the node's next stop. True if it is done with that, and has moved on."""
    row, bounded = routes.next[node], routes.bounded[node]
    x = shortest(step.space, routes.position[row, 0] - step.position[node, 0], 0)
    y = shortest(step.space, routes.position[row, 1] - step.position[node, 1], 1)
    z = shortest(step.space, routes.position[row, 2] - step.position[node, 2], 2)
    distance = math.sqrt(x * x + y * y + z * z)
    is_last = row == routes.stop[node] - 1
    is_end = is_last and (not routes.loop or row == routes.first[node])
    stops = is_end or routes.pause[row] > 0
    due = routes.lap_start[node] + routes.time[row]

    if math.isnan(routes.leave_at[node]) and has_arrived(step, node, distance, bounded, stops):
        routes.leave_at[node] = (due if due > step.time else step.time) + routes.pause[row]
    speed = routes.cruise[node] if math.isnan(routes.speed[row]) else routes.speed[row]
    waits = not math.isnan(routes.leave_at[node])
    if due - step.time > 0.5 * step.dt and not waits:
        speed = distance / max(due - step.time, step.period)
    elif not math.isnan(due):  # late
        speed = step.limits.max_speed[node]
    steer(step, node, (x, y, z), speed, bounded, stops or waits)

    if (
        is_end
        or not waits
        or step.time < routes.leave_at[node] - (1.01 if bounded else 0.5) * step.dt
    ):
        return False
    routes.leave_at[node] = math.nan
    routes.next[node] = routes.first[node] if is_last else row + 1
    if is_last and not math.isnan(due):
        routes.lap_start[node] = due + routes.pause[row]
    return True
