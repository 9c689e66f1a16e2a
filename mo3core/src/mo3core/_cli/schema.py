"""`mo3 schema`."""

import json
from pathlib import Path

import click

from mo3core._scenario.schema import scenario_schema
from mo3core.commands import _FILE
from mo3core.files import whole_output


@click.command()
@click.option("-o", "--output", type=_FILE, help="Write it into this file, as in mo3.schema.json.")
def schema(output: Path | None) -> None:
    """Print a JSON Schema of scenario files, for editors.

    It covers the rules and conditions that are installed now.
    """
    text = json.dumps(scenario_schema(), indent=1)
    if output is None:
        click.echo(text)
        return
    with whole_output(output) as draft:
        draft.write_text(text + "\n", "utf-8")
    click.echo(f"Wrote {output}. Begin a scenario with this line: #:schema {output.as_posix()}")


vars(schema)["yields_name"] = True
