"""The figures as a table, with a column for each trace."""

from collections.abc import Iterator, Mapping, Sequence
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
_LABELS = 32  # characters


def table(names: Sequence[str], columns: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Its lines."""
    rows = [("", names)] * (len(names) > 1)
    rows += _sections(_ROWS, columns)
    for at_one_range in zip(*(x.get("ranges", [x]) for x in columns), strict=True):
        rows += _sections(_RADIO_ROWS, [{**x, "range": _ranges(x)} for x in at_one_range])
    width = 3 + max(len(cell) for _, cells in rows for cell in cells)
    for label, cells in rows:
        yield (label.ljust(_LABELS + 2) + "".join(x.ljust(width) for x in cells)).rstrip()


def _ranges(found: Mapping[str, Any]) -> str:
    if by_set := found.get("set_ranges"):
        return ", ".join(
            f"{x:g} m for {'others' if name == '*' else name}" for name, x in by_set.items()
        )
    return f"{found.get('range', 0):g} m"


def _sections(
    sections: Mapping[str, Mapping[str, tuple[str, str]]], columns: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, Sequence[str]]]:
    for title, rows in sections.items():
        if rows.keys() <= columns[0].keys():
            titles = dict.fromkeys(title.format_map(x) for x in columns)
            yield from [("", ()), (" | ".join(titles), ())]
            for name, (label, unit) in rows.items():
                if name in _IF_KNOWN and all(x[name] is None for x in columns):
                    continue
                yield f"  {label}", [_shown(x[name], unit) for x in columns]


def _shown(value: Any, unit: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, dict):
        return " / ".join(f"{value['percentiles'][x]:.4g}" for x in ("25", "50", "75")) + f" {unit}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value * (100 if unit == '%' else 1):.5g} {unit}".rstrip()
