"""What a point sees of one convex part of an obstacle, as if from above."""

import math

from mo3core._basics.arrays import Triple
from mo3core.geometry._obstacle_index import BOX, POLYGON, ObstacleIndex
from mo3core.kernels import clamp, helper, inlined


@inlined
def to_local(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float]:
    """A direction along the part's own axes."""
    cosine, sine = index.turn[part, 0], index.turn[part, 1]
    return x * cosine + y * sine, y * cosine - x * sine


@inlined
def _to_world(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float]:
    cosine, sine = index.turn[part, 0], index.turn[part, 1]
    return x * cosine - y * sine, y * cosine + x * sine


@inlined
def from_center(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float]:
    return to_local(index, part, x - index.center[part, 0], y - index.center[part, 1])


@helper
def nearest_edge(index: ObstacleIndex, part: int, x: float, y: float) -> Triple:
    """How far a point is from a part's edge, as seen from above.

    Args:
        index: The ObstacleIndex.
        part: One of its parts.
        x: The point's x, in m.
        y: Its y, in m.

    Returns:
        The distance in m, negative inside; and the x and y of the outward unit normal there.
    """
    x, y = from_center(index, part, x, y)
    if index.kind[part] >= POLYGON:
        return _from_polygon(index, part, x, y)
    half_x, half_y = index.half_size[part, 0], index.half_size[part, 1]
    out_x, out_y = abs(x) - half_x, abs(y) - half_y
    if index.kind[part] != BOX:
        distance, east, north = _from_ellipse(abs(x), abs(y), half_x, half_y)
    elif out_x > 0 and out_y > 0:
        distance = math.sqrt(out_x * out_x + out_y * out_y)
        east, north = out_x / distance, out_y / distance
    elif out_x >= out_y:
        distance, east, north = out_x, 1.0, 0.0
    else:
        distance, east, north = out_y, 0.0, 1.0
    east, north = _to_world(index, part, math.copysign(east, x), math.copysign(north, y))
    return distance, east, north


@helper
def _from_polygon(index: ObstacleIndex, part: int, x: float, y: float) -> Triple:
    corners, first, stop = index.corners, index.corner_span[part, 0], index.corner_span[part, 1]
    furthest, side, least, way_x, way_y = -math.inf, first, math.inf, 0.0, 0.0
    for corner in range(first, stop):
        after = corner + 1 if corner + 1 < stop else first
        from_x, from_y = x - corners[corner, 0], y - corners[corner, 1]
        beyond = from_x * corners[corner, 2] + from_y * corners[corner, 3]
        if beyond > furthest:
            furthest, side = beyond, corner
        east, north = corners[after, 0] - corners[corner, 0], corners[after, 1] - corners[corner, 1]
        share = clamp((from_x * east + from_y * north) / (east * east + north * north), 0.0, 1.0)
        from_x, from_y = from_x - share * east, from_y - share * north
        square = from_x * from_x + from_y * from_y
        if square < least:
            least, way_x, way_y = square, from_x, from_y
    distance = math.sqrt(least)
    if furthest <= 0 or distance < 1e-12:
        return furthest, corners[side, 2], corners[side, 3]
    return distance, way_x / distance, way_y / distance


@helper
def _from_ellipse(x: float, y: float, half_x: float, half_y: float) -> Triple:
    """`nearest_edge` in the first quadrant."""
    is_tall = half_y > half_x
    x, y, long, short = (y, x, half_y, half_x) if is_tall else (x, y, half_x, half_y)
    # The nearest point is (long * u, short * v) on u² + v² = 1, with u and v as below.
    # Newton's method nears the root from the left, where the function is convex and falls.
    y = max(y, 1e-12 * short)  # On the long axis, the nearest points lie to either side.
    gap = long * long - short * short
    root = max(short * y, long * x - gap)
    u = v = 0.0
    for _ in range(200):
        u, v = long * x / (root + gap), short * y / root
        change = (u * u + v * v - 1) / (2 * (u * u / (root + gap) + v * v / root))
        if change <= 1e-15 * root:
            break
        root += change
    along, across = u / long, v / short
    length = math.hypot(along, across)
    east, north = (across, along) if is_tall else (along, across)
    return (root - short * short) * length, east / length, north / length


