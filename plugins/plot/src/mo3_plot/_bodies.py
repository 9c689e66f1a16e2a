"""Bodies to scale, as seen from above."""

from typing import Any

import numpy as np

from mo3core import Trace
from mo3core.kernels import Flags, Floats, Ints

_CORNERS = 20
_VISIBLE = 1 / 150  # of the picture's width; a smaller body is drawn as a dot
_DISC = np.exp(2j * np.pi * np.arange(_CORNERS) / _CORNERS) / 2
_BOX = np.repeat([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], _CORNERS // 4) / 2


def outlines_of(trace: Trace, ids: Ints, axes: Any) -> tuple[Any, Flags]:
    """Each node's outline at heading 0, as complex numbers; and whether it is to be drawn."""
    outlines = np.zeros((trace.node_count, _CORNERS), complex)
    for each in trace.node_sets:
        if isinstance(each.size, tuple):
            outlines[each.ids] = each.size[0] * _BOX.real + 1j * each.size[1] * _BOX.imag
        elif each.size:
            outlines[each.ids] = each.size * _DISC
    least = _VISIBLE * max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    return outlines[ids], (2 * abs(outlines[ids, 0]) > least) & (axes.name != "3d")


def placed(outlines: Any, position: Floats, heading: Floats) -> Floats:
    """(count, corners, 2)."""
    turned = outlines * np.exp(1j * heading)[:, None]
    return np.asarray(np.stack([turned.real, turned.imag], axis=-1) + position[:, None, :2])
