"""The rule following-ca."""

import math
from typing import Any

import attrs
import numpy as np

from mo3_maps._streets.base import with_own_trips
from mo3_maps._streets.handover import Layout, handover_of, layouts_of
from mo3_maps._streets.network import LIMIT, NONE
from mo3_maps._traffic.conflicts import Body
from mo3_maps._traffic.driving import (
    plan_speeds,
    turning_rate,
)
from mo3_maps._traffic.fleet import Roads, Traffic, need_of, new_fleet, release, ticket_of
from mo3_maps._traffic.lookout import Lookout
from mo3_maps._traffic.model import Driver
from mo3_maps._traffic.requests import Memory, request, survey
from mo3core import ArrayStep, CollisionRule, InputError, Setup, parameter, warn
from mo3core.geometry import Neighbours
from mo3core.kernels import Flags, Floats, Ints

_CAR, _PERSON = (5.0, 2.0, 1.6), (0.4, 0.4, 1.7)  # m: its own points, and other points
_PLANNING_SHARE = 0.7  # of max_acceleration
_FULLEST = 0.85  # of the places in all queues. Beyond that, vehicles stay parked.
_SIGHT = 4.0  # desired gaps
_FARTHEST = 500.0  # m


@attrs.frozen
class Following(CollisionRule):
    """Vehicles keep their distance by the Intelligent Driver Model, and take turns at junctions.

    Those of street-im, manhattan-im and street-oa keep to their lanes, and park beside them to
    pause. Any other brakes for what is straight ahead. There are no traffic lights, and nobody
    overtakes.
    """

    name = "following-ca"
    dt_independent = True
    yields_name = True

    time_gap: float = parameter(1.0, "To the vehicle ahead.", unit="s", symbol="T", at_least=0)
    min_gap: float = parameter(
        2.0,
        "From bumper to bumper in a queue. On streets, at least a body's width, and 1.5 m.",
        unit="m",
        symbol="s₀",
        at_least=0,
        at_most=1000,
    )
    acceleration: float = parameter(1.0, "From a stop.", unit="m/s²", symbol="a", at_least=0.01)
    braking: float = parameter(
        1.5, "What a driver finds comfortable.", unit="m/s²", symbol="b", at_least=0.01
    )

    survey = staticmethod(survey)
    kernel = staticmethod(request)

    def prepare(self, setup: Setup) -> Memory:
        if not math.isclose(setup.period, setup.dt):
            raise InputError("following must see every step. Remove this key.", key="period")
        is_own = np.isin(np.arange(setup.count), setup.nodes)
        layout, may_drive, on_foot = _on_streets(setup, is_own & ~setup.static)
        is_own &= ~on_foot
        is_marked = setup.node_array("following.is_vehicle", bool, False)
        is_marked[setup.nodes] = is_own[setup.nodes]
        length, width, height = _sizes(setup, is_own)
        setup.room[is_own] = length[is_own] + self.min_gap
        nodes = np.flatnonzero(may_drive)
        traffic = self._traffic(setup, layout, nodes, length, width) if layout else None
        earlier = setup.earlier_memory and setup.earlier_memory.traffic
        if earlier and not (traffic and traffic.fleet is earlier.fleet):
            earlier.handover.taken[earlier.handover.taken == earlier.layout] = 0
        fastest = float(setup.limits.max_speed[is_own].max(initial=0))
        sight = _SIGHT * (self.min_gap + fastest * self.time_gap) + fastest**2 / (2 * self.braking)
        sight = min(sight, _FARTHEST) + length.max()
        return Memory(
            driver=Driver(**attrs.asdict(self)),
            traffic=traffic,
            lookout=Lookout(
                index=Neighbours(setup.area.space(), setup.count, sight),
                near=np.zeros(setup.count, np.int64),
                length=length,
                width=width,
                height=height,
                is_vehicle=is_own,
                leader=setup.node_array("groups.leader", int, NONE),
                seen=np.full(setup.count, NONE),
                stood_for=np.zeros(setup.count),
                edges_until=np.zeros(setup.count),
            ),
            walls=setup.obstacle_index(0),
            looked_at=np.array([-np.inf]),
            others=np.zeros(1, np.int64),
            is_own=is_own & ~setup.static,
            is_marked=is_marked,
            may_drive=may_drive,
            has_own_trips=with_own_trips(setup),
            resume_speed=setup.node_array("following.resume_speed"),
            keeps_line=setup.node_array("avoidance.keeps_line", bool, False),
        )

    def _traffic(
        self, setup: Setup, layout: Layout, nodes: Ints, length: Floats, width: Floats
    ) -> Traffic:
        from mo3_maps._traffic.roads import make_roads
        from mo3_maps._traffic.starts import place_vehicles, places_in_lanes

        body, limits = Body(float(length[nodes].max()), float(width[nodes].max())), setup.limits
        roads = setup.shared(
            (Roads, layout.number, body), lambda: make_roads(layout, setup.area, body)
        )
        if not len(roads.stretch_span):
            raise InputError(
                f"no street has room for vehicles of {body.length:g} × {body.width:g} m to queue "
                "clear of all junctions. Give a smaller size, or longer or wider streets."
            )
        earlier = setup.earlier_memory and setup.earlier_memory.traffic
        goes_on = earlier and earlier.layout == layout.number
        goes_on = goes_on and (earlier.roads.spacing, earlier.roads.kerb) == (
            roads.spacing,
            roads.kerb,
        )
        roads = earlier.roads if goes_on else roads
        hardest = _PLANNING_SHARE * float(limits.max_acceleration[nodes].min())
        traffic = Traffic(
            layout=layout.number,
            roads=roads,
            fleet=earlier.fleet if goes_on else new_fleet(roads, setup.count),
            handover=handover_of(setup),
            speeds=np.zeros((len(roads.cells), 2)),
            planned_braking=min(self.braking, hardest),
            min_gap=self.min_gap,
            shortest=float(length[nodes].min()),
            most_on_the_road=0,
            length=length,
        )
        need = max(need_of(traffic, node) for node in nodes[np.unique(length[nodes], True)[1]])
        traffic.most_on_the_road = max(int(_FULLEST * len(places_in_lanes(roads, need)[0])), 1)
        rate = turning_rate(float(limits.max_turn_rate[nodes].min()), setup.dt)
        plan_speeds(traffic, rate, roads.cells[:, LIMIT])
        if goes_on:
            _count_loads(traffic)
        else:
            place_vehicles(setup, traffic, nodes[setup.drawn["position"][nodes]], need)
        return traffic

    def let_go(self, step: ArrayStep) -> None:
        memory: Memory = step.memory
        memory.keeps_line[step.nodes], memory.resume_speed[step.nodes] = False, 0.0
        memory.is_marked[step.nodes] = False
        if traffic := memory.traffic:
            for node in step.nodes[traffic.handover.taken[step.nodes] == traffic.layout]:
                release(traffic, node)

    def after_run(self, step: ArrayStep) -> None:
        if (traffic := step.memory.traffic) and (missed := traffic.fleet.pauses_missed.sum()):
            warn(
                f"following-ca: vehicles left out {missed:,} of their pauses, since they found no "
                "free kerb before the next was due. Lower count, or shorten pause."
            )


