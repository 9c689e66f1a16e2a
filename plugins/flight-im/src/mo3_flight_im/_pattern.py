"""Rules that lay out a path for each node before the run, and then follow it."""

import cmath
import math
from collections.abc import Callable

import attrs
import numpy as np

from mo3_flight_im._aircraft import (
    HEIGHT,
    SPEED,
    TURN_SHARE,
    cruise_speeds,
    flying,
    heights,
    start_at,
)
from mo3_flight_im._pen import Pen, Piece
from mo3core import IndividualRule, InputError, Setup, Step, parameter
from mo3core.goals import STARTED, go_to, keep_line, outcome, wait_until
from mo3core.kernels import Floats, Ints, Struct
from mo3core.presence import is_new

MOST_PIECES = 200_000
_X, _Y, _Z, _HEADING, _CURVATURE, _STOPS = range(len(Piece._fields))


@attrs.frozen
class Course:
    """One node's part of a pattern."""

    start: complex
    heading: float
    draw: Callable[[], None]  # from there on
    repeats: bool


class _Paths(Struct):
    pieces: Floats
    speed: Floats  # on each piece
    # For each node.
    first: Ints
    count: Ints
    again: Ints  # the piece with which it goes on after the last, or -1
    lead: Ints  # the pieces that take it to its pattern, which differ after a change of limits
    done: Ints  # counted from the end of those


@attrs.frozen
class Pattern(IndividualRule):
    dt_independent = True
    states_goals = True
    lasting = ("done",)

    speed: float | None = parameter(None, SPEED, unit="m/s", above=0)
    height: float | None = parameter(None, HEIGHT, unit="m", drawn=False)
    loop: bool = parameter(False, "Go on for ever, instead of staying at the end.")

    def planner(self, setup: Setup, count: int) -> Callable[[int, Pen, float], Course | None]:
        """A function of a node's rank among `count`, its pen, and its tightest circle's radius."""
        raise NotImplementedError

    def prepare(self, setup: Setup) -> _Paths:
        nodes, limits = flying(setup), setup.limits
        cruise, height = cruise_speeds(setup, self.speed), heights(setup, self.height)
        first, count, again, lead = np.zeros((4, setup.count), np.int64)
        plan, pieces, speeds = self.planner(setup, len(nodes)), list[Piece](), list[float]()
        for rank, node in enumerate(nodes.tolist()):
            pen = _pen_for(setup, node, cruise[node])
            tightest = pen.radius and pen.radius * limits.min_speed[node] / cruise[node]
            course = plan(rank, pen, tightest) or _staying(setup, node)
            lead[node], again[node] = _lay_out(setup, node, pen, course, cruise[node], height[node])
            first[node], count[node] = len(pieces), len(pen.pieces)
            pieces += pen.pieces
            speeds += _speeds(setup, node, pen, cruise[node])
            if pen.radius and setup.drawn["speed"][node]:
                setup.speed[node] = speeds[first[node]]
            if len(pieces) > 10 * MOST_PIECES:
                raise InputError("the paths are too long to hold. Raise it.", key="spacing")
        return _Paths(
            pieces=np.array(pieces, np.float64).reshape(-1, len(Piece._fields)),
            speed=np.array(speeds, np.float64),
            first=first,
            count=count,
            again=again,
            lead=lead,
            done=-lead,
        )

    @staticmethod
    def kernel(step: Step, paths: _Paths) -> None:
        for node in step.nodes:
            lead = paths.lead[node]
            done = max(lead + paths.done[node] + (outcome(step, node) != STARTED), 0)
            done = 0 if is_new(step, node) else done
            if done >= paths.count[node]:
                done = paths.again[node]
            if not 0 <= done < paths.count[node]:
                paths.done[node] = paths.count[node] - lead
                wait_until(step, node, math.inf)
                continue
            paths.done[node], row = done - lead, paths.first[node] + done
            piece = paths.pieces[row]
            is_last = done == paths.count[node] - 1 and paths.again[node] < 0
            stops = piece[_STOPS] > 0 or is_last
            point = piece[_X], piece[_Y], piece[_Z]
            go_to(step, node, point, paths.speed[row], stops, wraps=False)
            keep_line(step, node, piece[_HEADING], piece[_CURVATURE])


