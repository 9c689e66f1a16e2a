"""The kernels of orbit-im. They work in the frame of the centre, whose velocity is then added."""

import math

from mo3core import Step
from mo3core.geometry import short_way
from mo3core.goals import name_goal
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    angle_of,
    clamp,
    cos_sin,
    helper,
    to_polar,
    to_velocity,
    wrap_angle,
)
from mo3core.steering import within_limits

MOST_TURN = 0.95  # of the turn limit, on the circle
_SETTLING = 0.5  # s in which a small error of the radius falls to a third
_SPACING_OUT = 4.0  # s, likewise for a node's place among the others
_MOST_HURRY = 0.3  # of the speed, for that


class Circle(Struct):
    center: Floats
    leader: int  # the node at the centre, or -1
    leader_moves: bool
    radius: float
    side: float  # 1 for left turns
    order: Ints  # the rule's nodes, by their bearing
    # For each node.
    speed: Floats
    height: Floats
    level: Flags
    bounded: Flags
    bearing: Floats  # from the centre, in the sense of the orbit
    behind: Floats  # the angle to its place among the others


@helper
def _from_centre(step: Step, circle: Circle, node: int) -> tuple[float, float]:
    x, y = circle.center[0], circle.center[1]
    if circle.leader >= 0:
        x, y = step.position[circle.leader, 0], step.position[circle.leader, 1]
    way = short_way(step.space, (step.position[node, 0] - x, step.position[node, 1] - y, 0.0))
    return way[0], way[1]


def space_out(step: Step, circle: Circle) -> None:
    """Even places in the nodes' own order, turned so as to be nearest to where they are."""
    order, bearing, count = circle.order, circle.bearing, 0
    for rank in range(len(order)):
        node, (x, y) = order[rank], _from_centre(step, circle, order[rank])
        bearing[node] = circle.side * angle_of(x, y) if step.present[node] else math.inf
        count += step.present[node]
        while rank and bearing[order[rank - 1]] > bearing[node]:  # The order is nearly right.
            order[rank], rank = order[rank - 1], rank - 1
        order[rank] = node
    total = 0.0
    for rank in range(count):
        circle.behind[order[rank]] = math.tau * rank / count - bearing[order[rank]]
        total += circle.behind[order[rank]]
    for rank in range(count):
        circle.behind[order[rank]] -= total / count


def fly(step: Step, circle: Circle) -> None:
    limits, leader, drift = step.limits, circle.leader, (0.0, 0.0, 0.0)
    if circle.leader_moves and step.present[leader]:
        vector = step.speed[leader], step.heading[leader], step.elevation[leader]
        vector = within_limits(step, leader, vector) if circle.bounded[leader] else vector
        drift = to_velocity(vector[0], vector[1], vector[2] * (step.space.dimensions == 3))
    pace = math.sqrt(drift[0] ** 2 + drift[1] ** 2)
    for node in step.nodes:
        (x, y), radius, bounded = (
            _from_centre(step, circle, node),
            circle.radius,
            circle.bounded[node],
        )
        if bounded and (radius > 0 or pace < limits.min_speed[node]):
            rate = max(MOST_TURN * limits.max_turn_rate[node], 1e-9)
            radius = max(radius, limits.min_speed[node] / rate)
        distance, ahead = math.sqrt(x * x + y * y), angle_of(x, y) + circle.side * 0.5
        if radius > 0:
            speed, heading = _round(step, circle, node, (x, y, radius), pace)
        else:
            speed, heading = _closing(step, circle, node, distance), angle_of(-x, -y)
        east, north = cos_sin(heading)
        if bounded:
            speed = _within_speeds(step, node, speed, east * drift[0] + north * drift[1], pace)
        rise = 0.0 if circle.level[node] else circle.height[node] - step.position[node, 2]
        most = limits.max_climb_speed[node] if rise > 0 else limits.max_sink_speed[node]
        rise = math.copysign(min(0.5 * _closing(step, circle, node, abs(rise)), most), rise)
        _ask(step, node, (drift[0] + speed * east, drift[1] + speed * north, rise), bounded)
        way, place = to_velocity(radius, ahead, 0.0), step.position[node]
        z = place[2] if circle.level[node] else circle.height[node]
        point = place[0] - x + way[0], place[1] - y + way[1], z
        mate = leader if leader >= 0 else node
        name_goal(step, node, point, circle.speed[node] + pace, radius == 0, mate)


