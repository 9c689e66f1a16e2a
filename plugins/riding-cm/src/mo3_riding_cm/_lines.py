"""What passengers know of the vehicles: where each has got to, and how long each leg takes."""

import math
from collections.abc import Sequence

import numpy as np

from mo3core import Setup, Step
from mo3core.geometry import shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, helper, inlined

NONE = -1
_STANDING = 0.01  # m/s
_SAME_STOP = 1e-3  # m
_USUAL_HALT = 20.0  # s
_HELD = 60.0  # s within which a node hopes to catch a vehicle that stands at a stop


class Lines(Struct):
    """A line's stops are in the order of a lap, so one that goes back and forth has most twice."""

    reach: float
    first_stop: Ints  # of each line, and the end of the last
    first_vehicle: Ints  # likewise
    # For each stop.
    point: Floats  # (stops, 3)
    leg_time: Floats  # from the arrival there to that at the next
    is_measured: Flags
    is_served: Flags  # The last vehicle that came by halted there.
    standing: Ints  # a vehicle that is there now, or NONE
    vehicles: Ints  # line by line
    # For each node.
    line: Ints
    last_stop: Ints
    came_at: Floats
    stands: Flags
    is_at_stop: Flags
    stops_made: Ints  # with those that it has passed


def new_lines(setup: Setup, stops: Sequence[tuple[int, Floats]], reach: float) -> Lines:
    """From each vehicle and its stops. A leg counts at half of top speed until it is measured."""
    found: dict[bytes, tuple[Floats, list[int]]] = {}
    for node, points in stops:
        found.setdefault(points.tobytes(), (points, []))[1].append(node)
    line, times = np.full(setup.count, NONE), [np.zeros(0)]
    for number, (points, nodes) in enumerate(found.values()):
        line[nodes], speed = number, max(setup.limits.max_speed[nodes].mean() / 2, 1e-3)
        length = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
        times.append(length / speed + _USUAL_HALT)
    leg_time = np.concatenate(times)
    return Lines(
        reach=reach,
        first_stop=np.cumsum([len(each) for each in times]),
        first_vehicle=np.cumsum([0, *(len(nodes) for _, nodes in found.values())]),
        point=np.vstack([np.zeros((0, 3)), *(points for points, _ in found.values())]),
        leg_time=leg_time,
        is_measured=np.zeros(len(leg_time), bool),
        is_served=np.ones(len(leg_time), bool),
        standing=np.full(len(leg_time), NONE),
        vehicles=np.array([x for _, nodes in found.values() for x in nodes], np.int64),
        line=line,
        last_stop=np.full(setup.count, NONE),
        came_at=np.zeros(setup.count),
        stands=np.zeros(setup.count, bool),
        is_at_stop=np.zeros(setup.count, bool),
        stops_made=np.zeros(setup.count, np.int64),
    )


@inlined
def way_between(step: Step, start: Floats, end: Floats) -> Triple:
    space = step.space
    x, y = shortest(space, end[0] - start[0], 0), shortest(space, end[1] - start[1], 1)
    return x, y, shortest(space, end[2] - start[2], 2)


@inlined
def on_the_ground(step: Step, start: Floats, end: Floats) -> float:
    """The distance as seen from above."""
    x, y, _ = way_between(step, start, end)
    return math.sqrt(x * x + y * y)


@inlined
def stop_after(lines: Lines, line: int, stop: int) -> int:
    return int(stop + 1 if stop + 1 < lines.first_stop[line + 1] else lines.first_stop[line])


@inlined
def stands(step: Step, vehicle: int) -> bool:
    return bool(step.present[vehicle] and step.previous_speed[vehicle] < _STANDING)


@inlined
def watch_vehicles(step: Step, lines: Lines) -> None:
    for vehicle in lines.vehicles:
        if stands(step, vehicle) != lines.stands[vehicle]:
            _note_change(step, lines, vehicle)
        last = lines.last_stop[vehicle]
        if lines.is_at_stop[vehicle] and lines.standing[last] == NONE:
            lines.standing[last] = vehicle


@helper
def _note_change(step: Step, lines: Lines, vehicle: int) -> None:
    line, last, place = lines.line[vehicle], lines.last_stop[vehicle], step.position[vehicle]
    lines.stands[vehicle], lines.is_at_stop[vehicle] = stands(step, vehicle), False
    if last != NONE and lines.standing[last] == vehicle:
        lines.standing[last] = NONE
    if not lines.stands[vehicle]:
        return
    stop = lines.first_stop[line] if last == NONE else last
    found, least, passed, is_twice = NONE, lines.reach, 0, False
    for count in range(lines.first_stop[line + 1] - lines.first_stop[line]):
        distance = on_the_ground(step, place, lines.point[stop])
        if distance < least - _SAME_STOP:
            found, least, passed, is_twice = stop, distance, count, False
        elif distance < least + _SAME_STOP:
            is_twice = True
        stop = stop_after(lines, line, stop)
    if found == NONE:
        return
    # At its first stop, it does not show which way it is going.
    lines.last_stop[vehicle], lines.is_at_stop[vehicle] = found, last != NONE or not is_twice
    if last != NONE and passed == 1 and lines.stops_made[vehicle]:
        took = step.time - lines.came_at[vehicle]
        lines.leg_time[last] += (took - lines.leg_time[last]) / (1 + 3 * lines.is_measured[last])
        lines.is_measured[last] = True
    lines.is_served[found], stop = True, last
    for _ in range(passed - 1 if lines.stops_made[vehicle] else 0):
        stop = stop_after(lines, line, stop)
        lines.is_served[stop] = False
    if last == NONE or passed:
        lines.came_at[vehicle] = step.time
        lines.stops_made[vehicle] += passed * (last != NONE)


@helper
def time_of_boarding(step: Step, lines: Lines, line: int, stop: int, ready: float) -> float:
    """From now, for a node that gets to this stop after the time `ready`."""
    first, end = lines.first_stop[line], lines.first_stop[line + 1]
    lap, soonest = lines.leg_time[first:end].sum(), math.inf
    for vehicle in lines.vehicles[lines.first_vehicle[line] : lines.first_vehicle[line + 1]]:
        last = lines.last_stop[vehicle]
        if not step.present[vehicle]:
            continue
        if last == stop and lines.is_at_stop[vehicle] and ready < _HELD:
            return ready
        due = ready + lap / 2
        if last != NONE:
            low, high = min(last, stop), max(last, stop)
            between = lines.leg_time[low:high].sum()
            gone = min(step.time - lines.came_at[vehicle], lines.leg_time[last])
            due = (between if last < stop else lap - between) - gone
        soonest = min(soonest, ready + (due - ready) % lap)
    return soonest
