"""Counter-based random draws: each is a function of a key, a node and a draw number.

Nothing is consumed, so no draw depends on which others were made, or in what order.
The mixing function is that of SplitMix64 (Steele, Lea and Flood, 2014).
"""

import hashlib
import math
from typing import Any

import numpy as np

from mo3core.kernels._helpers import inlined
from mo3core.kernels._maths import angle_of, cos_sin, logarithm

_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_DRAW_STRIDE = 2**32


def key_of(*parts: object) -> int:
    """The key of the stream that these words and numbers name."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little") >> 1


def mix(key: Any, counter: Any) -> Any:
    """63 random bits for this place in a stream."""
    # Arrays wrap round quietly, where NumPy's scalars would warn.
    bits = np.array(counter, ndmin=1).astype(np.uint64) * _GOLDEN + np.uint64(key)
    for shift, factor in _ROUNDS:
        bits ^= bits >> shift
        bits *= factor
    bits >>= 1
    return bits.view(np.int64) if np.ndim(counter) or np.ndim(key) else np.int64(bits[0])


@inlined
def uniform(key: int, node: Any, draw: Any) -> Any:
    """A random number in [0, 1). The same arguments always give the same number.

    Args:
        key: `step.key` or `setup.key`.
        node: The node's id.
        draw: 0, 1, 2 and so on: another for each use within one key.
    """
    return (mix(key, node + draw * _DRAW_STRIDE) >> 10) * 2.0**-53


@inlined
def normal_pair(key: int, node: Any, draw: Any) -> tuple[Any, Any]:
    """Two independent standard normal numbers.

    Args:
        key: `step.key` or `setup.key`.
        node: The node's id.
        draw: As for `uniform`. This uses `draw` and `draw + 1`.
    """
    radius = np.sqrt(-2.0 * logarithm(1.0 - uniform(key, node, draw)))
    cosine, sine = cos_sin(math.tau * uniform(key, node, draw + 1))
    return radius * cosine, radius * sine


@inlined
def random_direction(key: int, node: Any, draw: Any, dimensions: int) -> tuple[Any, Any]:
    """A heading and an elevation in rad, all directions being equally likely.

    Args:
        key: `step.key` or `setup.key`.
        node: The node's id.
        draw: As for `uniform`. This uses `draw` and `draw + 1`.
        dimensions: 2 or 3. In 2D the elevation is 0.
    """
    up = (2 * uniform(key, node, draw + 1) - 1) * (dimensions - 2)
    return math.pi * (2 * uniform(key, node, draw) - 1), angle_of(np.sqrt(1 - up * up), up)
