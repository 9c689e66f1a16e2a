"""Obstacles from maps and floor plans, and traces as GeoJSON. Shapely and pyproj load when used."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import attrs

from mo3_maps._apart import stand_apart
from mo3_maps._readers import Shape, geojson_shapes, sumo_shapes, wkt_shapes
from mo3core import Format, InputError, Trace, hookimpl, parameter
from mo3core.geometry import Area, Obstacle, ObstacleFile

__all__: list[str] = []

Reader = Callable[[ObstacleFile], Iterable[Obstacle]]


def _reader(shapes_of: Callable[[ObstacleFile], Iterable[Shape]]) -> Reader:
    def read(source: ObstacleFile) -> list[Obstacle]:
        from mo3_maps._outlines import to_obstacles

        return to_obstacles(source, list(shapes_of(source)))

    return read


def enclosures(area: Area, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    if stand_apart(area, obstacles):
        return []
    from mo3_maps._enclosures import closed_off

    return closed_off(area, obstacles)


@attrs.frozen
class _GeoJson(Format):
    """A line for each node, in longitude and latitude, with the times as a property."""

    name = "geojson"
    endings = (".geojson",)

    origin: tuple[float, float] | None = parameter(
        None, "LONGITUDE,LATITUDE of (0, 0). Default: the scenario's.", at_least=-180, at_most=180
    )

    def check(self, trace: Trace) -> None:
        origin = self.origin or trace.scenario.get("origin")
        if not origin or abs(origin[1]) >= 90:
            raise InputError("the trace is on no map. Place it with --origin LONGITUDE,LATITUDE.")
        if trace.area.boundary == "wrap":
            raise InputError("a line on a map cannot wrap round the area. Write .csv instead.")

    def size(self, trace: Trace) -> int:
        return 40 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_maps._tracks import write_tracks

        write_tracks(trace, path, self.origin or trace.scenario["origin"])


@hookimpl
def mo3_obstacle_readers() -> dict[str, Reader]:
    kinds = {
        ".geojson": geojson_shapes,
        ".json": geojson_shapes,
        ".wkt": wkt_shapes,
        ".xml": sumo_shapes,
    }
    return {ending: _reader(shapes_of) for ending, shapes_of in kinds.items()}


@hookimpl
def mo3_enclosure_finders() -> list[Callable[[Area, Sequence[Obstacle]], list[Obstacle]]]:
    return [enclosures]


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_GeoJson]
