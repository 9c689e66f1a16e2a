"""Collision avoidance by the closest approach of each pair."""

import math

import attrs
import numpy as np

from mo3core import CollisionRule, Setup, Step, parameter
from mo3core.geometry import Neighbours, find_neighbours, offset, update_neighbours
from mo3core.kernels import Floats, Ints, Struct, Triple, clamp, helper, to_velocity, wrap_angle
from mo3core.steering import wanted_speed, within_limits

# Turns to try, to the right first, so that two who meet head-on agree.
_TURNS = (0.0, -0.15, 0.15, -0.35, 0.35, -0.65, 0.65, -1.0, 1.0, -1.5, 1.5, -2.3, 2.3, -3.1)
_PITCHES = (0.0, 0.25, -0.25, 0.7, -0.7)
_SPEED_COSTS = (0.0, 1.2, 1.0, 3.0)  # of cruising, going slower, going faster and stopping
_DANGER = 30.0  # what a certain hit costs, beside 1 for a turn of a radian
_LEFT_HAND = 0.1  # what a turn to the left costs more
_WRONG_WAY = 2.0  # what a radian of pitch against the rule costs more
_SOON = 0.5  # s
_BRAKING_SHARE = 0.7  # the share of its braking that a node counts on


class _Memory(Struct):
    min_distance: float
    zone_radius: float
    index: Neighbours
    # For each node.
    horizon: Floats
    velocity: Floats
    resume_speed: Floats
    # About the node at hand: each other's offset and velocity.
    near: Ints
    others: Floats


@attrs.frozen
class Lookahead(CollisionRule):
    """Steers a node so that others pass at a distance, and brakes it if that is not enough.

    It sees all nodes, parked ones too, and their bounces. It makes near misses rare, not
    impossible: a node with a high min_speed cannot brake.
    """

    name = "lookahead-ca"
    dt_independent = True

    min_distance: float = parameter(
        2.0, "The distance to keep.", unit="m", symbol="d_min", at_least=0
    )
    margin: float = parameter(0.4, "The share by which it aims wider.", at_least=0, at_most=10)
    horizon: float | None = parameter(
        None,
        "How far ahead it looks. Default: the time to stop or to turn by 2 rad, from 2 to 10 s.",
        unit="s",
        above=0,
    )

    def prepare(self, setup: Setup) -> _Memory:
        limits, zone_radius = setup.limits, self.min_distance * (1 + self.margin)
        stopping = (limits.max_speed - limits.min_speed) / np.maximum(
            limits.max_acceleration, 1e-12
        )
        needed = np.clip(np.maximum(stopping, 2 / np.maximum(limits.max_turn_rate, 1e-12)), 2, 10)
        horizon = (
            needed if self.horizon is None else np.full(setup.count, self.horizon)
        ) + setup.period
        fastest = (limits.max_speed * ~setup.static).max()
        radius = (
            zone_radius
            + ((limits.max_speed + fastest) * horizon * ~setup.static)[setup.nodes].max()
        )
        return _Memory(
            min_distance=self.min_distance,
            zone_radius=zone_radius,
            index=Neighbours(setup.area.space(), setup.count, radius),
            horizon=horizon,
            velocity=np.zeros((setup.count, 3)),
            resume_speed=np.zeros(setup.count),
            near=np.zeros(setup.count, np.int64),
            others=np.zeros((4 * setup.count, 6)),
        )

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        update_neighbours(memory.index, step.position)
        velocity = memory.velocity
        for node in step.nodes:
            velocity[node, 0], velocity[node, 1], velocity[node, 2] = to_velocity(
                step.previous_speed[node],
                step.previous_heading[node],
                step.previous_elevation[node],
            )

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        for node in step.nodes:
            speed = wanted_speed(step, node, memory.resume_speed)
            wanted = speed, step.heading[node], step.elevation[node]
            vector, count = wanted, _gather(step, memory, node)
            if count:
                vector = _choose(step, memory, node, count, wanted)
                fastest = _safe_speed(step, memory, node, count, within_limits(step, node, vector))
                vector = min(vector[0], fastest), vector[1], vector[2]
            if vector[0] < wanted[0]:
                memory.resume_speed[node] = wanted[0]
            step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector


