"""From the rows of logs to a trace: cleaned, projected, and on one clock."""

import itertools
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mo3_maps._logs.clock import UNIX_TIMES
from mo3_maps._logs.log import Log, Options
from mo3_maps._projection import WIDEST_MAP, south_west, to_metres
from mo3core import InputError, Trace, trace_from_waypoints, warn
from mo3core.kernels import Flags, Floats, Ints

_MOST_NOTES = 5  # for a folder whose tables differ


def to_trace(path: Path, logs: Sequence[Log], options: Options) -> Trace:
    if len({log.is_geographic for log in logs}) > 1:
        raise InputError("some files are in degrees, and others in metres. Read them apart.")
    for reading in list(dict.fromkeys(log.reading for log in logs if log.reading))[:_MOST_NOTES]:
        logging.getLogger("mo3").info(f"note: {path}: {reading}")
    labels = np.array([name for log in logs for name in log.node], str)
    time, place = (np.concatenate([getattr(x, name) for x in logs]) for name in ("time", "place"))
    rows, firsts = _usable_rows(path, labels, time, place, logs[0])
    stretches = [np.broadcast_to(x.stretch, len(x.node)) + (n << 32) for n, x in enumerate(logs)]
    returns = np.diff(np.concatenate(stretches)[rows], prepend=0) != 0
    labels, time, place = labels[rows], time[rows], place[rows]
    origin = options.origin or logs[0].origin
    for own in itertools.starmap(slice, itertools.pairwise([*firsts, len(rows)])):
        known = ~np.isnan(z := place[own, 2]) & (not options.flatten)
        z[:] = np.interp(time[own], time[own][known], z[known]) if known.any() else 0.0
        time[own] -= time[own.start] if options.align else 0
    if not 0 <= time.min() < UNIX_TIMES:
        time -= time.min()
    if time.max() > 1e12:
        raise InputError("its times span more than 1e12 s. Correct the odd ones.")
    if origin and not (abs(origin[0]) <= 180 and abs(origin[1]) < 90):
        raise InputError("give [longitude, latitude], in degrees.", key="origin")
    if logs[0].is_geographic:
        origin = origin or south_west(place[:, :2])
        place[:, :2] = to_metres(place[:, :2], origin)
        if (far := np.abs(place[:, :2]).max()) > WIDEST_MAP:
            warn(
                f"{path}: it reaches {far / 1000:,.0f} km from the origin, where distances are "
                "distorted. Remove stray points, or read one area at a time."
            )
    begins, ends = time[firsts], time[np.append(firsts[1:], len(time)) - 1]
    order = np.argsort(begins)
    if len(order) > 1 and (ends[order][:-1] < begins[order][1:]).all():
        logging.getLogger("mo3").info(
            f"note: no two tracks of {path} overlap in time. --read align=true starts all at 0."
        )
    if options.max_gap:
        returns = np.diff(time, prepend=0) > options.max_gap
    if options.max_speed:
        kept, jumps = _without_strays(path, firsts, time, place, options.max_speed)
        labels, time, place, returns = (x[kept] for x in (labels, time, place, returns | jumps))
    # Dates are known to a microsecond, and the rest is rounding.
    keys: dict[str, Any] = {"come_and_go": True, "origin": origin, "returns": returns}
    return trace_from_waypoints(labels, time.round(6), place, **keys)


def _without_strays(
    path: Path, firsts: Ints, time: Floats, place: Floats, max_speed: float
) -> tuple[Ints, Flags]:
    """The rows to keep, and those that are still reached too fast. The node is absent till then."""
    is_first = np.isin(np.arange(len(time)), firsts)
    node = np.cumsum(is_first)

    def too_fast(rows: Ints) -> Flags:
        way = np.hypot(*np.diff(place[rows, :2], axis=0).T)
        return np.append(
            False, (way > max_speed * np.diff(time[rows])) & (np.diff(node[rows]) == 0)
        )

    reached = too_fast(np.arange(len(time)))
    left, is_last = np.roll(reached, -1), np.roll(is_first, -1)
    # At an end of a track there is one move to go by, unless the next point is the stray one.
    is_stray = reached & left
    is_stray |= (is_first & left & ~np.roll(is_stray, -1)) | (
        is_last & reached & ~np.roll(is_stray, 1)
    )
    kept, jumps = np.flatnonzero(~is_stray), np.zeros(len(time), bool)
    if not len(kept):
        raise InputError("every move is faster than this. Raise it.", key="max_speed")
    jumps[kept] = too_fast(kept)
    logging.getLogger("mo3").info(
        f"note: {path}: max_speed leaves out {is_stray.sum()} points and {jumps.sum()} more moves."
    )
    return kept, jumps


def _usable_rows(
    path: Path, labels: NDArray[np.str_], time: Floats, place: Floats, kind: Log
) -> tuple[Ints, Ints]:
    """In order of node and time, and where each node's begin."""
    in_degrees = kind.is_geographic
    has_place: Flags = ~np.isnan(place[:, 0] + place[:, 1])
    is_blank = ~has_place & (labels == "")  # as SUMO's steps without vehicles
    if in_degrees:  # Receivers without a fix write zeros.
        has_place &= (np.abs(place[:, :2]) <= (180, 89.9)).all(axis=1) & place[:, :2].any(axis=1)
    is_whole = has_place & ~np.isnan(time) & (labels != "")
    if not is_whole.any():
        scale = ", or give --read degree_scale=1e-7" * bool(kind.reading)
        units = f" Longitudes and latitudes must be degrees{scale}." * in_degrees
        raise InputError(f"no row has a node, a time and a position. Check the file.{units}")
    _, first, node = np.unique(labels, return_index=True, return_inverse=True)
    rows = np.flatnonzero(is_whole)
    rows = rows[np.lexsort((time[rows], first[node[rows]]))]
    is_repeat = np.r_[False, (np.diff(node[rows]) == 0) & (np.diff(time[rows]) < 2e-6)]
    has_moved = np.r_[False, np.diff(place[rows, :2], axis=0).any(axis=1)]
    counts = {
        "without a usable time, node or position": (~is_whole & ~is_blank).sum(),
        "at a time for which the node has another position": (is_repeat & has_moved).sum(),
    }
    if left_out := [f"{count} {why}" for why, count in counts.items() if count]:
        fix = (
            " If they are of other nodes, name the column that tells, with --read pick=node:TITLE."
            " If the times are too coarse, pick a finer column, with pick=time:TITLE."
        ) * bool(kind.reading and (is_repeat & has_moved).any())
        warn(f"{path}: of {len(time)} points, left out {', and '.join(left_out)}.{fix}")
    rows = rows[~is_repeat]
    return rows, np.flatnonzero(np.diff(node[rows], prepend=-1))
