"""Search patterns about a point."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import attrs

from mo3_flight_im._aircraft import middle_and_size
from mo3_flight_im._pattern import MOST_PIECES, Course, Pattern
from mo3_flight_im._pen import Pen
from mo3core import InputError, Setup, parameter, warn

_BEND = math.pi / 8  # of a spiral, in one piece


@attrs.frozen
class Search(Pattern):
    """Flies an expanding square, a spiral or a figure eight about a point.

    Each further node flies the pattern turned by an even share of a circle. Spirals interleave.
    """

    name = "search-im"
    yields_name = True
    runs_in_threads = True

    pattern: Literal["square", "spiral", "eight"] = parameter("square", "An eight never ends.")
    center: tuple[float, float] | None = parameter(
        None, "Default: the middle of the area.", unit="m", drawn=False
    )
    radius: float | None = parameter(
        None,
        "How far the pattern reaches. Default: a quarter of the area's shorter side.",
        unit="m",
        at_least=0.1,
    )
    spacing: float | None = parameter(
        None, "Between tracks. Default: a fifth of the radius.", unit="m", at_least=0.1
    )
    angle: float = parameter(0.0, "Of the first leg, or of the eight's long axis.", unit="rad")
    clockwise: bool = parameter(False, "Turn right, not left.")

    def planner(self, setup: Setup, count: int) -> Callable[[int, Pen, float], Course | None]:
        middle, size = middle_and_size(setup)
        center = complex(*self.center) if self.center else middle
        radius = self.radius or min(size.real, size.imag) / 4
        spacing, side = self.spacing or radius / 5, -1 if self.clockwise else 1
        if radius / spacing > MOST_PIECES / 20:
            raise InputError(f"this makes {radius / spacing:,.0f} laps. Raise it.", key="spacing")

        def plan(rank: int, pen: Pen, tightest: float) -> Course | None:
            angle = self.angle + math.tau * rank / count
            if self.pattern == "square":
                return Course(
                    center, angle, partial(_square, pen, radius, spacing, side), self.loop
                )
            least = 2 * tightest if self.pattern == "eight" else tightest + spacing
            if tightest and radius < least and rank == 0:
                warn(
                    f"search-im: nodes cannot turn so tightly, and take a radius of {least:.3g} m."
                )
            reach = max(radius, least if tightest else 0)
            if self.pattern == "eight":
                draw = partial(_eight, pen, side * 2 / reach)
                return Course(center, angle - side * math.pi / 2, draw, True)
            spiral = _Spiral(center, angle, side, count * spacing / math.tau)
            begin = spiral.where_gentle(tightest)
            return Course(*spiral.at(begin), partial(spiral.draw, pen, begin, reach), self.loop)

        return plan


def _square(pen: Pen, radius: float, spacing: float, side: int) -> None:
    """Legs of 1, 1, 2, 2, 3, 3... spacings. The last, as long as the one before, closes the box."""
    most = max(2 * math.floor(radius / spacing + 1e-9), 1)
    for leg in range(2 * most + 1):
        if leg:
            pen.join(pen.place, pen.heading + side * math.pi / 2, pen.z)
        pen.line_to(pen.place + cmath.rect(spacing * min(leg // 2 + 1, most), pen.heading))


def _eight(pen: Pen, curvature: float) -> None:
    pen.arc(curvature, math.tau / abs(curvature))
    pen.arc(-curvature, math.tau / abs(curvature))


@attrs.frozen
class _Spiral:
    """Archimedes's. A place on it is the angle through which it has turned."""

    center: complex
    angle: float
    side: int
    growth: float  # m for each rad

    def at(self, turned: float) -> tuple[complex, float]:
        bearing = self.angle + self.side * turned
        point = self.center + cmath.rect(self.growth * turned, bearing)
        return point, bearing + self.side * math.atan(turned)

    def where_gentle(self, radius: float) -> float:
        """The first place from which it is no tighter than a circle."""
        turned = max(radius / self.growth - 1, 0)
        while self.growth * (1 + turned**2) ** 1.5 / (2 + turned**2) < radius:
            turned += 0.01 * max(1, 1e-3 * turned)
        return turned

    def draw(self, pen: Pen, turned: float, radius: float) -> None:
        end = max(radius / self.growth, turned + _BEND)
        while turned < end:
            stride = 2 * pen.stride / (self.growth * math.hypot(1, turned)) * (pen.radius > 0)
            turned += min(max(_BEND, stride), pen.widest)
            pen.curve_to(*self.at(turned))
