"""What may change while a scenario runs: its rules, its limits, and which sets are present."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from mo3core._basics.errors import InputError, brief, located
from mo3core._basics.parameters import from_table, keys_of, to_table
from mo3core._contract.node_sets import Limits, NodeSet
from mo3core._contract.rule import COMMON_KEYS
from mo3core._scenario.node_sets import read_changeable
from mo3core._scenario.overrides import parts_of, value_of, with_overrides
from mo3core._scenario.pipeline import RuleConfig, read_rules
from mo3core._scenario.swapping import class_of
from mo3core.geometry import Area

_SET_KEYS = ("name", "limits", "present")


@attrs.frozen(kw_only=True, eq=False)
class Cast:
    """The part of a scenario that may change, as it stands at some time."""

    table: Mapping[str, Any]  # as it was written
    node_sets: tuple[NodeSet, ...]
    rules: tuple[RuleConfig, ...]
    area: Area
    dt: float
    folder: Path

    @property
    def enabled(self) -> list[RuleConfig]:
        return [use for use in self.rules if use.rule is not None]

    def changed(self, changes: Mapping[str, Any]) -> "Cast":
        """`changes` are from `read_changes`."""
        given: dict[int, set[str]] = {}
        table = with_overrides(self.table, changes, given)
        with located("limits"):
            limits = from_table(Limits, table["limits"])
        sets = []
        for index, (each, keys) in enumerate(zip(self.node_sets, table["nodes"], strict=True)):
            with located(f"nodes[{index}]"):
                own = keys.get("limits", {}), keys.get("present", True)
                sets.append(attrs.evolve(each, **read_changeable(*own, limits, each.altitude)))
        for index, keys in given.items():
            if keys:
                table["rules"][index] = _merged(self.rules[index], table["rules"][index], keys)
        rules = read_rules(table["rules"], tuple(sets), self.area, self.dt, self.folder)
        return attrs.evolve(self, table=table, node_sets=tuple(sets), rules=rules)


def changeable_part(table: Mapping[str, Any]) -> dict[str, Any]:
    top = _in_lower_case(table)
    sets = [_in_lower_case(each) for each in top["nodes"]]
    return {
        "limits": top.get("limits", {}),
        "nodes": [{key: each[key] for key in _SET_KEYS if key in each} for each in sets],
        "rules": top.get("rules", []),
    }


def _in_lower_case(table: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in table.items()}


def _merged(old: RuleConfig, table: dict[str, Any], given: Collection[str]) -> dict[str, Any]:
    """A rule whose keys exclude each other drops the old ones that are in the way."""
    cls = class_of(value_of(table, "use"))
    if cls is None or cls is not class_of(value_of(old.table, "use")):
        return table
    names = {name.lower(): name for name in keys_of(cls)}
    table = {names.get(key, key): value for key, value in _in_lower_case(table).items()}
    common = {key: value for key, value in table.items() if key in COMMON_KEYS}
    own = {names.get(key.lower(), key.lower()) for key in given} - set(COMMON_KEYS)
    keys = to_table(old.rule) if old.rule and names else {}
    keys = keys or {key: x for key, x in table.items() if key not in (*COMMON_KEYS, *own)}
    merged = cls.merge(keys, {key: table.get(key) for key in own})
    # Defaults stay unwritten, so that they do not pass on to another model.
    return common | {
        key: value
        for key, value in merged.items()
        if value is not None and (key in table or value is not keys.get(key))
    }


def read_changes(table: object) -> dict[str, Any]:
    """Dotted keys with their values. In TOML, a dotted key without quotes makes nested tables."""
    if not isinstance(table, Mapping):
        example = '{ "rules.0.enabled" = false }'
        raise InputError(f"expected a table such as {example}, not {brief(table)}.")
    changes = {}
    for parts, value in _flattened([], table):
        words, key = [part.lower() for part in parts], ".".join(parts)
        of_a_set = words[0] == "nodes" and words[2:3] in (["limits"], ["present"])
        if not (of_a_set or len(words) >= {"rules": 3, "limits": 2}.get(words[0], 99)):
            raise InputError(
                "this cannot change during a run. These can: rules.RULE.KEY, limits.KEY, "
                "nodes.SET.limits.KEY and nodes.SET.present.",
                key=key,
            )
        changes[".".join([*words[:1], parts[1], *words[2:3], *parts[3:]])] = value
    return changes


def _flattened(path: list[str], table: Mapping[str, Any]) -> Iterator[tuple[list[str], Any]]:
    for key, value in table.items():
        parts = [*path, *parts_of(str(key))]
        value = to_table(value) if isinstance(value, Limits) else value
        is_rule_key = parts[0].lower() == "rules" and len(parts) >= 3
        if isinstance(value, Mapping) and not is_rule_key:
            yield from _flattened(parts, value)
        else:
            yield parts, value
