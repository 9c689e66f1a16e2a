"""Statistics of traces.

Attributes:
    METRICS: The names of the figures that are one number each.
"""

import click

from mo3_analysis._command import stats
from mo3_analysis._measure import METRICS, check_metrics, measure, over_time
from mo3_analysis._options import Options
from mo3core import hookimpl

__all__ = ["METRICS", "Options", "check_metrics", "measure", "over_time"]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [stats]
