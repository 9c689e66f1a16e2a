"""The input files that a resolved scenario names."""

from collections.abc import Callable
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any


def map_paths(table: Any, change: Callable[[str], object]) -> Any:
    """A copy of a resolved scenario, with `change` applied to the path of each input file.

    Args:
        table: What `Scenario.to_dict` gives, in which files are named by absolute paths.
        change: From such a path to what takes its place.
    """
    if isinstance(table, dict):
        # A node set's or an obstacle's name may look like a path.
        return {key: x if key == "name" else map_paths(x, change) for key, x in table.items()}
    if isinstance(table, list):
        return [map_paths(item, change) for item in table]
    return change(table) if isinstance(table, str) and _is_absolute(table) else table


def _is_absolute(text: str) -> bool:
    """On any system, since the scenario may have been resolved on another."""
    return PurePosixPath(text).is_absolute() or PureWindowsPath(text).is_absolute()
