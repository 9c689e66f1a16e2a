"""The kernel of route-im: from each stop to the next."""

import math

from mo3core import Step
from mo3core.geometry import ObstacleIndex, first_hit, short_way
from mo3core.goals import (
    ARRIVED,
    ENDED,
    FAILED,
    STARTED,
    excuse_delay,
    go_to,
    keep_line,
    outcome,
    usual_patience,
    wait_until,
)
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    helper,
    to_polar,
    to_velocity,
    uniform,
)
from mo3core.presence import is_new, vanish
from mo3core.steering import has_arrived

_DRIFT = 0.1  # m that a corner may take a node off its lines
_DRAWS = 64  # for each visit
# An overdue node is looked at this often. It goes on if it is near its point, and gets no nearer.
_REVIEW = 45.0  # s
_NEAR, _NEARER = 15.0, 0.5  # m


class Routes(Struct):
    keeps_line: bool
    warmup: float
    key: int
    obstacles: ObstacleIndex
    # For each stop.
    position: Floats
    time: Floats
    leave: Floats
    pause: Floats  # (stops, 2): the ends of its range
    speed: Floats  # likewise
    spread: Floats
    arc: Floats  # (stops, 2): the heading at its end and the curvature, or NaN
    # For each node.
    visits: Ints  # so far; each has draws of its own
    first: Ints
    stop: Ints
    next: Ints
    counted_from: Ints  # `first` when `next` was set; a mission's rows move if its nodes change
    departures: Floats  # of a mission's nodes, or empty
    mission: int  # a checksum of its keys
    again: Ints  # the stop that comes after its last, or -1
    came_from: Floats  # (N, 3): where its line begins
    leaves: Flags  # It vanishes at its last stop.
    lap_start: Floats
    overdue_at: Floats
    review_at: Floats
    least_distance: Floats  # from its point, at any review
    kept_off: Ints  # how many points it was kept off
    is_finished: Flags
    has_waited: Flags  # for the warm-up to end
    cruise: Floats
    bounded: Flags
    level: Flags


def travel(step: Step, routes: Routes) -> None:
    for node in step.nodes:
        news, stops = outcome(step, node), routes.stop[node] - routes.first[node]
        done = min(routes.next[node] - routes.counted_from[node], max(stops - 1, 0))
        routes.next[node], routes.counted_from[node] = routes.first[node] + done, routes.first[node]
        if is_new(step, node):
            routes.next[node], routes.is_finished[node] = routes.first[node], False
            routes.visits[node] += 1
        if is_new(step, node) or math.isnan(routes.came_from[node, 0]):
            place = step.position[node]
            _begin_line(routes, node, (place[0], place[1], place[2]))
        if stops and step.time < routes.warmup - 0.5 * step.dt and _due(routes, node) >= 0:
            wait_until(step, node, routes.warmup)  # A timetable begins with the trace.
            routes.has_waited[node] = True
            continue
        if routes.has_waited[node]:
            news, routes.has_waited[node] = STARTED, False
        if news == FAILED and step.time >= routes.review_at[node] - 0.5 * step.dt:
            excuse_delay(step, node)
            if not _is_kept_off(step, routes, node):
                _go_to_next(step, routes, node, _REVIEW)
                continue
            news, routes.kept_off[node] = ARRIVED, routes.kept_off[node] + 1
        routes.visits[node] += news == FAILED  # Another place near the stop may be in reach.
        # Several stops may be passed at once, but never more than one lap.
        for _ in range(stops):
            if news != STARTED and news != FAILED:
                if news != ENDED and _waits(step, routes, node):
                    break
                _begin_line(routes, node, _point(step, routes, node))
                _move_on(routes, node)
            if not _head_for_next(step, routes, node):
                break
            news = ARRIVED


@helper
def _is_end(routes: Routes, node: int) -> bool:
    row = routes.next[node]
    return bool(row == routes.stop[node] - 1 and routes.again[node] in (-1, row))


@helper
def _due(routes: Routes, node: int) -> float:
    return float(routes.lap_start[node] + routes.time[routes.next[node]])


