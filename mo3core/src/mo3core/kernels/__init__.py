"""What the body of a rule can call: compiling, shared data, random draws and angles.

The maths and the draws vectorise in a kernel, and give the same bits on NumPy arrays.

Attributes:
    Floats: The type of an array of 64-bit floats.
    Ints: The type of an array of 64-bit integers.
    Flags: The type of an array of bools.
    Triple: The type of a tuple of three floats: a point, or a speed vector.
    as_int: `as_int(x)` is a plain signed 64-bit integer. Passing a constant through it spares a
        helper a second compilation.
"""

from mo3core._basics.arrays import Flags, Floats, Ints, Triple
from mo3core.kernels._compile import compiled
from mo3core.kernels._helpers import helper, inlined, tell_numba
from mo3core.kernels._maths import (
    angle_of,
    clamp,
    cos_sin,
    select,
    to_polar,
    to_velocity,
    wrap_angle,
)
from mo3core.kernels._random import normal_pair, random_direction, uniform
from mo3core.kernels._span import as_int, span
from mo3core.kernels._struct import Struct

__all__ = [
    "Flags",
    "Floats",
    "Ints",
    "Struct",
    "Triple",
    "angle_of",
    "as_int",
    "clamp",
    "compiled",
    "cos_sin",
    "helper",
    "inlined",
    "normal_pair",
    "random_direction",
    "select",
    "span",
    "to_polar",
    "to_velocity",
    "uniform",
    "wrap_angle",
]

tell_numba()
