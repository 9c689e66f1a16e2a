"""The keys that stay when an override replaces a rule by another."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from mo3core._basics.errors import InputError, warn
from mo3core._basics.parameters import Key, convert, keys_of
from mo3core._contract.registry import registry
from mo3core._contract.rule import COMMON_KEYS


def drop_foreign_keys(
    table: dict[str, Any], old_use: Any, use: Any, given: Collection[str], label: str
) -> None:
    """Remove what the new rule does not take, except for keys that were `given` with the swap."""
    if use == old_use:
        return
    old, new = class_of(old_use), class_of(use)
    if new is None or new is old:
        return
    keys = {name.lower(): key for name, key in keys_of(new).items()}
    # A map is no route. Only the first release's rules hand their files on, as they always did.
    if old and vars(old).get("yields_name") is True and not issubclass(new, old):
        keys = {name: key for name, key in keys.items() if name != "file"}
    dropped = [
        name
        for name, value in table.items()
        if name not in given
        and (word := str(name).strip().lower()) not in COMMON_KEYS
        and not (word in keys and _takes(keys[word], value))
    ]
    for name in dropped:
        del table[name]
    if dropped:
        names = ", ".join(map(str, dropped))
        warn(
            f"{label}: dropped {names}, which {new.name} cannot take over from {name_of(old_use)}."
        )


def name_of(use: Any) -> str:
    return str(getattr(use, "name", use))


def rule_name(use: str) -> str:
    """Without the package, if `use` names one."""
    return name_of(class_of(use) or use.rpartition(":")[2])


def class_of(use: Any) -> Any:
    if isinstance(use, type):
        return use if hasattr(use, "name") else None
    try:
        return registry().find("rule", str(use)).item
    except InputError:  # It is reported when the scenario is checked.
        return None


def _takes(key: Key, value: Any) -> bool:
    try:
        convert(value, key.kind, key.description, Path())
    except InputError:
        return False
    return True
