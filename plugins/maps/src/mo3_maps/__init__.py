"""Maps, floor plans, streets, agendas and GPS logs. The libraries that they need load when used."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import attrs

from mo3_maps._agenda.rule import Day
from mo3_maps._enclosures.apart import stand_apart
from mo3_maps._logs import Tracks
from mo3_maps._logs.sense import warn_of_nonsense
from mo3_maps._obstacles.readers import SHAPE_READERS
from mo3_maps._osm import ENDINGS, is_osm
from mo3_maps._streets.manhattan import Manhattan
from mo3_maps._streets.router import StreetRouter
from mo3_maps._streets.street import Street
from mo3_maps._traffic.rule import Following
from mo3core import (
    CollisionRule,
    Format,
    IndividualRule,
    InputError,
    ObstacleRule,
    Trace,
    hookimpl,
    parameter,
)
from mo3core.geometry import Area, Obstacle, ObstacleFile

__all__: list[str] = []

Reader = Callable[[ObstacleFile], Iterable[Obstacle]]


def _read_shapes(source: ObstacleFile) -> list[Obstacle]:
    from mo3_maps._obstacles.outlines import to_obstacles

    return _read_osm(source) if is_osm(source.file) else to_obstacles(source)


def _read_osm(source: ObstacleFile) -> list[Obstacle]:
    from mo3_maps._obstacles.buildings import read_buildings

    return read_buildings(source)


def _write_scenario(file: Path) -> str:
    from mo3_maps._new_scenario import scenario_for

    return scenario_for(file)


def _write_working_day(file: Path) -> str:
    from mo3_maps._new_scenario import scenario_for

    return scenario_for(file, is_working_day=True)


vars(_read_osm)["yields_name"] = True


def enclosures(area: Area, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    if stand_apart(area, obstacles):
        return []
    from mo3_maps._enclosures.closed_off import closed_off

    return closed_off(area, obstacles)


@attrs.frozen
class _OnTheMap(Format):
    origin: tuple[float, float] | None = parameter(
        None, "LONGITUDE,LATITUDE of (0, 0). Default: the scenario's.", at_least=-180, at_most=180
    )

    def check(self, trace: Trace) -> None:
        origin = self.origin or trace.scenario.get("origin")
        if not origin or abs(origin[1]) >= 90:
            raise InputError("the trace is on no map. Place it with --origin LONGITUDE,LATITUDE.")


@attrs.frozen
class _Degrees(_OnTheMap):
    """CSV in longitude and latitude, as a GPS log has them."""

    name = "degrees"
    endings = ()
    yields_name = True
    reads_once = True

    def size(self, trace: Trace) -> int:
        return 64 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_maps._degrees import write_degrees

        write_degrees(trace, path, self.origin or trace.scenario["origin"])


@attrs.frozen
class _GeoJson(_OnTheMap):
    """A line for each node, in longitude and latitude, with the times as a property."""

    name = "geojson"
    endings = (".geojson",)

    def check(self, trace: Trace) -> None:
        super().check(trace)
        if trace.area.boundary == "wrap":
            raise InputError("a line on a map cannot wrap round the area. Write .csv instead.")

    def size(self, trace: Trace) -> int:
        points = trace.waypoints
        return 40 * (len(points.node) if points else trace.sample_count * trace.node_count)

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_maps._geojson import write_tracks

        write_tracks(trace, path, self.origin or trace.scenario["origin"])

    def read(self, path: Path) -> Trace:
        return Tracks().read(path)


@hookimpl
def mo3_obstacle_readers() -> dict[str, Reader]:
    return dict.fromkeys(SHAPE_READERS, _read_shapes) | dict.fromkeys(ENDINGS, _read_osm)


@hookimpl
def mo3_scenario_writers() -> dict[str, Callable[[Path], str]]:
    usual = dict.fromkeys((*ENDINGS, *SHAPE_READERS), _write_scenario)
    return usual | {f"{ending} working-day": _write_working_day for ending in usual}


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Street, Manhattan, Day]


@hookimpl
def mo3_obstacle_rules() -> list[type[ObstacleRule]]:
    return [StreetRouter]


@hookimpl
def mo3_collision_rules() -> list[type[CollisionRule]]:
    return [Following]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted((Path(__file__).parent / "examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True


@hookimpl
def mo3_enclosure_finders() -> list[Callable[[Area, Sequence[Obstacle]], list[Obstacle]]]:
    return [enclosures]


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_GeoJson, _Degrees, Tracks]


@hookimpl
def mo3_read_checks() -> list[Callable[[Trace, Path, Format], None]]:
    return [warn_of_nonsense]
