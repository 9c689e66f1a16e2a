"""The rule riding-cm."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from mo3_riding_cm._aboard import survey
from mo3_riding_cm._lines import new_lines
from mo3_riding_cm._trips import Passengers, travel
from mo3core import ArrayStep, CorrelatedRule, InputError, Setup, parameter, suggestion, warn
from mo3core.kernels import Flags, Floats, Triple
from mo3core.presence import set_down

_WINDING = 1.25  # of a way along streets or round walls


@attrs.frozen
class Riding(CorrelatedRule):
    """A node with a far goal waits at a stop, rides with a vehicle, and gets off near its goal.

    It walks if that is sooner, or if no vehicle comes. Vehicles never fill. Put it after the rules
    that move the vehicles and that give the goals, and before street-oa.
    """

    name = "riding-cm"
    dt_independent = True
    yields_name = True
    reads_goals = True
    lets_rest = True
    carries = True
    channels: ClassVar = {"on-board": bool}

    vehicles: str | tuple[str, ...] = parameter(doc="The names of their node sets.", drawn=False)
    stops: tuple[tuple[float, float] | Triple, ...] | None = parameter(
        None,
        "Where they halt, in the order of a lap. Default: as street-im or route-im has them.",
        unit="m",
        drawn=False,
    )
    reach: float = parameter(
        40.0, "A vehicle that stands this near to a stop is at it.", unit="m", above=0
    )
    max_walk: float | None = parameter(
        None,
        "To a goal that is further, a node rides even if that takes longer, as a drone on a truck.",
        unit="m",
        at_least=0,
    )

    survey = staticmethod(survey)
    kernel = staticmethod(travel)

    def prepare(self, setup: Setup) -> Passengers:
        if not math.isclose(setup.period, setup.dt):
            raise InputError("riding must see every step. Remove this key.", key="period")
        count, is_vehicle = setup.count, self._vehicles(setup)
        half_size = np.zeros((count, 2))
        for each in setup.node_sets:
            half_size[each.ids] = np.divide(np.resize(each.size or 0, 2), 2)
        kinds: dict[str, Any] = dict.fromkeys(
            ("phase", "stop", "legs", "waits", "last_leg"), np.int64
        )
        kinds |= dict.fromkeys(("speed", "unseen_for", "gives_up_at", "ride_time"), float)
        kinds |= {"goal": (float, 3), "aboard": np.int64, "vehicle": np.int64}
        people = Passengers(
            lines=new_lines(setup, self._stops(setup, is_vehicle), self.reach),
            obstacles=setup.obstacle_index(float(half_size[~is_vehicle].max(initial=0)) + 1),
            key=setup.key,
            winding=_WINDING if "obstacle" in setup.later_stages else 1.0,
            max_walk=math.inf if self.max_walk is None else self.max_walk,
            aboard_count=np.zeros(1, np.int64),
            gave_up=np.zeros(1, np.int64),
            may_ride=_may_ride(setup, is_vehicle),
            bounded=setup.bounded,
            level=setup.level,
            half_size=half_size,
            goes_straight=setup.node_array("streets.goes_straight", bool, False),
            has_own_trips=setup.node_array("streets.has_own_trips", bool, False),
            is_indoors=setup.node_array("obstacles.is_indoors", bool, False),
            riding=setup.channels["on-board"],
            **{name: np.zeros(count, kind) for name, kind in kinds.items()},
        )
        if earlier := setup.earlier_memory:  # Those aboard get off at the next halt.
            for name in ("aboard", "aboard_count", "vehicle"):
                getattr(people, name)[:] = getattr(earlier, name)
        return people

    def _vehicles(self, setup: Setup) -> Flags:
        names = (self.vehicles,) if isinstance(self.vehicles, str) else self.vehicles
        known = {each.name: each for each in setup.node_sets if each.name is not None}
        is_vehicle = np.zeros(setup.count, bool)
        for name in names or [""]:
            if name not in known:
                message = f"no node set is named '{name}'. {suggestion(name, known)}"
                raise InputError(message, key="vehicles")
            is_vehicle[known[name].ids] = True
        return is_vehicle

    def _stops(self, setup: Setup, is_vehicle: Flags) -> list[tuple[int, Floats]]:
        told, nodes = setup.node_array("lines.stops", object, None), np.flatnonzero(is_vehicle)
        stops = [told[node] for node in nodes]
        if self.stops is not None:
            height = setup.position[nodes[0], 2]
            stops = [np.array([(*x, height)[:3] for x in self.stops], np.float64)] * len(nodes)
        for node, points in zip(nodes, stops, strict=True):
            if points is None or len(points) < 2:
                raise InputError(
                    f"vehicle {node} has no two stops. Before this rule, give it street-im with "
                    "`stops` or route-im with pauses; or else give this rule `stops`.",
                    key="vehicles" if self.stops is None else "stops",
                )
        return list(zip(nodes.tolist(), stops, strict=True))

    def let_go(self, step: ArrayStep) -> None:
        people: Passengers = step.memory
        set_down(step, step.nodes[np.isin(step.nodes, people.aboard[: people.aboard_count[0]])])
        people.goes_straight[step.nodes] = False

    def after_run(self, step: ArrayStep) -> None:
        if count := step.memory.gave_up[0]:
            warn(
                f"riding-cm: on {count:,} trips no vehicle came in time, and the node walked. "
                "Let the vehicles pause longer at their stops, or raise reach."
            )


def _may_ride(setup: Setup, is_vehicle: Flags) -> Flags:
    is_own = np.isin(np.arange(setup.count), setup.nodes) & ~setup.static & ~is_vehicle
    is_free = ~(setup.bounded & (setup.limits.min_speed > 0))
    for each in setup.node_sets:
        is_free[each.ids] &= each.region is None
    if (is_own & ~is_free).any():
        warn(
            f"riding-cm: node {(is_own & ~is_free).argmax()} never rides, since it has a "
            "min_speed or a region. Remove that, or leave its set out of this rule."
        )
    return np.asarray(is_own & is_free)
