"""One of the ONE's groups of hosts, as it becomes node sets."""

import attrs

from mo3_formats._drafting import Given, Tables
from mo3_formats._one_settings.properties import Settings
from mo3_formats._one_settings.world import World


@attrs.frozen
class Group:
    settings: Settings
    draft: Tables
    world: World
    prefix: str  # as in "Group2"
    name: str
    count: int
    model: str
    all: list["Group"]

    def key(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def number(self, name: str, *default: float) -> Given:
        return self.settings.number(self.key(name), *default)

    @property
    def speed(self) -> Given:
        return self.settings.numbers(self.key("speed"), 2, 1, 1)

    @property
    def pause(self) -> Given:
        return self.settings.numbers(self.key("waitTime"), 2, 0, 0)

    def add_nodes(self, name: str | None = None, count: int | None = None, **keys: object) -> str:
        """Returns the name of the set."""
        table = {
            "name": name or self.name,
            "count": Given(count or self.count, (self.key("nrofHosts"),)),
        }
        if not keys.get("static"):
            table["limits"] = {"max_speed": max(self.speed.value[1], 1)}
        self.draft.nodes.append(table | keys)
        return name or self.name

    def buses(self) -> list[str]:
        """The sets of the bus line that the group uses."""
        if not self.settings.key_for(self.key("busControlSystemNr")):
            return []
        line = self.number("busControlSystemNr").value
        return [
            each.name
            for each in self.all
            if each.model == "BusMovement" and each.number("busControlSystemNr", -1).value == line
        ]
