"""Giving each rule of a run its Setup, and keeping the starts that it chooses."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, read_only
from mo3core._contract.destinations import Destinations
from mo3core._contract.extras import Extras
from mo3core._contract.node_arrays import NodeArrays
from mo3core._contract.rule import BoundsRule, CorrelatedRule, IndividualRule, ObstacleRule, Rule
from mo3core._contract.setup import Setup, body_radii
from mo3core._contract.step import Step
from mo3core._engine.setup.bodies import part_bodies
from mo3core._engine.setup.build import per_node
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.setup.start import Start, gather_groups, keep_choices
from mo3core._engine.stepping.regions import RegionEdge
from mo3core._engine.stepping.state import STEP, Engine
from mo3core._scenario.pipeline import RuleConfig
from mo3core._scenario.scenario import Scenario
from mo3core.geometry._neighbours import Census, Neighbours
from mo3core.kernels._random import key_of

_MOST_ITEMS = 16  # of a list in a memory that are looked at


@attrs.frozen(eq=False)
class Preparer:
    scenario: Scenario
    uses: Sequence[RuleConfig]
    engine: Engine
    step: Step
    channels: Mapping[str, Array]
    extras: Extras
    node_arrays: NodeArrays

    def prepare_all(self, start: Start, seed: int) -> list[PreparedRule]:
        """Groups gather once they are known, and before avoidance rules check the starts."""
        rules: list[PreparedRule] = []
        given: list[Destinations] = []
        is_placed = np.zeros(len(start.position), bool)  # by its group's rule

        def make_room() -> None:
            if any(each.size for each in self.scenario.node_sets):
                radius = body_radii(self.node_arrays, self.scenario.node_sets)
                stay = [ids for prepared in rules for ids in prepared.called]
                guests = np.flatnonzero(self.engine.pursuit.may_enter)
                walls = self.scenario._ground.obstacle_index(0)
                stay.append(guests[walls.containing(start.position[guests]) >= 0])
                part_bodies(start, self.scenario, radius, stay, seed)

        def prepare_until(stop: int) -> None:
            for index in range(len(rules), stop):
                rule = self.uses[index].rule
                assert rule
                # Not between the zones of one rule: the guard's plans hold for the starts it saw.
                is_first_zone = self.uses[index].key != self.uses[index - 1].key
                if isinstance(rule, ObstacleRule) and index > first_avoiding and is_first_zone:
                    make_room()
                before = start.position.copy() if isinstance(rule, CorrelatedRule) else None
                rules.append(self.prepare(index, rule, start, given))
                if before is not None:
                    is_placed[(before != start.position).any(axis=1)] = True

        leading = [isinstance(x.rule, IndividualRule | CorrelatedRule) for x in self.uses]
        first_avoiding = max((n + 1 for n, leads in enumerate(leading) if leads), default=0)
        prepare_until(first_avoiding)
        ties = [each for prepared in rules for each in prepared.ties]
        gather_groups(start, self.scenario, ties, is_placed, seed)
        make_room()
        prepare_until(len(self.uses))
        return rules

    def prepare(
        self,
        index: int,
        rule: Rule,
        start: Start,
        destinations: list[Destinations],
        **fields: Any,
    ) -> PreparedRule:
        """Prepare a rule, and write into `start` what it chose of the values left open.

        `fields` replace those of its Setup.
        """
        scenario, engine, use = self.scenario, self.engine, self.uses[index]
        setup = self.setup_for(use, self.uses[index + 1 :], int(engine.rules.key[index]), start)
        # Events that fire in an unforeseen order may bring a channel that is not recorded.
        channels = {
            name: self.channels.get(name, np.zeros(setup.count, kind))
            for name, kind in rule.channels.items()
        }
        setup = attrs.evolve(setup, channels=channels, destinations=destinations, **fields)
        prepared = PreparedRule(attrs.evolve(use, rule=rule), rule, setup)
        follow_census(prepared.memory, engine.presence.census)
        engine.pursuit.may_rest[setup.nodes] &= setup.may_rest[setup.nodes]
        vector = np.array([setup.speed, setup.heading, setup.elevation])
        keep_choices(
            start, scenario, use.node_sets, setup.position, vector, engine.pursuit.may_enter
        )
        if isinstance(rule, RegionEdge):
            prepared.memory.bounces = engine.nodes.bounces
            prepared.memory.clearings = engine.pursuit.clearings
        return prepared

    def setup_for(
        self, use: RuleConfig, later: Sequence[RuleConfig], key: int, start: Start
    ) -> Setup:
        scenario, engine = self.scenario, self.engine
        position, vector = start.position.copy(), start.vector.copy()
        # A rule that runs once for each zone sees all its nodes, but those of others as static.
        named = next((x for x in scenario._rules if x.key == use.key), use).node_sets
        nodes = np.concatenate([np.arange(x.ids.start, x.ids.stop) for x in named])
        sets, static = set(use.node_sets), engine.roster.static
        if others := set(named) - sets:
            static = per_node(
                scenario.node_sets, [x.static or x in others for x in scenario.node_sets]
            )
        later = [x for x in later if not isinstance(x.rule, RegionEdge)]
        bounds = [x for x in later if isinstance(x.rule, BoundsRule) and x.period <= scenario.dt]
        covered = [any(each in x.node_sets for x in bounds) for each in scenario.node_sets]
        ground = scenario._ground_of(*([x for x in sets if not x.static] or sets))
        warmup, steps = scenario._warmup_steps * scenario.dt, int(engine.cursor[STEP])
        return Setup(
            area=scenario.area,
            obstacles=ground.obstacles,
            node_sets=scenario.node_sets,
            limits=self.step.limits,
            duration=warmup + scenario.duration,
            dt=scenario.dt,
            period=use.period,
            time=steps * scenario.dt,
            nodes=read_only(nodes),
            static=static,
            bounded=engine.pursuit.bounded,
            later_stages=tuple(x.rule.stage for x in later if x.rule and set(x.node_sets) & sets),
            mirror=self.step.mirror,
            key=key_of(key, "setup", steps),
            position=position,
            speed=vector[0],
            heading=vector[1],
            elevation=vector[2],
            drawn={name: read_only(mask) for name, mask in start.drawn.items()},
            channels={},
            bounded_after=per_node(scenario.node_sets, covered),
            may_rest=engine.pursuit.may_rest.copy(),
            warmup=warmup,
            level=engine.pursuit.level,
            extras=self.extras,
            present=self.step.present,
            ground=ground,
            node_arrays=self.node_arrays,
        )


def follow_census(memory: Any, census: Census, depth: int = 4) -> None:
    """Let every index of all nodes in this memory leave out those that are absent."""
    if isinstance(memory, Neighbours):
        if len(memory.ids) == len(census.present):
            memory.census = census
    elif depth and not isinstance(memory, np.ndarray | type):
        fields = memory if isinstance(memory, dict) else getattr(memory, "__dict__", {})
        for each in memory[:_MOST_ITEMS] if isinstance(memory, list | tuple) else fields.values():
            follow_census(each, census, depth - 1)