def _turn_rate(setup: Setup, node: int) -> float:
    """An arc cannot be followed in steps that are longer than its radius."""
    return float(min(TURN_SHARE * setup.limits.max_turn_rate[node], 1 / setup.period))


def _pen_for(setup: Setup, node: int, speed: float) -> Pen:
    limits, cells, is_bounded = setup.limits, setup.area.cells, setup.bounded[node]
    has_wings = is_bounded and limits.min_speed[node] > 0
    if has_wings and not limits.max_turn_rate[node] > 1e-6:
        raise InputError(f"node {node} can neither stop nor turn. Raise its max_turn_rate.")
    return Pen(
        radius=speed / _turn_rate(setup, node) if has_wings else 0.0,
        stride=speed * setup.period,
        longest=cells.distance if cells else 1e13,  # Where cells wrap, goals must be near.
        widest=math.pi / 2 if is_bounded else math.pi / 18,  # An unbounded node takes the chord.
    )


def _lay_out(
    setup: Setup, node: int, pen: Pen, course: Course, speed: float, z: float
) -> tuple[int, int]:
    """Returns the pattern's first piece, and that which comes after the last, or -1."""
    limits = setup.limits
    start_at(setup, node, course.start, course.heading, 0.0)
    pen.place, pen.z = complex(*setup.position[node, :2]), setup.position[node, 2]
    pen.heading = setup.heading[node]
    most = (limits.max_climb_speed if z > pen.z else limits.max_sink_speed)[node]
    steepest = min(TURN_SHARE * most / max(speed, 1e-9), 0.5) if most > 1e-3 * speed else math.inf
    pen.join(course.start, course.heading, z, steepest)
    lead = again = len(pen.pieces)
    pen.touched = [course.start]
    course.draw()
    turn = math.remainder(pen.heading - course.heading, math.tau)
    if course.repeats and abs(pen.place - course.start) + abs(turn) > 1e-6:
        pen.join(course.start, course.heading, z)
    if pen.radius and not course.repeats:  # It circles beyond the end.
        pen.line_to(pen.place + cmath.rect(pen.radius, pen.heading))
        again = len(pen.pieces)
        pen.arc(1 / pen.radius, math.tau * pen.radius)
    _check_room(setup, np.array(pen.touched))
    return lead, again if course.repeats or pen.radius else -1


def _staying(setup: Setup, node: int) -> Course:
    return Course(complex(*setup.position[node, :2]), setup.heading[node], lambda: None, False)


def _check_room(setup: Setup, points: Floats) -> None:
    area, corners = setup.area, np.column_stack([points.real, points.imag])
    low, high = corners.min(axis=0), corners.max(axis=0)
    is_outside = (low < area.low[:2] - 1e-9).any() or (high > area.high[:2] + 1e-9).any()
    if is_outside and area.boundary != "open":
        x, y = np.transpose([np.floor(low), np.ceil(high)]).astype(int).tolist()
        raise InputError(
            f"with its turns, the pattern needs x = {x} and y = {y}. "
            'Widen [area], or set boundary = "open".'
        )


def _speeds(setup: Setup, node: int, pen: Pen, cruise: float) -> list[float]:
    """A node is slow enough for a tight arc before that begins."""
    bends = np.abs([piece.curvature for piece in pen.pieces]) * setup.bounded[node]
    most = _turn_rate(setup, node) / bends.clip(1e-300)
    most = np.where(bends > 0, most.clip(setup.limits.min_speed[node]), np.inf)
    following = np.where([piece.stops for piece in pen.pieces], np.inf, np.roll(most, -1))
    return list(np.minimum(np.minimum(most, following), cruise).tolist())
