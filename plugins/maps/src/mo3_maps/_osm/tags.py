"""What tags mean: who may use a street, which way and how fast, and what a building blocks."""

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
_CLOSED = {"foot": {"no", "private"}}
_CLOSED["car"] = _CLOSED["foot"] | {"agricultural", "forestry", "emergency", "psv", "bus"}
_OPEN = ("yes", "designated", "permissive")
# Barriers that stop cars and let people pass. Any other, such as a gate, is open unless it says so.
_POSTS = {"bollard", "block", "planter", "jersey_barrier", "cycle_barrier", "motorcycle_barrier"}
_POSTS |= {"stile", "kissing_gate", "turnstile", "bus_trap", "sump_buster", "chain", "log"}
KERB = 3.0  # m from the middle of a road
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}

KEYS = ["highway", "oneway", "maxspeed", "foot", *_ACCESS["car"], "area", "junction", "tunnel"]
KEYS += ["covered", "bridge", "layer", "maxspeed:forward", "maxspeed:backward"]
KEYS += ["motorroad", "indoor"]
BARRIER_KEYS = ["barrier", "bollard", "foot", *_ACCESS["car"]]
BUILDING_KEYS = ["building", "building:levels", "name", "height", "building:part", "min_height"]
BUILDING_KEYS += ["building:min_level", "layer", "location", "parking", "wall"]
BUILDING_KEYS += ["building:levels:underground"]


class Use(NamedTuple):
    """Of one street, by one mode. A limit of 0 closes that direction."""

    forward: float  # m/s
    backward: float
    kerb: float  # m from the middle to where the lanes begin


def use_of(tags: Mapping[str, str], mode: str) -> Use | None:
    """A line without `highway` is open to all, at any speed."""
    kind = tags.get("highway")
    is_indoors = tags.get("indoor", "no") != "no" and tags.get("tunnel") != "building_passage"
    if _is_closed(tags, mode) or is_indoors:
        return None
    if is_area(tags) and not (mode == "foot" and kind in _PATHS):
        return None
    if mode == "foot":
        is_road = kind in _ROADS and not str(kind).startswith("motorway")
        is_road &= tags.get("motorroad") != "yes" or tags.get("foot") in _OPEN
        is_open = kind == "cycleway" and tags.get("foot") in _OPEN
        if not (is_road or is_open or kind in _PATHS or kind is None):
            return None
        has_kerb = is_road and kind not in ("service", "living_street")
        return Use(math.inf, math.inf, KERB * has_kerb)
    if (kind is not None and kind not in _ROADS) or tags.get("oneway") == "reversible":
        return None
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    direction = _ONE_WAY.get(tags.get("oneway", ""), int(implied))
    usual = speed_limit(tags.get("maxspeed", "")) or (_ROADS[kind] / 3.6 if kind else math.inf)
    forward, backward = (
        speed_limit(tags.get(f"maxspeed:{way}", "")) or usual for way in ("forward", "backward")
    )
    return Use(forward if direction >= 0 else 0.0, backward if direction <= 0 else 0.0, 0.0)


def _access(tags: Mapping[str, str], mode: str) -> str:
    return next((tags[key] for key in _ACCESS[mode] if key in tags), "")


def _is_closed(tags: Mapping[str, str], mode: str) -> bool:
    return all(each.strip() in _CLOSED[mode] for each in _access(tags, mode).split(";"))


def is_area(tags: Mapping[str, str]) -> bool:
    return tags.get("area") == "yes"


def stops(barrier: Mapping[str, str], mode: str) -> bool:
    """Whether a node with these tags cuts its street."""
    if barrier["barrier"] not in _POSTS:
        return _is_closed(barrier, mode)
    if mode == "foot":
        return barrier.get("foot") in _CLOSED[mode]
    return _is_closed(barrier, mode) or not (
        _access(barrier, mode) or barrier.get("bollard") == "rising"
    )


def has_odd_limit(tags: Mapping[str, str]) -> bool:
    text = tags.get("maxspeed", "none")
    return text not in ("signals", "variable") and speed_limit(text) is None


def is_passage(tags: Mapping[str, str]) -> bool:
    """Whether it is mapped as leading through or under a building."""
    return tags.get("tunnel") == "building_passage" or tags.get("covered", "no") != "no"


def is_on_the_ground(tags: Mapping[str, str]) -> bool:
    if tags.get("tunnel") == "building_passage":
        return True
    is_raised = tags.get("bridge", "no") != "no" or tags.get("highway") == "corridor"
    return not is_raised and not tags.get("layer", "").startswith("-")


def is_building(tags: Mapping[str, str]) -> bool:
    return tags.get("building", "no") != "no" and tags.get("location") != "underground"


def is_part(tags: Mapping[str, str]) -> bool:
    return tags.get("building:part", "no") != "no" and tags.get("building", "no") == "no"


def is_underground(tags: Mapping[str, str]) -> bool:
    """A layer below 0 alone only says which of two things lies on top."""
    has_floors = tags.get("building:levels", "0") != "0" or "height" in tags
    is_garage = tags.get("parking") == "underground" and tags.get("layer", "").startswith("-")
    is_cellar = tags.get("building:levels") == "0" and "building:levels:underground" in tags
    return tags.get("location") == "underground" or (not has_floors and (is_garage or is_cellar))


def is_roof(tags: Mapping[str, str]) -> bool:
    """Whether it has no walls."""
    kind = tags.get("building:part" if is_part(tags) else "building")
    return kind in ("roof", "carport") or tags.get("wall") == "no"
