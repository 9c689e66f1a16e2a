"""What changes with time, packed for the page."""

import base64
from typing import Any

import numpy as np

from mo3core import Trace
from mo3core.geometry import short_way
from mo3core.kernels import Floats, Ints

_MOST_EDGES = 20_000
_MOST_TABLES = 50  # or more, as long as they have no more than this many entries:
_MOST_TABLE_ENTRIES = 500_000
_FORCED, _ABSENT = 1, 2


def packed(array: Any, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, kind).data).decode()


def samples_of(trace: Trace, ids: Ints, notes: list[str]) -> tuple[dict[str, Any], Floats, Floats]:
    """For the page; and the frames' times, and the exact positions at the first and the last."""
    parts: list[list[Any]] = []
    ends = np.zeros((2, len(ids), 3))
    has_boxes = any(isinstance(each.size, tuple) for each in trace.node_sets)
    for chunk in trace.chunks(
        "time", "position", "speed", "heading", *{"forced", "present"} & set(trace.channels)
    ):
        speed = chunk["speed"][:, ids].astype("<f4")
        state = np.zeros(speed.shape, np.uint8)
        if "forced" in chunk:
            state[chunk["forced"][:, ids] != 0] |= _FORCED
        if "present" in chunk:
            state[~chunk["present"][:, ids]] |= _ABSENT
        # Taken from the corner, single precision is enough even for map coordinates.
        place = (chunk["position"][:, ids] - trace.area.low)[..., : trace.area.dimensions]
        ends[0], ends[1] = (
            ends[0] if parts else chunk["position"][0, ids],
            chunk["position"][-1, ids],
        )
        turns = chunk["heading"][:, ids[: len(ids) * has_boxes]] / (2 * np.pi)
        heading = (np.round(256 * turns).astype(np.int64) % 256).astype(np.uint8)
        parts.append([chunk["time"], place.astype("<f4"), speed, heading, state])
    time, position, speed, heading, state = map(np.concatenate, zip(*parts, strict=True))
    data = {
        "time": packed(time, "<f8"),
        "position": packed(position, "<f4"),
        "speed": packed(speed, "<f4"),
        "heading": packed(heading, "u1"),
        "state": packed(state, "u1"),
        **_bindings(trace, time, ids, notes),
    }
    return data, time, ends


def _bindings(trace: Trace, time: Any, ids: Ints, notes: list[str]) -> dict[str, Any]:
    """The layouts of bindings and groups, and which holds at each frame."""
    count, place = len(ids), np.full(trace.node_count, -1)
    place[ids] = np.arange(count)
    tables = np.array([np.zeros(len(time), int), *(ties.table_at(time) for ties in trace.ties)]).T
    regroups = len(trace.ties_at(time[0])) > len(trace.ties)
    if regroups:
        tables = np.hstack([tables, trace.groups(time)[:, ids]])
    _, first, which = np.unique(tables, axis=0, return_index=True, return_inverse=True)
    order, room = np.argsort(first), max(_MOST_TABLES, _MOST_TABLE_ENTRIES // count * regroups)
    layouts, most, is_cut = [], max(_MOST_EDGES // count, 4), len(first) > room
    for frame in first[order][:room]:
        edges: Ints = np.zeros((2, 0), np.int64)
        for ties, table in trace.ties_at(time[frame]):
            edges = np.hstack([edges, ties.edges(table, most)])
            is_cut |= bool(((ties.stop[table] - ties.first[table])[ids] > most).any())
        edges = np.unique(np.sort(place[edges[:, (place[edges] >= 0).all(axis=0)]], axis=0), axis=1)
        groups = trace.groups(time[frame : frame + 1])[0, ids]
        _, lowest, group = np.unique(groups, return_index=True, return_inverse=True)
        groups = np.where(groups < 0, -1, lowest[group])
        layouts.append({"edges": packed(edges.T, "<i4"), "groups": packed(groups, "<i4")})
    if is_cut:
        notes.append("some of the bindings")
    at = packed(np.argsort(order)[which.ravel()], "<i4")
    return {"layouts": layouts, "layoutAt": at, "regroups": regroups}


def totals_of(trace: Trace, ids: Ints) -> Floats:
    """(nodes, 3): the way, the time and the Forced time of each, while it is present."""
    totals, space = np.zeros((len(ids), 3)), trace.area.space()
    names = {"forced", "present"} & set(trace.channels)
    for chunk in trace.chunks("time", "position", *names, overlap=True):
        moves = np.moveaxis(np.diff(chunk["position"][:, ids], axis=0), 2, 0)
        counts = np.ones(moves.shape[1:], bool)
        if "present" in chunk:
            counts = chunk["present"][1:, ids] & chunk["present"][:-1, ids]
        took = np.diff(chunk["time"])[:, None] * counts
        totals[:, 0] += (np.linalg.norm(short_way(space, moves), axis=0) * counts).sum(axis=0)
        totals[:, 1] += took.sum(axis=0)
        if "forced" in chunk:
            totals[:, 2] += (took * (chunk["forced"][1:, ids] != 0)).sum(axis=0)
    return totals
