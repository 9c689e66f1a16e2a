"""The points that a scenario sends nodes to, so that a router can check them before the run."""

from collections.abc import Callable

import attrs

from mo3core._basics.arrays import Floats, Ints
from mo3core._basics.errors import InputError


@attrs.frozen(kw_only=True, eq=False)
class Destinations:
    """The points that the user gave to one rule. A node visits `points[first[node] : stop[node]]`.

    Attributes:
        first: (N,): where each node's slice begins.
        stop: (N,): where it ends.
        points: (count, 3), in m.
        error: Makes the InputError for a row of `points` and a message.
    """

    first: Ints
    stop: Ints
    points: Floats
    error: Callable[[int, str], InputError]
