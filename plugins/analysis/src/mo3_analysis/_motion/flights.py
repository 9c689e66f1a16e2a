"""Flights, pauses and the radius of gyration, as studies of human mobility measure them."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.capacity import Capacity
from mo3_analysis._common.meter import Chunk, Meter, Subject
from mo3_analysis._common.paths import Paths, dot, end_of, leg_at, plus, velocity_on
from mo3_analysis._common.spans import distribution, mean_of
from mo3core.kernels import Floats, Ints, Struct, Triple, helper, inlined

# The columns of a node's state. Places count from where the node began.
_PLACE, _FLIGHT, _SUM = 0, 3, 6  # x, y and z each: the flight so far, the integral of the place
_SQUARES, _TIME, _WAY, _PAUSE = range(9, 13)
_FLIGHTS, _PAUSES = range(2)


class _Job(Struct):
    paths: Paths
    first: float
    last: float
    pause_speed: float
    cosine: float
    state: Floats
    count: Ints
    found: Floats  # a row of flights, and one of pauses


class Flights(Meter):
    metrics = ("flights", "mean_flight_length", "pauses", "mean_pause", "mean_radius_of_gyration")
    details = (
        *("flight_lengths", "pause_times", "radii_of_gyration"),
        *("node_distance", "node_radius_of_gyration"),
    )

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self.state = np.zeros((self.trace.node_count, _PAUSE + 1))
        self.state[:, _PAUSE] = np.nan  # A pause counts only if a move came before it.
        self.found: list[list[Floats]] = [[], [np.zeros(0)]]
        self.capacity = Capacity()

    def add(self, chunk: Chunk) -> None:
        if len(chunk.time) == 1:
            return

        def job_for(capacity: int) -> _Job:
            return _Job(
                paths=chunk.paths,
                first=float(chunk.time[0]),
                last=float(chunk.time[-1]),
                pause_speed=self.options.pause_speed,
                cosine=math.cos(self.options.flight_angle),
                state=self.state.copy(),
                count=np.zeros(2, np.int64),
                found=np.empty((2, capacity)),
            )

        job = self.capacity.run(_follow, job_for)
        self.state = job.state
        for kept, values, count in zip(self.found, job.found, job.count, strict=True):
            kept.append(values[:count].copy())

    def result(self) -> dict[str, Any]:
        state = self.state
        unfinished = np.linalg.norm(state[:, _FLIGHT : _FLIGHT + 3], axis=1)
        flights = np.concatenate([*self.found[_FLIGHTS], unfinished])
        flights = flights[(flights >= self.options.min_flight) & (flights > 0)]
        pauses, time = np.concatenate(self.found[_PAUSES]), state[:, _TIME].clip(1e-300)
        middle = state[:, _SUM : _SUM + 3] / time[:, None]
        radii = np.sqrt((state[:, _SQUARES] / time - (middle**2).sum(axis=1)).clip(0))
        counted = radii[self.subject.moving & (state[:, _TIME] > 0)]
        return {
            "flights": len(flights),
            "mean_flight_length": mean_of(flights),
            "pauses": len(pauses),
            "mean_pause": mean_of(pauses),
            "mean_radius_of_gyration": mean_of(counted),
            "flight_lengths": distribution(flights),
            "pause_times": distribution(pauses),
            "radii_of_gyration": distribution(counted),
            "node_distance": state[:, _WAY].tolist(),
            "node_radius_of_gyration": radii.tolist(),
        }


def _follow(job: _Job) -> None:
    paths = job.paths
    for node in range(len(job.state)):
        now, leg, state = job.first, leg_at(paths, node, job.first), job.state[node]
        while now < job.last:
            then, velocity = min(end_of(paths, leg), job.last), velocity_on(paths, leg)
            if paths.active[leg]:
                _add_leg(job, state, velocity, then - now)
            else:
                _end_flight(job, state)
                state[_PAUSE] = math.nan
            if state[_TIME] > 0:  # Moves before the node is present would only add rounding errors.
                _store(state, _PLACE, plus(_triple(state, _PLACE), velocity, then - now))
            now, leg = then, leg + 1


@inlined
def _triple(state: Floats, column: int) -> Triple:
    return state[column], state[column + 1], state[column + 2]


@inlined
def _store(state: Floats, column: int, values: Triple) -> None:
    state[column], state[column + 1], state[column + 2] = values


@inlined
def _add_leg(job: _Job, state: Floats, velocity: Triple, took: float) -> None:
    speed, flight = math.sqrt(dot(velocity, velocity)), _triple(state, _FLIGHT)
    middle = plus(_triple(state, _PLACE), velocity, took / 2)
    _store(state, _SUM, plus(_triple(state, _SUM), middle, took))
    state[_SQUARES] += took * (dot(middle, middle) + (speed * took) ** 2 / 12)
    state[_TIME] += took
    state[_WAY] += speed * took
    if speed <= job.pause_speed + 1e-9:
        _end_flight(job, state)
        state[_PAUSE] += took
        return
    if state[_PAUSE] > 0:
        _note(job, _PAUSES, state[_PAUSE])
    state[_PAUSE] = 0.0
    # The angle to the flight's line is widest where a leg begins, so one test holds for all of it.
    if dot(flight, velocity) < (job.cosine - 1e-9) * speed * math.sqrt(dot(flight, flight)):
        _end_flight(job, state)
    _store(state, _FLIGHT, plus(_triple(state, _FLIGHT), velocity, took))


@helper
def _end_flight(job: _Job, state: Floats) -> None:
    flight = _triple(state, _FLIGHT)
    if dot(flight, flight) > 0:
        _note(job, _FLIGHTS, math.sqrt(dot(flight, flight)))
        _store(state, _FLIGHT, (0.0, 0.0, 0.0))


@inlined
def _note(job: _Job, kind: int, value: float) -> None:
    if job.count[kind] < job.found.shape[1]:
        job.found[kind, job.count[kind]] = value
    job.count[kind] += 1
