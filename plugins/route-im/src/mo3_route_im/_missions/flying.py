"""The way that one vehicle takes through a mission. Points on the ground are complex: x + iy."""

import cmath
import math
from typing import NamedTuple

import attrs
import numpy as np

from mo3_route_im._degrees import off_the_earth, to_metres
from mo3_route_im._missions import commands
from mo3_route_im._missions.reading import Item, Mission
from mo3core import InputError

_MOST_LEGS = 100_000
_ABOVE_SEA = (0, 5)  # frames
_GLOBAL = (*_ABOVE_SEA, 2, 3, 6, 10, 11)
_CLIMB, _SINK = 2, 3  # kinds of speed; those below are horizontal
_USUAL_RADIUS = {False: 10.0, True: 60.0}  # m, by whether it has wings
_TURN_SHARE = 0.8  # of the turn limit, on a circle


@attrs.frozen
class Vehicle:
    speed: float
    min_speed: float  # With one, it is a fixed wing.
    turn_rate: float


class Leg(NamedTuple):
    x: float
    y: float
    z: float
    speed: float
    pause: float
    heading: float  # at the end of an arc; NaN for a line
    curvature: float
    item: int


@attrs.frozen
class Placed:
    """A mission in a scenario's metres, with z = 0 at home."""

    mission: Mission
    origin: tuple[float, float]
    home: complex
    places: list[complex | None]  # for each item; None for "here"


def place(mission: Mission, origin: tuple[float, float] | None) -> Placed:
    items = mission.items
    rows = [n for n, x in enumerate(items) if x.command in commands.MOVES and any(x.values[4:6])]
    degrees = np.array([mission.home[1::-1], *(items[n].values[5:3:-1] for n in rows)])
    for row, is_off in zip(rows, off_the_earth(degrees[1:]), strict=True):
        if items[row].frame not in _GLOBAL:
            raise items[row].error("this frame is local. Give the point in degrees, in frame 3.")
        if is_off:
            raise items[row].error("this is no latitude and longitude. Give them in degrees.")
    if not any(mission.home[:2]) and rows:
        degrees[0] = degrees[1]
    if not degrees[0].any() or off_the_earth(degrees[:1])[0]:
        raise InputError("it has no home in degrees. Give it one.", file=mission.file)
    origin = origin or (float(degrees[0, 0]), float(degrees[0, 1]))
    home, *points = (to_metres(degrees, origin) @ [1, 1j]).tolist()
    known = dict(zip(rows, points, strict=True))
    return Placed(mission, origin, home, [known.get(row) for row in range(len(items))])


