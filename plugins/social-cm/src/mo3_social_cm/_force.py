"""The behavioural models: a node's acceleration is a sum of urges."""

import math

import attrs
import numpy as np

from mo3core import CorrelatedRule, Setup, Step, parameter
from mo3core.geometry import (
    Neighbours,
    ObstacleIndex,
    find_neighbours,
    first_hit,
    nearest_edge,
    offset,
    parts_near,
    update_neighbours,
)
from mo3core.goals import name_goal
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, to_polar, to_velocity
from mo3core.presence import is_new
from mo3core.steering import bounce

_REACH = 8.0  # ranges, beyond which a push is left out
_RECALL = 5.0  # relaxation times for which a heading that was asked for once is wished
_PRESSED = 15.0  # s after which a node turns back from a wall, or breaks away from others
_HELD = 0.1  # of the speed that it wishes
_STANDING = 1e-6  # m/s


class _Urges(Struct):
    relaxation_time: float
    arrival_distance: float
    wall_strength: float
    wall_range: float
    avoidance_strength: float
    avoidance_range: float
    sight: float
    centring: float
    matching: float
    obstacles: ObstacleIndex
    has_router: bool
    neighbours: Neighbours
    found: Ints
    # For each node.
    is_member: Flags
    level: Flags
    velocity: Floats
    wish: Floats  # (N, 3): speed, heading and elevation
    wished_until: Floats
    pressed_for: Floats  # s, against a wall
    held_for: Floats  # s, by the pull of others


@attrs.frozen
class Force(CorrelatedRule):
    """Sums accelerations: to the destination, off walls and others, and with those in sight.

    The destination, or else the wished velocity, is what the earlier rules ask for. Centring and
    matching heed only the rule's own nodes. Forces make hits rare, but do not rule them out.
    """

    name = "force-cm"
    dt_independent = True
    yields_name = True
    reads_goals = True
    runs_in_threads = True
    thread_scratch = ("found",)

    relaxation_time: float = parameter(
        0.5, "How slowly a node takes up the wished velocity.", unit="s", symbol="τ", at_least=1e-3
    )
    arrival_distance: float = parameter(
        1.0, "This near to its destination, a node has arrived.", unit="m", at_least=0
    )
    wall_strength: float = parameter(
        10.0, "The push of a wall that is touched.", unit="m/s²", at_least=0
    )
    wall_range: float = parameter(
        0.4, "Over this distance, that push falls to 1/e.", unit="m", at_least=1e-3
    )
    avoidance_strength: float = parameter(
        25.0, "The push of another node in the same place.", unit="m/s²", at_least=0
    )
    avoidance_range: float = parameter(
        0.4, "Over this distance, that push falls to 1/e.", unit="m", at_least=1e-3
    )
    sight: float = parameter(10.0, "How far centring and matching reach.", unit="m", at_least=0)
    centring: float = parameter(
        0.3, "The pull for each metre to the middle of those in sight.", unit="1/s²", at_least=0
    )
    matching: float = parameter(
        1.0, "The rate at which a node takes up their mean velocity.", unit="1/s", at_least=0
    )

    def prepare(self, setup: Setup) -> _Urges:
        radius = max(self.sight, _REACH * self.avoidance_range)
        setup.room[setup.nodes] = 2 * self.avoidance_range * (self.avoidance_strength > 0)
        return _Urges(
            **attrs.asdict(self, filter=lambda field, _: field.name in attrs.fields_dict(Force)),
            obstacles=setup.obstacle_index(_REACH * self.wall_range),
            has_router="obstacle" in setup.later_stages and bool(setup.obstacles),
            neighbours=Neighbours(setup.area.space(), setup.count, radius),
            found=np.zeros(setup.count, np.int64),
            is_member=np.isin(np.arange(setup.count), setup.nodes),
            level=setup.level,
            velocity=np.zeros((setup.count, 3)),
            wish=np.full((setup.count, 3), np.nan),
            wished_until=np.zeros(setup.count),
            pressed_for=np.zeros(setup.count),
            held_for=np.zeros(setup.count),
        )

    @staticmethod
    def survey(step: Step, urges: _Urges) -> None:
        update_neighbours(urges.neighbours, step.position)
        for node in urges.neighbours.ids[: urges.neighbours.used[0]]:
            speed, heading = step.previous_speed[node], step.previous_heading[node]
            x, y, z = to_velocity(speed, heading, step.previous_elevation[node])
            urges.velocity[node, 0], urges.velocity[node, 1], urges.velocity[node, 2] = x, y, z

    @staticmethod
    def kernel(step: Step, urges: _Urges) -> None:
        goals = step.goals
        for node in step.nodes:
            if is_new(step, node):
                urges.wish[node, 0], urges.wished_until[node] = math.nan, 0.0
                urges.pressed_for[node] = urges.held_for[node] = 0.0
            wish = _wished_velocity(step, urges, node)
            if goals.active[node]:
                point = goals.point[node, 0], goals.point[node, 1], goals.point[node, 2]
                if not goals.reached[node]:
                    if _leaves_alone(step, urges, node, point):
                        continue
                    name_goal(step, node, point, goals.speed[node], False, goals.mate[node])
            _accelerate(step, urges, node, wish)


