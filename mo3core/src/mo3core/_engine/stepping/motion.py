"""Moving the nodes, meeting the boundary, and taking samples."""

import math

from mo3core._contract.presence import NEVER
from mo3core._engine.stepping.state import ELEVATION, HEADING, SPEED, STEP, Engine, Nodes, Samples
from mo3core.geometry import Space, into_cells
from mo3core.geometry._area import reflects_along
from mo3core.kernels import clamp, cos_sin, helper, inlined, to_velocity, wrap_angle
from mo3core.kernels._span import span
from mo3core.steering import flattened

_BLOCK = 128  # nodes are searched for bounces only in blocks that have one
_MOST_BOUNCES = 2**30


@helper
def move(nodes: Nodes, dt: float, first: int, stop: int) -> None:
    space, position, previous = nodes.space, nodes.position, nodes.previous
    for part in range(space.dimensions):
        vector, arrived = nodes.vector[part], previous[part]
        for node in span(first, stop):
            arrived[node] = vector[node]
    x, y, z = position[0], position[1], position[2]
    speed, heading, elevation = previous[SPEED], previous[HEADING], previous[ELEVATION]
    west, south, floor = space.low[0], space.low[1], space.low[2]
    east, north, ceiling = space.high[0], space.high[1], space.high[2]
    for start in range(first, stop, _BLOCK):
        end, outside = min(start + _BLOCK, stop), False
        if space.dimensions == 2:
            for node in span(start, end):
                cosine, sine = cos_sin(heading[node])
                new_x, new_y = (
                    x[node] + speed[node] * cosine * dt,
                    y[node] + speed[node] * sine * dt,
                )
                x[node], y[node] = new_x, new_y
                outside |= (new_x < west) | (new_x > east) | (new_y < south) | (new_y > north)
        else:
            for node in span(start, end):
                vx, vy, vz = to_velocity(speed[node], heading[node], elevation[node])
                new_x, new_y, new_z = x[node] + vx * dt, y[node] + vy * dt, z[node] + vz * dt
                x[node], y[node], z[node] = new_x, new_y, new_z
                outside |= (new_x < west) | (new_x > east) | (new_y < south) | (new_y > north)
                outside |= (new_z < floor) | (new_z > ceiling)
        if outside and (space.reflects or space.wraps or space.wraps_cells):
            _meet_boundary(nodes, start, end)
        for node in span(start, end if space.wraps_cells else start):
            new_x, new_y = into_cells(space, x[node], y[node])
            nodes.bounces[node] += (new_x != x[node]) | (new_y != y[node])
            x[node], y[node] = new_x, new_y
    if nodes.bounces_asked.any[0]:
        _count_asked_bounces(nodes, first, stop)


@helper
def _count_asked_bounces(nodes: Nodes, first: int, stop: int) -> None:
    asked = nodes.bounces_asked
    for node in span(first, stop):
        if asked.axis[node]:
            axis, asked.axis[node] = asked.axis[node] - 1, 0
            nodes.mirror[axis, node] = -nodes.mirror[axis, node]
            if axis < 2:
                nodes.rotation[node] = wrap_angle(asked.rotation[node] - nodes.rotation[node])


@helper
def _meet_boundary(nodes: Nodes, first: int, stop: int) -> None:
    for axis in range(nodes.space.dimensions):
        place, low, high = nodes.position[axis], nodes.space.low[axis], nodes.space.high[axis]
        for node in span(first, stop):
            if low <= place[node] <= high:
                continue
            place[node], crossings = fold(nodes.space, axis, place[node])
            nodes.bounces[node] = min(nodes.bounces[node] + crossings, _MOST_BOUNCES)
            if reflects_along(nodes.space, axis) and crossings % 2:
                part = ELEVATION if axis == 2 else HEADING
                angle = _mirrored(nodes.vector[part, node], axis)
                nodes.previous[part, node] = nodes.vector[part, node] = angle
                nodes.request[part, node] = angle
                nodes.held[part, node] = _mirrored(nodes.held[part, node], axis)
                nodes.mirror[axis, node] = -nodes.mirror[axis, node]
                if axis < 2:
                    nodes.rotation[node] = -nodes.rotation[node]
                else:  # It may be too steep for the other way.
                    speed = nodes.previous[SPEED, node]
                    nodes.previous[part, node] = flattened(nodes.limits, node, speed, angle)


