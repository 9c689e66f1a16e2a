"""How many others a SWIM node meets during a stay, counted by cells where they are very many.

Looking at each of them would take time in the square of the nodes.
"""

import math

import numpy as np

from mo3core.kernels import Floats, Struct, helper

_REACH = 3  # cells; nodes meet within 2√2 of their sides
_SIDE = 2 * _REACH + 1


class Crowding(Struct):
    chances: Floats  # that two nodes meet, by the rows and columns between their cells
    # For each cell so far, with a border of empty ones.
    arrivals: Floats
    departures: Floats
    gone: Floats  # for each node: those near it that had left before it came


def new_crowding(columns: int, count: int) -> Crowding:
    within = (np.arange(24) + 0.5) / 24
    apart = np.arange(-_REACH, _REACH + 1)[:, None] + (within - within[:, None]).ravel()
    distances = np.hypot(apart[:, None, ::5, None], apart[None, :, None, ::5])
    arrivals, departures = np.zeros((2, columns + 2 * _REACH, columns + 2 * _REACH))
    return Crowding(
        chances=(distances <= 2 * math.sqrt(2)).mean(axis=(2, 3)),
        arrivals=arrivals,
        departures=departures,
        gone=np.zeros(count),
    )


@helper
def count_arrival(crowding: Crowding, who: int, row: int, column: int) -> None:
    crowding.gone[who] = _near(crowding.chances, crowding.departures, row, column)
    crowding.arrivals[row + _REACH, column + _REACH] += 1


@helper
def count_departure(crowding: Crowding, who: int, row: int, column: int) -> int:
    """A node that leaves has met all others who came before now, and had not left when it came."""
    crowding.departures[row + _REACH, column + _REACH] += 1
    come = _near(crowding.chances, crowding.arrivals, row, column)
    return int(come - crowding.gone[who] - 0.5)


@helper
def _near(chances: Floats, counts: Floats, row: int, column: int) -> float:
    total = 0.0
    for north in range(_SIDE):
        for east in range(_SIDE):
            total += chances[north, east] * counts[row + north, column + east]
    return total
