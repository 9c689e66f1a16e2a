"""The arrivals-im rule."""

from pathlib import Path

from mo3_arrivals_im._rule import Arrivals
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Arrivals]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
