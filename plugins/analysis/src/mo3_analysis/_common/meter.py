"""What all meters share: their subject, and the chunks of a trace that they are fed."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

from mo3_analysis._common.paths import Paths, paths_between_samples
from mo3_analysis._options import Options
from mo3core import Trace, Waypoints
from mo3core.geometry import Area, Obstacle, short_way
from mo3core.kernels import Flags, Floats

_LARGE = 2_000_000  # node-samples
EVEN_SAMPLES = 2000  # the fewest even samples that stand in for a trace with sparse waypoints


@attrs.frozen(eq=False, slots=False)
class Chunk:
    """Consecutive samples. Each chunk begins with the last sample of the one before."""

    arrays: Mapping[str, Any]
    area: Area
    is_first: bool
    own_paths: Callable[[], Paths] | None = None  # of the whole trace, if samples cut its corners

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
        """For each interval between samples, as are `active` and `moves`."""
        return np.diff(self.time)

    @cached_property
    def active(self) -> Flags:
        return self.present[1:] & self.present[:-1]

    @cached_property
    def moves(self) -> Floats:
        moves, space = np.diff(self.position, axis=0), self.area.space()
        if self.area.boundary == "wrap":
            wrapped = self.arrays["rebounded"][1:] & self.active
            moves[wrapped] = np.column_stack(short_way(space, moves[wrapped].T))
        return moves

    @cached_property
    def paths(self) -> Paths:
        if self.own_paths:
            return self.own_paths()
        return paths_between_samples(
            self.time, self.position, self.moves, self.active, self.area.boundary == "wrap"
        )

    def without(self, *channels: str) -> "Chunk":
        """With nodes absent while one of these channels is true for them."""
        if not (flags := [self.arrays[x] == 0 for x in channels if x in self.arrays]):
            return self
        present = np.logical_and.reduce([self.present, *flags])
        return attrs.evolve(self, arrays={**self.arrays, "present": present})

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


@attrs.frozen(eq=False, slots=False)
class Subject:
    """A trace, and what is asked about it."""

    trace: Trace
    options: Options
    wanted: frozenset[str] | None = None  # None for all figures

    def wants(self, *names: str) -> bool:
        return self.wanted is None or not self.wanted.isdisjoint(names)

    @cached_property
    def points(self) -> Waypoints | None:
        return sparse_waypoints(self.trace)

    @cached_property
    def moving(self) -> Flags:
        """For each node, whether it is not static."""
        sets = self.trace.node_sets
        return np.repeat([not each.static for each in sets], [len(each.ids) for each in sets])

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...] | None:
        """None if the trace is from a file that cannot tell of any."""
        about = self.trace.scenario
        if self.options.obstacles is None:
            return self.trace.obstacles if "obstacles" in about else None
        return self.trace.obstacles_from(self.options.obstacles)


class Meter:
    """Sums some figures up over the chunks of a trace."""

    metrics: ClassVar[tuple[str, ...]]
    """Its figures that are one number, or None where they have no meaning."""
    details: ClassVar[tuple[str, ...]] = ()
    """Its lists and tables."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.trace, self.options = subject, subject.trace, subject.options

    def add(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def result(self) -> dict[str, Any]:
        raise NotImplementedError


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
