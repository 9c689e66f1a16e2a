"""The tables within agenda-im's keys."""

import re
from pathlib import Path

import attrs

from mo3core import InputError, parameter

Point = tuple[float, float]
Range = float | tuple[float, float]
Clock = float | str
_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


@attrs.frozen(kw_only=True)
class Source:
    file: Path = parameter(doc="A map, or points and outlines in .wkt or .geojson.")
    tags: str | tuple[str, ...] | None = parameter(
        None, 'Only what has one of these, such as "shop" or "amenity=cafe". A map gives buildings.'
    )
    count: int | None = parameter(None, "Only so many, drawn at random.", at_least=1)


@attrs.frozen(kw_only=True)
class Entry:
    place: str = parameter(doc="The name of one of the places.")
    until: Clock | tuple[Clock, Clock] | None = parameter(
        None, "The time of day at which to leave, or [earliest, latest].", unit="s", at_least=0
    )
    stay: Range | None = parameter(
        None, "From the arrival, or [shortest, longest].", unit="s", at_least=0
    )
    probability: float = parameter(1.0, "Of going there on a day.", at_least=0, at_most=1)
    days: tuple[int, ...] | None = parameter(
        None, "Of the week, on which it holds. The run begins on day 1.", at_least=1, at_most=7
    )
    speed: Range | None = parameter(None, "On the way there.", unit="m/s", above=0)
    wander: float = parameter(0.0, "How far from the place a node roams.", unit="m", at_least=0)
    pause: Range = parameter(
        (10.0, 100_000.0), "Between its walks there, or [shortest, longest].", unit="s", above=0
    )
    friends: int | tuple[int, int] = parameter(
        1, "How many nodes go there together, or [fewest, most].", at_least=1
    )
    absent: bool = parameter(False, "Whether the node is absent while it is there.")

    def __attrs_post_init__(self) -> None:
        if self.until is not None and self.stay is not None:
            raise InputError("until already says when to leave. Keep one.", key="stay")
        for key in ("stay", "speed", "pause", "friends"):
            if isinstance(value := getattr(self, key), tuple) and value[0] > value[1]:
                raise InputError("the first value is above the second. Swap them.", key=key)


def seconds(clock: Clock, day: float, key: str) -> float:
    if not isinstance(clock, str):
        time = clock
    elif match := _TIME_OF_DAY.fullmatch(clock.strip()):
        time = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
    else:
        raise InputError(f'{clock[:40]!r} is no time of day. Write "07:30", or seconds.', key=key)
    if time > day:
        raise InputError(f"a day has {day:g} s, and this is {time:g}. Give less.", key=key)
    return float(time)
