"""Choosing a speed under lower and upper bounds that may conflict."""

import math

from mo3core.kernels import Floats, clamp, helper, select


@helper
def choose_speed(speed: float, slowest: float, fastest: float, bounds: Floats) -> float:
    """The speed within the limits that meets the most bounds, and is nearest to `speed`.

    Upper bounds are given with a minus sign.
    """
    low, high, lowers = 0.0, math.inf, 0
    for bound in bounds:
        low, high = max(low, bound), min(high, select(bound < 0, -bound, math.inf))
        lowers += bound > 0
    if low <= speed <= high:
        return speed
    low, high = max(low, slowest), min(high, fastest)
    if low <= high:
        return float(clamp(speed, low, high))
    # The best speed is the present one or lies on a bound.
    best, most = math.inf, 0
    for index in range(len(bounds) + 1):
        option = abs(bounds[index]) if index < len(bounds) else clamp(speed, slowest, fastest)
        met = 0
        for bound in bounds:
            met += select(bound > 0, option, -option) >= bound
        met *= (slowest <= option) & (option <= fastest)
        change, least = abs(option - speed), abs(best - speed)
        is_nearer = (change < least) | ((change == least) & (option < best))
        best, most = (
            select((met > most) | ((met == most) & is_nearer), option, best),
            max(most, met),
        )
    if most > 0:
        return float(best)
    # No bound can be met: get as near as the limits allow to what most of them ask.
    return fastest if 2 * lowers > len(bounds) else slowest
