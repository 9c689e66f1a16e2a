"""Choosing a speed under lower and upper bounds that may conflict."""

import math

from mo3core.kernels import Floats, clamp, helper


@helper
def choose_speed(
    speed: float, slowest: float, fastest: float, lower: Floats, upper: Floats
) -> float:
    """The speed within the limits that meets the most bounds, and is nearest to `speed`."""
    low, high = -math.inf, math.inf
    for bound in lower:
        low = max(low, bound)
    for bound in upper:
        high = min(high, bound)
    if low <= speed <= high:
        return speed
    low, high = max(low, slowest), min(high, fastest)
    if low <= high:
        return float(clamp(speed, low, high))

    # The best speed is the present one or lies on a bound.
    best = clamp(speed, slowest, fastest)
    most = _met(best, lower, upper)
    for index in range(len(lower) + len(upper)):
        option = lower[index] if index < len(lower) else upper[index - len(lower)]
        if slowest <= option <= fastest:
            met = _met(option, lower, upper)
            change, least = abs(option - speed), abs(best - speed)
            if met > most or (
                met == most and (change < least or (change == least and option < best))
            ):
                best, most = option, met
    if most > 0:
        return float(best)
    # No bound can be met: get as near as the limits allow to what most of them ask.
    return fastest if len(lower) > len(upper) else slowest


@helper
def _met(speed: float, lower: Floats, upper: Floats) -> int:
    count = 0
    for bound in lower:
        count += speed >= bound
    for bound in upper:
        count += speed <= bound
    return count
