"""Between degrees and metres."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pyproj import Proj

from mo3core import InputError
from mo3core.kernels import Floats

DEGREES = "OGC:CRS84"
WIDEST_MAP = 300_000  # m


def about(origin: Sequence[float]) -> Proj:
    """Metres east and north of a longitude and latitude: true to 1 in 10⁶ within 15 km."""
    return Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")


def to_metres(degrees: Floats, origin: Sequence[float]) -> Floats:
    # pyproj takes an array of one point for a number.
    longitude, latitude = np.vstack([degrees, origin, origin]).T
    return np.column_stack(about(origin)(longitude, latitude))[:-2]


def on_the_map(degrees: Floats, origin: Sequence[float], file: Path, fix: str = "") -> Floats:
    """`to_metres` for a map, which must be small enough to be flat."""
    metres = to_metres(degrees, origin)
    if not (far := np.abs(metres).max(initial=0)) <= WIDEST_MAP:
        fix = fix or "Take a smaller extract, or correct `origin`."
        message = f"read as degrees, it reaches {far / 1000:,.0f} km from the origin. {fix}"
        raise InputError(message, file=file)
    return metres


def south_west(degrees: Floats) -> tuple[float, float]:
    # Measured from any one of them, the westmost is found across the date line too.
    west = degrees[np.argmin((degrees[:, 0] - degrees[0, 0] + 180) % 360), 0]
    return float(west), float(degrees[:, 1].min())
