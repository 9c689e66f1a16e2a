"""SMOOTH (Munjal, Camp and Navidi, 2011)."""

import attrs
import numpy as np

from mo3_human_im._laws import Law, Range, draw_from, ends_of, power_law
from mo3_human_im._places import ground_of, into_free_space, scattered
from mo3_human_im._walkers import (
    OWN_DRAWS,
    PAUSE_DRAW,
    HumanRule,
    Walkers,
    distance_between,
    flight_end,
    moving_nodes,
    point_in,
    speed_by_length,
    speed_of,
    visit,
)
from mo3core import InputError, Setup, Step, parameter
from mo3core.goals import FAILED, outcome
from mo3core.kernels import Flags, Floats, Ints, Struct, compiled, helper, uniform
from mo3core.presence import is_new

_SHORTEST_RETURN = 1.0  # m
_TRIES = 200  # for the landmarks' places, and for their weights
_LANDMARK_DRAWS = 1000


class _Habits(Struct):
    walkers: Walkers
    lengths: Law
    pauses: Law
    longest: float
    exploring: float
    settling: float
    # A random entry of `visited` is a known place, weighted by its visits.
    visited: Floats  # (N, entries, 2)
    visits: Ints
    places: Ints  # how many it knows
    goal: Floats  # (N, 2)
    explores: Flags


