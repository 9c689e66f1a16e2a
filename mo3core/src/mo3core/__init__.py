"""The core of mo3: scenarios, the engine, traces, and the contract for plugins.

Units are metres, seconds and radians. Headings run anticlockwise from +x, and z is up.
"""

from mo3core._derived import trace_from_waypoints
from mo3core._errors import InputError, Mo3Error, Mo3Warning, RuleError, located, suggestion, warn
from mo3core._format import Format, save_trace
from mo3core._loading import load_scenario
from mo3core._nodes import Limits, NodeSet
from mo3core._opening import load_trace, open_trace
from mo3core._parameters import from_table, parameter
from mo3core._rule import (
    BoundsRule,
    CollisionRule,
    CorrelatedRule,
    IndividualRule,
    ObstacleRule,
    Rule,
)
from mo3core._run import simulate, stream
from mo3core._scenario import Scenario
from mo3core._simulation import Simulation
from mo3core._step import ArrayStep, Setup, Step
from mo3core._ties import Ties
from mo3core._trace import Trace
from mo3core._waypoints import Waypoints
from mo3core.hookspecs import hookimpl

__all__ = [
    "ArrayStep",
    "BoundsRule",
    "CollisionRule",
    "CorrelatedRule",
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
    "Step",
    "Ties",
    "Trace",
    "Waypoints",
    "from_table",
    "hookimpl",
    "load_scenario",
    "load_trace",
    "located",
    "open_trace",
    "parameter",
    "save_trace",
    "simulate",
    "stream",
    "suggestion",
    "trace_from_waypoints",
    "warn",
]
