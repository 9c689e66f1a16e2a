"""Lets a step pass only if a manoeuvre that is safe for ever remains after it."""

import math

import attrs
import numpy as np

from mo3_guard_oa._escape import (
    LONGEST_RUN,
    added,
    extents,
    find_plan,
    follow_plan,
    plan_in_the_open,
)
from mo3_guard_oa._room import Room, free_share, look_around
from mo3_guard_oa._start import make_starts_safe
from mo3core import InputError, ObstacleRule, Setup, Step, parameter, warn
from mo3core.geometry import ObstacleIndex
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, clamp, helper, to_velocity, uniform
from mo3core.steering import ask_for, wanted_speed, within_limits

_PROBE = math.pi / 8
_LONGEST_LOOK = 4.0  # s
_VARIETY = 1.0  # a node looks up to this much further
_SPELL = 3.0  # s for which it keeps its look
_FAR = 1e7  # m
_LEFT, _RIGHT, _UP, _DOWN = range(1, 5)


class _Memory(Struct):
    room: Room
    has_work: bool
    key: int
    # For each node.
    bounded: Flags
    look_time: Floats
    plans: Floats
    owed: Floats
    swerve: Ints


@attrs.frozen
class Guard(ObstacleRule):
    """Never lets a path enter an obstacle or leave a reflecting area, and breaks no limit for it.

    Put it just before the bounds rule. It turns a node away early, brakes it if that is not
    enough, and at worst makes it circle. Random starts are chosen safe.
    """

    name = "guard-oa"

    clearance: float = parameter(
        0.01, "The distance to keep from obstacles and walls.", unit="m", at_least=1e-4
    )
    foresight: float = parameter(
        1.5,
        "The least turning radii before an obstacle at which a node turns. With 0 it brakes.",
        at_least=0,
        at_most=10,
    )

    def prepare(self, setup: Setup) -> _Memory:
        if not math.isclose(setup.period, setup.dt):
            raise InputError("the guard must see every step. Remove this key.", key="period")
        if set(setup.later_stages) - {"bounds"}:
            warn(
                "a rule after guard-oa can undo its guarantee. Put it just before the bounds rule."
            )
        area, limits = setup.area, setup.limits
        rate = limits.max_turn_rate
        if area.dimensions == 3:
            rate = np.where(
                limits.max_pitch_rate > 0, np.minimum(rate, limits.max_pitch_rate), rate
            )
        look_time = np.minimum(self.foresight / np.maximum(rate, 1e-12), _LONGEST_LOOK * (rate > 0))
        has_work = bool(setup.obstacles) or area.boundary == "reflect"
        reach = self._reach(setup, look_time) if setup.obstacles else _FAR
        room = self._room(setup, ObstacleIndex(setup.obstacles, area, reach), reach)
        return _Memory(
            room=room,
            has_work=has_work,
            key=setup.key // 2,  # not the starts' draws
            bounded=setup.bounded,
            look_time=look_time,
            plans=make_starts_safe(setup, room) if has_work else np.zeros((setup.count, 3)),
            owed=np.zeros(setup.count),
            swerve=np.zeros(setup.count, np.int64),
        )

    def _room(self, setup: Setup, obstacles: ObstacleIndex, reach: float) -> Room:
        return Room(
            space=setup.area.space(),
            limits=setup.limits,
            dt=setup.dt,
            obstacles=obstacles,
            reach=float(reach),
            clearance=self.clearance,
            place=np.zeros(3),
            count=np.zeros(1, np.int64),
            parts=np.zeros(len(obstacles.owner), np.int64),
            gaps=np.zeros(len(obstacles.owner)),
        )

    def _reach(self, setup: Setup, look_time: Floats) -> float:
        """Enough for the manoeuvres that are worth trying. A longer one counts as not free."""
        area, reach = setup.area, 0.0
        room, steepest = (
            self._room(setup, ObstacleIndex((), area, 0), 0),
            math.pi / 2 * (area.dimensions - 2),
        )
        for each in (x for x in setup.node_sets if not x.static and x.ids[0] in setup.nodes):
            node, limits = each.ids[0], each.limits
            short, long = sorted(
                extents(room, node, limits.max_speed, steepest * (limits.max_pitch_rate > 0))
            )
            run = LONGEST_RUN * limits.min_speed * (1 / max(limits.max_turn_rate, 1e-12) + setup.dt)
            far = max(
                1.5 * min(long, 2 * short) + run,
                limits.max_speed * look_time[node] * (1 + _VARIETY),
            )
            reach = max(reach, far + 2 * limits.max_speed * setup.dt)
        size = (area.high - area.low)[: area.dimensions]
        # In a wrapping area, the index knows only the nearest images.
        most = {"reflect": 2 * np.linalg.norm(size), "wrap": size.min(), "open": _FAR}[
            area.boundary
        ]
        return float(
            min(reach + 4 * self.clearance, most + 2 * self.clearance * (area.boundary != "wrap"))
        )

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        if not memory.has_work:
            return
        for node in step.nodes:
            wanted = wanted_speed(step, node, memory.owed)
            asked = within_limits(step, node, (wanted, step.heading[node], step.elevation[node]))
            vector = _choose(step, memory, node, asked)
            if vector[0] < asked[0]:
                memory.owed[node] = wanted
            if memory.bounded[node]:
                ask_for(step, node, vector)
            else:
                step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector


