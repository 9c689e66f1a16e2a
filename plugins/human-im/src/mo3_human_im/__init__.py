"""Models of human mobility."""

from pathlib import Path

from mo3_human_im._levy import LevyWalk
from mo3_human_im._slaw import Slaw
from mo3_human_im._smooth import Smooth
from mo3_human_im._swim import Swim
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [LevyWalk, Slaw, Swim, Smooth]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


vars(mo3_examples)["yields_name"] = True
