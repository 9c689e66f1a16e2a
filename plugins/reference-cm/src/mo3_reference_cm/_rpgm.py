"""Reference Point Group Mobility (Hong, Gerla, Pei and Chiang, 1999)."""

import math
from typing import Literal

import attrs
import numpy as np

from mo3_reference_cm._groups import GroupRule, Groups, begins_leg, follow_switches, is_on
from mo3core import InputError, Setup, Step, parameter
from mo3core.geometry import shortest
from mo3core.kernels import (
    Floats,
    Struct,
    Triple,
    helper,
    random_direction,
    to_polar,
    to_velocity,
    uniform,
)

_POINT_DRAWS = 8  # a point draws as its group's leader, after that node's own draws


class _Memory(Struct):
    groups: Groups
    distance: float
    has_leader: bool
    moves: bool
    leg_time: float
    roam_distance: float
    lowest_speed: Floats
    highest_speed: Floats
    # (group, 3)
    home: Floats
    point: Floats  # where the reference point will be at the end of this period
    velocity: Floats


@attrs.frozen
class ReferencePoint(GroupRule):
    """Puts each member at a new random place around its group's reference point, every period.

    Direction and distance are uniform. It is a baseline that breaks limits by design: leave the
    bounds rule out to see it as published. Leaders, and all nodes while group behaviour is off,
    follow the individual rule.
    """

    name = "rpgm-cm"
    dt_independent = False

    distance: float = parameter(
        30.0, "The furthest from the reference point.", unit="m", symbol="d_max", at_least=0
    )
    reference: Literal["leader", "fixed", "moving"] = parameter(
        "leader", 'The group\'s "leader", a "fixed" point, or a point "moving" by Random Walk.'
    )
    point: tuple[float, float] | Triple | None = parameter(
        None,
        "Where a fixed point is, or a moving one starts. Default: the group's first node's start.",
        unit="m",
    )
    roam_distance: float | None = parameter(
        None, "How far a moving point may go from its start. Default: anywhere.", unit="m", above=0
    )
    leg_time: float = parameter(
        5.0,
        "How often a moving point draws a vector.",
        unit="s",
        symbol="T",
        above=0,
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "Of a moving point, or [lowest, highest]. Default: the limits of its first node.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def prepare(self, setup: Setup) -> _Memory:
        groups, area = self._groups(setup), setup.area
        home = np.array(setup.position[groups.leader], order="C")
        if self.roam_distance is not None and self.reference != "moving":
            raise InputError(
                'only a moving point roams. Set reference = "moving".', key="roam_distance"
            )
        if self.point is not None:
            if self.reference == "leader":
                raise InputError('a leader needs none. Set reference = "fixed".', key="point")
            if len(self.point) != area.dimensions:
                raise InputError(
                    f"give {area.dimensions} coordinates, as the area has.", key="point"
                )
            home[:, : area.dimensions] = self.point
            if area.boundary != "open" and ((home < area.low) | (home > area.high)).any():
                raise InputError("it is outside the area. Move it, or widen [area].", key="point")
        if is_on(groups):
            members = setup.nodes[~setup.static[setup.nodes]]
            members = (
                np.setdiff1d(members, groups.leader) if self.reference == "leader" else members
            )
            length = self.distance * uniform(setup.key, members, 0)
            way = to_velocity(length, *random_direction(setup.key, members, 1, area.dimensions))
            place = home[groups.group[members]] + np.column_stack(way)
            setup.position[members] = np.clip(place, area.low, area.high)
        low, high = setup.speed_range(self.speed)
        return _Memory(
            groups=groups,
            distance=self.distance,
            has_leader=self.reference == "leader",
            moves=self.reference == "moving",
            leg_time=self.leg_time,
            roam_distance=self.roam_distance or math.inf,
            lowest_speed=low,
            highest_speed=high,
            home=home,
            point=home.copy(),
            velocity=np.zeros_like(home),
        )

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        follow_switches(step, memory.groups)
        for group, first in enumerate(memory.groups.leader):
            if memory.has_leader:
                way = to_velocity(step.speed[first], step.heading[first], step.elevation[first])
                for axis in range(3):
                    memory.point[group, axis] = step.position[first, axis] + way[axis] * step.period
            elif memory.moves:
                _walk(step, memory, group, first)

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        groups, space = memory.groups, step.space
        for node in step.nodes:
            group = groups.group[node]
            if memory.has_leader and groups.leader[group] == node:
                continue
            is_led = step.present[groups.leader[group]] or not memory.has_leader
            is_too_fast = not is_led and step.speed[node] > step.limits.max_speed[node]
            if is_on(groups) and is_led:
                heading, elevation = random_direction(step.key, node, 1, space.dimensions)
                x, y, z = to_velocity(
                    memory.distance * uniform(step.key, node, 0), heading, elevation
                )
                x = shortest(space, memory.point[group, 0] + x - step.position[node, 0], 0)
                y = shortest(space, memory.point[group, 1] + y - step.position[node, 1], 1)
                z = shortest(space, memory.point[group, 2] + z - step.position[node, 2], 2)
                length, step.new_heading[node], step.new_elevation[node] = to_polar(x, y, z)
                step.new_speed[node] = length / step.period
            elif groups.passed[0] != groups.passed[1] or is_too_fast:
                # Let go, the node must not keep the speed of its last jump.
                low, high = step.limits.min_speed, step.limits.max_speed
                step.new_speed[node] = _any_speed(step, low, high, node, 0)


@helper
def _any_speed(step: Step, low: Floats, high: Floats, node: int, draw: int) -> float:
    return float(low[node] + (high[node] - low[node]) * uniform(step.key, node, draw))


@helper
def _walk(step: Step, memory: _Memory, group: int, first: int) -> None:
    """Move a group's point on by a period. It bounces off walls and off the end of its range."""
    point, velocity, home, space = (
        memory.point[group],
        memory.velocity[group],
        memory.home[group],
        step.space,
    )
    if begins_leg(step, memory.leg_time):
        heading, elevation = random_direction(step.key, first, _POINT_DRAWS + 1, space.dimensions)
        speed = _any_speed(step, memory.lowest_speed, memory.highest_speed, first, _POINT_DRAWS)
        velocity[0], velocity[1], velocity[2] = to_velocity(speed, heading, elevation)
    square = outward = 0.0
    for axis in range(space.dimensions):
        point[axis] += velocity[axis] * step.period
        low, high = space.low[axis], space.high[axis]
        if space.reflects and not low <= point[axis] <= high:
            mirrored = 2 * (low if point[axis] < low else high) - point[axis]
            point[axis], velocity[axis] = min(max(mirrored, low), high), -velocity[axis]
        square += (point[axis] - home[axis]) ** 2
        outward += (point[axis] - home[axis]) * velocity[axis]
    if square > memory.roam_distance**2:
        shrink = max(2 * memory.roam_distance / math.sqrt(square) - 1, 0.0)
        for axis in range(space.dimensions):
            radial = point[axis] - home[axis]
            velocity[axis] -= 2 * max(outward, 0.0) * radial / square
            point[axis] = home[axis] + radial * shrink
