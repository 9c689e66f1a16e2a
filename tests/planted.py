"""A plugin with a sound rule of each stage, and the mistakes that newcomers make in them."""

import math
from typing import ClassVar

import attrs
import numpy as np

import mo3core
from mo3core.goals import ARRIVED, go_to, outcome, wait_until
from mo3core.kernels import Struct, uniform, wrap_angle
from mo3core.presence import is_new

AT_HOME, TO_WORK, AT_WORK, TO_HOME = range(4)


@attrs.frozen
class Commuter(mo3core.IndividualRule):
    """Goes to work, stays, goes home, and sleeps."""

    name = "commuter"
    states_goals = dt_independent = True

    speed: float = mo3core.parameter(1.4, unit="m/s", at_least=0.5)
    shift: float = mo3core.parameter(28_800.0, unit="s", at_least=3600)

    def prepare(self, setup):
        ids = np.arange(setup.count)
        shares = np.column_stack([uniform(setup.key, ids, axis) for axis in range(3)])
        work = self.place(setup.area, shares)
        return {"home": setup.position.copy(), "work": work, "phase": np.zeros(setup.count, int)}

    def place(self, area, shares):
        return area.low + shares * (area.high - area.low)

    def apply(self, step):
        memory, nodes = step.memory, step.nodes
        memory["phase"][nodes[is_new(step, nodes)]] = AT_HOME
        is_late = (memory["phase"][nodes] % 2 == 1) & (outcome(step, nodes) != ARRIVED)
        phase = memory["phase"][nodes] = (memory["phase"][nodes] + 1 + is_late) % 4
        stay = self.shift * step.uniform(0.9, 1.1)
        wait_until(step, nodes[phase == AT_WORK], step.time + stay[phase == AT_WORK])
        go_to(step, out := nodes[phase == TO_WORK], self.desks(step, out), self.speed)
        if len(back := nodes[phase == TO_HOME]):
            self.go_home(step, back)
        if len(asleep := nodes[phase == AT_HOME]):
            wait_until(step, asleep, step.time + self.night(asleep))

    def desks(self, step, nodes):
        return tuple(step.memory["work"][nodes].T)

    def go_home(self, step, nodes):
        go_to(step, nodes, tuple(step.memory["home"][nodes].T), self.speed)

    def night(self, nodes):
        return self.shift


class Flock(mo3core.CorrelatedRule):
    """Turns towards the mean heading of those within 20 m."""

    name = "flock"
    dt_independent = True

    def apply(self, step):
        for node in step.nodes:
            near = step.present & (np.linalg.norm(step.position - step.position[node], axis=1) < 20)
            near[node] = False
            self.follow(step, node, near)

    def follow(self, step, node, near):
        if near.any():
            pull = np.sin(step.heading[near] - step.heading[node]).mean()
            step.new_heading[node] += 0.2 * pull * step.period


class GiveWay(mo3core.CollisionRule):
    """Slows down when another is within 2 m."""

    name = "give-way"
    dt_independent = True

    def apply(self, step):
        gaps = np.linalg.norm(step.position[step.nodes, None] - step.position, axis=2)
        gaps[:, ~step.present] = np.inf
        self.leave_out_itself(step, gaps)
        self.brake(step, step.nodes[gaps.min(axis=1) < 2], gaps.min(axis=1)[gaps.min(axis=1) < 2])

    def leave_out_itself(self, step, gaps):
        gaps[np.arange(len(step.nodes)), step.nodes] = np.inf

    def brake(self, step, nodes, gap):
        step.new_speed[nodes] = np.minimum(step.speed[nodes], 1 + gap)


class KeepOff(mo3core.ObstacleRule):
    """Heads away from the middle of an obstacle that is near."""

    name = "keep-off"
    dt_independent = True

    def prepare(self, setup):
        middles = [each.outlines()[0].mean(axis=0) for each in setup.obstacles]
        return Struct(middles=np.reshape(middles, (-1, 2)), reach=25.0)

    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            for index in range(len(memory.middles)):
                x = step.position[node, 0] - memory.middles[index, 0]
                y = step.position[node, 1] - memory.middles[index, 1]
                if math.hypot(x, y) < memory.reach:
                    step.new_heading[node] = math.atan2(y, x)


class Cap(mo3core.BoundsRule):
    """Keeps the paper's limits."""

    name = "cap"
    dt_independent = True

    def apply(self, step):
        limits, nodes = step.limits, step.nodes
        gain = self.cut(step, step.speed - step.previous_speed, limits.max_acceleration)
        turn = self.cut(step, self.turn(step), limits.max_turn_rate)
        pitch = self.cut(step, step.elevation - step.previous_elevation, limits.max_pitch_rate)
        step.new_speed[nodes] = self.within(limits, step.previous_speed + gain)[nodes]
        step.new_heading[nodes] = (step.previous_heading + turn)[nodes]
        step.new_elevation[nodes] = (step.previous_elevation + pitch)[nodes]

    def turn(self, step):
        return wrap_angle(step.heading - step.previous_heading)

    def cut(self, step, change, rate):
        return np.clip(change, -rate * step.dt, rate * step.dt)

    def within(self, limits, speed):
        return np.clip(speed, limits.min_speed, limits.max_speed)


