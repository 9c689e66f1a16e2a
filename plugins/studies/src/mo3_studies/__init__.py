"""`mo3 study`: the paper's evaluation."""

import warnings
from importlib import import_module, metadata
from pathlib import Path

import click

from mo3core import InputError, hookimpl

__all__: list[str] = []

_STUDIES = {  # and the plugins that each needs
    "mixed": ("binding-cm", "classic-im", "reference-cm"),
    "switching": ("binding-cm", "classic-im", "reference-cm"),
    "mimo": ("binding-cm", "classic-im", "reference-cm"),
    "collisions": ("trajectory-ca",),
    "baselines": ("reference-cm",),
    "avoidance": ("binding-cm", "trajectory-ca", "geometric-oa", "guard-oa", "lookahead-ca"),
}
_ALWAYS = ("analysis", "sweep", "boundless-im", "bounds-ub")


@click.command()
@click.argument("name", type=click.Choice([*_STUDIES, "all"]))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="studies",
    help="The folder. Default: studies.",
)
@click.option("--quick", is_flag=True, help="Shorter and fewer runs, with wider intervals.")
@click.option("--workers", type=click.IntRange(1), help="Local processes. Default: one a core.")
def study(name: str, output: Path, quick: bool, workers: int | None) -> None:
    """Rerun the paper's evaluation, and write figures and tables."""
    names = list(_STUDIES) if name == "all" else [name]
    installed = {each.name for each in metadata.distributions()}
    needed = {*_ALWAYS, *(plugin for each in names for plugin in _STUDIES[each])}
    if missing := sorted(plugin for plugin in needed if f"mo3-{plugin}" not in installed):
        raise InputError(f"this needs the plugins {', '.join(missing)}. Install them.")
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder ({error.strerror}).", file=output) from error
    from mo3_studies._study import Study

    for each in names:
        click.echo(f"Running {each}...", err=True)
        report = Study(each, output, quick, workers)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "there is no bounds rule")  # The baselines have none.
            import_module(f"mo3_studies._{each}").run(report)
        click.echo(report.finish())
    click.echo(f"Wrote figures and tables into {output}.")


@hookimpl
def mo3_commands() -> list[click.Command]:
    return [study]
