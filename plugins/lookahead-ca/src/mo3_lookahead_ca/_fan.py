"""For nodes that fly, or cannot stop: the best of a fan of vectors, by closest approaches."""

import math

from mo3_lookahead_ca._bodies import Bodies, least_between, zone_between, zone_of
from mo3core import Step
from mo3core.geometry import Neighbours, find_neighbours, offset
from mo3core.kernels import Floats, Ints, Struct, Triple, clamp, helper, to_velocity, wrap_angle
from mo3core.steering import within_limits

# Turns to try, to the right first, so that two who meet head-on agree.
_TURNS = (0.0, -0.15, 0.15, -0.35, 0.35, -0.65, 0.65, -1.0, 1.0, -1.5, 1.5, -2.3, 2.3, -3.1)
_PITCHES = (0.0, 0.25, -0.25, 0.7, -0.7)
_SPEED_COSTS = (0.0, 1.2, 1.0, 3.0)  # of cruising, going slower, going faster and stopping
_DANGER = 30.0  # what a certain hit costs, beside 1 for a turn of a radian
_LEFT_HAND = 0.1  # what a turn to the left costs more
_WRONG_WAY = 2.0  # what a radian of pitch against the rule costs more
_SHUT_IN = 0.7  # of min_distance
_SOON = 0.5  # s
_BRAKING_SHARE = 0.7  # the share of its braking that a node counts on

_LEAST, _ZONE, COLUMNS = 6, 7, 8  # of `others`


class Fan(Struct):
    bodies: Bodies
    index: Neighbours
    # For each node.
    horizon: Floats
    velocity: Floats
    # About the node at hand: each other's offset and velocity, and the pair's two distances.
    near: Ints
    others: Floats


@helper
def choose_from_fan(
    step: Step, fan: Fan | None, node: int, wanted: Triple, is_jammed: bool
) -> Triple:
    if fan is None:
        return wanted
    # A node that others have shut in, well within the distance to keep, squeezes out between them.
    count = _gather(step, fan, node, _SHUT_IN * is_jammed)
    if not count:
        return wanted
    vector = _choose(step, fan, node, count, wanted)
    fastest = _safe_speed(step, fan, node, count, within_limits(step, node, vector))
    return min(vector[0], fastest), vector[1], vector[2]


@helper
def _gather(step: Step, fan: Fan, node: int, share: float) -> int:
    """List the others that are beyond this share of the distance to keep.

    A bounce, by either node, looks like the other's image behind the wall.
    """
    space, others, count = step.space, fan.others, 0
    for place in range(find_neighbours(fan.index, step.position, node, fan.near)):
        other, real = fan.near[place], count
        x, y, z = offset(space, step.position, node, other)
        spine = fan.bodies.spine[other]
        least, zone = least_between(fan.bodies, node, other), zone_between(fan.bodies, node, other)
        if x * x + y * y + z * z < (share * least) * (share * least):
            continue
        others[real, _LEAST], others[real, _ZONE] = least + spine, zone + spine
        others[real, 0], others[real, 1], others[real, 2] = x, y, z
        for axis in range(3):
            others[real, 3 + axis] = fan.velocity[other, axis]
        count += 1
        if not space.reflects:
            continue
        for axis in range(space.dimensions):
            both = step.position[node, axis] + step.position[other, axis]
            below, above = 2 * space.low[axis] - both, 2 * space.high[axis] - both
            image = below if -below < above else above
            approach = abs(fan.velocity[node, axis]) + abs(fan.velocity[other, axis])
            if abs(image) < zone + approach * fan.horizon[node]:
                for column in range(COLUMNS):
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
def _danger(step: Step, fan: Fan, node: int, count: int, vector: Triple) -> float:
    """How deep and how soon others would come into the node's zone, if it made for this vector.

    The limits make a change take time. It is treated as coming at once, after half of that.
    """
    limits, horizon = step.limits, fan.horizon[node]
    change = abs(vector[0] - step.previous_speed[node]) / max(limits.max_acceleration[node], 1e-12)
    turn = abs(wrap_angle(vector[1] - step.previous_heading[node])) / max(
        limits.max_turn_rate[node], 1e-12
    )
    pitch = abs(vector[2] - step.previous_elevation[node]) / max(limits.max_pitch_rate[node], 1e-12)
    lag = min(max(change, max(turn, pitch)) / 2, horizon)
    now, later, danger = fan.velocity[node], to_velocity(vector[0], vector[1], vector[2]), 0.0
    for index in range(count):
        other, zone_radius = fan.others[index], fan.others[index, _ZONE]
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
    return danger / max(zone_of(fan.bodies, node), 1e-12)


@helper
def _choose(step: Step, fan: Fan, node: int, count: int, wanted: Triple) -> Triple:
    """The vector with the least sum of danger and of departure from the wanted one."""
    limits, slowest, fastest = step.limits, step.limits.min_speed[node], step.limits.max_speed[node]
    cruise = clamp(wanted[0], slowest, fastest)
    best, least = (
        wanted,
        _DANGER * _danger(step, fan, node, count, (cruise, wanted[1], wanted[2])),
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
            cost += _DANGER * _danger(step, fan, node, count, (speed, heading, elevation))
            if cost < least:
                best, least = (speed, heading, elevation), cost
    return best


@helper
def _safe_speed(step: Step, fan: Fan, node: int, count: int, vector: Triple) -> float:
    """The highest speed this way from which the node can still stop short of those in its path."""
    braking, fastest = _BRAKING_SHARE * step.limits.max_acceleration[node], math.inf
    lag, ahead = braking * step.period, to_velocity(1.0, vector[1], vector[2])
    for index in range(count):
        other = fan.others[index]
        way = other[0], other[1], other[2]
        distance = max(math.sqrt(way[0] ** 2 + way[1] ** 2 + way[2] ** 2), 1e-12)
        towards = (way[0] * ahead[0] + way[1] * ahead[1] + way[2] * ahead[2]) / distance
        drift = (
            other[3] - vector[0] * ahead[0],
            other[4] - vector[0] * ahead[1],
            other[5] - vector[0] * ahead[2],
        )
        braking_zone = (other[_LEAST] + other[_ZONE]) / 2
        if towards > 0 and _intrusion(way, drift, 0.0, fan.horizon[node], braking_zone)[1] > 0:
            # Each of the two may use half the gap, and what the other gains by going away.
            leaving = max(
                (way[0] * other[3] + way[1] * other[4] + way[2] * other[5]) / distance, 0.0
            )
            gap = max(distance - 0.9 * other[_LEAST] - 0.1 * other[_ZONE], 0.0)
            closing = math.sqrt(lag * lag + leaving * leaving + braking * gap) - lag
            fastest = min(fastest, closing / towards)
    return fastest
