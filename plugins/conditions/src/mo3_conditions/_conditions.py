"""What an event can wait for: where nodes are, whom they are near, and how many there are."""

from typing import Any

import attrs
import numpy as np

from mo3core import (
    ArrayStep,
    Condition,
    InputError,
    Setup,
    located,
    parameter,
    read_region,
    suggestion,
)
from mo3core.geometry import (
    Neighbours,
    ObstacleIndex,
    find_neighbours,
    short_way,
    update_neighbours,
)
from mo3core.kernels import Flags, Floats, Ints, Struct, compiled

_SHARE = "The share of the nodes that are present for which it must hold."


def _is_enough(count: Any, step: ArrayStep, share: float) -> bool:
    return bool(count > 0 and count >= share * len(step.nodes) - 1e-9)


@attrs.frozen
class Inside(Condition):
    """Nodes are within an outline, seen from above."""

    name = "inside"

    region: Any = parameter(
        doc="The outline, as for a node set: a disc, a rectangle, a polygon.", form=read_region
    )
    share: float = parameter(0.0, f"{_SHARE} With 0, one is enough.", at_least=0, at_most=1)

    def prepare(self, setup: Setup) -> tuple[ObstacleIndex, Floats, Floats]:
        with located("region"):
            region = read_region(self.region)
        outline = region.outlines()[0]
        low, high = outline.min(axis=0), outline.max(axis=0)
        is_apart = (low > setup.area.high[:2]).any() or (high < setup.area.low[:2]).any()
        if is_apart and setup.area.boundary != "open":
            raise InputError("it lies outside the area. Move it, or widen [area].", key="region")
        margin = 0.01 * (high - low)  # An ellipse's outline lies a little within it.
        index = ObstacleIndex([region], attrs.evolve(setup.area, boundary="open"), 0)
        return index, low - margin, high + margin

    def holds(self, step: ArrayStep) -> bool:
        index, low, high = step.memory
        points = step.position[step.nodes]
        points = points[((points[:, :2] >= low) & (points[:, :2] <= high)).all(axis=1)]
        if not _is_enough(len(points), step, self.share):
            return False
        return _is_enough(np.count_nonzero(index.containing(points) >= 0), step, self.share)


class _Search(Struct):
    index: Neighbours
    is_other: Flags
    found: Ints


@attrs.frozen
class Near(Condition):
    """Nodes are near a point, or near a node of other sets."""

    name = "near"

    distance: float = parameter(doc="How near.", unit="m", at_least=0)
    to: str | tuple[float | str, ...] | None = parameter(
        None,
        "A point [x, y] or [x, y, z], or the name of a node set, or several. Default: any node.",
        unit="m",
    )
    share: float = parameter(0.0, f"{_SHARE} With 0, one is enough.", at_least=0, at_most=1)

    def prepare(self, setup: Setup) -> Any:
        if isinstance(self.to, tuple) and self.to and all(type(x) is float for x in self.to):
            if len(self.to) not in (2, setup.area.dimensions):
                raise InputError("give [x, y], or in 3D also [x, y, z].", key="to")
            return np.array(self.to)
        names = (self.to,) if isinstance(self.to, str) else self.to
        sets = {each.name: each.ids for each in setup.node_sets if each.name}
        is_other = np.full(setup.count, names is None)
        for name in map(str, names or ()):
            if name not in sets:
                hint = suggestion(name, sets)
                raise InputError(f"no node set is named '{name}'. {hint}", key="to")
            is_other[sets[name]] = True
        if not is_other.any():
            raise InputError("the list is empty. Give a point, or name a node set.", key="to")
        if setup.area.space().wraps_cells:
            raise InputError("nodes are not seen round cells that wrap. Give a point.", key="to")
        return _Search(
            index=Neighbours(setup.area.space(), setup.count, self.distance),
            is_other=is_other,
            found=np.zeros(setup.count, np.int64),
        )

    def holds(self, step: ArrayStep) -> bool:
        if isinstance(step.memory, _Search):
            arguments = step.memory, step.position, np.array(step.nodes)
            return _is_enough(compiled(_count_near, *arguments)(*arguments), step, self.share)
        place = step.position[step.nodes]
        ways = short_way(step.space, (place - np.resize(step.memory, 3)).T)[: len(step.memory)]
        is_near = sum(way * way for way in ways) <= self.distance**2
        return _is_enough(np.count_nonzero(is_near), step, self.share)


def _count_near(search: _Search, position: Floats, nodes: Ints) -> int:
    update_neighbours(search.index, position)
    count = 0
    for node in nodes:
        is_near = False
        for slot in range(find_neighbours(search.index, position, node, search.found)):
            is_near |= search.is_other[search.found[slot]]
        count += is_near
    return count


@attrs.frozen
class Arrived(Condition):
    """Nodes are waiting at their goals, as in a pause or at the end of a route.

    A point that a node only passes through does not count.
    """

    name = "arrived"
    reads_goals = True

    share: float = parameter(1.0, f"{_SHARE} With 0, one is enough.", at_least=0, at_most=1)

    def holds(self, step: ArrayStep) -> bool:
        is_there = step.goals.active[step.nodes] & step.goals.reached[step.nodes]
        return _is_enough(np.count_nonzero(is_there), step, self.share)


@attrs.frozen
class Count(Condition):
    """The number of nodes that are present is within a range."""

    name = "count"

    at_least: int | None = parameter(None, "The lowest number.", at_least=0)
    at_most: int | None = parameter(None, "The highest number.", at_least=0)

    def __attrs_post_init__(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise InputError("it would always hold. Give at_least or at_most.")
        if self.at_most is not None and self.at_most < (self.at_least or 0):
            raise InputError("it is below at_least. Raise it.", key="at_most")

    def holds(self, step: ArrayStep) -> bool:
        count = len(step.nodes)
        return count >= (self.at_least or 0) and (self.at_most is None or count <= self.at_most)
