"""Finding by sight who is in a vehicle's way: off the rails anyone, and on them all who are not."""

import math

from mo3_maps._streets.network import LENGTH, NONE, X, Y
from mo3_maps._traffic.driving import cell_after
from mo3_maps._traffic.fleet import Traffic
from mo3_maps._traffic.model import Driver, crowding, safe_speed
from mo3core import Step
from mo3core.geometry import Neighbours, find_neighbours, offset, shortest
from mo3core.kernels import Flags, Floats, Ints, Struct, cos_sin, helper, inlined

LOOKING_PERIOD = 0.3  # s
_BESIDE = 0.15  # m that is enough to pass by
_ALIKE = 0.9  # the cosine between two headings that count as the same way
# s for which a vehicle stands for another node before it edges on; on the rails, for any node
_PATIENCE, _ON_RAILS = 4.0, 20.0
_EDGING_TIME, _EDGING_SPEED = 8.0, 1.5  # s and m/s
_STANDING = 0.1  # m/s
_LEAST_ROOM = 0.5  # of min_gap


class Lookout(Struct):
    index: Neighbours
    near: Ints
    # For each node.
    length: Floats
    width: Floats
    height: Floats
    is_vehicle: Flags
    leader: Ints  # Shared: the node beside which it keeps a place, or NONE.
    seen: Ints  # who is in its way, or NONE
    stood_for: Floats
    edges_until: Floats


@helper
def look_ahead(step: Step, lookout: Lookout, node: int) -> None:
    """For a vehicle off the rails: the nearest node straight ahead."""
    (east, north), least = cos_sin(step.previous_heading[node]), math.inf
    lookout.seen[node] = NONE
    for other in lookout.near[: find_neighbours(lookout.index, step.position, node, lookout.near)]:
        x, y, z = offset(step.space, step.position, node, other)
        ahead, aside = x * east + y * north, abs(y * east - x * north)
        if 0 < ahead < least and _is_level(lookout, node, other, z):
            turn = step.previous_heading[other] - step.previous_heading[node]
            if aside < _room_to_pass(lookout, node, other, turn):
                lookout.seen[node], least = other, ahead


@helper
def look_along(step: Step, traffic: Traffic | None, lookout: Lookout, node: int) -> None:
    """For a vehicle on the rails: the first other kind of node that stands on them."""
    if traffic is None:
        return
    fleet, cells, near, count = traffic.fleet, traffic.roads.cells, lookout.near, 0
    speed, lookout.seen[node] = step.previous_speed[node], NONE
    reach = lookout.length[node] + 6 + speed * (2 + speed / (2 * traffic.planned_braking))
    for other in near[: find_neighbours(lookout.index, step.position, node, near)]:
        if traffic.handover.taken[other] != traffic.layout:
            x, y, z = offset(step.space, step.position, node, other)
            if x * x + y * y < reach * reach and _is_level(lookout, node, other, z):
                near[count], count = other, count + 1
    cell, rail, number = fleet.cell[node], fleet.rail[node], fleet.link_number[node]
    way = 0.0
    while count and cell != NONE and way < reach:
        for other in near[: count * (way > lookout.length[node] / 2)]:
            x = shortest(step.space, step.position[other, 0] - cells[cell, X], 0)
            y = shortest(step.space, step.position[other, 1] - cells[cell, Y], 1)
            if x * x + y * y < _room_to_pass(lookout, node, other, 0.0) ** 2:
                lookout.seen[node] = other
                return
        way += cells[cell, LENGTH]
        cell, rail, number = cell_after(traffic, node, cell, rail, number)


@inlined
def _is_level(lookout: Lookout, node: int, other: int, above: float) -> bool:
    return bool(-lookout.height[other] <= above <= lookout.height[node])


@inlined
def _room_to_pass(lookout: Lookout, node: int, other: int, turn: float) -> float:
    cosine, sine = cos_sin(turn)
    across = lookout.width[other] * abs(cosine) + lookout.length[other] * abs(sine)
    return float((lookout.width[node] + across) / 2 + _BESIDE)


@helper
def heed_seen(
    step: Step, lookout: Lookout, driver: Driver, node: int, is_on_rails: bool
) -> tuple[float, float]:
    """The `crowding` and the safe speed behind the node that was seen.

    Two may each wait for the other. So a vehicle waits for ever only in a queue.
    """
    other, speed = lookout.seen[node], step.previous_speed[node]
    if other == NONE or not step.present[other]:
        lookout.stood_for[node] = 0.0
        return 0.0, math.inf
    cosine = math.cos(step.previous_heading[other] - step.previous_heading[node])
    (x, y, _), (east, north) = (
        offset(step.space, step.position, node, other),
        cos_sin(step.previous_heading[other]),
    )
    is_a_queue = cosine > _ALIKE and x * east + y * north > 0 and lookout.is_vehicle[other]
    is_a_queue &= lookout.leader[other] != node  # It waits for this one.
    if step.time < lookout.edges_until[node] and (is_on_rails or not is_a_queue):
        return 0.0, _EDGING_SPEED
    lookout.stood_for[node] = (lookout.stood_for[node] + step.dt) * (speed < _STANDING)
    if lookout.stood_for[node] > (
        (_ON_RAILS if is_on_rails else math.inf) if is_a_queue else _PATIENCE
    ):
        lookout.edges_until[node] = step.time + _EDGING_TIME
    gap = math.sqrt(x * x + y * y) - (lookout.length[node] + lookout.length[other]) / 2
    pace = max(step.previous_speed[other] * cosine, 0.0)
    room = gap - _LEAST_ROOM * driver.min_gap
    return crowding(driver, speed, gap, pace), safe_speed(step, node, other, room, pace)
