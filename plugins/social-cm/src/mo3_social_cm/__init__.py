"""Correlated mobility in which groups form by themselves."""

from pathlib import Path

from mo3_social_cm._community import Community
from mo3_social_cm._force import Force
from mo3_social_cm._meeting import Meeting
from mo3core import CorrelatedRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_correlated_rules() -> list[type[CorrelatedRule]]:
    return [Force, Community, Meeting]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
