"""Changing single values of a scenario by dotted keys, as `--set` does."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mo3core._basics.errors import InputError, suggestion
from mo3core._basics.parameters import to_table


def with_overrides(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A deep copy of `table` with these values set. None removes a key."""
    result: dict[str, Any] = _copy(table)
    for key, value in overrides.items():
        *path, last = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
        place: Any = result
        for part in path:
            slot = _slot(place, part, key)
            place = place.setdefault(slot, {}) if isinstance(place, dict) else place[slot]
        slot = _slot(place, last, key)
        place[slot] = _copy(value)
        if value is None:
            del place[slot]
    return result


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.copy()
    return to_table(value) if attrs.has(type(value)) else value


def _slot(place: Any, part: str, key: str) -> Any:
    """The key or index that one part of a dotted key means."""
    if isinstance(place, dict):
        return next((name for name in place if str(name).lower() == part.lower()), part)
    if not isinstance(place, list):
        raise InputError(f"the value before '{part}' is no table. Shorten the key.", key=key)
    if part.isdecimal():
        if int(part) >= len(place):
            raise InputError(f"there are only {len(place)} entries, counted from 0.", key=key)
        return int(part)
    names = [_name_of(entry) for entry in place]
    if names.count(part) > 1:
        raise InputError(f"several entries are '{part}'. Use its number, from 0.", key=key)
    if part not in names:
        hint = suggestion(part, [name or str(index) for index, name in enumerate(names)])
        raise InputError(f"no entry is named '{part}'. {hint}", key=key)
    return names.index(part)


def _name_of(entry: Any) -> str:
    if not isinstance(entry, dict):
        return ""
    name = next((x for key, x in entry.items() if str(key).lower() in ("use", "name")), "")
    return str(getattr(name, "name", name))