@helper
def _choose(step: Step, memory: _Memory, node: int, asked: Triple) -> Triple:
    room, plan = memory.room, memory.plans[node]
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    free = look_around(room, place)
    # Only a start outside the limits is changed by this.
    speed = clamp(
        step.previous_speed[node], step.limits.min_speed[node], step.limits.max_speed[node]
    )
    was = speed, step.previous_heading[node], step.previous_elevation[node]
    # With a fixed look, a group can chase itself round one loop beside a wall for ever.
    spell = int(step.time / _SPELL + uniform(memory.key, node, 0))
    look_time = memory.look_time[node] * (
        1 + _VARIETY * uniform(memory.key, node, 1 + spell % 2**30)
    )
    look = max(asked[0], speed) * (look_time + step.dt) + 2 * room.clearance
    look = min(look, 0.99 * room.reach - room.clearance)
    swerved, memory.swerve[node] = memory.swerve[node], 0
    if look < free and plan_in_the_open(room, node, asked, free - asked[0] * step.dt, plan):
        return asked
    is_blocked, other = _open_share(room, place, look, asked[1], asked[2]) < 1, was
    if is_blocked and _open_share(room, place, look, was[1], was[2]) < 1:
        memory.swerve[node] = _best_swerve(step, room, node, place, look, swerved)
        other = within_limits(step, node, _swerved(step, node, memory.swerve[node], math.pi / 2))
    slowest = within_limits(step, node, (0.0, was[1], was[2]))[0]
    # From the choice that loses least to the one that loses most.
    for option in range(int(is_blocked), 6):
        direction = other if 1 <= option <= 3 else asked
        pace = (
            slowest
            if option == 3 or option == 5
            else min(asked[0], speed)
            if option == 2
            else asked[0]
        )
        vector = pace, direction[1], direction[2]
        move = to_velocity(pace * step.dt, vector[1], vector[2])
        after = added(place, move)
        if free_share(room, place, move, 0.0) == 1 and find_plan(room, node, after, vector, plan):
            return vector
    return within_limits(step, node, follow_plan(room, node, was, plan))


@helper
def _open_share(room: Room, place: Triple, look: float, heading: float, elevation: float) -> float:
    return free_share(room, place, to_velocity(look, heading, elevation), 0.0)


@helper
def _swerved(step: Step, node: int, swerve: int, angle: float) -> Triple:
    """The vector with which the node arrived, turned that way."""
    turn = angle if swerve == _LEFT else -angle if swerve == _RIGHT else 0.0
    pitch = angle if swerve == _UP else -angle if swerve == _DOWN else 0.0
    elevation = clamp(step.previous_elevation[node] + pitch, -math.pi / 2, math.pi / 2)
    return step.previous_speed[node], step.previous_heading[node] + turn, elevation


@helper
def _best_swerve(step: Step, room: Room, node: int, place: Triple, look: float, last: int) -> int:
    """The way in which the least turn finds room. Favouring the last stops dithering."""
    pitches = room.space.dimensions == 3 and step.limits.max_pitch_rate[node] > 0
    best, most = last if last else _LEFT, -1.0
    for ring in range(1, round(math.pi / _PROBE)):
        for index in range(_DOWN + 2 if pitches else _RIGHT + 2):
            swerve, angle = (
                (last, (2 * ring - 1 + index) * _PROBE) if index < 2 else (index - 1, ring * _PROBE)
            )
            if swerve and angle < math.pi:
                _, heading, elevation = _swerved(step, node, swerve, angle)
                share = _open_share(room, place, look, heading, elevation)
                if share == 1:
                    return swerve
                if share > most and not last:
                    best, most = swerve, share
    return best
