"""The route-im rule."""

from pathlib import Path

from mo3_route_im._rule import Route
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Route]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))
