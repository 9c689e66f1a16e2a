"""One step of a vehicle on its rails: where it has got to, its speed, and its heading."""

import math

from mo3_maps._streets.network import LENGTH, NONE, X, Y
from mo3_maps._traffic.curves import ALONG, HEADING, TURN
from mo3_maps._traffic.fleet import (
    BEFORE_THE_LINE,
    TICKETS,
    Traffic,
    place_of,
    rail_after,
    rail_length,
    ticket_of,
)
from mo3_maps._traffic.model import Driver, crowding, safe_speed, speed_before
from mo3core import Step
from mo3core.kernels import Floats, clamp, compiled, cos_sin, helper, inlined

WITHIN, AT_END = range(2)  # columns of `speeds`
_TURNING_SHARE, _SIDEWAYS = 0.8, 3.0  # of max_turn_rate; and m/s² in a curve
_MOST_TURN = 0.25  # rad in one step. A body faces along its last move, and not along the rail.
_STEERING_WAY, _MOST_STEERING = 1.5, 0.15  # m in which it gets back to its rail; and rad for that
_PULLING_OVER = 2.5  # m/s


@inlined
def turning_rate(max_turn_rate: float, dt: float) -> float:
    return min(_TURNING_SHARE * max_turn_rate, _MOST_TURN / dt)


def plan_speeds(traffic: Traffic, rate: float, limits: Floats) -> None:
    """For each cell. What follows its rail is left to `note_rails_ahead`."""
    cells = traffic.roads.cells
    radius = cells[:, LENGTH] / abs(cells[:, TURN]).clip(1e-9)
    curving = (rate * radius).clip(max=(_SIDEWAYS * radius) ** 0.5)
    traffic.speeds[:, WITHIN] = curving.clip(max=limits)
    compiled(_brake_in_time, traffic)(traffic)


def _brake_in_time(traffic: Traffic) -> None:
    first_cell, speeds = traffic.roads.first_cell, traffic.speeds
    for rail in range(len(first_cell) - 1):
        allowed = 1e6
        for cell in range(first_cell[rail + 1] - 1, first_cell[rail] - 1, -1):
            speeds[cell, AT_END] = allowed
            allowed = _speed_into(traffic, cell)


@inlined
def _speed_into(traffic: Traffic, cell: int) -> float:
    gain = 2 * traffic.planned_braking * traffic.roads.cells[cell, LENGTH]
    return float(
        min(traffic.speeds[cell, WITHIN], math.sqrt(traffic.speeds[cell, AT_END] ** 2 + gain))
    )


@helper
def note_rails_ahead(traffic: Traffic, node: int) -> None:
    """The speed at the end of its rail from which it can take all that it has a claim on."""
    roads, fleet = traffic.roads, traffic.fleet
    rail, number, square, way = fleet.rail[node], fleet.link_number[node], 1e12, 0.0
    while number < fleet.last_link[node] or rail % roads.rails_per_lane >= len(roads.setback):
        rail, number = rail_after(traffic, node, rail, number)
        into = _speed_into(traffic, roads.first_cell[rail])
        square = min(square, into * into + 2 * traffic.planned_braking * way)
        way += rail_length(roads, rail)
    fleet.rail_speed[node] = math.sqrt(square)


@inlined
def cell_after(
    traffic: Traffic, node: int, cell: int, rail: int, number: int
) -> tuple[int, int, int]:
    """With its rail, and its link's number. The cell is NONE beyond the vehicle's claims."""
    roads = traffic.roads
    if cell + 1 < roads.first_cell[rail + 1]:
        return cell + 1, rail, number
    if number == traffic.fleet.last_link[node] and rail % roads.rails_per_lane < len(roads.setback):
        return NONE, rail, number
    rail, number = rail_after(traffic, node, rail, number)
    return roads.first_cell[rail], rail, number


@inlined
def _aside(traffic: Traffic, node: int, reading: float) -> tuple[float, float]:
    """How far to the left of its rail the way into or out of its bay is, and the slope of that."""
    roads, fleet = traffic.roads, traffic.fleet
    if fleet.bay[node] == NONE:
        return 0.0, 0.0
    beyond = (reading - fleet.bay_at[node]) / roads.ramp
    share = max(1 - abs(beyond), 0.0)
    slope = -math.copysign(6 * share * (1 - share) / roads.ramp, beyond)
    return roads.kerb * share * share * (3 - 2 * share), roads.kerb * slope


@inlined
def catch_up(step: Step, traffic: Traffic, node: int) -> None:
    """Set the odometer by where the vehicle is now."""
    fleet, cells, moved = traffic.fleet, traffic.roads.cells, step.previous_speed[node] * step.dt
    reading, cell, begin = fleet.odometer[node] + moved, fleet.cell[node], fleet.cell_begin[node]
    while reading >= begin + cells[cell, LENGTH]:
        after, rail, number = cell_after(
            traffic, node, cell, fleet.rail[node], fleet.link_number[node]
        )
        if after == NONE:
            break
        cell, begin = after, begin + cells[cell, LENGTH]
        if rail != fleet.rail[node]:
            fleet.rail[node], fleet.link_number[node] = rail, number
            note_rails_ahead(traffic, node)
    fleet.cell[node], fleet.cell_begin[node], gone = cell, begin, reading - begin
    turn = cells[cell, TURN] * gone / cells[cell, LENGTH]
    east, north = cos_sin(cells[cell, HEADING] + turn / 2)
    x, y = step.position[node, 0] - cells[cell, X], step.position[node, 1] - cells[cell, Y]
    along, left = x * east + y * north - gone, y * east - x * north
    along, left = along + left * turn / 2, left - along * turn / 2
    fleet.odometer[node] = reading = reading + clamp(along, -0.3 * moved, 0.3 * moved)
    fleet.off_rail[node] = left - _aside(traffic, node, reading)[0]


