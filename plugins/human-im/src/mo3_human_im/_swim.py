"""SWIM, small world in motion (Mei and Stefa, 2009)."""

import math

import attrs
import numpy as np

from mo3_human_im._laws import Range, ends_of
from mo3_human_im._places import ground_of
from mo3_human_im._timetable import Society, Timetable, make_timetable
from mo3_human_im._walkers import HumanRule, moving_nodes, visit
from mo3core import InputError, Setup, Step, parameter
from mo3core.goals import wait_until


@attrs.frozen
class Swim(HumanRule):
    """Visits places that are near its home, or where it has met many others.

    Pauses follow a power law, and all flights take equally long. Who meets whom is worked out
    before the run, as if no other rule acted. In 3D, nodes keep their height.
    """

    name = "swim-im"
    yields_name = True
    runs_in_threads = True

    radius_share: float = parameter(
        0.05,
        "A node's radius, as a share of each side of the area. Nodes meet within twice this.",
        symbol="r",
        at_least=0.005,
        at_most=1,
    )
    home_weight: float = parameter(
        0.75,
        "How much nearness to home counts. Popularity counts for the rest.",
        symbol="α",
        at_least=0,
        at_most=1,
    )
    pause: Range = parameter(
        (1.0, 14400.0),
        "[shortest, longest]. A longer draw is cut to the longest.",
        unit="s",
        at_least=1e-3,
    )
    pause_exponent: float = parameter(
        1.45, "The density falls by this power.", symbol="e", above=1, at_most=10
    )
    flight_time: float | None = parameter(
        None,
        "How long a flight takes. Default: the area's diagonal at the highest max_speed.",
        unit="s",
        at_least=1e-3,
    )
    speed: Range | None = parameter(
        None,
        "Of a flight, or [lowest, highest] to draw it from, instead of flight_time.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> Timetable:
        if self.speed is not None and self.flight_time is not None:
            raise InputError("speed decides that too. Keep one of them.", key="flight_time")
        (corner, size), nodes = ground_of(setup), moving_nodes(setup)
        shortest, longest = ends_of(self.pause, "pause")
        fastest = setup.limits.max_speed[nodes].max(initial=1e-9)
        society = Society(
            walkers=self._walkers(setup, self.speed),
            key=setup.key,
            nodes=nodes,
            home=np.array(setup.position[nodes], order="C"),
            corner=corner,
            size=size,
            radius=self.radius_share,
            columns=math.ceil(math.sqrt(2) / self.radius_share),
            home_weight=self.home_weight,
            shortest_pause=shortest,
            longest_pause=longest,
            pause_power=-1 / (self.pause_exponent - 1),
            flight_time=self.flight_time or float(np.hypot(*size) / fastest),
            least_time=setup.period,
        )
        return make_timetable(society, setup.count, setup.duration - setup.time)

    @staticmethod
    def kernel(step: Step, timetable: Timetable) -> None:
        for node in step.nodes:
            row = timetable.due[node]
            timetable.due[node] = timetable.following[row]
            x, y, speed, pause = timetable.trips[row]
            if row < timetable.homes:
                wait_until(step, node, step.time + pause)
            else:
                visit(step, node, (x, y, step.position[node, 2]), speed, pause)
