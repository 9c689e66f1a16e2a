"""What the player starts with."""

import attrs

from mo3core import parameter


@attrs.frozen
class Settings:
    range: float = parameter(
        0.0, "The radio range that the player starts with.", unit="m", at_least=0
    )
    line_of_sight: bool = parameter(False, "Show which links the obstacles block.")
    stations: str | None = parameter(None, "Show which node of this set serves each other one.")
    antenna_height: float | None = parameter(
        None, "Above each node, as for `mo3 stats`.", unit="m", at_least=0
    )
    station_height: float | None = parameter(
        None, "The same for the stations.", unit="m", at_least=0
    )
    goals: bool = parameter(False, "Show goals also for a long run, which is repeated for that.")
