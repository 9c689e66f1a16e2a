"""Moving nodes along a recorded trace."""

import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_formats._projection import about
from mo3core import IndividualRule, InputError, Setup, Step, Trace, Waypoints, open_trace, parameter
from mo3core.geometry import shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, clamp, helper, to_polar, wrap_angle
from mo3core.presence import appear, vanish
from mo3core.steering import steer, within_limits

_LONGEST_LOOKAHEAD = 5.0  # s
_SLACK = 1e-7
_SAME_TIME = 1e-9  # s


class _Tracks(Struct):
    time: Floats
    position: Floats
    wrapped: bool  # A long leg of a waypoint file is no jump.
    gaps: Floats  # (count, 2): two times between which a node is absent; by node, and in order
    comers: Ints  # the nodes that have any
    # For each node.
    gap: Ints  # the first that is not over
    gap_stop: Ints
    is_asked: Flags  # to be present
    row: Ints
    last: Ints
    bounded: Flags


@attrs.frozen
class Replay(IndividualRule):
    """Moves each node along one track of a recorded trace, in any format that mo3 reads.

    Without a bounds rule it is exact at every step. With one, a node cuts the corners that it
    cannot take, and catches up. Bind a group to such a node, and it follows a real leader.
    """

    name = "replay-im"
    dt_independent = True
    decides_alone = True

    file: Path = parameter(doc="The recorded trace.")
    format: str | None = parameter(None, "Its format. Default: by its ending.")
    read: dict[str, Any] | None = parameter(
        None, "Options for reading it, as for --read: { frame_rate = 25 }.", drawn=False
    )
    tracks: tuple[int | str, ...] | None = parameter(
        None, "The recorded nodes to follow, by their ids or names in the file. Default: the first."
    )
    start: float | None = parameter(
        None, "The recorded time at which to begin. Default: its first.", unit="s", at_least=0
    )
    shift: tuple[float, float] = parameter((0.0, 0.0), "Added to all positions.", unit="m")

    def prepare(self, setup: Setup) -> _Tracks:
        if {"path", "format"} & set(self.read or ()):
            raise InputError("this is no option for reading. See `mo3 formats`.", key="read")
        with open_trace(self.file, format=self.format, **self.read or {}) as trace:
            ids = self._chosen(trace, len(setup.nodes))
            points = _waypoints(trace, ids)
            start = trace.span[0] if self.start is None else self.start
            wrapped = trace.area.boundary == "wrap"
            if trace.area.space().wraps_cells or setup.area.space().wraps_cells:
                message = 'it cannot replay round cells that wrap. Use boundary = "reflect".'
                raise InputError(message, key="file")
            comes_and_goes = "present" in trace.channels
            never = ids[:0], np.zeros(0), np.zeros(0)
            owner, begin, end = _absences(trace, ids) if comes_and_goes else never
            # A scenario's own trace is in the frame that its author chose.
            origin = None if "rules" in trace.scenario else trace.scenario.get("origin")
        position, area = points.position.copy(), setup.area
        if origin:
            self._place_on_map(position, origin, setup)
        position[:, :2] += self.shift
        whose = setup.nodes[points.node]
        position[setup.level[whose], 2] = setup.position[whose[setup.level[whose]], 2]
        if area.dimensions == 2 and position[:, 2].any():
            raise InputError(
                "it has altitudes. Give the area a z, or convert it with --flatten.", key="file"
            )
        outside = ((position < area.low - 1e-6) | (position > area.high + 1e-6)).any(axis=1)
        if area.boundary != "open" and outside.any():
            where = position[outside][0, : area.dimensions].round(3).tolist()
            raise InputError(
                f"it reaches {where}, outside the area. Widen [area], or set shift.", key="file"
            )
        row, last = np.zeros((2, setup.count), np.int64)
        row[setup.nodes], last[setup.nodes] = points.starts[:-1], points.starts[1:] - 1
        time = points.time - start
        for node in setup.nodes:
            own = slice(row[node], last[node] + 1)
            now, soon = np.transpose(
                [
                    np.interp([-setup.warmup, setup.dt - setup.warmup], time[own], x)
                    for x in position[own].T
                ]
            )
            setup.position[node] = now
            vector = to_polar(*(soon - now) / setup.dt)
            setup.speed[node], setup.heading[node], setup.elevation[node] = vector
        position = np.ascontiguousarray(position)
        owner, gaps = setup.nodes[owner], np.column_stack([begin, end]) - start + setup.warmup
        if comes_and_goes:
            setup.control_presence(owner[(gaps[:, 0] < -_SAME_TIME) & (gaps[:, 1] > _SAME_TIME)])
        everyone = np.arange(setup.count)
        return _Tracks(
            gaps=np.ascontiguousarray(gaps, np.float64),
            is_asked=np.zeros(setup.count, bool),
            comers=np.unique(owner),
            gap=np.searchsorted(owner, everyone),
            gap_stop=np.searchsorted(owner, everyone, side="right"),
            wrapped=wrapped,
            time=time + setup.warmup,
            position=position,
            row=row,
            last=last,
            bounded=setup.bounded,
        )

    def _place_on_map(self, position: Floats, origin: list[float], setup: Setup) -> None:
        if setup.area.dimensions == 2:
            position[:, 2] = 0  # A receiver's heights are above the sea.
        if setup.extras.origin is None and not any(self.shift):
            setup.extras.origin = origin[0], origin[1]
        if setup.extras.origin and list(setup.extras.origin) != origin:
            old, new = about(origin), about(setup.extras.origin)
            degrees = old(position[:, 0].tolist(), position[:, 1].tolist(), inverse=True)
            position[:, 0], position[:, 1] = new(*degrees)

    def _chosen(self, trace: Trace, count: int) -> Ints:
        if self.tracks is None:
            if count > trace.node_count:
                message = (
                    f"it has {trace.node_count} tracks for {count} nodes. Name fewer in `nodes`."
                )
                raise InputError(message, key="file")
            return np.arange(count)
        if len(self.tracks) != count:
            raise InputError(
                f"{len(self.tracks)} tracks for {count} nodes. Give one for each node.",
                key="tracks",
            )
        ids = {name: node for node, name in enumerate(trace.node_names)}
        if unknown := [name for name in self.tracks if str(name) not in ids]:
            known = ", ".join(trace.node_names[:8])
            raise InputError(
                f"the file has no node {unknown[0]!r}. Its first are: {known}.", key="tracks"
            )
        return np.array([ids[str(name)] for name in self.tracks])

    @staticmethod
    def survey(step: Step, tracks: _Tracks) -> None:
        then = step.time + step.dt
        for node in tracks.comers:
            stop = tracks.gap_stop[node]
            while tracks.gap[node] < stop and tracks.gaps[tracks.gap[node], 1] <= then + _SAME_TIME:
                tracks.gap[node] += 1
            is_away = (
                tracks.gap[node] < stop and tracks.gaps[tracks.gap[node], 0] < then - _SAME_TIME
            )
            if is_away and (step.present[node] or tracks.is_asked[node]):
                vanish(step, node)
            elif not (is_away or step.present[node]):
                _appear_on_track(step, tracks, node)
            tracks.is_asked[node] = not is_away

    @staticmethod
    def kernel(step: Step, tracks: _Tracks) -> None:
        limits = step.limits
        for node in step.nodes:
            tracks.row[node] = _row_at(tracks, node, step.time)
            x, y, z = _way(step, tracks, node, step.period)
            length, heading, elevation = to_polar(x, y, z)
            if length < 1e-9:
                length, heading, elevation = 0.0, step.heading[node], step.elevation[node]
            speed, bounded = length / step.period, tracks.bounded[node]
            if not bounded or _is_within_limits(step, node, speed, heading, elevation):
                step.new_speed[node] = speed
                step.new_heading[node], step.new_elevation[node] = heading, elevation
                continue
            # Aiming at where the track will be closes the gap without overshooting.
            braking = limits.max_speed[node] / max(limits.max_acceleration[node], 1e-12)
            turning = 1 / max(limits.max_turn_rate[node], 1e-12)
            lookahead = max(min(max(braking, turning), _LONGEST_LOOKAHEAD), step.period)
            x, y, z = _way(step, tracks, node, lookahead)
            steer(step, node, (x, y, z), math.sqrt(x * x + y * y + z * z) / lookahead, True, False)


