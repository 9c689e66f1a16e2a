"""Catching points that a NumPy rule gives with a row for each node, rather than for each axis.

Most such arrays have a shape that cannot be right. With two or three nodes it may be either, and
only another call from the same line can tell.
"""

import sys
from typing import Any

import numpy as np

_TAKE_MASKS = ("appear", "carry", "name_goal")


class Layouts:
    """For one rule."""

    def __init__(self) -> None:
        self._lines: dict[tuple[str, str, int], bool] = {}  # and whether each has proved right

    def check(self, node: Any, value: Any) -> None:
        """Called through `check_parts`, by the function that the rule has called."""
        if not isinstance(node, np.ndarray | list) or np.ndim(node) != 1:
            return
        callee = sys._getframe(2)
        name, caller, count = callee.f_code.co_name, callee.f_back or callee, len(node)
        if np.asarray(node).dtype == bool:
            if name not in _TAKE_MASKS:
                raise TypeError(f"{name} takes ids, not a mask. Pass step.nodes[mask]")
            count = int(np.count_nonzero(node))
        shapes = {np.shape(part) for part in value} if isinstance(value, list | tuple) else None
        shape = np.shape(value) if shapes is None else (len(value), *max(shapes, default=()))
        if len(shape) != 2 or (shapes and len(shapes) > 1):
            return
        rows, columns = shape
        is_by_node = columns in (2, 3) and (rows == count or rows > 3)
        if (columns not in (1, count) or rows < 2) and columns in (2, 3):
            raise ValueError(
                f"{name} got the shape {shape} for {count} node{'s' * (count != 1)}, but needs "
                "three parts, each with a value for every node. If your array has a row for each "
                "of these nodes, pass tuple(array.T)"
            )
        line = name, caller.f_code.co_filename, caller.f_lineno
        if not (isinstance(value, tuple) and isinstance(value[0], np.ndarray)):
            self._lines[line] = self._lines.get(line, False) or not is_by_node

    def take_doubts(self) -> list[str]:
        """What may have been misread, each only once."""
        lines = [line for line, is_right in self._lines.items() if not is_right]
        self._lines |= dict.fromkeys(lines, True)
        return [
            f"in {file}, line {line}, {name} only got arrays that could be read either way round. "
            "It took their rows as the three parts, such as x, y and z. If that is right, pass "
            "tuple(array). If a row is a node, pass tuple(array.T)."
            for name, file, line in lines
        ]
