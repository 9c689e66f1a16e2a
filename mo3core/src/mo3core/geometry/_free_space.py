"""The space that obstacles leave, as regions between which no way leads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mo3core._basics.arrays import Floats, Ints, Triple
from mo3core.geometry._area import Area
from mo3core.geometry._obstacle import Obstacle, extent_of
from mo3core.geometry._obstacle_index import ObstacleIndex, parts_near
from mo3core.geometry._solids import gap_to
from mo3core.kernels import Struct, helper, inlined, normal_pair, uniform

MOST_DRAWS = 600
_HOTSPOT_DRAWS = 396  # The others are for a node that cannot get to any hotspot.


class FreeSpace(Struct):
    """The free space of a scenario, from `Setup.free_space`.

    Region 0 is the main one, in which random starts lie. Each enclosure has a higher number.

    Args:
        area: The Area.
        obstacles: Their ObstacleIndex.
        enclosures: The outlines of what is closed off.
        box: The lowest and the highest corner for random points, in m. Default: the area's.
        hotspots: (count, 4): the x, y, spread and weight of each, in m.

    Attributes:
        obstacles: As given. The other fields are private.
    """

    obstacles: ObstacleIndex
    enclosures: ObstacleIndex
    low: Floats  # (regions, 3): the box about each
    high: Floats
    hotspots: Floats
    shares: Floats  # of each hotspot and those before it

    def __init__(
        self,
        area: Area,
        obstacles: ObstacleIndex,
        enclosures: Sequence[Obstacle],
        *,
        box: tuple[Floats, Floats] | None = None,
        hotspots: Floats | None = None,
    ) -> None:
        box = box or (area.low, area.high)
        hotspots = np.zeros((0, 4)) if hotspots is None else hotspots
        weights = np.cumsum(hotspots[:, 3])
        low, high = (np.tile(x, (1 + len(enclosures), 1)) for x in box)
        for region, each in enumerate(enclosures, 1):
            low[region, :2], high[region, :2] = extent_of([each])
        super().__init__(
            obstacles=obstacles,
            enclosures=ObstacleIndex(enclosures, area, 0),
            low=np.clip(low, *box),
            high=np.clip(high, *box),
            hotspots=hotspots,
            shares=weights / weights[-1:],
        )

    def regions(self, points: Floats) -> Ints:
        """For each point its region, or -1 in an obstacle. Compiles nothing.

        Args:
            points: (count, 2) or (count, 3), in m.
        """
        is_free = self.obstacles.containing(points) < 0
        return np.where(is_free, self.enclosures.containing(points) + 1, -1)


@helper
def _owner_at(index: ObstacleIndex, point: Triple) -> int:
    for part in parts_near(index, point[0], point[1]):
        if gap_to(index, part, point) < 0:
            return int(index.owner[part])
    return -1


@helper
def region_at(free: FreeSpace, point: Triple) -> int:
    """The region that a point is in, or -1 in an obstacle.

    Args:
        free: The FreeSpace.
        point: x, y and z, in m.
    """
    return -1 if _owner_at(free.obstacles, point) >= 0 else _owner_at(free.enclosures, point) + 1


@inlined
def near_hotspot(free: FreeSpace, key: int, node: Any, draw: Any) -> tuple[Any, Any, Any]:
    """It uses four draws, and may lie outside the box."""
    spot = np.searchsorted(free.shares, uniform(key, node, draw))
    east, north = normal_pair(key, node, draw + 1)
    z = free.low[0, 2] + (free.high[0, 2] - free.low[0, 2]) * uniform(key, node, draw + 3)
    spread = free.hotspots[spot, 2]
    return free.hotspots[spot, 0] + spread * east, free.hotspots[spot, 1] + spread * north, z


@helper
def random_point(free: FreeSpace, region: int, key: int, node: int, draw: int) -> Triple:
    """A random point in a region: uniform, or near a hotspot if the rule's nodes have some.

    If all tries miss the region, it is the last of them.

    Args:
        free: The FreeSpace.
        region: 0 or more.
        key: As for `uniform`.
        node: The node's id.
        draw: The first of up to 600 draw numbers that it uses.
    """
    low, high, point = free.low[region], free.high[region], (0.0, 0.0, 0.0)
    used = _HOTSPOT_DRAWS if len(free.hotspots) else 0
    for first in range(draw, draw + used, 4):
        point = near_hotspot(free, key, node, first)
        is_within = low[0] <= point[0] <= high[0] and low[1] <= point[1] <= high[1]
        if is_within and region_at(free, point) == region:
            return point
    for first in range(draw + used, draw + MOST_DRAWS, 3):
        point = (
            low[0] + (high[0] - low[0]) * uniform(key, node, first),
            low[1] + (high[1] - low[1]) * uniform(key, node, first + 1),
            low[2] + (high[2] - low[2]) * uniform(key, node, first + 2),
        )
        if region_at(free, point) == region:
            break
    return point
