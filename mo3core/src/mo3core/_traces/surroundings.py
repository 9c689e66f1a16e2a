"""What a trace's scenario tells of its node sets, and of where a map belongs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mo3core._basics.arrays import Floats
from mo3core._basics.errors import InputError
from mo3core._basics.parameters import Description, convert, from_table
from mo3core._contract.node_sets import Hotspot, Limits, NodeSet
from mo3core._scenario.pipeline import named_sets
from mo3core._scenario.scenario import Scenario
from mo3core.geometry import Area, Obstacle

_SIZE = float | tuple[float, float, float] | None


def node_sets_of(scenario: Mapping[str, Any]) -> tuple[NodeSet, ...]:
    sets, first = [], 0
    for table in scenario["nodes"]:
        ids = range(first, first := first + table["count"])
        limits = from_table(Limits, {**scenario.get("limits", {}), **table.get("limits", {})})
        each = NodeSet(
            name=table.get("name"),
            ids=ids,
            static=table.get("static", False),
            limits=limits,
            region=from_table(Obstacle, table["region"]) if "region" in table else None,
            altitude=tuple(table.get("altitude", ())) or None,
            hotspots=tuple(from_table(Hotspot, x) for x in table.get("hotspots", ())),
            present=tuple(map(tuple, table["present"])) if "present" in table else None,
            size=convert(table.get("size"), _SIZE, Description(above=0), Path()),
        )
        sets.append(each)
    return tuple(sets)


def values_by_node(node_sets: Sequence[NodeSet], by_set: Mapping[str, float]) -> Floats:
    if names := [name for name in by_set if name != "*"]:
        named_sets(node_sets, names)
    values = [by_set.get(each.name or "*", by_set.get("*")) for each in node_sets]
    if None in values:
        name = node_sets[values.index(None)].name
        whose = f"'{name}'" if name else "a set without a name"
        raise InputError(f"{whose} has no value. Give it one, or add one for all other sets.")
    return np.repeat(np.array(values, float), [len(each.ids) for each in node_sets])


def obstacles_on(scenario: Mapping[str, Any], area: Area, file: Path) -> tuple[Obstacle, ...]:
    if area.space().wraps_cells:
        raise InputError("cells that wrap can have none. Leave this out.", key="obstacles")
    keys = {name: scenario[name] for name in ("area", "origin") if name in scenario}
    keys |= {"duration": 1, "nodes": [{"count": 1}]}
    try:
        on_map = Scenario.from_dict(keys | {"obstacles": [{"file": file}]})
    except InputError as error:
        error.key = error.key if error.file else "obstacles"
        raise
    if on_map.origin and "origin" not in scenario:
        raise InputError(
            "this map is in degrees, and the trace has no place on the earth. "
            "Give a map in the trace's metres.",
            key="obstacles",
        )
    return on_map.obstacles
