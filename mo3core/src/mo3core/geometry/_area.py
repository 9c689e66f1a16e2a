"""The area in which nodes move, and distances within it."""

from typing import Any, Literal

import attrs
import numpy as np

from mo3core._basics.arrays import Floats, read_only
from mo3core._basics.errors import InputError
from mo3core._basics.parameters import parameter
from mo3core.geometry._cells import Cells, nearest_in_lattice
from mo3core.kernels import Struct, helper, inlined


class Space(Struct):
    """The area as kernels see it. Arrays have three entries, with z at 0 in two dimensions.

    Args:
        **values: The fields. The last two may be left out.

    Attributes:
        dimensions: 2 or 3.
        low: The lowest x, y and z, in m.
        high: The highest, in m.
        reflects: Whether nodes bounce off the edge.
        wraps: Whether they come in on the far side.
        wraps_cells: Whether the area is cells that wrap. Then `reflects` and `wraps` are False,
            and nodes bounce off the floor and the ceiling.
        lattices: For such cells, x and y to the next site, and to the next copy, in m.
    """

    dimensions: int
    low: Floats
    high: Floats
    reflects: bool
    wraps: bool
    wraps_cells: bool
    lattices: Floats

    def __init__(self, **values: Any) -> None:
        values.setdefault("wraps_cells", False)
        values.setdefault("lattices", read_only(np.zeros(4)))
        super().__init__(**values)


@attrs.frozen(kw_only=True)
class Area:
    """The `[area]` table."""

    x: tuple[float, float] = parameter(doc="West and east edge, as in [0, 200].", unit="m")
    y: tuple[float, float] = parameter(doc="South and north edge, as in [0, 200].", unit="m")
    z: tuple[float, float] | None = parameter(
        None, "Floor and ceiling; makes the scenario three-dimensional.", unit="m"
    )
    boundary: Literal["reflect", "wrap", "open"] = parameter(
        "reflect", "Whether nodes bounce, come in on the far side, or may leave."
    )
    cells: Cells | None = parameter(None, "Hexagonal cells, which then give x and y.")

    def __attrs_post_init__(self) -> None:
        for key, edges in {"x": self.x, "y": self.y, "z": self.z}.items():
            if edges is not None and not edges[1] - edges[0] >= 1e-6:
                raise InputError(
                    f"{list(edges)} leaves the area empty. Give [low, high] with low below high"
                    + (", or leave z out for two dimensions." if key == "z" else "."),
                    key=key,
                )

    @property
    def dimensions(self) -> int:
        """2 or 3."""
        return 2 if self.z is None else 3

    @property
    def low(self) -> Floats:
        """The lowest x, y and z, in m."""
        return np.array([self.x[0], self.y[0], self.z[0] if self.z else 0], np.float64)

    @property
    def high(self) -> Floats:
        """The highest x, y and z, in m."""
        return np.array([self.x[1], self.y[1], self.z[1] if self.z else 0], np.float64)

    @property
    def _wrapping_cells(self) -> Cells | None:
        return self.cells if self.boundary == "wrap" else None

    def space(self) -> Space:
        """The area in the form that kernels take."""
        cells = self._wrapping_cells
        lattices = np.append(cells.positions()[1], cells.images()[0]) if cells else np.zeros(4)
        return Space(
            dimensions=self.dimensions,
            low=read_only(self.low),
            high=read_only(self.high),
            reflects=self.boundary == "reflect",
            wraps=self.boundary == "wrap" and not cells,
            wraps_cells=bool(cells),
            lattices=read_only(lattices),
        )


@inlined
def shortest(space: Space, difference: Any, axis: int) -> Any:
    """A difference of coordinates, the short way round if the area wraps. Cells need `short_way`.

    Args:
        space: The area.
        difference: In m.
        axis: 0, 1 or 2, for x, y or z.
    """
    if space.wraps and axis < space.dimensions:
        size = space.high[axis] - space.low[axis]
        return difference - size * np.rint(difference / size)
    return difference


@inlined
def short_way(space: Space, way: Any) -> tuple[Any, Any, Any]:
    """A way between two points, the short way round if the area wraps, as cells may too.

    Args:
        space: The area.
        way: x, y and z, in m. In Python each may be an array.
    """
    if space.wraps_cells:
        x, y = nearest_in_lattice(space.lattices[2], space.lattices[3], way[0], way[1])
        return way[0] - x, way[1] - y, way[2]
    return shortest(space, way[0], 0), shortest(space, way[1], 1), shortest(space, way[2], 2)


@helper
def into_cells(space: Space, x: Any, y: Any) -> tuple[Any, Any]:
    """Among cells that wrap, the place within them that a point stands for. Otherwise the point.

    Args:
        space: The area.
        x: In m. In Python it may be an array.
        y: Likewise, in m.
    """
    if not space.wraps_cells:
        return x, y
    east, north = nearest_in_lattice(space.lattices[0], space.lattices[1], x, y)
    east, north = nearest_in_lattice(space.lattices[2], space.lattices[3], east, north)
    return x - east, y - north


@inlined
def reflects_along(space: Space, axis: int) -> bool:
    return space.reflects or (space.wraps_cells and axis == 2)


@inlined
def offset(space: Space, position: Floats, node: Any, other: Any) -> tuple[Any, Any, Any]:
    """x, y and z from one node to another, in m; the short way round if the area wraps.

    Args:
        space: The area.
        position: (N, 3), in m.
        node: The id to measure from. In Python it may be an array of ids.
        other: The id to measure to, likewise.
    """
    x, y = position[other, 0] - position[node, 0], position[other, 1] - position[node, 1]
    return short_way(space, (x, y, position[other, 2] - position[node, 2]))
