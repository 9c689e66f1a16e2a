"""SLAW, the self-similar least-action walk (Lee, Hong, Kim, Rhee and Chong, 2009)."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from mo3_human_im import _fractal
from mo3_human_im._laws import Law, Range, draw_from, ends_of, stable_law
from mo3_human_im._places import ground_of, into_free_space
from mo3_human_im._walkers import (
    OWN_DRAWS,
    PAUSE_DRAW,
    HumanRule,
    Walkers,
    moving_nodes,
    speed_of,
    visit,
)
from mo3core import Setup, Step, parameter
from mo3core.kernels import Floats, Ints, Struct, as_int, compiled, helper, uniform
from mo3core.presence import is_new

_SPEED = 1.0  # m/s
_TRIP_DRAWS, _START_DRAWS = 2**20, 2**24


class _Trips(Struct):
    walkers: Walkers
    pauses: Law
    place_ratio: float
    distance_exponent: float
    places: Floats  # (count, 2), cluster by cluster
    cluster: Ints  # of each place
    first: Ints  # each cluster's first place, and the end of the last
    # For each node.
    own: NDArray[np.uint16]  # its clusters
    trip: NDArray[np.uint16]  # the places that it has yet to visit
    left: Ints  # their number
    at: Ints  # the place where it is or is heading, or -1


@attrs.frozen
class Slaw(HumanRule):
    """Tours places that clump at every scale, and prefers the nearest that it has not yet seen.

    Each node has a few clusters of places, and swaps one for each trip. Pauses follow a stable
    distribution. In 3D, nodes keep their height.
    """

    name = "slaw-im"
    yields_name = True
    runs_in_threads = True
    lasting = ("own", "trip", "left")

    places: int = parameter(1000, "How many the map has.", at_least=2, at_most=50_000)
    hurst: float = parameter(
        0.75, "The lower, the more they clump.", symbol="H", at_least=0.5, at_most=1
    )
    cluster_range: float | None = parameter(
        None,
        "Places this near are in one cluster. Default: a twentieth of the area's side.",
        unit="m",
        at_least=0,
    )
    cluster_ratio: float = parameter(5.0, "A node has one in so many clusters.", at_least=1)
    place_ratio: float = parameter(5.0, "A trip has one in so many of their places.", at_least=1)
    distance_exponent: float = parameter(
        3.0,
        "The chance of a place to be next falls by this power of its distance.",
        symbol="a",
        at_least=0,
        at_most=20,
    )
    pause: Range = parameter((10.0, 50.0), "[shortest, longest].", unit="s", at_least=0)
    pause_exponent: float = parameter(
        1.0, "The lower, the more long pauses.", symbol="β", at_least=0.1, at_most=2
    )
    speed: Range | None = parameter(
        None,
        "Of a flight, or [lowest, highest] to draw it from. Default: 1.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> _Trips:
        (corner, size), nodes = ground_of(setup), moving_nodes(setup)
        places = corner + size * _fractal.fractal_points(setup.key, self.places, self.hurst)
        places = into_free_space(setup, places, np.arange(self.places), _fractal.DRAWS)
        reach = np.sqrt(size.prod()) / 20 if self.cluster_range is None else self.cluster_range
        cluster = _fractal.clusters_of(places, reach)
        sizes, order = np.bincount(cluster), np.argsort(cluster, kind="stable")
        own = math.ceil(len(sizes) / self.cluster_ratio)
        longest_trip = int(np.ceil(np.sort(sizes)[-own:] / self.place_ratio).sum())
        trips = _Trips(
            walkers=self._walkers(setup, self.speed),
            pauses=stable_law(self.pause_exponent, *ends_of(self.pause, "pause")),
            place_ratio=self.place_ratio,
            distance_exponent=self.distance_exponent,
            places=places[order],
            cluster=cluster[order],
            first=np.append(0, sizes.cumsum()),
            own=np.zeros((setup.count, own), np.uint16),
            trip=np.zeros((setup.count, longest_trip), np.uint16),
            left=np.zeros(setup.count, np.int64),
            at=np.zeros(setup.count, np.int64),
        )
        compiled(_begin, trips, nodes, setup.key)(trips, nodes, setup.key)
        setup.position[nodes, :2] = trips.places[trips.at[nodes]]
        trips.at[~setup.drawn["position"] | (setup.time > 0)] = -1
        return trips

    @staticmethod
    def kernel(step: Step, trips: _Trips) -> None:
        for node in step.nodes:
            if is_new(step, node) or not _choose_next(step, trips, node):
                _plan_trip(trips, step.key, node)
                _choose_next(step, trips, node)  # If the trip has only this place, it stays.
            place = trips.places[trips.at[node]]
            point = place[0], place[1], step.position[node, 2]
            pause = draw_from(trips.pauses, uniform(step.key, node, PAUSE_DRAW))
            visit(step, node, point, speed_of(trips.walkers, step.key, node, _SPEED), pause)


def _begin(trips: _Trips, nodes: Ints, key: int) -> None:
    """Give each node its clusters, the larger ones more likely, and a start on its first trip."""
    for node in nodes:
        draw = _START_DRAWS
        for known in range(trips.own.shape[1]):
            while True:
                draw += 1
                cluster = trips.cluster[int(len(trips.cluster) * uniform(key, node, draw))]
                if not _has(trips, node, known, cluster):
                    break
            trips.own[node, known] = cluster
        _plan_trip(trips, key, node)
        trips.at[node] = trips.trip[node, int(trips.left[node] * uniform(key, node, _START_DRAWS))]


@helper
def _has(trips: _Trips, node: int, count: int, cluster: int) -> bool:
    found = False
    for entry in range(count):
        found |= trips.own[node, entry] == cluster
    return found


@helper
def _plan_trip(trips: _Trips, key: int, node: int) -> None:
    own, clusters, draw = trips.own[node], len(trips.first) - 1, _TRIP_DRAWS
    while len(own) < clusters:
        draw += 1
        other = int(clusters * uniform(key, node, draw))
        if not _has(trips, node, len(own), other):
            own[int(len(own) * uniform(key, node, _TRIP_DRAWS))] = other
            break
    count = 0
    for cluster in own:
        first, stop = trips.first[cluster], trips.first[as_int(cluster) + 1]
        wanted = max(int((stop - first) / trips.place_ratio + uniform(key, node, draw + 1)), 1)
        draw += 1
        for place in range(first, stop):
            draw += 1
            if uniform(key, node, draw) * (stop - place) < wanted:
                trips.trip[node, count], count, wanted = place, count + 1, wanted - 1
    trips.left[node] = count


@helper
def _choose_next(step: Step, trips: _Trips, node: int) -> bool:
    """Strike the node's place off its trip, and pick another. False if none is left."""
    trip, at, total, count = trips.trip[node], trips.at[node], 0.0, 0
    for entry in range(trips.left[node]):
        place = as_int(trip[entry])
        if place == at:
            continue
        trip[count], count = place, count + 1
        x = trips.places[place, 0] - step.position[node, 0]
        y = trips.places[place, 1] - step.position[node, 1]
        weight = max(x * x + y * y, 1e-12) ** (-trips.distance_exponent / 2)
        total += weight
        if uniform(step.key, node, OWN_DRAWS + entry) * total <= weight:
            trips.at[node] = place
    trips.left[node] = count
    return count > 0