def _waypoints(trace: Trace, ids: Ints) -> Waypoints:
    if points := trace.waypoints:
        rows = [np.arange(*points.starts[node : node + 2]) for node in ids]
        node, kept = np.repeat(np.arange(len(ids)), list(map(len, rows))), np.concatenate(rows)
        return Waypoints(node, points.time[kept], points.position[kept])
    position = np.concatenate([chunk["position"][:, ids] for chunk in trace.chunks("position")])
    node = np.repeat(np.arange(len(ids)), trace.sample_count)
    return Waypoints(node, np.tile(trace.time, len(ids)), position.swapaxes(0, 1).reshape(-1, 3))


def _absences(trace: Trace, ids: Ints) -> tuple[Ints, Floats, Floats]:
    """For each gap in the channel `present`: its place in `ids`, and the times on either side."""
    if points := trace.waypoints:
        whose, stays = points.node[points.stays[:, 0]], points.time[points.stays]
        own = [stays[slice(*np.searchsorted(whose, [node, node + 1]))] for node in ids]
        gaps = [np.r_[-np.inf, x.ravel(), np.inf].reshape(-1, 2) for x in own]
        begin, end = np.vstack(gaps).T
        return np.repeat(np.arange(len(ids)), list(map(len, gaps))), begin, end
    present = np.concatenate([chunk["present"][:, ids] for chunk in trace.chunks("present")])
    change = np.diff(np.pad(present.T, [(0, 0), (1, 1)], constant_values=True).astype(np.int8))
    time = np.r_[-np.inf, trace.time, np.inf]
    (node, leaves), (_, returns) = np.nonzero(change < 0), np.nonzero(change > 0)
    return node, time[leaves], time[returns + 1]