class Flight:
    """Goes through the items as an autopilot would, with jumps written out.

    Attributes:
        again: The leg with which it goes on after the last, or None.
        lands: Whether it ends on the ground.
    """

    def __init__(self, placed: Placed, vehicle: Vehicle, start: complex, z: float) -> None:
        self.legs: list[Leg] = []
        self.again: int | None = None
        self.lands = False
        self._placed, self._vehicle, self._has_wings = placed, vehicle, vehicle.min_speed > 0
        self._place, self._z, self._index = start, z, 0
        self._speeds = {0: vehicle.speed, _CLIMB: math.inf, _SINK: math.inf}
        self._fly(placed.mission.items)
        if not self.legs:
            raise InputError("it has nowhere to fly to. Add a waypoint.", file=placed.mission.file)

    def _fly(self, items: list[Item]) -> None:
        jumps, loops_from = dict[int, int](), dict[int, int]()
        for _ in range(10 * _MOST_LEGS):
            if self._index >= len(items) or self.again is not None:
                return
            index, item = self._index, items[self._index]
            if item.command != commands.JUMP:
                self._index = index + 1 if self._take(item) else len(items)
            elif index in loops_from:  # A whole lap lies behind it.
                self.again = loops_from[index] if loops_from[index] < len(self.legs) else None
                return
            elif item.values[1] < 0 or jumps.get(index, 0) < item.values[1]:
                jumps[index] = jumps.get(index, 0) + 1
                loops_from |= {index: len(self.legs)} if item.values[1] < 0 else {}
                self._index = _target(items, item)
            else:
                self._index += 1
        raise items[self._index].error("its jumps repeat too often. For no end, give -1.")

    def _take(self, item: Item) -> bool:
        """False if the mission ends with it."""
        command, (first, second, third, *_) = item.command, item.values
        given = self._placed.places[self._index]
        point = self._place if given is None else given
        if self.lands and command in commands.MOVES:
            if self._has_wings or command not in commands.TAKEOFFS:
                return False
            self.lands = False
        if command in commands.TAKEOFFS:
            if not self._has_wings:
                self._go(self._place, self._height(item))
            if abs(point - self._place) > 1:
                self._go(point, self._height(item))
        elif command in commands.WAYPOINTS:
            self._go(point, self._height(item), first * (command == commands.WAYPOINTS[0]))
        elif command in commands.LANDINGS:
            self._land(point)
        elif command == commands.RETURN and self._has_wings:
            self._loiter(self._placed.home, self._z, 0.0, math.inf)
        elif command == commands.RETURN:
            self._land(self._placed.home)
        elif command == commands.LOITER_TURNS:
            self._loiter(point, self._height(item), third, turns=first)
        elif command in (commands.LOITER, commands.LOITER_TIME):
            time = math.inf if command == commands.LOITER else first
            if self._has_wings:
                self._loiter(point, self._height(item), third, time)
            else:
                self._go(point, self._height(item), first * (command == commands.LOITER_TIME))
        elif command == commands.DELAY:
            self._go(self._place, self._z, first)
        elif command == commands.CHANGE_SPEED and (second > 0 or second == -2):
            kind = int(first) if first in (_CLIMB, _SINK) else 0
            self._speeds[kind] = second if second > 0 else math.inf if kind else self._vehicle.speed
        return command not in (commands.RETURN, commands.LOITER)

    def _height(self, item: Item) -> float:
        """To autopilots, 0 means the height that they have."""
        height, home = item.values[6], self._placed.mission.home[2]
        is_above_sea = item.frame in _ABOVE_SEA
        if item.command in commands.TAKEOFFS and height < home:
            is_above_sea = False  # No take-off leads down.
        return height - home * is_above_sea if height else self._z

    def _land(self, point: complex) -> None:
        if not self._has_wings:
            self._go(point, self._z)
        self._go(point, 0.0)
        self.lands = True

    def _go(self, point: complex, z: float, pause: float = 0.0) -> None:
        rise, run = z - self._z, abs(point - self._place)
        pause = 0.0 if self._has_wings else max(pause, 0.0)
        if math.hypot(rise, run) > 1e-3 or pause:
            most = self._speeds[_CLIMB if rise > 0 else _SINK]
            speed = min(
                self._speeds[0], most * math.hypot(rise, run) / abs(rise) if rise else math.inf
            )
            self._add(point, z, max(speed, self._vehicle.min_speed), pause, math.nan, 0.0)

    def _loiter(
        self, centre: complex, z: float, radius: float, time: float = 0.0, turns: float = 0.0
    ) -> None:
        """A positive radius is clockwise. It joins the circle on a tangent."""
        vehicle, side = self._vehicle, 1 if radius < 0 else -1
        rate = _TURN_SHARE * max(vehicle.turn_rate, 1e-6)
        radius = max(abs(radius) or _USUAL_RADIUS[self._has_wings], vehicle.min_speed / rate)
        speed = max(min(self._speeds[0], rate * radius), vehicle.min_speed)
        distance, bearing = cmath.polar(self._place - centre)
        bearing += side * math.acos(radius / max(distance, radius))
        self._go(centre + cmath.rect(radius, bearing), z)
        angle = math.tau if time == math.inf else time * speed / radius + math.tau * turns
        if time == math.inf:
            self.again = len(self.legs)
        parts = math.ceil(angle / (math.pi / 2) - 1e-9)
        for part in range(1, parts + 1):
            now = bearing + side * angle * part / parts
            end = centre + cmath.rect(radius, now)
            self._add(end, z, speed, 0.0, now + side * math.pi / 2, side / radius)

    def _add(self, point: complex, z: float, *rest: float) -> None:
        if len(self.legs) == _MOST_LEGS:
            message = f"the mission has over {_MOST_LEGS:,} legs by now. Repeat less, or for ever."
            raise self._placed.mission.items[self._index].error(message)
        speed, pause, heading, curvature = rest
        self.legs.append(
            Leg(point.real, point.imag, z, speed, pause, heading, curvature, self._index)
        )
        self._place, self._z = point, z


def _target(items: list[Item], jump: Item) -> int:
    for index, item in enumerate(items):
        if item.label == max(jump.values[0], 1):  # A jump to home is one to the first item.
            return index
    raise jump.error(f"it jumps to item {jump.values[0]:g}, which is missing. Correct the number.")