@helper
def _leave(routes: Routes, node: int) -> float:
    return float(routes.lap_start[node] + routes.leave[routes.next[node]])


@helper
def _speed(step: Step, routes: Routes, node: int) -> float:
    """For a timed stop, the speed if the node is late."""
    if not math.isnan(_due(routes, node)):
        return float(step.limits.max_speed[node])
    given = _drawn(routes, node, routes.speed, 0)
    return float(routes.cruise[node] if math.isnan(given) else given)


@helper
def _begin_line(routes: Routes, node: int, point: Triple) -> None:
    for axis in range(3):
        routes.came_from[node, axis] = point[axis]


@helper
def _line(step: Step, routes: Routes, node: int, start: Triple) -> Triple:
    """The heading and the elevation with which it reaches the next stop, and the curvature."""
    point, arc = _point(step, routes, node), routes.arc[routes.next[node]]
    x, y, z = short_way(step.space, (point[0] - start[0], point[1] - start[1], point[2] - start[2]))
    _, heading, elevation = to_polar(x, y, 0.0 if routes.level[node] else z)
    return (heading, elevation, 0.0) if math.isnan(arc[0]) else (arc[0], elevation, arc[1])


@helper
def _passing_speed(step: Step, routes: Routes, node: int, arriving: Triple) -> float:
    """At the next stop: that of the leg which begins there, or less for a corner of lines."""
    row, visits, lap_start = routes.next[node], routes.visits[node], routes.lap_start[node]
    corner, limits = _point(step, routes, node), step.limits
    _move_on(routes, node)
    speed, (heading, elevation, curvature) = (
        _speed(step, routes, node),
        _line(step, routes, node, corner),
    )
    if curvature:  # An arc begins as far to one side of its chord as it ends to the other.
        point = _point(step, routes, node)
        heading = 2 * math.atan2(point[1] - corner[1], point[0] - corner[0]) - heading
    routes.next[node], routes.visits[node], routes.lap_start[node] = row, visits, lap_start
    if not routes.keeps_line or limits.min_speed[node] > 0:
        return speed
    level = min(math.cos(arriving[1]), math.cos(elevation))
    drift = level * (1 - math.cos(heading - arriving[0])) / max(limits.max_turn_rate[node], 1e-12)
    drift += (1 - math.cos(elevation - arriving[1])) / max(limits.max_pitch_rate[node], 1e-12)
    most = limits.max_climb_speed[node] if elevation > 0 else limits.max_sink_speed[node]
    return float(
        min(speed, _DRIFT / max(drift, 1e-12), most / max(abs(math.sin(elevation)), 1e-12))
    )


@helper
def _share(routes: Routes, node: int, draw: int) -> float:
    return float(uniform(routes.key, node, routes.visits[node] % 2**20 * _DRAWS + draw))


@helper
def _drawn(routes: Routes, node: int, ranges: Floats, draw: int) -> float:
    low, high = ranges[routes.next[node], 0], ranges[routes.next[node], 1]
    return float(low + (high - low) * _share(routes, node, draw))


@helper
def _point(step: Step, routes: Routes, node: int) -> Triple:
    """The next stop; with a spread, a place in the area from which that can be seen."""
    row, low, high = routes.next[node], step.space.low, step.space.high
    stop = routes.position[row, 0], routes.position[row, 1], routes.position[row, 2]
    for draw in range(2, _DRAWS if routes.spread[row] > 0 else 0, 2):
        radius = routes.spread[row] * math.sqrt(_share(routes, node, draw))
        way = to_velocity(radius, math.tau * _share(routes, node, draw + 1), 0.0)
        x, y = stop[0] + way[0], stop[1] + way[1]
        is_inside = not step.space.reflects or (low[0] < x < high[0] and low[1] < y < high[1])
        if is_inside and first_hit(routes.obstacles, stop, way, 0.0)[0] == 1:
            return x, y, stop[2]
    return stop


