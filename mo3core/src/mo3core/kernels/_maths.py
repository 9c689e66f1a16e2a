"""Elementary functions without branches or library calls, so that loops over nodes vectorise.

They take floats in a kernel, and floats or arrays in Python, and give the same bits in both.
Each is a Taylor series on a reduced range, good to a few units in the last place.
"""

import math
from typing import Any

import numpy as np

from mo3core.kernels._helpers import inlined

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, 0, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, 0, -1))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(19, 0, -1))
_HYPERBOLIC = tuple(1 / (2 * n + 1) for n in range(10, 0, -1))
_TAN_EIGHTH = math.tan(math.pi / 8)
_LOG_TWO = math.log(2)
_ROOT_HALF = math.sqrt(0.5)


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two floats, without a branch.

    Args:
        condition: A bool.
        if_true: The result if it holds, in any unit.
        if_false: The result otherwise, in the same unit.
    """
    return np.where(condition, if_true, if_false)[()]


def _polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _split(x: Any) -> tuple[Any, Any]:
    """A positive, normal float as a fraction in [0.5, 1) and a power of two."""
    return np.frexp(x)


@inlined
def clamp(value: Any, low: Any, high: Any) -> Any:
    """A value, kept within a range.

    Args:
        value: In any unit.
        low: The lowest result, in the same unit.
        high: The highest result, in the same unit.
    """
    return select(value < low, low, select(value > high, high, value))


@inlined
def wrap_angle(angle: Any) -> Any:
    """The same direction within [-pi, pi]. An angle that is there already is not changed.

    Args:
        angle: In rad.
    """
    return clamp(angle - math.tau * np.rint(angle * (1 / math.tau)), -math.pi, math.pi)


@inlined
def cos_sin(angle: Any) -> tuple[Any, Any]:
    """The cosine and the sine.

    Args:
        angle: In rad, of a few turns at most.
    """
    quarters = np.rint(angle * (2 / math.pi))
    rest = angle - quarters * (math.pi / 2)
    square = rest * rest
    sine = rest + rest * square * _polynomial(square, _SINE)
    cosine = 1.0 + square * _polynomial(square, _COSINE)
    quadrant = quarters - 4.0 * np.rint(quarters * 0.25 - 0.375)
    odd = (quadrant == 1.0) | (quadrant == 3.0)
    x, y = select(odd, sine, cosine), select(odd, cosine, sine)
    return select((quadrant == 1.0) | (quadrant == 2.0), -x, x), select(quadrant >= 2.0, -y, y)


@inlined
def angle_of(x: Any, y: Any) -> Any:
    """The direction of a vector in rad, within [-pi, pi], and 0 for the zero vector.

    Args:
        x: Its component to the east, in any unit.
        y: To the north, in the same unit.
    """
    steep = abs(y) > abs(x)
    small, large = select(steep, abs(x), abs(y)), select(steep, abs(y), abs(x))
    shifted = small > _TAN_EIGHTH * large
    below = select(shifted, small + large, large)
    ratio = select(shifted, small - large, small) / select(below == 0.0, 1.0, below)
    square = ratio * ratio
    angle = ratio + ratio * square * _polynomial(square, _ARCTANGENT)
    angle = select(shifted, angle + math.pi / 4, angle)
    angle = select(steep, math.pi / 2 - angle, angle)
    angle = select(x < 0.0, math.pi - angle, angle)
    return select(y < 0.0, -angle, angle)


@inlined
def logarithm(x: Any) -> Any:
    """The natural logarithm of a positive, normal float."""
    fraction, power = _split(x)
    low = fraction < _ROOT_HALF
    fraction = select(low, 2.0 * fraction, fraction)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    square = ratio * ratio
    series = ratio + ratio * square * _polynomial(square, _HYPERBOLIC)
    return 2.0 * series + select(low, power - 1.0, power) * _LOG_TWO


@inlined
def to_velocity(speed: Any, heading: Any, elevation: Any) -> tuple[Any, Any, Any]:
    """A speed vector's x, y and z components, in m/s.

    Args:
        speed: In m/s.
        heading: Anticlockwise from +x, in rad.
        elevation: Up from the horizontal, in rad.
    """
    east, north = cos_sin(heading)
    level, up = cos_sin(elevation)
    return speed * level * east, speed * level * north, speed * up


@inlined
def to_polar(x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
    """A vector's length, and its heading and elevation in rad.

    Args:
        x: Its component to the east, in any unit.
        y: To the north, in the same unit.
        z: Upwards, in the same unit.
    """
    level = x * x + y * y
    return np.sqrt(level + z * z), angle_of(x, y), angle_of(np.sqrt(level), z)
