"""The trajectory-ca rule."""

from pathlib import Path

from mo3_trajectory_ca._rule import Trajectory
from mo3core import CollisionRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_collision_rules() -> list[type[CollisionRule]]:
    return [Trajectory]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))
