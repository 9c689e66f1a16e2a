"""Movement on the streets of a map."""

from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from mo3_maps._streets.base import WithOwnTrips, habits_of, moving_nodes
from mo3_maps._streets.course import Courses, lane_point
from mo3_maps._streets.following import Followers
from mo3_maps._streets.itinerary import LINE, TRIPS, TURNS
from mo3_maps._streets.mapped import CUTS, OnAMap, Point, source_of
from mo3_maps._streets.network import Network
from mo3_maps._streets.search import no_costs
from mo3core import InputError, Setup, parameter, warn
from mo3core.kernels import Floats, Ints, uniform

_FAR = 100.0  # m


@attrs.frozen(kw_only=True)
class Place:
    position: Point = parameter(doc="As [x, y].", unit="m")
    weight: float = parameter(1.0, above=0)


@attrs.frozen(slots=False)
class Street(OnAMap, WithOwnTrips):
    """Walks or drives along the streets of a map, from one destination to the next.

    It obeys one-way streets, access and speed limits, keeps to a side, and slows for corners.
    It knows no traffic lights or turn restrictions. For queues and right of way, add following-ca.
    """

    name = "street-im"
    yields_name = True
    runs_in_threads = True
    thread_scratch = ("courses.plans.search",)

    trips: Literal["shortest", "fastest", "turns"] = parameter(
        "shortest", 'By the "shortest" or "fastest" way, or with random "turns" and no destination.'
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "Of a trip, or [lowest, highest] to draw it from. Default: the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )
    pause: float | tuple[float, float] = parameter(
        0.0, "After a trip, or [shortest, longest] to draw it from.", unit="s", at_least=0
    )
    places: Path | tuple[Point | Place, ...] | None = parameter(
        None,
        "Destinations: points [x, y], tables with a position and a weight, or a WKT or GeoJSON "
        "file of points. Default: any point of the streets.",
        unit="m",
        drawn=False,
    )
    place_share: float = parameter(
        1.0, "Of the trips, that go to one of the places.", at_least=0, at_most=1
    )
    stops: Path | tuple[Point, ...] | None = parameter(
        None,
        "A line, as for a bus: points [x, y], or a WKT or GeoJSON file whose lines the nodes get "
        "in turn.",
        unit="m",
        drawn=False,
    )
    loop: bool = parameter(False, "From the last stop to the first, instead of back and forth.")
    trip_length: float | tuple[float, float] = parameter(
        (200.0, 2000.0), 'For "turns", or [shortest, longest].', unit="m", at_least=1
    )

    def prepare(self, setup: Setup) -> Followers:
        given = [key for key in ("places", "stops") if getattr(self, key) is not None]
        if given and (len(given) > 1 or self.trips == "turns"):
            raise InputError('give only one of places, stops and trips = "turns".', key=given[0])
        network, speeds = self._streets(setup), setup.speed_range(self.speed)
        own: dict[str, Any] = {}
        for name, ends in {"pause": self.pause, "length": self.trip_length}.items():
            own |= {f"min_{name}": float(np.min(ends)), f"max_{name}": float(np.max(ends))}
        kind, spots, first_trip = TURNS if self.trips == "turns" else TRIPS, None, 0
        if self.places is not None:
            own |= self._places(setup, network)
        if self.stops is not None:
            line, first_trip = self._line(setup, network)
            at = line["first_stop"] + first_trip - 1
            kind, spots, own = LINE, (line["spot_piece"][at], line["spot_along"][at]), own | line
        top_speed = float(speeds[1][setup.nodes].max()) if self.trips == "fastest" else None
        followers = self._followers(
            setup,
            network,
            no_costs() if self.trips == "turns" else self._costs(setup, network, top_speed),
            habits_of(setup, kind, speeds, **own),
            self._lanes(),
            cut=CUTS[self.mode],
            is_own=moving_nodes(setup),
        )
        share = uniform(setup.key, np.arange(setup.count), 0)
        speed = (speeds[0] + (speeds[1] - speeds[0]) * share) * (kind != LINE)
        self._start(setup, followers, speed, spots)
        followers.courses.plans.trip[:] = first_trip
        self._tell_stops(setup, followers.courses)
        return followers

    def _tell_stops(self, setup: Setup, courses: Courses) -> None:
        """For riding-cm: where passengers wait, beyond the lanes and the bays beside them."""
        habits, (_, lanes, width) = courses.plans.habits, self._lanes()
        told = setup.node_array("lines.stops", object, None)
        told[setup.nodes] = None
        if habits.kind != LINE:
            return
        spots = habits.spot_piece, habits.spot_along
        x, y = lane_point(courses.plans.network, courses.side, (lanes + 1) * width, *spots)
        points = np.column_stack([x, y, np.full(len(x), self._floor(setup))])
        points = np.clip(points, courses.low, np.maximum(courses.high, courses.low))
        for node in setup.nodes.tolist():
            told[node] = points[habits.first_stop[node] :][: habits.stop_count[node]]

    def _shapes(self, file: Path, setup: Setup) -> list[tuple[Any, Floats]]:
        """The tags and the points of each shape. An outline stands for its middle."""
        import shapely

        from mo3_maps._obstacles.outlines import shapes_in

        return [
            (shape.tags, shapely.get_coordinates(part.centroid if part.area else part) + self.shift)
            for shape, part in shapes_in(source_of(file, self.geographic, setup))
        ]

    def _places(self, setup: Setup, network: Network) -> dict[str, Any]:
        if isinstance(self.places, Path):
            shapes = self._shapes(self.places, setup)
            rows = [(*x, _weight(tags, self.places)) for tags, points in shapes for x in points]
        else:
            places = (x if isinstance(x, Place) else Place(position=x) for x in self.places or ())
            rows = [(*each.position, each.weight) for each in places]
        if not rows:
            raise InputError("there are none. Give at least one point.", key="places")
        table = np.array(rows)
        shares = np.cumsum(table[:, 2])
        shares = shares / shares[-1] * self.place_share
        return _spots(network, table[:, :2], "places") | {"spot_shares": shares}

    def _line(self, setup: Setup, network: Network) -> tuple[dict[str, Any], Any]:
        """With each node's first trip. The nodes of a line start spread over its stops."""
        lines = [np.array(self.stops)]
        if isinstance(self.stops, Path):
            lines = [points for _, points in self._shapes(self.stops, setup)]
            lines = [np.vstack(lines)] if lines and max(map(len, lines)) == 1 else lines
        if min(map(len, lines), default=0) < 2:
            raise InputError("a line needs two stops. Give more.", key="stops")
        if self.loop:
            lines = [x[:-1] if len(x) > 2 and (x[0] == x[-1]).all() else x for x in lines]
        else:
            lines = [np.vstack([x, x[-2:0:-1]]) for x in lines]
        sizes, rank = np.array([len(x) for x in lines]), np.zeros(setup.count, np.int64)
        rank[setup.nodes] = np.arange(len(setup.nodes))
        turn, whose = np.divmod(rank, len(lines))
        own: dict[str, Ints] = {
            "first_stop": (np.cumsum(sizes) - sizes)[whose],
            "stop_count": sizes[whose],
        }
        at = turn * sizes[whose] // (turn.max() + 1)
        return _spots(network, np.vstack(lines), "stops") | own, at + 1


def _weight(tags: Any, file: Path) -> float:
    weight = tags.get("weight", 1.0)
    if not (isinstance(weight, int | float) and 0 < weight < 1e12):
        raise InputError(f"a weight is {str(weight)[:40]!r}. Give a number above 0.", file=file)
    return float(weight)


def _spots(network: Network, points: Floats, key: str) -> dict[str, Any]:
    from mo3_maps._streets.graph import snapped

    piece, along, distance = snapped(network, points)
    if distance.max() > _FAR:
        warn(
            f"street-im: {points[distance.argmax()].round(1).tolist()} in {key} is "
            f"{distance.max():,.0f} m from the nearest street in use, to which nodes go instead."
        )
    return {"spot_piece": piece.astype(np.int64), "spot_along": along}
