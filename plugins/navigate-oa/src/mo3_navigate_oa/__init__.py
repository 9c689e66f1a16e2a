"""The navigate-oa rule."""

from mo3_navigate_oa._rule import Navigate
from mo3core import ObstacleRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_obstacle_rules() -> list[type[ObstacleRule]]:
    return [Navigate]
