"""What the player starts with."""

from pathlib import Path

import attrs

from mo3core import InputError, parameter


@attrs.frozen
class Settings:
    range: float | dict[str, float] = parameter(
        0.0,
        "The radio range that the player starts with; or a set's, as in masts=300.",
        unit="m",
        at_least=0,
    )
    line_of_sight: bool = parameter(False, "Show which links the obstacles block.")
    obstacles: Path | None = parameter(
        None, "Take the obstacles from this map, as a scenario would. Default: the trace's."
    )
    stations: str | None = parameter(None, "Show which node of this set serves each other one.")
    antenna_height: float | None = parameter(
        None, "Above each node, as for `mo3 stats`.", unit="m", at_least=0
    )
    station_height: float | None = parameter(
        None, "The same for the stations.", unit="m", at_least=0
    )
    goals: bool = parameter(False, "Show goals also for a long run, which is repeated for that.")

    def __attrs_post_init__(self) -> None:
        for value in self.range.values() if isinstance(self.range, dict) else ():
            if not (isinstance(value, int | float) and 0 <= value <= 1e12):
                raise InputError("give each set a number of metres, 0 or more.", key="range")
