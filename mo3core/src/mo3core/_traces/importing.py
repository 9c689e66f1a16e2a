"""Making a trace from the rows of another tool's file."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError, warn
from mo3core._basics.parameters import to_table
from mo3core._traces.derived import sampled
from mo3core._traces.source import CORE_TYPES
from mo3core._traces.trace import Trace
from mo3core._traces.waypoints import Waypoints
from mo3core.geometry import Area


def trace_from_waypoints(
    node: ArrayLike,
    time: ArrayLike,
    position: ArrayLike,
    *,
    corners: Sequence[Sequence[float]] = (),
    come_and_go: bool = False,
    origin: tuple[float, float] | None = None,
    error: Callable[[int, str], InputError] = lambda row, text: InputError(f"row {row}: {text}"),
    returns: Sequence[bool] | Flags | None = None,
) -> Trace:
    """A trace from rows of waypoints, in any order. It has a sample at every waypoint's time.

    Args:
        node: For each row, a node's number or name.
        time: For each row, in s.
        position: (rows, 2) or (rows, 3), in m.
        corners: Points that the area must hold besides the positions, in m.
        come_and_go: Whether a node exists only from its first waypoint to its last. The channel
            `present` then tells when.
        origin: The longitude and latitude of (0, 0) in degrees, if it is on a map.
        error: Makes the InputError for a bad row, from its index and a message.
        returns: With `come_and_go`, for each row: whether its node was absent since its waypoint
            before. The trace has a sample in the middle of each such absence.
    """
    time, position = np.asarray(time, np.float64), np.asarray(position, np.float64)
    if not len(time):
        raise InputError("there are no positions in it. Check that it is the right file.")
    position = np.pad(position, [(0, 0), (0, 3 - position.shape[1])])
    ids, names = number_nodes(node)
    _warn_of_twins(names)
    rows = _sort_rows(ids, time, position, error)
    gaps = np.asarray(returns, bool)[rows] if come_and_go and returns is not None else None
    waypoints, times = Waypoints(ids[rows], time[rows], position[rows], gaps), np.unique(time)
    if gaps is not None:  # A sample in each absence shows it to those who read only samples.
        back = np.flatnonzero(gaps[1:] & (np.diff(waypoints.node) == 0))
        times = np.union1d(times, (waypoints.time[back] + waypoints.time[back + 1]) / 2)
    whole = waypoints.time[waypoints.stays] == times[[0, -1]]
    types = CORE_TYPES | ({"present": np.dtype(bool)} if come_and_go and not whole.all() else {})
    source = sampled(waypoints, types, len(times), lambda index: times[index])
    about = {
        "area": to_table(_area_around(position, corners)),
        "nodes": [{"count": len(names)}],
        "node_names": names,
    }
    place = {"origin": list(origin)} if origin else {}
    return Trace(source, scenario=about | place, versions={})


def _warn_of_twins(names: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        if other != name:
            warn(
                f"the nodes {other[:40]!a} and {name[:40]!a} differ only in letter case or "
                "Unicode form. They are kept apart; if they are one, spell them alike."
            )
            return


def _sort_rows(
    node: Ints, time: Floats, position: Floats, error: Callable[[int, str], InputError]
) -> Ints:
    """The rows in order of node and time, less repeats. `error` reports a row."""
    if (time < 0).any():
        row = int((time < 0).argmax())
        raise error(row, "the time is negative. Shift all times, so that they begin at 0.")
    order = np.lexsort((time, node))
    again = np.flatnonzero((np.diff(node[order]) == 0) & (np.diff(time[order]) == 0)) + 1
    differs = (position[order[again]] != position[order[again - 1]]).any(axis=1)
    if differs.any():
        row = order[again[differs.argmax()]]
        fix = "Remove one, or give each node an id of its own."
        raise error(row, f"this node has another position at t = {time[row]:g} s. {fix}")
    return np.delete(order, again)


def number_nodes(labels: ArrayLike) -> tuple[Ints, list[str]]:
    """Ids from 0 for labels: in numerical order if all are whole numbers, else as they come."""
    found, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    names = [str(name) for name in found]
    numeric = all(name.removeprefix("-").isdecimal() and len(name) < 19 for name in names)
    order = np.argsort([int(name) for name in names] if numeric else first, kind="stable")
    return np.argsort(order)[inverse], [names[place] for place in order]


def _area_around(position: Floats, corners: Sequence[Sequence[float]]) -> Area:
    """An open area that holds these points. It is flat if all of them have a z of 0."""
    points = np.vstack([position, *([*corner, 0][:3] for corner in corners)])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.where(high - low < 1e-3, 0.5, 0)
    x, y, z = zip((low - margin).tolist(), (high + margin).tolist(), strict=True)
    return Area(x=x, y=y, z=z if position[:, 2].any() else None, boundary="open")
