"""Giving a run other rules or limits between two steps, with as little else changed as can be."""

import operator
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Floats, Ints
from mo3core._basics.parameters import keys_of, to_table
from mo3core._contract.destinations import Destinations
from mo3core._contract.goals import GOING, NO_RULE, forget_plans, no_goals
from mo3core._contract.node_sets import limit_table
from mo3core._contract.rule import BoundsRule, CollisionRule, IndividualRule, ObstacleRule
from mo3core._contract.step import LimitTables
from mo3core._engine.setup import build
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.setup.start import Start
from mo3core._engine.setup.wiring import Wiring, tell_presence, warn_about_order
from mo3core._engine.setup.zones import by_zone, zone_of
from mo3core._engine.stepping.rest import wake
from mo3core._engine.stepping.state import NOBODY, PARTS, STEP
from mo3core._scenario.changes import Cast
from mo3core._scenario.pipeline import RuleConfig
from mo3core.kernels import Struct

# What becomes of a rule.
_KEPT = 0  # with its memory
_ADAPTED = 1  # It has the same keys, and is prepared again for other surroundings.
_RESTARTED = 2  # It has other keys.
_NEW = 3


@attrs.frozen
class _Fate:
    kind: int
    was: int = NOBODY  # its place among the old rules


def rewire(
    old: Wiring,
    cast: Cast,
    *,
    restarts: Collection[str] = (),
    by_event: bool = False,
    is_trial: bool = False,
) -> Wiring:
    """If a rule refuses the change, `old` stays good.

    `restarts` are the keys of rules to prepare again in any case. In a trial, routers also check
    the points that new rules send nodes to.
    """
    new = _unprepared(old, cast, by_event)
    fates = list(_fates(old, new, restarts))
    if new.engine is not old.engine:
        _carry_schedules(old, new, fates)
    tables = old.step.limit_tables
    before, has_new_limits = tables.now.copy(), _limits(old) != _limits(new)
    if has_new_limits:
        tables.now[:] = limits = limit_table(cast.node_sets)
    try:
        new.rules.extend(_prepare(old, new, fates, by_event, is_trial))
    except BaseException:
        tables.now[:] = before
        raise
    if has_new_limits:
        # No node has moved under limits that were given in this same step.
        before = tables.before if tables.changed_at == old.steps else before
        new.step.limit_tables = LimitTables(
            now=tables.now, before=before, after=limits, changed_at=old.steps
        )
        new.step.leap = 0.0
        new.step.has_climb_limits |= build.has_climb_limits(new.engine.nodes)
    _hand_over(old, new, fates)
    return new


def _limits(wiring: Wiring) -> list[Any]:
    return [each.limits for each in wiring.scenario.node_sets]


def _unprepared(old: Wiring, cast: Cast, by_event: bool) -> Wiring:
    scenario, engine = old.scenario._with_cast(cast), old.engine
    uses, count, goals = by_zone(scenario, cast.enabled), scenario.node_count, engine.goals
    if not goals.are_read and any(use.rule and use.rule.reads_goals is True for use in uses):
        goals = no_goals(old.preparer.node_arrays)
    if list(map(_outline, uses)) != list(map(_outline, old.preparer.uses)):
        warn_about_order(scenario)
    elif cast.node_sets == old.scenario.node_sets:  # Only rules' own keys differ.
        preparer = attrs.evolve(old.preparer, scenario=scenario, uses=uses)
        return attrs.evolve(old, preparer=preparer, rules=[])
    kinds = old.kinds if by_event else build.channel_types(uses, old.kinds)
    fresh, step = build.build_engine(
        scenario,
        uses,
        old.seed,
        engine.nodes,
        old.step,
        goals=goals,
        kinds=kinds,
        may_rest=np.zeros(count, bool),
        node_arrays=old.preparer.node_arrays,
    )
    fresh.cursor[STEP] = old.steps
    if kinds == old.kinds:
        fresh.channels = fresh.roster.channels = engine.channels
    channels = build.split_channels(fresh.channels, kinds, count)
    for name, values in old.preparer.channels.items():
        channels[name][:] = values
    fresh.velocity_requests.ids = engine.velocity_requests.ids
    fresh.velocity_requests.velocity = engine.velocity_requests.velocity
    fresh.pursuit.is_asked[:] = engine.pursuit.is_asked
    preparer = attrs.evolve(
        old.preparer, scenario=scenario, uses=uses, engine=fresh, step=step, channels=channels
    )
    counts = dict(old.applications)
    for use, done in zip(old.preparer.uses, engine.rules.application.tolist(), strict=True):
        counts[use.key] = max(counts.get(use.key, 0), done)
    return attrs.evolve(old, preparer=preparer, rules=[], kinds=kinds, applications=counts)