@helper
def _wished_velocity(step: Step, urges: _Urges, node: int) -> Triple:
    """A rule without goals asks only now and then, so its last request is remembered."""
    goals, wish = step.goals, urges.wish[node]
    if goals.active[node]:
        way, place = goals.point[node], step.position[node]
        _, heading, elevation = to_polar(way[0] - place[0], way[1] - place[1], way[2] - place[2])
        wish[0] = 0.0 if goals.reached[node] else goals.speed[node]
        wish[1], wish[2] = heading, elevation
        return to_velocity(wish[0], heading, elevation)
    if step.speed[node] != step.previous_speed[node] or math.isnan(wish[0]):
        wish[0] = step.speed[node]
    turns = step.heading[node] != step.previous_heading[node]
    if turns or step.elevation[node] != step.previous_elevation[node]:
        wish[1], wish[2] = step.heading[node], step.elevation[node]
        urges.wished_until[node] = step.time + _RECALL * urges.relaxation_time
    # An old wish could hold the node against a wall for ever.
    elif step.time >= urges.wished_until[node]:
        wish[1], wish[2] = step.heading[node], step.elevation[node]
    return to_velocity(wish[0], wish[1], wish[2])


@helper
def _leaves_alone(step: Step, urges: _Urges, node: int, point: Triple) -> bool:
    """A goal's own rule learns of an arrival or a detour only if the request stays as it is."""
    place = step.position[node, 0], step.position[node, 1], step.position[node, 2]
    way = point[0] - place[0], point[1] - place[1], point[2] - place[2]
    distance = to_polar(way[0], way[1], way[2])[0]
    is_near = distance <= max(urges.arrival_distance, step.previous_speed[node] * step.period)
    if (is_near or urges.has_router) and first_hit(urges.obstacles, place, way, 0.0)[0] < 1:
        return urges.has_router
    if is_near:
        step.goals.near_enough[node] = 2 * distance
    return bool(is_near)


@helper
def _accelerate(step: Step, urges: _Urges, node: int, wish: Triple) -> None:
    """The terms in the node's own velocity are integrated exactly, so they cannot overshoot."""
    (x, y, z), matching = _of_others(step, urges, node, _heeds_flock(step, urges, node, wish))
    walls, own, time = _of_walls(step, urges, node), urges.velocity[node], urges.relaxation_time
    _bounce_if_pressed(step, urges, node, walls)
    rate = 1 / time + matching
    kept = math.exp(-rate * step.period)
    x = kept * own[0] + (1 - kept) * (wish[0] / time + x + walls[0]) / rate
    y = kept * own[1] + (1 - kept) * (wish[1] / time + y + walls[1]) / rate
    z = kept * own[2] + (1 - kept) * (wish[2] / time + z + walls[2]) / rate
    speed, heading, elevation = to_polar(x, y, 0.0 if urges.level[node] else z)
    if speed < _STANDING:
        speed, heading, elevation = 0.0, step.previous_heading[node], step.previous_elevation[node]
    step.new_speed[node] = min(speed, step.limits.max_speed[node])
    step.new_heading[node], step.new_elevation[node] = heading, elevation


