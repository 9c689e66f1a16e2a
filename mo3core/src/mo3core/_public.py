"""The names that `mo3core` itself offers."""

from mo3core._basics.cores import available_cores
from mo3core._basics.errors import (
    InputError,
    Mo3Error,
    Mo3Warning,
    RuleError,
    located,
    suggestion,
    warn,
)
from mo3core._basics.fingerprint import fingerprint
from mo3core._basics.parameters import from_table, parameter
from mo3core._contract.condition import Condition
from mo3core._contract.destinations import Destinations
from mo3core._contract.extras import Extras
from mo3core._contract.node_sets import Limits, NodeSet
from mo3core._contract.registry import installed_statistics
from mo3core._contract.rule import (
    BoundsRule,
    CollisionRule,
    CorrelatedRule,
    IndividualRule,
    ObstacleRule,
    Rule,
)
from mo3core._contract.setup import Setup
from mo3core._contract.statistic import Statistic
from mo3core._contract.step import ArrayStep, Step
from mo3core._contract.ties import Ties
from mo3core._engine.simulate import simulate, stream
from mo3core._engine.simulation import Simulation
from mo3core._scenario.loading import load_scenario
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.zones import read_region
from mo3core._traces.format import Format, save_trace
from mo3core._traces.importing import trace_from_waypoints
from mo3core._traces.opening import load_trace, open_trace
from mo3core._traces.trace import Trace
from mo3core._traces.waypoints import Waypoints
from mo3core.hookspecs import hookimpl

__all__ = [
    "ArrayStep",
    "BoundsRule",
    "CollisionRule",
    "Condition",
    "CorrelatedRule",
    "Destinations",
    "Extras",
    "Format",
    "IndividualRule",
    "InputError",
    "Limits",
    "Mo3Error",
    "Mo3Warning",
    "NodeSet",
    "ObstacleRule",
    "Rule",
    "RuleError",
    "Scenario",
    "Setup",
    "Simulation",
    "Statistic",
    "Step",
    "Ties",
    "Trace",
    "Waypoints",
    "available_cores",
    "fingerprint",
    "from_table",
    "hookimpl",
    "installed_statistics",
    "load_scenario",
    "load_trace",
    "located",
    "open_trace",
    "parameter",
    "read_region",
    "save_trace",
    "simulate",
    "stream",
    "suggestion",
    "trace_from_waypoints",
    "warn",
]
