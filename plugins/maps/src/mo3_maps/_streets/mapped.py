"""The keys and the set-up that the rules on a map's streets share."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import attrs

from mo3_maps._streets.base import OnStreets, Side
from mo3_maps._streets.network import Network
from mo3_maps._streets.search import Costs, make_costs
from mo3core import InputError, Setup, parameter
from mo3core.geometry import ObstacleFile

if TYPE_CHECKING:
    from mo3_maps._streets.lines import Lines

Point = tuple[float, float]
CUTS = {"car": 3.0, "foot": 0.6}  # m; by which a node rounds a corner
_LANES = {"car": (1, 3.0), "foot": (2, 0.6)}  # how many, and how wide in m


def source_of(file: Path, geographic: bool | None, setup: Setup) -> ObstacleFile:
    source = ObstacleFile(file=file, geographic=geographic)
    source.origin, source.dimensions = setup.extras.origin, setup.area.dimensions
    return source


@attrs.frozen(slots=False)
class OnAMap(OnStreets):
    file: Path | tuple[Path, ...] = parameter(
        doc="The map: .osm, .osm.pbf, SUMO's .net.xml, or lines in .wkt or .geojson. "
        "Several are joined where they have a point in common."
    )
    mode: Literal["foot", "car"] = parameter("foot", 'Which streets to use: "foot" or "car".')
    side: Side = parameter("right", 'Where nodes keep: "right", "left" or "middle".')
    lanes: int | None = parameter(
        None, "To each side. A node keeps one. Default: 1, or 2 on foot.", at_least=1, at_most=10
    )
    lane_width: float | None = parameter(None, "Default: 3, or 0.6 on foot.", unit="m", at_least=0)
    geographic: bool | None = parameter(
        None, "Whether WKT or GeoJSON holds degrees. Default: as for obstacles.", drawn=False
    )
    shift: Point = parameter((0.0, 0.0), "Added to all points of the files.", unit="m", drawn=False)

    def _is_for_cars(self) -> bool:
        return self.mode == "car"

    def _lanes(self) -> tuple[Side, int, float]:
        lanes, width = _LANES[self.mode]
        return self.side, self.lanes or lanes, width if self.lane_width is None else self.lane_width

    def _streets(self, setup: Setup) -> Network:
        key = (self.file, self.mode, self.geographic, self.shift, setup.extras.origin)
        lines, setup.extras.origin = setup.shared((OnAMap, key), lambda: self._lines(setup))
        return self._network(setup, key, lambda: lines)

    def _lines(self, setup: Setup) -> tuple["Lines", Point | None]:
        from mo3_maps._streets.reading import read_lines

        if not (files := self.file if isinstance(self.file, tuple) else (self.file,)):
            raise InputError("the list is empty. Name a map.", key="file")
        sources = [source_of(file, self.geographic, setup) for file in files]
        lines, origin = read_lines(sources, self.mode)
        return attrs.evolve(lines, place=lines.place + self.shift), origin

    @staticmethod
    def _costs(setup: Setup, network: Network, top_speed: float | None) -> Costs:
        return setup.shared((Costs, id(network), top_speed), lambda: make_costs(network, top_speed))
