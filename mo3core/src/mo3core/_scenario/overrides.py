"""Changing single values of a scenario by dotted keys, as `--set` does."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mo3core._basics.errors import InputError, suggestion
from mo3core._basics.parameters import to_table
from mo3core._scenario.swapping import drop_foreign_keys, name_of, rule_name


def with_overrides(
    table: Mapping[str, Any],
    overrides: Mapping[str, Any],
    rule_keys: dict[int, set[str]] | None = None,
) -> dict[str, Any]:
    """A deep copy of `table` with these values set. None removes a key.

    A rule whose `use` is set loses the old keys that the new rule does not take. `rule_keys`
    gets, by the place of each rule, the keys that were set in it.
    """
    result: dict[str, Any] = _copy(table)
    rules = value_of(result, "rules")
    rules = rules if isinstance(rules, list) else []
    # Each rule's table, with its `use` so far and the keys that are set now.
    earlier = {id(x): (x, value_of(x, "use"), set[str]()) for x in rules}
    for key, value in overrides.items():
        *path, last = parts_of(key)
        place: Any = result
        for depth, part in enumerate([*path, last]):
            slot = _slot(place, part, key, earlier)
            if id(place) in earlier:
                earlier[id(place)][2].add(slot)
            if depth < len(path):
                place = place.setdefault(slot, {}) if isinstance(place, dict) else place[slot]
        place[slot] = _copy(value)
        if value is None:
            del place[slot]
    for index, rule in enumerate(rules):
        if id(rule) in earlier:
            _, old, given = earlier[id(rule)]
            drop_foreign_keys(rule, old, value_of(rule, "use"), given, f"rules[{index}]")
            if rule_keys is not None:
                rule_keys[index] = given
    return result


def parts_of(key: str) -> list[str]:
    return re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.copy()
    return to_table(value) if attrs.has(type(value)) else value


def _slot(place: Any, part: str, key: str, earlier: Mapping[int, Any]) -> Any:
    """The key or index that one part of a dotted key means."""
    if isinstance(place, dict):
        return next((name for name in place if str(name).lower() == part.lower()), part)
    if not isinstance(place, list):
        raise InputError(f"the value before '{part}' is no table. Shorten the key.", key=key)
    if part.isdecimal():
        if int(part) >= len(place):
            raise InputError(f"there are only {len(place)} entries, counted from 0.", key=key)
        return int(part)
    names = [name_of(value_of(entry, "use", "name")) for entry in place]
    # A rule that has just been replaced still answers to its old name.
    before = [name_of(earlier[id(x)][1]) if id(x) in earlier else "" for x in place]
    for choices in (names, before, [*map(rule_name, names)], [*map(rule_name, before)]):
        if choices.count(part) > 1:
            raise InputError(f"several entries are '{part}'. Use its number, from 0.", key=key)
        if part in choices:
            return choices.index(part)
    hint = suggestion(part, [name or str(index) for index, name in enumerate(names)])
    raise InputError(f"no entry is named '{part}'. {hint}", key=key)


def value_of(table: Any, *names: str) -> Any:
    keys = table.items() if isinstance(table, dict) else ()
    return next((x for key, x in keys if str(key).lower() in names), "")
