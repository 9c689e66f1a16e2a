"""The area, obstacles and neighbour search, for use in Python and in kernels."""

from mo3core.geometry._area import Area, Space, into_cells, offset, short_way, shortest
from mo3core.geometry._cells import Cells
from mo3core.geometry._distances import mean_distances
from mo3core.geometry._free_space import FreeSpace, random_point, region_at
from mo3core.geometry._neighbours import (
    Neighbours,
    find_neighbours,
    find_pairs,
    room_for_pairs,
    update_neighbours,
)
from mo3core.geometry._obstacle import Obstacle, ObstacleFile
from mo3core.geometry._obstacle_index import ObstacleIndex, parts_near
from mo3core.geometry._parts import nearest_edge, ray_span, silhouette
from mo3core.geometry._solids import first_hit, gap_to, path_span

__all__ = [
    "Area",
    "Cells",
    "FreeSpace",
    "Neighbours",
    "Obstacle",
    "ObstacleFile",
    "ObstacleIndex",
    "Space",
    "find_neighbours",
    "find_pairs",
    "first_hit",
    "gap_to",
    "into_cells",
    "mean_distances",
    "nearest_edge",
    "offset",
    "parts_near",
    "path_span",
    "random_point",
    "ray_span",
    "region_at",
    "room_for_pairs",
    "short_way",
    "shortest",
    "silhouette",
    "update_neighbours",
]
