"""The core's own formats and commands, offered as any plugin would."""

import click

from mo3core._cli.compile import compile_command
from mo3core._cli.listings import conditions, examples, formats, rules
from mo3core._cli.new_plugin import new_plugin
from mo3core._cli.new_scenario import new_scenario
from mo3core._cli.outputs import convert
from mo3core._cli.run import check, run
from mo3core._cli.schema import schema
from mo3core._traces.csv import Csv
from mo3core._traces.format import Format
from mo3core._traces.npz import Npz
from mo3core.hookspecs import hookimpl


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [Npz, Csv]


@hookimpl
def mo3_commands() -> list[click.Command]:
    listings = [examples, formats, rules, conditions, schema]
    return [run, check, compile_command, convert, *listings, new_plugin, new_scenario]
