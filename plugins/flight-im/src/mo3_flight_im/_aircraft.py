"""What all patterns ask about the nodes that fly them."""

import numpy as np

from mo3core import InputError, Setup
from mo3core.kernels import Floats, Ints

TURN_SHARE = 0.8  # of the turn limit that patterns are laid out for; the rest corrects errors
SPEED = "Default: halfway between min_speed and max_speed."
HEIGHT = "The z at which to fly, for nodes that have no altitude. Default: each node's own."


def flying(setup: Setup) -> Ints:
    return setup.nodes[~setup.static[setup.nodes]]


def cruise_speeds(setup: Setup, speed: float | None) -> Floats:
    low, high = setup.speed_range(speed)
    return np.asarray((low + high) / 2)


def heights(setup: Setup, height: float | None) -> Floats:
    """Of all nodes. A start that the scenario leaves open is moved there."""
    area, nodes = setup.area, flying(setup)
    if height is None:
        return np.array(setup.position[:, 2])
    if area.z is None:
        raise InputError("the area is flat. Remove this key, or give the area a z.", key="height")
    if area.boundary != "open" and not area.z[0] <= height <= area.z[1]:
        raise InputError(f"give one within the area's z, {list(area.z)}.", key="height")
    if setup.level[nodes].any():
        message = "these nodes keep their set's altitude. Remove this key, or that."
        raise InputError(message, key="height")
    setup.position[nodes[setup.drawn["position"][nodes]], 2] = height
    return np.full(setup.count, height)


def middle_and_size(setup: Setup) -> tuple[complex, complex]:
    """Of the area, as seen from above."""
    low, high = complex(*setup.area.low[:2]), complex(*setup.area.high[:2])
    return (low + high) / 2, high - low


def start_at(setup: Setup, node: int, place: complex, heading: float, speed: float) -> None:
    """As far as the scenario leaves it open. A node with a place of its own is only levelled."""
    setup.elevation[node] = 0.0
    if not setup.drawn["position"][node]:
        return
    setup.position[node, :2] = place.real, place.imag
    for name, value in ("heading", heading), ("speed", speed):
        if setup.drawn[name][node]:
            getattr(setup, name)[node] = value
