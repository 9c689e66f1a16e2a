"""How far apart two nodes keep. Each brings a share of its own, and a pair adds them up."""

import numpy as np

from mo3core import Setup
from mo3core.kernels import Flags, Floats, Struct, inlined

_BESIDE_A_CAR = 0.15  # m more, since a vehicle does not make way in turn


class Bodies(Struct):
    """For each node, in m."""

    core: Floats  # its share of the distance that is kept
    zone: Floats  # and of the wider one that nodes aim for
    off_walls: Floats  # what a person keeps from them, even without the guard
    spine: Floats  # A vehicle in its lane is a line of twice this length, and not a point.


def radii_of(setup: Setup, steers: Flags) -> tuple[Floats, Floats, Flags]:
    """The radius and the spine of each node, and whether it is a disc. A point has none."""
    radius, spine = setup.radius.copy(), np.zeros(setup.count)
    is_disc = np.zeros(setup.count, bool)
    for each in setup.node_sets:
        is_disc[each.ids] = isinstance(each.size, float)
        if isinstance(each.size, tuple) and not radius[each.ids[0]]:
            length, width, _ = each.size
            radius[each.ids] = (
                np.where(steers[each.ids], np.hypot(length, width), width + 2 * _BESIDE_A_CAR) / 2
            )
            spine[each.ids] = ~steers[each.ids] * length / 2
    return radius, spine, is_disc


@inlined
def least_between(bodies: Bodies, node: int, other: int) -> float:
    return float(bodies.core[node] + bodies.core[other])


@inlined
def zone_between(bodies: Bodies, node: int, other: int) -> float:
    return float(bodies.zone[node] + bodies.zone[other])


@inlined
def zone_of(bodies: Bodies, node: int) -> float:
    """That with another of its kind, as a measure for what is near."""
    return float(2 * bodies.zone[node])
