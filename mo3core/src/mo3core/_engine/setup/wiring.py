"""A run's engine together with its prepared rules, and making the first of them."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mo3core._basics.capacity import BYTES_PER_NODE, check_memory
from mo3core._contract.extras import Extras
from mo3core._contract.goals import no_goals
from mo3core._contract.node_arrays import NodeArrays
from mo3core._contract.rule import carries
from mo3core._contract.step import Step
from mo3core._engine.setup import build
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.setup.rule_setup import Preparer
from mo3core._engine.setup.start import Start, draw_start
from mo3core._engine.stepping.state import STEP, Engine
from mo3core._scenario.pipeline import RuleConfig, warn_about_bounds, warn_about_silenced
from mo3core._scenario.scenario import Scenario


@attrs.frozen(kw_only=True, eq=False)
class Wiring:
    """A change of the rules makes a new one, on the same nodes."""

    preparer: Preparer
    rules: list[PreparedRule]
    kinds: build.Kinds
    seed: int
    start: Start
    applications: Mapping[str, int] = attrs.Factory(dict)  # by rules that have been replaced

    @property
    def scenario(self) -> Scenario:
        return self.preparer.scenario

    @property
    def engine(self) -> Engine:
        return self.preparer.engine

    @property
    def step(self) -> Step:
        return self.preparer.step

    @property
    def steps(self) -> int:
        return int(self.preparer.engine.cursor[STEP])


def wire(
    scenario: Scenario,
    uses: Sequence[RuleConfig],
    seed: int,
    *,
    keeps_goals: bool,
    may_rest: list[bool] | None,
) -> Wiring:
    """With room for all that the scenario's events will need. `may_rest` is for each node set."""
    count, shared = scenario.node_count, NodeArrays(scenario.node_count)
    check_memory(count * BYTES_PER_NODE, f"{count} nodes", "Lower count.", "nodes")
    warn_about_order(scenario)
    ever = [use for cast in scenario._casts for use in cast.enabled]
    conditions = [event.when.condition for event in scenario._events if event.when]
    readers = [*conditions, *(use.rule for use in ever)]
    are_read = keeps_goals or any(each and each.reads_goals is True for each in readers)
    kinds = build.channel_types(ever)
    engine, step = build.build_engine(
        scenario,
        uses,
        seed,
        *build.new_nodes(scenario),
        goals=no_goals(shared if are_read else NodeArrays(0)),
        kinds=kinds,
        may_rest=np.full(
            count, build.per_node(scenario.node_sets, may_rest) if may_rest else False
        ),
        node_arrays=shared,
    )
    start = draw_start(scenario, step.limits, engine.roster.static, seed)
    channels = build.split_channels(engine.channels, kinds, count)
    extras = Extras(origin=scenario.origin)
    preparer = Preparer(scenario, uses, engine, step, channels, extras, shared)
    rules = preparer.prepare_all(start, seed)
    build.set_state(engine.nodes, start.position, start.vector)
    wiring = Wiring(preparer=preparer, rules=rules, kinds=kinds, seed=seed, start=start)
    tell_presence(wiring)
    return wiring


def warn_about_order(scenario: Scenario) -> None:
    warn_about_bounds(scenario._cast.enabled, scenario.dt)
    warn_about_silenced(scenario._cast.enabled)


def tell_presence(wiring: Wiring) -> None:
    """What the rules have said about room, and about who appears only when called."""
    presence = wiring.engine.presence
    if presence.widest_room:
        presence.room[:] = 0
    for each in wiring.scenario.node_sets:
        if each.size:
            presence.room[each.ids] = 2 * each._radius
    for prepared in wiring.rules:
        if prepared.room is not None:
            np.fmax(presence.room, prepared.room, out=presence.room)
        for ids in prepared.called:
            presence.is_called[ids] = True
    presence.widest_room = float(presence.room.max())
    by_sets = any(each.present is not None for each in wiring.scenario.node_sets)
    if presence.varies or by_sets or any(prepared.called for prepared in wiring.rules):
        build.allow_absences(wiring.engine)
    may_carry = any(carries(prepared.rule) for prepared in wiring.rules)
    if presence.sifts or may_carry or wiring.engine.pursuit.skips:
        build.sift_nodes(wiring.engine)
