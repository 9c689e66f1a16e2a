"""Heavy-tailed distributions, as tables. A draw then costs the same however far out the tail is."""

import math

import numpy as np

from mo3core import InputError
from mo3core.kernels import Floats, Struct, helper

Range = float | tuple[float, float]

_VALUES = 1024
_ANGLES = 400  # towards each end of the quarter turn


class Law(Struct):
    values: Floats
    shares: Floats  # of the draws that are below each value


@helper
def draw_from(law: Law, share: float) -> float:
    """`share` is uniform in [0, 1)."""
    low, high = 0, len(law.shares) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if law.shares[middle] <= share else (low, middle)
    part = (share - law.shares[low]) / (law.shares[high] - law.shares[low])
    return float(law.values[low] + part * (law.values[high] - law.values[low]))


def ends_of(given: Range, key: str) -> tuple[float, float]:
    low, high = given if isinstance(given, tuple) else (given, given)
    if low > high:
        raise InputError("the first value is above the second. Swap them.", key=key)
    return float(low), float(high)


def power_law(exponent: float, low: float, high: float) -> Law:
    """Its density is proportional to x^-exponent."""
    values = _values(low, high)
    growth = np.log(values / low)
    return _law(values, np.abs(np.expm1((1 - exponent) * growth)) if exponent != 1 else growth)


def stable_law(exponent: float, low: float, high: float, scale: float = 1.0) -> Law:
    """The part between two values of a symmetric stable distribution."""
    values = _values(low, high)
    tail = _log_tail(exponent, np.maximum(values / scale, 1e-30))
    return _law(values, -np.expm1(tail - tail[0]))


def _values(low: float, high: float) -> Floats:
    if high == low:
        return np.array([low, high])
    values = np.geomspace(low or min(high, 1.0) * 1e-9, high, _VALUES)
    values[0] = low
    return values


def _law(values: Floats, below: Floats) -> Law:
    below = np.maximum.accumulate(below)
    shares = below / below[-1] if below[-1] > 0 else np.linspace(0, 1, len(values))
    return Law(values=values, shares=shares)


def _log_tail(exponent: float, values: Floats) -> Floats:
    """The logarithm of the chance to exceed each value, less a constant."""
    if abs(exponent - 1) < 0.01:  # The integral below tends to this, but needs ever more angles.
        return np.log(np.arctan(values**-exponent))
    # A stable number is size(angle) × w^(1 - 1/exponent), for a uniform angle and an exponential w.
    # So for each angle the chance is known. Large values come from angles just short of π/2.
    near = np.geomspace(min(values[-1] ** -exponent, 1.0) * 1e-4, 0.1, _ANGLES)
    edges = np.concatenate([[0], near[:-1], np.linspace(0.1, math.pi / 2, _ANGLES)])
    short = (edges[1:] + edges[:-1]) / 2
    angle, power = math.pi / 2 - short, (1 - exponent) / exponent
    sine = np.sin(math.pi * (1 - exponent / 2) + exponent * short)
    size = np.log(sine) - np.log(np.sin(short)) / exponent
    size += power * np.log(np.maximum(np.cos((1 - exponent) * angle), np.sin(short)))
    limit = np.exp(np.clip((size - np.log(values)[:, None]) / power, -600, 600))
    chances = (np.log(-np.expm1(-limit)) if exponent < 1 else -limit) + np.log(np.diff(edges))
    most = chances.max(axis=1)
    tail: Floats = most + np.log(np.exp(chances - most[:, None]).sum(axis=1))
    return tail
