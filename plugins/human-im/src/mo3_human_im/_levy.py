"""The truncated Lévy walk (Rhee, Shin, Hong, Lee, Kim and Chong, 2011)."""

import math

import attrs
import numpy as np

from mo3_human_im._laws import Law, Range, draw_from, ends_of, stable_law
from mo3_human_im._walkers import (
    INSET,
    OWN_DRAWS,
    PAUSE_DRAW,
    HumanRule,
    Walkers,
    flight_end,
    fold,
    point_in,
    speed_by_length,
    speed_of,
)
from mo3core import Setup, Step, parameter
from mo3core.geometry import shortest
from mo3core.goals import ARRIVED, go_to, outcome
from mo3core.kernels import Floats, Struct, helper, random_direction, to_velocity, uniform


class _Flights(Struct):
    walkers: Walkers
    lengths: Law
    pauses: Law
    has_obstacles: bool
    # A flight is cut into pieces, each of which ends at the edge or before.
    point: Floats  # (N, 3): the end of the piece
    direction: Floats  # (N, 3): from there on
    left: Floats  # from there on
    speed: Floats


@attrs.frozen
class LevyWalk(HumanRule):
    """Makes flights and pauses of heavy-tailed length: many short ones, and a few very long.

    Both follow a stable distribution, cut to a range. A flight bounces off the edge, or wraps.
    With obstacles, the node heads straight for its end, which is never in one.
    """

    name = "levy-walk-im"
    yields_name = True
    runs_in_threads = True
    lasting = ("point", "direction", "left", "speed")

    flight: Range = parameter((5.0, 1000.0), "[shortest, longest].", unit="m", at_least=0)
    flight_exponent: float = parameter(
        1.0, "The lower, the more long flights.", symbol="α", at_least=0.1, at_most=2
    )
    flight_scale: float = parameter(1.0, "Of the distribution.", unit="m", at_least=1e-3)
    pause: Range = parameter((10.0, 7200.0), "[shortest, longest].", unit="s", at_least=0)
    pause_exponent: float = parameter(
        1.0, "The lower, the more long pauses.", symbol="β", at_least=0.1, at_most=2
    )
    speed: Range | None = parameter(
        None,
        "Of a flight, or [lowest, highest] to draw it from. Default: it rises with the length.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> _Flights:
        shortest_and_longest = ends_of(self.flight, "flight")
        return _Flights(
            walkers=self._walkers(setup, self.speed),
            lengths=stable_law(self.flight_exponent, *shortest_and_longest, self.flight_scale),
            pauses=stable_law(self.pause_exponent, *ends_of(self.pause, "pause")),
            has_obstacles=bool(setup.obstacles),
            point=np.zeros((setup.count, 3)),
            direction=np.zeros((setup.count, 3)),
            left=np.zeros(setup.count),
            speed=np.zeros(setup.count),
        )

    @staticmethod
    def kernel(step: Step, flights: _Flights) -> None:
        for node in step.nodes:
            if flights.has_obstacles:
                _aim_at_end(step, flights, node)
            else:
                if outcome(step, node) != ARRIVED or flights.left[node] <= 0:
                    _take_off(step, flights, node)
                _aim_at_next_piece(step, flights, node)
            is_last, share = flights.left[node] <= 0, uniform(step.key, node, PAUSE_DRAW)
            pause = draw_from(flights.pauses, share) if is_last else 0.0
            stops = is_last or step.space.reflects
            go_to(step, node, point_in(flights.point, node), flights.speed[node], stops, pause)


@helper
def _aim_at_end(step: Step, flights: _Flights, node: int) -> None:
    end, square = flight_end(step, flights.walkers, node, flights.lengths, True), 0.0
    for axis in range(3):
        flights.point[node, axis] = end[axis]
        square += shortest(step.space, end[axis] - step.position[node, axis], axis) ** 2
    natural = speed_by_length(math.sqrt(square))
    flights.speed[node] = speed_of(flights.walkers, step.key, node, natural)


@helper
def _take_off(step: Step, flights: _Flights, node: int) -> None:
    length = draw_from(flights.lengths, uniform(step.key, node, OWN_DRAWS))
    dimensions = 2 if flights.walkers.level[node] else step.space.dimensions
    heading, elevation = random_direction(step.key, node, OWN_DRAWS + 1, dimensions)
    direction = to_velocity(1.0, heading, elevation)
    for axis in range(3):
        flights.point[node, axis] = step.position[node, axis]
        flights.direction[node, axis] = direction[axis]
    flights.left[node] = length
    flights.speed[node] = speed_of(flights.walkers, step.key, node, speed_by_length(length))


@helper
def _aim_at_next_piece(step: Step, flights: _Flights, node: int) -> None:
    space, point, direction = step.space, flights.point[node], flights.direction[node]
    run, met, stride = flights.left[node], -1, flights.speed[node] * step.period
    for axis in range(space.dimensions):
        low, high, rate = space.low[axis], space.high[axis], direction[axis]
        if (space.reflects or (space.wraps_cells and axis == 2)) and rate != 0:
            room = max(((high - INSET if rate > 0 else low + INSET) - point[axis]) / rate, 0.0)
            run, met = (room, axis) if room < run else (run, met)
        elif (space.wraps or space.wraps_cells) and rate != 0:
            # Within this, the short way is the right one. Whole strides keep the speed even.
            room = (0.4 if space.wraps else 0.25) * (high - low) / abs(rate)
            run = min(run, room - room % stride if 0 < stride < room else room)
    for axis in range(space.dimensions):
        point[axis] = fold(space, point[axis] + run * direction[axis], axis)
    if met >= 0:
        direction[met] = -direction[met]
    flights.left[node] -= run
