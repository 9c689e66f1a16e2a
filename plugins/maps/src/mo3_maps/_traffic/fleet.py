"""The state of the traffic, and each vehicle's place in the queues.

A vehicle has an odometer, and all that lies on its way is noted as a reading of that. It has a
ticket for each stretch that it is on, may drive on to, or has just left. A stretch's tickets are a
list in driving order.
"""

import numpy as np
from numpy.typing import NDArray

from mo3_maps._streets.handover import LINKS, Handover, link_at
from mo3_maps._streets.network import LENGTH, NONE, Network
from mo3_maps._traffic.curves import ALONG
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined

TICKETS = 8  # that a vehicle can hold
BEFORE_THE_LINE = 0.2  # m, where a vehicle stops
_NEVER_REACHED = 1e4  # m; an odometer jumps by this, which ends all claims
_SLACK = 0.2  # m that a queue needs for each vehicle, beyond its gap


class Roads(Struct):
    network: Network
    cells: Floats
    first_cell: Ints
    rails_per_lane: int
    setback: Floats
    first_turn: Ints
    first_run: Ints
    runs: NDArray[np.int32]
    first_stretch: Ints  # of each rail, and the end of the last
    stretch_cells: Ints  # the first and the stop of each
    stretch_span: Floats  # the same, as distances along its rail
    first_bay: Ints  # of each stretch
    bay_along: Floats
    kerb: float  # how far to the left of its lane a bay is
    ramp: float  # m in which a vehicle pulls over
    least_gap: float
    spacing: float  # from centre to centre, that keeps any two in file apart


class Fleet(Struct):
    # For each node.
    lane: Ints
    odometer: Floats
    cell: Ints
    cell_begin: Floats
    rail: Ints
    link_number: Ints  # of the link that it is on, or is turning into
    link_begins: Floats  # a ring beside the links: where each one's rail begins
    next_end: Floats  # where its trip ends
    off_rail: Floats  # m to the left
    rail_speed: Floats  # the highest at the end of its rail
    review_at: Floats
    hindered_for: Floats  # s for which a later rule has kept it from setting out
    oldest: Ints  # the number of a ticket
    newest: Ints
    last_link: Ints  # the number of the newest ticket's link
    line: Floats  # the end of that stretch
    rank: Floats  # It is a time: the earlier goes first.
    asking_since: Floats  # NaN if it does not ask to cross
    asked_at: Floats
    aim: Ints  # the stretch that it asks for
    bay: Ints
    bay_at: Floats
    stop_end: Ints  # the number of the trip end for which it has that bay
    is_pulling_out: Flags
    is_parked: Flags
    parked_until: Floats
    pause_owed: Floats
    pauses_missed: Ints
    held_at: Floats  # to let a parked one out
    held_until: Floats
    # For each ticket.
    stretch: Ints
    entry: Floats
    ahead: Ints
    behind: Ints
    # For each stretch.
    last: Ints  # ticket
    first_in_line: Ints  # the node that last asked to leave it
    load: Floats  # m that those need who are not yet free to leave it
    closed_until: Floats
    # For each cell.
    claims: Floats
    wished_by: NDArray[np.int32]
    # Others.
    is_bay_taken: Flags
    on_the_road: Ints  # one entry
    came_by: Ints  # scratch for each link, like the next
    queue: Ints


class Traffic(Struct):
    layout: int
    roads: Roads
    fleet: Fleet
    handover: Handover
    speeds: Floats  # for each cell: the highest in it, and at its end
    planned_braking: float
    min_gap: float
    shortest: float  # of the bodies
    most_on_the_road: int
    length: Floats  # for each node


def new_fleet(roads: Roads, count: int) -> Fleet:
    stretches, links = len(roads.stretch_span), len(roads.setback)
    shapes: dict[str, int | tuple[int, int]] = {
        "link_begins": (count, LINKS),
        "claims": (len(roads.cells), 4),
        "wished_by": len(roads.cells),
        "is_bay_taken": len(roads.bay_along),
        "on_the_road": 1,
    }
    shapes |= dict.fromkeys(("stretch", "entry", "ahead", "behind"), count * TICKETS)
    shapes |= dict.fromkeys(("last", "first_in_line", "load", "closed_until"), stretches)
    shapes |= dict.fromkeys(("came_by", "queue"), links)
    kinds = {Floats: float, Ints: np.int64, Flags: bool}
    fleet = Fleet(
        **{
            name: np.zeros(shapes.get(name, count), kinds.get(kind, np.int32))
            for name, kind in Fleet.__annotations__.items()
        }
    )
    fleet.last[:] = fleet.bay[:] = fleet.came_by[:] = fleet.newest[:] = NONE
    fleet.asking_since[:] = np.nan
    return fleet


@inlined
def ticket_of(node: int, number: int) -> int:
    return node * TICKETS + (number & (TICKETS - 1))


@inlined
def rail_of(traffic: Traffic, node: int, link: int) -> int:
    return int(traffic.fleet.lane[node] * traffic.roads.rails_per_lane + link)


