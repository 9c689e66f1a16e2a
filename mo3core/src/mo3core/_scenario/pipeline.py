"""The `[[rules]]` tables: which rule runs, how often, and on which nodes."""

import itertools
import logging
import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from mo3core._basics.errors import InputError, brief, located, suggestion, warn
from mo3core._basics.parameters import from_table, keys_of, known_keys, parameter, to_table
from mo3core._contract.class_checks import check_rule_class
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.registry import registry
from mo3core._contract.rule import COMMON_KEYS, BoundsRule, IndividualRule, Rule
from mo3core._scenario.stand_ins import STAND_INS
from mo3core._scenario.swapping import name_of
from mo3core.geometry import Area


@attrs.frozen(kw_only=True)
class CommonKeys:
    use: Any = parameter(doc="The name of a rule; `mo3 rules` lists them.")
    period: float | None = parameter(None, "Between applications. Default: dt.", unit="s", above=0)
    nodes: str | list[str] | None = parameter(None, "The sets that it acts on. Default: all.")
    enabled: bool = parameter(True, "Whether it acts. An event may switch it.")


@attrs.frozen(kw_only=True)
class RuleConfig:
    """One `[[rules]]` table. A disabled rule is not looked up, so its plugin may be absent."""

    key: str
    name: str
    spelling: str  # the name, with its package if `use` gave that
    rule: Rule | None
    package: str
    period: float
    node_sets: tuple[NodeSet, ...]
    table: Mapping[str, Any]

    @property
    def label(self) -> str:
        return f"{self.key} ({self.name})"

    def to_table(self) -> dict[str, Any]:
        own = to_table(self.rule) if attrs.has(type(self.rule)) else {}
        return {**self.table, "use": self.spelling, "period": self.period, **own}


def check_period(period: float, dt: float) -> None:
    if period < dt * (1 - 1e-9):
        raise InputError(f"{period:g} s is shorter than dt, {dt:g} s. Raise it, or lower dt.")


def read_rules(
    tables: Sequence[object], node_sets: tuple[NodeSet, ...], area: Area, dt: float, folder: Path
) -> tuple[RuleConfig, ...]:
    uses = []
    for index, table in enumerate(tables):
        with located(key := f"rules[{index}]"):
            uses.append(_read_rule(key, table, node_sets, area, dt, folder))
    return tuple(uses)


def _read_rule(
    key: str, table: object, node_sets: tuple[NodeSet, ...], area: Area, dt: float, folder: Path
) -> RuleConfig:
    if not isinstance(table, Mapping):
        raise InputError(f'expected a table with use = "...", not {brief(table)}.')
    shared = {name: x for name, x in table.items() if str(name).lower() in COMMON_KEYS}
    common = from_table(CommonKeys, shared)
    rule, name, package = None, name_of(common.use), ""
    spelling = name
    if common.enabled:
        with located("period"):
            check_period(common.period or dt, dt)
        with located("use"):
            cls, package = _rule_class(common.use, area)
        table = known_keys(table, [*keys_of(cls), *COMMON_KEYS], partial(_unknown_key, cls.name))
        own = {name: x for name, x in table.items() if name not in COMMON_KEYS}
        rule, name = from_table(cls, own, folder), cls.name
        spelling = f"{package}:{name}" if _names_package(common.use, cls) else name
        with located("nodes"):
            node_sets = named_sets(node_sets, common.nodes)
    return RuleConfig(
        key=key,
        name=name,
        spelling=spelling,
        rule=rule,
        package=package,
        period=common.period or dt,
        node_sets=node_sets,
        table=table if rule else {str(name).lower(): x for name, x in table.items()},
    )


def _names_package(use: object, cls: type[Rule]) -> bool:
    return not isinstance(use, type) and str(use).strip().lower() != cls.name.lower()


def _unknown_key(rule: str, key: str, known: Collection[str]) -> str:
    word = key.strip().lower()
    owners = [x.name for x in registry().all("rule") if word in map(str.lower, keys_of(x.item))]
    if not owners:
        return f"unknown key for {rule}. {suggestion(key, known)}"
    return (
        f"unknown key for {rule}. It is a key of {', '.join(owners)}. "
        f"Remove it, or choose from: {', '.join(known)}."
    )


