"""The streets that nodes can use, as kernels see them."""

import math

import numpy as np

from mo3core.geometry import ObstacleIndex, first_hit, gap_to, parts_near
from mo3core.kernels import Floats, Ints, Struct, Triple, as_int, clamp, helper, inlined

# Columns of `pieces`. ROOM is how far a node may stray from it without meeting a wall.
X, Y, EAST, NORTH, LENGTH, LIMIT, KERB, ROOM = range(8)
NONE = -1
_AT_A_POINT = 0.05  # m
_HIDDEN = 50.0  # m; what a wall in between adds to a street's distance


class Network(Struct):
    """A piece is straight and has one direction. A link's pieces lead from junction to junction.

    From every piece, a way leads to every other.
    """

    pieces: Floats
    opposite: Ints  # the piece for the other direction, or NONE
    link: Ints
    shares: Floats  # of all streets' length, up to each piece's end
    first_piece: Ints  # of each link, and the end of the last
    tail: Ints  # each link's junctions
    head: Ints
    first_link: Ints  # that leaves each junction, and the end of the last
    # A grid that lists the pieces which pass through each cell.
    west: float
    south: float
    cell: float
    columns: int
    rows: int
    first_listed: Ints
    listed: Ints


def sums_along(network: Network, amounts: Floats) -> tuple[Floats, Floats]:
    """Of an amount for each piece: each link's sum, and the sum from its start up to each piece."""
    total = np.cumsum([0, *amounts])
    at_start = total[network.first_piece]
    return np.diff(at_start), total[:-1] - at_start[network.link]


@inlined
def is_last(network: Network, piece: int) -> bool:
    return bool(piece + 1 == network.first_piece[network.link[piece] + 1])


@inlined
def foot_of(network: Network, piece: int, x: float, y: float) -> tuple[float, float]:
    """How far along a piece its nearest point is, and the distance to that."""
    own = network.pieces[piece]
    x, y = x - own[X], y - own[Y]
    along = clamp(x * own[EAST] + y * own[NORTH], 0.0, own[LENGTH])
    return along, math.hypot(x - along * own[EAST], y - along * own[NORTH])


@inlined
def piece_towards(network: Network, piece: int, east: float, north: float) -> int:
    """Of a piece and its opposite, if it has one, the one that leads in this direction."""
    own = network.pieces[piece]
    if own[EAST] * east + own[NORTH] * north < 0 and network.opposite[piece] != NONE:
        return as_int(network.opposite[piece])
    return piece


@inlined
def nearest_piece(network: Network, walls: ObstacleIndex, point: Triple) -> int:
    """One that is in sight goes before a nearer one that is not."""
    return piece_before(network, walls, point, as_int(NONE))


@helper
def piece_before(network: Network, walls: ObstacleIndex, point: Triple, building: int) -> int:
    """The same for a point in a building, whose own walls hide nothing."""
    x, y, _ = point
    column = int(clamp((x - network.west) / network.cell, 0, network.columns - 1))
    row = int(clamp((y - network.south) / network.cell, 0, network.rows - 1))
    found, least = 0, math.inf
    for ring in range(max(network.columns, network.rows)):
        if least < (ring - 1.5) * network.cell:
            break
        for north in range(max(row - ring, 0), min(row + ring + 1, network.rows)):
            stride = 1 if abs(north - row) == ring else 2 * ring
            for east in range(column - ring, column + ring + 1, stride):
                if not 0 <= east < network.columns:
                    continue
                cell = north * network.columns + east
                for entry in range(network.first_listed[cell], network.first_listed[cell + 1]):
                    piece = network.listed[entry]
                    along, distance = foot_of(network, piece, x, y)
                    distance += _AT_A_POINT * (
                        along < _AT_A_POINT
                    )  # A junction leaves all ways open.
                    if distance < least and is_hidden(
                        network, walls, piece, along, point, building
                    ):
                        distance += _HIDDEN
                    if distance < least:
                        found, least = piece, distance
    return found


@helper
def building_at(walls: ObstacleIndex, point: Triple) -> int:
    """The obstacle that a point is in, or NONE."""
    for part in parts_near(walls, point[0], point[1]):
        if gap_to(walls, part, point) < 0:
            return int(walls.owner[part])
    return NONE


@helper
def is_hidden(
    network: Network, walls: ObstacleIndex, piece: int, along: float, point: Triple, building: int
) -> bool:
    """Whether a wall is between a point and a spot, other than that of the point's own building."""
    own = network.pieces[piece]
    x, y = own[X] + along * own[EAST], own[Y] + along * own[NORTH]
    if building == NONE:
        return first_hit(walls, point, (x - point[0], y - point[1], 0.0), 0.0)[1] >= 0
    part = first_hit(walls, (x, y, point[2]), (point[0] - x, point[1] - y, 0.0), 0.0)[1]
    return bool(part >= 0 and walls.owner[part] != building)


@inlined
def spot_at(network: Network, share: Floats) -> tuple[Ints, Floats]:
    """The piece at this share of all streets' length, and how far along it. For arrays too."""
    piece = np.searchsorted(network.shares[1:-1], share, side="right")
    begin, end = network.shares[piece], network.shares[piece + 1]
    return piece, (share - begin) / (end - begin) * network.pieces[piece, LENGTH]