@inlined
def turn_into(traffic: Traffic, node: int, number: int) -> int:
    """The rail through the junction before the link of this number."""
    network, link = traffic.roads.network, link_at(traffic.handover, node, number - 1)
    choice = link_at(traffic.handover, node, number) - network.first_link[network.head[link]]
    return rail_of(traffic, node, traffic.roads.first_turn[link] + choice)


@inlined
def rail_after(traffic: Traffic, node: int, rail: int, number: int) -> tuple[int, int]:
    """With the number of the link that it is or leads to."""
    if rail % traffic.roads.rails_per_lane < len(traffic.roads.setback):
        return turn_into(traffic, node, number + 1), number + 1
    return rail_of(traffic, node, link_at(traffic.handover, node, number)), number


@inlined
def rail_length(roads: Roads, rail: int) -> float:
    last = roads.first_cell[rail + 1] - 1
    return float(roads.cells[last, ALONG] + roads.cells[last, LENGTH])


@inlined
def stretch_length(roads: Roads, stretch: int) -> float:
    return float(roads.stretch_span[stretch, 1] - roads.stretch_span[stretch, 0])


@inlined
def need_of(traffic: Traffic, node: int) -> float:
    """The length that it takes in a queue."""
    return float(traffic.length[node] + max(traffic.min_gap, traffic.roads.least_gap) + _SLACK)


@inlined
def has_room(traffic: Traffic, node: int, stretch: int) -> bool:
    """Whether its centre will be on the stretch, once all who are to queue there have closed up."""
    fleet = traffic.fleet
    load, newest = fleet.load[stretch], ticket_of(node, fleet.newest[node])
    if fleet.newest[node] >= fleet.oldest[node] and fleet.stretch[newest] == stretch:
        load -= need_of(traffic, node)  # as on a ring
    room = stretch_length(traffic.roads, stretch) - 2 * BEFORE_THE_LINE
    return bool(load < 1e-6 or load + (traffic.length[node] - traffic.shortest) / 2 <= room)


@inlined
def is_free_to_leave(fleet: Fleet, ticket: int) -> bool:
    return bool(ticket != ticket_of(ticket // TICKETS, fleet.newest[ticket // TICKETS]))


@inlined
def place_of(fleet: Fleet, ticket: int) -> float:
    """From the start of the ticket's stretch."""
    return float(fleet.odometer[ticket // TICKETS] - fleet.entry[ticket])


@helper
def take_ticket(traffic: Traffic, node: int, stretch: int, entry: float, behind: int) -> None:
    """Just before the ticket `behind`; or with NONE, as the last."""
    fleet = traffic.fleet
    if fleet.newest[node] >= fleet.oldest[node]:
        fleet.load[fleet.stretch[ticket_of(node, fleet.newest[node])]] -= need_of(traffic, node)
    else:
        fleet.on_the_road[0] += 1
    fleet.newest[node] += 1
    ticket = ticket_of(node, fleet.newest[node])
    ahead = fleet.last[stretch] if behind == NONE else fleet.ahead[behind]
    fleet.stretch[ticket], fleet.entry[ticket] = stretch, entry
    _join(fleet, stretch, ahead, ticket)
    _join(fleet, stretch, ticket, behind)
    fleet.load[stretch] += need_of(traffic, node)
    fleet.line[node] = entry + stretch_length(traffic.roads, stretch)
    fleet.asking_since[node] = np.nan


@inlined
def _join(fleet: Fleet, stretch: int, ahead: int, behind: int) -> None:
    if ahead != NONE:
        fleet.behind[ahead] = behind
    if behind != NONE:
        fleet.ahead[behind] = ahead
    else:
        fleet.last[stretch] = ahead


@inlined
def drop_oldest(fleet: Fleet, node: int) -> None:
    ticket = ticket_of(node, fleet.oldest[node])
    _join(fleet, fleet.stretch[ticket], fleet.ahead[ticket], fleet.behind[ticket])
    fleet.oldest[node] += 1


@helper
def leave_the_queues(traffic: Traffic, node: int) -> None:
    fleet = traffic.fleet
    if fleet.newest[node] >= fleet.oldest[node]:
        fleet.load[fleet.stretch[ticket_of(node, fleet.newest[node])]] -= need_of(traffic, node)
        fleet.on_the_road[0] -= 1
    while fleet.oldest[node] <= fleet.newest[node]:
        drop_oldest(fleet, node)
    fleet.asking_since[node] = np.nan


@inlined
def free_bay(fleet: Fleet, node: int) -> None:
    if fleet.bay[node] != NONE:
        fleet.is_bay_taken[fleet.bay[node]] = False
    fleet.bay[node], fleet.is_pulling_out[node] = NONE, False


@helper
def release(traffic: Traffic, node: int) -> None:
    """Give a vehicle back to its street rule."""
    fleet = traffic.fleet
    leave_the_queues(traffic, node)
    free_bay(fleet, node)
    fleet.odometer[node] = max(fleet.odometer[node], fleet.line[node]) + _NEVER_REACHED
    fleet.is_parked[node], traffic.handover.taken[node] = False, 0