@helper
def _way_to_next(step: Step, routes: Routes, node: int) -> tuple[Triple, float]:
    point, place, space = _point(step, routes, node), step.position[node], step.space
    x, y, z = short_way(space, (point[0] - place[0], point[1] - place[1], point[2] - place[2]))
    z = 0.0 if routes.level[node] else z
    return (x, y, z), math.sqrt(x * x + y * y + z * z)


@helper
def _stops_at_next(routes: Routes, node: int) -> bool:
    row = routes.next[node]
    return bool(_is_end(routes, node) or routes.pause[row, 1] > 0 or routes.leave[row] >= 0)


@helper
def _head_for_next(step: Step, routes: Routes, node: int) -> bool:
    """Make the next stop the node's goal. True if it is there already."""
    distance, speed = _way_to_next(step, routes, node)[1], _speed(step, routes, node)
    begin = _due(routes, node) if _due(routes, node) > step.time else step.time
    routes.overdue_at[node] = begin + usual_patience(step, node, distance, speed, speed)
    routes.least_distance[node] = math.inf
    _go_to_next(step, routes, node, routes.overdue_at[node] - step.time)
    return has_arrived(step, node, distance, routes.bounded[node], _stops_at_next(routes, node))


@helper
def _go_to_next(step: Step, routes: Routes, node: int, patience: float) -> None:
    point, speed, due = _point(step, routes, node), _speed(step, routes, node), _due(routes, node)
    stops, start = _stops_at_next(routes, node), routes.came_from[node]
    line = _line(step, routes, node, (start[0], start[1], start[2]))
    passing = math.inf if stops else _passing_speed(step, routes, node, line)
    patience = math.inf if _is_end(routes, node) else patience  # There is nowhere to go on to.
    routes.review_at[node] = step.time + patience
    go_to(step, node, point, speed, stops, patience=patience, arrive_at=due, passing_speed=passing)
    if routes.keeps_line:
        keep_line(step, node, line[0], line[2])


@helper
def _is_kept_off(step: Step, routes: Routes, node: int) -> bool:
    """Whether a node near its point gets no nearer. One in a queue does get nearer.

    If a wall is between, the node keeps trying, so that the user is told.
    """
    (way, distance), place = _way_to_next(step, routes, node), step.position[node]
    gets_nearer = distance < routes.least_distance[node] - _NEARER
    routes.least_distance[node] = min(routes.least_distance[node], distance)
    is_in_sight = first_hit(routes.obstacles, (place[0], place[1], place[2]), way, 0.0)[1] < 0
    circle = 2 * step.limits.min_speed[node] / max(step.limits.max_turn_rate[node], 1e-12)
    return bool(is_in_sight and not gets_nearer and distance < _NEAR + circle)


@helper
def _waits(step: Step, routes: Routes, node: int) -> bool:
    """Let a node that has arrived wait for its time and its pause. False if it has no need to."""
    due, until = _due(routes, node), math.inf
    routes.overdue_at[node], routes.is_finished[node] = math.inf, _is_end(routes, node)
    if routes.is_finished[node] and routes.leaves[node]:
        vanish(step, node)
    if not routes.is_finished[node]:
        until = (due if due > step.time else step.time) + _drawn(routes, node, routes.pause, 1)
        until = _leave(routes, node) if _leave(routes, node) > until else until
        until -= 0.51 * step.dt if routes.bounded[node] else 0.0  # It takes a step to get going.
    if step.time >= until - 0.5 * step.dt:
        return False
    # It stops there, even if it came to pass through.
    go_to(step, node, _point(step, routes, node), 0.0)
    wait_until(step, node, until, _speed(step, routes, node))
    return True


@helper
def _move_on(routes: Routes, node: int) -> None:
    row, due = routes.next[node], _due(routes, node)
    is_last = row == routes.stop[node] - 1
    end, leave = due + _drawn(routes, node, routes.pause, 1), _leave(routes, node)
    if is_last and not (math.isnan(end) and math.isnan(leave)):
        routes.lap_start[node] = leave if math.isnan(end) or leave > end else end
    routes.next[node] = max(routes.again[node], routes.first[node]) if is_last else row + 1
    routes.visits[node] += 1
