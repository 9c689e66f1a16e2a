"""From longitude and latitude to a scenario's metres."""

from collections.abc import Sequence

import numpy as np

from mo3core.kernels import Flags, Floats


def to_metres(degrees: Floats, origin: Sequence[float]) -> Floats:
    """(count, 2): east and north of the origin, projected as maps are."""
    from pyproj import Proj  # slow to import

    about = Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    return np.column_stack(about(degrees[:, 0].tolist(), degrees[:, 1].tolist()))


def off_the_earth(degrees: Floats) -> Flags:
    return np.asarray((np.abs(degrees[:, 0]) > 180) | (np.abs(degrees[:, 1]) >= 90))
