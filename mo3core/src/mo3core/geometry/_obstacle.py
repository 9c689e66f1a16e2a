"""An obstacle as a scenario describes it."""

import math
from typing import Literal

import attrs
import numpy as np

from mo3core._arrays import Floats
from mo3core._errors import InputError
from mo3core._parameters import parameter

_SIZE_KEYS = {"rectangle": "size", "ellipse": "semi_axes"}


@attrs.frozen(kw_only=True)
class Obstacle:
    """An `[[obstacles]]` table. In three dimensions an obstacle stands from floor to ceiling."""

    shape: Literal["rectangle", "ellipse"] = parameter(doc='"rectangle" or "ellipse".')
    center: tuple[float, float] = parameter(doc="Its middle, as [x, y].", unit="m")
    size: tuple[float, float] | None = parameter(
        None, "A rectangle's sides along x and y.", unit="m", at_least=1e-6
    )
    semi_axes: tuple[float, float] | None = parameter(
        None, "An ellipse's half-widths along x and y.", unit="m", at_least=1e-6
    )

    def __attrs_post_init__(self) -> None:
        wanted = _SIZE_KEYS[self.shape]
        for key in _SIZE_KEYS.values():
            if (getattr(self, key) is None) == (key == wanted):
                raise InputError(f"give every {self.shape} {wanted} = [x, y] alone.", key=key)

    @property
    def half_size(self) -> Floats:
        return np.array(self.semi_axes) if self.size is None else np.array(self.size) / 2

    def outlines(self) -> list[Floats]:
        """Its edge for drawing, as rings of (x, y) corners."""
        corners = np.array([[-1.0, -1.0], [1, -1], [1, 1], [-1, 1]])
        if self.shape == "ellipse":
            angle = np.linspace(0, math.tau, 64, endpoint=False)
            corners = np.column_stack([np.cos(angle), np.sin(angle)])
        return [self.center + corners * self.half_size]
