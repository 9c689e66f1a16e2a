"""The bounds-ub rule."""

from pathlib import Path

from mo3_bounds_ub._rule import Bounds
from mo3core import BoundsRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_bounds_rules() -> list[type[BoundsRule]]:
    return [Bounds]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))
