"""Random Waypoint and Random Direction."""

import logging

import attrs
import numpy as np

from mo3_classic_im._speeds import DrawsSpeeds
from mo3_classic_im._steady_state import own_sets, start_in_steady_state
from mo3_classic_im._trips import Trips, travel
from mo3core import InputError, Setup, parameter


@attrs.frozen
class _Traveller(DrawsSpeeds):
    pause: float | tuple[float, float] = parameter(
        0.0, "The pause on arrival, or [shortest, longest] to draw it from.", unit="s", at_least=0
    )

    kernel = staticmethod(travel)
    lasting = ("region",)

    def _trips(self, setup: Setup, *, to_edge: bool, has_region: bool = False) -> Trips:
        low, high = self._speeds(setup)
        restless = setup.bounded & (setup.limits.min_speed > 0) & ~setup.static
        if np.max(self.pause) > 0 and restless[setup.nodes].any():
            logging.getLogger("mo3").info(
                "note: min_speed is above 0, so nodes circle through pauses. To let them stop, "
                "set min_speed = 0 and give the rule speed = [lowest, highest]."
            )
        stops = bool(to_edge or np.max(self.pause) > 0)
        setup.may_rest[setup.may_circle(stops)] = False
        return Trips(
            to_edge=to_edge,
            has_region=has_region,
            stops=stops,
            min_pause=float(np.min(self.pause)),
            max_pause=float(np.max(self.pause)),
            lowest_speed=low,
            highest_speed=high,
            free=setup.free_space(),
            region=np.zeros(setup.count, np.int64),
            bounded=setup.bounded,
            level=setup.level,
            target=np.array(setup.position, order="C"),
            speed=np.zeros(setup.count),
            pausing=np.ones(setup.count, bool),
            until=np.full(setup.count, np.nan),
        )


@attrs.frozen
class RandomWaypoint(_Traveller):
    """Goes to a random point at a random speed, pauses, and picks the next.

    Nodes gather in the middle of the area, and their mean speed decays at first; with a
    lowest speed of 0 it decays for ever. It picks no point in an obstacle, or closed off by some.
    """

    name = "random-waypoint-im"
    runs_in_threads = True

    steady_state: bool = parameter(
        False, "Start as after an endless run, so nothing drifts. Needs a lowest speed above 0."
    )

    def prepare(self, setup: Setup) -> Trips:
        trips = self._trips(setup, to_edge=False)
        if self.steady_state:
            start_in_steady_state(setup, trips)
        return trips


@attrs.frozen
class RandomDirection(_Traveller):
    """Goes in a random direction to the edge of the area, pauses, and picks the next."""

    name = "random-direction-im"
    runs_in_threads = True

    def prepare(self, setup: Setup) -> Trips:
        if setup.area.space().wraps_cells:
            raise InputError('cells that wrap have no edge to go to. Set boundary = "reflect".')
        has_region = any(x.region and not setup.static[x.ids[0]] for x in own_sets(setup))
        return self._trips(setup, to_edge=True, has_region=has_region)