def _on_streets(setup: Setup, moves: Flags) -> tuple[Layout | None, Flags, Flags]:
    """The vehicles' layout, who can drive on its rails, and who walks beside the vehicles."""
    layouts, limits = layouts_of(setup), setup.limits
    offered = moves & np.array([x is not None for x in layouts])
    if not offered.any():
        return None, offered, offered
    offered &= handover_of(setup).offered != 0
    for_cars = offered & np.array([bool(x and x.is_for_cars) for x in layouts])
    vehicles = for_cars if for_cars.any() else offered
    numbers = handover_of(setup).offered
    found, counts = np.unique(numbers[vehicles], return_counts=True)
    shares = vehicles & (numbers == found[counts.argmax()]) if len(found) else vehicles
    if (shares != vehicles).any():
        warn(
            f"following-ca: node {(shares != vehicles).argmax()} is on other streets than most, so "
            "it takes no turns at junctions. Give all the same file, mode, side and lanes."
        )
    can_steer = (limits.max_acceleration > 0) & (limits.max_turn_rate > 0)
    may_drive = shares & can_steer & (limits.min_speed == 0)
    if (may_drive != shares).any():
        warn(
            f"following-ca: node {(may_drive != shares).argmax()} cannot stop or turn, so it "
            "takes no turns at junctions. Set min_speed = 0, and its other limits above 0."
        )
    return layouts[may_drive.argmax()] if may_drive.any() else None, may_drive, offered & ~vehicles


def _sizes(setup: Setup, is_own: Flags) -> Any:
    """Lengths, widths and heights."""
    sizes = np.where(is_own[:, None], _CAR, _PERSON)
    for each in setup.node_sets:
        if size := each.size:
            sizes[each.ids] = size if isinstance(size, tuple) else (size, size, _PERSON[2])
    return np.ascontiguousarray(sizes.T)


def _count_loads(traffic: Traffic) -> None:
    """Anew, since `min_gap` may have changed."""
    fleet = traffic.fleet
    fleet.load[:] = 0
    for node in np.flatnonzero(fleet.newest >= fleet.oldest).tolist():
        fleet.load[fleet.stretch[ticket_of(node, fleet.newest[node])]] += need_of(traffic, node)
