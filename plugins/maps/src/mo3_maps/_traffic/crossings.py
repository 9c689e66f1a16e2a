"""Right of way: a vehicle enters a crossing only with a claim on all its way to the next stretch.

It gets that if the stretch has room, and no other's claim is in conflict. So it only ever waits
in a crossing for those who got theirs earlier, and they all get through.
"""

import math

from mo3_maps._streets.handover import LINKS, add_link, link_at
from mo3_maps._streets.network import LENGTH, LIMIT, NONE
from mo3_maps._traffic.fleet import (
    TICKETS,
    Traffic,
    has_room,
    is_free_to_leave,
    rail_after,
    rail_of,
    stretch_length,
    take_ticket,
    ticket_of,
)
from mo3core import Step
from mo3core.kernels import helper, inlined, uniform

# Of a claim on a cell: whose it is, the reading at which that has passed the cell, the stretch
# that it comes from, and how far beyond that the cell is.
_OWNER, _UNTIL, _ORIGIN, _PROGRESS = range(4)
_CHECK, _WISH, _CLAIM = range(3)
ASKING_PERIOD = 0.25  # s
_WISH_LASTS = 0.6  # s
# s by which one must have come earlier to stop another: on a slower, an equal or a faster street
_LAGS = (8.0, 3.0, 0.0)
_PLATOON, _OLDEST_RANK = 0.8, 20.0  # s that a follower ranks after its leader; s before now
# s of waiting for a full street after which a vehicle takes another: if they are locked, and if not
_GLANCE, _PATIENCE = 2.0, 15.0
_LONGEST_RING = 100  # stretches
_LONGEST_CROSSING = 24  # links


