"""From lines to a network: clear of obstacles, strongly connected, and joined into links.

A plain grid needs neither Shapely nor SciPy, whose import would take longer than its run.
"""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from mo3_maps._streets.lines import Lines, within
from mo3_maps._streets.network import EAST, LENGTH, NONE, NORTH, Network, X, Y
from mo3core import InputError
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import Floats, Ints

_BEFORE_THE_EDGE = 1.0  # m, where a street that leaves the area ends
_MOST_ROOM = 12.0  # m
_SHORTEST = 1e-9  # m
_WORTH_A_NOTE = 0.9  # of the streets' length


def make_network(
    lines: Lines, area: Area, obstacles: Sequence[Obstacle], clearance: float, label: str
) -> Network:
    inside = lines
    if area.boundary != "open":
        margin = min(_BEFORE_THE_EDGE, float((area.high - area.low)[:2].min()) / 10)
        inside = within(lines, area.low[:2], area.high[:2], margin)
    if not len(inside.ends):
        low, high = (pick(lines.place[lines.ends], axis=(0, 1)) for pick in (np.min, np.max))
        x, y = np.transpose([np.floor(low), np.ceil(high)]).astype(int).tolist()
        raise InputError(f"the streets lie in x = {x}, y = {y}. Give [area] that, or set shift.")
    place, ends, use = inside.place, inside.ends, inside.use
    room = _distances(place[ends], obstacles) - clearance
    # A row for each direction: its two points, and its limit, kerb and room.
    arcs = np.vstack([ends, ends[:, ::-1]])
    about = np.vstack([np.column_stack([use[:, way], use[:, 2], room]) for way in range(2)])
    rows = np.flatnonzero(about[:, 0] > 0)
    rows = rows[np.unique(arcs[rows] @ (len(place), 1), return_index=True)[1]]
    whole = _lengths(place, arcs[rows]).sum()
    rows = rows[about[rows, 2] > 0]
    if not (lines.is_whole and len(rows) == 2 * len(lines.ends) and len(place) == len(lines.place)):
        rows = rows[_in_largest_part(place, arcs[rows])]
    if not (kept := _lengths(place, arcs[rows]).sum()) > 1e-6:
        raise InputError(
            "no street is clear of obstacles and has a way back. "
            "Widen [area], lower clearance, or take a larger map."
        )
    if label and kept < _WORTH_A_NOTE * whole:
        logging.getLogger("mo3").info(
            f"note: {label} uses {kept / whole:.0%} of the streets. The others are blocked, cut "
            "off, or one-way with no way back."
        )
    return _linked(place, arcs[rows], about[rows])


def _lengths(place: Floats, arcs: Ints) -> Floats:
    return np.asarray(np.hypot(*(place[arcs[:, 1]] - place[arcs[:, 0]]).T))


def _distances(pieces: Floats, obstacles: Sequence[Obstacle]) -> Floats:
    found = np.full(len(pieces), _MOST_ROOM)
    if obstacles:
        import shapely

        from mo3_maps._enclosures.closed_off import polygons

        (piece, _), distance = shapely.STRtree(polygons(obstacles)).query_nearest(
            shapely.linestrings(pieces), _MOST_ROOM, return_distance=True, all_matches=False
        )
        found[piece] = distance
    return found


def _in_largest_part(place: Floats, arcs: Ints) -> Any:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(arcs)), arcs.T), shape=(len(place),) * 2)
    count, part = csgraph.connected_components(graph, connection="strong")
    is_within = part[arcs[:, 0]] == part[arcs[:, 1]]
    sizes = np.bincount(part[arcs[:, 0]], _lengths(place, arcs) * is_within, count)
    return is_within & (part[arcs[:, 0]] == sizes.argmax())


