"""Lets traces that were pickled by earlier releases load: they name modules that have moved."""

import sys

from mo3core._contract import ties
from mo3core._traces import trace, waypoints

sys.modules.update(
    {
        "mo3core._ties": ties,
        "mo3core._plugins.ties": ties,
        "mo3core._trace": trace,
        "mo3core._waypoints": waypoints,
    }
)