@helper
def _gather(step: Step, memory: _Memory, node: int) -> int:
    """List the others. A bounce, by either node, looks like the other's image behind the wall."""
    space, others, count = step.space, memory.others, 0
    for place in range(find_neighbours(memory.index, step.position, node, memory.near)):
        other, real = memory.near[place], count
        others[real, 0], others[real, 1], others[real, 2] = offset(
            space, step.position, node, other
        )
        for axis in range(3):
            others[real, 3 + axis] = memory.velocity[other, axis]
        count += 1
        if not space.reflects:
            continue
        for axis in range(space.dimensions):
            both = step.position[node, axis] + step.position[other, axis]
            below, above = 2 * space.low[axis] - both, 2 * space.high[axis] - both
            image = below if -below < above else above
            approach = abs(memory.velocity[node, axis]) + abs(memory.velocity[other, axis])
            if abs(image) < memory.zone_radius + approach * memory.horizon[node]:
                for column in range(6):
                    others[count, column] = others[real, column]
                others[count, axis], others[count, 3 + axis] = image, -others[real, 3 + axis]
                count += 1
    return count


@helper
def _intrusion(
    way: Triple, drift: Triple, earliest: float, latest: float, radius: float
) -> tuple[float, float]:
    """When `way + t drift` comes within the radius, and how deep it gets in these times."""
    square = max(drift[0] * drift[0] + drift[1] * drift[1] + drift[2] * drift[2], 1e-18)
    along = -(way[0] * drift[0] + way[1] * drift[1] + way[2] * drift[2])
    beyond = way[0] * way[0] + way[1] * way[1] + way[2] * way[2] - radius * radius
    time = min(max(along / square, earliest), latest)
    excess = beyond + time * (time * square - 2 * along)
    if excess >= 0:
        return latest, 0.0
    entry = (along - math.sqrt(max(along * along - square * beyond, 0.0))) / square
    return max(entry, 0.0), radius - math.sqrt(max(radius * radius + excess, 0.0))


@helper
def _danger(step: Step, memory: _Memory, node: int, count: int, vector: Triple) -> float:
    """How deep and how soon others would come into the node's zone, if it made for this vector.

    The limits make a change take time. It is treated as coming at once, after half of that.
    """
    limits, horizon, zone_radius = step.limits, memory.horizon[node], memory.zone_radius
    change = abs(vector[0] - step.previous_speed[node]) / max(limits.max_acceleration[node], 1e-12)
    turn = abs(wrap_angle(vector[1] - step.previous_heading[node])) / max(
        limits.max_turn_rate[node], 1e-12
    )
    pitch = abs(vector[2] - step.previous_elevation[node]) / max(limits.max_pitch_rate[node], 1e-12)
    lag = min(max(change, max(turn, pitch)) / 2, horizon)
    now, later, danger = memory.velocity[node], to_velocity(vector[0], vector[1], vector[2]), 0.0
    for index in range(count):
        other = memory.others[index]
        way, drift = (
            (other[0], other[1], other[2]),
            (other[3] - now[0], other[4] - now[1], other[5] - now[2]),
        )
        entry, depth = _intrusion(way, drift, 0.0, lag, zone_radius)
        worst = (
            depth / (entry + _SOON)
            if way[0] * drift[0] + way[1] * drift[1] + way[2] * drift[2] < 0
            else 0.0
        )
        way = way[0] + lag * drift[0], way[1] + lag * drift[1], way[2] + lag * drift[2]
        drift = other[3] - later[0], other[4] - later[1], other[5] - later[2]
        # Not from 0 on: for one that is in the zone already, getting away must count.
        again, more = _intrusion(
            way, drift, step.period, max(horizon - lag, step.period), zone_radius
        )
        danger += max(worst, more / ((entry if depth > 0 else lag + again) + _SOON))
    return danger / max(zone_radius, 1e-12)


