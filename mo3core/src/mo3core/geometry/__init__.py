"""The area, obstacles and neighbour search, for use in Python and in kernels."""

from mo3core.geometry._area import Area, Space, offset, shortest
from mo3core.geometry._neighbours import Neighbours, find_neighbours, update_neighbours
from mo3core.geometry._obstacle import Obstacle
from mo3core.geometry._obstacle_index import ObstacleIndex, parts_near
from mo3core.geometry._parts import nearest_edge, ray_span, silhouette

__all__ = [
    "Area",
    "Neighbours",
    "Obstacle",
    "ObstacleIndex",
    "Space",
    "find_neighbours",
    "nearest_edge",
    "offset",
    "parts_near",
    "ray_span",
    "shortest",
    "silhouette",
    "update_neighbours",
]
