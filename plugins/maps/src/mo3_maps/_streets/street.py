"""Movement on the streets of a map."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from mo3_maps._streets.base import OnStreets, Side, habits_of
from mo3_maps._streets.following import Followers
from mo3_maps._streets.itinerary import LINE, TRIPS, TURNS
from mo3_maps._streets.network import Network
from mo3_maps._streets.search import Costs, make_costs, no_costs
from mo3core import InputError, Setup, parameter, warn
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Floats, Ints, uniform

if TYPE_CHECKING:
    from mo3_maps._streets.lines import Lines

Point = tuple[float, float]
_LANES = {"car": (1, 3.0), "foot": (2, 0.6)}  # how many, and how wide in m
_CUTS = {"car": 3.0, "foot": 0.6}  # m; by which a node rounds a corner
_FAR = 100.0  # m


@attrs.frozen(kw_only=True)
class Place:
    position: Point = parameter(doc="As [x, y].", unit="m")
    weight: float = parameter(1.0, above=0)


@attrs.frozen(slots=False)
class Street(OnStreets):
    """Walks or drives along the streets of a map, from one destination to the next.

    It obeys one-way streets, access and speed limits, keeps to a side, and slows for corners.
    It knows no traffic lights or turn restrictions. For queues and right of way, add following-ca.
    """

    name = "street-im"
    yields_name = True
    runs_in_threads = True
    thread_scratch = ("courses.plans.search",)

    file: Path = parameter(doc="The map: .osm, .osm.pbf, or lines in .wkt or .geojson.")
    mode: Literal["foot", "car"] = parameter("foot", 'Which streets to use: "foot" or "car".')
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
    side: Side = parameter("right", 'Where nodes keep: "right", "left" or "middle".')
    lanes: int | None = parameter(
        None, "To each side. A node keeps one. Default: 1, or 2 on foot.", at_least=1, at_most=10
    )
    lane_width: float | None = parameter(None, "Default: 3, or 0.6 on foot.", unit="m", at_least=0)
    geographic: bool | None = parameter(
        None, "Whether WKT or GeoJSON holds degrees. Default: as for obstacles.", drawn=False
    )
    shift: Point = parameter((0.0, 0.0), "Added to all points of the files.", unit="m", drawn=False)

    def prepare(self, setup: Setup) -> Followers:
        given = [key for key in ("places", "stops") if getattr(self, key) is not None]
        if given and (len(given) > 1 or self.trips == "turns"):
            raise InputError('give only one of places, stops and trips = "turns".', key=given[0])
        key = (self.file, self.mode, self.geographic, self.shift, setup.extras.origin)
        lines, setup.extras.origin = setup.shared((Street, key), lambda: self._lines(setup))
        network, speeds = self._network(setup, key, lambda: lines), setup.speed_range(self.speed)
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
        lanes, width = _LANES[self.mode]
        share = uniform(setup.key, np.arange(setup.count), 0)
        followers = self._followers(
            setup,
            network,
            self._costs(setup, network, float(speeds[1][setup.nodes].max())),
            habits_of(setup, kind, speeds, **own),
            (self.side, self.lanes or lanes, width if self.lane_width is None else self.lane_width),
            cut=_CUTS[self.mode],
            start_speed=(speeds[0] + (speeds[1] - speeds[0]) * share) * (kind != LINE),
            spots=spots,
        )
        followers.courses.plans.trip[:] = first_trip
        return followers

    def _is_for_cars(self) -> bool:
        return self.mode == "car"

    def _source(self, file: Path, setup: Setup) -> ObstacleFile:
        source = ObstacleFile(file=file, geographic=self.geographic)
        source.origin, source.dimensions = setup.extras.origin, setup.area.dimensions
        return source

    def _lines(self, setup: Setup) -> tuple["Lines", Point | None]:
        from mo3_maps._streets.lines import read_lines

        lines = read_lines(source := self._source(self.file, setup), self.mode)
        return attrs.evolve(lines, place=lines.place + self.shift), source.origin

    def _costs(self, setup: Setup, network: Network, top_speed: float) -> Costs:
        if self.trips == "turns":
            return no_costs()
        speed = top_speed if self.trips == "fastest" else None
        return setup.shared((Costs, id(network), speed), lambda: make_costs(network, speed))

    def _shapes(self, file: Path, setup: Setup) -> list[tuple[Any, Floats]]:
        """The tags and the points of each shape. An outline stands for its middle."""
        import shapely

        from mo3_maps._obstacles.outlines import shapes_in

        return [
            (shape.tags, shapely.get_coordinates(part.centroid if part.area else part) + self.shift)
            for shape, part in shapes_in(self._source(file, setup))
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