@helper
def _round(step: Step, circle: Circle, node: int, at: Triple, pace: float) -> tuple[float, float]:
    """The speed and the heading along the circle, or onto it. `at` is x, y and the radius."""
    (x, y, radius), limits, speed = at, step.limits, circle.speed[node]
    distance, spare = math.sqrt(x * x + y * y), math.inf
    if circle.bounded[node]:
        # All round the circle, the speed over the ground should be within the limits.
        rate, fastest = limits.max_turn_rate[node], limits.max_speed[node]
        slowest = limits.min_speed[node] + pace * (limits.min_speed[node] > 0)
        speed = max(min(speed, 0.8 * rate * radius, max(fastest - pace, 0.1 * fastest)), slowest)
        tightest = rate / max(speed + pace, 1e-9)
        spare = max(0.8 * tightest - 1 / radius, 0.1 * tightest)
    hurry = circle.behind[node] * radius / max(_SPACING_OUT, 2 * step.period)
    speed += clamp(hurry, -_MOST_HURRY * speed, _MOST_HURRY * speed)
    off = abs(distance - radius)
    inward = min(off / (max(speed, 1e-9) * max(_SETTLING, 2 * step.period)), math.pi / 2)
    inward = math.copysign(min(inward, math.sqrt(spare * max(off, 1e-12))), distance - radius)
    # A step is a chord, which points further round than the tangent.
    chord = min(0.5 * speed * step.period / max(distance, radius), 1.0)
    return speed, angle_of(x, y) + circle.side * (math.pi / 2 + inward + chord)


@helper
def _closing(step: Step, circle: Circle, node: int, distance: float) -> float:
    """The speed with which to close a gap, and come to rest at its end."""
    speed = min(circle.speed[node], distance / max(2 * _SETTLING, 2 * step.period))
    if circle.bounded[node]:
        speed = min(speed, math.sqrt(step.limits.max_acceleration[node] * distance))
    return float(speed)


@helper
def _within_speeds(step: Step, node: int, speed: float, along: float, pace: float) -> float:
    """The nearest relative speed that keeps the limits. The centre's has the part `along`."""
    across = pace * pace - along * along
    most = math.sqrt(max(step.limits.max_speed[node] ** 2 - across, 0.0)) - along
    least = step.limits.min_speed[node]
    if (speed + along) ** 2 + across < least * least:
        speed = math.sqrt(least * least - across) - along
    return float(min(speed, most) if most > 0 else speed)


@helper
def _ask(step: Step, node: int, velocity: Triple, bounded: bool) -> None:
    """A node that does not face the right way yet slows down, so that it makes no loop."""
    speed, heading, elevation = to_polar(velocity[0], velocity[1], velocity[2])
    if speed < 1e-4:
        step.new_speed[node] = 0.0
        return
    if bounded:
        turn = abs(wrap_angle(heading - step.previous_heading[node]))
        turn -= step.limits.max_turn_rate[node] * step.period
        pitch = abs(elevation - step.previous_elevation[node])
        pitch -= step.limits.max_pitch_rate[node] * step.period
        if step.limits.min_speed[node] == 0:
            speed *= math.cos(clamp(max(turn * math.cos(elevation), pitch), 0.0, 1.5))
    step.new_speed[node], step.new_heading[node] = speed, heading
    step.new_elevation[node] = elevation
