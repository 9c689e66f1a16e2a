"""Heights and speeds as mappers write them."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

FOOT = 0.3048  # m
_STOREY = 3.0  # m
_ROOF_HEIGHT, _ROOF_THICKNESS = 4.0, 0.5  # m
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?|[.,]\d+)"
_LENGTH = re.compile(rf"\+?{_NUMBER}\s*(?:m|meters?|metres?|(ft|feet|')\s*(?:{_NUMBER}\s*\")?)?")
_SPEED = re.compile(rf"{_NUMBER}\s*(km/?h|kph|mph|knots)?")
_PER_HOUR = {"mph": 1609.344, "knots": 1852.0}  # m
_ZONES = {"walk": 7, "living_street": 7, "urban": 50, "rural": 90, "trunk": 110, "motorway": 130}
# Where a country's law differs from those, in km/h unless it says mph.
_NATIONAL: dict[str, dict[int | str, str]] = {
    "urban": {30: "be-bru", 60: "by ru ua za"},
    "rural": {70: "be-bru be-vlg", 80: "ch dk fr nl no", 100: "at de za"},
    "trunk": {90: "es", 100: "at ch nl ro"},
    "motorway": {110: "by no ru", 120: "be ch", 140: "bg pl", "70 mph": "gb uk", "none": "de"},
    "living_street": {20: "hu lv ru"},
    "bicycle_road": {30: "de"},
    "nsl_single": {"60 mph": "gb uk"},
    "nsl_dual": {"70 mph": "gb uk"},
}
_LAWS = {
    f"{country}:{zone}": limit
    for zone, limits in _NATIONAL.items()
    for limit, countries in limits.items()
    for country in countries.split()
}


def _values(text: object) -> list[str]:
    return [part.strip() for part in re.split("[;|]", str(text).lower())]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def length(text: object) -> float | None:
    """In m, and of several the greatest. None if it is no length."""
    matches = [_LENGTH.fullmatch(part) for part in _values(text)]
    found = [
        (_number(x[1]) + _number(x[3] or "0") / 12) * (FOOT if x[2] else 1) for x in matches if x
    ]
    return max(found, default=None)


@lru_cache(maxsize=256)
def speed_limit(text: str) -> float | None:
    """In m/s, and of several the lowest. None if it states none."""
    found = []
    for part in _values(text):
        usual = _ZONES.get(part.rpartition(":")[2], re.sub(r"^\w+:(zone:?)?", "", part))
        if (part := str(_LAWS.get(part, usual))) == "none":
            found.append(math.inf)
        if (match := _SPEED.fullmatch(part)) and _number(match[1]) >= 1:
            found.append(_number(match[1]) * _PER_HOUR.get(match[2], 1000.0) / 3600)
    return min(found, default=None)


def roof_levels(base: float | None, top: float | None) -> tuple[float, float]:
    """The underside and the top of a roof without walls, from what `levels_of` gives."""
    top = top or (base or _ROOF_HEIGHT) + _ROOF_THICKNESS
    return base or max(top - _ROOF_THICKNESS, top / 2), top


def levels_of(tags: Mapping[str, Any]) -> tuple[float | None, float | None, bool]:
    """A building's underside and top in m, and whether any such tag could not be used."""
    keys = ("height", "building:levels", "min_height", "building:min_level")
    given = {key: length(tags[key]) for key in keys if tags.get(key, "") != ""}
    height, storeys, base, skipped = map(given.get, keys)
    base = (skipped or 0) * _STOREY if base is None else base
    top = height or (storeys and storeys * _STOREY) or None
    is_odd = None in given.values()
    if top and top - (base or 0) < 1e-6:
        return None, top if top > 1e-6 else None, True
    return base or None, top, is_odd
