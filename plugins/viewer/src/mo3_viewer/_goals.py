"""Where nodes were heading. A trace does not hold that, so its run is made again."""

import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np

from mo3core import Mo3Error, Mo3Warning, Scenario, Simulation, Trace
from mo3core.kernels import Floats, Ints

MOST_NODE_STEPS = 5_000_000  # that are repeated unasked
_MOST_MARKS = 200_000
_SAME_PLACE = 1e-3  # m
_NEW_POINT = 0.5  # m
_NO_TRIP = -1


class NoGoalsError(Exception):
    """Its message says why they are left out."""


class _Log:
    """A mark says from when a node heads for which point, and on which trip.

    On streets, each goal is only the next point of a trip, which ends at a goal with a stop.
    """

    def __init__(self, count: int) -> None:
        self.trip = np.full(count, _NO_TRIP)
        self.point, self.via = np.zeros((2, count, 3))
        self.is_last = np.zeros(count, bool)  # whether `point` is its trip's end
        self.on_street = np.zeros(count, bool)
        self.trips = self.size = 0
        self.marks: list[tuple[Ints, Floats, Ints, Floats, Floats]] = []

    def add(self, time: float, simulation: Simulation) -> None:
        goals, was_going = SimpleNamespace(**simulation.goals), self.trip != _NO_TRIP
        is_going = goals.active & ~goals.reached & (goals.mate < 0)
        # On a straight street, a node may roll on without naming its next point.
        coasts = ~goals.active & self.on_street & (simulation.speed > 0)
        has_moved = np.abs(goals.point - self.point).max(axis=1) > _SAME_PLACE
        begins = is_going & (~was_going | (has_moved & self.is_last))
        ends = was_going & ~is_going & ~coasts
        is_last = goals.stops | ~goals.keeps_lane
        turns = (np.abs(goals.via - self.via).max(axis=1) > _NEW_POINT) | (is_last & ~self.is_last)
        if not len(nodes := np.flatnonzero(begins | ends | (is_going & turns))):
            return
        self.trip[begins], self.trip[ends] = self.trips + np.arange(begins.sum()), _NO_TRIP
        self.point[nodes], self.via[nodes] = goals.point[nodes], goals.via[nodes]
        self.is_last[nodes], self.on_street[nodes] = is_last[nodes], goals.keeps_lane[nodes]
        goal = np.where(is_last[nodes, None], self.point[nodes], np.nan)
        times = np.full(len(nodes), time)
        self.marks.append((nodes, times, self.trip[nodes], self.via[nodes], goal))
        self.trips, self.size = self.trips + int(begins.sum()), self.size + len(nodes)
        if self.size > _MOST_MARKS:
            raise NoGoalsError("there are too many")


def goals_of(
    trace: Trace, ids: Ints, time: Floats, ends: Floats, forced: bool
) -> dict[str, Any] | None:
    """The marks in order of node and time; None if no rule gives goals.

    `ends` has the positions of the nodes that are shown, `ids`, at the first and the last time.
    """
    if "rules" not in trace.scenario or len(time) < 2:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Mo3Warning)  # The first run has given them.
            scenario = Scenario.from_dict(trace.scenario)
            classes = *scenario.rule_classes, *scenario.event_classes
            if not any(getattr(cls, "states_goals", False) is True for cls in classes):
                return None
            steps = (scenario.warmup + scenario.duration) / scenario.dt
            if steps * scenario.node_count > MOST_NODE_STEPS and not forced:
                raise NoGoalsError("the run is long, and would have to be repeated. Add --goals")
            log = _repeated(Simulation(scenario, keeps_goals=True), ids, time, ends)
    except Mo3Error as error:
        raise NoGoalsError("its scenario does not run here as it is") from error
    if not log.marks:
        return None
    node, time, trip, via, goal = map(np.concatenate, zip(*log.marks, strict=True))
    order = np.argsort(node, kind="stable")
    order = order[np.isin(node[order], ids)]
    starts = np.append(np.searchsorted(node[order], ids), len(order))
    rows = {"time": time, "trip": trip, "via": via - trace.area.low, "goal": goal - trace.area.low}
    return {"starts": starts} | {name: values[order] for name, values in rows.items()}


def _repeated(simulation: Simulation, ids: Ints, times: Floats, ends: Floats) -> _Log:
    log, dt = _Log(simulation.scenario.node_count), simulation.scenario.dt

    def check(time: float, expected: Floats) -> None:
        found = simulation.position_at(time)
        if len(found) <= ids[-1] or np.abs(found[ids] - expected).max() > _SAME_PLACE:
            raise NoGoalsError("the trace is not the whole run of its scenario")

    def go_to(time: float) -> None:
        if (steps := int(np.ceil((time - simulation.time) / dt - 1e-6))) > 0:
            began = simulation.time
            simulation.step(steps)
            log.add(max(began, simulation.time - dt) if began else 0.0, simulation)

    check(0.0, ends[0])
    for time in (dt, *times):
        go_to(time)
    check(times[-1], ends[1])
    # The trips that are under way end later, and only then is their whole way known.
    under_way = np.where(log.trip == _NO_TRIP, -2, log.trip)
    for time in times[-1] + times:
        if (log.trip != under_way).all():
            break
        go_to(time)
    return log
