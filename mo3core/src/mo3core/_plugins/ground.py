"""What is worked out from a scenario's area and obstacles, once for all its rules and runs."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from mo3core.geometry import Area, FreeSpace, Obstacle, ObstacleIndex

T = TypeVar("T")
Finder = Callable[[Area, Sequence[Obstacle]], Sequence[Obstacle]]


class Ground:
    def __init__(
        self, area: Area, obstacles: Sequence[Obstacle], enclosures: Finder | None = None
    ) -> None:
        self._area, self._obstacles, self._enclosures = area, obstacles, enclosures
        self._made: dict[Hashable, Any] = {}

    def __reduce__(self) -> Any:
        return Ground, (self._area, self._obstacles, self._enclosures)  # A copy makes all anew.

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        made: T = self._made[key]
        return made

    def obstacle_index(self, reach: float) -> ObstacleIndex:
        return self.shared(
            (ObstacleIndex, reach), lambda: ObstacleIndex(self._obstacles, self._area, reach)
        )

    def free_space(self) -> FreeSpace:
        def make() -> FreeSpace:
            find = self._enclosures if self._obstacles else None
            closed = find(self._area, self._obstacles) if find else ()
            return FreeSpace(self._area, self.obstacle_index(0), closed)

        return self.shared(FreeSpace, make)
