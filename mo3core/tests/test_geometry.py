"""Geometry kernels against brute force."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mo3core._parameters import from_table
from mo3core.geometry import (
    Area,
    Neighbours,
    Obstacle,
    ObstacleIndex,
    find_neighbours,
    nearest_edge,
    parts_near,
    ray_span,
    silhouette,
    update_neighbours,
)
from mo3core.kernels import compiled
from mo3core.testing import strategies
from support import angle_between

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


def dense_outline(obstacle):
    angle = np.linspace(0, math.tau, 40_001)
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    if obstacle.shape == "rectangle":
        ring /= np.abs(ring).max(axis=1, keepdims=True)
    return obstacle.center + ring * np.array(obstacle.half_size)


def _look(index, x, y, east, north):
    return (
        nearest_edge(index, 0, x, y),
        silhouette(index, 0, x, y),
        ray_span(index, 0, x, y, east, north),
    )


@given(strategies.obstacles(SQUARE, 1).filter(len), coordinates, coordinates, st.floats(-4, 4))
def test_a_part_looks_like_its_outline(tables, x, y, heading):
    obstacle = from_table(Obstacle, tables[0])
    index = ObstacleIndex([obstacle], from_table(Area, SQUARE), 1)
    arguments = (index, x, y, math.cos(heading), math.sin(heading))
    (distance, *normal), (begin, width), (enter, leave) = compiled(_look, *arguments)(*arguments)

    rays = dense_outline(obstacle) - (x, y)
    assert abs(distance) == pytest.approx(np.hypot(*rays.T).min(), abs=2e-3)
    assert np.hypot(*(rays + distance * np.array(normal)).T).min() < 2e-3
    assume(abs(distance) > 0.05)
    assert (distance < 0) == (index.containing(np.array([[x, y]]))[0] == 0) == (enter < 0 < leave)
    if distance > 0:
        middle = begin + width / 2
        seen = np.angle((rays[:, 0] + 1j * rays[:, 1]) * np.exp(-1j * middle))
        assert [seen.min(), seen.max()] == pytest.approx([-width / 2, width / 2], abs=1e-3)
        assume(abs(angle_between(heading, middle) - width / 2) > 1e-6)
        assert (leave > 0) == (angle_between(heading, middle) < width / 2)


@pytest.mark.parametrize(
    ("point", "expected"), [((0, 0), -1), ((3, 0), -(0.4**0.5)), ((9, 0), 5), ((0, 3), 2)]
)
def test_an_ellipse_seen_along_its_axes(point, expected):
    ellipse = Obstacle(shape="ellipse", center=(0, 0), semi_axes=(4, 1))
    index = ObstacleIndex([ellipse], from_table(Area, SQUARE), 1)
    assert nearest_edge(index, 0, *point)[0] == pytest.approx(expected)


@given(strategies.obstacles(SQUARE, 30), st.floats(0, 20), coordinates, coordinates)
def test_the_index_misses_no_obstacle(tables, reach, x, y):
    index = ObstacleIndex(
        [from_table(Obstacle, t) for t in tables], from_table(Area, SQUARE), reach
    )
    listed = list(parts_near(index, x, y))
    near = {
        part for part in range(len(tables)) if nearest_edge(index, part, x, y)[0] < reach - 1e-9
    }
    assert near <= set(listed)
    assert len(set(listed)) == len(listed)
