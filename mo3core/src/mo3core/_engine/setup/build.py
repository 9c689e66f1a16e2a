"""Building the arrays of the step loop from a scenario."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, read_only
from mo3core._basics.errors import InputError
from mo3core._contract.goals import Goals, no_goals, no_plans
from mo3core._contract.node_arrays import NodeArrays
from mo3core._contract.node_sets import Limits, NodeSet, limit_table
from mo3core._contract.presence import all_present, settle_again
from mo3core._contract.rule import (
    BoundsRule,
    CorrelatedRule,
    IndividualRule,
    is_local,
    is_parallel,
    lets_rest,
)
from mo3core._contract.setup import is_there, may_enter
from mo3core._contract.step import BouncesAsked, LimitTables, NodeLimits, Step
from mo3core._engine.stepping.state import (
    CALLS,
    CURSOR,
    NOBODY,
    PARTS,
    UNSAMPLED,
    Engine,
    Nodes,
    Pursuit,
    Roster,
    Rules,
    Runs,
    StepSlots,
    VelocityRequests,
)
from mo3core._scenario.pipeline import RuleConfig
from mo3core._scenario.scenario import MOST_STEPS, STEP_TOLERANCE, Scenario
from mo3core.kernels._random import key_of
from mo3core.kernels._struct import address_of, evolved, slot_of

Kinds = dict[str, np.dtype[Any]]


def per_node(node_sets: Sequence[NodeSet], values: Sequence[Any]) -> Array:
    return read_only(np.repeat(values, [len(each.ids) for each in node_sets]))


def steps_for(time: float, dt: float) -> int:
    return max(math.ceil(time / dt - STEP_TOLERANCE), 0)


def channel_types(uses: Sequence[RuleConfig], known: Kinds | None = None) -> Kinds:
    """The channels of these rules, widest first so that each is aligned in their shared buffer."""
    kinds = dict(known or {})
    for use in uses:
        if use.rule is None:
            continue
        for name, kind in use.rule.channels.items():
            if kinds.setdefault(name, np.dtype(kind)) != kind:
                message = f"an earlier rule records '{name}' as another type. Use one of the two."
                raise InputError(message, key=use.key)
    return dict(sorted(kinds.items(), key=lambda item: -item[1].itemsize))


def split_channels(buffer: Array, kinds: Kinds, count: int) -> dict[str, Array]:
    ends = np.cumsum([kind.itemsize * count for kind in kinds.values()], dtype=np.int64)
    pieces = np.split(buffer, ends, axis=-1)
    return {name: piece.view(kinds[name]) for name, piece in zip(kinds, pieces, strict=False)}


def rule_keys(scenario: Scenario, seed: int) -> dict[str, int]:
    """A rule's draws depend on no other rule, except earlier ones of its name on its nodes."""
    keys = {}
    for index, use in enumerate(scenario._rules):
        same_name = [x for x in scenario._rules[:index] if x.name == use.name]
        overlaps = sum(not set(x.node_sets).isdisjoint(use.node_sets) for x in same_name)
        keys[use.key] = key_of(seed, use.name, overlaps)
    return keys


def steps_per(period: float, dt: float) -> Fraction:
    """A period in steps, as the simple fraction that the user most likely meant."""
    steps = min(Fraction(period) / Fraction(dt), Fraction(2 * MOST_STEPS))
    return max(steps.limit_denominator(10**6), Fraction(1))


def moving_spans(use: RuleConfig) -> list[list[int]]:
    spans: list[list[int]] = []
    for each in use.node_sets:
        if each.static:
            continue
        if spans and spans[-1][1] == each.ids.start:
            spans[-1][1] = each.ids.stop
        else:
            spans.append([each.ids.start, each.ids.stop])
    return spans


def runs_of(spans: Sequence[Sequence[Sequence[int]]]) -> Runs:
    return Runs(
        starts=np.cumsum([0, *map(len, spans)], dtype=np.int64),
        spans=np.array([run for own in spans for run in own], np.int64).reshape(-1, 2),
    )


def _first_plans(uses: Sequence[RuleConfig], count: int) -> list[int]:
    """Each rule's first row in the Plans. Rules that have no node in common share rows."""
    firsts, taken = [], dict[NodeSet, int]()
    for use in uses:
        if use.rule is None or use.rule.states_goals is not True:
            firsts.append(NOBODY)
            continue
        firsts.append(max(taken.get(each, 0) for each in use.node_sets))
        taken |= dict.fromkeys(use.node_sets, firsts[-1] + count)
    return firsts


