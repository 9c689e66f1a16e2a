"""The `[[events]]` tables: when each fires, and what it changes."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from mo3core._basics.errors import InputError, brief, located, no_warnings, suggestion
from mo3core._basics.parameters import from_table, keys_of, known_keys, parameter, to_table
from mo3core._contract.class_checks import check_condition_class
from mo3core._contract.condition import CONDITION_KEYS, Condition
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.registry import registry
from mo3core._scenario.changes import Cast, read_changes
from mo3core._scenario.pipeline import check_period, named_sets
from mo3core._scenario.swapping import name_of


@attrs.frozen(kw_only=True)
class WhenTable:
    use: Any = parameter(doc="The name of a condition; `mo3 conditions` lists them.")
    period: float | None = parameter(None, "Between looks. Default: dt.", unit="s", above=0)
    nodes: str | list[str] | None = parameter(None, "The sets to look at. Default: all.")


@attrs.frozen(kw_only=True)
class EventTable:
    name: str | None = parameter(None, "For `after`, and for the trace.")
    at: float | None = parameter(None, "It fires no earlier.", unit="s", at_least=0)
    after: str | None = parameter(None, "The event that must have fired.")
    when: Any = parameter(None, "The condition that it waits for.", form=WhenTable)
    delay: float = parameter(0.0, "From its cause until it fires.", unit="s", at_least=0)
    set: Any = parameter(attrs.Factory(dict), "Its changes, as --set writes them.", form=dict)


@attrs.frozen(kw_only=True, eq=False)
class When:
    condition: Condition
    package: str
    period: float
    node_sets: tuple[NodeSet, ...]
    table: Mapping[str, Any]


@attrs.frozen(kw_only=True, eq=False)
class EventConfig:
    key: str
    given: EventTable
    when: When | None
    changes: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.given.name or self.key

    @property
    def label(self) -> str:
        return f"{self.key} ({self.name})" if self.given.name else self.key

    def describe(self) -> str:
        given = self.given
        causes = [f"at {given.at:g} s" if given.at is not None else ""]
        causes.append(f"after {given.after}" if given.after else "")
        causes.append(f"when {self.when.condition.name} holds" if self.when else "")
        delay = f", and {given.delay:g} s more" if given.delay else ""
        changes = f"sets {', '.join(self.changes)}" if self.changes else "only marks the time"
        return f"{self.label}, {' '.join(filter(None, causes))}{delay}: {changes}"

    def to_table(self) -> dict[str, Any]:
        changes = {x: name_of(y) if isinstance(y, type) else y for x, y in self.changes.items()}
        table = attrs.evolve(self.given, when=self.when and self.when.table, set=changes)
        return dict(to_table(table))


def read_events(tables: Sequence[object], cast: Cast) -> tuple[EventConfig, ...]:
    events: dict[str, EventConfig] = {}
    for index, table in enumerate(tables):
        with located(key := f"events[{index}]"):
            event = _read_event(key, table, cast)
            if events.setdefault(event.name, event) is not event:
                raise InputError(f"'{event.name}' is taken. Choose another name.", key="name")
    for event in events.values():
        with located(f"{event.key}.after"):
            _chain(event, events)
    return tuple(events.values())


def _read_event(key: str, table: object, cast: Cast) -> EventConfig:
    given = from_table(EventTable, table)
    if given.at is None and given.after is None and given.when is None:
        raise InputError("it has no cause. Give `at`, `after` or `when`.")
    with contextlib.suppress(ValueError):
        float("x" if given.name is None else given.name.strip() or "0")
        raise InputError("--start would take this for a time. Give a word.", key="name")
    with located("when"):
        when = None if given.when is None else _read_when(given.when, cast)
    with located("set"):
        return EventConfig(key=key, given=given, when=when, changes=read_changes(given.set))


def _read_when(table: object, cast: Cast) -> When:
    if not isinstance(table, Mapping):
        raise InputError(f'expected a table with use = "...", not {brief(table)}.')
    shared = {name: x for name, x in table.items() if str(name).lower() in CONDITION_KEYS}
    common = from_table(WhenTable, shared)
    if isinstance(cls := common.use, type):
        check_condition_class(cls)
        package = cls.__module__
    else:
        with located("use"):
            found = registry().find("condition", str(cls))
        cls, package = found.item, found.package
    keys = known_keys(table, [*keys_of(cls), *CONDITION_KEYS])
    condition = from_table(cls, {k: x for k, x in keys.items() if k in keys_of(cls)}, cast.folder)
    with located("period"):
        check_period(period := common.period or cast.dt, cast.dt)
    with located("nodes"):
        sets = named_sets(cast.node_sets, common.nodes)
    keys |= {"use": name_of(common.use), "period": period} | (
        to_table(condition) if keys_of(cls) else {}
    )
    return When(condition=condition, package=package, period=period, node_sets=sets, table=keys)


def _chain(event: EventConfig, events: Mapping[str, EventConfig]) -> list[EventConfig]:
    """The events that it comes after, the earliest first, and then itself."""
    chain = [event]
    while (name := chain[0].given.after) is not None:
        if name not in events:
            named = [each.name for each in events.values() if each.given.name]
            raise InputError(f"no event is named '{name}'. {suggestion(name, named)}")
        if events[name] in chain:
            raise InputError(f"'{name}' would come after itself. Give one event another cause.")
        chain.insert(0, events[name])
    return chain


def rehearse(events: Sequence[EventConfig], first: Cast) -> list[tuple[EventConfig, Cast]]:
    """Each event with the cast after it, if all fire as early as they can.

    An event must also be valid if none of those that may come later has fired.
    """
    by_name = {event.name: event for event in events}
    chains = {event: _chain(event, by_name) for event in events}
    earliest = dict.fromkeys(events, 0.0)
    for event, chain in chains.items():
        for link in chain:
            earliest[event] = max(earliest[event], link.given.at or 0.0) + link.given.delay
    is_timed = {event: not any(link.when for link in chain) for event, chain in chains.items()}
    order = sorted(events, key=lambda event: (earliest[event], len(chains[event])))
    stages, cast = [], first
    for place, event in enumerate(order):
        stages.append((event, cast := apply_event(event, cast)))
        sure = [x for x in order[: place + 1] if is_timed[x] or x in chains[event]]
        alone = first
        for each in sure if len(sure) <= place else ():
            alone = apply_event(each, alone)
    return stages


def apply_event(event: EventConfig, cast: Cast) -> Cast:
    # An event cannot remove a key, so it is not told of those that a new model drops.
    with located(f"{event.key}.set"), no_warnings():
        return cast.changed(event.changes)


def with_events(
    table: dict[str, Any], events: Sequence[EventConfig], casts: Sequence[Cast]
) -> dict[str, Any]:
    """A resolved scenario with its events, which must do to it what they did to the original."""
    first = casts[0]
    # A set's own limits would go before those that an event gives to all.
    shared = {
        key.partition(".")[2].lower()
        for x in events
        for key in x.changes
        if key.startswith("limits.")
    }
    for nodes, written, each in zip(
        table["nodes"], first.table["nodes"], first.node_sets, strict=True
    ):
        own = {str(key).strip().lower() for key in written.get("limits", ())}
        own |= {"max_pitch_rate"} if each.altitude else set()
        nodes["limits"] = {key: x for key, x in nodes["limits"].items() if key not in shared - own}
    # One model's defaults would pass on to the next.
    for index, use in enumerate(first.rules):
        if any(cast.rules[index].name != use.name for cast in casts):
            keys = table["rules"][index].items()
            table["rules"][index] = {key: x for key, x in keys if key in (*use.table, "period")}
    later = {"rules": table["rules"], "events": [event.to_table() for event in events]}
    return table | dict(_with_whole_paths(later, casts))


def _with_whole_paths(table: Any, casts: Sequence[Cast]) -> Any:
    """`table`, with the files that the rules of these casts name as absolute paths."""
    uses = [use for cast in casts for use in cast.enabled]
    paths = {x: y for use in uses for x, y in _path_pairs(use.table, use.to_table())}

    def replaced(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: x if key == "name" else replaced(x) for key, x in value.items()}
        if isinstance(value, list):
            return [replaced(item) for item in value]
        return paths.get(value, value) if isinstance(value, str) else value

    return replaced(table)


def _path_pairs(written: Any, resolved: Any) -> Iterator[tuple[str, str]]:
    if isinstance(written, Mapping) and isinstance(resolved, Mapping):
        for key in written.keys() & resolved.keys():
            yield from _path_pairs(written[key], resolved[key])
    elif isinstance(written, list) and isinstance(resolved, list):
        for pair in zip(written, resolved, strict=False):
            yield from _path_pairs(*pair)
    elif isinstance(resolved, str) and os.path.isabs(resolved):
        yield str(written), resolved
