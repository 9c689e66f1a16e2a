"""How our own figures stand in the table."""

from collections.abc import Iterator, Mapping
from typing import Any

_ROWS = {
    "Motion": {
        "mean_speed": ("mean speed", "m/s"),
        "speed_violations": ("above the speed limit", "%"),
        "acceleration_violations": ("above the acceleration limit", "%"),
        "turn_violations": ("above the turn limit", "%"),
        "pitch_violations": ("above the pitch limit", "%"),
        "climb_violations": ("above the climb limit", "%"),
        "sink_violations": ("above the sink limit", "%"),
        "bounces": ("samples at the boundary", ""),
    },
    "Flights and pauses": {
        "flights": ("flights", ""),
        "flight_lengths": ("flight length, quartiles", "m"),
        "pauses": ("pauses", ""),
        "pause_times": ("pause time, quartiles", "s"),
        "mean_radius_of_gyration": ("mean radius of gyration", "m"),
    },
    "Groups and space": {
        "mean_group_distance": ("mean distance within groups", "m"),
        "mean_distance": ("mean distance overall", "m"),
        "forced_share": ("Forced", "%"),
        "coverage": ("cells visited", "%"),
        "density_peak": ("densest cell over the mean", ""),
    },
    "Avoidance, at {min_distance:g} m": {
        "collision_risk": ("at risk of collision", "%"),
        "near_misses": ("near misses", ""),
        "too_close_share": ("too close to another", "%"),
        "obstacle_entries": ("entries into obstacles", ""),
        "obstacle_share": ("inside obstacles", "%"),
    },
}
_RADIO_ROWS = {
    "Links, at {range}": {
        "mean_degree": ("mean degree", ""),
        "mean_partitions": ("mean partitions", ""),
        "path_availability": ("pairs that a path connects", "%"),
        "mean_relative_speed": ("relative speed over links", "m/s"),
        "links": ("links", ""),
        "mean_link_duration": ("mean link duration", "s"),
        "link_breaks": ("links that began and broke", ""),
        "mean_time_to_link_break": ("their mean duration", "s"),
        "contact_times": ("contact time, quartiles", "s"),
        "inter_contact_times": ("inter-contact time, quartiles", "s"),
    },
    "Line of sight, within {range}": {
        "los_share": ("free lines", "%"),
        "blockages": ("blockages", ""),
        "mean_blockage_duration": ("mean blockage duration", "s"),
        "blockage_durations": ("blockage duration, quartiles", "s"),
    },
    "Stations, within {range}": {
        "handovers": ("handovers", ""),
        "ping_pongs": ("ping-pongs", ""),
        "mean_dwell_time": ("mean dwell time", "s"),
        "outage_share": ("in outage", "%"),
        "mean_outage_duration": ("mean outage duration", "s"),
    },
}
_IF_KNOWN = ("climb_violations", "sink_violations")
UNITS = {
    name: unit for rows in (_ROWS | _RADIO_ROWS).values() for name, (_, unit) in rows.items()
} | {"mean_flight_length": "m", "mean_pause": "s", "mean_inter_contact_time": "s"}

Section = tuple[str, dict[str, tuple[Any, str]]]


def sections_of(found: Mapping[str, Any]) -> list[Section]:
    sections = list(_filled(_ROWS, found))
    for at_one_range in found.get("ranges", [found]):
        sections += _filled(_RADIO_ROWS, {**at_one_range, "range": _ranges(at_one_range)})
    return sections


def _ranges(found: Mapping[str, Any]) -> str:
    if by_set := found.get("set_ranges"):
        return ", ".join(
            f"{x:g} m for {'others' if name == '*' else name}" for name, x in by_set.items()
        )
    return f"{found.get('range', 0):g} m"


def _filled(
    sections: Mapping[str, Mapping[str, tuple[str, str]]], found: Mapping[str, Any]
) -> Iterator[Section]:
    for title, rows in sections.items():
        if rows.keys() <= found.keys():
            shown = [x for x in rows if x not in _IF_KNOWN or found[x] is not None]
            yield title.format_map(found), {rows[x][0]: (found[x], rows[x][1]) for x in shown}
