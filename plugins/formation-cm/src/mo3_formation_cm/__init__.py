"""The formation-cm rule."""

from pathlib import Path

from mo3_formation_cm._rule import Formation
from mo3core import CorrelatedRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_correlated_rules() -> list[type[CorrelatedRule]]:
    return [Formation]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