def _rules(scenario: Scenario, uses: Sequence[RuleConfig], keys: dict[str, int]) -> Rules:
    def ints(values: Any) -> Any:
        return np.array(values, np.int64)

    periods = [steps_per(use.period, scenario.dt) for use in uses]
    is_bounds = np.array([isinstance(use.rule, BoundsRule) for use in uses], bool)
    # A rule that runs at every step renews its own requests.
    holds = np.array([period > 1 for period in periods], bool) & ~is_bounds
    holds &= scenario.hold_requests and is_bounds.any()
    zeros = [0] * len(uses)
    return Rules(
        kernel=ints(zeros),
        survey=ints(zeros),
        split_survey=ints(zeros),
        memory=ints(zeros),
        key=ints([keys.get(use.key, 0) for use in uses]),
        period=np.array([use.period for use in uses], np.float64),
        steps=ints([period.numerator for period in periods]),
        per=ints([period.denominator for period in periods]),
        ahead=ints(zeros),
        due=ints(zeros),
        application=ints(zeros),
        ran_at=np.zeros(len(uses)),
        holds=holds,
        overrides=np.logical_or.accumulate(holds) & ~is_bounds,
        leads=np.array([isinstance(x.rule, IndividualRule | CorrelatedRule) for x in uses], bool),
        first_plan=ints(_first_plans(uses, scenario.node_count)),
        is_parallel=np.array([x.rule and is_parallel(x.rule) for x in uses], bool),
        is_local=np.array([x.rule and is_local(x.rule) for x in uses], bool),
    )


def new_nodes(scenario: Scenario) -> tuple[Nodes, Step]:
    """What lasts for a whole run, whichever rules it comes to have."""
    count, table = scenario.node_count, limit_table(scenario.node_sets)
    nodes = Nodes(
        space=scenario.area.space(),
        count=count,
        position=np.zeros((3, count)),
        previous=np.zeros((3, count)),
        vector=np.zeros((3, count)),
        request=np.zeros((3, count)),
        held=np.zeros((3, count)),
        holder=np.full((3, count), NOBODY, np.int32),
        mirror=np.ones((3, count), np.int8),
        rotation=np.zeros(count),
        bounces=np.zeros(count, np.int32),
        bounces_asked=BouncesAsked(
            any=np.zeros(1, bool), axis=np.zeros(count, np.int8), rotation=np.zeros(count)
        ),
        limits=NodeLimits(**dict(zip(attrs.fields_dict(Limits), read_only(table), strict=True))),
    )
    return nodes, _step(nodes, scenario, table)