@attrs.frozen
class Smooth(HumanRule):
    """Explores new places by flights of power-law length, or returns to often visited ones.

    Nodes start at landmarks, of which a few are far more popular than the rest. In 3D they keep
    their height.
    """

    name = "smooth-im"
    yields_name = True
    runs_in_threads = True
    lasting = ("visited", "visits", "places", "goal", "explores")

    flight: Range = parameter((5.0, 800.0), "[shortest, longest].", unit="m", at_least=1e-3)
    flight_exponent: float = parameter(
        1.45, "The density falls by this power.", symbol="α", at_least=0, at_most=10
    )
    pause: Range = parameter((10.0, 3600.0), "[shortest, longest].", unit="s", at_least=1e-3)
    pause_exponent: float = parameter(
        1.5, "The density falls by this power.", symbol="β", at_least=0, at_most=10
    )
    landmarks: int = parameter(20, "How many there are.", at_least=1, at_most=10_000)
    landmark_size: float | None = parameter(
        None,
        "The width of the disc in which nodes start; these do not overlap. Default: a twentieth "
        "of the area's side, or less if there are more than 100.",
        unit="m",
        at_least=0,
    )
    explore_probability: float = parameter(
        0.95, "For a node that knows one place.", symbol="a", at_least=0, at_most=1
    )
    explore_exponent: float = parameter(
        0.01, "That chance falls by this power of the places known.", symbol="b", at_least=0
    )
    remembered_visits: int = parameter(
        500, "Of more visits, a node keeps a random sample of this size.", at_least=1, at_most=1e6
    )
    speed: Range | None = parameter(
        None,
        "Of a flight, or [lowest, highest] to draw it from. Default: it rises with the length.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> _Habits:
        flight, pause = ends_of(self.flight, "flight"), ends_of(self.pause, "pause")
        self._start_at_landmarks(setup)
        most_visits = 2 + setup.duration / max(pause[0] - setup.dt, setup.dt)
        return _Habits(
            walkers=self._walkers(setup, self.speed),
            lengths=power_law(self.flight_exponent, *flight),
            pauses=power_law(self.pause_exponent, *pause),
            longest=flight[1],
            exploring=self.explore_probability,
            settling=self.explore_exponent,
            visited=np.zeros((setup.count, int(min(self.remembered_visits, most_visits)), 2)),
            visits=np.zeros(setup.count, np.int64),
            places=np.zeros(setup.count, np.int64),
            goal=np.zeros((setup.count, 2)),
            explores=np.zeros(setup.count, bool),
        )

    def _start_at_landmarks(self, setup: Setup) -> None:
        nodes, width = moving_nodes(setup), self.landmark_size
        if width is None:
            width = np.sqrt(ground_of(setup)[1].prod() / max(400, 4 * self.landmarks))
        landmarks = _landmarks(setup, self.landmarks, width)
        if len(landmarks) < self.landmarks and self.landmark_size is not None:
            message = f"only {len(landmarks)} of this size fit. Give fewer, or lower landmark_size."
            raise InputError(message, key="landmarks")
        weights = _weights(setup.key, len(landmarks)).cumsum()
        chosen = np.searchsorted(weights, weights[-1] * uniform(setup.key, nodes, 0), side="right")
        starts = landmarks[chosen] + scattered(setup.key, nodes, 1, width / 2)
        setup.position[nodes, :2] = into_free_space(setup, starts, nodes, 3)

    @staticmethod
    def kernel(step: Step, habits: _Habits) -> None:
        for node in step.nodes:
            here, goal = point_in(step.position, node), habits.goal[node]
            if is_new(step, node):
                habits.visits[node] = habits.places[node] = 0
            if habits.visits[node] == 0:
                goal[0], goal[1], habits.explores[node] = here[0], here[1], True
            if habits.visits[node] == 0 or outcome(step, node) != FAILED:
                _remember(step, habits, node)
            known = min(habits.visits[node], habits.visited.shape[1])
            entry = habits.visited[node, int(known * uniform(step.key, node, OWN_DRAWS))]
            point = entry[0], entry[1], here[2]
            chance = habits.exploring * float(habits.places[node]) ** -habits.settling
            habits.explores[node] = uniform(step.key, node, OWN_DRAWS + 1) < chance or not (
                _SHORTEST_RETURN <= distance_between(here, point) <= habits.longest
            )
            if habits.explores[node]:
                point = flight_end(step, habits.walkers, node, habits.lengths, False)
            goal[0], goal[1] = point[0], point[1]
            natural = speed_by_length(distance_between(here, point))
            pause = draw_from(habits.pauses, uniform(step.key, node, PAUSE_DRAW))
            visit(step, node, point, speed_of(habits.walkers, step.key, node, natural), pause)


@helper
def _remember(step: Step, habits: _Habits, node: int) -> None:
    """Count the visit that ends now. Once the list is full, each visit has one chance to stay."""
    entry, room = habits.visits[node], habits.visited.shape[1]
    habits.visits[node] += 1
    habits.places[node] += habits.explores[node]
    if entry >= room:
        entry = int(habits.visits[node] * uniform(step.key, node, OWN_DRAWS + 2))
    for axis in range(2 if entry < room else 0):
        habits.visited[node, entry, axis] = habits.goal[node, axis]


def _landmarks(setup: Setup, count: int, width: float) -> Floats:
    """Up to `count` free points, more than `width` apart."""
    (corner, size), ids = ground_of(setup), np.arange(count)
    kept, found = np.zeros((count, 2)), 0
    for attempt in range(_TRIES):
        draw = _LANDMARK_DRAWS * (1 + attempt)
        points = corner + size * uniform(setup.key, ids, draw + np.arange(2)[:, None]).T
        before = found
        arguments = into_free_space(setup, points, ids, draw + 2).copy(), kept, found, float(width)
        found = compiled(_keep_apart, *arguments)(*arguments)
        if found == count or (found == before and attempt * count > 1000):
            break
    return kept[:found]


def _keep_apart(points: Floats, kept: Floats, found: int, width: float) -> int:
    for point in points:
        is_wanted = found < len(kept)
        for row in range(found if is_wanted else 0):
            east, north = kept[row, 0] - point[0], kept[row, 1] - point[1]
            is_wanted &= east * east + north * north > width * width
        if is_wanted:
            kept[found, 0], kept[found, 1], found = point[0], point[1], found + 1
    return found


def _weights(key: int, count: int) -> Floats:
    """Whole numbers from a power law, which add up to between 880 and 1100 if they can."""
    law, draws = power_law(1.7, 1, 880), _LANDMARK_DRAWS * (1 + _TRIES) + np.arange(_TRIES)
    tries = np.interp(uniform(key, np.arange(count), draws[:, None]), law.shares, law.values) // 1
    weights: Floats = tries[np.maximum(abs(tries.sum(axis=1) - 990), 110).argmin()]
    return weights
