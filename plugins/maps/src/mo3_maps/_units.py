"""Heights and speeds as mappers write them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

FOOT = 0.3048  # m
_STOREY = 3.0  # m
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?|[.,]\d+)"
_LENGTH = re.compile(rf"\+?{_NUMBER}\s*(?:m|meters?|metres?|(ft|feet|')\s*(?:{_NUMBER}\s*\")?)?")
_SPEED = re.compile(rf"{_NUMBER}\s*(km/?h|kph|mph|knots)?")
_PER_HOUR = {"mph": 1609.344, "knots": 1852.0}  # m
_ZONES = {"walk": 7, "living_street": 7, "urban": 50, "rural": 90, "motorway": 120}  # km/h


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
        part = str(_ZONES.get(part.rpartition(":")[2], re.sub(r"^\w+:(zone:?)?", "", part)))
        if (match := _SPEED.fullmatch(part)) and _number(match[1]) >= 1:
            found.append(_number(match[1]) * _PER_HOUR.get(match[2], 1000.0) / 3600)
    return min(found, default=None)


def levels_of(tags: Mapping[str, Any]) -> tuple[float | None, float | None, bool]:
    """A building's underside and top in m, and whether any such tag could not be used."""
    keys = ("height", "building:levels", "min_height")
    given = {key: length(tags[key]) for key in keys if tags.get(key, "") != ""}
    height, storeys, base = map(given.get, keys)
    top = height or (storeys and storeys * _STOREY) or None
    is_odd = None in given.values()
    if top and top - (base or 0) < 1e-6:
        return None, top if top > 1e-6 else None, True
    return base or None, top, is_odd
