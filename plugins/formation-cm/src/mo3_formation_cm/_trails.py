"""The way that each leader has come, and the frame that turns with it."""

import math

import numpy as np

from mo3core import Step
from mo3core.geometry import shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, clamp, helper, wrap_angle
from mo3core.presence import is_new
from mo3core.steering import within_limits

_STIFFNESS = 4.0  # how quickly a frame makes up a small lag, for each radius that the leader goes


class Trails(Struct):
    """For each group. A leader's point number n lies n spacings along its way."""

    leader: Ints
    radius: Floats  # of the formation
    spacing: Floats
    first: Ints  # where its ring of points begins, and one more for the end
    points: Floats  # (rows, 3)
    is_begun: Flags
    place: Floats  # (groups, 3). Like the points, it does not jump where the area wraps.
    travelled: Floats
    heading: Floats  # of the frame
    turn_rate: Floats
    pace: Floats


def new_trails(leader: Ints, radius: Floats, length: Floats, points: Ints) -> Trails:
    first = np.append(0, np.cumsum(points))
    return Trails(
        leader=leader,
        radius=radius,
        spacing=length / (points - 2),
        first=first,
        points=np.zeros((first[-1], 3)),
        is_begun=np.zeros(len(leader), bool),
        place=np.zeros((len(leader), 3)),
        **{name: np.zeros(len(leader)) for name in ("travelled", "heading", "turn_rate", "pace")},
    )


@helper
def follow_leader(step: Step, trails: Trails, group: int) -> None:
    leader, place, spacing = trails.leader[group], trails.place[group], trails.spacing[group]
    if not trails.is_begun[group] or is_new(step, leader):
        _begin(step, trails, group)
    way = (
        shortest(step.space, step.position[leader, 0] - place[0], 0),
        shortest(step.space, step.position[leader, 1] - place[1], 1),
        shortest(step.space, step.position[leader, 2] - place[2], 2),
    )
    level, before = math.hypot(way[0], way[1]), trails.travelled[group]
    length = math.hypot(level, way[2])
    last = math.floor((before + length) / spacing)
    oldest = last - (trails.first[group + 1] - trails.first[group])
    for number in range(max(math.floor(before / spacing), oldest) + 1, last + 1):
        share = (number * spacing - before) / length
        for axis in range(3):
            trails.points[_row(trails, group, number), axis] = place[axis] + share * way[axis]
    for axis in range(3):
        place[axis] += way[axis]
    trails.travelled[group] += length
    # Later rules may yet slow the leader, so of its request only braking counts.
    asked = within_limits(step, leader, (step.speed[leader], 0.0, 0.0))[0]
    trails.pace[group] = min(step.previous_speed[leader], asked)
    # The frame turns only as the leader goes, and so that no place needs twice its speed.
    lag = wrap_angle(step.previous_heading[leader] - trails.heading[group])
    most = min(min(_STIFFNESS * abs(lag), 1.0) * level / trails.radius[group], abs(lag))
    trails.heading[group] += math.copysign(most, lag)
    trails.turn_rate[group] = math.copysign(most, lag) / step.period


@helper
def _begin(step: Step, trails: Trails, group: int) -> None:
    """As if the leader had come straight to its start."""
    leader = trails.leader[group]
    heading = step.previous_heading[leader]
    back = (
        -math.cos(heading) * trails.spacing[group],
        -math.sin(heading) * trails.spacing[group],
        0.0,
    )
    for axis in range(3):
        trails.place[group, axis] = step.position[leader, axis]
        for number in range(trails.first[group + 1] - trails.first[group]):
            point = step.position[leader, axis] + number * back[axis]
            trails.points[_row(trails, group, -number), axis] = point
    trails.heading[group], trails.is_begun[group] = heading, True
    trails.travelled[group] = 0.0


@helper
def _row(trails: Trails, group: int, number: int) -> int:
    return int(trails.first[group] + number % (trails.first[group + 1] - trails.first[group]))


@helper
def trail_length(trails: Trails, group: int) -> float:
    return float((trails.first[group + 1] - trails.first[group] - 2) * trails.spacing[group])


@helper
def way_back(trails: Trails, group: int, distance: float) -> Triple:
    """From the leader to where it was this far back along its way."""
    spacing, travelled, place = trails.spacing[group], trails.travelled[group], trails.place[group]
    along = travelled - clamp(distance, 0.0, trail_length(trails, group))
    number = math.floor(along / spacing)
    start, end = trails.points[_row(trails, group, number)], place
    length = travelled - number * spacing
    if number < math.floor(travelled / spacing):
        end, length = trails.points[_row(trails, group, number + 1)], spacing
    share = (along - number * spacing) / max(length, 1e-12)
    return (
        start[0] + share * (end[0] - start[0]) - place[0],
        start[1] + share * (end[1] - start[1]) - place[1],
        start[2] + share * (end[2] - start[2]) - place[2],
    )
