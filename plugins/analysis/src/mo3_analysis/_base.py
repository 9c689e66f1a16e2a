"""What all meters share: the options, and the chunk of a trace that they are fed."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from mo3core import InputError, Trace, Waypoints, parameter
from mo3core.geometry import Area, shortest
from mo3core.kernels import Flags, Floats

_LARGE = 2_000_000  # node-samples
EVEN_SAMPLES = 2000  # at the least, in place of those of a trace with sparse waypoints


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `measure`, and the flags of `mo3 stats`."""

    range: float | None = parameter(
        None, "The radio range, for link figures.", unit="m", at_least=0
    )
    events: Path | None = parameter(None, "Write each link's ups and downs into this CSV file.")
    max_speed: float | None = parameter(None, "Default: the trace's.", unit="m/s", at_least=0)
    max_acceleration: float | None = parameter(
        None, "Default: the trace's.", unit="m/s²", at_least=0
    )
    max_turn_rate: float | None = parameter(None, "Default: the trace's.", unit="rad/s", at_least=0)
    max_pitch_rate: float | None = parameter(
        None, "Default: the trace's.", unit="rad/s", at_least=0
    )
    min_distance: float | None = parameter(
        None, "Nearer is a near miss. Default: the collision rule's, or 1.", unit="m", at_least=0
    )
    trigger_distance: float | None = parameter(
        None,
        "How far risks are looked for. Default: the collision rule's, or 10 times min_distance.",
        unit="m",
        at_least=0,
    )
    group_size: int | None = parameter(
        None, "Groups of this many consecutive nodes. Default: the trace's bindings.", at_least=1
    )
    bins: int = parameter(
        20, "Cells of the density grid along each axis.", at_least=1, at_most=2000
    )

    def __attrs_post_init__(self) -> None:
        if self.events is not None and self.range is None:
            raise InputError("links need a radio range. Give that too.", key="events")


@attrs.frozen(eq=False, slots=False)
class Chunk:
    """Consecutive samples. Each chunk begins with the last sample of the one before."""

    arrays: Mapping[str, Any]
    area: Area
    is_first: bool

    @cached_property
    def time(self) -> Floats:
        return np.array(self.arrays["time"])

    @cached_property
    def position(self) -> Floats:
        return np.array(self.arrays["position"], order="C")

    @cached_property
    def present(self) -> Flags:
        return np.array(
            self.arrays.get("present", np.ones(self.position.shape[:2], bool)), order="C"
        )

    @cached_property
    def durations(self) -> Floats:
        """This and the next two are for each interval between samples."""
        return np.diff(self.time)

    @cached_property
    def active(self) -> Flags:
        return self.present[1:] & self.present[:-1]

    @cached_property
    def moves(self) -> Floats:
        moves, space = np.diff(self.position, axis=0), self.area.space()
        if space.wraps:
            wrapped = self.arrays["rebounded"][1:]
            for axis in range(3):
                moves[wrapped, axis] = shortest(space, moves[wrapped, axis], axis)
        return moves

    def as_interval(self) -> "Chunk":
        """A lone sample, standing still for a second: means over that are those of the moment."""
        twice = {name: np.repeat(values, 2, axis=0) for name, values in self.arrays.items()}
        return Chunk(twice | {"time": self.time + np.arange(2)}, self.area, False)


def sparse_waypoints(trace: Trace) -> Waypoints | None:
    """The trace's own waypoints, if it is large and few nodes turn at any one sample.

    Such a trace has a sample whenever any node turns, so its size grows as the square of its nodes.
    """
    points, size = trace.waypoints, trace.sample_count * trace.node_count
    is_large = points and size > max(_LARGE, 10 * len(points.node))
    is_plain = set(trace.channels) <= {"present"} and trace.area.boundary != "wrap"
    return points if is_large and is_plain and trace.sample_count > EVEN_SAMPLES else None


class Meter:
    """Sums some figures up over the chunks of a trace."""

    metrics: ClassVar[tuple[str, ...]]
    """Its figures that are one number, or None where they have no meaning."""

    def __init__(self, trace: Trace, options: Options) -> None:
        self.trace, self.options = trace, options

    def add(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def result(self) -> dict[str, Any]:
        raise NotImplementedError


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