@helper
def _choose(step: Step, memory: _Memory, node: int, count: int, wanted: Triple) -> Triple:
    """The vector with the least sum of danger and of departure from the wanted one."""
    limits, slowest, fastest = step.limits, step.limits.min_speed[node], step.limits.max_speed[node]
    cruise = clamp(wanted[0], slowest, fastest)
    best, least = (
        wanted,
        _DANGER * _danger(step, memory, node, count, (cruise, wanted[1], wanted[2])),
    )
    if not least > 0:
        return best
    pitches = len(_PITCHES) if step.space.dimensions == 3 and limits.max_pitch_rate[node] > 0 else 1
    # Eastbound goes over and westbound under, or two who meet could climb side by side.
    climbs = -1.5 < step.previous_heading[node] <= math.pi - 1.5
    # For a node that has all but stopped, staying so is no choice: all could wait for ever.
    speed_choices = 4 if step.previous_speed[node] > 0.8 * slowest + 0.2 * cruise else 3
    for option in range(speed_choices * pitches * len(_TURNS)):
        turn, pitch = _TURNS[option % len(_TURNS)], _PITCHES[option // len(_TURNS) % pitches]
        speed_choice = option // (len(_TURNS) * pitches)
        speed = (cruise, (cruise + slowest) / 2, (cruise + fastest) / 2, slowest)[speed_choice]
        heading = step.previous_heading[node] + turn
        elevation = clamp(step.previous_elevation[node] + pitch, -math.pi / 2, math.pi / 2)
        # Slowing down costs more than going round, or two could face each other for ever.
        cost = (
            abs(wrap_angle(heading - wanted[1]))
            + abs(elevation - wanted[2])
            + _LEFT_HAND * (turn > 0)
        )
        cost += _WRONG_WAY * abs(pitch) * ((pitch > 0) != climbs)
        cost += _SPEED_COSTS[speed_choice]
        if cost < least:
            cost += _DANGER * _danger(step, memory, node, count, (speed, heading, elevation))
            if cost < least:
                best, least = (speed, heading, elevation), cost
    return best


@helper
def _safe_speed(step: Step, memory: _Memory, node: int, count: int, vector: Triple) -> float:
    """The highest speed this way from which the node can still stop short of those in its path."""
    braking, fastest = _BRAKING_SHARE * step.limits.max_acceleration[node], math.inf
    lag, ahead = braking * step.period, to_velocity(1.0, vector[1], vector[2])
    for index in range(count):
        other = memory.others[index]
        way = other[0], other[1], other[2]
        distance = max(math.sqrt(way[0] ** 2 + way[1] ** 2 + way[2] ** 2), 1e-12)
        towards = (way[0] * ahead[0] + way[1] * ahead[1] + way[2] * ahead[2]) / distance
        drift = (
            other[3] - vector[0] * ahead[0],
            other[4] - vector[0] * ahead[1],
            other[5] - vector[0] * ahead[2],
        )
        braking_zone = (memory.min_distance + memory.zone_radius) / 2
        if towards > 0 and _intrusion(way, drift, 0.0, memory.horizon[node], braking_zone)[1] > 0:
            # Each of the two may use half the gap, and what the other gains by going away.
            leaving = max(
                (way[0] * other[3] + way[1] * other[4] + way[2] * other[5]) / distance, 0.0
            )
            gap = max(distance - 0.9 * memory.min_distance - 0.1 * memory.zone_radius, 0.0)
            closing = math.sqrt(lag * lag + leaving * leaving + braking * gap) - lag
            fastest = min(fastest, closing / towards)
    return fastest
