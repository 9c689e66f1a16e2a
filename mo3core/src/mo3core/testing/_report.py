"""The scenario of a failure, in as few lines as will show it."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mo3core._basics.parameters import to_table
from mo3core._scenario.overrides import with_overrides
from mo3core._scenario.swapping import name_of
from mo3core.testing.strategies import Table

# Without these, a sound rule could fail some check too.
_ESSENTIAL = re.compile(r"seed|area\.boundary|rules")
_A_RULE = re.compile(r"rules\.\d+")


def prune(table: Table, still_fails: Callable[[Table], bool], keeps_rules: bool) -> None:
    """Offer ever shorter tables to `still_fails`. A key stays out once that has said yes."""
    removed: tuple[str, ...] = ()
    for path in list(_paths(table)):
        if path.startswith(removed) or _ESSENTIAL.fullmatch(path):
            continue
        if keeps_rules and _A_RULE.fullmatch(path):
            continue
        with contextlib.suppress(Exception):  # Without it, the check itself may not run.
            if still_fails(shorter := with_overrides(table, {path: None})):
                table, removed = shorter, (*removed, f"{path}.")


def _paths(value: Any, prefix: str = "") -> Iterator[str]:
    """Outer ones first, and lists from their end so that the other indices stay."""
    parts: list[Any] = list(value.items()) if isinstance(value, dict) else []
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        parts = list(enumerate(value))[::-1]
    for name, item in parts:
        yield f"{prefix}{name}"
        yield from _paths(item, f"{prefix}{name}.")


def compact_toml(table: Mapping[str, Any]) -> str:
    """A line for each top-level key, and for each of several tables in a list."""
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and len(value) > 1 and isinstance(value[0], Mapping):
            lines += [f"{key} = [", *(f"    {inline(item)}," for item in value), "]"]
        elif value is not None:
            lines.append(f"{key} = {inline(value)}")
    return "\n".join(lines)


def inline(value: Any) -> str:
    value = name_of(value) if isinstance(value, type) else value
    if isinstance(value, Mapping):
        pairs = [f"{_key(k)} = {inline(x)}" for k, x in value.items() if x is not None]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if (plain := to_table(value)) is not value:
        return inline(plain)
    return (
        repr(value)
        if isinstance(value, float)
        else json.dumps(value, ensure_ascii=False, default=str)
    )


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
