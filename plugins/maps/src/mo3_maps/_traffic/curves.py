"""The smooth lines that vehicles drive on, cut into short cells.

A rail is one lane of a link, or one way through a junction from a link to the next. Each lane has
the links' rails first, and then the junctions'.
"""

from typing import NamedTuple

import numpy as np

from mo3_maps._streets.handover import Layout
from mo3_maps._streets.network import EAST, LENGTH, LIMIT, NONE, NORTH, ROOM, Network, X, Y
from mo3core.geometry import Area
from mo3core.kernels import Floats, Ints, wrap_angle

# Of a cell: where it begins, its heading there, and by how much it turns; its LENGTH and LIMIT as
# for a piece; and how far along its rail it begins.
HEADING, TURN, ALONG = 2, 3, 6
COLUMNS = 8  # The last is for the speeds that a fleet's limits allow.
CELL, _CELL_TURN = 1.0, 0.15  # m and rad, at the most
_SHORTEST = 0.01  # m
_BETWEEN_LANES = 0.7  # m between two bodies, at the least
_TIGHTEST = 0.3  # m; the radius on which a vehicle turns round between walls
_CORNER, _BEND = 3.5, 6.0  # m for which a curve lasts before a junction, and before a bend


class Curves(NamedTuple):
    cells: Floats
    first_cell: Ints  # of each rail, and the end of the last
    setback: Floats  # for each link: how far from its junction its rail begins
    first_turn: Ints  # for each link: its first rail through the next junction, in a lane
    comes_from: Ints  # for each rail: the rail before it, if it is a junction's, or NONE
    leads_to: Ints


class _Poses(NamedTuple):
    place: Floats  # as complex numbers, like the next
    direction: Floats

    def at(self, rows: Ints) -> "_Poses":
        return _Poses(self.place[rows], self.direction[rows])


def make_curves(layout: Layout, area: Area, width: float) -> Curves:
    """For bodies of this width."""
    network, lane_width = layout.network, max(layout.lane_width, width + _BETWEEN_LANES)
    links, reach = len(network.tail), (layout.lanes - 0.5) * lane_width
    choices = np.diff(network.first_link)[network.head]
    before = np.repeat(np.arange(links), choices)
    after = network.first_link[network.head[before]] + count_up(choices)
    setback, kept, begin, end = _straights(network, reach)
    link, limit = network.link[kept], network.pieces[kept, LIMIT]
    first = np.searchsorted(link, np.arange(links + 1))
    bends = np.flatnonzero(np.diff(link) == 0)
    # Each straight is a curve, and so is what joins two: within a link, or through a junction.
    left, entered = np.r_[bends, first[before + 1] - 1], np.r_[bends + 1, first[after]]
    rail = np.r_[link, link[bends], links + np.arange(len(before))]
    order = np.lexsort((np.r_[np.arange(len(kept)), left + 0.5], rail))
    limits = np.r_[limit, np.minimum(limit[left], limit[entered])][order]
    rails, parts, owners = links + len(before), [], []
    for lane in range(layout.lanes):
        offset = _offsets(layout, kept, lane, lane_width)
        starts, stops = _in_lane(layout, area, kept, (begin, end), offset, reach + width / 2)
        ends = [
            _Poses(*map(np.concatenate, zip(*pair, strict=True))).at(order)
            for pair in ((starts, stops.at(left)), (stops, starts.at(entered)))
        ]
        cells, curve = _cut(*ends)
        cells[:, LIMIT] = limits[curve]
        parts.append(cells)
        owners.append(lane * rails + rail[order][curve])
    cells, owner = np.vstack(parts), np.concatenate(owners)
    first_cell = np.searchsorted(owner, np.arange(layout.lanes * rails + 1))
    total = np.cumsum(cells[:, LENGTH]) - cells[:, LENGTH]
    cells[:, ALONG] = total - total[first_cell[owner]]
    shifts = rails * np.arange(layout.lanes)[:, None]
    comes_from, leads_to = (
        np.hstack([np.full((layout.lanes, links), NONE), x + shifts]).ravel()
        for x in (before, after)
    )
    first_turn = links + np.cumsum(choices) - choices
    return Curves(cells, first_cell, setback, first_turn, comes_from, leads_to)


