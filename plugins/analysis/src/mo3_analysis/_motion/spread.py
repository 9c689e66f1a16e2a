"""Where nodes are: distances between them, and their density."""

from typing import Any

import attrs
import numpy as np

from mo3_analysis._common.meter import Chunk, Meter, Subject, ratio
from mo3core import Trace
from mo3core.geometry import Area, into_cells, mean_distances
from mo3core.kernels import Flags, Floats


def distances(trace: Trace, chunk: Chunk, rows: slice) -> list[Floats]:
    """For these samples, the mean distance within groups and overall."""
    position, present = chunk.position[rows], chunk.present[rows]
    groups = np.where(present, trace.groups(chunk.time[rows]), -1)
    return [mean_distances(trace.area, position, x) for x in (groups, present - 1)]


def _weights(trace: Trace, chunk: Chunk) -> tuple[slice, Floats]:
    """Each sample stands for the time since the one before; a lone sample for all."""
    return (slice(1), np.ones(1)) if trace.sample_count == 1 else (slice(1, None), chunk.durations)


class Distances(Meter):
    metrics = ("mean_group_distance", "mean_distance")

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self.sums = np.zeros((2, 2))

    def add(self, chunk: Chunk) -> None:
        rows, weights = _weights(self.trace, chunk)
        for sums, means in zip(self.sums, distances(self.trace, chunk, rows), strict=True):
            sums += np.nansum(means * weights), weights[~np.isnan(means)].sum()

    def result(self) -> dict[str, Any]:
        return {name: ratio(*sums) for name, sums in zip(self.metrics, self.sums, strict=True)}


class Density(Meter):
    metrics = ("coverage", "density_peak")
    details = ("density",)

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self.grid, self.total = np.zeros(self.options.bins**2), 0.0

    def add(self, chunk: Chunk) -> None:
        (rows, weights), area, bins = (
            _weights(self.trace, chunk),
            self.trace.area,
            self.options.bins,
        )
        x, y = (
            (chunk.position[rows, :, n] - area.low[n]) / (area.high - area.low)[n] for n in (0, 1)
        )
        time = weights[:, None] * chunk.present[rows]
        inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
        column, row = (np.minimum(share[inside] * bins, bins - 1).astype(int) for share in (x, y))
        self.grid += np.bincount(row * bins + column, time[inside], bins**2)
        self.total += time.sum()

    def result(self) -> dict[str, Any]:
        area, bins = self.trace.area, self.options.bins
        cell = np.prod((area.high - area.low)[:2]) / bins**2
        values = self.grid.reshape(bins, bins) / (self.total or 1) / cell
        edges = {
            "x_edges": np.linspace(*area.x, bins + 1),
            "y_edges": np.linspace(*area.y, bins + 1),
        }
        counted = values[_within_cells(area, *edges.values())]
        return {
            "coverage": ratio((counted > 0).sum(), counted.size),
            "density_peak": ratio(counted.max(), counted.mean()) if counted.size else None,
            "density": {name: x.tolist() for name, x in (edges | {"values": values}).items()},
        }


def _within_cells(area: Area, x_edges: Floats, y_edges: Floats) -> Flags:
    """The squares of a grid that lie wholly within the area's hexagons, if it has any."""
    x, y = np.meshgrid(x_edges, y_edges)
    space = attrs.evolve(area, boundary="wrap").space()
    east, north = into_cells(space, x, y)
    is_in = (east == x) & (north == y)
    return np.asarray(is_in[1:, 1:] & is_in[1:, :-1] & is_in[:-1, 1:] & is_in[:-1, :-1])
