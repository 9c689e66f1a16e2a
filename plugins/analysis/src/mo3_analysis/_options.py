"""The keywords of `measure`."""

import math
from pathlib import Path

import attrs

from mo3core import InputError, from_table, parameter

OUTPUTS = ("events", "contacts", "serving", "series", "per_node")
_NEED_A_RANGE = ("events", "contacts", "series", "line_of_sight", "stations")
_NEED_ONE_RANGE = ("events", "contacts", "serving")
_NEED_STATIONS = (
    *("station_height", "serving", "stations_only"),
    *("hysteresis", "path_loss_exponent", "time_to_trigger", "ping_pong_time"),
)


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `measure`, and the flags of `mo3 stats`."""

    range: float | tuple[float, ...] | dict[str, float] | None = parameter(
        None,
        "The radio range for link figures; or several, as in 50,100; or a set's, as in masts=300.",
        unit="m",
        at_least=0,
    )
    line_of_sight: bool = parameter(False, "A link also needs a line that no obstacle blocks.")
    bodies: bool = parameter(False, "The bodies of other nodes block a line of sight too.")
    body_height: float = parameter(1.7, "Of a body that is a disc.", unit="m", above=0)
    antenna_offset: tuple[float, float] | None = parameter(
        None,
        "AHEAD,LEFT of the middle of each body. Outside the body, that blocks the antenna too.",
        unit="m",
        at_least=-100,
        at_most=100,
    )
    stations: str | None = parameter(
        None, "A node set. Each other node is served by the nearest linked node of it."
    )
    stations_only: bool = parameter(
        False, "Measure only pairs of a station and another node, which is far quicker."
    )
    hysteresis: float = parameter(
        0.0, "By which another station must be stronger.", unit="dB", at_least=0, at_most=100
    )
    path_loss_exponent: float = parameter(
        3.76,
        "Power falls with the distance to this. It has no unit. Default: 3.76.",
        at_least=1,
        at_most=10,
    )
    time_to_trigger: float = parameter(
        0.0, "For how long another station must be stronger.", unit="s", at_least=0
    )
    ping_pong_time: float = parameter(
        1.0,
        "A return to the last station within this is a ping-pong. Default: 1.",
        unit="s",
        above=0,
    )
    antenna_height: float | None = parameter(
        None,
        "Above each node. With it, the heights of obstacles count in 2D too. Default: 0.",
        unit="m",
        at_least=0,
    )
    station_height: float | None = parameter(
        None, "The same for the stations. Default: the other nodes'.", unit="m", at_least=0
    )
    obstacles: Path | None = parameter(
        None, "Take the obstacles from this map, as a scenario would. Default: the trace's."
    )
    events: Path | None = parameter(None, "Write each link's ups and downs into this CSV file.")
    contacts: Path | None = parameter(None, "Write the same as connection events for the ONE.")
    serving: Path | None = parameter(
        None, "Write each change of a node's station into this CSV file."
    )
    series: Path | None = parameter(None, "Write the link figures over time into this CSV file.")
    interval: float | None = parameter(
        None, "Of the figures over time. Default: a hundredth of the trace.", unit="s", above=0
    )
    per_node: Path | None = parameter(None, "Write each node's figures into this CSV file.")
    pause_speed: float = parameter(0.1, "A node that is no faster pauses.", unit="m/s", at_least=0)
    flight_angle: float = parameter(
        math.pi / 6,
        'A turn of more than this off a flight\'s line ends it. Default: "30 deg".',
        unit="rad",
        at_least=1e-3,
        at_most=math.pi,
    )
    min_flight: float = parameter(1.0, "Shorter flights are left out.", unit="m", at_least=0)
    max_speed: float | None = parameter(None, "Default: the trace's.", unit="m/s", at_least=0)
    max_acceleration: float | None = parameter(
        None, "Default: the trace's.", unit="m/s²", at_least=0
    )
    max_turn_rate: float | None = parameter(None, "Default: the trace's.", unit="rad/s", at_least=0)
    max_pitch_rate: float | None = parameter(
        None, "Default: the trace's.", unit="rad/s", at_least=0
    )
    max_climb_speed: float | None = parameter(None, "Default: the trace's.", unit="m/s", at_least=0)
    max_sink_speed: float | None = parameter(None, "Default: the trace's.", unit="m/s", at_least=0)
    min_distance: float | None = parameter(
        None,
        "Nearer is a near miss. Default: the narrowest body, the collision rule's, or 1.",
        unit="m",
        at_least=0,
    )
    trigger_distance: float | None = parameter(
        None,
        "How far risks are looked for. Default: the collision rule's, or 10 times min_distance.",
        unit="m",
        at_least=0,
    )
    group_size: int | None = parameter(
        None, "Groups of this many consecutive nodes. Default: the trace's bindings.", at_least=1
    )
    bins: int = parameter(
        20, "Cells of the density grid along each axis.", at_least=1, at_most=2000
    )

    def __attrs_post_init__(self) -> None:
        if isinstance(self.range, dict):
            object.__setattr__(self, "range", _checked(self.range))
        ranges = ranges_of(self)
        if len(set(map(label_of, ranges))) < len(ranges) or self.range == ():
            raise InputError("give one or more ranges, each of them once.", key="range")
        for key in _NEED_A_RANGE:
            if getattr(self, key) not in (None, False) and not ranges:
                raise InputError("links need a radio range. Give that too.", key=key)
        for key in _NEED_ONE_RANGE:
            if getattr(self, key) and len(ranges) > 1:
                raise InputError("this file holds the events at one range. Give just one.", key=key)
        for key in _NEED_STATIONS:
            if getattr(self, key) != attrs.fields_dict(Options)[key].default and not self.stations:
                raise InputError("this is about stations. Name their node set too.", key=key)
        if self.bodies and not self.line_of_sight:
            raise InputError("bodies block lines of sight. Switch those on too.", key="bodies")
        if self.antenna_offset and not self.bodies:
            raise InputError("this is about bodies. Switch those on too.", key="antenna_offset")
        written = [(key, getattr(self, key)) for key in ("obstacles", *OUTPUTS)]
        for place, (key, path) in enumerate(written):
            if path and path in [other for _, other in written[:place]]:
                raise InputError("another option names this file too. Choose another.", key=key)


@attrs.frozen
class _Range:
    range: float = parameter(unit="m", at_least=0)


def _checked(by_set: dict[str, float]) -> dict[str, float]:
    if not by_set:
        raise InputError("give a range, or one for each node set.", key="range")
    return {str(name): from_table(_Range, {"range": x}).range for name, x in by_set.items()}


def ranges_of(options: Options) -> tuple[float, ...]:
    """If sets have their own, it is the longest."""
    if options.range is None:
        return ()
    if isinstance(options.range, dict):
        return (max(options.range.values()),)
    return options.range if isinstance(options.range, tuple) else (options.range,)


def label_of(radio_range: float) -> str:
    """What follows a figure's name where there are several ranges."""
    return f"@{radio_range:.12g}"
