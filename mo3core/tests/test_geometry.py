"""Geometry kernels against brute force."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mo3core._basics.parameters import from_table
from mo3core.geometry import (
    Area,
    Neighbours,
    find_neighbours,
    find_pairs,
    room_for_pairs,
    update_neighbours,
)
from mo3core.kernels import as_int, compiled
from mo3core.testing import strategies

SQUARE = {"x": [0, 50], "y": [0, 50]}
coordinates = st.integers(-5, 55).map(float) | st.floats(-5, 55)


def _all_pairs(index, position, found, pairs):
    update_neighbours(index, position)
    for node in range(len(position)):
        for place in range(find_neighbours(index, position, node, found)):
            pairs[node, found[place]] += 1


@given(
    st.sampled_from([2, 3]).flatmap(strategies.areas),
    st.integers(1, 150),
    st.floats(0, 60),
    st.integers(0, 99),
)
def test_neighbours_are_those_within_the_radius(area, count, radius, seed):
    area = from_table(Area, area)
    size, random = area.high - area.low, np.random.default_rng(seed)
    shares = random.random((count, 3)) if seed % 2 else random.integers(0, 5, (count, 3)) / 4
    position = area.low + shares * size * (5 if area.boundary == "open" else 1)
    arguments = (Neighbours(area.space(), count, radius), position, np.zeros(count, int))
    pairs = np.zeros((count, count), int)
    compiled(_all_pairs, *arguments, pairs)(*arguments, pairs)

    gaps = np.abs(position[:, None] - position)
    gaps = np.minimum(gaps, size - gaps) if area.boundary == "wrap" else gaps
    distance = np.linalg.norm(gaps, axis=2) + np.diag(np.full(count, np.inf))
    clear = np.abs(distance - radius) > 1e-9
    assert np.array_equal(pairs[clear], (distance <= radius)[clear])


def _each_pair(index, position, room, seen):
    update_neighbours(index, position)
    done = as_int(0)
    while done < len(position):
        count, done = find_pairs(index, done, room)
        for pair in range(count):
            seen[index.ids[room[0, pair]], index.ids[room[1, pair]]] += 1


@given(st.sampled_from([2, 3]).flatmap(strategies.areas), st.floats(0, 60), st.integers(1, 300))
def test_each_pair_is_found_once(table, radius, count):
    area, random = from_table(Area, table), np.random.default_rng(count)
    size, beyond = area.high - area.low, area.boundary == "open"
    index, room = Neighbours(area.space(), count, radius), room_for_pairs(count)
    for _ in range(2):  # The second search begins from the order of the first.
        position = area.low + size * random.uniform(-beyond, 1 + beyond, (count, 3))
        arguments = index, position, room, np.zeros((count, count), int)
        compiled(_each_pair, *arguments)(*arguments)
        gaps = np.abs(position[:, None] - position)
        gaps = np.minimum(gaps, size - gaps) if area.boundary == "wrap" else gaps
        near = (np.linalg.norm(gaps, axis=2) <= radius) & ~np.eye(count, dtype=bool)
        assert np.array_equal(arguments[-1] + arguments[-1].T, near)
