"""Back and forth over an outline."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from mo3_flight_im._aircraft import middle_and_size
from mo3_flight_im._pattern import MOST_PIECES, Course, Pattern
from mo3_flight_im._pen import Pen
from mo3core import InputError, Setup, located, parameter, read_region, warn
from mo3core.kernels import Floats

_MARGIN = 0.5  # m from the outline to a turn
_RUN_IN = 5  # strides in which a fixed wing settles on its line


@attrs.frozen
class Survey(Pattern):
    """Flies parallel lines over an outline, and shares them among its nodes.

    Each line crosses the whole outline, holes and bays too. Turns are made outside it.
    """

    name = "survey-im"
    yields_name = True
    runs_in_threads = True

    outline: Any = parameter(
        None,
        "A shape, as for a node set's region. Default: the middle of the area.",
        drawn=False,
        form=read_region,
    )
    spacing: float | None = parameter(
        None, "Between lines. Default: a tenth of the outline's width.", unit="m", at_least=0.1
    )
    angle: float | None = parameter(
        None, "Of the lines. Default: that which needs the fewest.", unit="rad"
    )

    def planner(self, setup: Setup, count: int) -> Callable[[int, Pen, float], Course | None]:
        ring = self._ring(setup)
        along = cmath.rect(1, _narrowest(ring) if self.angle is None else self.angle)
        ring = ring / along
        width = np.ptp(ring.imag)
        spacing = self.spacing or width / 10
        if (total := math.ceil(width / spacing - 1e-9)) > MOST_PIECES / 10:
            raise InputError(f"this makes {total:,} lines. Raise it.", key="spacing")
        offsets = ring.imag.min() + width / 2 + spacing * (np.arange(total) - (total - 1) / 2)
        field = _Field(ring, along, offsets, spacing)
        if total < count and setup.time == 0:
            warn(f"survey-im has {total} lines for {count} nodes, so some wait. Lower spacing.")
        edges = _shares(field, count)

        def plan(rank: int, pen: Pen, tightest: float) -> Course | None:
            if not (lines := list(range(edges[rank], edges[rank + 1]))):
                return None
            lines += (lines[-2::-1] if len(lines) > 1 else lines * 2) * self.loop
            first = lines[0], lines[-2 if self.loop else 0]
            start = complex(field.end(pen, *first, side=-1), offsets[lines[0]]) * along
            draw = partial(_draw, field, pen, lines, self.loop)
            return Course(start, cmath.phase(along), draw, self.loop)

        return plan

    def _ring(self, setup: Setup) -> Any:
        if self.outline is None:
            middle, size = middle_and_size(setup)
            return middle + np.array([-size, size.conjugate(), size, -size.conjugate()]) / 4
        with located("outline"):
            return read_region(self.outline).outlines()[0] @ [1, 1j]


@attrs.frozen(eq=False)
class _Field:
    """An outline and its lines, turned so that those run along x."""

    ring: Any
    along: complex
    offsets: Floats
    spacing: float

    def extent(self, low: float, high: float) -> tuple[float, float]:
        """Along x, of the part of the outline between two values of y."""
        ring, sides = self.ring, np.roll(self.ring, -1) - self.ring
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (np.array([[low], [high]]) - ring.imag) / sides.imag
            crossings = (ring.real + shares * sides.real)[(shares >= 0) & (shares <= 1)]
        found = np.append(crossings, ring.real[(ring.imag >= low) & (ring.imag <= high)])
        return float(found.min()), float(found.max())

    def end(self, pen: Pen, line: int, other: int, side: int) -> float:
        """The x from which a turn between two lines, or a circle after one, clears the outline."""
        low, high = sorted(self.offsets[[line, other]])
        reach = max(self.spacing / 2, pen.radius * (1 + (line == other))) + _MARGIN
        margin = _MARGIN + _RUN_IN * pen.stride * (pen.radius > 0)
        return self.extent(low - reach, high + reach)[side > 0] + side * margin


def _draw(field: _Field, pen: Pen, lines: list[int], loops: bool) -> None:
    """With `loops`, the last of the lines is the first again, and is only turned onto."""
    for place, line in enumerate(lines[: len(lines) - loops]):
        side, following = (-1) ** place, lines[min(place + 1, len(lines) - 1)]
        end = field.end(pen, line, following, side)
        pen.line_to(complex(end, field.offsets[line]) * field.along)
        if place + 1 < len(lines):
            point = complex(end, field.offsets[following]) * field.along
            pen.join(point, cmath.phase(-side * field.along), pen.z)


def _narrowest(ring: Any) -> float:
    """The direction across which the outline is narrowest: that of a side, or a whole degree."""
    sides = np.roll(ring, -1) - ring
    longest = sides[np.argsort(-np.abs(sides), kind="stable")[:100]]
    angles = np.append(np.angle(longest) % math.pi, np.radians(np.arange(180)))
    widths = np.array([np.ptp((ring * cmath.rect(1, -angle)).imag) for angle in angles])
    return float(angles[(widths <= widths.min() * (1 + 1e-9)).argmax()])


def _shares(field: _Field, count: int) -> list[int]:
    """Each node's first line, and the end of the last node's, for ways of about the same length."""
    half, total = field.spacing / 2, len(field.offsets)
    lengths = np.array([np.ptp(field.extent(y - half, y + half)) for y in field.offsets]) + 2 * half
    middles = (np.cumsum(lengths) - lengths / 2) / lengths.sum()
    edges = [0]
    for rank in range(1, count):
        fair = int(np.searchsorted(middles, rank / count))
        edges.append(min(max(min(fair, total - (count - rank)), edges[-1] + 1), total))
    return [*edges, total]