@helper
def _bounce_if_pressed(step: Step, urges: _Urges, node: int, walls: Triple) -> None:
    """Walls keep a node from bouncing, so a model with a mean heading would never let go."""
    x, y, z = abs(walls[0]), abs(walls[1]), abs(walls[2]) * (not urges.level[node])
    is_pressed = max(x, max(y, z)) > 0 and not step.goals.active[node]
    urges.pressed_for[node] = (urges.pressed_for[node] + step.period) * is_pressed
    if urges.pressed_for[node] > _PRESSED:
        urges.pressed_for[node], most = 0.0, max(x, max(y, z))
        bounce(step, node, (1.0 * (x == most), 1.0 * (x < most == y), 1.0 * (max(x, y) < most)))


@helper
def _heeds_flock(step: Step, urges: _Urges, node: int, wish: Triple) -> bool:
    """The pull of others can cancel a node's own urge exactly. In the end, it breaks away."""
    own = urges.velocity[node]
    pace = own[0] * wish[0] + own[1] * wish[1] + own[2] * wish[2]
    is_held = pace < _HELD * (wish[0] ** 2 + wish[1] ** 2 + wish[2] ** 2)
    is_breaking_away = _PRESSED <= urges.held_for[node] < 2 * _PRESSED
    urges.held_for[node] = (urges.held_for[node] + step.period) * (is_held or is_breaking_away)
    return bool(urges.held_for[node] < _PRESSED)


@helper
def _of_others(step: Step, urges: _Urges, node: int, heeds_flock: bool) -> tuple[Triple, float]:
    """The acceleration of a node at rest, and the rate at which its own velocity lowers that."""
    push_x = push_y = push_z = pull_x = pull_y = pull_z = seen = 0.0
    for slot in range(find_neighbours(urges.neighbours, step.position, node, urges.found)):
        other = urges.found[slot]
        x, y, z = offset(step.space, step.position, node, other)
        distance, theirs = math.sqrt(x * x + y * y + z * z), urges.velocity[other]
        if heeds_flock and urges.is_member[other] and distance <= urges.sight:
            seen += 1
            pull_x += urges.centring * x + urges.matching * theirs[0]
            pull_y += urges.centring * y + urges.matching * theirs[1]
            pull_z += urges.centring * z + urges.matching * theirs[2]
        if distance < _REACH * urges.avoidance_range:
            push = urges.avoidance_strength * math.exp(-distance / urges.avoidance_range)
            if distance < 1e-9:  # Two in one place part along a line of their own.
                x, y, z = to_velocity(1.0 if node < other else -1.0, float(node + other), 0.0)
            else:
                push /= distance
            push_x, push_y, push_z = push_x - push * x, push_y - push * y, push_z - push * z
    share = 1 / max(seen, 1.0)
    total = push_x + share * pull_x, push_y + share * pull_y, push_z + share * pull_z
    return total, urges.matching * min(seen, 1.0)


@helper
def _of_walls(step: Step, urges: _Urges, node: int) -> Triple:
    obstacles, place = urges.obstacles, step.position[node]
    x, y, z = _of_edges(step, urges, node, 0), _of_edges(step, urges, node, 1), 0.0
    for part in parts_near(obstacles, place[0], place[1]):
        if obstacles.levels[part, 0] <= place[2] <= obstacles.levels[part, 1]:
            gap, east, north = nearest_edge(obstacles, part, place[0], place[1])
            x, y = x + east * _push(urges, gap), y + north * _push(urges, gap)
    if step.space.dimensions == 3:
        z = _of_edges(step, urges, node, 2)
    return x, y, z


@helper
def _of_edges(step: Step, urges: _Urges, node: int, axis: int) -> float:
    space, place = step.space, step.position[node, axis]
    if not space.reflects:
        return 0.0
    return _push(urges, place - space.low[axis]) - _push(urges, space.high[axis] - place)


@helper
def _push(urges: _Urges, gap: float) -> float:
    ranges = max(gap, 0.0) / urges.wall_range
    return float(urges.wall_strength * math.exp(-ranges)) if ranges < _REACH else 0.0