def count_up(counts: Ints) -> Ints:
    """0 to count - 1, for each in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _straights(network: Network, reach: float) -> tuple[Floats, Ints, Floats, Floats]:
    """Each link's setback; and the pieces that keep a straight, with where it begins and ends."""
    pieces, link, first = network.pieces, network.link, network.first_piece
    length, total = pieces[:, LENGTH], np.cumsum([0, *pieces[:, LENGTH]])
    whole, before = np.diff(total[first]), total[:-1] - total[first[link]]
    room = np.full(len(network.first_link), np.inf)
    np.minimum.at(room, network.tail, pieces[first[:-1], ROOM])
    np.minimum.at(room, network.head, pieces[first[1:] - 1, ROOM])
    wanted = np.minimum(reach + _CORNER, _TIGHTEST + 2 * room)  # A wide curve cuts the corner.
    scale = np.minimum(0.98 * whole / (wanted[network.tail] + wanted[network.head]), 1)
    setback, setback_at_end = scale * wanted[network.tail], scale * wanted[network.head]
    begin = np.maximum(setback[link] - before, 0)
    end = np.minimum((whole - setback_at_end)[link] - before, length)
    kept = np.flatnonzero(end > begin)
    begin, end = begin[kept], end[kept]
    direction = pieces[kept, EAST] + 1j * pieces[kept, NORTH]
    sharpness = np.tan(np.minimum(abs(np.angle(direction[1:] / direction[:-1])), 3) / 2)
    room = np.minimum(pieces[kept[1:], ROOM], pieces[kept[:-1], ROOM])
    bend = np.minimum(_BEND, (_TIGHTEST + room) / np.maximum(sharpness, 1e-9))
    bend = (bend + np.minimum(reach, room) * sharpness) * (np.diff(link[kept]) == 0)
    early, late = np.append(0, bend), np.append(bend, 0)
    early, late = (
        np.minimum(x, (end - begin) * 0.98 - np.minimum(y, 0.49 * (end - begin)))
        for x, y in ((early, late), (late, early))
    )
    return setback, kept, begin + early, end - late


def _offsets(layout: Layout, kept: Ints, lane: int, lane_width: float) -> Floats:
    """From the street's line. Between walls, all lanes move towards it."""
    network, share = layout.network, (lane + 0.5) / (layout.lanes - 0.5)
    room = network.pieces[kept, ROOM]
    least = np.minimum(_TIGHTEST, (room + layout.clearance) / 2) * (network.opposite[kept] != NONE)
    return np.asarray(np.minimum((lane + 0.5) * lane_width, np.maximum(room - 0.05, least) * share))


def _in_lane(
    layout: Layout, area: Area, kept: Ints, span: tuple[Floats, Floats], offset: Floats, half: float
) -> tuple[_Poses, _Poses]:
    """The ends of the straights. A street along the area's edge moves in by half its width."""
    pieces = layout.network.pieces[kept]
    start = pieces[:, [X, Y]]
    ends = np.array([start, start + pieces[:, [LENGTH]] * pieces[:, [EAST, NORTH]]])
    if area.boundary != "open":
        margin = np.minimum(half + 0.2, (area.high - area.low)[:2] / 2.1)
        ends = np.clip(ends, area.low[:2] + margin, area.high[:2] - margin)
    begin, end = ends[..., 0] + 1j * ends[..., 1]
    way = (end - begin) / pieces[:, LENGTH]
    is_squashed = abs(way) < 1e-6
    direction = np.where(is_squashed, pieces[:, EAST] + 1j * pieces[:, NORTH], way)
    direction /= abs(direction)
    aside = begin + 1j * layout.side * offset * direction
    return _Poses(aside + span[0] * way, direction), _Poses(aside + span[1] * way, direction)


def _cut(start: _Poses, end: _Poses) -> tuple[Floats, Ints]:
    """Join each two poses by a cubic Bézier curve. Returns the cells, and the curve of each."""
    chord = end.place - start.place
    turn = abs(np.angle(end.direction / start.direction))
    handle = np.maximum(abs(chord), 1e-9) / (3 * np.cos(turn / 4) ** 2)  # as for an arc
    first, last = handle * start.direction, handle * end.direction
    legs = first, chord - first - last, last
    swing = abs(np.angle(legs[1] / legs[0])) + abs(np.angle(legs[1] / legs[2]))
    counts = np.ceil(np.maximum(sum(map(abs, legs)) / CELL, swing / _CELL_TURN)).astype(np.int64)
    curve, number = np.repeat(np.arange(len(counts)), counts), count_up(counts)
    a, b, c = (leg[curve] for leg in legs)
    t = np.array([number, number + 1]) / counts[curve]
    place = start.place[curve] + a * (1 - (1 - t) ** 3) + b * t**2 * (3 - 2 * t) + c * t**3
    heading = np.angle(a * (1 - t) ** 2 + 2 * b * t * (1 - t) + c * t**2)
    cells = np.zeros((len(curve), COLUMNS))
    cells[:, X], cells[:, Y], cells[:, HEADING] = place[0].real, place[0].imag, heading[0]
    cells[:, TURN] = wrap_angle(heading[1] - heading[0])
    cells[abs(cells[:, TURN]) < 1e-9, TURN] = 0.0
    cells[:, LENGTH] = np.maximum(abs(place[1] - place[0]), _SHORTEST * (1 + abs(cells[:, TURN])))
    return cells, curve
