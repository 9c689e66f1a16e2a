"""A mission as the stops of each node's route."""

import logging
import math
from pathlib import Path

import numpy as np

from mo3_route_im._missions.commands import passed_over
from mo3_route_im._missions.flying import Flight, Leg, Vehicle, place
from mo3_route_im._missions.reading import read_mission
from mo3_route_im._stops import Stops
from mo3core import Setup, warn
from mo3core.kernels import Floats


def from_mission(path: Path, setup: Setup, speed: float | None, earlier: Floats | None) -> Stops:
    """A node whose start the scenario leaves open starts at home.

    With the `earlier` departures, nodes that are under way keep the stops that they had.
    """
    departures = np.full((setup.count, 6), np.nan) if earlier is None else earlier.copy()
    mission, limits = read_mission(path), setup.limits
    placed = place(mission, setup.extras.origin)
    setup.extras.origin = placed.origin
    flights, nodes = [], setup.nodes.tolist()
    for node in nodes:
        min_speed = limits.min_speed[node] * setup.bounded[node]
        planned = speed or (mission.cruise_speed if min_speed else mission.hover_speed)
        usual = planned or (limits.min_speed[node] + limits.max_speed[node]) / 2
        if is_at_home := setup.drawn["position"][node] and not setup.static[node]:
            setup.position[node, :2] = placed.home.real, placed.home.imag
            setup.position[node, 2] *= setup.level[node]
        if np.isnan(departures[node, 0]):
            departures[node] = *setup.position[node], usual, min_speed, limits.max_turn_rate[node]
        x, y, z, *vehicle = departures[node].tolist()
        flights.append(Flight(placed, Vehicle(*vehicle), complex(x, y), z))
        if is_at_home:
            first = next(
                (leg for leg in flights[-1].legs if leg[:2] != (x, y)), flights[-1].legs[0]
            )
            setup.heading[node] = math.atan2(first.y - y, first.x - x)
            setup.speed[node] = min_speed
        setup.elevation[node] = 0.0
    legs = [leg for flight in flights for leg in flight.legs]
    if setup.time == 0:
        _report(path, passed_over(item.command for item in mission.items), legs)
    table, sizes = np.array(legs), [len(flight.legs) for flight in flights]
    return Stops(
        node=np.repeat(nodes, sizes),
        position=table[:, :3] * [1, 1, setup.area.dimensions == 3],
        time=np.full(len(legs), np.nan),
        pause=table[:, [4, 4]].copy("C"),
        speed=table[:, [3, 3]].copy("C"),
        spread=np.zeros(len(legs)),
        error=lambda row, message: mission.items[legs[row].item].error(message),
        leave=np.full(len(legs), np.nan),
        arc=table[:, 5:7].copy(),
        again={n: x.again for n, x in zip(nodes, flights, strict=True) if x.again is not None},
        departures=departures,
        landing=[node for node, flight in zip(nodes, flights, strict=True) if flight.lands],
    )


def _report(path: Path, unknown: str, legs: list[Leg]) -> None:
    if unknown:
        logging.getLogger("mo3").info(f"note: {path}: passed over {unknown}.")
    if (lowest := min(leg.z for leg in legs)) < -0.5:
        warn(f"{path} leads {-lowest:.0f} m below home. Frame 0 counts from the sea, 3 from home.")
