"""Between degrees and the metres of a scenario that is on a map."""

from collections.abc import Sequence
from typing import Any


def about(origin: Sequence[float]) -> Any:
    """A pyproj.Proj for metres east and north of this longitude and latitude."""
    from pyproj import Proj  # slow to import

    return Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
