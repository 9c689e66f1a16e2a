"""Which pairs of nodes to look at, and finding those that are near, also round cells that wrap."""

import attrs
import numpy as np

from mo3core.geometry import Area, Neighbours, find_neighbours, update_neighbours
from mo3core.kernels import Flags, Floats, Ints, Struct, helper, inlined


@attrs.frozen(eq=False)
class Pairs:
    """Those of a seeker and a member, which meet within one distance."""

    distance: float
    seekers: Flags
    members: Flags


def pairs_in_range(ranges: Floats, is_station: Flags | None) -> list[Pairs]:
    """Each pair once, at the smaller of its two ranges. With stations, only pairs that have one."""
    found = []
    for reach in np.unique(ranges).tolist():
        same, more = ranges == reach, ranges > reach
        if is_station is None:
            found.append(Pairs(reach, same, same | more))
        else:
            found.append(Pairs(reach, same & ~is_station, (same | more) & is_station))
            found.append(Pairs(reach, more & ~is_station, same & is_station))
    return [each for each in found if each.seekers.any() and each.members.any()]


class Nearby(Struct):
    index: Neighbours
    members: Ints
    places: Floats  # of the members, and last the one that is asked about
    shifts: Floats  # none, and to each copy of cells that wrap
    hits: Ints
    is_found: Flags
    found: Ints


def nearby(area: Area, members: Ints, radius: float) -> Nearby:
    space, count = area.space(), len(members)
    images = area.cells.images() if area.cells and space.wraps_cells else np.zeros((0, 2))
    return Nearby(
        index=Neighbours(space, count, radius),
        members=members,
        places=np.zeros((count + 1, 3)),
        shifts=np.vstack([np.zeros(2), images]),
        hits=np.zeros(count + 1, np.int64),
        is_found=np.zeros(count, bool),
        found=np.zeros(count, np.int64),
    )


@inlined
def _is_plain(near: Nearby, position: Floats) -> bool:
    return len(near.shifts) == 1 and len(near.members) == len(position)


@helper
def sort_members(near: Nearby, position: Floats) -> None:
    for row in range(0 if _is_plain(near, position) else len(near.members)):
        for axis in range(3):
            near.places[row, axis] = position[near.members[row], axis]
    update_neighbours(near.index, position if _is_plain(near, position) else near.places)


@helper
def find_members(near: Nearby, position: Floats, node: int) -> int:
    """Put the ids of those near the node, maybe itself too, into `found`. Returns how many."""
    if _is_plain(near, position):
        return find_neighbours(near.index, position, node, near.found)
    index, places, last, count = near.index, near.places, len(near.members), 0
    for image in range(len(near.shifts)):
        is_far, places[last, 2] = False, position[node, 2]
        for axis in range(2):
            places[last, axis] = position[node, axis] + near.shifts[image, axis]
            is_far |= abs(places[last, axis]) > index.space.high[axis] + 2 * index.radius
        if image and is_far:
            continue
        for hit in range(find_neighbours(index, places, last, near.hits)):
            member = near.hits[hit]
            if not near.is_found[member]:
                near.is_found[member], near.found[count] = True, member
                count += 1
    for row in range(count):
        near.is_found[near.found[row]] = False
        near.found[row] = near.members[near.found[row]]
    return count