def _linked(place: Floats, arcs: Ints, about: Floats) -> Network:
    """The arcs are in order of their first point, and then their second."""
    (tail, head), count = arcs.T, len(place)
    keys, back = tail * count + head, head * count + tail
    opposite = np.minimum(np.searchsorted(keys, back), len(keys) - 1)
    opposite = np.where(keys[opposite] == back, opposite, NONE)
    leaving, coming = (np.bincount(x, minlength=count) for x in (tail, head))
    neighbours = leaving + coming - np.bincount(tail, opposite != NONE, count)
    is_junction = (neighbours != 2) | (leaving != coming)
    is_junction[tail[0]] |= not is_junction[tail].any()  # a ring
    onward = np.searchsorted(tail, head)
    onward = np.where(is_junction[head], NONE, onward + (onward == opposite)).tolist()
    order, firsts = [], np.flatnonzero(is_junction[tail])
    for arc in firsts.tolist():
        while arc != NONE:
            order.append(arc)
            arc = onward[arc]
    rank = np.argsort(order)
    first_piece = np.append(rank[firsts], len(order))
    junctions = np.unique(tail[firsts])
    length = np.maximum(_lengths(place, arcs), _SHORTEST)
    way = (place[head] - place[tail]) / length[:, None]
    pieces = np.column_stack([place[tail], way, length, about])[order]
    weights = np.cumsum([0, *(length / (1 + (opposite != NONE)))[order]])
    return Network(
        pieces=pieces,
        opposite=np.where(opposite == NONE, NONE, rank[opposite])[order],
        link=np.repeat(np.arange(len(firsts)), np.diff(first_piece)),
        shares=weights / weights[-1],
        first_piece=first_piece,
        tail=np.searchsorted(junctions, tail[firsts]),
        head=np.searchsorted(junctions, head[order][first_piece[1:] - 1]),
        first_link=np.append(np.searchsorted(tail[firsts], junctions), len(firsts)),
        **_grid(pieces),
    )


def _grid(pieces: Floats) -> dict[str, Any]:
    """Each piece is listed where points along it fall, which are half a cell apart."""
    low, high = ends_of(pieces).min(axis=(0, 1)), ends_of(pieces).max(axis=(0, 1))
    size, length = high - low, pieces[:, LENGTH]
    cell = max(np.sqrt(size.prod() / len(pieces)), size.max() / len(pieces), length.mean() / 4)
    columns, rows = (size / cell).astype(int) + 1
    counts = np.ceil(2 * length / cell).astype(np.int64) + 1
    piece = np.repeat(np.arange(len(pieces)), counts)
    number = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    along = (number / (counts[piece] - 1) * length[piece])[:, None]
    points = pieces[piece][:, [X, Y]] + along * pieces[piece][:, [EAST, NORTH]]
    east, north = np.clip((points - low) / cell, 0, (columns - 1, rows - 1)).astype(np.int64).T
    cells, listed = np.divmod(
        np.unique((north * columns + east) * len(pieces) + piece), len(pieces)
    )
    return {
        "west": float(low[0]),
        "south": float(low[1]),
        "cell": float(cell),
        "columns": int(columns),
        "rows": int(rows),
        "first_listed": np.searchsorted(cells, np.arange(columns * rows + 1)),
        "listed": listed,
    }


def ends_of(pieces: Floats) -> Floats:
    """(count, 2, 2): the x and y of each piece's start and end."""
    start = pieces[:, [X, Y]]
    return np.stack([start, start + pieces[:, [LENGTH]] * pieces[:, [EAST, NORTH]]], axis=1)


def each_street_once(network: Network) -> Floats:
    pieces = np.arange(len(network.pieces))
    return ends_of(network.pieces[network.opposite < pieces]).round(6)


def snapped(network: Network, points: Floats) -> tuple[Ints, Floats, Floats]:
    """For each point the nearest piece, how far along that, and how far off."""
    import shapely

    lines, spots = shapely.linestrings(ends_of(network.pieces)), shapely.points(points)
    (_, piece), distance = shapely.STRtree(lines).query_nearest(
        spots, return_distance=True, all_matches=False
    )
    return piece, shapely.line_locate_point(lines[piece], spots), distance
