"""Which streets a node takes, how fast, and where it pauses.

A trip's draws depend only on its number, so a node that is thrown off can take it up again.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mo3_maps._streets.network import (
    EAST,
    LENGTH,
    NONE,
    NORTH,
    Network,
    foot_of,
    is_last,
    nearest_piece,
    spot_at,
)
from mo3_maps._streets.search import Costs, Search, find_way
from mo3core.geometry import FreeSpace, random_point
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined, normal_pair, uniform

# Kinds. To a GOAL, trips with even numbers lead there, and odd ones roam until the next is known.
TRIPS, LINE, GOAL, TURNS, GRID = range(5)
# A trip's draws.
_SPEED, _PAUSE, _CHOICE, _SPOT, _HOTSPOT, _DRAWS = 0, 2, 3, 4, 5, 1024
_MOST_TRIPS = 2**21  # and then the draws repeat
ROUTE = 128  # links that a node holds. It plans the rest when it gets there.


class Habits(Struct):
    """What the rule's keys say."""

    kind: int
    key: int
    lowest_speed: Floats  # for each node
    highest_speed: Floats
    min_pause: float
    max_pause: float
    min_length: float  # of a trip of random turns
    max_length: float
    # Places, the stops of all lines, or each node's goal.
    spot_piece: Ints
    spot_along: Floats
    spot_shares: Floats
    first_stop: Ints  # of each node's line
    stop_count: Ints
    stops_at_goal: Flags
    has_hotspots: bool
    # For the grid, on which a trip ends where the speed is drawn again.
    turn_probability: float
    mean_speed: float
    speed_deviation: float
    update_distance: float
    end_probability: float  # at each update
    pause_share: float  # of those ends


class Itineraries(Struct):
    network: Network
    costs: Costs
    search: Search
    free: FreeSpace
    habits: Habits
    # For each node, as far as its course is laid.
    trip: Ints
    turns: Ints  # how many it has drawn
    piece: Ints
    along: Floats
    speed: Floats
    left: Floats  # until a trip of random turns ends
    end_piece: Ints
    end_along: Floats
    route: NDArray[np.int32]
    links: Ints  # on the whole way
    entered: Ints


def new_itineraries(count: int, kind: int, **shared: Any) -> Itineraries:
    ints = ("trip", "turns", "piece", "end_piece", "links", "entered")
    own: dict[str, Any] = {name: np.zeros(count, np.int64) for name in ints}
    own |= {name: np.zeros(count) for name in ("along", "speed", "left", "end_along")}
    route = np.zeros((count, ROUTE if kind < TURNS else 1), np.int32)
    return Itineraries(route=route, **own, **shared)


@inlined
def _draw(plans: Itineraries, node: int, which: int) -> float:
    return float(uniform(plans.habits.key, node, plans.trip[node] % _MOST_TRIPS * _DRAWS + which))


@inlined
def _roams(plans: Itineraries, node: int) -> bool:
    kind = plans.habits.kind
    return bool(kind >= TURNS or (kind == GOAL and plans.trip[node] & 1))


@helper
def begin_trip(plans: Itineraries, node: int, may_turn: bool, z: float) -> bool:
    """From where the itinerary has got to. True if the node turns round for it."""
    habits = plans.habits
    low, high = habits.lowest_speed[node], habits.highest_speed[node]
    plans.speed[node] = low + (high - low) * _draw(plans, node, _SPEED)
    if habits.kind == GRID:
        deviate = normal_pair(habits.key, node, plans.trip[node] % _MOST_TRIPS * _DRAWS)[0]
        speed = habits.mean_speed + habits.speed_deviation * deviate * (plans.trip[node] > 0)
        plans.speed[node], plans.left[node] = min(max(speed, low), high), math.inf
        if habits.end_probability > 1e-12:
            rarity = math.log(max(1 - habits.end_probability, 1e-300))
            updates = 1 + math.log(1 - _draw(plans, node, _SPOT)) // rarity
            plans.left[node] = updates * habits.update_distance
        return False
    if _roams(plans, node):
        spread = habits.max_length - habits.min_length
        plans.left[node] = habits.min_length + spread * _draw(plans, node, _SPOT)
        return False
    plans.end_piece[node], plans.end_along[node] = _destination(plans, node, z)
    return _plan(plans, node, may_turn)


