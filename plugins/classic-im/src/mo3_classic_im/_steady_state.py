"""Random Waypoint as an observer finds it after an endless run.

A leg or a pause is met in proportion to how long it lasts: so legs in proportion to their length
and to 1 / speed. Rejection sampling gives that exactly, for any box and in 3D too.
"""

import itertools

import numpy as np

from mo3_classic_im._trips import Trips
from mo3core import InputError, NodeSet, Setup
from mo3core.geometry import shortest
from mo3core.kernels import Floats, Ints, to_polar, uniform

_DRAWS = 11


def own_sets(setup: Setup) -> list[NodeSet]:
    return [each for each in setup.node_sets if each.ids[0] in setup.nodes]


def start_in_steady_state(setup: Setup, trips: Trips) -> None:
    moving = setup.nodes[~setup.static[setup.nodes]]
    if (trips.lowest_speed[moving] <= 0).any():
        raise InputError(
            "with a lowest speed of 0, nodes slow down for ever and there is no steady state. "
            "Raise min_speed, or give the rule a speed such as [1, 5].",
            key="steady_state",
        )
    if any(each.hotspots for each in own_sets(setup)):
        message = "it is not known for hotspots. Remove this key, and give the scenario a warmup."
        raise InputError(message, key="steady_state")
    low, high = setup.area.low, setup.area.high
    for each in own_sets(setup):
        if each.region and not setup.static[each.ids[0]]:  # Most of the area might miss it.
            outline = each.region.outlines()[0]
            low[:2], high[:2] = np.clip(
                [outline.min(axis=0), outline.max(axis=0)], low[:2], high[:2]
            )
    waiting = moving[setup.drawn["position"][moving]]
    for attempt in itertools.count():
        if not len(waiting):
            return
        draws = uniform(setup.key, waiting, attempt * _DRAWS + np.arange(_DRAWS)[:, None])
        waiting = _propose(setup, trips, waiting, draws, low, high - low)


def _propose(
    setup: Setup, trips: Trips, nodes: Ints, draws: Floats, corner: Floats, size: Floats
) -> Ints:
    """Give each node a proposed state, and return the nodes whose proposal is rejected."""
    space, level = setup.area.space(), setup.level[nodes]
    kind, accept, along, speed_draw, length = draws[6:]
    start, end = corner + draws[:3].T * size, corner + draws[3:6].T * size
    start[level, 2] = end[level, 2] = setup.position[nodes[level], 2]
    way = np.column_stack([shortest(space, (end - start)[:, axis], axis) for axis in range(3)])
    distance, heading, elevation = to_polar(*way.T)

    low, high = trips.lowest_speed[nodes], trips.highest_speed[nodes]
    spread = np.maximum(high / low - 1, 1e-12)
    longest_leg_time = np.linalg.norm(size) * np.log1p(spread) / spread / low
    mean_pause = (trips.min_pause + trips.max_pause) / 2
    pausing = kind * (mean_pause + longest_leg_time) < mean_pause
    pause = np.sqrt(trips.min_pause**2 + length * (trips.max_pause**2 - trips.min_pause**2))

    place = np.where(pausing[:, None], end, start + along[:, None] * way)
    setup.position[nodes] = corner + (place - corner) % np.where(size > 0, size, 1)
    setup.position[nodes[level], 2] = end[level, 2]
    trips.target[nodes], trips.pausing[nodes] = end, pausing
    trips.speed[nodes] = low * (high / low) ** speed_draw
    leg_time = distance / trips.speed[nodes]
    trips.until[nodes] = np.where(pausing, along * pause, 3 * leg_time + 60 + 30 * setup.period)
    setup.speed[nodes] = np.where(pausing, 0, trips.speed[nodes])
    setup.heading[nodes], setup.elevation[nodes] = heading, elevation
    blocked = (trips.free.regions(end) != 0) | (trips.free.regions(place) != 0)
    if any(each.region for each in own_sets(setup)):
        blocked |= trips.free.regions(start) != 0
    rejected: Ints = nodes[blocked | (~pausing & (accept * np.linalg.norm(size) > distance))]
    return rejected
