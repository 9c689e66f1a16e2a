"""The classic individual models."""

from pathlib import Path

from mo3_classic_im._markov import MarkovWalk
from mo3_classic_im._walks import Inertia, KoVaidya, RandomWalk
from mo3_classic_im._waypoints import RandomDirection, RandomWaypoint
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [RandomWalk, KoVaidya, Inertia, RandomWaypoint, RandomDirection, MarkovWalk]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
