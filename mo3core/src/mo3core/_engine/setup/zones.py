"""Adapting a scenario's list of rules to the regions and altitudes of its node sets."""

from collections.abc import Hashable, Sequence

import attrs

from mo3core._contract.node_sets import NodeSet
from mo3core._contract.rule import IndividualRule, ObstacleRule
from mo3core._engine.stepping.regions import RegionEdge
from mo3core._scenario.pipeline import RuleConfig
from mo3core._scenario.scenario import Scenario


def zone_of(use: RuleConfig, nodes: NodeSet) -> Hashable:
    """To an obstacle rule, bodies of another size are in another zone: other gaps are open."""
    return *nodes._zone.items(), nodes._radius * isinstance(use.rule, ObstacleRule)


def by_zone(scenario: Scenario, uses: Sequence[RuleConfig]) -> list[RuleConfig]:
    """The rules to run. An individual or obstacle rule runs once for each zone of its nodes.

    RegionEdge comes last, if any set has a region or an altitude.
    """
    result = []
    for use in uses:
        zones = dict.fromkeys(zone_of(use, x) for x in use.node_sets if not x.static)
        if len(zones) < 2 or not isinstance(use.rule, IndividualRule | ObstacleRule):
            result.append(use)
            continue
        for zone in zones:
            own = tuple(x for x in use.node_sets if zone_of(use, x) == zone)
            result.append(attrs.evolve(use, node_sets=own))
    if confined := tuple(
        x for x in scenario.node_sets if (x.region or x.altitude) and not x.static
    ):
        names = dict.fromkeys(("key", "name", "spelling"), RegionEdge.name)
        edge = RuleConfig(
            **names,
            rule=RegionEdge(),
            package="mo3core",
            period=scenario.dt,
            node_sets=confined,
            table={},
        )
        result.append(edge)
    return result
