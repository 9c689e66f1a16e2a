"""As much of a trace as a picture can show, read in bounded memory."""

import attrs
import numpy as np

from mo3core import Trace
from mo3core.kernels import Flags, Floats, Ints


@attrs.frozen(eq=False)
class Thinned:
    ids: Ints
    time: Floats
    position: Floats  # NaN where a node is not present
    heading: Floats
    forced: Flags
    jumped: Flags  # wrapped round the area, or was absent, since the sample before
    note: str


def _chosen(trace: Trace, most: int) -> Ints:
    """An even share of all nodes, but a few stations are all shown."""
    ids = np.arange(trace.node_count)
    fixed = np.array([node for x in trace.node_sets if x.static for node in x.ids], np.int64)
    fixed = fixed[: len(fixed) * (len(fixed) <= most // 4)]
    others = np.setdiff1d(ids, fixed)
    count = min(len(others), most - len(fixed))
    return np.union1d(fixed, others[np.arange(count) * len(others) // max(count, 1)])


def thinned(trace: Trace, most_nodes: int, most_points: int) -> Thinned:
    ids = _chosen(trace, most_nodes)
    shown = len(ids)
    stride = max(-(-trace.sample_count * shown // most_points), 1)
    names = ["time", "position", "heading", *{"forced", "present"} & set(trace.channels)]
    times, places, flags, first = (
        [np.zeros(0)],
        [np.zeros((0, shown, 3))],
        [np.zeros((0, shown), bool)],
        0,
    )
    headings = [np.zeros((0, shown))]
    absences, away = [np.zeros((0, shown), np.int64)], np.zeros(shown, np.int64)  # so far
    for chunk in trace.chunks(*names):
        index = np.arange(first, first := first + len(chunk["time"]))
        keep = np.flatnonzero((index % stride == 0) | (index == trace.sample_count - 1))
        times.append(chunk["time"][keep])
        places.append(chunk["position"][np.ix_(keep, ids)])
        headings.append(chunk["heading"][np.ix_(keep, ids)])
        if "present" in chunk:
            places[-1][~chunk["present"][np.ix_(keep, ids)]] = np.nan
            counts = away + np.cumsum(~chunk["present"][:, ids], axis=0)
            absences.append(counts[keep])
            away = counts[-1]
        forced = chunk["forced"][np.ix_(keep, ids)] if "forced" in chunk else 0
        flags.append(np.broadcast_to(forced, (len(keep), shown)).astype(bool))
    position = np.concatenate(places)
    jumped = np.zeros(position.shape[:2], bool)
    if trace.area.boundary == "wrap":
        half = (trace.area.high - trace.area.low) / 2
        jumped[1:] = (np.abs(np.diff(position, axis=0)) > half).any(axis=2)
    if "present" in names:
        jumped[1:] |= np.diff(np.concatenate(absences), axis=0) > 0
    notes = []
    if shown < trace.node_count:
        notes.append(f"{shown} of {trace.node_count:,} nodes")
    if stride > 1:
        notes.append(f"one sample in {stride:,}")
    time, heading, forced = np.concatenate(times), np.concatenate(headings), np.concatenate(flags)
    return Thinned(ids, time, position, heading, forced, jumped, ", ".join(notes))
