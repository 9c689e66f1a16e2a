"""The cheapest way between two spots: A* with landmarks (Goldberg and Harrelson, 2005)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mo3_maps._streets.network import LENGTH, LIMIT, NONE, Network, sums_along
from mo3core.kernels import Floats, Ints, Struct, helper, inlined

_LANDMARKS = 8
_GREED = 1 + 1e-9  # Of the many equal ways on a grid, it then follows one.


class Costs(Struct):
    rate: Floats  # for each piece, of a metre
    before: Floats  # from its link's start to its own
    link: Floats
    bounds: Floats  # for each junction: the costs to the landmarks, and minus those from them


class Search(Struct):
    """Scratch space."""

    number: Ints  # of this search
    seen: Ints  # for each junction: twice the number, plus 1 once its cost is final
    cost: Floats
    came_by: Ints
    queue: Ints  # a binary heap of junctions
    priority: Floats
    target: Floats  # as a row of `bounds`


def make_costs(network: Network, top_speed: float | None) -> Costs:
    """Of time if there is a top speed, and otherwise of length."""
    from scipy.sparse import csgraph, csr_array

    limit = network.pieces[:, LIMIT]
    rate = np.ones(len(limit)) if top_speed is None else 1 / np.minimum(limit, max(top_speed, 1e-3))
    link, before = sums_along(network, rate * network.pieces[:, LENGTH])
    count = len(network.first_link) - 1
    # Of parallel links only the cheapest counts, where a matrix would add them up.
    order = np.argsort(link, kind="stable")
    rows = order[np.unique((network.tail * count + network.head)[order], return_index=True)[1]]
    ends = network.tail[rows].astype(np.int32), network.head[rows].astype(np.int32)
    graph = csr_array((np.maximum(link[rows], 1e-300), ends), shape=(count, count))
    bounds, back = np.zeros((count, 2 * _LANDMARKS)), graph.T.tocsr()
    remoteness: Any = csgraph.dijkstra(graph, indices=0)
    for mark in range(_LANDMARKS if count > 1 else 0):
        to, away = (csgraph.dijkstra(x, indices=remoteness.argmax()) for x in (back, graph))
        bounds[:, mark], bounds[:, _LANDMARKS + mark] = to, -away
        remoteness = np.minimum(remoteness, to + away) if mark else to + away
    return Costs(rate=rate, before=before, link=link, bounds=bounds)


def no_costs() -> Costs:
    """For nodes that look for no way."""
    return Costs(rate=np.zeros(0), before=np.zeros(0), link=np.zeros(0), bounds=np.zeros((2, 2)))


def new_search(network: Network) -> Search:
    junctions, room = len(network.first_link), len(network.head) + 3
    return Search(
        number=np.zeros(1, np.int64),
        seen=np.zeros(junctions, np.int64),
        cost=np.zeros(junctions),
        came_by=np.zeros(junctions, np.int64),
        queue=np.zeros(room, np.int64),
        priority=np.zeros(room),
        target=np.zeros(2 * _LANDMARKS),
    )


@inlined
def _both_ways(
    network: Network, costs: Costs, piece: int, along: float, way: int
) -> tuple[int, int, float]:
    """The spot's piece (way 0) or its opposite (way 1), with its link and the cost along that."""
    if way:
        piece, along = network.opposite[piece], network.pieces[piece, LENGTH] - along
    if piece == NONE:
        return NONE, NONE, 0.0
    return piece, network.link[piece], costs.before[piece] + costs.rate[piece] * along


@helper
def find_way(
    network: Network,
    costs: Costs,
    search: Search,
    start: tuple[int, float],
    end: tuple[int, float],
    may_turn: bool,
    route: NDArray[np.int32],
) -> tuple[bool, int, int]:
    """Write the first links to enter into `route`. The end may be reached from either side.

    Returns:
        Whether to turn round first, how many links there are, and the piece on which it ends.
    """
    search.number[0] += 1
    _aim(network, costs, search, end)
    least, turns, last, junction, size = math.inf, False, end[0], NONE, 0
    for way in range(1 + may_turn):
        piece, link, done = _both_ways(network, costs, start[0], start[1], way)
        if piece == NONE:
            continue
        size = _reach(costs, search, size, network.head[link], costs.link[link] - done, NONE - way)
        for side in range(2):
            final, its_link, due = _both_ways(network, costs, end[0], end[1], side)
            is_ahead = its_link == link and final >= piece and due >= done - 1e-9
            if is_ahead and due - done < least:
                least, turns, last = due - done, way == 1, final
    while size and search.priority[0] < least:
        here, size = _pop(search, size), size - 1
        if search.seen[here] & 1:
            continue
        search.seen[here] += 1
        for side in range(2):
            final, link, due = _both_ways(network, costs, end[0], end[1], side)
            if final != NONE and network.tail[link] == here and search.cost[here] + due < least:
                least, last, junction = search.cost[here] + due, final, here
        for link in range(network.first_link[here], network.first_link[here + 1]):
            cost = search.cost[here] + costs.link[link]
            size = _reach(costs, search, size, network.head[link], cost, link)
    if junction == NONE:
        return turns, 0, last
    count, here = 1, junction
    while search.came_by[here] >= 0:
        count, here = count + 1, network.tail[search.came_by[here]]
    link = network.link[last]
    for place in range(count - 1, -1, -1):
        if place < len(route):
            route[place] = link
        link = search.came_by[network.tail[link]]
    return link != NONE, count, last


@inlined
def _aim(network: Network, costs: Costs, search: Search, end: tuple[int, float]) -> None:
    for mark in range(_LANDMARKS):
        to, away = math.inf, math.inf
        for side in range(2):
            piece, link, due = _both_ways(network, costs, end[0], end[1], side)
            if piece != NONE:
                to = min(to, costs.link[link] - due + costs.bounds[network.head[link], mark])
                away = min(away, due - costs.bounds[network.tail[link], _LANDMARKS + mark])
        search.target[mark], search.target[_LANDMARKS + mark] = to, -away


@helper
def _reach(costs: Costs, search: Search, size: int, junction: int, cost: float, by: int) -> int:
    """Queue a junction if this is the best way to it so far. Returns the size of the queue."""
    seen, now = search.seen[junction], 2 * search.number[0]
    if seen > now or (seen == now and cost >= search.cost[junction]):
        return size
    search.seen[junction], search.cost[junction], search.came_by[junction] = now, cost, by
    rest = 0.0
    for column in range(2 * _LANDMARKS):
        rest = max(rest, costs.bounds[junction, column] - search.target[column])
    place, priority = size, cost + _GREED * rest
    while place and search.priority[(place - 1) >> 1] > priority:
        above = (place - 1) >> 1
        search.queue[place], search.priority[place] = search.queue[above], search.priority[above]
        place = above
    search.queue[place], search.priority[place] = junction, priority
    return size + 1


@inlined
def _pop(search: Search, size: int) -> int:
    queue, priority = search.queue, search.priority
    first, place, last = queue[0], 0, size - 1
    while 2 * place + 1 < last:
        below = 2 * place + 1
        below += below + 1 < last and priority[below + 1] < priority[below]
        if priority[below] >= priority[last]:
            break
        queue[place], priority[place] = queue[below], priority[below]
        place = below
    queue[place], priority[place] = queue[last], priority[last]
    return int(first)
