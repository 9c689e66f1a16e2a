"""The rows of one file of tracks, and what the user can say about reading it."""

from collections.abc import Sequence
from typing import Literal

import attrs

from mo3core import parameter
from mo3core.kernels import Floats, Ints

PARTS = ("frame", "time", "date", "node", "x", "y", "z", "longitude", "latitude")
_MISSING = {"", "nan", "na", "n/a", "null", "none"}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@attrs.frozen(kw_only=True, slots=False)
class Options:
    columns: str | tuple[str, ...] | None = parameter(
        None,
        "What each column of a table is, as in frame,node,x,y. Also: time, date, z, longitude, "
        "latitude, and - to skip one.",
    )
    frame_rate: float | None = parameter(
        None, "Frames per second, for a column of frames.", unit="1/s", at_least=1e-9
    )
    scale: float = parameter(1.0, "Metres per unit of x, y and z.", above=0)
    time_format: str | None = parameter(None, "For dates not in ISO order: %d/%m/%Y %H:%M:%S.")
    zone: str | None = parameter(None, "Of dates that state none: Europe/Rome. Default: UTC.")
    align: bool = parameter(False, "With true, every track begins at time 0.")
    flatten: bool = parameter(False, "With true, altitudes are dropped.")
    origin: tuple[float, float] | None = parameter(
        None,
        "[longitude, latitude] of (0, 0). Default: the south-west corner.",
        at_least=-180,
        at_most=180,
    )
    pick: str | tuple[str, ...] | None = parameter(
        None, "Which titles of the header to take, as in node:VehID,time:Stamp. With - for none."
    )
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "days"] | None = parameter(
        None, "Of times that are plain numbers. Default: what the title or their size says."
    )
    geographic: bool | None = parameter(None, "Whether x and y are longitude and latitude.")
    degree_scale: float | None = parameter(
        None, "Degrees per unit of longitude and latitude, such as 1e-7.", above=0
    )
    max_speed: float | None = parameter(
        None, "Points that are reached and left faster are left out.", unit="m/s", above=0
    )
    max_gap: float | None = parameter(
        None,
        "A node is absent between points that are further apart. Default: only between the "
        "segments of a GPX track, and between trips.",
        unit="s",
        above=0,
    )
    join_trips: bool | None = parameter(
        None, "Whether a GeoLife user's trips are one node. Default: yes, unless they are aligned."
    )


@attrs.frozen(kw_only=True, eq=False)
class Log:
    node: Sequence[str]
    time: Floats  # s; NaN where there is none
    place: Floats  # (rows, 3), with NaN for what is missing; z is in m
    is_geographic: bool
    stretch: Ints | int = 0  # Between rows in which this differs, the node is absent.
    origin: tuple[float, float] | None = None
    reading: str = ""  # for a table: which columns were taken for what

    def within(self, name: str) -> "Log":
        """As one of a folder's files, which gives its name to its nodes."""
        if len(set(self.node)) < 2:
            return attrs.evolve(self, node=[name] * len(self.node))
        return attrs.evolve(self, node=[f"{name}/{each}" for each in self.node])