def _outline(use: RuleConfig) -> tuple[Any, ...]:
    return use.key, type(use.rule), use.period, [each.ids for each in use.node_sets]


def identity(use: RuleConfig) -> Hashable:
    """A rule that runs once for each zone is one rule for each."""
    moving = [each for each in use.node_sets if not each.static]
    is_zoned = isinstance(use.rule, IndividualRule | ObstacleRule) and use.key.startswith("rules")
    return use.key, zone_of(use, moving[0]) if is_zoned and moving else ()


def _fates(old: Wiring, new: Wiring, restarts: Collection[str]) -> Iterator[_Fate]:
    places = {identity(use): place for place, use in enumerate(old.preparer.uses)}
    for index, use in enumerate(new.preparer.uses):
        place = places.get(identity(use), NOBODY)
        was = None if place == NOBODY else old.preparer.uses[place]
        if was is None or type(was.rule) is not type(use.rule):
            yield _Fate(_NEW)
        elif use.key in restarts or (
            keys_of(type(use.rule)) and to_table(was.rule) != to_table(use.rule)
        ):
            yield _Fate(_RESTARTED, place)
        else:
            is_same = _surroundings(old, place) == _surroundings(new, index)
            has_moved = use.rule and use.rule.channels and new.kinds != old.kinds
            yield _Fate(_KEPT if is_same and not has_moved else _ADAPTED, place)


def _surroundings(wiring: Wiring, index: int) -> tuple[Any, ...]:
    """What may differ in a rule's Setup, apart from the nodes' state."""
    uses, dt = wiring.preparer.uses, wiring.scenario.dt
    use = uses[index]
    own = {each.ids for each in use.node_sets}
    sets = wiring.scenario.node_sets if isinstance(use.rule, CollisionRule) else use.node_sets
    others = {
        (each.ids, other.rule.stage, place > index, other.period <= dt)
        for place, other in enumerate(uses)
        for each in other.node_sets
        if other.rule and each.ids in own and place != index
        if isinstance(other.rule, BoundsRule) or place > index
        if not isinstance(other.rule, IndividualRule)
    }
    return use.period, own, [each.limits for each in sets], others


def _carry_schedules(old: Wiring, new: Wiring, fates: Sequence[_Fate]) -> None:
    table, before, now = new.engine.rules, old.engine.rules, old.steps
    for index, (use, fate) in enumerate(zip(new.preparer.uses, fates, strict=True)):
        # A rule that comes back must not repeat its draws.
        table.due[index], table.application[index] = now, new.applications.get(use.key, 0)
        table.ran_at[index] = max(now - 0.5, 0) * old.scenario.dt
        if fate.kind != _NEW:
            is_in_time = table.period[index] == before.period[fate.was]
            for name in ("key", "application", "ran_at", *("due", "ahead") * int(is_in_time)):
                getattr(table, name)[index] = getattr(before, name)[fate.was]


