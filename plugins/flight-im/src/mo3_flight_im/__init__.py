"""Flight patterns, for multirotors and fixed wings."""

from pathlib import Path

from mo3_flight_im._orbit import Orbit
from mo3_flight_im._search import Search
from mo3_flight_im._smooth_turn import SmoothTurn
from mo3_flight_im._survey import Survey
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Survey, Orbit, Search, SmoothTurn]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted((Path(__file__).parent / "examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
