"""Parameter sweeps."""

import click

from mo3_sweep._command import sweep_command
from mo3_sweep._store import stored_runs
from mo3_sweep._sweep import Result, sweep
from mo3core import hookimpl

__all__ = ["Result", "stored_runs", "sweep"]


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [sweep_command]
