"""3GPP's layouts of hexagonal cells."""

import math
from typing import Any, Literal

import attrs
import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._basics.parameters import parameter
from mo3core.kernels import helper, select

_ROOT = math.sqrt(3)
_TO_IMAGE = {7: 2.5 + 0.5j * _ROOT, 19: 4 + 1j * _ROOT}  # in distances between sites
_SIXTHS = np.exp(1j * math.pi / 3 * np.arange(6))


@attrs.frozen(kw_only=True)
class Cells:
    """The `cells` of an area: hexagons about a site at (0, 0), and about the sites round that."""

    sites: Literal[7, 19] = parameter(19, "One ring about the middle site, or two.")
    distance: float = parameter(
        doc="Between neighbouring sites, as in 500.", unit="m", symbol="ISD", at_least=1
    )
    angle: float = parameter(0.0, "Of the line from the middle site to the next.", unit="rad")
    mirrored: bool = parameter(False, "Wrap in the other of the two ways, its mirror image.")

    def positions(self) -> Floats:
        """(sites, 2), in m: the middle site, and then each ring anticlockwise from `angle`."""
        return self._in_metres(self._sites)

    def hexagons(self) -> Floats:
        """(sites, 6, 2): the corners of each cell, anticlockwise, in m."""
        return self._in_metres(self._sites[:, None] + _SIXTHS * (0.5 + 0.5j / _ROOT))

    def images(self) -> Floats:
        """(6, 2): the shifts from the layout to its copies all round, in m."""
        first = _TO_IMAGE[self.sites]
        return self._in_metres((first.conjugate() if self.mirrored else first) * _SIXTHS)

    @property
    def _sites(self) -> Any:
        outer = np.column_stack([2 * _SIXTHS, _SIXTHS + np.roll(_SIXTHS, -1)]).ravel()
        return np.concatenate([[0], _SIXTHS, outer])[: self.sites]

    def _in_metres(self, points: Any) -> Floats:
        points = points * self.distance * np.exp(1j * self.angle)
        return np.asarray(np.stack([points.real, points.imag], axis=-1).round(10) + 0.0)

    def _outline(self) -> Floats:
        """Anticlockwise. Its corners are those that fewer than three cells share."""
        corners = self.hexagons().reshape(-1, 2)
        is_same = np.linalg.norm(corners - corners[:, None], axis=2) < 1e-3 * self.distance
        corners = corners[(is_same.sum(axis=1) < 3) & ~np.tril(is_same, -1).any(axis=1)]
        return np.asarray(corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))])


@helper
def nearest_in_lattice(east: float, north: float, x: Any, y: Any) -> tuple[Any, Any]:
    """The point nearest to (x, y) of the triangular lattice that has (east, north) as a side.

    Such a lattice is two rectangular ones, half a mesh apart.
    """
    square = east * east + north * north
    along, across = (x * east + y * north) / square, (y * east - x * north) / (square * _ROOT)
    first, second = np.rint(along), np.rint(across)
    is_nearer = abs(along - first) + 3 * abs(across - second) <= 1
    along = select(is_nearer, first, np.floor(along) + 0.5)
    across = select(is_nearer, second, np.floor(across) + 0.5) * _ROOT
    return along * east - across * north, along * north + across * east
