"""A stretch of a trace, between two times or events."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mo3core._basics.errors import InputError, suggestion
from mo3core._traces.derived import cut, selected
from mo3core._traces.source import Source
from mo3core.geometry import Area


def stretch(
    source: Source,
    scenario: Mapping[str, Any],
    area: Area,
    span: tuple[float, float],
    start: float | None,
    until: float | None,
) -> tuple[Source, dict[str, Any]]:
    first, last = span
    begin = first if start is None else max(start, first)
    end = last if until is None else min(until, last)
    if not begin < end:
        raise InputError(
            f"this leaves nothing of the trace, which runs from {first:.12g} to {last:.12g} s. "
            "Give times within that, the start first.",
            key="until" if start is None or start < last else "start",
        )
    scenario = dict(scenario)
    if (points := source.waypoints) and "present" in source.types:
        comes, goes = points.time[points.stays.T]
        ids = np.unique(points.node[points.stays[(comes < end) & (goes > begin), 0]])
        if not len(ids):
            raise InputError("no node exists in this time. Give another.", key="start")
        names = scenario.get("node_names", range(source.node_count))
        source, scenario["nodes"] = selected(source, ids), [{"count": len(ids)}]
        scenario["node_names"] = [str(names[node]) for node in ids]
    if "duration" in scenario:
        scenario["duration"] = end - begin
    return cut(source, area, begin, end, start or 0.0), scenario


def time_of_event(
    time: str, events: Mapping[str, float], scenario: Mapping[str, Any], key: str
) -> float:
    if time in events:
        return events[time]
    if any(each.get("name") == time for each in scenario.get("events", ())):
        message = f"the event '{time}' did not fire in this trace. Give another, or a time."
    elif events:
        message = f"'{time}' is neither a time nor an event. {suggestion(time, events)}"
    else:
        message = f"'{time}' is no number, and the trace has no events. Give a time in s."
    raise InputError(message, key=key)
