"""`mo3 new-scenario`."""

from pathlib import Path

import click

from mo3core._basics.errors import located
from mo3core._contract.registry import registry
from mo3core.files import unpacked_name


@click.command("new-scenario")
@click.argument("file", type=click.Path(path_type=Path))
def new_scenario(file: Path) -> None:
    """Print a scenario for a map, a floor plan or BonnMotion's .params, ready to run."""
    with located(file=file):
        write = registry().find("new-scenario file ending", Path(unpacked_name(file)).suffix).item
        # TOML is UTF-8, whatever the console's code page.
        click.echo(write(file).encode(), nl=False)


vars(new_scenario)["yields_name"] = True
