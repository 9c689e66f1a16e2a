"""Social ties, as in the community-based model of Musolesi and Mascolo (2006)."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_social_cm import _ties
from mo3core import CorrelatedRule, InputError, Setup, Step, Ties, located, parameter
from mo3core.geometry import FreeSpace, ObstacleIndex, first_hit, region_at, shortest
from mo3core.goals import ARRIVED, go_to, outcome, wait_until
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, to_velocity, uniform
from mo3core.presence import is_new

_SOURCES = ("group_size", "matrix", "file")
_GROUP_SIZE = 5
_NOBODY = -1
_TRIES = 20


class _Visits(Struct):
    distance: float
    own_weight: float
    roaming_time: float
    shortest_pause: float
    longest_pause: float
    free: FreeSpace
    obstacles: ObstacleIndex
    # A node's ties run from its entry of `first` to the next.
    first: Ints
    friends: Ints
    weights: Floats
    # For each node.
    lowest_speed: Floats
    highest_speed: Floats
    host: Ints  # the friend to whom it is on its way
    goal: Floats
    whereabouts: Floats  # that goal, or else its place
    roams_until: Floats


@attrs.frozen
class Community(CorrelatedRule):
    """Sends nodes to where their friends are, the more often the stronger the tie.

    Between visits, a node may roam by the earlier rules. Give the ties by one of group_size,
    matrix and file.
    """

    name = "community-cm"
    dt_independent = True
    yields_name = True
    states_goals = True
    lasting = ("roams_until",)

    group_size: int | tuple[int, ...] | None = parameter(
        None,
        "Splits the rule's nodes, in order, into communities of this size, or of these sizes. "
        "Within each, ties are drawn from 0.5 to 1. Default: 5.",
        at_least=1,
    )
    rewiring: float = parameter(
        0.1, "The share of those ties that lead to an outsider instead.", at_least=0, at_most=1
    )
    matrix: tuple[tuple[float, ...], ...] | None = parameter(
        None,
        "Row i, column j is how much i is drawn to j. It covers the rule's nodes, or all.",
        at_least=0,
        at_most=1,
        drawn=False,
    )
    file: Path | None = parameter(None, "Such a matrix, or CSV with the header node,mate,weight.")
    own_weight: float = parameter(1.0, "The weight of roaming, beside the ties.", at_least=0)
    roaming_time: float = parameter(60.0, "How long roaming lasts.", unit="s", at_least=0)
    distance: float = parameter(5.0, "How near to a friend a visit leads.", unit="m", at_least=0)
    pause: float | tuple[float, float] = parameter(
        (10.0, 60.0), "How long a visit lasts, or [shortest, longest].", unit="s", at_least=0
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "On the way to a friend, or [lowest, highest]. Default: the upper half of the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """New ties replace the old ones, in whichever way those were given."""
        replaced = _SOURCES if changes.keys() & _SOURCES else ()
        return {key: value for key, value in keys.items() if key not in replaced} | dict(changes)

    def prepare(self, setup: Setup) -> _Visits:
        pause = self.pause if isinstance(self.pause, tuple) else (self.pause, self.pause)
        if pause[0] > pause[1]:
            raise InputError("the first value is above the second. Swap them.", key="pause")
        ties, ids = self._friendships(setup), np.arange(setup.count + 1)
        rows = np.flatnonzero((ties.node != ties.friend) & np.isin(ties.node, setup.nodes))
        rows = rows[np.lexsort((ties.friend[rows], ties.node[rows]))]
        if self.matrix is not None or self.file is not None:
            strong = rows[ties.weight[rows] >= _ties.STRONG]
            bounds, mates = np.searchsorted(ties.node[strong], ids)[None], ties.friend[strong]
            setup.ties.append(Ties(first=bounds[:, :-1], stop=bounds[:, 1:], mates=mates))
        low, high = setup.speed_range(self.speed)
        return _Visits(
            distance=self.distance,
            own_weight=self.own_weight,
            roaming_time=self.roaming_time,
            shortest_pause=float(pause[0]),
            longest_pause=float(pause[1]),
            free=setup.free_space(),
            obstacles=setup.obstacle_index(0),
            first=np.searchsorted(ties.node[rows], ids),
            friends=ties.friend[rows],
            weights=ties.weight[rows],
            lowest_speed=(low + high) / 2 if self.speed is None else low,
            highest_speed=high,
            host=np.full(setup.count, _NOBODY),
            goal=np.zeros((setup.count, 3)),
            whereabouts=np.zeros((setup.count, 3)),
            roams_until=np.zeros(setup.count),
        )

    def _friendships(self, setup: Setup) -> _ties.Friendships:
        if len(given := [key for key in _SOURCES if getattr(self, key) is not None]) > 1:
            raise InputError(f"{given[0]} already gives the ties. Keep one.", key=given[1])
        if self.file is not None:
            return _ties.from_file(self.file, setup)
        if self.matrix is not None:
            with located("matrix"):
                return _ties.from_matrix(self.matrix, setup)
        starts = setup.groups(self.group_size or _GROUP_SIZE)
        # Statistics should see the communities, which rewired ties would join into one.
        first, stop = np.zeros((2, 1, setup.count), np.int64)
        first[0, setup.nodes] = np.repeat(starts[:-1], np.diff(starts))
        stop[0, setup.nodes] = np.repeat(starts[1:], np.diff(starts))
        setup.ties.append(Ties(first=first, stop=stop, mates=setup.nodes))
        return _ties.generated(setup, starts, self.rewiring)

    @staticmethod
    def survey(step: Step, visits: _Visits) -> None:
        for node in range(len(visits.host)):
            for axis in range(3):
                place = step.position[node, axis]
                is_away = visits.host[node] != _NOBODY and not is_new(step, node)
                visits.whereabouts[node, axis] = visits.goal[node, axis] if is_away else place

    @staticmethod
    def kernel(step: Step, visits: _Visits) -> None:
        for node in step.nodes:
            if is_new(step, node):
                visits.host[node], visits.roams_until[node] = _NOBODY, 0.0
            if step.time < visits.roams_until[node] - 0.5 * step.dt:
                continue
            host, visits.host[node] = visits.host[node], _NOBODY
            has_come = host != _NOBODY and outcome(step, node) == ARRIVED
            if has_come and _is_still_there(step, visits, node, host):
                spread = visits.longest_pause - visits.shortest_pause
                pause = visits.shortest_pause + spread * uniform(step.key, node, 0)
                wait_until(step, node, step.time + pause)
            elif not _set_out(step, visits, node, _any_friend(step, visits, node)):
                visits.roams_until[node] = step.time + visits.roaming_time


@helper
def _is_still_there(step: Step, visits: _Visits, node: int, host: int) -> bool:
    square = 0.0
    for axis in range(2):
        apart = visits.whereabouts[host, axis] - visits.goal[node, axis]
        square += shortest(step.space, apart, axis) ** 2
    return bool(step.present[host] and square <= (2 * visits.distance + 1) ** 2)


@helper
def _any_friend(step: Step, visits: _Visits, node: int) -> int:
    """By weight; or nobody."""
    total = visits.own_weight
    for tie in range(visits.first[node], visits.first[node + 1]):
        total += visits.weights[tie] * step.present[visits.friends[tie]]
    left = total * uniform(step.key, node, 1)
    for tie in range(visits.first[node], visits.first[node + 1]):
        left -= visits.weights[tie] * step.present[visits.friends[tie]]
        if left < 0:
            return int(visits.friends[tie])
    return _NOBODY


@helper
def _set_out(step: Step, visits: _Visits, node: int, host: int) -> bool:
    """Head for a place from which the friend can be seen. False if the node can get to none."""
    if host == _NOBODY:
        return False
    there = visits.whereabouts[host, 0], visits.whereabouts[host, 1], visits.whereabouts[host, 2]
    here = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    region = max(region_at(visits.free, here), 0)
    for attempt in range(_TRIES):
        radius = visits.distance * math.sqrt(uniform(step.key, node, 3 + 2 * attempt))
        way = to_velocity(radius, math.tau * uniform(step.key, node, 4 + 2 * attempt), 0.0)
        point = there[0] + way[0], there[1] + way[1], there[2]
        is_free = _is_in_area(step, point) and region_at(visits.free, point) == region
        if is_free and first_hit(visits.obstacles, there, way, 0.0)[0] == 1:
            low, high = visits.lowest_speed[node], visits.highest_speed[node]
            go_to(step, node, point, low + (high - low) * uniform(step.key, node, 2))
            visits.goal[node, 0], visits.goal[node, 1], visits.goal[node, 2] = point
            visits.host[node] = host
            return True
    return False


@helper
def _is_in_area(step: Step, point: Triple) -> bool:
    low, high = step.space.low, step.space.high
    is_open = not (step.space.reflects or step.space.wraps)
    return is_open or bool(low[0] < point[0] < high[0] and low[1] < point[1] < high[1])
