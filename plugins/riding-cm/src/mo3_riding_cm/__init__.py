"""Passengers: nodes that take a vehicle for a part of their way."""

from pathlib import Path

from mo3_riding_cm._rule import Riding
from mo3core import CorrelatedRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_correlated_rules() -> list[type[CorrelatedRule]]:
    return [Riding]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted((Path(__file__).parent / "examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
