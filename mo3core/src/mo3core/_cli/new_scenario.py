"""`mo3 new-scenario`."""

from collections.abc import Callable
from pathlib import Path

import click

from mo3core._basics.errors import InputError, located, suggestion
from mo3core._contract.registry import registry
from mo3core.files import unpacked_name

_WRITERS = "new-scenario file ending"


@click.command("new-scenario")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--kind",
    metavar="NAME",
    help="working-day, for a map; multirotor or fixed-wing, for a mission.",
)
def new_scenario(file: Path, kind: str | None) -> None:
    """Print a scenario for a map, a floor plan, a mission, or settings of BonnMotion or the ONE."""
    with located(file=file):
        write = _writer(file, kind)
        # TOML is UTF-8, whatever the console's code page.
        click.echo(write(file).encode(), nl=False)


def _writer(file: Path, kind: str | None) -> Callable[[Path], str]:
    ending = Path(unpacked_name(file)).suffix
    names = [each.name.lower().partition(" ")[::2] for each in registry().all(_WRITERS)]
    endings = list(dict.fromkeys(own for own, _ in names))
    if ending not in endings:
        raise InputError(f"no scenario can be made from '{ending}'. {suggestion(ending, endings)}")
    kinds = [name for own, name in names if own == ending and name]
    if kind is not None and kind not in kinds:
        fix = suggestion(kind, kinds) if kinds else "Leave this out."
        raise InputError(f"there is no kind '{kind}' for {ending} files. {fix}", key="--kind")
    usual = [each for each in registry().all(_WRITERS) if each.name.lower() == ending]
    if kind is None and all(each.yields for each in usual):
        kind = next((x for x in kinds if _recognises(f"{ending} {x}", file)), None)
    write: Callable[[Path], str] = registry().find(_WRITERS, f"{ending} {kind or ''}".strip()).item
    return write


def _recognises(name: str, file: Path) -> bool:
    test = getattr(registry().find(_WRITERS, name).item, "recognises", None)
    return bool(test and test(file))


vars(new_scenario)["yields_name"] = True