@helper
def silhouette(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float]:
    """The headings that hit a part from a point outside it, as seen from above.

    Args:
        index: The ObstacleIndex.
        part: One of its parts.
        x: The point's x, in m.
        y: Its y, in m.

    Returns:
        The first such heading, and the width of their range anticlockwise, in rad.
    """
    x, y = from_center(index, part, x, y)
    half_x, half_y = index.half_size[part, 0], index.half_size[part, 1]
    if index.kind[part] >= POLYGON:
        first = index.corner_span[part, 0]
        right_x = left_x = index.corners[first, 0] - x
        right_y = left_y = index.corners[first, 1] - y
        for corner in range(first + 1, index.corner_span[part, 1]):
            east, north = index.corners[corner, 0] - x, index.corners[corner, 1] - y
            if right_x * north < right_y * east:
                right_x, right_y = east, north
            if left_x * north > left_y * east:
                left_x, left_y = east, north
    elif index.kind[part] != BOX:
        # Tangents to the unit circle, stretched back.
        u, v = x / half_x, y / half_y
        length = math.sqrt(max(u * u + v * v - 1, 0.0))
        right_x, right_y = half_x * (-u * length - v), half_y * (-v * length + u)
        left_x, left_y = half_x * (-u * length + v), half_y * (-v * length - u)
    else:
        west, east, south, north = -half_x - x, half_x - x, -half_y - y, half_y - y
        right_x = east if south > 0 or (north >= 0 and east < 0) else west
        right_y = south if west > 0 or (east >= 0 and south > 0) else north
        left_x = east if north < 0 or (south <= 0 and east < 0) else west
        left_y = north if west > 0 or (east >= 0 and north < 0) else south
    cross, dot = right_x * left_y - right_y * left_x, right_x * left_x + right_y * left_y
    right_x, right_y = _to_world(index, part, right_x, right_y)
    return math.atan2(right_y, right_x), math.atan2(abs(cross), dot)


@helper
def ray_span(
    index: ObstacleIndex, part: int, x: float, y: float, east: float, north: float
) -> tuple[float, float]:
    """Where the line (x, y) + t (east, north) meets a part, as seen from above.

    Args:
        index: The ObstacleIndex.
        part: One of its parts.
        x: The line's x at t = 0, in m.
        y: Its y there, in m.
        east: The change of x for each unit of t, in m.
        north: The change of y, in m.

    Returns:
        The t at which it enters, and the t at which it leaves. A miss is (inf, -inf).
    """
    return outline_span(index, part, x, y, east, north, 0.0)


@inlined
def outline_span(
    index: ObstacleIndex, part: int, x: float, y: float, east: float, north: float, grow: float
) -> tuple[float, float]:
    """`ray_span` with every side moved out by `grow`, and an ellipse scaled to hold as much."""
    x, y = from_center(index, part, x, y)
    east, north = to_local(index, part, east, north)
    half_x, half_y = index.half_size[part, 0], index.half_size[part, 1]
    enter, leave = between(x, east, -half_x - grow, half_x + grow, -math.inf, math.inf)
    enter, leave = between(y, north, -half_y - grow, half_y + grow, enter, leave)
    if enter <= leave and index.kind[part] >= POLYGON:
        sides = index.corners
        for side in range(index.corner_span[part, 0], index.corner_span[part, 1]):
            beyond = (x - sides[side, 0]) * sides[side, 2] + (y - sides[side, 1]) * sides[side, 3]
            rate = east * sides[side, 2] + north * sides[side, 3]
            enter, leave = between(beyond, rate, -math.inf, grow, enter, leave)
    elif enter <= leave and index.kind[part] != BOX:
        start, way = (x / half_x, y / half_y, 0.0), (east / half_x, north / half_y, 0.0)
        enter, leave = within_ball(start, way, 1 + grow / min(half_x, half_y), enter, leave)
    return (enter, leave) if enter <= leave else (math.inf, -math.inf)


@helper
def between(
    start: float, rate: float, low: float, high: float, enter: float, leave: float
) -> tuple[float, float]:
    """The part of [enter, leave] in which start + t rate is from `low` to `high`."""
    if abs(rate) < 1e-200:
        return (enter, leave) if low <= start <= high else (math.inf, -math.inf)
    near, far = (low, high) if rate > 0 else (high, low)
    return max(enter, (near - start) / rate), min(leave, (far - start) / rate)


@helper
def within_ball(
    start: Triple, way: Triple, radius: float, enter: float, leave: float
) -> tuple[float, float]:
    """The part of [enter, leave] in which start + t way is within `radius` of the origin."""
    square = way[0] * way[0] + way[1] * way[1] + way[2] * way[2]
    along = start[0] * way[0] + start[1] * way[1] + start[2] * way[2]
    middle = -along / square if square > 1e-200 else 0.0
    x, y, z = start[0] + middle * way[0], start[1] + middle * way[1], start[2] + middle * way[2]
    discriminant = radius * radius - (x * x + y * y + z * z)
    if discriminant < 0:
        return math.inf, -math.inf
    half = math.sqrt(discriminant / square) if square > 1e-200 else math.inf
    return max(enter, middle - half), min(leave, middle + half)
