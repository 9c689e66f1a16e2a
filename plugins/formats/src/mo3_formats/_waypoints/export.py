"""What the simulators' formats share: their options, and waypoints ready to be written."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

import attrs
import numpy as np

from mo3_formats._presence import Stays
from mo3_formats._waypoints.simplify import JUMP_TIME, Rows, simplified, simplified_tracks
from mo3_formats._waypoints.spool import by_node
from mo3core import Format, InputError, Trace, parameter, warn
from mo3core.kernels import Floats


@attrs.frozen
class Shifted(Format):
    shift: tuple[float, float] = parameter((0.0, 0.0), "Add X,Y metres to all positions.", unit="m")


@attrs.frozen
class Export(Shifted):
    flatten: bool = parameter(False, "Drop the altitude.")

    def dimensions(self, trace: Trace) -> int:
        return 2 if self.flatten else trace.area.dimensions

    def moved(self, position: Floats) -> Floats:
        return np.asarray((position + np.array([*self.shift, 0])) * [1, 1, not self.flatten])


@attrs.frozen
class PathExport(Export):
    """For formats in which every node is somewhere at every time."""

    jump_time: ClassVar[float] = JUMP_TIME

    park: float | None = parameter(
        None,
        "Put absent nodes this many metres from the area and from each other.",
        unit="m",
        above=0,
        at_most=1e6,
    )

    def stays(self, trace: Trace) -> Stays | None:
        return Stays(trace, self.park, self.jump_time) if "present" in trace.channels else None

    def warn_of_absent(self, stays: Stays | None, cause: str) -> None:
        if stays and self.park is None and stays.switches():
            warn(
                f"{cause}, so they would count as radios that stand still. "
                "Add --park 1000 to put them that many metres from all others."
            )


@attrs.frozen
class WaypointExport(PathExport):
    reads_once = True

    tolerance: float = parameter(
        0.0,
        "Drop waypoints while every sample stays within this many metres, and no wall is cut.",
        unit="m",
        at_least=0,
    )

    @property
    def decimals(self) -> int:
        """Of a coordinate: rounding takes at most a hundredth of the tolerance."""
        return min(max(math.ceil(2 - math.log10(max(self.tolerance, 1e-9))), 3), 9)

    def waypoints(
        self, trace: Trace, folder: Path, extent: "Extent", stays: Stays | None = None
    ) -> Iterator[Rows]:
        """Node by node, shifted, and from t = 0 on. `stays` is complete before the first comes."""
        last, tolerance = -1, 0.95 * self.tolerance
        if tracks := trace.tracks():
            blocks = simplified_tracks(trace, tracks, tolerance)
        else:
            blocks = by_node(simplified(trace, tolerance, stays), trace.node_count, folder)
        for node, rows in blocks:
            if any(self.shift) or self.flatten:
                rows[:, 1:] = self.moved(rows[:, 1:])
            late = np.flatnonzero((np.diff(node, prepend=last) != 0) & (rows[:, 0] >= 1e-9))
            if len(late):
                node = np.insert(node, late, node[late])
                rows = np.insert(rows, late, rows[late] * [0, 1, 1, 1], axis=0)
            last = node[-1]
            extent.add(rows[:, 1:])
            yield node, rows

    def extent(self, trace: Trace) -> "Extent":
        return Extent(self.moved(trace.area.low), self.moved(trace.area.high))


@attrs.define
class Extent:
    """The box about the area and all that was written."""

    low: Floats
    high: Floats

    def add(self, position: Floats) -> None:
        self.low = np.minimum(self.low, [column.min() for column in position.T])
        self.high = np.maximum(self.high, [column.max() for column in position.T])

    def warn_if_negative(self, who: str, export: Export) -> None:
        if (self.low[:2] < 0).any():
            x, y = np.ceil(export.shift - np.minimum(self.low[:2], 0))
            warn(f"{who} cannot take negative coordinates. For that, add --shift {x:.0f},{y:.0f}.")


def walls_advice(trace: Trace, ending: str, comment: str = "") -> str:
    """A last line for a recipe."""
    return f"\n{comment}For the obstacles, also write a {ending} file." * bool(
        trace.scenario.get("obstacles")
    )


def refuse_altitude(name: str) -> InputError:
    return InputError(
        f"the {name} format cannot hold this trace's altitudes. Write .ns3.csv (for ns-3), "
        ".movements or .csv instead, or drop them with --flatten."
    )


def check_no_jump(trace: Trace, name: str) -> None:
    if trace.area.boundary == "wrap" and any(
        x["rebounded"].any()
        for x in trace.tracks() or trace.sparse_samples() or trace.chunks("rebounded")
    ):
        raise InputError(
            f"a node wraps round the area, and the {name} format cannot hold that jump. "
            'Write .ns3.csv (for ns-3), .movements or .csv instead, or use boundary = "reflect".'
        )