@inlined
def _mirrored(angle: float, axis: int) -> float:
    return float(wrap_angle(math.pi - angle)) if axis == 0 else -angle


@helper
def fold(space: Space, axis: int, coordinate: float) -> tuple[float, int]:
    """Where a straight path that ends at `coordinate` really ends, and how many edges it met."""
    low, high, reflects = space.low[axis], space.high[axis], reflects_along(space, axis)
    if low <= coordinate <= high or not (reflects or space.wraps):
        return coordinate, 0
    above = coordinate > high
    excess = coordinate - high if above else low - coordinate
    crossings = max(math.ceil(min(excess / (high - low), 2.0**53)), 1)
    rest = excess - (crossings - 1) * (high - low)
    from_high = above == (reflects and crossings % 2 == 1)
    return clamp(high - rest if from_high else low + rest, low, high), crossings


@helper
def record(
    engine: Engine, samples: Samples, row: int, rewind: float, first: int, stop: int
) -> None:
    nodes, presence = engine.nodes, engine.presence
    for node in span(first, stop):
        for axis in span(0, 3):
            samples.position[row, node, axis] = nodes.position[axis, node]
            samples.vector[axis, row, node] = nodes.vector[axis, node]
        has_moved = rewind > 0 and presence.since[node] < engine.cursor[STEP] * engine.dt
        later = _rewind(nodes, samples, row, rewind, node) if has_moved else 0
        samples.rebounded[row, node] = nodes.bounces[node] > later
        nodes.bounces[node] = min(nodes.bounces[node], later)
    for node in span(first, stop if len(samples.present) else first):
        samples.present[row, node] = presence.present[node]
    begin = 0
    for size in engine.channel_sizes:
        for byte in span(begin + first * size, begin + stop * size):
            samples.channels[row, byte] = engine.channels[byte]
        begin += nodes.count * size


@inlined
def record_rows(engine: Engine, samples: Samples, sample: int) -> None:
    """Leave out each node that rests from the sample before until the next."""
    rows, present, wakes = samples.rows, engine.presence.present, engine.pursuit.wakes
    static, next_step, count = engine.roster.static, rows.next_step[sample], rows.count[0]
    first = count
    for node in span(0, len(present)):
        stirs = present[node] & ((next_step == NEVER) | ((wakes[node] < next_step) & ~static[node]))
        rows.node[count] = node
        count += stirs | rows.is_stirring[node] | (present[node] != rows.was_present[node])
        rows.is_stirring[node] = stirs
    for row in span(first, count):
        node = rows.node[row]
        record(engine, samples, 0, samples.rewind[sample], node, node + 1)
        for axis in range(3):
            rows.position[row, axis] = samples.position[0, node, axis]
            rows.vector[axis, row] = samples.vector[axis, 0, node]
        rows.sample[row], rows.rebounded[row] = rows.first + sample, samples.rebounded[0, node]
        rows.switched[row] = present[node] != rows.was_present[node]
        rows.stands_for[row] = 1 if rows.switched[row] else rows.sample[row] - rows.last_taken[node]
        rows.last_taken[node] = rows.sample[row]
        rows.present[row] = rows.was_present[node] = present[node]
    rows.count[0] = count


@helper
def _rewind(nodes: Nodes, samples: Samples, row: int, rewind: float, node: int) -> int:
    """Take a sample back along the node's path, and count the bounces that this undoes."""
    vector, undone = nodes.vector, 0
    velocity = to_velocity(vector[SPEED, node], vector[HEADING, node], vector[ELEVATION, node])
    for axis in range(nodes.space.dimensions):
        straight = nodes.position[axis, node] - velocity[axis] * rewind
        samples.position[row, node, axis], crossings = fold(nodes.space, axis, straight)
        undone += crossings
        if reflects_along(nodes.space, axis) and crossings % 2:
            part = ELEVATION if axis == 2 else HEADING
            samples.vector[part, row, node] = _mirrored(samples.vector[part, row, node], axis)
    place = samples.position[row, node]
    x, y = into_cells(nodes.space, place[0], place[1])
    undone += int(x != place[0] or y != place[1])
    place[0], place[1] = x, y
    return undone
