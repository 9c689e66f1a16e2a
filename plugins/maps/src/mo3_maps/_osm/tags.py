"""Who may use a street, which way, and how fast."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mo3_maps._units import speed_limit

# In km/h, where no limit is stated.
_ROADS = {"motorway": 90, "trunk": 85, "primary": 65, "secondary": 55, "tertiary": 40}
_ROADS |= {f"{kind}_link": speed for kind, speed in _ROADS.items()}
_ROADS |= {"unclassified": 25, "residential": 25, "road": 25, "service": 15, "living_street": 10}
_PATHS = {"footway", "path", "pedestrian", "steps", "track", "corridor", "bridleway"}
_ACCESS = {"car": ("motorcar", "motor_vehicle", "vehicle", "access"), "foot": ("foot", "access")}
_KERB = 3.0  # m from the middle of a road
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}

KEYS = ["highway", "oneway", "maxspeed", "foot", *_ACCESS["car"], "area", "junction", "tunnel"]
KEYS += ["covered", "bridge", "layer", "maxspeed:forward", "maxspeed:backward"]


class Use(NamedTuple):
    """Of one street, by one mode. A limit of 0 closes that direction."""

    forward: float  # m/s
    backward: float
    kerb: float  # m from the middle to where the lanes begin


def use_of(tags: Mapping[str, str], mode: str) -> Use | None:
    """A line without `highway` is open to all, at any speed."""
    kind = tags.get("highway")
    access = next((tags[key] for key in _ACCESS[mode] if key in tags), "yes")
    if access in ("no", "private") or tags.get("area") == "yes":
        return None
    if mode == "foot":
        is_road = kind in _ROADS and not str(kind).startswith("motorway")
        is_open = kind == "cycleway" and tags.get("foot") in ("yes", "designated", "permissive")
        if not (is_road or is_open or kind in _PATHS or kind is None):
            return None
        has_kerb = is_road and kind not in ("service", "living_street")
        return Use(math.inf, math.inf, _KERB * has_kerb)
    if (kind is not None and kind not in _ROADS) or tags.get("oneway") == "reversible":
        return None
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    direction = _ONE_WAY.get(tags.get("oneway", ""), int(implied))
    usual = speed_limit(tags.get("maxspeed", "")) or (_ROADS[kind] / 3.6 if kind else math.inf)
    forward, backward = (
        speed_limit(tags.get(f"maxspeed:{way}", "")) or usual for way in ("forward", "backward")
    )
    return Use(forward if direction >= 0 else 0.0, backward if direction <= 0 else 0.0, 0.0)


def has_odd_limit(tags: Mapping[str, str]) -> bool:
    text = tags.get("maxspeed", "none")
    return text not in ("none", "signals", "variable") and speed_limit(text) is None


def is_passage(tags: Mapping[str, str]) -> bool:
    """Whether it is mapped as leading through or under a building."""
    return tags.get("tunnel") == "building_passage" or tags.get("covered", "no") != "no"


def is_on_the_ground(tags: Mapping[str, str]) -> bool:
    if tags.get("tunnel") == "building_passage":
        return True
    is_raised = tags.get("bridge", "no") != "no" or tags.get("highway") == "corridor"
    return not is_raised and not tags.get("layer", "").startswith("-")