@inlined
def _destination(plans: Itineraries, node: int, z: float) -> tuple[int, float]:
    habits, network = plans.habits, plans.network
    spot = int(np.searchsorted(habits.spot_shares, _draw(plans, node, _CHOICE), side="right"))
    if habits.kind == GOAL:
        spot = node
    if habits.kind == LINE:
        spot = habits.first_stop[node] + plans.trip[node] % habits.stop_count[node]
    if spot < len(habits.spot_piece):
        return habits.spot_piece[spot], habits.spot_along[spot]
    if not habits.has_hotspots:
        found: Any = spot_at(network, _draw(plans, node, _SPOT))  # type: ignore[arg-type]
        return found[0], found[1]
    draw = plans.trip[node] % _MOST_TRIPS * _DRAWS + _HOTSPOT
    x, y, _ = random_point(plans.free, 0, habits.key, node, draw)
    piece = nearest_piece(network, plans.free.obstacles, (x, y, z))
    return piece, foot_of(network, piece, x, y)[0]


@helper
def _plan(plans: Itineraries, node: int, may_turn: bool) -> bool:
    network = plans.network
    start, end = (
        (plans.piece[node], plans.along[node]),
        (plans.end_piece[node], plans.end_along[node]),
    )
    turns, plans.links[node], last = find_way(
        network, plans.costs, plans.search, start, end, may_turn, plans.route[node]
    )
    plans.entered[node] = 0
    if last != end[0]:
        plans.end_piece[node], plans.end_along[node] = last, network.pieces[last, LENGTH] - end[1]
    if turns:
        plans.piece[node] = network.opposite[start[0]]
        plans.along[node] = network.pieces[start[0], LENGTH] - start[1]
    return turns


@inlined
def ends_trip(plans: Itineraries, node: int) -> bool:
    """If the trip ends on this piece, move on to there."""
    if _roams(plans, node):
        end = plans.along[node] + plans.left[node]
        is_here = end <= plans.network.pieces[plans.piece[node], LENGTH]
    else:
        end = plans.end_along[node]
        is_here = plans.entered[node] == plans.links[node]
        is_here &= plans.piece[node] == plans.end_piece[node]
    if is_here:
        plans.along[node] = end
    return bool(is_here)


@inlined
def pause_after(plans: Itineraries, node: int) -> float:
    habits = plans.habits
    if habits.kind == GOAL and not habits.stops_at_goal[node]:
        return 0.0
    if habits.kind == GRID and _draw(plans, node, _CHOICE) >= habits.pause_share:
        return 0.0
    return habits.min_pause + (habits.max_pause - habits.min_pause) * _draw(plans, node, _PAUSE)


@helper
def enter_next_piece(plans: Itineraries, node: int) -> None:
    network, piece = plans.network, plans.piece[node]
    plans.left[node] -= network.pieces[piece, LENGTH] - plans.along[node]
    if not is_last(network, piece):
        plans.piece[node] += 1
    elif _roams(plans, node):
        plans.piece[node] = network.first_piece[_random_turn(plans, node)]
    else:
        if plans.entered[node] == ROUTE:
            plans.along[node] = network.pieces[piece, LENGTH]
            _plan(plans, node, False)
        plans.piece[node] = network.first_piece[plans.route[node, plans.entered[node]]]
        plans.entered[node] += 1
    plans.along[node] = 0.0


@inlined
def _random_turn(plans: Itineraries, node: int) -> int:
    """The link to take. It leads back only from a dead end."""
    network, habits, piece = plans.network, plans.habits, plans.piece[node]
    junction, own = network.head[network.link[piece]], network.pieces[piece]
    first, stop = network.first_link[junction], network.first_link[junction + 1]
    back, ahead = NONE, NONE
    for link in range(first, stop):
        other = network.pieces[network.first_piece[link]]
        if network.first_piece[link] == network.opposite[piece]:
            back = link
        elif habits.kind == GRID and own[EAST] * other[EAST] + own[NORTH] * other[NORTH] > 0.9:
            ahead = link
    draw = 2 * (plans.turns[node] % 2**29)
    plans.turns[node] += 1
    choices = stop - first - (back != NONE) - (ahead != NONE)
    goes_on = uniform(habits.key // 2, node, draw) >= habits.turn_probability
    if not choices or (ahead != NONE and goes_on):
        return back if ahead == NONE else ahead
    choice = int(choices * uniform(habits.key // 2, node, draw + 1))
    for link in range(first, stop):
        if link != back and link != ahead:
            if not choice:
                return link
            choice -= 1
    return int(first)