@inlined
def follow_leaders(step: Step, traffic: Traffic, driver: Driver, node: int) -> tuple[float, float]:
    """The `crowding` and the safe speed behind the one before it on each of its stretches."""
    fleet, speed, crowded, safe = traffic.fleet, step.previous_speed[node], 0.0, math.inf
    for number in range(fleet.oldest[node], fleet.newest[node] + 1):
        ticket = ticket_of(node, number)
        ahead = fleet.ahead[ticket]
        if ahead != NONE:
            leader, distance = ahead // TICKETS, place_of(fleet, ahead) - place_of(fleet, ticket)
            gap = distance - (traffic.length[node] + traffic.length[leader]) / 2
            pace, room = step.previous_speed[leader], gap - traffic.roads.least_gap
            if _is_in_a_crossing(traffic, ahead):
                room = min(room, distance - traffic.roads.spacing)
            crowded = max(crowded, crowding(driver, speed, gap, pace))
            safe = min(safe, safe_speed(step, node, leader, room, pace))
    return crowded, safe


@inlined
def _is_in_a_crossing(traffic: Traffic, ticket: int) -> bool:
    """Where conflicts were worked out for the largest body, and so the largest spacing holds."""
    span = traffic.roads.stretch_span[traffic.fleet.stretch[ticket]]
    return bool(not 0 <= place_of(traffic.fleet, ticket) <= span[1] - span[0])


@inlined
def speed_for_the_way(step: Step, traffic: Traffic, node: int) -> float:
    """The highest at which it can take the curves ahead, and stop where it has to."""
    roads, fleet, braking, dt = traffic.roads, traffic.fleet, traffic.planned_braking, step.dt
    reading, cell = fleet.odometer[node], fleet.cell[node]
    gone, crawl = reading - fleet.cell_begin[node], braking * dt
    stop = fleet.line[node] - BEFORE_THE_LINE
    if step.time <= fleet.held_until[node]:
        stop = min(stop, fleet.held_at[node])
    # Each of these is the square of a speed, plus what braking gains up to there.
    left = max(roads.cells[cell, LENGTH] - gone, 0.0)
    to_end = max(rail_length(roads, fleet.rail[node]) - roads.cells[cell, ALONG] - gone, 0.0)
    at_end, rail_speed = traffic.speeds[cell, AT_END], fleet.rail_speed[node]
    square = min(at_end**2 + 2 * braking * left, rail_speed**2 + 2 * braking * to_end)
    speed = max(
        speed_before(square / (2 * braking), 0.0, braking, dt), min(min(at_end, rail_speed), crawl)
    )
    speed = min(speed, traffic.speeds[cell, WITHIN])
    if fleet.bay[node] != NONE:
        rate = turning_rate(step.limits.max_turn_rate[node], dt)
        slow = min(_PULLING_OVER, rate * roads.ramp**2 / (6 * abs(roads.kerb)))
        before = fleet.bay_at[node] - roads.ramp - reading
        speed = min(speed, max(speed_before(before, slow, braking, dt), slow))
        stop = stop if fleet.is_pulling_out[node] else min(stop, fleet.bay_at[node])
    if stop - reading < speed * (speed / (2 * braking) + dt):
        speed = speed_before(stop - reading, 0.0, braking, dt) * (stop - reading > 0.02)
    return float(speed)


@inlined
def heading_for(step: Step, traffic: Traffic, node: int, speed: float) -> float:
    """That of the rail half way through this step, and a little towards the rail."""
    fleet, cells, stride = traffic.fleet, traffic.roads.cells, speed * step.dt
    reading = fleet.odometer[node] + stride / 2
    cell, rail, number = fleet.cell[node], fleet.rail[node], fleet.link_number[node]
    gone = reading - fleet.cell_begin[node]
    while gone > cells[cell, LENGTH]:
        after, rail, number = cell_after(traffic, node, cell, rail, number)
        if after == NONE:
            break
        cell, gone = after, gone - cells[cell, LENGTH]
    heading = cells[cell, HEADING] + cells[cell, TURN] * clamp(gone / cells[cell, LENGTH], 0.0, 1.0)
    if fleet.bay[node] != NONE:
        heading += math.atan(_aside(traffic, node, reading)[1])
    off = fleet.off_rail[node] * (abs(fleet.off_rail[node]) > 1e-3)
    return float(
        heading - clamp(off / max(_STEERING_WAY, 2 * stride), -_MOST_STEERING, _MOST_STEERING)
    )
