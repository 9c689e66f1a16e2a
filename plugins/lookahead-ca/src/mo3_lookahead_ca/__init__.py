"""The rules lookahead-ca and crowd-ca."""

from pathlib import Path

from mo3_lookahead_ca._rule import Lookahead, People
from mo3core import CollisionRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_collision_rules() -> list[type[CollisionRule]]:
    return [Lookahead, People]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))