def _prepare(
    old: Wiring, new: Wiring, fates: Sequence[_Fate], by_event: bool, is_trial: bool
) -> Iterator[PreparedRule]:
    fixed = dict.fromkeys(("position", *PARTS), np.zeros(new.scenario.node_count, bool))
    now = Start(new.step.position.copy(), new.engine.nodes.vector.copy(), fixed)
    given: list[Destinations] = []
    for index, (use, fate) in enumerate(zip(new.preparer.uses, fates, strict=True)):
        assert use.rule
        was = None if fate.kind == _NEW else old.rules[fate.was]
        if was and fate.kind == _KEPT and not (given and isinstance(use.rule, ObstacleRule)):
            yield was
            continue
        fields = {"earlier_memory": was.memory if was else None, "by_event": by_event}
        if was and fate.kind != _RESTARTED:  # It draws the same map, or the same friends, again.
            fields |= {"key": was.key, "has_same_keys": True}
        yield new.preparer.prepare(index, use.rule, now, given if is_trial else [], **fields)


def _hand_over(old: Wiring, new: Wiring, fates: Sequence[_Fate]) -> None:
    """Move what the engine holds for each rule to its new place, and drop the rest."""
    engine, goals = new.engine, new.engine.goals
    if (engine is not old.engine or engine.pursuit.skips) and old.engine.pursuit.may_rest.any():
        wake(old.step, np.flatnonzero(old.engine.pursuit.may_rest), old.steps)
    holder, source = engine.nodes.holder.copy(), goals.source.copy()
    engine.nodes.holder[:], goals.source[:] = NOBODY, NO_RULE
    heirs = {fate.was: index for index, fate in enumerate(fates) if fate.kind != _NEW}
    for place, was in enumerate(old.rules):
        index = heirs.get(place, NOBODY)
        stays = np.isin(was.moving, () if index == NOBODY else new.rules[index].moving)
        if len(lost := was.moving[~stays]):
            was.let_go(new.step, lost, old.steps * old.scenario.dt)
            for name in was.rule.channels.keys() & new.kinds.keys():
                new.preparer.channels[name][lost] = 0
        if not len(stay := was.moving[stays]):
            continue
        if engine.rules.holds[index]:
            part, column = np.nonzero(holder[:, stay] == place)
            engine.nodes.holder[part, stay[column]] = index
        if fates[index].kind == _KEPT and goals.are_read:
            goals.source[stay[source[stay] == place]] = index
        if fates[index].kind != _RESTARTED:
            _keep_progress(old, new, index, fates[index], stay)
        elif was.states_goals:
            forget_plans(new.step.plans, engine.rules.first_plan[index] + stay)
    goals.active[goals.source == NO_RULE] = False
    tell_presence(new)


def _keep_progress(old: Wiring, new: Wiring, index: int, fate: _Fate, nodes: Ints) -> None:
    was, prepared, plans = old.rules[fate.was], new.rules[index], new.step.plans
    for path in _lasting(prepared) if prepared is not was else ():
        get = operator.attrgetter(path)
        _copy_rows(get(was.memory), get(prepared.memory), nodes, nodes, new.scenario.node_count)
    if prepared.states_goals and (fate.kind == _KEPT or _lasting(prepared)):
        rows = new.engine.rules.first_plan[index] + nodes
        _copy_rows(old.step.plans, plans, old.engine.rules.first_plan[fate.was] + nodes, rows)
        if fate.kind == _ADAPTED:  # The rule gives these their goals again, at its new speed.
            forget_plans(plans, rows[plans.state[rows] == GOING])


def _lasting(prepared: PreparedRule) -> tuple[str, ...]:
    paths = type(prepared.rule).lasting  # A rule may have a key of this name.
    return (paths,) if isinstance(paths, str) else paths if isinstance(paths, tuple) else ()


def _copy_rows(
    source: Floats | Struct, target: Any, rows: Ints, to: Ints, count: int | None = None
) -> None:
    """With a `count`, only arrays that have so many rows, and the same shape in both."""
    if isinstance(source, Struct) and isinstance(target, Struct):
        for name, value in source.__getstate__().items():
            _copy_rows(value, getattr(target, name), rows, to, count)
    elif isinstance(source, np.ndarray) and isinstance(target, np.ndarray):
        fits = count is None or (source.shape == target.shape and len(source) == count)
        if fits and target.flags.writeable:
            target[to] = source[rows]