def _rule_class(use: object, area: Area) -> tuple[type[Rule], str]:
    if isinstance(use, str) and use in STAND_INS and not registry().named("rule", use):
        use = STAND_INS[use]
    if isinstance(use, type):
        check_rule_class(use)
        assert issubclass(use, Rule)
        cls, package = use, registry().provider_of(use) or use.__module__
    else:
        extension = registry().find("rule", str(use))
        cls, package = extension.item, extension.package
        rivals = registry().rivals(extension)
        if rivals and not _names_package(use, cls):
            chosen, other = extension.full_name, rivals[0].full_name
            # No warning, which a program may have made an error.
            logging.getLogger("mo3").info(f'note: {cls.name} means "{chosen}", not "{other}".')
    assert issubclass(cls, Rule)
    if area.dimensions not in cls.dimensions:
        fix = "remove z from [area]" if area.dimensions == 3 else "add z to [area]"
        raise InputError(
            f"{cls.name} does not work in {area.dimensions}D. "
            f"Set enabled = false, use another rule, or {fix}."
        )
    if area._wrapping_cells and not issubclass(cls, IndividualRule | BoundsRule):
        raise InputError(
            f"{cls.name} cannot see across the edge of cells that wrap. Only individual and bounds "
            'rules work there. Remove it, or set boundary = "reflect".'
        )
    return cls, package


def named_sets(node_sets: Sequence[NodeSet], names: str | list[str] | None) -> tuple[NodeSet, ...]:
    """The sets with these names, in the scenario's order; all of them for None."""
    if names is None:
        return tuple(node_sets)
    wanted = [names] if isinstance(names, str) else names
    known = [each.name for each in node_sets if each.name is not None]
    if not wanted:
        raise InputError("the list is empty. Name a node set, or leave this out for all nodes.")
    for name in wanted:
        if name not in known:
            raise InputError(f"no node set is named '{name}'. {suggestion(name, known)}")
    return tuple(each for each in node_sets if each.name in wanted)


def warn_about_bounds(uses: Sequence[RuleConfig], dt: float) -> None:
    """Warn wherever the order of rules lets a node break its limits."""
    for index, use in enumerate(uses):
        if isinstance(use.rule, BoundsRule):
            continue
        bounds = [(n, x) for n, x in enumerate(uses) if isinstance(x.rule, BoundsRule)]
        if not bounds:
            warn("there is no bounds rule, so nodes may break their limits. Add one, last.")
            return
        moving = {each for each in use.node_sets if not each.static}
        after = [later for place, later in bounds if place > index]
        in_step = [x for x in after if x.period <= dt or _divides(x.period, use.period)]
        if moving.difference(*(x.node_sets for _, x in bounds)):
            cause = "acts on nodes that no bounds rule covers. Add them to one"
        elif moving.difference(*(x.node_sets for x in after)):
            cause = "comes after the bounds rule. Put the bounds rule last"
        elif moving.difference(*(x.node_sets for x in in_step)):
            cause = "runs at steps that a slower bounds rule skips. Remove that rule's period"
        else:
            continue
        warn(f"{use.label} {cause}, or nodes may break their limits.")


def warn_about_silenced(uses: Sequence[RuleConfig]) -> None:
    """A later rule that takes over only some node sets is a usual way to single them out."""
    models = [x for x in uses if isinstance(x.rule, IndividualRule)]
    for use, later in itertools.combinations(models, 2):
        assert later.rule
        is_alone = later.rule.decides_alone
        moving = {each for each in use.node_sets if not each.static}
        is_covered = moving and moving <= set(later.node_sets)
        if is_covered and (later.rule.states_goals if is_alone is None else is_alone) is True:
            warn(
                f"{later.label} overrides {use.label} on all its nodes. "
                "Remove one, or give each its own `nodes`."
            )


def _divides(short: float, long: float) -> bool:
    return math.isclose(long / short, max(round(long / short), 1))
