"""A quick look for the usual case that nothing is closed off. It spares importing Shapely."""

from collections.abc import Sequence

import numpy as np

from mo3core.geometry import Area, Obstacle

NARROWEST = 0.1  # m; a slit between two houses on a map is no way in
_FEW = 100


def stand_apart(area: Area, obstacles: Sequence[Obstacle]) -> bool:
    """Whether they are a few convex shapes, clear of each other and of the area's edge."""
    if len(obstacles) > _FEW or any(each.points for each in obstacles):
        return False
    rings = [each.outlines()[0] for each in obstacles]
    low = np.reshape([ring.min(axis=0) for ring in rings], (-1, 2)) - NARROWEST
    high = np.reshape([ring.max(axis=0) for ring in rings], (-1, 2)) + NARROWEST
    overlaps = ((low <= high[:, None]) & (high >= low[:, None])).all(axis=2)
    is_inside = (low > area.low[:2]).all() and (high < area.high[:2]).all()
    return bool(is_inside and overlaps.sum() == len(rings))