def build_engine(
    scenario: Scenario,
    uses: Sequence[RuleConfig],
    seed: int,
    nodes: Nodes,
    step: Step,
    *,
    goals: Goals,
    kinds: Kinds,
    may_rest: Flags,
    node_arrays: NodeArrays,
) -> tuple[Engine, Step]:
    """An Engine at step 0 for these rules, on the arrays of `nodes` and `step`."""
    count, sets = scenario.node_count, scenario.node_sets
    rules = _rules(scenario, uses, rule_keys(scenario, seed))
    last_plan = rules.first_plan.max(initial=NOBODY)
    plans = no_plans(0 if last_plan == NOBODY else last_plan + count)
    presence = evolved(step.presence, leads=np.append(rules.leads, False))
    step = evolved(step, goals=goals, plans=plans, presence=presence)
    covered = {x for use in uses if isinstance(use.rule, BoundsRule) for x in use.node_sets}
    bounded = per_node(sets, [each in covered for each in sets])
    runs = runs_of([*map(moving_spans, uses), [[0, count]], [[0, count]]])
    sizes = np.array([kind.itemsize for kind in kinds.values()], np.int64)
    shared: dict[str, Any] = {
        "nodes": nodes,
        "cursor": np.zeros(len(CURSOR), np.int64),
        "channels": np.zeros(sizes.sum() * count, np.uint8),
        "channel_sizes": sizes,
        "pursuit": Pursuit(
            bounded=bounded,
            level=per_node(sets, [bool(each.altitude) for each in sets]),
            may_enter=may_enter(node_arrays),
            is_there=is_there(node_arrays),
            may_rest=may_rest,
            clearings=_clearings(sets),
            skips=bool(may_rest.any() and any(lets_rest(use.rule) for use in uses)),
            is_asked=np.zeros(count, bool),
            wakes=plans.wakes,
            obstacles=scenario._ground.obstacle_index(0),
            idle=np.zeros(count, np.int64),
            idle_count=np.zeros(1, np.int64),
        ),
    }
    shared["cursor"][UNSAMPLED] = -1
    static = per_node(sets, [each.static for each in sets])
    engine = Engine(
        dt=scenario.dt,
        stop=np.zeros(1, bool),
        velocity_requests=VelocityRequests(
            step=step, bounded=bounded, ids=np.zeros(0, np.int64), velocity=np.zeros((0, 3))
        ),
        rules=rules,
        own=runs,
        whole=runs,
        step=slots_of(step),
        goals=goals,
        presence=step.presence,
        roster=Roster(
            runs=runs,
            planned=runs,
            static=static,
            last_vector=np.zeros((3, count)),
            found=np.zeros((count // 2 + 1, 2), np.int64),
            **shared,
        ),
        calls=np.zeros(len(CALLS), np.int64),
        **shared,
    )
    return engine, step


def _clearings(sets: Sequence[NodeSet]) -> Floats:
    if not any(each.region for each in sets):
        return np.zeros((0, 3))
    radius = per_node(sets, [0.0 if each.region else math.inf for each in sets])
    return np.column_stack([np.zeros((len(radius), 2)), radius])


def allow_absences(engine: Engine) -> None:
    engine.presence.varies = True
    sift_nodes(engine)


def sift_nodes(engine: Engine) -> None:
    """From now on, `settle` writes the runs."""
    roster, planned = engine.roster, engine.roster.planned
    if roster.runs is planned:  # At worst, every other node is absent.
        most = len(planned.spans) + len(planned.starts) * (engine.nodes.count // 2 + 1)
        runs = Runs(starts=np.zeros_like(planned.starts), spans=np.zeros((most, 2), np.int64))
        engine.own = engine.whole = roster.runs = runs
    engine.presence.sifts = True
    settle_again(engine.presence)


def slots_of(step: Step) -> StepSlots:
    return StepSlots(address=address_of(step), **{x: slot_of(step, x) for x in Step._rewritten})


def has_climb_limits(nodes: Nodes) -> bool:
    least = np.minimum(nodes.limits.max_climb_speed, nodes.limits.max_sink_speed).min()
    return nodes.space.dimensions == 3 and math.isfinite(least)


def _step(nodes: Nodes, scenario: Scenario, table: Floats) -> Step:
    dt = scenario.dt
    gap = steps_for(scenario.sample_period, dt) * dt
    presence, unchanged = all_present(nodes.count, gap), np.zeros((len(table), 0))
    vectors: dict[str, Any] = {}
    for row, part in enumerate(PARTS):
        vectors[part] = read_only(nodes.vector[row])
        vectors[f"new_{part}"] = nodes.request[row]
        vectors[f"previous_{part}"] = read_only(nodes.previous[row])
    return Step(
        nodes=range(0),
        time=0.0,
        dt=dt,
        period=dt,
        application=0,
        key=0,
        space=nodes.space,
        limits=nodes.limits,
        position=read_only(nodes.position.T),
        mirror=read_only(nodes.mirror.T),
        rotation=read_only(nodes.rotation),
        goals=no_goals(NodeArrays(0)),
        present=read_only(presence.present),
        present_since=read_only(presence.since),
        room=read_only(presence.room),
        presence=presence,
        ran_at=0.0,
        limit_tables=LimitTables(now=table, before=unchanged, after=unchanged, changed_at=-1),
        leap=math.inf,
        has_climb_limits=has_climb_limits(nodes),
        rule=0,
        plans=no_plans(0),
        first_plan=0,
        bounces_asked=nodes.bounces_asked,
        **vectors,
    )


def set_state(nodes: Nodes, position: Floats, vector: Floats) -> None:
    nodes.position[:] = position.T
    nodes.previous[:] = nodes.vector[:] = nodes.request[:] = vector
