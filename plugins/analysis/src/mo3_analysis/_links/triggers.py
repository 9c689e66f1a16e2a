"""When another station gets the better of the serving one, within a time in which no one turns.

A lead is a polynomial in the share of that time. It is below 0 while the other station leads.
"""

import math

from mo3core.kernels import Triple, helper


@helper
def begins_to_lead(lead: Triple, since: float) -> float:
    """The first share from `since` on at which it leads, or infinity."""
    constant, linear, square = lead
    constant, linear = constant + since * (linear + since * square), linear + 2 * since * square
    if constant < 0:
        return since
    discriminant = linear * linear - 4 * square * constant
    if discriminant <= 0 or (linear >= 0 and square >= 0):
        return math.inf
    if linear < 0:
        return since + 2 * constant / (math.sqrt(discriminant) - linear)
    return since - (linear + math.sqrt(discriminant)) / (2 * square)


@helper
def has_led_for(lead: Triple, since: float, began: float, wait: float) -> tuple[float, float]:
    """The share at which it has led for `wait` without a break, or infinity if that is after 1.

    `began` is the share from which it has led up to `since`, or NaN. The second result is the same
    for the share 1.
    """
    for part in range(2):
        first, last = _stretch(lead, part)
        if last <= since or first >= min(last, 1.0):
            continue
        begin = began if first <= since and not math.isnan(began) else max(first, since)
        if begin + wait < min(last, 1.0):
            return max(begin + wait, since), math.nan
        if last >= 1:
            return math.inf, begin
    return math.inf, math.nan


@helper
def _stretch(lead: Triple, part: int) -> tuple[float, float]:
    """The first or the second stretch in which it leads. That may be empty."""
    constant, linear, square = lead
    discriminant = linear * linear - 4 * square * constant
    if discriminant <= 0:
        return -math.inf, math.inf if min(square, constant) < 0 and part == 0 else -math.inf
    half = -(linear + math.copysign(math.sqrt(discriminant), linear)) / 2
    one, other = constant / half, half / square if square else math.copysign(math.inf, half)
    low, high = min(one, other), max(one, other)
    if square >= 0:
        return low, high if part == 0 else low
    return (-math.inf, low) if part == 0 else (high, math.inf)
