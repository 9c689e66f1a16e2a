"""The geometric-oa rule, and the Mo3 authors' obstacle files."""

from collections.abc import Callable, Iterable
from pathlib import Path

from mo3_geometric_oa._obstacle_list import read_obstacle_list
from mo3_geometric_oa._rule import Geometric
from mo3core import ObstacleRule, hookimpl
from mo3core.geometry import Obstacle, ObstacleFile

__all__: list[str] = []


@hookimpl
def mo3_obstacle_rules() -> list[type[ObstacleRule]]:
    return [Geometric]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


@hookimpl
def mo3_obstacle_readers() -> dict[str, Callable[[ObstacleFile], Iterable[Obstacle]]]:
    return {".txt": read_obstacle_list}