@helper
def ask_to_cross(step: Step, traffic: Traffic, node: int) -> bool:
    """For a vehicle that nears the end of its newest stretch. True if it may go on."""
    fleet = traffic.fleet
    ticket = ticket_of(node, fleet.newest[node])
    ahead, is_full = fleet.ahead[ticket], fleet.newest[node] - fleet.oldest[node] + 1 == TICKETS
    if is_full or (ahead != NONE and not is_free_to_leave(fleet, ahead)):
        fleet.asking_since[node] = math.nan
        return False
    if math.isnan(fleet.asking_since[node]):
        fleet.asking_since[node] = fleet.rank[node] = step.time
        if ahead != NONE:  # A queue goes as a platoon, which clears a junction sooner.
            rank = max(fleet.rank[ahead // TICKETS] + _PLATOON, step.time - _OLDEST_RANK)
            fleet.rank[node] = min(rank, step.time)
    aim = _next_stretch(traffic, node)
    if aim == NONE or not _is_open(step, traffic, node, aim):
        if step.previous_speed[node] > 1:
            fleet.asking_since[node] = step.time
        waited = step.time - fleet.asking_since[node]
        is_stuck = waited > _PATIENCE or (
            waited > _GLANCE and (aim == NONE or _is_locked(step, traffic, node, aim))
        )
        if is_stuck and _make_detour(step, traffic, node):
            aim, fleet.asking_since[node] = _next_stretch(traffic, node), step.time
    if aim == NONE:
        return False
    fleet.aim[node], fleet.asked_at[node] = aim, step.time
    fleet.first_in_line[fleet.stretch[ticket]] = node
    may_go = _is_open(step, traffic, node, aim) and _go_through(step, traffic, node, _CHECK)
    _go_through(step, traffic, node, _CLAIM if may_go else _WISH)
    return may_go


@inlined
def _is_open(step: Step, traffic: Traffic, node: int, stretch: int) -> bool:
    return step.time >= traffic.fleet.closed_until[stretch] and has_room(traffic, node, stretch)


@helper
def _is_locked(step: Step, traffic: Traffic, node: int, stretch: int) -> bool:
    """Whether the full stretches that wait for each other from here on form a ring with its own."""
    fleet = traffic.fleet
    for _ in range(_LONGEST_RING):
        other = fleet.first_in_line[stretch]
        is_there = fleet.stretch[ticket_of(other, fleet.newest[other])] == stretch
        if not is_there or math.isnan(fleet.asking_since[other]):
            return False
        if other == node:
            return True
        stretch = fleet.aim[other]
        if has_room(traffic, other, stretch):
            return False
    return False


@helper
def _next_stretch(traffic: Traffic, node: int) -> int:
    """On the vehicle's route; NONE if that is not laid so far, or leads to none soon."""
    roads, fleet, handover = traffic.roads, traffic.fleet, traffic.handover
    stretch, last = fleet.stretch[ticket_of(node, fleet.newest[node])], fleet.last_link[node]
    if stretch + 1 < roads.first_stretch[rail_of(traffic, node, link_at(handover, node, last)) + 1]:
        return int(stretch + 1)
    for number in range(last + 1, min(handover.link_count[node], last + 1 + _LONGEST_CROSSING)):
        rail = rail_of(traffic, node, link_at(handover, node, number))
        if roads.first_stretch[rail] < roads.first_stretch[rail + 1]:
            return int(roads.first_stretch[rail])
    handover.links_wanted[node] = min(
        last + 1 + _LONGEST_CROSSING, fleet.link_number[node] + LINKS - 2
    )
    return NONE


@helper
def _go_through(step: Step, traffic: Traffic, node: int, action: int) -> bool:
    """Check, wish for or claim each cell up to the stretch that the vehicle aims for."""
    roads, fleet, aim = traffic.roads, traffic.fleet, traffic.fleet.aim[node]
    origin, number = fleet.stretch[ticket_of(node, fleet.newest[node])], fleet.last_link[node]
    rail = rail_of(traffic, node, link_at(traffic.handover, node, number))
    cell, progress = roads.stretch_cells[origin, 1], 0.0
    while True:
        if cell == roads.first_cell[rail + 1]:
            rail, number = rail_after(traffic, node, rail, number)
            cell = roads.first_cell[rail]
            if action == _CLAIM:  # The link's own rail comes last, and so stays.
                fleet.link_begins[node, number & (LINKS - 1)] = fleet.line[node] + progress
        if cell == roads.stretch_cells[aim, 0]:
            break
        middle = progress + roads.cells[cell, LENGTH] / 2
        progress += roads.cells[cell, LENGTH]
        if action == _CLAIM:
            claim = fleet.claims[cell]
            claim[_OWNER], claim[_UNTIL] = node, fleet.line[node] + progress
            claim[_ORIGIN], claim[_PROGRESS] = origin, middle
        elif action == _WISH:
            other = fleet.wished_by[cell]
            if not (_is_wishing(step, traffic, other) and fleet.rank[other] < fleet.rank[node]):
                fleet.wished_by[cell] = node
        elif not _is_free(step, traffic, node, cell, middle):
            return False
        cell += 1
    if action == _CLAIM:
        fleet.last_link[node] = number
        take_ticket(traffic, node, aim, fleet.line[node] + progress, NONE)
    return True


@inlined
def _is_free(step: Step, traffic: Traffic, node: int, cell: int, progress: float) -> bool:
    """A vehicle from the same stretch is no conflict if it is enough to follow it."""
    roads, fleet, passed = traffic.roads, traffic.fleet, node
    origin = fleet.stretch[ticket_of(node, fleet.newest[node])]
    for run in range(roads.first_run[cell], roads.first_run[cell + 1]):
        for near in range(roads.runs[run, 0], roads.runs[run, 1]):
            claim, other = fleet.claims[near], fleet.wished_by[near]
            is_live = claim[_OWNER] != node and fleet.odometer[int(claim[_OWNER])] < claim[_UNTIL]
            if is_live and (
                claim[_ORIGIN] != origin or claim[_PROGRESS] > progress + roads.spacing
            ):
                return False
            if other != passed:
                if _goes_first(step, traffic, other, node):
                    return False
                passed = other
    return True


@inlined
def _is_wishing(step: Step, traffic: Traffic, node: int) -> bool:
    fleet = traffic.fleet
    is_recent = step.time <= fleet.asked_at[node] + _WISH_LASTS + step.dt
    is_asking = is_recent and not math.isnan(fleet.asking_since[node])
    return is_asking and _is_open(step, traffic, node, fleet.aim[node])


@helper
def _goes_first(step: Step, traffic: Traffic, other: int, node: int) -> bool:
    """Only a lower rank does, so no ring of vehicles can wait for each other."""
    fleet, cells = traffic.fleet, traffic.roads.cells
    if not (fleet.rank[other] < fleet.rank[node] and _is_wishing(step, traffic, other)):
        return False
    theirs, own = cells[fleet.cell[other], LIMIT], cells[fleet.cell[node], LIMIT]
    return bool(fleet.rank[other] + _LAGS[(theirs >= own) + (theirs > own)] < fleet.rank[node])


@helper
def _make_detour(step: Step, traffic: Traffic, node: int) -> bool:
    """To a near stretch that has much room. Without that, a ring of full streets would lock."""
    roads, fleet, handover = traffic.roads, traffic.fleet, traffic.handover
    network, last = roads.network, fleet.last_link[node]
    start, stretch = (
        link_at(handover, node, last),
        fleet.stretch[ticket_of(node, fleet.newest[node])],
    )
    if stretch + 1 < roads.first_stretch[rail_of(traffic, node, start) + 1]:
        return False
    best, least, done, count, before = NONE, math.inf, 0, 0, start
    while True:
        junction = network.head[before]
        for link in range(network.first_link[junction], network.first_link[junction + 1]):
            if fleet.came_by[link] == NONE:
                fleet.came_by[link], fleet.queue[count], count = before, link, count + 1
        before = NONE
        while done < count and before == NONE:
            link, done = fleet.queue[done], done + 1
            first = roads.first_stretch[rail_of(traffic, node, link)]
            if first == roads.first_stretch[rail_of(traffic, node, link) + 1]:
                before = link
            elif _is_open(step, traffic, node, first):
                free = stretch_length(roads, first) + roads.spacing - fleet.load[first]
                cost = -free * (0.5 + uniform(step.key, node, done))
                if cost < least:
                    best, least = link, cost
        if before == NONE:
            break
    length, link = 0, best
    while link != NONE and (link != start or not length):
        length, link = length + 1, fleet.came_by[link]
    fits = 0 < length <= min(_LONGEST_CROSSING, fleet.link_number[node] + LINKS - 3 - last)
    if fits:
        handover.link_count[node], link = last + length, best
        add_link(handover, node, best)
        for number in range(last + length - 1, last, -1):
            link = fleet.came_by[link]
            handover.links[node, number & (LINKS - 1)] = link
        handover.restart_at[node] = 0.0
    for place in range(count):
        fleet.came_by[fleet.queue[place]] = NONE
    return fits
