"""Near misses, and the paper's collision risk."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.meter import Chunk, Meter, Subject, ratio
from mo3_analysis._links.contacts import Contacts
from mo3_analysis._links.nearby import Nearby, find_members, nearby, pairs_in_range, sort_members
from mo3_analysis._options import Options
from mo3core import Trace
from mo3core.geometry import offset
from mo3core.kernels import Flags, Floats, Struct, compiled, helper


def _distances(trace: Trace, options: Options) -> tuple[float, float]:
    """The least distance and the trigger distance."""
    rule: Any = next((x for x in trace.scenario.get("rules", ()) if "min_distance" in x), {})
    widths = [x.size[1] if isinstance(x.size, tuple) else x.size or 0 for x in trace.node_sets]
    least = min(widths) or rule.get("min_distance", 1)
    least = least if options.min_distance is None else options.min_distance
    trigger = options.trigger_distance
    return float(least), float(
        rule.get("trigger_distance", 10 * least) if trigger is None else trigger
    )


class NearMisses(Meter):
    metrics = ("near_misses", "too_close_share")

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        trace, options = self.trace, self.options
        self.distance = _distances(trace, options)[0]
        pairs = pairs_in_range(np.full(trace.node_count, self.distance), None)
        self.contacts = Contacts(trace, pairs, subject.points)
        self.ended = self.close = self.samples = 0

    def add(self, chunk: Chunk) -> None:
        chunk = chunk.without("on-board")
        if self.trace.sample_count == 1:
            chunk = chunk.as_interval()
        if len(chunk.time) == 1:
            return
        spans, skip = self.contacts.add(chunk), int(self.samples > 0)
        self.ended += int((spans.end < np.inf).sum())
        # Each contact marks a run of samples for both of its nodes.
        marks = np.zeros((len(chunk.time) + 1, self.trace.node_count), np.int32)
        for nodes in np.divmod(spans.pair, self.trace.node_count):
            np.add.at(marks, (np.searchsorted(chunk.time, spans.begin), nodes), 1)
            np.add.at(marks, (np.searchsorted(chunk.time, spans.end, side="right"), nodes), -1)
        self.close += int((marks.cumsum(axis=0)[skip:-1] > 0).sum())
        self.samples += int(chunk.present[skip:].sum())

    def result(self) -> dict[str, Any]:
        return {
            "min_distance": self.distance,
            "near_misses": self.ended + len(self.contacts.open_pairs),
            "too_close_share": ratio(self.close, self.samples),
        }


class _Job(Struct):
    distance: float
    near: Nearby
    position: Floats
    moves: Floats
    active: Flags
    at_risk: Floats  # how many nodes, for each interval


class Risk(Meter):
    metrics = ("collision_risk",)

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        trace, options = self.trace, self.options
        self.distance, trigger = _distances(trace, options)
        self.near = nearby(trace.area, np.arange(trace.node_count), trigger)
        self.at_risk = self.total = 0.0

    def add(self, chunk: Chunk) -> None:
        if self.trace.area.dimensions == 3:
            return
        chunk = chunk.without("on-board")
        job = _Job(
            distance=self.distance * (1 - 1e-6),  # The paper's rule aims at exactly this distance.
            near=self.near,
            position=chunk.position,
            moves=chunk.moves,
            active=chunk.active,
            at_risk=np.zeros(len(chunk.durations)),
        )
        compiled(_count, job)(job)
        self.at_risk += float(chunk.durations @ job.at_risk)
        self.total += chunk.durations @ chunk.active.sum(axis=1)

    def result(self) -> dict[str, Any]:
        return {"collision_risk": ratio(self.at_risk, self.total)}


def _count(job: _Job) -> None:
    for row in range(len(job.moves)):
        sort_members(job.near, job.position[row])
        for node in job.near.index.ids:
            if not job.active[row, node]:
                continue
            for place in range(find_members(job.near, job.position[row], node)):
                if _is_risk(job, row, node, job.near.found[place]):
                    job.at_risk[row] += 1
                    break


@helper
def _is_risk(job: _Job, row: int, node: int, other: int) -> bool:
    """Whether the two would be too near when either reaches the point where their paths cross."""
    space, mine, its = job.near.index.space, job.moves[row, node], job.moves[row, other]
    cross = its[0] * mine[1] - its[1] * mine[0]
    if cross == 0 or not job.active[row, other]:
        return False
    x, y, _ = offset(space, job.position[row], node, other)
    my_time, its_time = (y * its[0] - x * its[1]) / cross, (y * mine[0] - x * mine[1]) / cross
    if my_time <= 0 or its_time <= 0:
        return False
    if space.reflects:
        for axis in range(2):
            crossing = job.position[row, node, axis] + my_time * mine[axis]
            if not space.low[axis] <= crossing <= space.high[axis]:
                return False
    slower = math.sqrt(min(mine[0] ** 2 + mine[1] ** 2, its[0] ** 2 + its[1] ** 2))
    return bool(abs(my_time - its_time) * slower < job.distance)