@helper
def _appear_on_track(step: Step, tracks: _Tracks, node: int) -> None:
    tracks.row[node] = _row_at(tracks, node, step.time)
    way, on = _way(step, tracks, node, step.dt), _way(step, tracks, node, 2 * step.dt)
    point = _moved(step, node, way, 0), _moved(step, node, way, 1), _moved(step, node, way, 2)
    x, y = shortest(step.space, on[0] - way[0], 0), shortest(step.space, on[1] - way[1], 1)
    length, heading, elevation = to_polar(x, y, shortest(step.space, on[2] - way[2], 2))
    appear(step, node, point, (length / step.dt, heading, elevation))


@helper
def _moved(step: Step, node: int, way: Triple, axis: int) -> float:
    space, place = step.space, step.position[node, axis] + way[axis]
    low, high = space.low[axis], space.high[axis]
    if space.wraps and high > low:
        return float(low + (place - low) % (high - low))
    return float(clamp(place, low, high) if space.reflects else place)


@helper
def _row_at(tracks: _Tracks, node: int, time: float) -> int:
    row = int(tracks.row[node])
    while row < tracks.last[node] and tracks.time[row + 1] <= time:
        row += 1
    return row


@helper
def _way(step: Step, tracks: _Tracks, node: int, later: float) -> Triple:
    """From the node to where its track is that much later."""
    row = _row_at(tracks, node, step.time + later)
    end = min(row + 1, tracks.last[node])
    duration = tracks.time[end] - tracks.time[row]
    share = max(step.time + later - tracks.time[row], 0.0) / duration if duration > 0 else 0.0
    return (
        _along(step, tracks, node, row, end, share, 0),
        _along(step, tracks, node, row, end, share, 1),
        _along(step, tracks, node, row, end, share, 2),
    )


@helper
def _along(
    step: Step, tracks: _Tracks, node: int, row: int, end: int, share: float, axis: int
) -> float:
    origin, space = tracks.position[row, axis], step.space
    leg = tracks.position[end, axis] - origin
    place = origin + share * (shortest(space, leg, axis) if tracks.wrapped else leg)
    return float(shortest(space, place - step.position[node, axis], axis))


@helper
def _is_within_limits(
    step: Step, node: int, speed: float, heading: float, elevation: float
) -> bool:
    left = within_limits(step, node, (speed, heading, elevation))
    return bool(
        abs(left[0] - speed) + abs(wrap_angle(left[1] - heading)) + abs(left[2] - elevation)
        <= _SLACK
    )
