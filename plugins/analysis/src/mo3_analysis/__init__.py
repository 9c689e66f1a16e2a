"""Statistics of traces.

Attributes:
    METRICS: The names of our figures that are one number each.
"""

import click

from mo3_analysis._command import stats
from mo3_analysis._measure import METRICS, Standard, over_time
from mo3_analysis._options import Options
from mo3_analysis._statistics import check_metrics, measure
from mo3core import Statistic, hookimpl

__all__ = ["METRICS", "Options", "check_metrics", "measure", "over_time"]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [stats]


@hookimpl
def mo3_statistics() -> list[type[Statistic]]:
    return [Standard]
