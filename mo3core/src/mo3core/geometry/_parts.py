"""What a point sees of one convex part of an obstacle, in the plane."""

import math

from mo3core.geometry._obstacle_index import ObstacleIndex
from mo3core.kernels import helper, inlined


@inlined
def _local(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, ...]:
    """The point as seen from the part's centre, and the part's half sizes."""
    half_x, half_y = index.half_size[part, 0], index.half_size[part, 1]
    return x - index.center[part, 0], y - index.center[part, 1], half_x, half_y


@helper
def nearest_edge(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float, float]:
    """The distance to the part's edge, negative inside, and the outward unit normal there."""
    x, y, half_x, half_y = _local(index, part, x, y)
    out_x, out_y = abs(x) - half_x, abs(y) - half_y
    if not index.is_round[part]:
        if out_x > 0 and out_y > 0:
            distance = math.hypot(out_x, out_y)
            east, north = out_x / distance, out_y / distance
        elif out_x >= out_y:
            distance, east, north = out_x, 1.0, 0.0
        else:
            distance, east, north = out_y, 0.0, 1.0
    elif half_x >= half_y:
        distance, east, north = _from_ellipse(abs(x), abs(y), half_x, half_y)
    else:
        distance, north, east = _from_ellipse(abs(y), abs(x), half_y, half_x)
    return distance, math.copysign(east, x), math.copysign(north, y)


@helper
def _from_ellipse(x: float, y: float, long: float, short: float) -> tuple[float, float, float]:
    """`nearest_edge` in the first quadrant of an ellipse whose long axis is x."""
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
    east, north = u / long, v / short
    length = math.hypot(east, north)
    return (root - short * short) * length, east / length, north / length


@helper
def silhouette(index: ObstacleIndex, part: int, x: float, y: float) -> tuple[float, float]:
    """From outside the part, the headings that hit it: the first, and the width anticlockwise."""
    x, y, half_x, half_y = _local(index, part, x, y)
    if index.is_round[part]:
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
    return math.atan2(right_y, right_x), math.atan2(abs(cross), dot)


@helper
def ray_span(
    index: ObstacleIndex, part: int, x: float, y: float, east: float, north: float
) -> tuple[float, float]:
    """Where the line (x, y) + t (east, north) enters and leaves the part; a miss is (inf, -inf)."""
    x, y, half_x, half_y = _local(index, part, x, y)
    x, y, east, north = x / half_x, y / half_y, east / half_x, north / half_y
    if index.is_round[part]:
        square = east * east + north * north
        room = square - (x * north - y * east) ** 2
        if room < 0 or square == 0:
            return math.inf, -math.inf
        middle, half = -(x * east + y * north) / square, math.sqrt(room) / square
        return middle - half, middle + half
    enter, leave = -math.inf, math.inf
    for start, rate in ((x, east), (y, north)):
        if abs(rate) > 1e-200:
            middle, half = -start / rate, 1 / abs(rate)
            enter, leave = max(enter, middle - half), min(leave, middle + half)
        elif abs(start) > 1:
            return math.inf, -math.inf
    return (enter, leave) if enter <= leave else (math.inf, -math.inf)
