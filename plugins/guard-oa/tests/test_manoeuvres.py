"""The step on which the guard's proof rests: a manoeuvre that it calls free keeps the clearance.

Random scenes seldom put an obstacle just where a flaw would show. So each manoeuvre is flown, and
then something is put in its way. The guard must find another, or none.
"""

import math

import numpy as np
import pytest

from mo3_guard_oa._escape import find_plan, follow_plan, plan_in_the_open
from mo3_guard_oa._local_map import LocalMap, free_fraction, move_to
from mo3core.geometry import Area, Obstacle, ObstacleIndex
from mo3core.kernels import Struct

START = (0.0, 0.0, 0.0)
FAR = 1e4


class Flight:
    """A node at the origin with random limits, among balls, cubes and the area's walls."""

    def __init__(self, random, dimensions):
        self.random, self.dimensions = random, dimensions
        self.dt, self.clearance = random.choice([0.1, 0.5, 1]), random.choice([0.02, 0.5])
        self.limits = {
            "min_speed": random.choice([0, random.uniform(0.5, 3)]),
            "max_acceleration": random.uniform(0.5, 6),
            "max_turn_rate": random.uniform(0.5, 2),
            "max_pitch_rate": random.choice([0, random.uniform(0.2, 2)], p=[0.05, 0.95]),
        }
        elevation = random.uniform(-1.5, 1.5) if dimensions == 3 else 0.0
        speed = self.limits["min_speed"] + random.uniform(0, 6)
        self.vector = speed, random.uniform(-math.pi, math.pi), elevation
        self.reach = random.choice([FAR, random.uniform(2, 20)])
        self.walls, self.blocks = np.array([[-FAR, FAR]] * dimensions), []

    def local_map(self):
        area = Area(**dict(zip("xyz", map(tuple, self.walls), strict=False)))
        index = ObstacleIndex([self._obstacle(*block) for block in self.blocks], area, self.reach)
        return LocalMap(
            space=area.space(),
            limits=Struct(**{key: np.array([x], float) for key, x in self.limits.items()}),
            dt=self.dt,
            obstacles=index,
            reach=self.reach,
            clearance=self.clearance,
            place=np.zeros(3),
            count=np.zeros(1, np.int64),
            parts=np.zeros(len(self.blocks), np.int64),
            gaps=np.zeros(len(self.blocks)),
        )

    def plan(self):
        """As the guard does it: the quick way first."""
        local = self.local_map()
        plan, free = np.zeros(3), move_to(local, START)
        found = plan_in_the_open(local, 0, self.vector, free, plan)
        return (local, plan) if found or find_plan(local, 0, START, self.vector, plan) else None

    def _obstacle(self, is_ball, center, half):
        if is_ball:
            return Obstacle(shape="ellipsoid", center=tuple(center), semi_axes=(half,) * 3)
        return Obstacle(shape="box", center=tuple(center), size=(2 * half,) * 3)

    def fly(self, local, plan):
        """Points close together along the manoeuvre, and the part of it that each belongs to."""
        circling = math.tau / self.limits["max_turn_rate"] + 6 / self.limits["max_acceleration"]
        levelling = int(plan[1]) if self.limits["max_pitch_rate"] else 0
        parts = np.repeat([0, 1, 2], [int(plan[0]), levelling, int(circling / self.dt) + 2])
        vectors = [self.vector]
        for _ in parts:
            vectors.append(follow_plan(local, 0, vectors[-1], plan))
        most = [self.limits[f"max_{x}"] for x in ("acceleration", "turn_rate", "pitch_rate")]
        speed, heading, elevation = np.transpose(vectors[1:])
        changes = np.abs(np.diff(vectors, axis=0))[speed > 0]
        assert (changes <= np.multiply(most, self.dt) + 1e-9).all()
        assert speed.min() >= self.limits["min_speed"]
        level = np.cos(elevation)
        moves = speed * [level * np.cos(heading), level * np.sin(heading), np.sin(elevation)]
        return np.repeat(moves.T * self.dt / 8, 8, axis=0).cumsum(axis=0), np.repeat(parts, 8)

    def nearest(self, points):
        points = points[:, : self.dimensions]
        gaps = [(points - self.walls[:, 0]).min(), (self.walls[:, 1] - points).min()]
        for is_ball, center, half in self.blocks:
            offset = np.abs(points - center[: self.dimensions])
            beyond = offset if is_ball else np.maximum(offset - half, 0)
            gaps.append(np.linalg.norm(beyond, axis=1).min() - (half if is_ball else 0))
        return min(gaps)

    def obstruct(self, points, parts):
        """Put a wall or a small block just within the clearance of the path, but not the start."""
        random, axis = self.random, self.random.integers(self.dimensions)
        if random.random() < 0.25:
            side = random.integers(2)
            furthest = points[:, axis].max() if side else -points[:, axis].min()
            if furthest > 0.1 * self.clearance:
                self.walls[axis, side] = (furthest + 0.95 * self.clearance) * (2 * side - 1)
            return
        center = random.choice(points[parts == random.choice(np.unique(parts))])
        half = random.choice([0.005, 0.2])
        center[axis] += random.choice([-1, 1]) * (half + 0.95 * self.clearance)
        if np.abs(center[: self.dimensions]).max() > half + 1.01 * self.clearance:
            self.blocks.append((random.random() < 0.5, center, half))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_free_manoeuvre_keeps_the_clearance_and_the_limits(dimensions):
    random, second_choices = np.random.default_rng(dimensions), 0
    for _ in range(500):
        flight = Flight(random, dimensions)
        for _ in range(6):
            if (found := flight.plan()) is None:
                break
            points, parts = flight.fly(*found)
            assert flight.nearest(points) >= flight.clearance * (1 - 1e-6), vars(flight)
            second_choices += bool(flight.blocks)
            flight.obstruct(points, parts)
    assert second_choices > 200  # A guard that never found a way would pass all else.


@pytest.mark.parametrize("barrier", ["wall", "block"])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("gap", "free"), [(3, 2.5), (0.2, 0)], ids=["clear", "within clearance"])
def test_a_line_is_free_up_to_the_clearance_and_always_away(barrier, side, gap, free):
    flight, place = Flight(np.random.default_rng(0), 2), (7.0, 1.0, 0.0)
    flight.clearance, flight.reach = 0.5, FAR
    if barrier == "wall":
        flight.walls[0, (side + 1) // 2] = 7 + side * gap
    else:
        flight.blocks.append((False, (7 + side * (gap + 2), 1, 0), 2))
    move_to(local := flight.local_map(), place)
    assert 4 * free_fraction(local, place, (4.0 * side, 1.0, 0.0), 0) == pytest.approx(
        free, abs=1e-8
    )
    assert free_fraction(local, place, (-4.0 * side, 1.0, 0.0), 0) == 1
    assert free_fraction(local, place, (0.0, 1.0, 0.0), 0) == 1
