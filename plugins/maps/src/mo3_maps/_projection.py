"""Between degrees and metres."""

from collections.abc import Sequence

from pyproj import Proj

DEGREES = "OGC:CRS84"


def about(origin: Sequence[float]) -> Proj:
    """Metres east and north of a longitude and latitude: true to 1 in 10⁶ within 15 km."""
    return Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
