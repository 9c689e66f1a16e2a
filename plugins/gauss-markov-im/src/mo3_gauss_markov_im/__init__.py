"""The gauss-markov-im rule."""

from pathlib import Path

from mo3_gauss_markov_im._rule import GaussMarkov
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [GaussMarkov]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))