SOUND = [Commuter, Flock, GiveWay, KeepOff, Cap]
MISTAKES = {}  # by name: the class, a check that must catch it, and words of that report


def mistake(check, words):
    def note(cls):
        cls.name = cls.__name__.lower()
        MISTAKES[cls.name] = cls, check, words
        return cls

    return note


@mistake("later_states", "KeyError ('homes')")
class MisspellsTheWayHome(Commuter):
    def go_home(self, step, nodes):
        go_to(step, nodes, tuple(step.memory["homes"][nodes].T), self.speed)


@mistake("later_states", "`numpy.random`")
class DrawsTheNightFromNumpy(Commuter):
    def night(self, nodes):
        return self.shift * np.random.uniform(0.5, 1, len(nodes))


@mistake("order_of_nodes", "by its place in `step.nodes`")
class TakesTheFirstDesks(Commuter):
    def desks(self, step, nodes):
        return tuple(step.memory["work"][: len(nodes)].T)


@mistake("later_states", "pass tuple(array.T)")
class GivesARowForEachNode(Commuter):
    def go_home(self, step, nodes):
        go_to(step, nodes, step.memory["home"][nodes], self.speed)


@mistake("goals_within_the_area", "outside the area")
class TakesTheCornerForZero(Commuter):
    def place(self, area, shares):
        return shares * (area.high - area.low)


@mistake("same_seed_same_result", "not in the class or the module")
class RemembersInTheClass(Commuter):
    visits: ClassVar = []

    def desks(self, step, nodes):
        self.visits.append(step.time)
        return tuple(step.memory["work"][nodes].T * (1 - 1 / (len(self.visits) + 1e3)))


@mistake("order_of_nodes", "not from the `new_` arrays")
class FollowsTheNewHeadings(Flock):
    def follow(self, step, node, near):
        if near.any():
            pull = np.sin(step.new_heading[near] - step.heading[node]).mean()
            step.new_heading[node] += 0.2 * pull * step.period


@mistake("finite_output", "a root or mean that has no value")
class AveragesOverNobody(Flock):
    def follow(self, step, node, near):
        pull = np.sin(step.heading[near] - step.heading[node]).sum() / np.float64(near.sum())
        step.new_heading[node] += 0.2 * pull * step.period


@mistake("same_at_any_dt", "by `step.period`")
class TurnsByTheStep(Flock):
    def apply(self, step):
        pull = np.sin(step.heading[step.present] - step.heading[step.nodes, None]).mean(axis=1)
        step.new_heading[step.nodes] += 0.2 * pull


@mistake("leaves_a_lone_node", "nothing to collide with")
class MeetsItself(GiveWay):
    def leave_out_itself(self, step, gaps):
        pass


@mistake("in_a_crowd", "below 0")
class BrakesBelowZero(GiveWay):
    def brake(self, step, nodes, gap):
        step.new_speed[nodes] -= 3 * step.period


@mistake("in_a_crowd", "not its own")
class StopsTheOtherToo(GiveWay):
    def brake(self, step, nodes, gap):
        for node in nodes:
            near = np.linalg.norm(step.position - step.position[node], axis=1) < 2
            step.new_speed[near] = np.minimum(step.speed[near], 1)


@mistake("finite_output", "IndexError (memory.middles[0, ")
class NeedsAnObstacle(KeepOff):
    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            x = step.position[node, 0] - memory.middles[0, 0]
            y = step.position[node, 1] - memory.middles[0, 1]
            if math.hypot(x, y) < memory.reach:
                step.new_heading[node] = math.atan2(y, x)


@mistake("finite_output", "read-only")
class PushesTheNodeAway(KeepOff):
    @staticmethod
    def kernel(step, memory):
        for node in step.nodes:
            for index in range(len(memory.middles)):
                if abs(step.position[node, 0] - memory.middles[index, 0]) < memory.reach:
                    step.position[node, 0] += 0.1


@mistake("leaves_lawful_requests", "within the limits must pass unchanged")
class TurnsTheLongWayRound(Cap):
    def turn(self, step):
        return step.heading - step.previous_heading


@mistake("limits_kept", "breaks max_")
class ForgetsTheStep(Cap):
    def cut(self, step, change, rate):
        return np.clip(change, -rate, rate)


@mistake("limits_kept", "breaks min_speed")
class ForgetsTheLowestSpeed(Cap):
    def within(self, limits, speed):
        return np.clip(speed, 0, limits.max_speed)


def _hook(stage):
    rules = [*SOUND, *(cls for cls, *_ in MISTAKES.values())]
    return mo3core.hookimpl(lambda: [each for each in rules if each.stage == stage])


for _stage in ("individual", "correlated", "collision", "obstacle", "bounds"):
    globals()[f"mo3_{_stage}_rules"] = _hook(_stage)
