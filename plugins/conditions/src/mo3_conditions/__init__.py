"""Conditions for the `when` of events."""

from pathlib import Path

from mo3_conditions._conditions import Arrived, Count, Inside, Near
from mo3core import Condition, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_conditions() -> list[type[Condition]]:
    return [Inside, Near, Arrived, Count]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
