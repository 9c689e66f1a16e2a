"""Speeds and broken limits, measured from positions."""

import math
from typing import Any

import numpy as np

from mo3_analysis._common.meter import Chunk, Meter, Subject, ratio
from mo3_analysis._common.paths import presence
from mo3core import Waypoints
from mo3core.kernels import Flags, Floats, Struct, compiled, helper, to_polar, wrap_angle

_LIMITS = {
    "speed_violations": "max_speed",
    "acceleration_violations": "max_acceleration",
    "turn_violations": "max_turn_rate",
    "pitch_violations": "max_pitch_rate",
    "climb_violations": "max_climb_speed",
    "sink_violations": "max_sink_speed",
}
_SPEED, _ACCELERATION, _TURN, _PITCH, _CLIMB, _SINK = range(len(_LIMITS))
# Entries of the sums, after one for each limit.
_SINGLE, _DOUBLE, _TIME, _WAY = range(len(_LIMITS), len(_LIMITS) + 4)
_ROUNDING = 4e-9  # m that nine decimals can add to a move


class _Job(Struct):
    moves: Floats
    durations: Floats
    counted: Flags
    bounced: Flags
    is_on_its_own: Flags
    limits: Floats  # (1 or one for each interval, N, keys); infinite if unknown
    last: Floats  # (N, 4): the length, heading, elevation and time of the last move, or time 0
    dt: float
    is_coarse: bool
    can_pitch: bool
    noise: float
    sums: Floats


class Motion(Meter):
    metrics = ("mean_speed", *_LIMITS, "bounces", "forced_share")

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        trace, options = self.trace, self.options
        about = trace.scenario
        self.limits = np.full((trace.node_count, len(_LIMITS)), np.inf)
        first = trace.limits_at(np.full(1, -np.inf))
        for column, key in enumerate(_LIMITS.values()):
            if getattr(options, key) is not None:
                self.limits[:, column] = getattr(options, key)
            elif "limits" in about:
                self.limits[:, column] = first[key][0]
        self.dt = float(about.get("dt", 0))
        self.is_coarse = bool(self.dt) and not math.isclose(about["sample_period"], self.dt)
        self.last, self.sums = np.zeros((trace.node_count, 4)), np.zeros(_WAY + 1)
        self.bounces, self.forced = 0, 0.0

    def add(self, chunk: Chunk) -> None:
        job = _Job(
            moves=chunk.moves,
            durations=chunk.durations,
            counted=chunk.active & self.subject.moving,
            bounced=np.array(chunk.arrays["rebounded"][1:], order="C"),
            is_on_its_own=chunk.without("on-board").active,
            limits=self._limits_in(chunk),
            last=self.last,
            dt=self.dt,
            is_coarse=self.is_coarse,
            can_pitch=self.trace.area.dimensions == 3,
            noise=max(_ROUNDING, 8 * np.spacing(np.abs(chunk.position).max())),
            sums=self.sums,
        )
        compiled(_add, job)(job)
        self.bounces += int(job.bounced.sum())
        if "forced" in chunk.arrays:
            self.forced += chunk.durations @ (chunk.arrays["forced"][1:] & job.counted).sum(axis=1)

    def _limits_in(self, chunk: Chunk) -> Floats:
        """Events may change them."""
        if "limits" not in self.trace.scenario:
            return self.limits[None]
        now = self.trace.limits_at(chunk.time[1:])
        limits = np.empty((*now["max_speed"].shape, len(_LIMITS)))
        for column, key in enumerate(_LIMITS.values()):
            given = getattr(self.options, key)
            limits[..., column] = now[key] if given is None else given
        return limits

    def result(self) -> dict[str, Any]:
        if points := self.subject.points:
            self._take_speeds_from(points)
        sums, found = self.sums, {"mean_speed": ratio(self.sums[_WAY], self.sums[_TIME])}
        for column, name in enumerate(_LIMITS):
            known = "limits" in self.trace.scenario or np.isfinite(self.limits[0, column])
            known &= column < _PITCH or self.trace.area.dimensions == 3
            time = sums[_DOUBLE if column in (_ACCELERATION, _TURN, _PITCH) else _SINGLE]
            found[name] = ratio(sums[column], time) if known else None
        forced = ratio(self.forced, sums[_TIME]) if "forced" in self.trace.channels else None
        return found | {"bounces": self.bounces, "forced_share": forced}

    def _take_speeds_from(self, points: Waypoints) -> None:
        """Measure speeds on the waypoints themselves, since the samples cut their corners."""
        is_leg = points.travelled[1:]
        moves, took = np.diff(points.position, axis=0)[is_leg], np.diff(points.time)[is_leg]
        length, limits = np.linalg.norm(moves, axis=1), self.limits[points.node[1:][is_leg]]
        self.sums[[_TIME, _SINGLE]] = np.diff(presence(self.trace, points)[1]).sum()
        self.sums[_WAY] = length.sum()
        for column, way in (_SPEED, length), (_CLIMB, moves[:, 2]), (_SINK, -moves[:, 2]):
            self.sums[column] = took[way > limits[:, column] * took + _ROUNDING].sum()


