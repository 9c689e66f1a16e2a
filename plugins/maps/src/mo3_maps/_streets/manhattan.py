"""The Manhattan grid (ETSI TR 101 112), with BonnMotion's pauses and lowest speed."""

import math

import attrs
import numpy as np

from mo3_maps._streets.base import Side, WithOwnTrips, edge_margin, habits_of, moving_nodes
from mo3_maps._streets.following import Followers
from mo3_maps._streets.itinerary import GRID
from mo3_maps._streets.search import no_costs
from mo3core import InputError, Setup, parameter

_MOST_BLOCKS = 250_000  # which take about 1 GB
_LEAST_CUT = 1.0  # m; by which a node rounds a corner


@attrs.frozen(slots=False)
class Manhattan(WithOwnTrips):
    """Follows a grid of streets that fills the area, and turns at random at its crossings.

    It makes no U-turn, except where obstacles close a street.
    """

    name = "manhattan-im"
    yields_name = True
    runs_in_threads = True
    thread_scratch = ("courses.plans.search",)

    blocks: tuple[int, int] = parameter(
        (10, 10),
        "How many along x and y. The outer streets lie on the area's edge.",
        at_least=1,
        drawn=False,
    )
    turn_probability: float = parameter(
        0.5, "At a crossing, for left and right together.", at_least=0, at_most=1
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "[lowest, highest], to which each draw is cut. Default: from half of mean_speed up, "
        "within the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )
    mean_speed: float | None = parameter(
        None,
        "Of a normal distribution. Default: the middle of speed, or 1.",
        unit="m/s",
        at_least=0,
    )
    speed_deviation: float = parameter(0.2, "Its standard deviation.", unit="m/s", at_least=0)
    update_distance: float = parameter(
        5.0, "How often the speed may change, or a pause begin.", unit="m", at_least=0.01
    )
    change_probability: float = parameter(
        0.2, "Of a new speed, at each update.", at_least=0, at_most=1
    )
    pause_probability: float = parameter(
        0.0, "Of a pause and then a new speed, at each update.", at_least=0, at_most=1
    )
    pause: float | tuple[float, float] = parameter(
        (0.0, 120.0), "Its length, or [shortest, longest].", unit="s", at_least=0
    )
    side: Side = parameter("middle", 'Where nodes keep: "right", "left" or "middle".')
    lanes: int = parameter(1, "To each side. A node keeps one of them.", at_least=1, at_most=10)
    lane_width: float = parameter(3.5, "Of each.", unit="m", at_least=0)

    def prepare(self, setup: Setup) -> Followers:
        from mo3_maps._streets.lines import grid_lines

        if math.prod(self.blocks) > _MOST_BLOCKS:
            raise InputError(f"the limit is {_MOST_BLOCKS:,} in all. Give fewer.", key="blocks")
        size = (setup.area.high - setup.area.low)[:2]
        width = self.lanes * self.lane_width * (self.side != "middle")
        inset = min(width, size.min() / 4) + edge_margin(setup)
        low, high = setup.area.low + inset, setup.area.high - inset
        network = self._network(
            setup, (self.blocks, inset), lambda: grid_lines(low, high, self.blocks)
        )
        mean = float(np.mean(self.speed or 1.0)) if self.mean_speed is None else self.mean_speed
        slowest, fastest = setup.speed_range(self.speed)
        if self.speed is None:
            ends = mean / 2, mean + 10 * self.speed_deviation
            slowest, fastest = (
                np.where(setup.bounded, np.clip(end, slowest, fastest), end) for end in ends
            )
        chance = min(self.change_probability + self.pause_probability, 1.0)
        habits = habits_of(
            setup,
            GRID,
            (slowest, fastest),
            min_pause=float(np.min(self.pause)),
            max_pause=float(np.max(self.pause)),
            turn_probability=self.turn_probability,
            mean_speed=mean,
            speed_deviation=self.speed_deviation,
            update_distance=self.update_distance,
            end_probability=chance,
            pause_share=(chance - self.change_probability) / chance if chance else 0.0,
        )
        followers = self._followers(
            setup,
            network,
            no_costs(),
            habits,
            (self.side, self.lanes, self.lane_width),
            cut=max(width / 2, _LEAST_CUT),
            is_own=moving_nodes(setup),
        )
        self._start(setup, followers, np.clip(mean, slowest, fastest))
        return followers
