"""What is worked out from a scenario's area and obstacles, once for all its rules and runs."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._contract.node_sets import NodeSet
from mo3core.geometry import Area, FreeSpace, Obstacle, ObstacleIndex
from mo3core.geometry._obstacle import extent_of, outside_of

T = TypeVar("T")
Finder = Callable[[Area, Sequence[Obstacle]], Sequence[Obstacle]]


class Ground:
    """With a `zone`, it is as that node set meets it. The obstacles then hold its region's wall."""

    def __init__(
        self,
        area: Area,
        obstacles: Sequence[Obstacle],
        enclosures: Finder | None = None,
        zone: NodeSet | None = None,
    ) -> None:
        self._area, self.obstacles, self._enclosures = area, tuple(obstacles), enclosures
        self._zone = zone
        self._made: dict[Hashable, Any] = {}

    def __reduce__(self) -> Any:
        # A copy starts with an empty cache.
        return Ground, (self._area, self.obstacles, self._enclosures, self._zone)

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        made: T = self._made[key]
        return made

    def obstacle_index(self, reach: float) -> ObstacleIndex:
        return self.shared(
            (ObstacleIndex, reach), lambda: ObstacleIndex(self.obstacles, self._area, reach)
        )

    def free_space(self) -> FreeSpace:
        return self.shared(FreeSpace, self._free_space)

    def _free_space(self) -> FreeSpace:
        area, zone = self._area, self._zone
        low, high = area.low, area.high
        hotspots: Floats | None = None
        if zone and zone.region:
            low[:2], high[:2] = np.clip(extent_of([zone.region]), low[:2], high[:2])
        if zone and zone.altitude:
            low[2], high[2] = zone.altitude
            # A courtyard is closed to those who cannot rise above its walls.
            area = attrs.evolve(area, z=(zone.altitude[0], zone.altitude[1] + 1e-3))
        if zone and zone.hotspots:
            hotspots = np.array([(*x.center, x.spread, x.weight) for x in zone.hotspots])
        find = self._enclosures if self.obstacles else None
        closed = find(area, self.obstacles) if find else ()
        if area.cells and not (zone and zone.region):
            margin = area.cells.distance
            box = area.low[:2] - margin, area.high[:2] + margin
            closed = [*closed, outside_of([area.cells._outline()], *box, "beyond the cells")]
        index = self.obstacle_index(0)
        return FreeSpace(self._area, index, closed, box=(low, high), hotspots=hotspots)
