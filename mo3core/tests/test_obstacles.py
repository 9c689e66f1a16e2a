"""Obstacles of every shape, against Shapely and against dense sampling."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

import mo3core
from mo3core import from_table
from mo3core.geometry import (
    Area,
    Obstacle,
    ObstacleIndex,
    first_hit,
    gap_to,
    nearest_edge,
    parts_near,
    path_span,
    ray_span,
    silhouette,
)
from mo3core.kernels import compiled
from mo3core.testing import strategies
from support import angle_between

SQUARE = {"x": [0, 20], "y": [0, 20], "boundary": "open"}
CUBE = SQUARE | {"z": [0, 20]}
coordinates = st.integers(-5000, 25_000).map(lambda x: x / 1000)
points = st.tuples(coordinates, coordinates, coordinates)


def one_of(area):
    return strategies.obstacles(area, 1).filter(len).map(lambda x: from_table(Obstacle, x[0]))


def indexed(obstacle, area=SQUARE):
    index = ObstacleIndex([obstacle], from_table(Area, area), 1)
    return index, range(len(index.owner))


def footprint(obstacle):
    if not obstacle.semi_axes:
        outline, *holes = obstacle.outlines()
        return shapely.Polygon(outline, holes)
    disc = shapely.affinity.scale(
        shapely.Point(obstacle.center[:2]).buffer(1, 2000), *obstacle.semi_axes[:2]
    )
    return shapely.affinity.rotate(disc, obstacle.angle or 0, use_radians=True)


def _look(index, part, x, y, east, north):
    return (
        nearest_edge(index, part, x, y),
        silhouette(index, part, x, y),
        ray_span(index, part, x, y, east, north),
    )


@given(one_of(SQUARE), coordinates, coordinates, st.floats(-4, 4))
def test_parts_look_like_the_outline(obstacle, x, y, heading):
    (index, parts), shape, here = indexed(obstacle), footprint(obstacle), shapely.Point(x, y)
    assume(shape.boundary.distance(here) > 0.01)
    inside, way = shape.contains(here), np.array([math.cos(heading), math.sin(heading)])
    seen = [compiled(_look, index, 0, x, y, *way)(index, part, x, y, *way) for part in parts]
    distance, *normal = min(edge for edge, _, _ in seen)
    assert inside == (distance <= 1e-9) == (index.containing(np.array([[x, y]]))[0] == 0)
    if not inside or len(parts) == 1:
        assert abs(distance) == pytest.approx(shape.boundary.distance(here), abs=1e-4)
        assert shape.boundary.distance(shapely.Point([x, y] - distance * np.array(normal))) < 1e-4
    for (distance, _, _), (begin, width), (_, leave) in seen:
        off = angle_between(heading, begin + width / 2) - width / 2
        assert distance < 1e-6 or abs(off) < 1e-6 or (leave > 0) == (off < 0)
    if not inside and len(parts) == 1:
        ((_, (begin, width), _),) = seen
        rays = (shapely.get_coordinates(shape) - (x, y)) @ [1, 1j]
        angles = np.angle(rays * np.exp(-1j * (begin + width / 2)))
        assert [angles.min(), angles.max()] == pytest.approx([-width / 2, width / 2], abs=1e-3)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=9))
def test_any_ring_is_cut_by_the_even_odd_rule(ring):
    probes = np.random.default_rng(0).uniform(0, 6, (300, 2))
    (x, y), odd = probes.T, np.zeros(300, bool)
    for (ax, ay), (bx, by) in zip(ring, ring[1:] + ring[:1], strict=True):
        if ax != bx:
            odd ^= ((ax < x) != (bx < x)) & (ay + (by - ay) * (x - ax) / (bx - ax) < y)
    try:
        index, _ = indexed(from_table(Obstacle, {"shape": "polygon", "points": ring}))
    except mo3core.InputError:
        assert not odd.any()
    else:
        assert np.array_equal(index.containing(probes) == 0, odd)


@given(one_of(CUBE), points, st.sampled_from([0.0, 0.5]))
def test_a_path_through_a_solid_agrees_with_sampling(obstacle, start, grow):
    (index, parts), shares = indexed(obstacle, CUBE), np.linspace(0, 2, 81)
    level = np.clip(10, obstacle.levels[0] + 0.003, obstacle.levels[1] - 0.003)
    way = tuple(np.subtract([*obstacle.outlines()[0].mean(axis=0), level], start))
    places = start + shares[:, None] * way
    gaps = np.array([[gap_to(index, part, tuple(x)) for x in places] for part in parts])
    for part, gap in zip(parts, gaps, strict=True):
        enter, leave = path_span(index, part, start, way, grow)
        assert (((enter <= shares) & (shares <= leave)) == (gap <= grow))[
            abs(gap - grow) > 1e-6
        ].all()
    nearest = gaps.min(axis=0)
    assert ((index.containing(places) == 0) == (nearest < 0))[abs(nearest) > 1e-6].all()
    if obstacle.shape != "ellipsoid":
        beyond = np.maximum(
            obstacle.levels[0] - places[:, 2], places[:, 2] - obstacle.levels[1]
        ).clip(0)
        true = np.hypot(
            shapely.distance(footprint(obstacle), shapely.points(places[:, :2])), beyond
        )
        assert (nearest <= true + 1e-4).all()
        assert (true[nearest < 0] < 1e-4).all()


@pytest.mark.parametrize(
    ("point", "expected"), [((0, 0), -1), ((3, 0), -(0.4**0.5)), ((9, 0), 5), ((0, 3), 2)]
)
def test_an_ellipse_seen_along_its_axes(point, expected):
    index, _ = indexed(Obstacle(shape="ellipse", center=(0, 0), semi_axes=(4, 1)))
    assert nearest_edge(index, 0, *point)[0] == pytest.approx(expected)


@given(strategies.obstacles(SQUARE, 15), st.floats(0, 20), coordinates, coordinates)
def test_the_index_misses_no_part(tables, reach, x, y):
    index = ObstacleIndex(
        [from_table(Obstacle, t) for t in tables], from_table(Area, SQUARE), reach
    )
    listed, parts = list(parts_near(index, x, y)), range(len(index.owner))
    assert {part for part in parts if nearest_edge(index, part, x, y)[0] < reach - 1e-9} <= set(
        listed
    )
    assert len(set(listed)) == len(listed)


def test_there_is_no_way_under_what_stands_on_the_floor():
    box = Obstacle(shape="box", center=(10, 10, 2), size=(4, 4, 4))
    index, _ = indexed(box, CUBE | {"boundary": "reflect"})
    assert index.containing(np.array([[10, 10, 0], [10, 10, 4.1]])).tolist() == [0, -1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"shape": "box", "center": [1, 1], "size": [1, 1, 1]}, r"center = \[x, y, z\]"),
        ({"shape": "polygon", "points": [[0, 0], [1, 1], [2, 2]]}, "enclose no area"),
        ({"shape": "polygon", "points": [[0, 0], [1, 1], [2, 0]], "angle": 1}, "has no angle"),
    ],
)
def test_bad_tables(table, words):
    with pytest.raises(mo3core.InputError, match=words):
        from_table(Obstacle, table)


@given(strategies.obstacles(SQUARE, 4), points, points)
def test_the_first_hit_is_where_shapely_has_it(tables, start, end):
    obstacles = [from_table(Obstacle, each) for each in tables]
    solid = shapely.union_all(shapely.make_valid([footprint(x) for x in obstacles]))
    line = shapely.LineString([start[:2], end[:2]])
    assume(line.length > 0.1 and not solid.buffer(1e-3).intersects(line.boundary))
    index = ObstacleIndex(obstacles, from_table(Area, SQUARE), 0)
    share = first_hit(index, (*start[:2], 0.0), (end[0] - start[0], end[1] - start[1], 0.0), 0.0)[0]

    def free_length(grown):
        within = line & solid.buffer(grown)
        return line.length if within.is_empty else within.distance(shapely.Point(start[:2]))

    assert free_length(1e-4) - 1e-6 <= share * line.length <= free_length(-1e-4) + 1e-6


def test_the_index_grows_with_the_corners_and_not_their_square():
    def entries(corners):
        angle = np.arange(corners) * math.tau / corners
        ring = 10 + 9 * np.column_stack([np.cos(angle), np.sin(angle)])
        return len(indexed(Obstacle(shape="polygon", points=tuple(map(tuple, ring))))[0].listed)

    assert entries(20_000) <= 15 * entries(2000)


def test_one_far_obstacle_does_not_crowd_the_cells():
    posts = [{"center": x} for x in np.ndindex(20, 20)] + [{"center": (1e6, 1e6)}]
    obstacles = [Obstacle(shape="rectangle", size=(0.2, 0.2), **each) for each in posts]
    indexes = [ObstacleIndex(x, from_table(Area, SQUARE), 0.5) for x in (obstacles[:-1], obstacles)]
    near, with_far = (len(parts_near(index, 10.3, 10.3)) for index in indexes)
    assert with_far <= 2 * near < 40
    assert indexes[1].containing(np.array([[1e6, 1e6]])).tolist() == [400]
