"""Leaving the driving to following-ca: the street rule then only says which way, and how fast.

The two rules talk through shared arrays. Links and trip ends are numbered, and kept in rings.
"""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mo3_maps._streets.itinerary import (
    Itineraries,
    begin_trip,
    ends_trip,
    enter_next_piece,
    pause_after,
)
from mo3_maps._streets.network import LENGTH, Network, is_last
from mo3core import Setup
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined

LINKS, ENDS = 64, 32  # in a node's rings
# Of a trip's end: the number of its link, how far along that, and the next trip's speed.
ON_LINK, ALONG, PAUSE, NEXT_SPEED, _TRIP = range(5)
_MOST_PIECES = 500  # gone through in one application


@attrs.frozen(eq=False)
class Layout:
    """The streets of a rule, and where on them its nodes keep."""

    number: int  # Equal for equal layouts, and never 0.
    network: Network
    obstacles: Any
    is_for_cars: bool
    side: float  # 1 for left, or -1 for right
    lanes: int
    lane_width: float
    clearance: float


class Handover(Struct):
    """Arrays are over all nodes, or empty if no collision rule follows."""

    offered: Ints  # the number of the layout on which the street rule has the node, or 0
    taken: Ints  # and of that on which following-ca drives it
    lane: Ints
    speed: Floats  # of the trip under way
    restart_at: Floats  # Unless NaN: plan anew from this far along the last link.
    has_new_goal: Flags  # following-ca is to drop the route, and say from where to plan anew.
    is_parked: Flags
    links: NDArray[np.int32]
    link_count: Ints
    links_wanted: Ints
    ends: Floats
    end_count: Ints
    ends_passed: Ints


def handover_of(setup: Setup, is_needed: bool = True) -> Handover:
    kinds: dict[str, Any] = dict.fromkeys(Handover.__annotations__, np.int64)
    kinds |= {"speed": float, "restart_at": float, "ends": (float, (ENDS, 5))}
    kinds |= {"links": (np.int32, LINKS), "has_new_goal": bool, "is_parked": bool}
    if not is_needed:
        return Handover(**{name: np.zeros(0, kind) for name, kind in kinds.items()})
    return Handover(**{name: setup.node_array(f"streets.{name}", x) for name, x in kinds.items()})


def layouts_of(setup: Setup) -> Any:
    return setup.node_array("streets.layout", object, None)


@inlined
def link_at(handover: Handover, node: int, number: int) -> int:
    return int(handover.links[node, number & (LINKS - 1)])


@inlined
def end_at(handover: Handover, node: int, number: int) -> Floats:
    end: Floats = handover.ends[node, number & (ENDS - 1)]
    return end


@inlined
def add_link(handover: Handover, node: int, link: int) -> None:
    handover.links[node, handover.link_count[node] & (LINKS - 1)] = link
    handover.link_count[node] += 1


@helper
def take_back_ends(handover: Handover, plans: Itineraries, node: int) -> None:
    """Go back to the trip that is under way."""
    if handover.ends_passed[node] < handover.end_count[node]:
        plans.trip[node] = int(end_at(handover, node, handover.ends_passed[node])[_TRIP])
    handover.end_count[node] = handover.ends_passed[node]


@helper
def lay_route(handover: Handover, plans: Itineraries, node: int, z: float) -> None:
    """Add links until there are as many as following-ca wants."""
    network = plans.network
    if not np.isnan(handover.restart_at[node]):
        take_back_ends(handover, plans, node)
        piece = network.first_piece[link_at(handover, node, handover.link_count[node] - 1)]
        along = handover.restart_at[node]
        while along > network.pieces[piece, LENGTH] and not is_last(network, piece):
            piece, along = piece + 1, along - network.pieces[piece, LENGTH]
        plans.piece[node], plans.along[node] = piece, min(along, network.pieces[piece, LENGTH])
        begin_trip(plans, node, False, z)
        handover.speed[node], handover.restart_at[node] = plans.speed[node], np.nan
    for _ in range(_MOST_PIECES):
        if handover.link_count[node] >= handover.links_wanted[node]:
            return
        piece = plans.piece[node]
        if ends_trip(plans, node):
            _add_end(handover, plans, node, z)
            continue
        enter_next_piece(plans, node)
        if is_last(network, piece):
            add_link(handover, node, network.link[plans.piece[node]])


@inlined
def _add_end(handover: Handover, plans: Itineraries, node: int, z: float) -> None:
    """If the ring is full, it takes the place of the last."""
    network, piece = plans.network, plans.piece[node]
    handover.end_count[node] += handover.end_count[node] - handover.ends_passed[node] < ENDS
    end = end_at(handover, node, handover.end_count[node] - 1)
    end[ON_LINK], end[ALONG] = handover.link_count[node] - 1, plans.along[node]
    for before in range(network.first_piece[network.link[piece]], piece):
        end[ALONG] += network.pieces[before, LENGTH]
    end[PAUSE], end[_TRIP] = pause_after(plans, node), plans.trip[node]
    plans.trip[node] += 1
    begin_trip(plans, node, False, z)
    end[NEXT_SPEED] = plans.speed[node]