def _add(job: _Job) -> None:
    last, sums = job.last, job.sums
    for row in range(len(job.durations)):
        elapsed, limits = job.durations[row], job.limits[min(row, len(job.limits) - 1)]
        for node in range(len(last)):
            move = job.moves[row, node]
            length, heading, elevation = to_polar(move[0], move[1], move[2])
            is_plain = job.counted[row, node] and not job.bounced[row, node]
            is_plain &= job.is_on_its_own[row, node]
            if job.counted[row, node]:
                sums[_TIME] += elapsed
                sums[_WAY] += length
            if is_plain:
                sums[_SINGLE] += elapsed
                for column, way in (_SPEED, length), (_CLIMB, move[2]), (_SINK, -move[2]):
                    sums[column] += elapsed * (way > limits[node, column] * elapsed + job.noise)
            if is_plain and last[node, 3] > 0:
                _add_changes(job, limits[node], node, length, heading, elevation, elapsed)
            last[node, 0], last[node, 1], last[node, 2] = length, heading, elevation
            last[node, 3] = elapsed * is_plain


@helper
def _add_changes(
    job: _Job,
    limits: Floats,
    node: int,
    length: float,
    heading: float,
    elevation: float,
    elapsed: float,
) -> None:
    last, sums, noise = job.last[node], job.sums, job.noise
    apart = turning = max((elapsed + last[3]) / 2, job.dt)
    slack = noise / elapsed + noise / last[3]
    if job.is_coarse:
        # A chord over several steps may point wherever the node did, and cuts its way short.
        apart, turning = apart + job.dt, 2 * apart + job.dt
        bend = (limits[2] + limits[3] * job.can_pitch) * (max(elapsed, last[3]) + job.dt) / 2
        slack += limits[0] * (1 - math.cos(min(bend, math.pi / 2)))
    shorter = min(length, last[0])
    flatter = min(length * math.cos(elevation), last[0] * math.cos(last[2]))
    turn, pitch = abs(wrap_angle(heading - last[1])), abs(elevation - last[2])
    if job.is_coarse:
        pitch -= _steepening(elevation, limits[2] * (elapsed + job.dt))
        pitch -= _steepening(last[2], limits[2] * (last[3] + job.dt))
    sums[_DOUBLE] += elapsed
    sums[1] += elapsed * (abs(length / elapsed - last[0] / last[3]) > limits[1] * apart + slack)
    sums[2] += elapsed * ((turn - limits[2] * turning) * flatter > 2 * noise + 1e-9 * flatter)
    sums[3] += elapsed * ((pitch - limits[3] * turning) * shorter > 2 * noise + 1e-9 * shorter)


@helper
def _steepening(elevation: float, turn: float) -> float:
    """The most by which a turn can have made a chord steeper, by shortening its level part."""
    level_share = math.cos(min(turn, math.pi) / 2)
    return abs(elevation) - math.atan(level_share * math.tan(abs(elevation)))
