"""An obstacle as a scenario describes it."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from mo3core._basics.arrays import Floats, Triple
from mo3core._basics.errors import InputError
from mo3core._basics.parameters import parameter
from mo3core.geometry._pieces import Ring, convex_pieces, signed_area

Coordinates = tuple[float, float] | Triple

_FORMS = {  # the keys that a shape needs, with their lengths, and those that it may have
    "rectangle": ({"center": 2, "size": 2}, ("angle", "base", "height")),
    "ellipse": ({"center": 2, "semi_axes": 2}, ("angle", "base", "height")),
    "polygon": ({"points": 0}, ("holes", "base", "height")),
    "box": ({"center": 3, "size": 3}, ("angle",)),
    "ellipsoid": ({"center": 3, "semi_axes": 3}, ("angle",)),
}


@attrs.frozen(kw_only=True, slots=False)
class Obstacle:
    """An `[[obstacles]]` table. In two dimensions only its outline from above counts."""

    shape: Literal["rectangle", "ellipse", "polygon", "box", "ellipsoid"] = parameter(
        doc='"rectangle", "ellipse", "polygon", "box" or "ellipsoid".'
    )
    name: str | None = parameter(None, "For messages.")
    center: Coordinates | None = parameter(None, "Its middle.", unit="m")
    size: Coordinates | None = parameter(
        None, "A rectangle's or box's sides.", unit="m", at_least=1e-6
    )
    semi_axes: Coordinates | None = parameter(
        None, "Half-widths, if round.", unit="m", at_least=1e-6
    )
    angle: float | None = parameter(None, "Its rotation about the vertical.", unit="rad")
    points: Ring | None = parameter(None, "A polygon's corners.", unit="m")
    holes: tuple[Ring, ...] | None = parameter(None, "The corners of each hole.", unit="m")
    base: float | None = parameter(None, "The z of its underside. Default: none.", unit="m")
    height: float | None = parameter(
        None, "Of its top over `base`, or over z = 0. Default: no top.", unit="m", at_least=1e-6
    )

    def __attrs_post_init__(self) -> None:
        needed, optional = _FORMS[self.shape]
        for key, length in needed.items():
            if (value := getattr(self, key)) is None or length not in (0, len(value)):
                form = {0: "[[x, y], ...]", 2: "[x, y]", 3: "[x, y, z]"}[length]
                raise InputError(f"give every {self.shape} {key} = {form}.", key=key)
        for key in attrs.fields_dict(Obstacle):
            if key not in ("shape", "name", *needed, *optional) and getattr(self, key) is not None:
                raise InputError(f"a {self.shape} has no {key}. Remove it.", key=key)
        if self.points is not None and not self._pieces:
            raise InputError("they enclose no area. Give three or more corners.", key="points")

    @property
    def levels(self) -> tuple[float, float]:
        """The z of its underside and its top, in m; infinite where it has none."""
        if self.center and len(self.center) == 3:
            return self.center[2] - self.half_size[2], self.center[2] + self.half_size[2]
        top = math.inf if self.height is None else (self.base or 0) + self.height
        return -math.inf if self.base is None else self.base, top

    @property
    def half_size(self) -> tuple[float, ...]:
        """Along its own axes, in m; empty for a polygon."""
        return self.semi_axes or tuple(side / 2 for side in self.size or ())

    def outlines(self) -> list[Floats]:
        """From above, in m: a ring of (x, y) corners anticlockwise, then its holes clockwise."""
        if self.center is None:
            rings = [ring for ring in (self.points, *(self.holes or ())) if ring]
            turned = (
                x if (signed_area(x) > 0) == (n == 0) else x[::-1] for n, x in enumerate(rings)
            )
            return [np.array(ring, np.float64) for ring in turned]
        corners = np.array([[-1.0, -1.0], [1, -1], [1, 1], [-1, 1]])
        if self.semi_axes:
            angle = np.linspace(0, math.tau, 64, endpoint=False)
            corners = np.column_stack([np.cos(angle), np.sin(angle)])
        cosine, sine = math.cos(self.angle or 0), math.sin(self.angle or 0)
        return [self.center[:2] + corners * self.half_size[:2] @ [[cosine, sine], [-sine, cosine]]]

    def convex_parts(self) -> list[Floats]:
        """From above, in m: anticlockwise rings of (x, y) corners that together make its shape."""
        return [np.array(x, np.float64) for x in self._pieces] if self.points else self.outlines()

    @cached_property
    def _pieces(self) -> list[Ring]:
        return convex_pieces([self.points or (), *(self.holes or ())])


def as_ring(corners: Floats) -> Ring:
    return tuple((x, y) for x, y in corners.tolist())


def outside_of(shapes: Sequence[Floats], low: Floats, high: Floats, name: str) -> Obstacle:
    """All within a box that is outside these rings."""
    (west, south), (east, north) = low.tolist(), high.tolist()
    corners = (west, south), (east, south), (east, north), (west, north)
    # A point is in a polygon if an odd number of rings enclose it, so holes are walls again.
    return Obstacle(shape="polygon", name=name, points=corners, holes=tuple(map(as_ring, shapes)))


def extent_of(obstacles: Sequence[Obstacle]) -> tuple[Floats, Floats]:
    """The south-west and north-east corners of the box about one or more obstacles."""
    corners = np.array([x for each in obstacles for x in each.points or each.outlines()[0]], float)
    return corners.min(axis=0), corners.max(axis=0)


@attrs.define(kw_only=True)
class ObstacleFile:
    """An `[[obstacles]]` table that names a file, as its reader gets it.

    Attributes:
        origin: The longitude and latitude of (0, 0), in degrees. A reader that needs one, and finds
            None, sets it.
        is_walkable: Whether it is `area.walkable`. The reader then joins shapes that overlap.
        dimensions: Those of the area. In 2, heights do not count.
    """

    file: Path = parameter(doc="Its ending tells the format.")
    types: tuple[str, ...] | None = parameter(None, "Only the shapes of these types.")
    geographic: bool | None = parameter(None, "Whether it holds longitudes and latitudes.")
    width: float | None = parameter(None, "Lines become walls this thick.", unit="m", at_least=1e-6)
    height: float | None = parameter(None, "For shapes that state none.", unit="m", at_least=1e-6)
    origin: tuple[float, float] | None = attrs.field(default=None, init=False)
    is_walkable: bool = attrs.field(default=False, init=False)
    dimensions: int = attrs.field(default=2, init=False)
