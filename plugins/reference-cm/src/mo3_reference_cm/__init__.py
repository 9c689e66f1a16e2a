"""The reference-based group models."""

from pathlib import Path

from mo3_reference_cm._rpgm import ReferencePoint
from mo3_reference_cm._rpgm_legs import ReferenceLegs
from mo3_reference_cm._rvgm import ReferenceVelocity
from mo3core import CorrelatedRule, IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [ReferenceLegs]


@hookimpl
def mo3_correlated_rules() -> list[type[CorrelatedRule]]:
    return [ReferencePoint, ReferenceVelocity]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
