"""Laying out a node's path from lines and arcs. Points are complex numbers, x + iy."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs

Turns = tuple[tuple[int, float], ...]  # for each piece: 1 left, -1 right or 0 straight; its length


class Piece(NamedTuple):
    """A line or an arc, by its end."""

    x: float
    y: float
    z: float
    heading: float
    curvature: float
    stops: bool


@attrs.define
class Pen:
    radius: float  # of the node's turns; 0 if it stops and turns on the spot
    stride: float  # A shorter piece is left out, since the node would miss its end.
    longest: float  # of a line
    widest: float  # the angle of an arc
    place: complex = 0j
    heading: float = 0.0
    z: float = 0.0
    pieces: list[Piece] = attrs.Factory(list)
    touched: list[complex] = attrs.Factory(list)

    def line_to(self, point: complex) -> None:
        way, start = point - self.place, self.place
        parts = math.ceil(abs(way) / self.longest) if abs(way) > 1e-9 else 0
        for part in range(1, parts + 1):
            self._add(start + way * part / parts, cmath.phase(way), 0.0)

    def arc(self, curvature: float, length: float) -> None:
        heading, turn = self.heading, curvature * length
        spoke = cmath.rect(1, heading) / (1j * curvature)
        centre, parts = self.place - spoke, math.ceil(abs(turn) / self.widest - 1e-9)
        self.touched += [centre + spoke * cmath.rect(1, turn * n / 24) for n in range(24)]
        for angle in (turn * part / parts for part in range(1, parts + 1)):
            self._add(centre + spoke * cmath.rect(1, angle), heading + angle, curvature)

    def curve_to(self, point: complex, heading: float) -> None:
        """On the arc that ends with this heading."""
        way = point - self.place
        self._add(point, heading, 2 * math.sin(heading - cmath.phase(way)) / abs(way))

    def join(self, point: complex, heading: float, z: float, steepest: float = math.inf) -> None:
        """The shortest way to be at a point with a heading. `steepest` is rise over run."""
        if not self.radius:
            self._stop()
            if abs(way := point - self.place) + abs(z - self.z) > 1e-9:
                self.z = z
                self._add(point, cmath.phase(way), 0.0)
                self._stop()
        else:
            turns = min(self._ways(point, heading), key=lambda way: sum(x for _, x in way))
            length, circle = sum(x for _, x in turns), math.tau * self.radius
            laps = max(math.ceil((abs(z - self.z) / steepest - length) / circle), 0)
            turns = ((turns[0][0], turns[0][1] + laps * circle), *turns[1:])
            self._take(turns, (z - self.z) / max(length + laps * circle, 1e-9))
        self.place, self.heading, self.z = point, heading, z

    def _take(self, turns: Turns, slope: float) -> None:
        for side, length in turns:
            first, z = len(self.pieces), self.z
            if side:
                self.arc(side / self.radius, length)
            else:
                self.line_to(self.place + cmath.rect(length, self.heading))
            for row in range(first, len(self.pieces)):
                share = (row + 1 - first) / (len(self.pieces) - first)
                self.pieces[row] = self.pieces[row]._replace(z=z + slope * length * share)
            self.z = z + slope * length

    def _ways(self, point: complex, heading: float) -> Iterator[Turns]:
        """Dubins's paths: two arcs with a line between them, or three arcs."""

        def arc(side: int, begin: float, end: float) -> tuple[int, float]:
            return side, max((side * (end - begin) + 1e-7) % math.tau - 1e-7, 0) * self.radius

        for first, last in (1, 1), (-1, -1), (1, -1), (-1, 1):
            own = self.place + 1j * cmath.rect(first * self.radius, self.heading)
            other = point + 1j * cmath.rect(last * self.radius, heading)
            gap, course = cmath.polar(other - own) if abs(other - own) > 1e-7 else (0.0, heading)
            if gap >= (across := (first != last) * 2 * self.radius):
                run = math.sqrt(gap * gap - across * across)
                along = course + first * math.atan2(across, run)
                yield arc(first, self.heading, along), (0, run), arc(last, along, heading)
            if first == last and gap < 4 * self.radius:
                aside = first * (math.acos(gap / (4 * self.radius)) + math.pi / 2)
                leaves, meets = course + aside, course - aside
                middle = arc(-first, leaves, meets)
                yield arc(first, self.heading, leaves), middle, arc(last, meets, heading)

    def _add(self, point: complex, heading: float, curvature: float) -> None:
        stride = min(self.stride, 1 / abs(curvature)) if curvature else self.stride  # It is slower.
        if not self.radius or abs(point - self.place) > stride:
            self.pieces.append(Piece(point.real, point.imag, self.z, heading, curvature, False))
        self.place, self.heading = point, heading
        self.touched.append(point)

    def _stop(self) -> None:
        if self.pieces:
            self.pieces[-1] = self.pieces[-1]._replace(stops=True)
